//! What must hold for any bytes that reach maybeset's own decoders.

use std::sync::LazyLock;

use maybeset::prelude::*;
use maybeset::wire::MAGIC;
use maybeset::{AnyFilter, Config, Decoder, Variant, View};

/// Small filters of every variant, at two rates, since some change their layout with the rate.
pub static SAMPLES: LazyLock<Vec<AnyFilter>> = LazyLock::new(|| {
    let mut samples = Vec::new();
    let windowed = ["expiring:ticks=60", "expiring:window=1s"].map(|variant| variant.parse().unwrap());
    for variant in Variant::ALL.iter().chain(&windowed) {
        for rate in [0.05, 1e-6] {
            let mut filter = variant.build_from_keys(0..10, Config::new().rate(rate)).unwrap();
            if variant.grows() {
                filter.try_insert_batch(&Vec::from_iter(10..200)).unwrap();
            }
            samples.push(filter);
        }
    }
    samples
});

/// The contents of a filter's file.
pub fn file_of(filter: &AnyFilter) -> Vec<u8> {
    [&MAGIC[..], &filter.to_bytes()].concat()
}

/// Checks that the decoders agree on `bytes`, and uses whatever loads.
pub fn decode_every_way(bytes: &[u8]) {
    let (owned, view) = (AnyFilter::from_bytes(bytes), AnyFilter::<View<_>>::view(bytes));
    assert_eq!(owned.is_ok(), view.is_ok());
    let streamed = AnyFilter::read_from(bytes);
    let deserialized = postcard::from_bytes::<AnyFilter>(bytes.strip_prefix(&MAGIC).unwrap_or(bytes));
    match (owned, view) {
        (Ok(filter), Ok(view)) => {
            assert!(filter == view && filter == deserialized.unwrap());
            assert!(!bytes.starts_with(&MAGIC) || filter == streamed.unwrap());
            assert_eq!(view.contains_batch(&KEYS), filter.contains_batch(&KEYS));
            exercise(filter);
        }
        // A stream and postcard let more follow a filter, and this decoder lets its table be damaged.
        _ => {
            let unchecked = Decoder::new().skip_checksum().decode(bytes);
            [streamed.ok(), deserialized.ok(), unchecked.ok()].into_iter().flatten().for_each(exercise);
        }
    }
}

/// More than any input, and well under the fuzzer's limit on one allocation.
const LIMIT: u64 = 1 << 20;
const KEYS: [u64; 6] = [0, 1, 1, 500, 1 << 40, u64::MAX];

/// Whatever its table held, an expiring filter keeps the keys `inserted` just now for a window, in a
/// view too, and a view shows nothing a tenth of a window later.
fn pass_time(filter: &mut AnyFilter, inserted: &[u64]) {
    let Some(timed) = filter.as_expiring_mut() else { return };
    // The first time given starts the wall clock.
    timed.advance_to(0);
    let (start, window, original) = (timed.now(), timed.window(), filter.clone());
    for age in [window / 5, window / 2, window] {
        let (now, timed) = (start.saturating_add(age), filter.as_expiring_mut().unwrap());
        timed.advance_to(now);
        assert!(inserted.iter().all(|key| timed.contains(key) && original.as_of(now).contains(key)), "{timed:?}");
    }
    if let Some(end) = start.checked_add(window).and_then(|end| end.checked_add(window.div_ceil(10))) {
        assert_eq!(original.as_of(end).estimated_count(), 0.0, "{original:?}");
    }
}

fn exercise(filter: AnyFilter) {
    assert_eq!(filter.contains_batch(&KEYS), KEYS.map(|key| filter.contains(key)));
    for rate in [filter.estimated_rate(), filter.predicted_rate(filter.capacity()), filter.target_rate()] {
        assert!((0.0..=1.0).contains(&rate), "a rate of {rate} in {filter:?}");
    }
    assert!((0.0..f64::INFINITY).contains(&filter.estimated_count()), "{filter:?}");
    let _any_answers = (filter.is_over_capacity(), format!("{filter:?}"));

    // With no limit, a scalable filter may rightly grow by as much as its header says.
    let mut filter: AnyFilter = Decoder::new().max_bytes(LIMIT).decode(&filter.to_bytes()).unwrap();
    let original = filter.clone();
    let mut accepted = Vec::new();
    for key in KEYS {
        let (before, was_present) = (filter.clone(), filter.contains(key));
        match filter.try_insert(key) {
            Ok(new) => {
                assert_eq!(new, !was_present);
                accepted.push(key);
            }
            Err(_) => assert!(filter == before),
        }
    }
    assert!(filter.bits() <= 8 * LIMIT, "{filter:?}");
    let _not_every_variant_merges = filter.union_with(&original);
    let mut copy = AnyFilter::from_bytes(&filter.to_bytes()).unwrap();
    assert!(copy == filter && accepted.iter().all(|key| copy.contains(key)));

    pass_time(&mut copy, &accepted);
    for key in accepted {
        assert!(copy.try_remove(key).unwrap_or(true), "{key} is missing from {copy:?}");
    }
    if copy.try_clear().is_ok() {
        assert_eq!(copy.estimated_count(), 0.0);
        assert!(AnyFilter::from_bytes(&copy.to_bytes()).unwrap() == copy);
    }
}
