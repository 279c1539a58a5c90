//! The hash that says what a filter is, and who is creating or deleting it.
//!
//! It goes from `claimed` through `building` to `ready`, and through `deleting` to nothing. In
//! every state but `ready` one worker holds it on a lease, and another can take over once that
//! has run out. The lease only spares work: what keeps workers from harming each other is that a
//! step counts only while the header has the caller's id, and a shard only with the right stamp.

use std::sync::LazyLock;

use redis::{Cmd, Value};

use crate::net::{Lua, Needs, Request, Router, Transport, parse};
use crate::stamp::Stamp;
use crate::{Error, RedisUrl, Settings};

/// The version of the stored layout. `lua/header.lua` has it too.
const VERSION: &[u8] = b"1";

static SCRIPT: LazyLock<Lua> = LazyLock::new(|| Lua::new(include_str!("lua/header.lua")));

/// The state that a step found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    Absent,
    /// No shard has been written yet.
    Claimed,
    Building,
    Ready,
    Deleting,
    /// Another worker holds the header, so nothing was done.
    Taken,
    /// A push held it last, and this worker may not replace that, so nothing was done.
    Remains,
}

/// What a worker holds the header for. It tells the next one what it would be clearing away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Task {
    /// To make an empty filter.
    Create,
    /// To make one that has keys.
    Push,
    Delete,
}

/// What a step found.
pub(crate) struct Found {
    pub(crate) state: State,
    /// The number of shards that may exist.
    pub(crate) shards: u64,
    /// Whether a claim took over from a push.
    pub(crate) was_push: bool,
}

pub(crate) fn key(url: &RedisUrl) -> String {
    format!("maybeset:{}:header", url.name())
}

/// The stamp and settings of the filter, if it is ready.
pub(crate) async fn read<T: Transport>(router: &Router<T>) -> Result<(Stamp, Settings), Error> {
    let key = key(router.url());
    let command = redis::cmd("HMGET").arg(&key).arg(&["version", "state", "id", "shard_bytes", "record"]).take();
    let fields: Vec<Option<Vec<u8>>> = parse(send(router, command, Needs::default()).await?)?;
    match fields.iter().map(Option::as_deref).collect::<Vec<_>>()[..] {
        [None, None, None, None, None] => Err(Error::NotFound),
        [Some(VERSION), Some(b"ready"), Some(id), Some(shard_bytes), Some(record)] => {
            let number = |text, radix| u64::from_str_radix(str::from_utf8(text).ok()?, radix).ok();
            let (Some(id @ 1..), Some(shard_bytes)) = (number(id, 16), number(shard_bytes, 10)) else {
                return Err(Error::Foreign { key });
            };
            Ok((Stamp(id.to_be_bytes()), Settings::decode(record, shard_bytes)?))
        }
        [Some(VERSION), Some(b"claimed" | b"building" | b"deleting"), ..] => Err(Error::Incomplete),
        _ => Err(Error::Foreign { key }),
    }
}

async fn send<T: Transport>(router: &Router<T>, command: Cmd, needs: Needs) -> Result<Value, Error> {
    let key = key(router.url());
    match router.run_one(Request::new(&key, command), needs).await? {
        Value::ServerError(_wrong_type) => Err(Error::Foreign { key }),
        reply => Ok(reply),
    }
}

/// One worker's attempt to hold the header. Its id becomes the stamp of a filter that it creates.
pub(crate) struct Lease<'a, T> {
    pub(crate) router: &'a Router<T>,
    pub(crate) id: Stamp,
    task: Task,
}

impl<'a, T: Transport> Lease<'a, T> {
    pub(crate) fn new(router: &'a Router<T>, task: Task) -> Result<Self, Error> {
        Ok(Self { router, id: Stamp::random()?, task })
    }

    /// Takes the header, unless it is ready or held. Only a push takes over from a push.
    pub(crate) async fn claim(&self) -> Result<Found, Error> {
        self.run(self.step("claim"), false).await
    }

    /// Takes the header whatever its state, to delete the filter.
    pub(crate) async fn seize(&self) -> Result<Found, Error> {
        self.run(self.step("seize"), false).await
    }

    /// Renews the lease, and says whether it was still held.
    pub(crate) async fn holds(&self) -> Result<bool, Error> {
        self.renew(self.step("renew")).await
    }

    /// Renews the lease to write up to `shards` shards, and says whether it was still held.
    pub(crate) async fn building(&self, shards: u64) -> Result<bool, Error> {
        self.renew(self.step("renew").arg(("state", "building", "shards", shards)).take()).await
    }

    /// Renews the lease to delete up to `shards` shards, and says whether it was still held.
    pub(crate) async fn deleting(&self, shards: u64) -> Result<bool, Error> {
        self.renew(self.step("renew").arg(("state", "deleting", "shards", shards)).take()).await
    }

    /// Makes the filter ready, and says whether the lease was still held.
    pub(crate) async fn publish(&self, settings: &Settings) -> Result<bool, Error> {
        let mut command = self.step("publish");
        command.arg("shard_bytes").arg(settings.shard_bytes).arg("record").arg(settings.encode());
        Ok(self.run(command, true).await?.state != State::Taken)
    }

    /// Deletes the header, if the lease is still held.
    pub(crate) async fn release(&self) -> Result<(), Error> {
        self.run(self.step("release"), false).await.map(drop)
    }

    async fn renew(&self, command: Cmd) -> Result<bool, Error> {
        Ok(!matches!(self.run(command, false).await?.state, State::Taken | State::Ready))
    }

    fn step(&self, name: &str) -> Cmd {
        let (url, id) = (self.router.url(), format!("{:016x}", u64::from_be_bytes(self.id.0)));
        // Time for a renewal and the round trip of work that follows it.
        let lease = url.timeout * 2;
        let task = match self.task {
            Task::Create => "create",
            Task::Push => "push",
            Task::Delete => "delete",
        };
        SCRIPT.call(&[&key(url)]).arg(name).arg(id).arg(lease.as_millis()).arg(task).take()
    }

    async fn run(&self, command: Cmd, replication: bool) -> Result<Found, Error> {
        let needs = Needs { script: Some(&SCRIPT), replication, ..Needs::default() };
        let (outcome, shards, was_push): (String, u64, bool) = parse(send(self.router, command, needs).await?)?;
        let state = match &*outcome {
            "absent" => State::Absent,
            "claimed" => State::Claimed,
            "building" => State::Building,
            "ready" => State::Ready,
            "deleting" => State::Deleting,
            "busy" | "lost" => State::Taken,
            "remains" => State::Remains,
            _ => return Err(Error::Foreign { key: key(self.router.url()) }),
        };
        Ok(Found { state, shards, was_push })
    }
}
