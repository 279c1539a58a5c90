//! The standard Bloom filter: one array of bits, of which each key sets k.
//!
//! See [`StandardFilter`], which the `maybeset` crate re-exports.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod model;

use alloc::vec;
use alloc::vec::Vec;

use maybeset_core::layout::{Layout, MAX_BITS, Scatter, bits, check_range};
pub use maybeset_core::prelude;
use maybeset_core::{Buffer, Error, Filter, scattered_abilities, scattered_probes};

/// The standard Bloom filter: one array of bits, of which each key sets k.
///
/// It is the smallest filter that takes keys one at a time at ordinary rates, and the one to
/// compare others with.
///
/// [`Filter`] has its constructors, and [`MembershipExt`](maybeset_core::MembershipExt) its everyday methods.
///
/// ```
/// # use maybeset_standard::{StandardFilter, prelude::*};
///
/// let mut seen = StandardFilter::new(1_000, 0.01)?;
/// assert!(seen.insert("apple"));
/// assert!(seen.contains("apple"));
/// assert!(!seen.contains("pear"));
/// # Ok::<(), maybeset_core::Error>(())
/// ```
///
/// # Rate
///
/// The model is the exact rate for independent probes. The textbook's (1 − e^(−kn/m))^k is its
/// limit for large filters, and is 9% too low at 10 keys and 1%.
pub type StandardFilter<S = Buffer> = Filter<Standard, S>;

/// The layout of a [`StandardFilter`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Standard {
    bits: u64,
    hashes: u8,
}

impl Standard {
    fn new(bits: u64, hashes: u64) -> Result<Self, Error> {
        Ok(Self {
            bits: check_range("bits", bits, 1..=MAX_BITS, "1 to 2^56")?,
            hashes: check_range("hashes", hashes, 1..=u8::MAX, "1 to 255")?,
        })
    }

    #[inline(always)]
    fn scatter(&self) -> Scatter {
        Scatter::new(self.bits, self.hashes)
    }

    fn ones(&self, table: &[u8]) -> f64 {
        bits::count_ones(table, 0..self.bits) as f64
    }
}

impl Layout for Standard {
    const NAME: &'static str = "standard";
    type Options = ();

    fn for_rate(capacity: u64, rate: f64, (): &()) -> Result<Self, Error> {
        model::smallest(capacity, rate)
    }

    fn for_memory(capacity: u64, bits: u64, (): &()) -> Result<Self, Error> {
        // With no room even for one word, the caller is told the size that is over the limit.
        Ok(model::most_accurate(capacity, bits.max(1)))
    }

    fn for_geometry(bits: u64, hashes: u32, (): &()) -> Result<Self, Error> {
        Self::new(bits, hashes.into())
    }

    fn parameters(&self) -> Vec<u64> {
        vec![self.bits, self.hashes.into()]
    }

    fn from_parameters(parameters: &[u64]) -> Result<Self, Error> {
        match *parameters {
            [bits, hashes] => Self::new(bits, hashes),
            _ => Err(Error::malformed("a standard filter has 2 parameters")),
        }
    }

    #[inline(always)]
    fn bits(&self) -> u64 {
        self.bits
    }

    #[inline(always)]
    fn hashes(&self) -> u32 {
        self.hashes.into()
    }

    fn rate(&self, keys: u64) -> f64 {
        model::rate(*self, keys)
    }

    fn rate_lower_bound(&self, capacity: u64) -> f64 {
        model::rate_lower_bound(*self, capacity)
    }

    fn estimated_count(&self, table: &[u8]) -> f64 {
        bits::throws(self.ones(table), self.bits) / f64::from(self.hashes)
    }

    fn estimated_rate(&self, table: &[u8]) -> f64 {
        libm::pow(self.ones(table) / self.bits as f64, self.hashes.into())
    }

    scattered_probes!();
}

scattered_abilities!(Standard);
