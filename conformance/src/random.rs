//! Seeds. Every filter, key and case follows from the run's seed and a path of labels, so a
//! result depends neither on the number of threads nor on what else the run holds.

use maybeset_core::KeyHasher;
use maybeset_core::layout::{index, reduce};

/// A bijection whose output looks random: SplitMix64's finaliser.
#[inline(always)]
pub(crate) fn mix(word: u64) -> u64 {
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

/// A node in a tree of independent seeds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seed(pub(crate) u64);

impl Seed {
    pub(crate) fn nth(self, index: u64) -> Self {
        Self(mix(mix(self.0).wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15))))
    }

    /// A number below `end`.
    pub(crate) fn below(self, end: usize) -> usize {
        index(reduce(self.0, end as u64))
    }

    /// Any bytes, or with `text` only letters.
    pub(crate) fn bytes(self, len: usize, text: bool) -> Vec<u8> {
        let mut bytes = vec![0; len.next_multiple_of(8)];
        for (word, index) in bytes.as_chunks_mut().0.iter_mut().zip(0..) {
            let random = self.nth(index).0;
            *word = if text { (random & 0x0f0f_0f0f_0f0f_0f0f) + 0x6161_6161_6161_6161 } else { random }.to_le_bytes();
        }
        bytes.truncate(len);
        bytes
    }

    pub(crate) fn named(self, label: &str) -> Self {
        self.nth(KeyHasher::default().hash(label).get())
    }
}
