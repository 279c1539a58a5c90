//! Probes that are scattered over the whole table, for one key at a time.
//!
//! A key's cell in round i is `i × stride + reduce(state, range)`, where the state is the hash after
//! i + 1 steps of [`Probes`]. No such cell lies beyond `last`, so one check of the table's
//! length stands for the bounds checks of all the key's probes.
//!
//! A query could stop at its first empty cell, but nobody can predict where that is, and a wrong
//! guess costs as much as half a dozen probes in cache. So it takes its opening probes without a
//! branch, and in a small table with few probes a key, all of them.

#![allow(unsafe_code)]

mod batch;
mod cell;
mod forward;

use core::hint::assert_unchecked;

use self::cell::{byte_of, is_within, occupied, raise};
use super::engine::CACHED;
use super::probe::Probes;
use crate::cpu::prefetch;

/// Up to this many probes, a query in cache is quicker for taking them all than for branching.
const BRANCHLESS: u8 = 7;
/// Otherwise it first branches after this many. In a full filter an absent key survives them one
/// time in eight.
const OPENING: u8 = 3;

/// The probes of a layout in which a key is k cells of `WIDTH` bits, drawn by [`Probes`], and is
/// present if none of them is zero. `WIDTH` is 1, 4 or 8.
#[derive(Clone, Copy, Debug)]
pub struct Scatter<const WIDTH: u64 = 1> {
    /// Probe i lands in `i × stride .. i × stride + range`.
    range: u64,
    stride: u64,
    hashes: u8,
    /// The last cell that a probe can reach, or `u64::MAX`, which no table has.
    last: u64,
}

impl<const WIDTH: u64> Scatter<WIDTH> {
    /// Each of `hashes` probes lands on any of `cells` cells.
    #[inline(always)]
    pub fn new(cells: u64, hashes: u8) -> Self {
        Self { range: cells, stride: 0, hashes, last: cells.wrapping_sub(1) }
    }

    /// Each of `hashes` probes has a slice of `slice` cells to itself.
    #[inline(always)]
    pub fn sliced(slice: u64, hashes: u8) -> Self {
        Self {
            range: slice,
            stride: slice,
            hashes,
            last: slice.checked_mul(hashes.into()).unwrap_or(0).wrapping_sub(1),
        }
    }

    /// The one bounds check of a key.
    #[inline(always)]
    fn assert_within(self, table: &[u8]) {
        const { assert!(matches!(WIDTH, 1 | 4 | 8)) };
        assert!(self.last / (64 / WIDTH) < table.len() as u64 / 8, "the table is too short");
    }

    /// The cells of a hash.
    #[inline(always)]
    pub fn cells(self, hash: u64) -> impl Iterator<Item = u64> {
        let mut walk = self.walk(hash, 0);
        (0..self.hashes).map(move |_| walk.next())
    }

    /// Starts fetching the hash's cells.
    #[inline(always)]
    pub fn prefetch(self, table: &[u8], hash: u64) {
        self.prefetch_rounds(table, hash, 0, self.hashes);
    }

    /// Whether none of the hash's cells is zero.
    ///
    /// # Panics
    /// If the table is too short for the cells.
    #[inline(always)]
    pub fn contains(self, table: &[u8], hash: u64) -> bool {
        // The range is known here, which leaves the compiler only the branches that it needs.
        if (OPENING + 1..=BRANCHLESS).contains(&self.hashes) && table.len() <= CACHED {
            return self.all_occupied(table, hash, 0, self.hashes).0;
        }
        let (mut state, mut next) = (hash, 0);
        if self.hashes >= OPENING {
            let (true, after) = self.all_occupied(table, hash, 0, OPENING) else { return false };
            (state, next) = (after, OPENING);
        }
        self.assert_within(table);
        let mut walk = self.walk(state, next);
        // SAFETY: these rounds are below `hashes`, so each cell is at most `last`, checked above.
        (next..self.hashes).all(|_| unsafe { Self::occupied(table, walk.next()) } & 1 != 0)
    }

    /// Adds one to each of the hash's cells that is not at its maximum, and says whether any was
    /// zero. For cells of one bit, that sets them.
    ///
    /// # Panics
    /// If the table is too short for the cells.
    #[inline(always)]
    pub fn raise(self, table: &mut [u8], hash: u64) -> bool {
        self.assert_within(table);
        !self.walk(hash, 0).all(
            self.hashes,
            #[inline(always)]
            |cell| {
                // SAFETY: the round is below `hashes`, so the cell is at most `last`, checked above.
                unsafe { assert_unchecked(is_within::<WIDTH>(table, cell)) };
                raise::<WIDTH>(table, cell)
            },
        )
    }

    #[inline(always)]
    fn prefetch_rounds(self, table: &[u8], state: u64, first: u8, count: u8) {
        self.walk(state, first).all(
            count,
            #[inline(always)]
            |cell| {
                prefetch(table, byte_of::<WIDTH>(cell));
                1
            },
        );
    }

    /// Whether none of `count` cells from round `first` on is zero. No branch depends on a cell.
    /// It takes the generator's state before them, and returns that after.
    #[inline(always)]
    fn all_occupied(self, table: &[u8], state: u64, first: u8, count: u8) -> (bool, u64) {
        self.assert_within(table);
        assert!(first <= self.hashes && count <= self.hashes - first);
        let mut walk = self.walk(state, first);
        let all = walk.all(
            count,
            #[inline(always)]
            // SAFETY: the round is below `hashes`, so the cell is at most `last`. Both are checked above.
            |cell| unsafe { Self::occupied(table, cell) },
        );
        (all, walk.probes.state())
    }

    /// [`occupied`] with no bounds check.
    ///
    /// # Safety
    /// The cell's word must be in the table.
    #[inline(always)]
    unsafe fn occupied(table: &[u8], cell: u64) -> u64 {
        // SAFETY: the caller vouches for it.
        unsafe { assert_unchecked(is_within::<WIDTH>(table, cell)) };
        occupied::<WIDTH>(table, cell)
    }

    #[inline(always)]
    fn walk(self, state: u64, round: u8) -> Walk {
        let Self { range, stride, .. } = self;
        Walk { probes: Probes::new(state), start: u64::from(round).wrapping_mul(stride), range, stride }
    }
}

/// A key's cells, from some round on.
struct Walk {
    probes: Probes,
    /// The first cell that the next round can land on.
    start: u64,
    range: u64,
    stride: u64,
}

impl Walk {
    #[inline(always)]
    fn next(&mut self) -> u64 {
        let cell = self.start + self.probes.next_in(self.range);
        self.start = self.start.wrapping_add(self.stride);
        cell
    }

    /// Probes the next `count` cells, and says whether every result's lowest bit is set.
    ///
    /// They go in runs of four, two and one, which takes a third as many branches as a plain loop.
    #[inline(always)]
    fn all(&mut self, count: u8, mut probe: impl FnMut(u64) -> u64) -> bool {
        let mut all = 1;
        for _ in 0..count / 4 {
            all &= probe(self.next()) & probe(self.next()) & probe(self.next()) & probe(self.next());
        }
        if count & 2 != 0 {
            all &= probe(self.next()) & probe(self.next());
        }
        if count & 1 != 0 {
            all &= probe(self.next());
        }
        all != 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_that_is_too_short_is_never_read() {
        let refused =
            |scatter: Scatter<4>, len| std::panic::catch_unwind(|| scatter.contains(&[0; 32][..len], 1)).is_err();
        assert!(!refused(Scatter::new(16, 3), 8) && !refused(Scatter::sliced(16, 3), 24));
        assert!(refused(Scatter::new(17, 3), 15) && refused(Scatter::sliced(16, 3), 23));
        assert!(refused(Scatter::new(0, 3), 32) && refused(Scatter::new(1 << 62, 3), 32));
        assert!(refused(Scatter::sliced(1 << 63, 2), 32));
    }
}
