//! The counting Bloom filter: a standard filter with a small counter in place of each bit, so
//! that keys can be removed.
//!
//! See [`CountingFilter`], which the `maybeset` crate re-exports.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod counters;
mod ext;
mod options;

use alloc::vec::Vec;

use maybeset_core::layout::{Hashes, Incremental, Layout, Mergeable, Removable, Scatter, Shareable, Unbounded, bits};
use maybeset_core::{BatchError, Buffer, Error, Filter, Positions};
use maybeset_standard::Standard;

use crate::counters::Width;
pub use crate::ext::CountingExt;
pub use crate::options::CountingOptions;

/// The traits whose methods callers use.
pub mod prelude {
    pub use maybeset_core::prelude::*;

    pub use crate::CountingExt;
}

/// The counting Bloom filter: a standard filter with a small counter in place of each bit, so
/// that keys can be removed.
///
/// [`Filter`] has its constructors, and [`MembershipExt`](maybeset_core::MembershipExt) its everyday methods.
/// [`CountingExt`] adds those that only this variant has.
///
/// ```
/// # use maybeset_counting::{CountingFilter, prelude::*};
///
/// let mut blocked = CountingFilter::new(1_000, 0.01)?;
/// blocked.extend(["a.example", "b.example"]);
/// assert!(blocked.remove("a.example"));
/// assert!(!blocked.contains("a.example"));
///
/// let to_ship = blocked.to_standard()?;
/// assert_eq!(to_ship.bits() * 4, blocked.bits());
/// assert!(to_ship.contains("b.example"));
/// # Ok::<(), maybeset_core::Error>(())
/// ```
///
/// # Remove only what you inserted
///
/// The filter cannot tell a false positive from a member. Such a key tests present only because
/// other keys raised its counters, so removing it lowers *their* counters, and any that reaches
/// zero turns a member into a false negative. Removing a key more often than it was inserted does
/// the same. Removing a key that tests absent is safe: it changes nothing.
///
/// # Counters
///
/// Every insert counts, whether or not the key is new. A counter that reaches its maximum (15, or
/// 255 with 8 bits) stays there for good, since its true value is lost. That can keep a removed
/// key present, and never loses one. With distinct keys up to capacity and a rate of 10% or less,
/// fewer than one 4-bit counter in 10¹³ gets there; choose 8 bits if keys repeat.
///
/// A union adds counters, and an intersection takes the smaller.
///
/// # Rate
///
/// That of the standard filter with a bit for each counter.
pub type CountingFilter<S = Buffer> = Filter<Counting, S>;

/// The layout of a [`CountingFilter`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counting {
    /// The standard filter that has a bit where this one has a counter.
    plain: Standard,
    width: Width,
}

/// Evaluates `$body` with the layout's probes, whose type depends on the width.
macro_rules! with_scatter {
    ($layout:expr, |$scatter:ident| $body:expr) => {{
        // A standard layout has at most 255.
        let hashes = $layout.hashes().to_le_bytes()[0];
        match $layout.width {
            Width::Four => {
                let $scatter = Scatter::<4>::new($layout.cells(), hashes);
                $body
            }
            Width::Eight => {
                let $scatter = Scatter::<8>::new($layout.cells(), hashes);
                $body
            }
        }
    }};
}

impl Counting {
    fn occupied(&self, table: &[u8]) -> f64 {
        self.width.count_occupied(table) as f64
    }
}

impl Layout for Counting {
    const NAME: &'static str = "counting";
    type Options = CountingOptions;

    fn for_rate(capacity: u64, rate: f64, options: &CountingOptions) -> Result<Self, Error> {
        Ok(Self { width: options.width()?, plain: Standard::for_rate(capacity, rate, &())? })
    }

    fn for_memory(capacity: u64, bits: u64, options: &CountingOptions) -> Result<Self, Error> {
        let width = options.width()?;
        Ok(Self { width, plain: Standard::for_memory(capacity, bits / width.bits(), &())? })
    }

    fn for_geometry(bits: u64, hashes: u32, options: &CountingOptions) -> Result<Self, Error> {
        let width = options.width()?;
        if bits < width.bits() {
            return Err(Error::invalid("bits", bits, "enough for one counter"));
        }
        Ok(Self { width, plain: Standard::for_geometry(bits / width.bits(), hashes, &())? })
    }

    fn parameters(&self) -> Vec<u64> {
        let mut parameters = self.plain.parameters();
        parameters.push(self.width.bits());
        parameters
    }

    fn from_parameters(parameters: &[u64]) -> Result<Self, Error> {
        match *parameters {
            [counters, hashes, width] => {
                Ok(Self { plain: Standard::from_parameters(&[counters, hashes])?, width: Width::new(width)? })
            }
            _ => Err(Error::malformed("a counting filter has 3 parameters")),
        }
    }

    fn bits(&self) -> u64 {
        self.cells() * self.width.bits()
    }

    #[inline(always)]
    fn cells(&self) -> u64 {
        self.plain.bits()
    }

    #[inline(always)]
    fn hashes(&self) -> u32 {
        self.plain.hashes()
    }

    fn rate(&self, keys: u64) -> f64 {
        self.plain.rate(keys)
    }

    fn rate_lower_bound(&self, capacity: u64) -> f64 {
        self.plain.rate_lower_bound(capacity)
    }

    fn estimated_count(&self, table: &[u8]) -> f64 {
        bits::throws(self.occupied(table), self.cells()) / f64::from(self.hashes())
    }

    fn estimated_rate(&self, table: &[u8]) -> f64 {
        libm::pow(self.occupied(table) / self.cells() as f64, self.hashes().into())
    }

    fn count_error(&self, keys: u64) -> f64 {
        self.plain.count_error(keys)
    }

    fn is_over_capacity(&self, table: &[u8], capacity: u64) -> bool {
        bits::is_over_capacity(self, table, capacity, self.width.count_occupied(table))
    }

    fn positions(&self, hash: u64) -> Option<Positions> {
        self.plain.positions(hash)
    }

    #[inline(always)]
    fn prefetch(&self, table: &[u8], hash: u64) {
        with_scatter!(self, |scatter| scatter.prefetch(table, hash));
    }

    #[inline(always)]
    fn contains(&self, table: &[u8], hash: u64) -> bool {
        with_scatter!(self, |scatter| scatter.contains(table, hash))
    }

    fn contains_many(&self, table: &[u8], hashes: Hashes<'_>, found: &mut [bool]) {
        with_scatter!(self, |scatter| scatter.contains_many(table, hashes, found));
    }

    #[inline(always)]
    fn try_insert(&mut self, table: &mut Buffer, hash: u64) -> Result<bool, Error> {
        Ok(self.insert(table, hash))
    }

    fn try_insert_many(&mut self, table: &mut Buffer, hashes: Hashes<'_>, new: &mut [bool]) -> Result<(), BatchError> {
        with_scatter!(self, |scatter| scatter.raise_many(table, hashes, new));
        Ok(())
    }
}

impl Incremental for Counting {}

impl Unbounded for Counting {
    #[inline(always)]
    fn insert(&mut self, table: &mut Buffer, hash: u64) -> bool {
        // Two probes on one counter raise it twice, and a removal lowers it twice.
        with_scatter!(self, |scatter| scatter.raise(table, hash))
    }
}

impl Removable for Counting {
    fn remove(&mut self, table: &mut [u8], hash: u64) -> bool {
        let present = self.contains(table, hash);
        if present {
            self.plain.bits_of(hash).for_each(|cell| self.width.lower(table, cell));
        }
        present
    }
}

impl Mergeable for Counting {
    fn ensure_same(&self, other: &Self) -> Result<(), Error> {
        Error::ensure_same("counter bits", self.width.bits(), other.width.bits())?;
        Error::ensure_same("bits", self.bits(), other.bits())?;
        self.plain.ensure_same(&other.plain)
    }

    fn union(&self, table: &mut [u8], other: &[u8]) {
        self.width.combine(table, other, u8::saturating_add);
    }

    fn intersect(&self, table: &mut [u8], other: &[u8]) {
        self.width.combine(table, other, u8::min);
    }
}
