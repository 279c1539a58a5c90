//! Finding a slot for a new entry, if need be by moving others to their other buckets.
//!
//! The search is breadth-first and only reads. Nothing moves until a whole chain of moves is known
//! to end in a vacant slot, so a failure leaves the table as it was. The order in which slots are
//! tried decides a filter's bytes, and cannot change.

use maybeset_core::layout::{bits, vectorized};
use smallvec::SmallVec;

use super::buckets::{Buckets, Place};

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
        if free[0] | free[1] == 0 {
            return self.make_room(table, buckets, vacant);
        }
        // Taking the emptier bucket puts off the day when both are full.
        let side = usize::from(free[1].count_ones() > free[0].count_ones());
        Some((buckets[side], free[side].trailing_zeros()))
    }

    /// [`claim`](Self::claim) for two full buckets. One move is mostly enough, and needs no queue.
    #[inline(never)]
    fn make_room(&self, table: &mut [u8], buckets: [u64; 2], vacant: impl Fn(u64) -> u64 + Copy) -> Option<Place> {
        vectorized(
            #[inline(always)]
            || {
                for bucket in buckets {
                    if let Ok(slot) = self.move_one_out(table, bucket, vacant) {
                        return Some((bucket, slot));
                    }
                }
                self.search(table, buckets, vacant)
            },
        )
    }

    /// Copies the first entry of a full bucket that has room in its other bucket, and returns its
    /// slot. If none has, it returns those other buckets.
    #[inline(always)]
    fn move_one_out(&self, table: &mut [u8], bucket: u64, vacant: impl Fn(u64) -> u64 + Copy) -> Result<u32, [u64; 4]> {
        // All four are read before any is looked at: one wait for memory, and one branch.
        let (mut others, mut free) = ([0; 4], 0);
        for (slot, other) in (0..).zip(&mut others) {
            *other = self.other(bucket, self.get(table, bucket, slot));
            free |= self.scan(table, *other, vacant) << (4 * slot);
        }
        if free == 0 {
            return Err(others);
        }
        let (slot, free_slot) = (free.trailing_zeros() / 4, free.trailing_zeros() % 4);
        self.put(table, others[slot as usize], free_slot, self.get(table, bucket, slot));
        Ok(slot)
    }

    #[inline(always)]
    fn search(&self, table: &mut [u8], buckets: [u64; 2], vacant: impl Fn(u64) -> u64 + Copy) -> Option<Place> {
        let mut steps = SmallVec::<[Step; UNPRUNED]>::new();
        steps.extend(buckets.map(|bucket| Step { bucket, from: None }));
        let mut marks = [0; MARKS / 8];
        let mut next = 0;
        while let Some(&step) = steps.get(usize::from(next)) {
            match self.move_one_out(table, step.bucket, vacant) {
                Ok(slot) => return Some(self.shift(table, &steps, step, slot)),
                Err(others) => {
                    for (slot, bucket) in (0..).zip(others) {
                        if bits::set(&mut marks, bucket % MARKS as u64) || steps.len() < UNPRUNED {
                            steps.push(Step { bucket, from: Some((next, slot)) });
                        }
                    }
                }
            }
            next += 1;
        }
        None
    }

    /// Makes the moves that lead to `last`, whose slot `free` may be overwritten, and returns the
    /// slot that they free. The first chain that a breadth-first search finds has no bucket twice.
    fn shift(&self, table: &mut [u8], steps: &[Step], mut last: Step, mut free: u32) -> Place {
        while let Some((earlier, slot)) = last.from {
            let (earlier, slot) = (steps[usize::from(earlier)], u32::from(slot));
            debug_assert_eq!(self.other(earlier.bucket, self.get(table, earlier.bucket, slot)), last.bucket);
            self.put(table, last.bucket, free, self.get(table, earlier.bucket, slot));
            (last, free) = (earlier, slot);
        }
        (last.bucket, free)
    }
}
