//! Tests against real servers: `cargo test -p maybeset-redis --all-features -- --ignored`.

#![cfg_attr(feature = "tokio", expect(clippy::duplicate_mod, reason = "the suite is compiled for each client"))]

#[path = "."]
mod blocking {
    use maybeset_redis::RedisFilter;
    mod suite;
}
#[cfg(feature = "tokio")]
#[path = "."]
mod asynchronous {
    use crate::driven::Driven as RedisFilter;
    mod suite;
}

#[cfg(feature = "tokio")]
mod driven;
mod proxy;
#[path = "../support/servers.rs"]
mod servers;
#[cfg(feature = "tokio")]
mod tasks;

use std::ops::Range;

use maybeset_redis::{BlockedFilter, Config, RedisUrl};

/// Thirteen shards, and a rate at which these tests' few keys meet no false positive.
fn config() -> Config {
    Config::new().capacity(800_000).rate(1e-6).seed(7)
}

fn keys(range: Range<u64>) -> Vec<u64> {
    range.collect()
}

fn local(range: Range<u64>) -> BlockedFilter {
    let mut filter = BlockedFilter::with_config(config()).unwrap();
    filter.extend(range);
    filter
}

fn url(text: String) -> RedisUrl {
    text.parse().unwrap()
}

fn url_with(text: String, options: &str) -> RedisUrl {
    url(text.replace('#', &format!("?{options}#")))
}

/// Asserts that a result is an error of this pattern.
macro_rules! assert_fails {
    ($result:expr, $pattern:pat $(if $guard:expr)?) => {
        match $result.map(drop) {
            Err($pattern) $(if $guard)? => {}
            other => panic!("expected {}, got {other:?}", stringify!($pattern)),
        }
    };
}
use assert_fails;
