//! What lets a repeated insert give the answer of its first try.
//!
//! An insert script that finds new keys leaves its answers in a hash beside the shard, in the same
//! atomic step. Each caller has a field there, which its next insert overwrites. The hash also has
//! the shard's write count since which it has dropped nothing. So a receipt that is missing proves
//! that the first try found nothing new, unless it could have expired or been evicted.

use std::sync::Mutex;
use std::time::{Duration, Instant, SystemTime};

use redis::Value;

use crate::net::parse;
use crate::stamp::Stamp;
use crate::sync::lock;
use crate::{Error, RedisUrl};

/// After this long, a server may have closed an idle connection.
const IDLE: Duration = Duration::from_secs(1);

/// The ledgers that no call is using.
#[derive(Default)]
pub(crate) struct Ledgers(Mutex<Vec<Ledger>>);

/// A name under which one call at a time keeps its receipts.
pub(crate) struct Ledger {
    id: [u8; 8],
    /// When the present call's receipts may go, as a float of Unix milliseconds, and its number.
    label: [u8; 16],
    calls: u64,
    last_used: Option<Instant>,
    /// Long enough for the last try of a call, and for looking the receipt up.
    lifetime: Duration,
}

/// The receipt of one script.
pub(crate) struct Receipt<'a> {
    pub(crate) field: Vec<u8>,
    pub(crate) label: &'a [u8],
    pub(crate) lifetime: Duration,
}

/// What the receipts say of a script's earlier tries.
pub(crate) enum Record {
    /// One found new keys, and these were its answers.
    Answered(Vec<u8>),
    /// None has found any since the shard had this write count.
    NothingSince(i64),
    /// There are no receipts.
    Missing,
}

impl Ledgers {
    /// A ledger for one call.
    pub(crate) fn take(&self, url: &RedisUrl) -> Result<Ledger, Error> {
        let idle = lock(&self.0).pop();
        let mut ledger = idle.map_or_else(|| Ledger::new(url), Ok)?;
        ledger.calls += 1;
        // A wrong clock makes receipts go early or late, which changes no answer.
        let deadline = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default() + ledger.lifetime;
        ledger.label[..8].copy_from_slice(&(deadline.as_secs_f64() * 1e3).to_be_bytes());
        ledger.label[8..].copy_from_slice(&ledger.calls.to_be_bytes());
        Ok(ledger)
    }

    /// Only for a ledger whose every script has answered: a late one could overwrite a later receipt.
    pub(crate) fn put_back(&self, ledger: Ledger) {
        lock(&self.0).push(Ledger { last_used: Some(Instant::now()), ..ledger });
    }
}

impl Ledger {
    fn new(url: &RedisUrl) -> Result<Self, Error> {
        let lifetime = url.retry + 3 * url.timeout + Duration::from_secs(1);
        Ok(Self { id: Stamp::random()?.0, label: [0; 16], calls: 0, last_used: None, lifetime })
    }

    /// Whether it served a call a moment ago.
    pub(crate) fn is_warm(&self) -> bool {
        self.last_used.is_some_and(|time| time.elapsed() < IDLE)
    }

    /// For the present call's `nth` script on a shard.
    pub(crate) fn receipt(&self, nth: usize) -> Receipt<'_> {
        let field = [&self.id, itoa::Buffer::new().format(nth).as_bytes()].concat();
        Receipt { field, label: &self.label, lifetime: self.lifetime }
    }
}

impl Receipt<'_> {
    /// Reads the hash's `from`, and this receipt's field.
    pub(crate) fn read(&self, reply: Value) -> Result<Record, Error> {
        let (from, kept): (Option<i64>, Option<Vec<u8>>) = parse(reply)?;
        Ok(match kept.as_deref().and_then(|kept| kept.strip_prefix(self.label)) {
            Some(answers) => Record::Answered(answers.into()),
            None => from.map_or(Record::Missing, Record::NothingSince),
        })
    }
}
