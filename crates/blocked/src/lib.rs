//! The blocked Bloom filter: all of a key's bits lie in one cache line, or in two where the rate
//! is low enough for that to be smaller.
//!
//! See [`BlockedFilter`], which the `maybeset` crate re-exports.

#![no_std]

extern crate alloc;

mod lanes;
mod model;
mod probe;
mod spot;

use alloc::vec;
use alloc::vec::Vec;

use maybeset_core::layout::{
    Hashes, Incremental, Layout, MAX_BITS, Mergeable, Shareable, Unbounded, bits, check_range,
};
pub use maybeset_core::prelude;
use maybeset_core::{BatchError, Buffer, Error, Filter, Positions};

use crate::lanes::{LANES, LINE_BITS};

/// The blocked Bloom filter: all of a key's bits lie in one cache line, or in two where the rate
/// is low enough for that to be smaller.
///
/// It is the fastest filter here. From 10,000 keys up it takes at most 1.07 times the standard
/// filter's bits at 1%, and 1.12 times from 0.1% to 10⁻⁶. Far outside those rates its fixed 8 or
/// 16 bits a key suit less well, and the standard filter is much smaller.
///
/// [`Filter`] has its constructors, and [`MembershipExt`](maybeset_core::MembershipExt) its everyday methods.
///
/// ```
/// # use maybeset_blocked::{BlockedFilter, prelude::*};
///
/// let mut seen = BlockedFilter::new(1_000, 0.01)?;
/// seen.insert_batch(&["apple", "quince"]);
/// assert_eq!(seen.contains_batch(&["apple", "pear"]), [true, false]);
/// # Ok::<(), maybeset_core::Error>(())
/// ```
///
/// # Layout
///
/// A line is eight 64-bit lanes, and a key sets one bit in each. The two lines of a key lie in one
/// aligned region of 4,096 bytes, so a table can be cut there without splitting a key. The AVX-512,
/// AVX2, NEON and portable [back ends](maybeset_core::Backend) set the very same bits.
///
/// # Rate
///
/// The model is exact for an ideal hash. It counts that some lines get more keys than others,
/// which the standard filter's formula does not.
pub type BlockedFilter<S = Buffer> = Filter<Blocked, S>;

/// The layout of a [`BlockedFilter`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blocked {
    /// The number of lines, or of pairs of lines.
    blocks: u64,
    /// Whether a key has two lines: an even one, and an odd one in the same region.
    paired: bool,
}

/// The pairs of lines in a region. The last region may have fewer.
const REGION: u64 = 32;

impl Blocked {
    fn new(bits: u64, hashes: u64) -> Result<Self, Error> {
        let paired = match hashes {
            8 => false,
            16 => true,
            _ => return Err(Error::invalid("hashes", hashes, "8 or 16 for a blocked filter")),
        };
        let block_bits = Self { blocks: 1, paired }.bits();
        check_range("bits", bits, block_bits..=MAX_BITS, "64 for each hash at least, and 2^56 at most")?;
        Ok(Self { blocks: bits / block_bits, paired })
    }
}

impl Layout for Blocked {
    const NAME: &'static str = "blocked";
    type Options = ();

    fn for_rate(capacity: u64, rate: f64, (): &()) -> Result<Self, Error> {
        model::smallest(capacity, rate)
    }

    fn for_memory(capacity: u64, bits: u64, (): &()) -> Result<Self, Error> {
        // With no room even for one line, the caller is told the size that is over the limit.
        let single = Self::new(bits.max(LINE_BITS), 8)?;
        Ok(Self::new(bits, 16).ok().filter(|paired| paired.rate(capacity) < single.rate(capacity)).unwrap_or(single))
    }

    fn for_geometry(bits: u64, hashes: u32, (): &()) -> Result<Self, Error> {
        Self::new(bits, hashes.into())
    }

    fn parameters(&self) -> Vec<u64> {
        vec![self.bits(), self.hashes().into()]
    }

    fn from_parameters(parameters: &[u64]) -> Result<Self, Error> {
        match *parameters {
            [bits, hashes] => match Self::new(bits, hashes)? {
                layout if layout.bits() == bits => Ok(layout),
                _ => Err(Error::invalid("bits", bits, "a multiple of 64 for each hash")),
            },
            _ => Err(Error::malformed("a blocked filter has 2 parameters")),
        }
    }

    fn bits(&self) -> u64 {
        self.blocks.saturating_mul(LINE_BITS << u8::from(self.paired))
    }

    #[inline(always)]
    fn hashes(&self) -> u32 {
        LANES << u8::from(self.paired)
    }

    fn rate(&self, keys: u64) -> f64 {
        model::rate(*self, keys)
    }

    fn rate_lower_bound(&self, capacity: u64) -> f64 {
        model::rate_lower_bound(*self, capacity)
    }

    fn estimated_count(&self, table: &[u8]) -> f64 {
        // Each of a key's bits is one throw at the same lane of all the blocks.
        bits::throws(bits::count_ones(table, 0..self.bits()) as f64 / f64::from(self.hashes()), self.blocks * 64)
    }

    fn estimated_rate(&self, table: &[u8]) -> f64 {
        model::rate_of(*self, table)
    }

    fn count_error(&self, keys: u64) -> f64 {
        bits::count_error(keys, self.hashes(), self.bits())
    }

    fn is_over_capacity(&self, table: &[u8], capacity: u64) -> bool {
        bits::is_over_capacity(self, table, capacity, bits::count_ones(table, 0..self.bits()))
    }

    fn positions(&self, hash: u64) -> Option<Positions> {
        Some(Positions::new(self.bits(), self.bits_of(hash)))
    }

    #[inline(always)]
    fn prefetch(&self, table: &[u8], hash: u64) {
        self.prefetch_one(table, hash);
    }

    #[inline(always)]
    fn contains(&self, table: &[u8], hash: u64) -> bool {
        self.answer_one(table, hash)
    }

    fn contains_many(&self, table: &[u8], hashes: Hashes<'_>, found: &mut [bool]) {
        self.answer(table, hashes, found);
    }

    #[inline(always)]
    fn try_insert(&mut self, table: &mut Buffer, hash: u64) -> Result<bool, Error> {
        Ok(self.set(table, hash))
    }

    fn try_insert_many(&mut self, table: &mut Buffer, hashes: Hashes<'_>, new: &mut [bool]) -> Result<(), BatchError> {
        self.answer(&mut **table, hashes, new);
        Ok(())
    }
}

impl Incremental for Blocked {}

impl Mergeable for Blocked {}

impl Unbounded for Blocked {
    #[inline(always)]
    fn insert(&mut self, table: &mut Buffer, hash: u64) -> bool {
        self.set(table, hash)
    }
}

impl Shareable for Blocked {
    #[inline(always)]
    fn bits_of(&self, hash: u64) -> impl Iterator<Item = u64> {
        self.key_bits(hash)
    }

    #[inline(always)]
    fn set(&self, table: &mut [u8], hash: u64) -> bool {
        self.answer_one(table, hash)
    }

    fn set_batch(&self, table: &mut [u8], hashes: &[u64], new: &mut [bool]) {
        self.answer(table, Hashes::new(hashes), new);
    }

    #[inline(always)]
    fn lines_of(&self, hash: u64) -> impl Iterator<Item = u64> {
        let spots = self.pair(hash);
        (0..1 + usize::from(self.paired)).map(
            #[inline(always)]
            move |line| spots[line].bit(0),
        )
    }

    fn set_within(&self, part: &mut [u8], offset: usize, hashes: &[u64]) {
        self.set_part(part, offset, hashes);
    }
}
