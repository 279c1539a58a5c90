//! The filter whose methods are `async`.

use std::sync::Arc;

use maybeset_core::{Key, Persist, Storage};

#[cfg(doc)]
use crate::RedisFilter;
use crate::net::tokio::Tokio;
use crate::shared::Shared;
use crate::{BlockedFilter, Config, Error, Metadata, RedisUrl, Settings, Statistics};

/// [`RedisFilter`] for tokio. The runtime needs its I/O and time drivers.
///
/// Tasks can share it or a clone, over one connection to each server. Dropping a future leaves
/// the filter sound, but its keys may have gone in with nobody told that they are new. To bound an
/// insert's time, use the URL's `timeout` and `retry`.
///
/// ```no_run
/// # async fn crawl() -> Result<(), maybeset_redis::Error> {
/// use maybeset_redis::AsyncRedisFilter;
///
/// let seen = AsyncRedisFilter::open(&"redis+cluster://a.example:7000#seen".parse()?).await?;
/// let mut new = Vec::new();
/// seen.insert_batch_into(&["https://example.com/a", "https://example.com/b"], &mut new).await?;
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct AsyncRedisFilter(Arc<Shared<Tokio>>);

impl AsyncRedisFilter {
    /// See [`RedisFilter::open`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn open(url: &RedisUrl) -> Result<Self, Error> {
        Shared::open(url).await.map(Arc::new).map(Self)
    }

    /// See [`RedisFilter::create`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn create(url: &RedisUrl, config: Config, metadata: &Metadata) -> Result<Self, Error> {
        Shared::create(url, config, metadata).await.map(Arc::new).map(Self)
    }

    /// See [`RedisFilter::open_or_create`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn open_or_create(url: &RedisUrl, config: Config, metadata: &Metadata) -> Result<Self, Error> {
        Shared::open_or_create(url, config, metadata).await.map(Arc::new).map(Self)
    }

    /// See [`RedisFilter::push`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn push<S: Storage>(url: &RedisUrl, local: &BlockedFilter<S>) -> Result<Self, Error> {
        Shared::push(url, local.to_record()).await.map(Arc::new).map(Self)
    }

    /// See [`RedisFilter::delete`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn delete(url: &RedisUrl) -> Result<bool, Error> {
        Shared::<Tokio>::delete(url).await
    }

    /// Where the filter is.
    pub fn url(&self) -> &RedisUrl {
        self.0.url()
    }

    /// Its size, capacity, hasher and metadata.
    pub fn settings(&self) -> &Settings {
        self.0.settings()
    }

    /// See [`RedisFilter::contains`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn contains(&self, key: impl Key) -> Result<bool, Error> {
        self.0.contains(key).await
    }

    /// See [`RedisFilter::insert`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn insert(&self, key: impl Key) -> Result<bool, Error> {
        self.0.insert(key).await
    }

    /// See [`RedisFilter::contains_batch`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn contains_batch<K: Key>(&self, keys: &[K]) -> Result<Vec<bool>, Error> {
        self.0.contains_batch(keys).await
    }

    /// See [`RedisFilter::contains_batch_into`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn contains_batch_into<K: Key>(&self, keys: &[K], found: &mut Vec<bool>) -> Result<(), Error> {
        self.0.contains_batch_into(keys, found).await
    }

    /// See [`RedisFilter::insert_batch`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn insert_batch<K: Key>(&self, keys: &[K]) -> Result<usize, Error> {
        self.0.insert_batch(keys).await
    }

    /// See [`RedisFilter::insert_batch_into`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn insert_batch_into<K: Key>(&self, keys: &[K], new: &mut Vec<bool>) -> Result<(), Error> {
        self.0.insert_batch_into(keys, new).await
    }

    /// See [`RedisFilter::add_batch`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn add_batch<K: Key>(&self, keys: &[K]) -> Result<(), Error> {
        self.0.add_batch(keys).await
    }

    /// See [`RedisFilter::union_with`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn union_with<S: Storage>(&self, local: &BlockedFilter<S>) -> Result<(), Error> {
        self.0.union_with(local.to_record()).await
    }

    /// See [`RedisFilter::pull`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn pull(&self) -> Result<BlockedFilter, Error> {
        self.0.pull().await
    }

    /// See [`RedisFilter::statistics`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn statistics(&self) -> Result<Statistics, Error> {
        self.0.statistics().await
    }

    /// See [`RedisFilter::sampled_statistics`].
    ///
    /// # Errors
    /// The same as there.
    pub async fn sampled_statistics(&self) -> Result<Statistics, Error> {
        self.0.sampled_statistics().await
    }
}
