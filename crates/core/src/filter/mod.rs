//! A whole filter around a [`Layout`].

mod collection;
mod membership;
#[cfg(feature = "std")]
mod parallel;
mod persist;
mod timed;

use alloc::vec::Vec;
use core::fmt;

use crate::config::Target;
use crate::layout::{Incremental, Layout};
use crate::{Buffer, Config, Error, Key, KeyHasher, Metadata, Plan, Storage};

/// A filter of the variant `L`, whose table lives in `S`.
///
/// Each variant names it: `StandardFilter` is `Filter<Standard>`. Keys go in and out through
/// [`MembershipExt`](crate::MembershipExt), and the filter is saved and loaded through
/// [`Persist`](crate::Persist) or serde.
///
/// ```
/// use maybeset::{Blocked, Config, Filter, StandardFilter, prelude::*};
///
/// let by_rate = StandardFilter::new(1_000_000, 0.01)?;
/// let by_budget = Filter::<Blocked>::with_config(Config::new().capacity(1_000_000).memory(2 << 20))?;
/// assert!(by_budget.target_rate() < by_rate.target_rate());
///
/// let from_keys = StandardFilter::from_keys(["ant", "bee"], 0.01)?;
/// assert!(from_keys.contains("bee"));
/// # Ok::<(), maybeset::Error>(())
/// ```
#[derive(Clone)]
pub struct Filter<L, S = Buffer> {
    pub(crate) layout: L,
    pub(crate) table: S,
    pub(crate) hasher: KeyHasher,
    pub(crate) target: Target,
    pub(crate) metadata: Metadata,
}

impl<L: Incremental> Filter<L> {
    /// The smallest filter that holds `capacity` keys at a false-positive rate of at most `rate`.
    ///
    /// # Errors
    /// As [`with_options`](Self::with_options).
    pub fn new(capacity: u64, rate: f64) -> Result<Self, Error> {
        Self::with_config(Config::new().capacity(capacity).rate(rate))
    }

    /// An empty filter with these settings.
    ///
    /// # Errors
    /// As [`with_options`](Self::with_options).
    pub fn with_config(config: Config) -> Result<Self, Error> {
        Self::with_options(config, L::Options::default())
    }

    /// An empty filter with these settings and those that only this variant has.
    ///
    /// # Errors
    /// Those of [`plan`](Self::plan), and [`Error::OutOfMemory`].
    pub fn with_options(config: Config, options: L::Options) -> Result<Self, Error> {
        let (layout, target) = config.resolve::<L>(&options)?;
        let table = Buffer::zeroed(layout.table_bytes())?;
        Ok(Self { layout, table, hasher: config.hasher, target, metadata: Metadata::new() })
    }

    /// Forgets every key, and keeps the settings and metadata.
    pub fn clear(&mut self) {
        let _never_fails = self.layout.try_clear(&mut self.table);
    }
}

impl<L: Layout> Filter<L> {
    /// The size that a filter with these settings has. Nothing is allocated.
    ///
    /// # Errors
    /// - [`Error::InvalidParameter`] for a setting that is missing or out of range.
    /// - [`Error::RateBelowFloor`] for a rate under 100 × capacity / 2⁶⁴.
    /// - [`Error::OverLimit`] if the memory given is not enough, or [`Error::TooLarge`].
    /// - [`Error::Unsupported`] for a geometry, if the variant is not sized that way.
    pub fn plan(config: Config, options: L::Options) -> Result<Plan, Error> {
        let (layout, target) = config.resolve::<L>(&options)?;
        Ok(Plan::new(&layout, target.capacity))
    }

    /// A filter sized for these keys at this rate, holding each distinct key once.
    ///
    /// # Errors
    /// As [`from_keys_with`](Self::from_keys_with).
    pub fn from_keys(keys: impl IntoIterator<Item: Key>, rate: f64) -> Result<Self, Error> {
        Self::from_keys_with(keys, Config::new().rate(rate), L::Options::default())
    }

    /// [`from_keys`](Self::from_keys) with more settings. The capacity is the number of distinct
    /// keys, unless `config` asks for more. While building, each key takes 8 bytes more.
    ///
    /// # Errors
    /// Those of [`plan`](Self::plan), and [`Error::OutOfMemory`].
    pub fn from_keys_with(
        keys: impl IntoIterator<Item: Key>,
        config: Config,
        options: L::Options,
    ) -> Result<Self, Error> {
        let hashes = hash_all(keys.into_iter(), &config.hasher)?;
        let mut target = Target { capacity: 1, rate: 1.0 };
        let (layout, table) = L::build(hashes, |distinct| {
            let layout;
            (layout, target) = config.holding(distinct).resolve(&options)?;
            Ok(layout)
        })?;
        Ok(Self { layout, table, hasher: config.hasher, target, metadata: Metadata::new() })
    }
}

fn hash_all(mut keys: impl Iterator<Item: Key>, hasher: &KeyHasher) -> Result<Vec<u64>, Error> {
    let mut hashes = Vec::new();
    while let Some(key) = keys.next() {
        if hashes.len() == hashes.capacity() {
            let more = keys.size_hint().0.saturating_add(1);
            let bytes = (hashes.len().saturating_add(more) as u64).saturating_mul(8);
            hashes.try_reserve(more).map_err(|_| Error::OutOfMemory { bytes })?;
        }
        hashes.push(hasher.hash(key).get());
    }
    Ok(hashes)
}

impl<L: Layout, S: Storage> Filter<L, S> {
    /// The hash function. Use it to hash a key once for all the filters that share it.
    pub fn hasher(&self) -> &KeyHasher {
        &self.hasher
    }

    /// The notes that travel with the filter.
    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// The notes that travel with the filter, to change them.
    pub fn metadata_mut(&mut self) -> &mut Metadata {
        &mut self.metadata
    }

    /// The filter's geometry.
    pub fn layout(&self) -> &L {
        &self.layout
    }

    /// The table, as the wire format has it.
    #[inline]
    pub fn table(&self) -> &[u8] {
        self.table.bytes()
    }

    /// Checks that `other` hashes and prepares keys as this filter does.
    pub(crate) fn ensure_same_keys(&self, other: &Self) -> Result<(), Error> {
        self.hasher.ensure_same(&other.hasher)?;
        self.metadata.ensure_same_keys(&other.metadata)
    }
}

/// Filters are equal if they would be saved as the same bytes.
impl<L: Layout, S: Storage, T: Storage> PartialEq<Filter<L, T>> for Filter<L, S> {
    fn eq(&self, other: &Filter<L, T>) -> bool {
        (&self.layout, self.hasher, self.target, &self.metadata, self.table())
            == (&other.layout, other.hasher, other.target, &other.metadata, other.table())
    }
}

impl<L: Layout, S: Storage> Eq for Filter<L, S> {}

impl<L: fmt::Debug, S> fmt::Debug for Filter<L, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Filter")
            .field("layout", &self.layout)
            .field("capacity", &self.target.capacity)
            .field("rate", &self.target.rate)
            .field("hasher", &self.hasher)
            .finish_non_exhaustive()
    }
}
