//! The filter whose methods block.

use std::sync::Arc;

use maybeset_core::{Key, Persist, Storage};

use crate::net::blocking::{Blocking, wait};
use crate::shared::Shared;
use crate::{BlockedFilter, Config, Error, Metadata, RedisUrl, Settings, Statistics};

/// A blocked Bloom filter in Redis.
///
/// Threads can share it or a clone, and each gets connections of its own. It has the methods of a
/// local filter with a `Result` around each answer. For that reason it is no `Membership`, whose
/// queries cannot fail.
///
/// ```no_run
/// use maybeset_core::prelude::*;
/// use maybeset_redis::{BlockedFilter, RedisFilter};
///
/// let local = BlockedFilter::from_keys(["ant", "bee"], 0.001)?;
/// let shared = RedisFilter::push(&"redis://cache.example#insects".parse()?, &local)?;
/// assert_eq!(shared.contains_batch(&["ant", "bee"])?, [true, true]);
///
/// shared.insert("wasp")?;
/// assert!(shared.pull()?.contains("wasp"));
/// # Ok::<(), maybeset_redis::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RedisFilter(Arc<Shared<Blocking>>);

impl RedisFilter {
    /// Opens a filter that exists, whatever its settings.
    ///
    /// # Errors
    /// - [`Error::NotFound`], or [`Error::Incomplete`] until its creation has finished.
    /// - [`Error::Foreign`] or [`Error::Filter`] if what has the name is no filter, or is damaged.
    /// - [`Error::Connection`], [`Error::Timeout`], [`Error::Server`] or [`Error::InvalidUrl`] if
    ///   Redis cannot be used. The first connection is not retried.
    pub fn open(url: &RedisUrl) -> Result<Self, Error> {
        wait(Shared::open(url)).map(Arc::new).map(Self)
    }

    /// Creates an empty filter. Its whole table is allocated in Redis, and none of it here.
    ///
    /// # Errors
    /// [`Error::AlreadyExists`], and those of [`open_or_create`](Self::open_or_create).
    pub fn create(url: &RedisUrl, config: Config, metadata: &Metadata) -> Result<Self, Error> {
        wait(Shared::create(url, config, metadata)).map(Arc::new).map(Self)
    }

    /// Opens the filter, creating it if need be. Of workers that race, one creates it while the
    /// others wait. If that one dies, another takes over after twice the timeout.
    ///
    /// # Errors
    /// - [`Error::Filter`] if `config` is invalid, or if the filter exists with another capacity,
    ///   rate, geometry, hasher or `key.` metadata. "Ours" is then the filter in Redis.
    /// - [`Error::NoRoom`] or [`Error::Server`] if it does not fit.
    /// - [`Error::Lost`] if only its shards are left: it is not replaced by an empty one.
    /// - [`Error::UnfinishedPush`] if the remains of a push have the name, for the same reason.
    /// - [`Error::NotReplicated`], and those of [`open`](Self::open).
    pub fn open_or_create(url: &RedisUrl, config: Config, metadata: &Metadata) -> Result<Self, Error> {
        wait(Shared::open_or_create(url, config, metadata)).map(Arc::new).map(Self)
    }

    /// Adds the keys of `local` to the filter as [`union_with`](Self::union_with) does, or creates
    /// it as a copy of `local`. A new filter cannot be opened until all of it has arrived. It
    /// replaces the remains of an earlier push.
    ///
    /// # Errors
    /// Those of [`open_or_create`](Self::open_or_create) and [`union_with`](Self::union_with).
    pub fn push<S: Storage>(url: &RedisUrl, local: &BlockedFilter<S>) -> Result<Self, Error> {
        wait(Shared::push(url, local.to_record())).map(Arc::new).map(Self)
    }

    /// Deletes the filter, or what is left of a damaged or incomplete one, and says whether there
    /// was anything. Handles that are still open get [`Error::Deleted`].
    ///
    /// # Errors
    /// [`Error::Foreign`], and those of [`open`](Self::open) for a Redis that cannot be used.
    pub fn delete(url: &RedisUrl) -> Result<bool, Error> {
        wait(Shared::<Blocking>::delete(url))
    }

    /// Where the filter is.
    pub fn url(&self) -> &RedisUrl {
        self.0.url()
    }

    /// Its size, capacity, hasher and metadata.
    pub fn settings(&self) -> &Settings {
        self.0.settings()
    }

    /// Whether the key may be present.
    ///
    /// # Errors
    /// - [`Error::Lost`], [`Error::RolledBack`] or [`Error::Deleted`] if the key's shard cannot be
    ///   trusted.
    /// - [`Error::Connection`], [`Error::Timeout`] or [`Error::Server`], once retries have run out.
    pub fn contains(&self, key: impl Key) -> Result<bool, Error> {
        wait(self.0.contains(key))
    }

    /// Adds the key, and says whether it is new. At most one of all workers is told so, and none
    /// only if it is a false positive or a call fails. A retry gives the answer of the first try.
    ///
    /// # Errors
    /// Those of [`contains`](Self::contains), [`Error::NotReplicated`] and [`Error::AnswerLost`].
    /// The key may have gone in all the same, and would then not be new a second time.
    pub fn insert(&self, key: impl Key) -> Result<bool, Error> {
        wait(self.0.insert(key))
    }

    /// Whether each key may be present. The queries are pipelined.
    ///
    /// # Errors
    /// Those of [`contains`](Self::contains).
    pub fn contains_batch<K: Key>(&self, keys: &[K]) -> Result<Vec<bool>, Error> {
        wait(self.0.contains_batch(keys))
    }

    /// [`contains_batch`](Self::contains_batch), replacing the contents of `found`.
    ///
    /// # Errors
    /// Those of [`contains`](Self::contains). `found` then has answers for the first keys only.
    pub fn contains_batch_into<K: Key>(&self, keys: &[K], found: &mut Vec<bool>) -> Result<(), Error> {
        wait(self.0.contains_batch_into(keys, found))
    }

    /// Adds the keys, and says how many were new. Each key is atomic; the batch is not.
    ///
    /// # Errors
    /// Those of [`insert_batch_into`](Self::insert_batch_into), which also tells which keys were new
    /// before the failure.
    pub fn insert_batch<K: Key>(&self, keys: &[K]) -> Result<usize, Error> {
        wait(self.0.insert_batch(keys))
    }

    /// Adds the keys, replacing the contents of `new` with whether each was new.
    ///
    /// # Errors
    /// Those of [`insert`](Self::insert). `new` then has answers for the first keys only. If any later
    /// key went in as new, or may have, the error comes inside [`Error::InDoubt`], which names them.
    /// [`Error::Lost`] and [`Error::Deleted`] never do, as the filter has to be built again.
    pub fn insert_batch_into<K: Key>(&self, keys: &[K], new: &mut Vec<bool>) -> Result<(), Error> {
        wait(self.0.insert_batch_into(keys, new))
    }

    /// Adds the keys without asking which are new. That is less work for the servers, by far with
    /// hundreds of keys for each [shard](Settings::shards), and leaves nothing in doubt.
    ///
    /// # Errors
    /// Those of [`contains`](Self::contains), and [`Error::NotReplicated`]. Any of the keys may have
    /// gone in: try again.
    pub fn add_batch<K: Key>(&self, keys: &[K]) -> Result<(), Error> {
        wait(self.0.add_batch(keys))
    }

    /// Adds the keys of `local`. What others insert meanwhile is kept.
    ///
    /// # Errors
    /// [`Error::Filter`] if the two differ in geometry, hasher or `key.` metadata, with nothing
    /// changed. After one of [`insert`](Self::insert), some shards may have the keys: try again.
    pub fn union_with<S: Storage>(&self, local: &BlockedFilter<S>) -> Result<(), Error> {
        wait(self.0.union_with(local.to_record()))
    }

    /// A local copy. It has every key that was in the filter when the call began, and may have
    /// later ones.
    ///
    /// # Errors
    /// Those of [`contains`](Self::contains) for any shard, or [`Error::Filter`] if the table
    /// does not fit in memory.
    pub fn pull(&self) -> Result<BlockedFilter, Error> {
        wait(self.0.pull())
    }

    /// How full the filter is. The servers count the bits of every shard, which also checks them all.
    ///
    /// # Errors
    /// Those of [`contains`](Self::contains) for any shard.
    pub fn statistics(&self) -> Result<Statistics, Error> {
        wait(self.0.statistics())
    }

    /// [`statistics`](Self::statistics) as estimated from four shards, at the same small cost for a
    /// filter of any size. Near capacity the count's standard error is about 0.2%, and
    /// [`is_over_capacity`](Statistics::is_over_capacity) allows for it.
    ///
    /// # Errors
    /// Those of [`contains`](Self::contains) for any of those shards.
    pub fn sampled_statistics(&self) -> Result<Statistics, Error> {
        wait(self.0.sampled_statistics())
    }
}
