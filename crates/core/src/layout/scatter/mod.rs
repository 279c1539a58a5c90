//! Probes that are scattered over the whole table, for one key at a time.
//!
//! A key's cell in round i is `i × stride + reduce(state, range)`, where the state is the hash after
//! i + 1 steps of [`Probes`]. Every such cell lies within `reach` bytes, so one check of the table's
//! length stands for the bounds checks of all the key's probes.
//!
//! A query could stop at its first empty cell, but nobody can predict where that is, and a wrong
//! guess costs as much as half a dozen probes in cache. So it branches once at most.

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
const BRANCHLESS: u8 = 8;
/// Otherwise it branches after this many. In a full filter an absent key survives them one time in eight.
const OPENING: u8 = 3;

/// The probes of a layout in which a key is k cells of `WIDTH` bits, drawn by [`Probes`], and is
/// present if none of them is zero. `WIDTH` is 1, 4 or 8.
#[derive(Clone, Copy, Debug)]
pub struct Scatter<const WIDTH: u64 = 1> {
    /// Probe i lands in `i × stride .. i × stride + range`.
    range: u64,
    stride: u64,
    hashes: u8,
    /// The bytes of the words that probes can reach, or `u64::MAX`.
    reach: u64,
}

impl<const WIDTH: u64> Scatter<WIDTH> {
    /// Each of `hashes` probes lands on any of `cells` cells.
    #[inline(always)]
    pub fn new(cells: u64, hashes: u8) -> Self {
        Self { range: cells, stride: 0, hashes, reach: Self::reach(cells) }
    }

    /// Each of `hashes` probes has a slice of `slice` cells to itself.
    #[inline(always)]
    pub fn sliced(slice: u64, hashes: u8) -> Self {
        Self { range: slice, stride: slice, hashes, reach: Self::reach(slice.saturating_mul(hashes.into())) }
    }

    /// No table is long enough for no cells, or for so many that their bits overflow.
    #[inline(always)]
    fn reach(cells: u64) -> u64 {
        const { assert!(matches!(WIDTH, 1 | 4 | 8)) };
        match cells.wrapping_sub(1) {
            last if last < u64::MAX / 64 => last * WIDTH / 64 * 8 + 8,
            _ => u64::MAX,
        }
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
        if self.hashes < OPENING {
            return self.all_occupied(table, hash, 0, self.hashes).0;
        }
        let (opening, state) = self.all_occupied(table, hash, 0, OPENING);
        let regardless = (self.hashes <= BRANCHLESS) & (table.len() <= CACHED);
        (opening | regardless) && opening & self.all_occupied(table, state, OPENING, self.hashes - OPENING).0
    }

    /// Adds one to each of the hash's cells that is not at its maximum, and says whether any was
    /// zero. For cells of one bit, that sets them.
    ///
    /// # Panics
    /// If the table is too short for the cells.
    #[inline(always)]
    pub fn raise(self, table: &mut [u8], hash: u64) -> bool {
        assert!(self.reach <= table.len() as u64, "the table is too short");
        !self.walk(hash, 0).all(
            self.hashes,
            #[inline(always)]
            |cell| {
                // SAFETY: the round is below `hashes`, so the word is within `reach`, checked above.
                unsafe { assert_unchecked(is_within::<WIDTH>(table, cell)) };
                raise::<WIDTH>(table, cell)
            },
        )
    }

    #[inline(always)]
    fn prefetch_rounds(self, table: &[u8], state: u64, first: u8, count: u8) {
        let mut walk = self.walk(state, first);
        for _ in 0..count {
            prefetch(table, byte_of::<WIDTH>(walk.next()));
        }
    }

    /// Whether none of `count` cells from round `first` on is zero. No branch depends on a cell.
    /// It takes the generator's state before them, and returns that after.
    #[inline(always)]
    fn all_occupied(self, table: &[u8], state: u64, first: u8, count: u8) -> (bool, u64) {
        assert!(self.reach <= table.len() as u64, "the table is too short");
        assert!(first <= self.hashes && count <= self.hashes - first);
        let mut walk = self.walk(state, first);
        let all = walk.all(
            count,
            #[inline(always)]
            |cell| {
                // SAFETY: the round is below `hashes`, so the word is within `reach`, checked above.
                unsafe { assert_unchecked(is_within::<WIDTH>(table, cell)) };
                occupied::<WIDTH>(table, cell)
            },
        );
        (all, walk.probes.state())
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
