//! An [`AnyFilter`] hands each call to the filter in it.

use core::fmt;

use maybeset_core::layout::Layout;
use maybeset_core::wire::Record;
use maybeset_core::{
    Batch, BatchError, Error, Filter, Key, KeyHasher, Membership, MembershipExt, Merge, Metadata, Persist, Positions,
    RawKey, Storage,
};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::AnyFilter;
use crate::family::Member;
use crate::variant::unknown;

impl<S: Storage> AnyFilter<S> {
    /// The hash function. Use it to hash a key once for all the filters that share it.
    pub fn hasher(&self) -> &KeyHasher {
        with_filter!(self, |filter| filter.hasher())
    }

    /// The number of cells that a key maps to; for a scalable filter, in its newest stage.
    pub fn hashes(&self) -> u32 {
        with_filter!(self, |filter| filter.layout().hashes())
    }

    /// The notes that travel with the filter.
    pub fn metadata(&self) -> &Metadata {
        with_filter!(self, |filter| filter.metadata())
    }

    /// The notes that travel with the filter, to change them.
    pub fn metadata_mut(&mut self) -> &mut Metadata {
        with_filter!(self, |filter| filter.metadata_mut())
    }

    /// It takes the key itself, which unlike a `RawKey` fits in registers.
    #[inline(never)]
    fn contains_apart(&self, key: impl Key) -> bool {
        with_filter!(self, |filter| filter.contains(key))
    }

    /// Out of line, or its jump would come before the test for a blocked filter.
    #[inline(never)]
    fn erased(&self) -> &dyn Membership {
        with_filter!(self, |filter| filter)
    }

    #[inline(never)]
    fn erased_mut(&mut self) -> &mut dyn Membership {
        with_filter!(self, |filter| filter)
    }
}

impl AnyFilter {
    /// Takes away one copy of a key that was inserted, and says whether there was one.
    /// See [`Remove`](crate::Remove) for the harm in removing any other key.
    ///
    /// # Errors
    /// [`Error::Unsupported`] unless the variant [can remove](crate::Variant::can_remove).
    pub fn try_remove(&mut self, key: impl Key) -> Result<bool, Error> {
        fn remove<L: Member>(filter: &mut Filter<L>, key: RawKey<'_>) -> Result<bool, Error> {
            Ok(L::REMOVE.ok_or(Error::Unsupported { variant: L::NAME, operation: "removal" })?(filter, key))
        }
        key.with_raw(|key| with_filter!(self, |filter| remove(filter, key)))
    }

    /// Adds the keys, on all cores if the variant has [`insert_parallel`](Filter::insert_parallel).
    ///
    /// # Errors
    /// The first refusal. The keys before it are in the filter, and the rest are not.
    #[cfg(feature = "std")]
    pub fn try_insert_parallel<K: Key + Sync>(&mut self, keys: &[K]) -> Result<(), BatchError> {
        match self {
            Self::Standard(filter) => filter.insert_parallel(keys),
            Self::Partitioned(filter) => filter.insert_parallel(keys),
            Self::Blocked(filter) => filter.insert_parallel(keys),
            _ => _ = self.try_insert_batch(keys)?,
        }
        Ok(())
    }

    fn merge(&mut self, other: &Self, union: bool) -> Result<(), Error> {
        fn merge<L: Member>(ours: &mut Filter<L>, theirs: &Filter<L>, union: bool) -> Result<(), Error> {
            let merge = L::MERGE.ok_or(Error::Unsupported { variant: L::NAME, operation: "merging" })?;
            if union { (merge.union)(ours, theirs) } else { (merge.intersect)(ours, theirs) }
        }
        with_filter!(
            (&mut *self, other),
            |ours, theirs| merge(ours, theirs, union),
            else Error::ensure_same("variant", self.variant(), other.variant())
        )
    }
}

// A call would add a third to the time of a key, so the blocked filter is inlined, and so are the
// standard one's queries. The rest share one call, which keeps the caller small.
impl<S: Storage> Membership for AnyFilter<S> {
    fn variant(&self) -> &'static str {
        with_filter!(self, |filter| filter.variant())
    }

    fn bits(&self) -> u64 {
        with_filter!(self, |filter| filter.bits())
    }

    fn capacity(&self) -> u64 {
        with_filter!(self, |filter| filter.capacity())
    }

    fn target_rate(&self) -> f64 {
        with_filter!(self, |filter| filter.target_rate())
    }

    fn predicted_rate(&self, keys: u64) -> f64 {
        with_filter!(self, |filter| filter.predicted_rate(keys))
    }

    fn estimated_count(&self) -> f64 {
        with_filter!(self, |filter| filter.estimated_count())
    }

    fn estimated_rate(&self) -> f64 {
        with_filter!(self, |filter| filter.estimated_rate())
    }

    fn count_error(&self, keys: u64) -> f64 {
        with_filter!(self, |filter| filter.count_error(keys))
    }

    fn is_over_capacity(&self) -> bool {
        with_filter!(self, |filter| filter.is_over_capacity())
    }

    fn positions(&self, key: RawKey<'_>) -> Option<Positions> {
        with_filter!(self, |filter| filter.positions(key))
    }

    #[inline(always)]
    fn contains_raw(&self, key: RawKey<'_>) -> bool {
        match (self, key) {
            (Self::Blocked(filter), _) => filter.contains_raw(key),
            (Self::Standard(filter), _) => filter.contains_raw(key),
            (_, RawKey::Int(int)) => self.contains_apart(int),
            (_, RawKey::Bytes(bytes)) => self.contains_apart(bytes),
            (_, RawKey::Hash(hash)) => self.contains_apart(hash),
        }
    }

    #[inline(always)]
    fn contains_raw_batch(&self, keys: Batch<'_>, found: &mut [bool]) {
        match self {
            Self::Blocked(filter) => filter.contains_raw_batch(keys, found),
            _ => self.erased().contains_raw_batch(keys, found),
        }
    }

    fn try_clear(&mut self) -> Result<(), Error> {
        with_filter!(self, |filter| filter.try_clear())
    }

    #[inline(always)]
    fn try_insert_raw(&mut self, key: RawKey<'_>) -> Result<bool, Error> {
        match self {
            Self::Blocked(filter) => filter.try_insert_raw(key),
            _ => self.erased_mut().try_insert(key),
        }
    }

    #[inline(always)]
    fn try_insert_raw_batch(&mut self, keys: Batch<'_>, new: &mut [bool]) -> Result<(), BatchError> {
        match self {
            Self::Blocked(filter) => filter.try_insert_raw_batch(keys, new),
            _ => self.erased_mut().try_insert_raw_batch(keys, new),
        }
    }
}

/// A variant that [cannot merge](crate::Variant::can_merge) gives [`Error::Unsupported`].
impl Merge for AnyFilter {
    fn union_with(&mut self, other: &Self) -> Result<(), Error> {
        self.merge(other, true)
    }

    fn intersect_with(&mut self, other: &Self) -> Result<(), Error> {
        self.merge(other, false)
    }
}

impl<S: Storage> Persist for AnyFilter<S> {
    type Storage = S;

    fn to_record(&self) -> Record<&[u8]> {
        with_filter!(self, |filter| filter.to_record())
    }

    fn from_record(record: Record<S>) -> Result<Self, Error> {
        let name = record.header.variant.clone();
        with_layout!(&*name, |L| Filter::<L, S>::from_record(record)?.into()).ok_or_else(|| unknown(&name))
    }
}

impl<S: Storage> Serialize for AnyFilter<S> {
    fn serialize<T: Serializer>(&self, serializer: T) -> Result<T::Ok, T::Error> {
        self.to_record().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for AnyFilter {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_record(Record::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

/// Filters are equal if they would be saved as the same bytes.
impl<S: Storage, T: Storage> PartialEq<AnyFilter<T>> for AnyFilter<S> {
    fn eq(&self, other: &AnyFilter<T>) -> bool {
        with_filter!((self, other), |ours, theirs| ours == theirs, else false)
    }
}

impl<S: Storage> Eq for AnyFilter<S> {}

impl<S> fmt::Debug for AnyFilter<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        with_filter!(self, |filter| filter.fmt(f))
    }
}
