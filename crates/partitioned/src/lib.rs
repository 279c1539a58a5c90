//! The partitioned Bloom filter: k = ⌈log₂(1 / rate)⌉ slices, and each key sets one bit in each.
//!
//! See [`PartitionedFilter`], which the `maybeset` crate re-exports.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod model;
mod options;

use alloc::vec;
use alloc::vec::Vec;

use maybeset_core::layout::{Layout, MAX_BITS, Scatter, bits, check_range};
pub use maybeset_core::prelude;
use maybeset_core::{Buffer, Error, Filter, scattered_abilities, scattered_probes};

pub use crate::options::PartitionedOptions;

/// The partitioned Bloom filter: k = ⌈log₂(1 / rate)⌉ slices, and each key sets one bit in each.
///
/// No two probes of a key can coincide, so every absent key has the same chance of a false
/// positive. It is about as large and as fast as the standard filter.
///
/// [`Filter`] has its constructors, and [`MembershipExt`](maybeset_core::MembershipExt) its everyday methods.
///
/// ```
/// # use maybeset_partitioned::{PartitionedFilter, prelude::*};
///
/// let mut seen = PartitionedFilter::new(1_000, 0.01)?;
/// assert!(seen.insert("apple"));
/// assert!(seen.contains("apple"));
/// assert!(!seen.contains("pear"));
/// # Ok::<(), maybeset_core::Error>(())
/// ```
///
/// # Rate
///
/// With slices of s bits it is exactly (1 − (1 − 1/s)ⁿ)ᵏ.
pub type PartitionedFilter<S = Buffer> = Filter<Partitioned, S>;

/// The layout of a [`PartitionedFilter`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Partitioned {
    slice_bits: u64,
    slices: u8,
}

impl Partitioned {
    fn new(slice_bits: u64, slices: u64) -> Result<Self, Error> {
        let slices = check_range("hashes", slices, 1..=u8::MAX, "1 to 255")?;
        let widths = 1..=MAX_BITS / u64::from(slices);
        let slice_bits = check_range("bits per slice", slice_bits, widths, "at least 1, and 2^56 in all at most")?;
        Ok(Self { slice_bits, slices })
    }

    #[inline(always)]
    fn scatter(&self) -> Scatter {
        Scatter::sliced(self.slice_bits, self.slices)
    }

    /// The number of set bits in each slice.
    fn ones(&self, table: &[u8]) -> impl Iterator<Item = f64> {
        let starts = (0..u64::from(self.slices)).map(|slice| slice * self.slice_bits);
        starts.map(|start| bits::count_ones(table, start..start + self.slice_bits) as f64)
    }
}

impl Layout for Partitioned {
    const NAME: &'static str = "partitioned";
    type Options = PartitionedOptions;

    fn for_rate(capacity: u64, rate: f64, options: &PartitionedOptions) -> Result<Self, Error> {
        if options.pybloom { Ok(model::pybloom(capacity, rate)) } else { model::smallest(capacity, rate) }
    }

    fn for_geometry(bits: u64, hashes: u32, _: &PartitionedOptions) -> Result<Self, Error> {
        Self::new(bits / u64::from(hashes.max(1)), hashes.into())
    }

    fn parameters(&self) -> Vec<u64> {
        vec![self.slice_bits, self.slices.into()]
    }

    fn from_parameters(parameters: &[u64]) -> Result<Self, Error> {
        match *parameters {
            [slice_bits, slices] => Self::new(slice_bits, slices),
            _ => Err(Error::malformed("a partitioned filter has 2 parameters")),
        }
    }

    fn bits(&self) -> u64 {
        self.slice_bits.saturating_mul(self.slices.into())
    }

    #[inline(always)]
    fn hashes(&self) -> u32 {
        self.slices.into()
    }

    fn rate(&self, keys: u64) -> f64 {
        model::rate(*self, keys)
    }

    fn estimated_count(&self, table: &[u8]) -> f64 {
        bits::throws(self.ones(table).sum::<f64>() / f64::from(self.slices), self.slice_bits)
    }

    fn estimated_rate(&self, table: &[u8]) -> f64 {
        self.ones(table).map(|ones| ones / self.slice_bits as f64).product()
    }

    scattered_probes!();
}

scattered_abilities!(Partitioned);
