//! Spreading work over every core.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::thread;

use maybeset_core::layout::index;

use crate::outcome::{Outcome, evidence, guarded, unless_failed};
use crate::watch::{self, Pulse};

static CORES: LazyLock<usize> = LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));

/// The result of `job` for each index, in order, or the error of the lowest index that has one.
pub(crate) fn map<T: Send>(indices: Range<u64>, job: impl Fn(u64) -> Outcome<T> + Sync) -> Outcome<Vec<T>> {
    let (next, results) = (AtomicU64::new(indices.start), Mutex::new(Vec::new()));
    let work = || {
        let mut done = Vec::new();
        while let Some(index) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(|index| indices.contains(index)) {
            let result = guarded(|| {
                watch::beat();
                job(index)
            });
            if result.is_err() {
                next.fetch_max(indices.end, Ordering::Relaxed);
            }
            done.push((index, result));
        }
        results.lock().unwrap_or_else(PoisonError::into_inner).append(&mut done);
    };
    thread::scope(|scope| {
        for _ in indices.clone().take(*CORES).skip(1) {
            let pulse = Pulse::current();
            scope.spawn(move || pulse.during(work));
        }
        work();
    });
    let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    results.sort_unstable_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// The outcome of `job` for each item and its index, unless one fails.
pub(crate) fn each<I: Sync, T: Send>(
    items: &[I],
    job: impl Fn(u64, &I) -> Outcome<T> + Sync,
) -> Outcome<Vec<Outcome<T>>> {
    map(0..items.len() as u64, |number| unless_failed(job(number, &items[index(number)])))
}

/// The results of the jobs that could be done, if none fails and they are [`evidence`] enough.
pub(crate) fn attempt<I: Sync, T: Send>(items: &[I], job: impl Fn(u64, &I) -> Outcome<T> + Sync) -> Outcome<Vec<T>> {
    evidence(each(items, job)?)
}
