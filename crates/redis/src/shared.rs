//! The operations on a shared filter, for any transport.

use std::{fmt, slice};

use maybeset_blocked::BlockedFilter;
use maybeset_core::layout::Layout;
use maybeset_core::wire::Record;
use maybeset_core::{Buffer, Config, Key, Metadata, Persist};

use crate::insert::{self, Outcome};
use crate::lifecycle::{self, Named};
use crate::net::{Router, Transport};
use crate::receipt::Ledgers;
use crate::shard::{self, BULK_WINDOW, windows};
use crate::stamp::Stamp;
use crate::table::Table;
use crate::{Error, RedisUrl, Settings, Statistics, header, place, query, room, union};

/// Keys in flight for each primary. The more of them share a shard, the less each costs the server.
const KEY_WINDOW: usize = 4096;
/// Keys that are sorted by shard at a time when no answers are wanted: 24 MiB of places.
const ADD_WINDOW: usize = 1 << 20;
/// The shards from which the fill is judged.
const SAMPLE: u64 = 4;

pub(crate) struct Shared<T> {
    table: Table<T>,
    ledgers: Ledgers,
}

impl<T: Transport> Shared<T> {
    fn new(router: Router<T>, stamp: Stamp, settings: Settings) -> Self {
        Self { table: Table::new(router, stamp, settings), ledgers: Ledgers::default() }
    }

    pub(crate) async fn open(url: &RedisUrl) -> Result<Self, Error> {
        let router = Router::connect(url).await?;
        let (stamp, settings) = header::read(&router).await?;
        Ok(Self::new(router, stamp, settings))
    }

    pub(crate) async fn create(url: &RedisUrl, config: Config, metadata: &Metadata) -> Result<Self, Error> {
        let (filter, created) = Self::find_or_create(url, &Settings::plan(config, metadata)?, None).await?;
        if created { Ok(filter) } else { Err(Error::AlreadyExists) }
    }

    pub(crate) async fn open_or_create(url: &RedisUrl, config: Config, metadata: &Metadata) -> Result<Self, Error> {
        let wanted = Settings::plan(config, metadata)?;
        let (filter, _) = Self::find_or_create(url, &wanted, None).await?;
        filter.settings().ensure_same(&wanted)?;
        Ok(filter)
    }

    pub(crate) async fn push(url: &RedisUrl, local: Record<&[u8]>) -> Result<Self, Error> {
        let settings = Settings::of(&local)?;
        let (filter, created) = Self::find_or_create(url, &settings, Some(local.table)).await?;
        if !created {
            filter.union_with(local).await?;
        }
        Ok(filter)
    }

    pub(crate) async fn delete(url: &RedisUrl) -> Result<bool, Error> {
        lifecycle::delete(&Router::<T>::connect(url).await?).await
    }

    async fn find_or_create(url: &RedisUrl, settings: &Settings, table: Option<&[u8]>) -> Result<(Self, bool), Error> {
        let router = Router::connect(url).await?;
        let Named { stamp, settings, created } = lifecycle::find_or_create(&router, settings, table).await?;
        Ok((Self::new(router, stamp, settings), created))
    }

    pub(crate) fn url(&self) -> &RedisUrl {
        self.table.router.url()
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.table.settings
    }

    pub(crate) async fn contains(&self, key: impl Key) -> Result<bool, Error> {
        Ok(self.contains_batch(slice::from_ref(&key)).await? == [true])
    }

    pub(crate) async fn insert(&self, key: impl Key) -> Result<bool, Error> {
        match self.insert_batch(slice::from_ref(&key)).await {
            // There is no question which key that is.
            Err(Error::InDoubt { cause, .. }) => Err(*cause),
            outcome => outcome.map(|new| new == 1),
        }
    }

    pub(crate) async fn contains_batch<K: Key>(&self, keys: &[K]) -> Result<Vec<bool>, Error> {
        let mut found = Vec::with_capacity(keys.len());
        self.contains_batch_into(keys, &mut found).await.map(|()| found)
    }

    pub(crate) async fn insert_batch<K: Key>(&self, keys: &[K]) -> Result<usize, Error> {
        let mut new = Vec::with_capacity(keys.len());
        self.insert_batch_into(keys, &mut new).await?;
        Ok(new.iter().filter(|&&new| new).count())
    }

    pub(crate) async fn contains_batch_into<K: Key>(&self, keys: &[K], found: &mut Vec<bool>) -> Result<(), Error> {
        found.clear();
        for keys in keys.chunks(self.key_window()) {
            found.extend(query::contains(&self.table, &place::locate(self.settings(), keys)).await?);
        }
        Ok(())
    }

    pub(crate) async fn insert_batch_into<K: Key>(&self, keys: &[K], new: &mut Vec<bool>) -> Result<(), Error> {
        new.clear();
        for keys in keys.chunks(self.key_window()) {
            let (places, mut outcomes) = (place::locate(self.settings(), keys), vec![Outcome::Untouched; keys.len()]);
            let result = insert::insert(&self.table, &self.ledgers, places, &mut outcomes).await;
            insert::report(&outcomes, result, new)?;
        }
        Ok(())
    }

    pub(crate) async fn add_batch<K: Key>(&self, keys: &[K]) -> Result<(), Error> {
        for keys in keys.chunks(ADD_WINDOW) {
            let rest = union::add_where_dense(&self.table, &place::locate(self.settings(), keys)).await?;
            for places in rest.chunks(self.key_window()) {
                insert::add(&self.table, places).await?;
            }
        }
        Ok(())
    }

    pub(crate) async fn union_with(&self, local: Record<&[u8]>) -> Result<(), Error> {
        self.settings().ensure_mergeable(&Settings::of(&local)?)?;
        room::ensure_for_union(&self.table.router, self.settings()).await?;
        union::unite(&self.table, local.table).await
    }

    pub(crate) async fn pull(&self) -> Result<BlockedFilter, Error> {
        let Table { router, settings, shards, .. } = &self.table;
        let mut table = Buffer::zeroed(settings.layout.table_bytes())?;
        for window in windows(settings.shards(), room::pull_window(router, settings).await?) {
            let requests = window.clone().map(|shard| (shard, shards.get(shard))).collect();
            for (shard, piece) in window.zip(self.table.run(requests, shard::getting()).await?) {
                let place = &mut table[settings.shard_range(shard)];
                if piece.len() != place.len() {
                    return Err(Error::Lost { key: shards.key(shard) });
                }
                place.copy_from_slice(&piece);
            }
        }
        Ok(BlockedFilter::from_record(Record::new(settings.header.clone(), table))?)
    }

    pub(crate) async fn statistics(&self) -> Result<Statistics, Error> {
        self.statistics_of_first(self.settings().shards()).await
    }

    /// Keys fall on all lines alike, so the first shards are as good a sample as any.
    pub(crate) async fn sampled_statistics(&self) -> Result<Statistics, Error> {
        self.statistics_of_first(self.settings().shards().min(SAMPLE)).await
    }

    async fn statistics_of_first(&self, count: u64) -> Result<Statistics, Error> {
        let Table { router, settings, shards, .. } = &self.table;
        let mut ones = 0;
        for window in windows(count, 4 * BULK_WINDOW * router.primaries()) {
            let requests = window.map(|shard| (shard, shards.count(shard, settings.shard_len(shard)))).collect();
            ones = self.table.run(requests, shard::counting()).await?.into_iter().fold(ones, u64::saturating_add);
        }
        Ok(settings.statistics(ones, settings.layout.table_bytes().min(count * settings.shard_bytes)))
    }

    fn key_window(&self) -> usize {
        KEY_WINDOW * self.table.router.primaries()
    }
}

impl<T: Transport> fmt::Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shared").field("url", self.url()).field("settings", self.settings()).finish_non_exhaustive()
    }
}
