//! An open filter's shards, whose answers count only if they are its own and no older than they were.

use std::collections::HashMap;
use std::sync::{Mutex, OnceLock};

use redis::Value;

use crate::net::{Request, Router, Transport};
use crate::shard::{Operation, Reading, Shards};
use crate::stamp::Stamp;
use crate::sync::lock;
use crate::{Error, Settings, header};

pub(crate) struct Table<T> {
    pub(crate) router: Router<T>,
    pub(crate) shards: Shards,
    pub(crate) settings: Settings,
    /// The highest write count seen in each shard. A lower one later means that writes were lost.
    writes_seen: Mutex<HashMap<u64, i64>>,
    /// The shard in which that happened. It is remembered because the count will catch up.
    rolled_back: OnceLock<u64>,
}

impl<T: Transport> Table<T> {
    pub(crate) fn new(router: Router<T>, stamp: Stamp, settings: Settings) -> Self {
        let shards = Shards::new(router.url(), stamp);
        Self { router, shards, settings, writes_seen: Mutex::default(), rolled_back: OnceLock::new() }
    }

    /// Sends each request to its shard, and gives the answers if they all count.
    pub(crate) async fn run<V>(&self, requests: Vec<(u64, Request)>, operation: Operation<V>) -> Result<Vec<V>, Error> {
        self.ensure_not_rolled_back()?;
        let (shards, requests): (Vec<_>, Vec<_>) = requests.into_iter().unzip();
        let floors: Vec<_> = shards.iter().map(|&shard| self.floor(shard)).collect();
        let replies = self.router.run(&requests, operation.needs).await?;
        let mut values = Vec::with_capacity(replies.len());
        for ((shard, floor), reply) in shards.into_iter().zip(floors).zip(replies) {
            values.push(self.accept(shard, floor, reply, &operation).await?.value);
        }
        // Another thread may have found that.
        self.ensure_not_rolled_back().map(|()| values)
    }

    /// The lowest write count that the shard can have. It is to be taken before a request is sent: a
    /// count that another thread sees meanwhile may be later than the request's.
    pub(crate) fn floor(&self, shard: u64) -> i64 {
        lock(&self.writes_seen).get(&shard).copied().unwrap_or_default()
    }

    /// Reads a shard's reply, if it counts.
    pub(crate) async fn accept<V>(
        &self,
        shard: u64,
        floor: i64,
        reply: Value,
        operation: &Operation<V>,
    ) -> Result<Reading<V>, Error> {
        let reading = match reply {
            Value::ServerError(_wrong_type) => None,
            reply => (operation.read)(reply, self.shards.stamp)?,
        };
        let Some(reading @ Reading { writes: (before, after), .. }) = reading else {
            return Err(self.explain_loss(shard).await);
        };
        if before < floor {
            return Err(self.rollback(*self.rolled_back.get_or_init(|| shard)));
        }
        if after > floor {
            lock(&self.writes_seen).entry(shard).and_modify(|highest| *highest = after.max(*highest)).or_insert(after);
        }
        Ok(reading)
    }

    pub(crate) fn ensure_not_rolled_back(&self) -> Result<(), Error> {
        self.rolled_back.get().map_or(Ok(()), |&shard| Err(self.rollback(shard)))
    }

    fn rollback(&self, shard: u64) -> Error {
        Error::RolledBack { key: self.shards.key(shard) }
    }

    /// Why a shard does not have the stamp. With no header left, a flush looks like a deletion.
    async fn explain_loss(&self, shard: u64) -> Error {
        match header::read(&self.router).await {
            Ok((stamp, _)) if stamp != self.shards.stamp => Error::Deleted,
            Err(Error::NotFound | Error::Incomplete) => Error::Deleted,
            _ => Error::Lost { key: self.shards.key(shard) },
        }
    }
}
