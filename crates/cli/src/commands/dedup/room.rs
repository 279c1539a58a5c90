//! How many more lines a filter that cannot grow may take.

use std::time::{Duration, Instant};

use anyhow::Result;
use maybeset::{ExpiringOptions, Membership, RawKey, Variant};

use crate::store::{Count, Store};
use crate::{human, window};

/// A filter is full when one more key would take its rate this far past the target. The margin is
/// a few percent of its keys, which covers the error in counting them.
const FULL: f64 = 1.25;
/// At this multiple of its target, a filter's word that a line is old is no longer taken.
const SPENT: f64 = 2.0;
/// With leave for fewer new keys than this, keys are looked up first, so that repeats cost none.
const LOOK_AHEAD: usize = 512;
/// Counting a table of up to this many bits costs no more than a batch does.
const SMALL: u64 = 1 << 16;
/// A worker takes this small a part of the room in Redis at a time, so this many cannot overfill it.
const WORKERS: f64 = 64.0;
/// Other workers go on filling Redis, so leave to insert there runs out.
const LEASE: Duration = Duration::from_secs(1);

/// Counting a filter's keys reads its table. So each count gives leave for a part of the room that
/// is left, and there are few counts however large the filter is.
pub(super) struct Room {
    /// The most keys that keep the rate.
    limit: u64,
    /// The last count, with the new keys since.
    count: Count,
    /// The new keys that may go in before the next count.
    leave: usize,
    has_changed: bool,
    counted_at: Instant,
}

impl Room {
    /// `None` for a filter that grows, or that forgets records as fast as they can fill it.
    pub(super) fn of(store: &Store) -> Result<Option<Self>> {
        let has_enough =
            |expiry: ExpiringOptions| window::capacity(&expiry.into()).is_some_and(|keys| keys <= store.capacity());
        let grows = store.is(Variant::grows);
        // A program that ran out of memory can have overfilled even a filter that grows.
        let has_grown = grows && matches!(store, Store::Native(filter) if !filter.is_over_capacity());
        if has_grown || store.expiry().is_some_and(has_enough) {
            return Ok(None);
        }
        let (limit, count) = (limit(store), store.count(0)?);
        let mut room = Self { limit, count, leave: 0, has_changed: false, counted_at: Instant::now() };
        room.grant(store);
        Ok((!grows || room.is_spent(store)).then_some(room))
    }

    pub(super) fn count(&self) -> Count {
        self.count
    }

    /// How many of these keys, from the first, may go in now. It is 0 only if the filter is full,
    /// and the first is new or cannot be told from a new one.
    pub(super) fn admit(&mut self, store: &Store, keys: &[RawKey<'_>]) -> Result<usize> {
        let expires = store.expiry().is_some();
        let is_due = match store {
            Store::Shared(_) => self.counted_at.elapsed() > LEASE || (self.has_changed && self.leave < keys.len()),
            _ if expires => self.leave == 0,
            _ => self.has_changed && (self.leave == 0 || store.bits() <= SMALL),
        };
        if is_due {
            self.count = store.count(if expires { 0 } else { self.count.at_least })?;
            (self.has_changed, self.counted_at) = (false, Instant::now());
            self.grant(store);
        }
        if self.is_spent(store) {
            return Ok(0);
        }
        if self.leave >= keys.len().min(LOOK_AHEAD) {
            return Ok(self.leave.min(keys.len()));
        }
        let mut found = Vec::new();
        store.contains(&keys[..keys.len().min(LOOK_AHEAD)], &mut found)?;
        let mut absent = found.iter().enumerate().filter(|&(_, &found)| !found);
        Ok(absent.nth(self.leave).map_or(found.len(), |(index, _)| index))
    }

    /// Whether the rate is far past the target already. A table with every bit set finds no line new,
    /// and would never get to refuse one.
    pub(super) fn is_spent(&self, store: &Store) -> bool {
        store.expiry().is_none() && self.count.excess_rate.is_some_and(|rate| rate > past_target(store, SPENT))
    }

    /// Takes note that this many of the admitted keys were new.
    pub(super) fn took(&mut self, new: usize) {
        self.leave = self.leave.saturating_sub(new);
        self.count.at_least += new as u64;
        self.has_changed |= new > 0;
    }

    fn grant(&mut self, store: &Store) {
        // A small filter's count is too rough to refuse a key that may be within its capacity.
        let by_rate = self.limit.saturating_sub(human::whole(self.count.estimate));
        let room = by_rate.max(store.capacity().saturating_sub(self.count.at_least));
        let part = if let Store::Shared(_) = store { 1.0 / WORKERS } else { 0.75 };
        // A false positive takes room too, though it is not new.
        let leave = (room as f64 * part * (1.0 - past_target(store, FULL))).ceil();
        self.leave = usize::try_from(human::whole(leave).max(room.min(1))).unwrap_or(usize::MAX);
    }
}

/// `factor` times the target rate, or for a lax target, halfway from it to 1.
fn past_target(store: &Store, factor: f64) -> f64 {
    (factor * store.target_rate()).min(store.target_rate().midpoint(1.0))
}

fn limit(store: &Store) -> u64 {
    let fits = |keys| store.predicted_rate(keys) <= past_target(store, FULL);
    let (mut most, mut step) = (store.capacity(), 1);
    while step < store.bits() && fits(most.saturating_add(step)) {
        step *= 2;
    }
    while step > 1 {
        step /= 2;
        if fits(most.saturating_add(step)) {
            most = most.saturating_add(step);
        }
    }
    most
}
