//! Finding a slot for a new entry, if need be by moving others to their other buckets.
//!
//! The search is breadth-first and only reads. Nothing moves until a whole chain of moves is known
//! to end in a vacant slot, so a failure leaves the table as it was. The order in which slots are
//! tried decides a filter's bytes, and cannot change.

use core::hint::select_unpredictable;

use maybeset_core::layout::{bits, vectorized};
use smallvec::SmallVec;

use super::buckets::{Buckets, Passed, Place, SLOTS};

/// Buckets are marked as seen by their remainder by this. That bounds the search, and in a table
/// of no more buckets it misses no chain. At a load of 95%, one search in 100,000 reaches 400
/// buckets, and each 32 more about halve that.
const MARKS: usize = 4096;
/// The first buckets are searched even if marked, so that a stranger's mark cannot block the only
/// way out. Nearly every search ends among them, without allocating.
const UNPRUNED: usize = 32;

/// A full bucket that the search has reached.
#[derive(Clone, Copy)]
struct Step {
    bucket: u64,
    /// The earlier step, and the slot of its bucket, whose entry can move here.
    from: Option<(u16, u8)>,
}

impl Buckets {
    /// A slot of these two buckets that the caller must now [`put`](Self::put) its entry in, or
    /// `None` if no room can be made. The slots that pass the test `vacant` may be overwritten.
    #[inline(always)]
    pub fn claim(&self, table: &mut [u8], buckets: [u64; 2], vacant: impl Fn(u64) -> u64 + Copy) -> Option<Place> {
        let free = [self.scan(table, buckets[0], vacant), self.scan(table, buckets[1], vacant)];
        if free[0].0 | free[1].0 == 0 {
            return self.make_room(table, (buckets[0], buckets[1]), vacant);
        }
        // Taking the emptier bucket puts off the day when both are full.
        let second = free[1].count() > free[0].count();
        let (bucket, free) = select_unpredictable(second, (buckets[1], free[1]), (buckets[0], free[0]));
        Some(self.first(bucket, free))
    }

    /// [`claim`](Self::claim) for two full buckets. They are a tuple, which is passed in registers.
    #[inline(never)]
    fn make_room(&self, table: &mut [u8], buckets: (u64, u64), vacant: impl Fn(u64) -> u64 + Copy) -> Option<Place> {
        vectorized(
            #[inline(always)]
            || {
                self.specialized(
                    #[inline(always)]
                    || self.search(table, buckets.into(), vacant),
                )
            },
        )
    }

    #[inline(always)]
    fn search(&self, table: &mut [u8], buckets: [u64; 2], vacant: impl Fn(u64) -> u64 + Copy) -> Option<Place> {
        // One move is mostly enough, and needs no queue.
        let mut reached = [[0; 4]; 2];
        for side in 0..2 {
            if let Some(slot) = self.move_one_out(table, buckets[side], &mut reached[side], vacant) {
                return Some(self.place(buckets[side], slot));
            }
        }
        let mut steps = SmallVec::<[Step; UNPRUNED]>::new();
        steps.extend(buckets.map(|bucket| Step { bucket, from: None }));
        let mut marks = [0; MARKS / 8];
        let mut next = 0;
        while let Some(&step) = steps.get(usize::from(next)) {
            let mut others = [0; 4];
            if let Some(&known) = reached.get(usize::from(next)) {
                others = known;
            } else if let Some(slot) = self.move_one_out(table, step.bucket, &mut others, vacant) {
                return Some(self.shift(table, &steps, step, slot));
            }
            for (slot, bucket) in (0..).zip(others) {
                if bits::set(&mut marks, bucket % MARKS as u64) || steps.len() < UNPRUNED {
                    steps.push(Step { bucket, from: Some((next, slot)) });
                }
            }
            next += 1;
        }
        None
    }

    /// Copies the first entry of a full bucket that has room in its other bucket, and returns its
    /// slot. Those other buckets are left in `others`.
    #[inline(always)]
    fn move_one_out(
        &self,
        table: &mut [u8],
        bucket: u64,
        others: &mut [u64; 4],
        vacant: impl Fn(u64) -> u64 + Copy,
    ) -> Option<u32> {
        // All four are read before any is looked at: one wait for memory, and one branch.
        let (entries, mut free, mut movable) = (self.entries(table, bucket), [Passed(0); 4], 0u32);
        for slot in 0..entries.len() {
            others[slot] = self.other(bucket, entries[slot]);
            free[slot] = self.scan(table, others[slot], vacant);
            movable |= u32::from(free[slot].0 != 0) << slot;
        }
        if movable == 0 {
            return None;
        }
        let slot = movable.trailing_zeros() % SLOTS;
        self.put(table, self.first(others[slot as usize], free[slot as usize]), entries[slot as usize]);
        Some(slot)
    }

    /// Makes the moves that lead to `last`, whose slot `free` may be overwritten, and returns the
    /// slot that they free. The first chain that a breadth-first search finds has no bucket twice.
    fn shift(&self, table: &mut [u8], steps: &[Step], mut last: Step, mut free: u32) -> Place {
        while let Some((earlier, slot)) = last.from {
            let (earlier, slot) = (steps[usize::from(earlier)], u32::from(slot));
            let entry = self.get(table, self.place(earlier.bucket, slot));
            debug_assert_eq!(self.other(earlier.bucket, entry), last.bucket);
            self.put(table, self.place(last.bucket, free), entry);
            (last, free) = (earlier, slot);
        }
        self.place(last.bucket, free)
    }
}
