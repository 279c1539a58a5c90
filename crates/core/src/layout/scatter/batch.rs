//! The steps of scattered probes, for the batch engine.
//!
//! An insert needs all its cells. A query can stop at the first empty one, and half the cells of a
//! full filter are empty, so it goes through the sieve, with the generator's state as the key's.
//! How many probes make one pass depends on what is scarce:
//!
//! - In cache, it is instructions, and a pass costs about one probe more. Two probes settle three
//!   absent keys in four, and each later pass takes up to seven. Where nearly all the keys of the
//!   last chunk were present, so does the first.
//! - In memory, it is fetches. A pass takes one probe, so that an absent key costs two cache lines
//!   on average. A list too short to fill the prefetch window goes as in cache.

#![deny(unsafe_code)]

use super::Scatter;
use crate::Backend;
use crate::layout::engine::{ByHash, CACHED, Hashes, ahead};
use crate::layout::sieve::{Pass, Sieve};

impl<const WIDTH: u64> Scatter<WIDTH> {
    /// [`contains`](Self::contains) for each hash that `found` has room for.
    pub fn contains_batch(self, table: &[u8], hashes: &[u64], found: &mut [bool]) {
        let len = hashes.len().min(found.len());
        self.contains_many(table, Hashes::new(&hashes[..len]), &mut found[..len]);
    }

    /// [`raise`](Self::raise) for each hash that `new` has room for, in order.
    pub fn raise_batch(self, table: &mut [u8], hashes: &[u64], new: &mut [bool]) {
        let len = hashes.len().min(new.len());
        self.raise_many(table, Hashes::new(&hashes[..len]), &mut new[..len]);
    }

    /// [`contains_batch`](Self::contains_batch) for a whole batch.
    #[inline(always)]
    pub fn contains_many(self, table: &[u8], hashes: Hashes<'_>, found: &mut [bool]) {
        let mut were_present = false;
        hashes.sieve(found, false, |sieve| {
            let (mut round, keys) = (0, sieve.open());
            while round < self.hashes && sieve.open() > 0 {
                let wanted = if table.len() > CACHED && sieve.open() > ahead(Backend::current()) {
                    1
                } else if round == 0 && !were_present {
                    2
                } else {
                    7
                };
                round += match wanted.min(self.hashes - round) {
                    1 => self.sift::<1>(table, round, sieve),
                    2 => self.sift::<2>(table, round, sieve),
                    3 | 4 => self.sift::<3>(table, round, sieve),
                    5 | 6 => self.sift::<5>(table, round, sieve),
                    _ => self.sift::<7>(table, round, sieve),
                };
            }
            were_present = sieve.open() > keys - keys / 8;
        });
    }

    /// Takes `COUNT` probes from round `first` on, in a loop that is compiled for that many.
    #[inline(always)]
    fn sift<const COUNT: u8>(self, table: &[u8], first: u8, sieve: &mut Sieve<'_>) -> u8 {
        sieve.sift(table.len(), Rounds::<WIDTH, COUNT> { scatter: self, table, first });
        COUNT
    }

    /// [`raise_batch`](Self::raise_batch) for a whole batch.
    #[inline(always)]
    pub fn raise_many(self, table: &mut [u8], hashes: Hashes<'_>, new: &mut [bool]) {
        let steps = ByHash::new(
            table.len(),
            table,
            #[inline(always)]
            move |table, hash| self.prefetch(table, hash),
            #[inline(always)]
            move |table, hash| Ok(self.raise(table, hash)),
        );
        let _never_fails = hashes.answer(new, steps);
    }
}

/// `COUNT` of a query's probes.
struct Rounds<'a, const WIDTH: u64, const COUNT: u8> {
    scatter: Scatter<WIDTH>,
    table: &'a [u8],
    first: u8,
}

impl<const WIDTH: u64, const COUNT: u8> Pass for Rounds<'_, WIDTH, COUNT> {
    const IS_ONE_LINE: bool = COUNT == 1;

    #[inline(always)]
    fn prefetch(&self, state: u64) {
        self.scatter.prefetch_rounds(self.table, state, self.first, COUNT);
    }

    #[inline(always)]
    fn test(&self, state: u64) -> (bool, u64) {
        self.scatter.all_occupied(self.table, state, self.first, COUNT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_of_unequal_lengths_are_answered_as_far_as_both_go() {
        let (scatter, mut table) = (Scatter::<1>::new(512, 3), [0; 64]);
        let (mut new, mut found) = ([false], [false; 3]);
        scatter.raise_batch(&mut table, &[1, 2], &mut new);
        scatter.contains_batch(&table, &[2, 1], &mut found);
        assert_eq!((new, found), ([true], [false, true, false]));
    }
}
