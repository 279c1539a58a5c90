//! The methods that callers use.

use alloc::vec::Vec;

use crate::scratch::Scratch;
use crate::{Batch, BatchError, Error, Insert, Key, Membership, RawKey, Remove};

/// Answers kept at a time by the methods that return only their sum.
const CHUNK: usize = 4096;
/// The answers of a batch this short are kept in an array that takes no time to clear.
const SHORT: usize = 32;

/// The everyday methods of every [`Membership`], `dyn Membership` included.
///
/// The batch methods give the same answers as the one-key methods. They hash ahead and prefetch,
/// which makes them faster from a dozen or two keys up, and several times so in a large filter.
///
/// ```
/// use maybeset::{BlockedFilter, prelude::*};
///
/// let mut seen = BlockedFilter::new(1_000, 0.001)?;
/// assert!(seen.insert("ant"));
/// assert_eq!(seen.insert_batch(&["ant", "bee"]), 1);
/// assert_eq!(seen.contains_batch(&["bee", "wasp"]), [true, false]);
/// # Ok::<(), maybeset::Error>(())
/// ```
pub trait MembershipExt: Membership {
    /// Whether the key may be present. `false` is certain.
    #[inline(always)]
    #[must_use]
    fn contains(&self, key: impl Key) -> bool {
        key.with_raw(
            #[inline(always)]
            |key| match key {
                RawKey::Int(int) => self.contains_raw_int(int),
                RawKey::Bytes(bytes) => self.contains_raw_bytes(bytes),
                RawKey::Hash(_) => self.contains_raw(key),
            },
        )
    }

    /// Adds the key, and says whether it is new. A false positive makes a new key look old.
    #[inline(always)]
    fn insert(&mut self, key: impl Key) -> bool
    where
        Self: Insert,
    {
        key.with_raw(
            #[inline(always)]
            |key| self.insert_raw(key),
        )
    }

    /// [`insert`](Self::insert) for any filter, those that can refuse a key included.
    ///
    /// # Errors
    /// Why the filter cannot take the key, such as [`Error::Full`] or [`Error::ReadOnly`].
    #[inline(always)]
    fn try_insert(&mut self, key: impl Key) -> Result<bool, Error> {
        key.with_raw(
            #[inline(always)]
            |key| match key {
                RawKey::Int(int) => self.try_insert_raw_int(int),
                RawKey::Bytes(bytes) => self.try_insert_raw_bytes(bytes),
                RawKey::Hash(_) => self.try_insert_raw(key),
            },
        )
    }

    /// Takes away one copy of a key that was inserted, and says whether there was one.
    /// See [`Remove`] for the harm in removing any other key.
    #[inline]
    fn remove(&mut self, key: impl Key) -> bool
    where
        Self: Remove,
    {
        key.with_raw(|key| self.remove_raw(key))
    }

    /// Whether the filter holds no key. It may read the whole table.
    #[must_use]
    fn is_empty(&self) -> bool {
        self.estimated_count() == 0.0
    }

    /// Forgets every key, and keeps the settings.
    fn clear(&mut self)
    where
        Self: Insert,
    {
        self.try_clear().expect("a filter that implements `Insert` can be cleared");
    }

    /// Whether each key may be present.
    #[must_use]
    #[inline]
    fn contains_batch<K: Key>(&self, keys: &[K]) -> Vec<bool> {
        let mut found = Vec::new();
        self.contains_batch_into(keys, &mut found);
        found
    }

    /// [`contains_batch`](Self::contains_batch), replacing the contents of `found`.
    #[inline]
    fn contains_batch_into<K: Key>(&self, keys: &[K], found: &mut Vec<bool>) {
        found.resize(keys.len(), false);
        self.contains_raw_batch(Batch::new(&keys), found);
    }

    /// Adds the keys, and says how many were new.
    #[inline]
    fn insert_batch<K: Key>(&mut self, keys: &[K]) -> usize
    where
        Self: Insert,
    {
        count_new(
            keys,
            #[inline(always)]
            |keys, new| self.insert_raw_batch(keys, new),
        )
    }

    /// Adds the keys, replacing the contents of `new` with whether each was new.
    #[inline]
    fn insert_batch_into<K: Key>(&mut self, keys: &[K], new: &mut Vec<bool>)
    where
        Self: Insert,
    {
        new.resize(keys.len(), false);
        self.insert_raw_batch(Batch::new(&keys), new);
    }

    /// [`insert_batch`](Self::insert_batch) for any filter.
    ///
    /// # Errors
    /// The first refusal. The keys before it are in the filter, and the rest are not.
    #[inline]
    fn try_insert_batch<K: Key>(&mut self, keys: &[K]) -> Result<usize, BatchError> {
        try_count_new(
            keys,
            #[inline(always)]
            |keys, new| self.try_insert_raw_batch(keys, new),
        )
    }

    /// [`insert_batch_into`](Self::insert_batch_into) for any filter.
    ///
    /// # Errors
    /// The first refusal. The keys before it are in the filter, and `new` has their answers.
    #[inline]
    fn try_insert_batch_into<K: Key>(&mut self, keys: &[K], new: &mut Vec<bool>) -> Result<(), BatchError> {
        new.resize(keys.len(), false);
        self.try_insert_raw_batch(Batch::new(&keys), new).inspect_err(|error| new.truncate(error.index))
    }
}

impl<M: Membership + ?Sized> MembershipExt for M {}

/// Has `insert` answer the keys a chunk at a time, and counts the yeses.
#[inline(always)]
pub(crate) fn count_new<K: Key>(keys: &[K], mut insert: impl FnMut(Batch<'_>, &mut [bool])) -> usize {
    let never_fails = try_count_new(
        keys,
        #[inline(always)]
        |keys, new| {
            insert(keys, new);
            Ok(())
        },
    );
    never_fails.unwrap_or_default()
}

#[inline(always)]
fn try_count_new<K: Key>(
    keys: &[K],
    mut insert: impl FnMut(Batch<'_>, &mut [bool]) -> Result<(), BatchError>,
) -> Result<usize, BatchError> {
    let mut short = [false; SHORT];
    let Some(new) = short.get_mut(..keys.len()) else { return try_count_many(keys, insert) };
    insert(Batch::new(&keys), new)?;
    Ok(new.iter().filter(|&&new| new).count())
}

#[inline(never)]
fn try_count_many<K: Key>(
    keys: &[K],
    mut insert: impl FnMut(Batch<'_>, &mut [bool]) -> Result<(), BatchError>,
) -> Result<usize, BatchError> {
    let (mut room, mut total) = (Scratch::<bool, CHUNK>::new(), 0);
    for (chunk, keys) in keys.chunks(CHUNK).enumerate() {
        let new = room.fill(keys, |_| false);
        insert(Batch::new(&keys), new).map_err(|error| error.offset(chunk * CHUNK))?;
        total += usize::from(new.iter().map(|&new| u16::from(new)).sum::<u16>());
    }
    Ok(total)
}
