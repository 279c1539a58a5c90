//! Each ability of a [`Layout`] as the matching ability of its [`Filter`].

use crate::hash::CHUNK;
use crate::layout::{CACHED, Hashes, Layout, Mergeable, Removable, Unbounded, WORTH_STARTING};
use crate::scratch::Scratch;
use crate::{
    Batch, BatchError, Error, Filter, Insert, Key, KeyHash, Membership, MembershipExt, Merge, Positions, RawKey,
    Remove, Storage,
};

impl<L: Layout, S: Storage> Membership for Filter<L, S> {
    fn variant(&self) -> &'static str {
        L::NAME
    }

    fn bits(&self) -> u64 {
        self.layout.bits()
    }

    fn capacity(&self) -> u64 {
        self.layout.capacity(self.target.capacity)
    }

    fn target_rate(&self) -> f64 {
        self.target.rate
    }

    fn predicted_rate(&self, keys: u64) -> f64 {
        self.layout.rate(keys)
    }

    fn estimated_count(&self) -> f64 {
        self.layout.estimated_count(self.table())
    }

    fn estimated_rate(&self) -> f64 {
        self.layout.estimated_rate(self.table())
    }

    fn count_error(&self, keys: u64) -> f64 {
        self.layout.count_error(keys)
    }

    fn is_over_capacity(&self) -> bool {
        self.layout.is_over_capacity(self.table(), self.capacity())
    }

    fn positions(&self, key: RawKey<'_>) -> Option<Positions> {
        self.layout.positions(self.hasher.hash(key).get())
    }

    #[inline(always)]
    fn contains_raw(&self, key: RawKey<'_>) -> bool {
        match (self.hasher.hash_quickly(key), key) {
            (Some(hash), _) => self.layout.contains(self.table(), hash),
            (None, RawKey::Int(int)) => self.contains_slowly(int),
            (None, RawKey::Bytes(bytes)) => self.contains_slowly(bytes),
            (None, RawKey::Hash(hash)) => self.contains_slowly(hash),
        }
    }

    #[inline(always)]
    fn try_insert_raw(&mut self, key: RawKey<'_>) -> Result<bool, Error> {
        let hash = self.hasher.hash(key).get();
        match self.table.buffer() {
            Some(table) => self.layout.try_insert(table, hash),
            None => Err(Error::ReadOnly),
        }
    }

    fn try_clear(&mut self) -> Result<(), Error> {
        self.layout.try_clear(self.table.buffer().ok_or(Error::ReadOnly)?)
    }

    #[inline(always)]
    fn contains_raw_batch(&self, keys: Batch<'_>, found: &mut [bool]) {
        assert!(found.len() == keys.len(), "one answer per key");
        let table = self.table();
        if is_long::<L>(&keys, table) {
            return self.layout.contains_many(table, Hashes::of(&(keys, &self.hasher)), found);
        }
        for (index, found) in found.iter_mut().enumerate() {
            *found = self.layout.contains(table, keys.hash_one(&self.hasher, index));
        }
    }

    #[inline(always)]
    fn try_insert_raw_batch(&mut self, keys: Batch<'_>, new: &mut [bool]) -> Result<(), BatchError> {
        assert!(new.len() == keys.len(), "one answer per key");
        let Some(table) = self.table.buffer() else {
            return if keys.is_empty() { Ok(()) } else { Err(BatchError::new(0, Error::ReadOnly)) };
        };
        if is_long::<L>(&keys, table) {
            return self.layout.try_insert_many(table, Hashes::of(&(keys, &self.hasher)), new);
        }
        for (index, new) in new.iter_mut().enumerate() {
            let hash = keys.hash_one(&self.hasher, index);
            *new = self.layout.try_insert(table, hash).map_err(|cause| BatchError::new(index, cause))?;
        }
        Ok(())
    }
}

impl<L: Layout, S: Storage> Filter<L, S> {
    /// The whole query is here and not just its hash, so that the usual one has no call to come
    /// back from, and need not save registers.
    #[cold]
    #[inline(never)]
    fn contains_slowly(&self, key: impl Key) -> bool {
        self.layout.contains(self.table(), self.hasher.hash(key).get())
    }
}

/// Whether a batch is quicker through the engine than key by key in the caller's own code.
#[inline(always)]
fn is_long<L: Layout>(keys: &Batch<'_>, table: &[u8]) -> bool {
    keys.len() >= if table.len() <= CACHED { L::LONG_BATCH } else { WORTH_STARTING }
}

impl<L: Unbounded> Insert for Filter<L> {
    #[inline(always)]
    fn insert_raw(&mut self, key: RawKey<'_>) -> bool {
        let hash = self.hasher.hash(key).get();
        self.layout.insert(&mut self.table, hash)
    }
}

/// Inserts in batches. Every key that the iterator gave is inserted, even if it then panics.
impl<L: Unbounded, K: Key> Extend<K> for Filter<L> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        let (hasher, mut hashes) = (self.hasher, Scratch::new());
        let mut taken = Taken { filter: self, hashes: &mut hashes };
        for key in keys {
            taken.hashes.push(hasher.hash(&key));
            if taken.hashes.len() == CHUNK {
                taken.insert();
            }
        }
    }
}

/// Keys that have left an iterator and are not yet in the filter. Dropping them puts them there.
struct Taken<'a, L: Unbounded> {
    filter: &'a mut Filter<L>,
    hashes: &'a mut Scratch<KeyHash, CHUNK>,
}

impl<L: Unbounded> Taken<'_, L> {
    fn insert(&mut self) {
        self.filter.insert_batch(self.hashes.drain());
    }
}

impl<L: Unbounded> Drop for Taken<'_, L> {
    fn drop(&mut self) {
        self.insert();
    }
}

impl<L: Removable> Remove for Filter<L> {
    #[inline]
    fn remove_raw(&mut self, key: RawKey<'_>) -> bool {
        let hash = self.hasher.hash(key).get();
        self.layout.remove(&mut self.table, hash)
    }
}

impl<L: Mergeable> Filter<L> {
    fn merge(&mut self, other: &Self, combine: fn(&L, &mut [u8], &[u8])) -> Result<(), Error> {
        self.layout.ensure_same(&other.layout)?;
        self.ensure_same_keys(other)?;
        combine(&self.layout, &mut self.table, &other.table);
        Ok(())
    }
}

impl<L: Mergeable> Merge for Filter<L> {
    fn union_with(&mut self, other: &Self) -> Result<(), Error> {
        self.merge(other, L::union)
    }

    fn intersect_with(&mut self, other: &Self) -> Result<(), Error> {
        self.merge(other, L::intersect)
    }
}
