//! What there is to say about a filter.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use maybeset::{Clock, KeyHasher};
use serde::Serialize;

use super::Store;
use crate::human;

/// The fields are those of `info --json`.
#[derive(Serialize)]
pub(crate) struct Summary {
    pub(crate) variant: &'static str,
    pub(crate) bits: u64,
    pub(crate) bytes: u64,
    pub(crate) hashes: u32,
    pub(crate) capacity: u64,
    pub(crate) target_rate: f64,
    pub(crate) estimated_count: u64,
    pub(crate) estimated_rate: f64,
    pub(crate) over_capacity: bool,
    pub(crate) hash: Option<&'static str>,
    pub(crate) seed: Option<u64>,
    pub(crate) shards: Option<u64>,
    pub(crate) metadata: BTreeMap<String, String>,
    #[serde(flatten)]
    pub(crate) time: Option<Time>,
}

/// The fields that only an expiring filter has.
#[derive(Serialize)]
pub(crate) struct Time {
    clock: &'static str,
    window: u64,
    pub(crate) now: u64,
}

impl Store {
    /// Reads the whole table.
    pub(crate) fn summary(&self) -> Result<Summary> {
        let (count, rate, is_over) = match self.local() {
            Ok(filter) => {
                self.vouched(|| (filter.estimated_count(), filter.estimated_rate(), filter.is_over_capacity()))?
            }
            Err(shared) => {
                let fill = shared.statistics().with_context(|| shared.url().to_string())?;
                (fill.estimated_count, fill.estimated_rate, fill.is_over_capacity)
            }
        };
        Ok(Summary {
            variant: self.variant(),
            bits: self.bits(),
            bytes: self.bits().div_ceil(8),
            hashes: self.hashes(),
            capacity: self.capacity(),
            target_rate: self.target_rate(),
            estimated_count: human::whole(count),
            estimated_rate: rate,
            over_capacity: self.judge(count, 0, is_over, || rate).excess_rate.is_some(),
            hash: self.hasher().map(KeyHasher::name),
            seed: self.hasher().and_then(KeyHasher::seed),
            shards: self.local().err().map(|shared| shared.settings().shards()),
            metadata: self.metadata().iter().map(|(name, value)| (name.into(), value.into())).collect(),
            time: self.as_expiring().map(|filter| {
                let clock = match filter.clock() {
                    Clock::UnixMillis => "unix_millis",
                    Clock::Records => "records",
                    _ => "ticks",
                };
                Time { clock, window: filter.window(), now: filter.now() }
            }),
        })
    }
}
