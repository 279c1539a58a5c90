//! How many keys an input has, found in a megabyte of memory.

use anyhow::Result;
use maybeset::KeyHasher;

use crate::human;
use crate::input::{Input, Pass};

/// The number of smallest hashes that are kept. Up to this many distinct keys the count is exact;
/// beyond, its relative standard error is 1/√SAMPLE, or 0.4%.
const SAMPLE: usize = 1 << 16;
/// Six standard errors, so that the estimate is too low about once in a billion inputs.
const MARGIN: f64 = 6.0 / 256.0;

/// The k-minimum-values sketch: n distinct hashes spread evenly, so the kth smallest lies near k/n
/// of the way through their range.
pub(crate) struct Census {
    lines: u64,
    smallest: Vec<u64>,
    largest_kept: u64,
}

impl Census {
    /// Reads the input once, and leaves it ready to be read again.
    pub(crate) fn take(input: &mut Input, hasher: &KeyHasher) -> Result<Self> {
        let mut census = Self::new();
        input.read(Pass::Count, |batch| {
            batch.keys.iter().for_each(|key| census.add(hasher.hash(key).get()));
            Ok(())
        })?;
        census.compact();
        Ok(census)
    }

    pub(crate) fn new() -> Self {
        Self { lines: 0, smallest: Vec::with_capacity(2 * SAMPLE), largest_kept: u64::MAX }
    }

    #[inline]
    pub(crate) fn add(&mut self, hash: u64) {
        self.lines += 1;
        if hash <= self.largest_kept {
            self.smallest.push(hash);
            if self.smallest.len() == 2 * SAMPLE {
                self.compact();
            }
        }
    }

    fn compact(&mut self) {
        self.smallest.sort_unstable();
        self.smallest.dedup();
        self.smallest.truncate(SAMPLE);
        self.largest_kept = self.smallest.get(SAMPLE - 1).copied().unwrap_or(u64::MAX);
    }

    /// The number of keys, repeats included.
    pub(crate) fn lines(&self) -> u64 {
        self.lines
    }

    /// About how many distinct keys there are, and whether that is exact.
    pub(crate) fn estimate(&mut self) -> (u64, bool) {
        self.compact();
        self.extrapolate().map_or((self.smallest.len() as u64, true), |keys| (human::whole(keys), false))
    }

    /// A number that the distinct keys do not exceed. Without repeats it is exact.
    pub(crate) fn distinct_at_most(&self) -> u64 {
        let with_margin = |keys| human::whole(keys * (1.0 + MARGIN)).min(self.lines);
        self.extrapolate().map_or(self.smallest.len() as u64, with_margin)
    }

    /// `None` while every distinct hash is kept.
    fn extrapolate(&self) -> Option<f64> {
        (self.smallest.len() == SAMPLE).then(|| SAMPLE as f64 * (u64::MAX as f64 / self.largest_kept as f64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bound(distinct: u64, repeats: u64) -> u64 {
        let mut census = Census::new();
        (0..distinct * repeats).for_each(|line| census.add(KeyHasher::default().hash(line % distinct).get()));
        census.compact();
        census.distinct_at_most()
    }

    #[test]
    fn the_bound_is_exact_or_a_little_high() {
        for (distinct, repeats) in [(0, 1), (1, 300_000), (65_535, 3), (65_536, 1), (500_000, 1)] {
            assert_eq!(bound(distinct, repeats), distinct);
        }
        for distinct in [65_536, 100_000, 400_000] {
            assert!((distinct..distinct * 105 / 100).contains(&bound(distinct, 3)), "{distinct}");
        }
    }
}
