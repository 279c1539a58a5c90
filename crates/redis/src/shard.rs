//! The strings that hold the table, and the commands on them.
//!
//! A shard is a stamp, a write count and a piece of the table. Every request that reads or writes
//! the bits checks the stamp, and only the filter's creator writes one. So a shard that was lost
//! stays lost, and never passes for an empty one. Scripts check it in the same atomic step. Plain
//! reads fetch it last, over the same connection: a shard that has the stamp then has had it
//! ever since the filter was made.

use std::iter::once;
use std::ops::Range;
use std::sync::LazyLock;

use redis::{Cmd, Value};

use crate::net::{Lua, Needs, Request, parse};
use crate::place::{LINE, Line};
use crate::receipt::Receipt;
use crate::stamp::Stamp;
use crate::{Error, RedisUrl};

/// The length of the stamp and the write count.
pub(crate) const PREFIX: usize = 16;
/// Whole shards in flight.
pub(crate) const BULK_WINDOW: usize = 16;

static CREATE: LazyLock<Lua> = LazyLock::new(|| Lua::new(include_str!("lua/create.lua")));
static INSERT: LazyLock<Lua> = LazyLock::new(|| Lua::new(include_str!("lua/insert.lua")));
static UNION: LazyLock<Lua> = LazyLock::new(|| Lua::new(include_str!("lua/union.lua")));
static COUNT: LazyLock<Lua> = LazyLock::new(|| Lua::new(include_str!("lua/count.lua")));
static REMOVE: LazyLock<Lua> = LazyLock::new(|| Lua::new(include_str!("lua/remove.lua")));

/// The answer of a shard whose stamp was right.
pub(crate) struct Reading<T> {
    /// Its write count before the command and after it.
    pub(crate) writes: (i64, i64),
    pub(crate) value: T,
}

/// `None` if the shard does not have the stamp.
type Checked<T> = Result<Option<Reading<T>>, Error>;

/// A kind of command: what it needs from the router, and how to read its reply.
pub(crate) struct Operation<T> {
    pub(crate) needs: Needs,
    pub(crate) read: fn(Value, Stamp) -> Checked<T>,
}

/// The terms of an insert script.
pub(crate) struct Terms {
    /// A shard whose write count is lower has gone back in time, and is left alone.
    pub(crate) floor: i64,
    pub(crate) lines_per_key: usize,
    /// `WAIT` covers only a connection's own writes, so to wait for keys that are there already it
    /// takes this.
    pub(crate) always_write: bool,
}

/// The shards that belong to one name.
pub(crate) struct Shards {
    prefix: String,
    pub(crate) stamp: Stamp,
}

impl Shards {
    pub(crate) fn new(url: &RedisUrl, stamp: Stamp) -> Self {
        Self { prefix: format!("maybeset:{}:", url.name()), stamp }
    }

    pub(crate) fn key(&self, shard: u64) -> String {
        [&self.prefix, itoa::Buffer::new().format(shard)].concat()
    }

    /// Reads spans of the shard's piece of the table, of which there is at least one.
    pub(crate) fn read(&self, shard: u64, spans: &[Range<usize>]) -> Request {
        let key = self.key(shard);
        let spans = spans.iter().map(|span| PREFIX + span.start..PREFIX + span.end);
        Request::several(&key, spans.chain(once(0..PREFIX)).map(|span| get_range(&key, span)))
    }

    /// Sets the bits of several keys.
    pub(crate) fn insert(
        &self,
        shard: u64,
        terms: &Terms,
        receipt: Option<&Receipt<'_>>,
        lines: impl Iterator<Item = Line>,
    ) -> Request {
        let key = self.key(shard);
        let mut command = match receipt {
            Some(_) => INSERT.call(&[&key, &receipts(&key)]),
            None => INSERT.call(&[&key]),
        };
        command.arg(&self.stamp.0[..]).arg((terms.floor, terms.lines_per_key, u8::from(terms.always_write)));
        match receipt {
            Some(receipt) => command.arg(&receipt.field).arg(receipt.label).arg(receipt.lifetime.as_millis()),
            None => command.arg(("", "", "")),
        };
        for Line { offset, bits } in lines {
            command.arg(PREFIX + offset).arg(PREFIX + offset + LINE - 1).arg(&bits[..]);
        }
        Request::new(&key, command)
    }

    /// Fetches what [`Receipt::read`] reads.
    pub(crate) fn look_up(&self, shard: u64, receipt: &Receipt<'_>) -> Request {
        let key = self.key(shard);
        Request::new(&key, redis::cmd("HMGET").arg(receipts(&key)).arg("from").arg(&receipt.field).take())
    }

    pub(crate) fn union(&self, shard: u64, table: &[u8]) -> Request {
        let key = self.key(shard);
        let mut command = UNION.call(&[&key, &format!("maybeset:{{{key}}}")]);
        command.arg(&self.stamp.0[..]).arg([&[0; PREFIX], table].concat());
        Request::new(&key, command)
    }

    pub(crate) fn count(&self, shard: u64, len: u64) -> Request {
        self.call(&COUNT, shard, |command| {
            command.arg(PREFIX as u64 + len);
        })
    }

    pub(crate) fn get(&self, shard: u64) -> Request {
        let key = self.key(shard);
        Request::new(&key, redis::cmd("GET").arg(&key).take())
    }

    /// Makes a shard of `len` table bytes that start with `table`. The reply says whether it did.
    pub(crate) fn create(&self, shard: u64, len: u64, table: &[u8]) -> Request {
        self.call(&CREATE, shard, |command| {
            command.arg(PREFIX as u64 + len).arg([&self.stamp.0, &[0; 8], table].concat());
        })
    }

    /// Looks at whatever has the shard's name, for [`Probe::parse`].
    pub(crate) fn probe(&self, shard: u64) -> Request {
        let key = self.key(shard);
        Request::new(&key, get_range(&key, 0..PREFIX))
    }

    /// Deletes the shard if it starts with `stamp`.
    pub(crate) fn remove(&self, shard: u64, stamp: &[u8]) -> Request {
        let key = self.key(shard);
        Request::new(&key, REMOVE.call(&[&key]).arg(stamp).take())
    }

    pub(crate) fn remove_receipts(&self, shard: u64) -> Request {
        let key = self.key(shard);
        Request::new(&key, redis::cmd("UNLINK").arg(receipts(&key)).take())
    }

    fn call(&self, script: &Lua, shard: u64, arguments: impl FnOnce(&mut Cmd)) -> Request {
        let key = self.key(shard);
        let mut command = script.call(&[&key]);
        arguments(command.arg(&self.stamp.0[..]));
        Request::new(&key, command)
    }
}

/// The braces put it in the shard's slot.
fn receipts(shard: &str) -> String {
    ["maybeset:{", shard, "}:receipts"].concat()
}

fn get_range(key: &str, span: Range<usize>) -> Cmd {
    let mut command = Cmd::with_capacity(4, 32 + key.len());
    command.arg("GETRANGE").arg(key).arg(span.start).arg(span.end - 1);
    command
}

/// Cuts `0..count` into ranges of `size`.
pub(crate) fn windows(count: u64, size: usize) -> impl Iterator<Item = Range<u64>> {
    (0..count).step_by(size).map(move |start| start..count.min(start + size as u64))
}

pub(crate) fn creating() -> Needs {
    writing(&CREATE)
}

pub(crate) fn removing() -> Needs {
    Needs { script: Some(&REMOVE), ..Needs::default() }
}

fn writing(script: &'static Lua) -> Needs {
    Needs { script: Some(script), replication: true, ..Needs::default() }
}

/// Gives the spans. One that the shard does not hold in full comes short.
pub(crate) fn reading() -> Operation<Vec<Vec<u8>>> {
    let read = |reply, stamp| {
        let Value::Array(replies) = reply else { return Err(Error::unexpected_reply()) };
        let mut spans = replies.into_iter().map(bytes).collect::<Result<Vec<_>, _>>()?;
        Ok(Probe::from_bytes(&spans.pop().unwrap_or_default()).vouch(stamp, spans))
    };
    Operation { needs: Needs::default(), read }
}

/// Gives a bit for each key, from the lowest of the first byte on: whether it was new.
pub(crate) fn inserting() -> Operation<Vec<u8>> {
    Operation { needs: writing(&INSERT), read: read_script }
}

pub(crate) fn uniting() -> Operation<Vec<u8>> {
    Operation { needs: writing(&UNION), read: read_script }
}

/// Gives the number of bits that are set.
pub(crate) fn counting() -> Operation<u64> {
    Operation { needs: Needs { script: Some(&COUNT), ..Needs::default() }, read: read_script }
}

/// Gives the shard's piece of the table.
pub(crate) fn getting() -> Operation<Vec<u8>> {
    let read = |reply, stamp| {
        let Value::BulkString(mut value) = reply else { return Ok(None) };
        let probe = Probe::from_bytes(&value);
        value.drain(..PREFIX.min(value.len()));
        Ok(probe.vouch(stamp, value))
    };
    Operation { needs: Needs::default(), read }
}

fn bytes(reply: Value) -> Result<Vec<u8>, Error> {
    let Value::BulkString(bytes) = reply else { return Err(Error::unexpected_reply()) };
    Ok(bytes)
}

fn read_script<T: redis::FromRedisValue>(reply: Value, _: Stamp) -> Checked<T> {
    Ok(parse::<Option<(i64, i64, T)>>(reply)?.map(|(before, after, value)| Reading { writes: (before, after), value }))
}

/// The prefix of what may be a shard of any filter, or nothing.
pub(crate) struct Probe {
    pub(crate) exists: bool,
    /// Its first 8 bytes, if it is a string and has as many.
    pub(crate) stamp: Vec<u8>,
    writes: i64,
}

impl Probe {
    pub(crate) fn parse(reply: Value) -> Result<Self, Error> {
        match reply {
            Value::ServerError(_wrong_type) => Ok(Self { exists: true, ..Self::from_bytes(&[]) }),
            reply => Ok(Self::from_bytes(&bytes(reply)?)),
        }
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        let (stamp, rest) = bytes.split_at(bytes.len().min(8));
        let writes = rest.first_chunk().map_or(0, |count| i64::from_be_bytes(*count));
        Self { exists: !bytes.is_empty(), stamp: stamp.into(), writes }
    }

    /// Whether keys have been added since it was made.
    pub(crate) fn is_written(&self) -> bool {
        self.writes != 0
    }

    pub(crate) fn has(&self, stamp: Stamp) -> bool {
        self.stamp == stamp.0
    }

    fn vouch<T>(&self, stamp: Stamp, value: T) -> Option<Reading<T>> {
        self.has(stamp).then_some(Reading { writes: (self.writes, self.writes), value })
    }
}
