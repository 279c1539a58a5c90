//! Creating and deleting a filter, when others may be doing the same and anyone may die halfway.

use std::ops::Range;
use std::time::Duration;

use redis::Value;

use crate::header::{self, Found, Lease, State, Task};
use crate::net::{Needs, Router, Transport};
use crate::shard::{self, BULK_WINDOW, Probe, Shards, windows};
use crate::stamp::Stamp;
use crate::{Error, Settings, room};

/// Shard names that are looked at in one round trip.
const PROBE_WINDOW: usize = 1024;
/// How often to look whether another worker has finished creating the filter.
const POLL: Duration = Duration::from_millis(25);
/// Leases that a creator may lose before it gives up.
const ATTEMPTS: u32 = 3;

/// The filter that has the name now.
pub(crate) struct Named {
    pub(crate) stamp: Stamp,
    pub(crate) settings: Settings,
    /// Whether this call made it.
    pub(crate) created: bool,
}

/// Creates the filter, from `table` if there is one, unless a filter has the name or gets it first.
pub(crate) async fn find_or_create<T: Transport>(
    router: &Router<T>,
    settings: &Settings,
    table: Option<&[u8]>,
) -> Result<Named, Error> {
    let mut attempts = 0;
    while attempts < ATTEMPTS {
        match header::read(router).await {
            Ok((stamp, settings)) => return Ok(Named { stamp, settings, created: false }),
            Err(Error::NotFound | Error::Incomplete) => {}
            Err(error) => return Err(error),
        }
        let worker = Worker::new(router, if table.is_some() { Task::Push } else { Task::Create })?;
        let found = worker.lease.claim().await?;
        match found.state {
            State::Ready | State::Taken => T::sleep(POLL).await,
            State::Remains => return Err(worker.explain_remains().await?),
            _ if worker.clear_the_way(&found).await? && worker.create(settings, table, &found).await? => {
                return Ok(Named { stamp: worker.lease.id, settings: settings.clone(), created: true });
            }
            _ => attempts += 1,
        }
    }
    Err(Error::Incomplete)
}

/// Deletes whatever there is of the filter, and says whether there was anything.
pub(crate) async fn delete<T: Transport>(router: &Router<T>) -> Result<bool, Error> {
    let worker = Worker::new(router, Task::Delete)?;
    let Found { state, shards, .. } = worker.lease.seize().await?;
    // Whoever takes the lease from a deleter finishes the job.
    let found_shards = worker.sweep(shards).await?.unwrap_or(true);
    worker.lease.release().await?;
    Ok(found_shards || state != State::Absent)
}

struct Worker<'a, T> {
    router: &'a Router<T>,
    lease: Lease<'a, T>,
    shards: Shards,
}

impl<'a, T: Transport> Worker<'a, T> {
    fn new(router: &'a Router<T>, task: Task) -> Result<Self, Error> {
        let lease = Lease::new(router, task)?;
        Ok(Self { router, shards: Shards::new(router.url(), lease.id), lease })
    }

    /// Removes what an interrupted worker left, and says whether the lease is still held.
    ///
    /// Shards that the header does not account for are a filter whose header was lost, or went back
    /// to before it was ready. To start afresh would make every key in it absent.
    async fn clear_the_way(&self, &Found { state, shards, .. }: &Found) -> Result<bool, Error> {
        if state != State::Deleting {
            let probes = self.probe_first().await?;
            if probes.iter().any(|probe| if state == State::Building { probe.is_written() } else { probe.exists }) {
                // Only while the lease has been held all along can they not be a rival's.
                if !self.lease.holds().await? {
                    return Ok(false);
                }
                self.lease.release().await?;
                return Err(self.lost_header());
            }
        }
        Ok(matches!(state, State::Absent | State::Claimed) || self.sweep(shards).await?.is_some())
    }

    /// Deletes the first `shards` shards, and any more that follow. Says whether there were any,
    /// or `None` if the lease was lost.
    async fn sweep(&self, shards: u64) -> Result<Option<bool>, Error> {
        let mut found_any = false;
        for window in windows(u64::MAX, PROBE_WINDOW) {
            let probes = self.probe(window.clone()).await?;
            // With the lease still held after the probe, no stamp seen can be a later filter's.
            if !self.lease.deleting(shards.max(window.end)).await? {
                return Ok(None);
            }
            // A shard that is gone can have left receipts, and one that was emptied looks gone.
            let doomed = window.clone().zip(&probes).filter(|&(shard, probe)| probe.exists || shard < shards);
            let remove = |(shard, probe): (_, &Probe)| {
                [self.shards.remove(shard, &probe.stamp), self.shards.remove_receipts(shard)]
            };
            self.router.run(&doomed.flat_map(remove).collect::<Vec<_>>(), shard::removing()).await?;
            if probes.iter().any(|probe| probe.exists) {
                found_any = true;
            } else if window.end >= shards {
                break;
            }
        }
        Ok(Some(found_any))
    }

    /// Builds and publishes the filter, or takes back what it wrote. `false` if the lease was lost.
    async fn create(&self, settings: &Settings, table: Option<&[u8]>, found: &Found) -> Result<bool, Error> {
        let mut written = 0;
        let outcome = self.build(settings, table, &mut written).await;
        match outcome {
            // The next creator clears up after a server that is out of reach.
            Ok(true) | Err(Error::Connection { .. } | Error::Timeout { .. }) => {}
            Ok(false) => self.remove_own(written).await?,
            // If this fails too, the header still says what is left.
            Err(_) => drop(self.abandon(written, found.was_push).await),
        }
        outcome
    }

    async fn build(&self, settings: &Settings, table: Option<&[u8]>, written: &mut u64) -> Result<bool, Error> {
        room::ensure(self.router, &self.shards, settings).await?;
        let count = settings.shards();
        for window in windows(count, if table.is_some() { BULK_WINDOW } else { 8 * BULK_WINDOW }) {
            if !self.lease.building(window.end).await? {
                return Ok(false);
            }
            *written = window.end;
            let piece = |shard| table.map_or(&[][..], |table| &table[settings.shard_range(shard)]);
            let create = |shard| self.shards.create(shard, settings.shard_len(shard), piece(shard));
            let requests: Vec<_> = window.clone().map(create).collect();
            let replies = self.router.run(&requests, shard::creating()).await?;
            if let Some((shard, _)) = window.zip(replies).find(|(_, reply)| *reply != Value::Int(1)) {
                return self.fail_if_held(Error::Foreign { key: self.shards.key(shard) }).await;
            }
        }
        // A server that is short of memory may have evicted early shards to make room for late ones.
        for window in windows(count, PROBE_WINDOW) {
            let probes = self.probe(window.clone()).await?;
            if let Some((shard, _)) = window.zip(probes).find(|(_, probe)| !probe.has(self.lease.id)) {
                return self.fail_if_held(Error::Lost { key: self.shards.key(shard) }).await;
            }
            if !self.lease.holds().await? {
                return Ok(false);
            }
        }
        self.lease.publish(settings).await
    }

    /// Gives `error`, unless the cause is that another worker has taken over.
    async fn fail_if_held(&self, error: Error) -> Result<bool, Error> {
        if self.lease.holds().await? { Err(error) } else { Ok(false) }
    }

    /// Takes back a failed build, unless it failed only after the filter became ready. If it
    /// replaced the remains of a push, the header stays, to keep an empty filter from the name.
    async fn abandon(&self, written: u64, keep_header: bool) -> Result<(), Error> {
        if self.lease.deleting(written).await? {
            self.remove_own(written).await?;
            if !keep_header {
                self.lease.release().await?;
            }
        }
        Ok(())
    }

    async fn remove_own(&self, written: u64) -> Result<(), Error> {
        for window in windows(written, PROBE_WINDOW) {
            let removals: Vec<_> = window.map(|shard| self.shards.remove(shard, &self.lease.id.0)).collect();
            self.router.run(&removals, shard::removing()).await?;
        }
        Ok(())
    }

    /// Another push does not replace remains that have been written to, so their error is another.
    async fn explain_remains(&self) -> Result<Error, Error> {
        let is_written = self.probe_first().await?.iter().any(Probe::is_written);
        // A push that was only slow may have finished by now, and its filter be in use.
        let is_lost = is_written && matches!(header::read(self.router).await, Err(Error::Incomplete));
        Ok(if is_lost { self.lost_header() } else { Error::UnfinishedPush })
    }

    fn lost_header(&self) -> Error {
        Error::Lost { key: header::key(self.router.url()) }
    }

    async fn probe_first(&self) -> Result<Vec<Probe>, Error> {
        self.probe(0..PROBE_WINDOW as u64).await
    }

    async fn probe(&self, window: Range<u64>) -> Result<Vec<Probe>, Error> {
        let requests: Vec<_> = window.map(|shard| self.shards.probe(shard)).collect();
        self.router.run(&requests, Needs::default()).await?.into_iter().map(Probe::parse).collect()
    }
}
