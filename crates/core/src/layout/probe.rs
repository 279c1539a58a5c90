//! From a hash to positions.

use core::hint::black_box;

use crate::cpu::Supported;

const LOW: u64 = 0xffff_ffff;

/// Maps a hash to `0..range` by its high bits, without a division or a modulus's bias.
#[inline(always)]
pub fn reduce(hash: u64, range: u64) -> u64 {
    ((u128::from(hash) * u128::from(range)) >> 64) as u64
}

/// [`reduce`] to one range, in the form that suits a loop over many hashes: below 2³², by the
/// products of 32-bit halves that the vector back ends have.
#[derive(Clone, Copy, Debug)]
pub struct Reducer {
    range: u64,
    narrow: bool,
    /// Hidden from the compiler, as the range is. Mixing it in keeps the range's mask inside the
    /// loop, and only there does the compiler use it to make one product of three.
    zero: u64,
}

impl Reducer {
    /// The reducer to `0..range`. The compiler takes the choice of form out of a short loop.
    #[inline(always)]
    pub fn new(range: u64) -> Self {
        let narrow = range <= LOW && Supported::vector().is_some_and(Supported::has_vector_products);
        Self { range, narrow, zero: black_box(0) }
    }

    /// Runs `work`, which is compiled once for each form. Mark it `#[inline(always)]`.
    #[inline(always)]
    pub fn with(range: u64, work: impl FnOnce(Self)) {
        match Self::new(range) {
            reducer @ Self { narrow: true, .. } => work(Self { range: black_box(range), narrow: true, ..reducer }),
            reducer => work(Self { narrow: false, ..reducer }),
        }
    }

    /// The same as `reduce(hash, range)`.
    #[inline(always)]
    pub fn reduce(self, hash: u64) -> u64 {
        if !self.narrow {
            return reduce(hash, self.range);
        }
        let range = (self.range | hash & self.zero) & LOW;
        ((hash >> 32) * range + (((hash & LOW) * range) >> 32)) >> 32
    }
}

/// An offset into a table as a `usize`. It fits, because the table is in memory.
#[inline(always)]
#[expect(clippy::cast_possible_truncation, reason = "see above")]
pub fn index(offset: u64) -> usize {
    offset as usize
}

/// A sequence of independent-looking positions drawn from one hash.
///
/// It steps a 64-bit linear congruential generator and [`reduce`]s each state. Double hashing,
/// `h1 + i·h2`, is no cheaper, and in small filters it misses a strict target many times over.
#[derive(Clone, Copy, Debug)]
pub struct Probes {
    state: u64,
    /// What the next step adds to the state. Each is the one before times the multiplier, so a
    /// step waits for one product, where the generator's own formula has a product and a sum.
    step: u64,
}

impl Probes {
    const MULTIPLIER: u64 = 0xd134_2543_de82_ef95;
    const INCREMENT: u64 = 0x9e37_79b9_7f4a_7c15;

    /// The sequence of this hash.
    #[inline(always)]
    pub fn new(hash: u64) -> Self {
        Self { state: hash, step: hash.wrapping_mul(Self::MULTIPLIER - 1).wrapping_add(Self::INCREMENT) }
    }

    /// The next position, in `0..range`.
    #[inline(always)]
    pub fn next_in(&mut self, range: u64) -> u64 {
        self.state = self.state.wrapping_add(self.step);
        self.step = self.step.wrapping_mul(Self::MULTIPLIER);
        reduce(self.state, range)
    }

    /// The number from which [`new`](Self::new) gives the rest of the sequence.
    #[inline(always)]
    pub(super) fn state(self) -> u64 {
        self.state
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn probes_step_the_generator() {
        let (mut probes, mut state) = (Probes::new(12345), 12345u64);
        for _ in 0..256 {
            state = state.wrapping_mul(Probes::MULTIPLIER).wrapping_add(Probes::INCREMENT);
            assert_eq!(probes.next_in(u64::MAX), reduce(state, u64::MAX));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn both_reductions_agree(hash in prop_oneof![any::<u64>(), u64::MAX - 9..], bits in 0..40u32, offset in 0..3u64) {
            for range in [(1u64 << bits) - 1u64 + offset, hash >> 32] {
                Reducer::with(range, |reducer| assert_eq!(reducer.reduce(hash), reduce(hash, range)));
                assert_eq!(Reducer { range, narrow: range <= LOW, zero: 0 }.reduce(hash), reduce(hash, range));
            }
        }
    }
}
