//! A cuckoo filter: it removes keys, in a fraction of the space of a counting filter.
//!
//! See [`CuckooFilter`], which the `maybeset` crate re-exports.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

#[doc(hidden)]
pub mod table;

use alloc::vec::Vec;

use maybeset_core::layout::{Hashes, Incremental, Layout, Removable, bits, check_range};
pub use maybeset_core::prelude;
use maybeset_core::{BatchError, Buffer, Error, Filter, Positions};

use crate::table::{Buckets, SLOTS, Sizing, Spot};

/// A cuckoo filter: it removes keys, in a fraction of the space of a counting filter.
///
/// [`Filter`] has its constructors, and [`MembershipExt`](maybeset_core::MembershipExt) its everyday methods.
///
/// ```
/// # use maybeset_cuckoo::{CuckooFilter, prelude::*};
///
/// let mut sessions = CuckooFilter::new(10_000, 0.001)?;
/// sessions.try_insert("alice")?;
/// assert!(sessions.contains("alice"));
/// assert!(sessions.remove("alice"));
/// assert!(!sessions.contains("alice"));
/// assert!(sessions.bits() < 145_000);
/// # Ok::<(), maybeset_core::Error>(())
/// ```
///
/// A key is stored as a short fingerprint in one of two buckets of four slots, after Fan, Andersen,
/// Kaminsky and Mitzenmacher, *Cuckoo Filter: Practically Better Than Bloom* (2014). The number of
/// buckets is any even number, and fingerprints are packed at any width from 4 to 57 bits.
///
/// # Filling up
///
/// Some way past its capacity the filter is full: `try_insert` returns [`Error::Full`] and changes
/// nothing. The chance of that happening to `capacity` distinct keys is below 10⁻⁹ at every size
/// and rate. There are two ways in which it could:
///
/// - Nine keys have the same two buckets. Sizing bounds this at 5 × 10⁻¹⁰, with spare buckets in
///   tiny tables and longer fingerprints in huge ones. It makes rates above 3% save little space.
/// - The table as a whole jams. The first refusal comes at a load of about 98%, and capacity is at
///   95% or less: more than 12 standard deviations earlier in trials of 9 to 2,000,000 keys. This
///   part of the figure is extrapolated from those trials, not proved.
///
/// # Repeats
///
/// Every insert stores a copy, even of a key that seems present: that may be another key, which
/// can be removed later. A key has room for 8 copies, fewer if other keys are confined to its two
/// buckets, and the next gets [`Error::TooManyRepeats`]. Copies crowd those buckets, so a filter
/// with many repeats can be full below its capacity. [`from_keys`](Filter::from_keys) stores each
/// key once.
pub type CuckooFilter<S = Buffer> = Filter<Cuckoo, S>;

const SIZING: Sizing = Sizing { min_width: 4, tag: 0, load: 0.95, crowding: 5e-10 };

/// The layout of a [`CuckooFilter`]: two halves of equally many buckets, and a key has a bucket
/// in each. Its parameters are the number of buckets and the bits in a fingerprint.
#[derive(Clone, PartialEq, Eq)]
pub struct Cuckoo {
    buckets: Buckets,
}

#[inline(always)]
fn holds(buckets: &Buckets, table: &[u8], spot: Spot) -> bool {
    buckets.any(table, spot.buckets, move |word| buckets.matches(word, spot.fingerprint))
}

#[inline(always)]
fn insert(buckets: &Buckets, table: &mut [u8], spot: Spot) -> Result<bool, Error> {
    let present = holds(buckets, table, spot);
    let Some(place) = buckets.claim(table, spot.buckets, move |word| buckets.matches(word, 0)) else {
        return Err(refusal(buckets, table, spot));
    };
    buckets.put(table, place, spot.fingerprint);
    Ok(!present)
}

/// Why there is no room for a key.
#[cold]
fn refusal(buckets: &Buckets, table: &[u8], spot: Spot) -> Error {
    let copies = |&bucket| buckets.scan(table, bucket, move |word| buckets.matches(word, spot.fingerprint)).count();
    match spot.buckets.iter().map(copies).sum() {
        ..=SLOTS => Error::Full,
        limit => Error::TooManyRepeats { limit },
    }
}

impl Cuckoo {
    /// The number of fingerprints stored, counting once those that stand for the same keys.
    fn stored_classes(&self, table: &[u8]) -> u64 {
        let is_first = |&(bucket, slot): &(u64, u32)| {
            let fingerprint = self.buckets.get(table, self.buckets.place(bucket, slot));
            let copies = |bucket| self.buckets.scan(table, bucket, |word| self.buckets.matches(word, fingerprint));
            fingerprint != 0
                && self.buckets.first(bucket, copies(bucket)) == self.buckets.place(bucket, slot)
                && (bucket < self.cells() / 2 || copies(self.buckets.other(bucket, fingerprint)).count() == 0)
        };
        (0..self.cells()).flat_map(|bucket| (0..SLOTS).map(move |slot| (bucket, slot))).filter(is_first).count() as u64
    }
}

impl core::fmt::Debug for Cuckoo {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let width = self.buckets.width();
        f.debug_struct("Cuckoo").field("buckets", &self.cells()).field("fingerprint_bits", &width).finish()
    }
}

impl Layout for Cuckoo {
    const NAME: &'static str = "cuckoo";

    type Options = ();

    fn for_rate(capacity: u64, rate: f64, (): &()) -> Result<Self, Error> {
        Ok(Self { buckets: SIZING.buckets(capacity, rate)? })
    }

    fn parameters(&self) -> Vec<u64> {
        alloc::vec![self.cells(), self.buckets.width().into()]
    }

    fn from_parameters(parameters: &[u64]) -> Result<Self, Error> {
        let &[buckets, width] = parameters else {
            return Err(Error::malformed("a cuckoo filter has two parameters"));
        };
        let half = Buckets::halve(buckets)?;
        let width = check_range("fingerprint bits", width, SIZING.min_width..=bits::MAX_FIELD, "4 to 57")?;
        Ok(Self { buckets: Buckets::new(half, width, SIZING.tag)? })
    }

    fn bits(&self) -> u64 {
        self.buckets.bits()
    }

    fn hashes(&self) -> u32 {
        2
    }

    fn cells(&self) -> u64 {
        self.buckets.count()
    }

    fn rate(&self, keys: u64) -> f64 {
        self.buckets.rate(keys)
    }

    fn estimated_count(&self, table: &[u8]) -> f64 {
        self.buckets.keys_holding(self.stored_classes(table))
    }

    fn estimated_rate(&self, table: &[u8]) -> f64 {
        self.buckets.rate_holding(self.stored_classes(table))
    }

    fn count_error(&self, keys: u64) -> f64 {
        self.buckets.count_error(keys)
    }

    fn is_over_capacity(&self, table: &[u8], capacity: u64) -> bool {
        self.stored_classes(table) > capacity
    }

    #[inline(always)]
    fn contains(&self, table: &[u8], hash: u64) -> bool {
        holds(&self.buckets, table, self.buckets.locate(hash))
    }

    #[inline]
    fn try_insert(&mut self, table: &mut Buffer, hash: u64) -> Result<bool, Error> {
        self.buckets.specialized(
            #[inline(always)]
            || insert(&self.buckets, table, self.buckets.locate(hash)),
        )
    }

    #[inline(always)]
    fn prefetch(&self, table: &[u8], hash: u64) {
        self.buckets.prefetch(table, self.buckets.locate(hash));
    }

    fn contains_many(&self, table: &[u8], hashes: Hashes<'_>, found: &mut [bool]) {
        let _never_fails = self.buckets.answer(
            table,
            hashes,
            found,
            #[inline(always)]
            |buckets, table, spot| Ok(holds(buckets, table, spot)),
        );
    }

    fn try_insert_many(&mut self, table: &mut Buffer, hashes: Hashes<'_>, new: &mut [bool]) -> Result<(), BatchError> {
        self.buckets.answer(
            &mut **table,
            hashes,
            new,
            #[inline(always)]
            |buckets, table, spot| insert(buckets, table, spot),
        )
    }

    fn positions(&self, hash: u64) -> Option<Positions> {
        Some(Positions::new(self.cells(), self.buckets.locate(hash).buckets))
    }
}

impl Incremental for Cuckoo {}

impl Removable for Cuckoo {
    #[inline]
    fn remove(&mut self, table: &mut [u8], hash: u64) -> bool {
        let Spot { buckets, fingerprint } = self.buckets.locate(hash);
        let found = self.buckets.find(table, buckets, |word| self.buckets.matches(word, fingerprint));
        found.inspect(|&place| self.buckets.put(table, place, 0)).is_some()
    }
}
