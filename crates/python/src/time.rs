//! Moving an expiring filter's time on, as the clock that it records asks.

use std::time::{Duration, UNIX_EPOCH};

use maybeset::prelude::*;
use maybeset::{AnyFilter, BatchError, Clock, Error, Key, RawKey, Storage};

/// Asks a filter as of now. A query changes none of its bytes, so it needs no write lock.
pub(crate) fn ask<S: Storage, R>(filter: &AnyFilter<S>, question: impl FnOnce(&dyn Membership) -> R) -> R {
    match filter {
        AnyFilter::Expiring(timed) if timed.clock() == Clock::UnixMillis => {
            let now = UNIX_EPOCH.elapsed().as_ref().map_or(0, Duration::as_millis);
            question(&timed.as_of(now.try_into().unwrap_or(u64::MAX)))
        }
        _ => question(filter),
    }
}

pub(crate) fn insert(filter: &mut AnyFilter, key: RawKey<'_>) -> Result<bool, Error> {
    if let AnyFilter::Expiring(timed) = filter {
        match timed.clock() {
            Clock::Records => timed.advance_to(timed.now().saturating_add(1)),
            _ => timed.catch_up(),
        }
    }
    filter.try_insert_raw(key)
}

/// [`insert`] for each key, as `try_insert_batch_into` does it.
pub(crate) fn insert_batch(filter: &mut AnyFilter, keys: &[impl Key], new: &mut Vec<bool>) -> Result<(), BatchError> {
    match filter.as_expiring_mut() {
        Some(timed) if timed.clock() == Clock::Records => {
            new.clear();
            return keys.iter().try_for_each(|key| {
                let answer = key.with_raw(|key| insert(filter, key));
                answer.map(|answer| new.push(answer)).map_err(|cause| BatchError::new(new.len(), cause))
            });
        }
        Some(timed) => timed.catch_up(),
        None => {}
    }
    filter.try_insert_batch_into(keys, new)
}
