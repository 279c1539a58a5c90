//! The tests that every client has to pass. The parent module says which `RedisFilter` is.

mod basics;
mod cluster;
mod faults;
mod lifecycle;
mod retries;
mod room;
mod security;

use std::ops::Range;

use maybeset_redis::{Metadata, RedisUrl};

use super::RedisFilter;
use crate::{config, keys, local};

fn open_or_create(url: &RedisUrl) -> Result<RedisFilter, maybeset_redis::Error> {
    RedisFilter::open_or_create(url, config(), &Metadata::new())
}

fn holds_all(filter: &RedisFilter, range: Range<u64>) -> bool {
    filter.contains_batch(&keys(range)).unwrap().into_iter().all(|found| found)
}

/// Has workers create the filter and insert the same keys at once. Exactly one may find each new.
fn race(url: &RedisUrl) {
    let (keys, start) = (keys(0..5_000), std::sync::Barrier::new(4));
    let work = || {
        start.wait();
        let (filter, mut new) = (open_or_create(url).unwrap(), Vec::new());
        start.wait();
        filter.insert_batch_into(&keys, &mut new).unwrap();
        new
    };
    let answers = std::thread::scope(|scope| [(); 4].map(|()| scope.spawn(work)).map(|worker| worker.join().unwrap()));
    for key in 0..keys.len() {
        assert_eq!(answers.iter().filter(|new| new[key]).count(), 1, "key {key}");
    }
    assert_eq!(RedisFilter::open(url).unwrap().pull().unwrap(), local(0..5_000));
}
