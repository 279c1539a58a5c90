//! Filters in messages, streams and files, over every variant.

#![cfg(feature = "std")]

mod arbitrary;
mod damage;
mod envelope;
mod limits;
mod merge;
mod round_trip;
mod saving;
mod strangers;
mod views;

use maybeset::{AnyFilter, Config, Error, Variant, prelude::*};

/// Every variant, and each option that changes the shape of a table.
fn variants() -> impl Iterator<Item = Variant> {
    Variant::ALL.iter().cloned().chain(["counting:bits=8".parse().unwrap()])
}

/// A filter of each variant that holds `0..keys`. The scalable one has grown to hold them.
fn filters(keys: u64, config: Config) -> impl Iterator<Item = AnyFilter> {
    variants().map(move |variant| {
        if !variant.grows() {
            return variant.build_from_keys(0..keys, config).unwrap();
        }
        let mut filter = variant.build_with(config.capacity(keys / 4 + 1)).unwrap();
        filter.try_insert_batch(&Vec::from_iter(0..keys)).unwrap();
        filter
    })
}

/// Filters of a few hundred bytes, which hold `0..50`.
fn small_filters() -> impl Iterator<Item = AnyFilter> {
    filters(50, Config::new().rate(0.01))
}

fn file_of(filter: &impl Persist) -> Vec<u8> {
    let mut file = Vec::new();
    filter.write_to(&mut file).unwrap();
    file
}

/// The error of `from_bytes`, once `view` and `read_from` have been seen to give the same.
#[track_caller]
fn refusal(bytes: &[u8]) -> Error {
    let error = AnyFilter::from_bytes(bytes).expect_err("decoded");
    assert_eq!(AnyFilter::view(bytes).expect_err("viewed").to_string(), error.to_string());
    let streamed = AnyFilter::read_from(bytes).expect_err("read").to_string();
    // A stream does not look at what follows the table, and finds another fault first.
    assert!(streamed == error.to_string() || error.to_string().contains("follow"), "{streamed} and {error}");
    error
}
