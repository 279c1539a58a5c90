//! A stranger's filter costs what its reader allows, and no more.

use maybeset::layout::Layout;
use maybeset::{
    AnyFilter, Blocked, Config, Decoder, Error, Limited, ScalableFilter, ScalableOptions, Standard, prelude::*,
};

use crate::small_filters;

const LIMIT: u64 = 40_000;

/// A filter of 2 kB whose next stage is to be 64 times as large.
fn about_to_grow() -> ScalableFilter {
    let options = ScalableOptions::new().growth(64.0).tightening(0.1);
    let mut filter = ScalableFilter::with_options(Config::new().capacity(1500).rate(0.01), options).unwrap();
    filter.extend(0..1500);
    filter
}

#[test]
fn a_limit_bounds_growth_on_every_route() {
    let (sent, directory) = (about_to_grow(), tempfile::tempdir().unwrap());
    let (message, path, decoder) = (sent.to_bytes(), directory.path().join("f"), Decoder::new().max_bytes(LIMIT));
    sent.save(&path).unwrap();
    let routes: [AnyFilter; 4] = [
        decoder.decode(&message).unwrap(),
        decoder.read(&message[..]).unwrap(),
        decoder.load(&path).unwrap(),
        postcard::from_bytes::<Limited<_, LIMIT>>(&message).unwrap().0,
    ];
    let keys = Vec::from_iter(0..50_000);
    for mut received in routes {
        assert!(received == AnyFilter::from(sent.clone()) && received.to_bytes() == message);
        let refusal = received.try_insert_batch(&keys).unwrap_err();
        assert!(matches!(refusal.cause, Error::Full));
        assert!((LIMIT - 128..=LIMIT).contains(&(received.bits() / 8)), "{received:?}");
        assert!(!received.contains_batch(&keys[..refusal.index]).contains(&false));

        let mut unlimited = ScalableFilter::from_bytes(&received.to_bytes()).unwrap();
        unlimited.try_insert_batch(&keys).unwrap();
        assert!(unlimited.bits() / 8 > LIMIT, "the limit is the reader's, and is not saved");
    }
}

#[test]
fn a_limited_field_takes_a_table_up_to_its_limit() {
    let filter = AnyFilter::from(maybeset::StandardFilter::with_config(Config::new().geometry(8000, 3)).unwrap());
    let (message, json) = (filter.to_bytes(), serde_json::to_string(&filter).unwrap());
    assert_eq!(*postcard::from_bytes::<Limited<AnyFilter, 1000>>(&message).unwrap(), filter);
    assert_eq!(*serde_json::from_str::<Limited<AnyFilter, 1000>>(&json).unwrap(), filter);
    assert!(postcard::from_bytes::<Limited<AnyFilter, 999>>(&message).is_err());
    let error = serde_json::from_str::<Limited<AnyFilter, 999>>(&json).unwrap_err();
    assert!(error.to_string().contains("over the limit of 999"), "{error}");
    for filter in small_filters() {
        assert_eq!(postcard::to_allocvec(&Limited::<_, LIMIT>(filter.clone())).unwrap(), filter.to_bytes());
    }
}

/// A header is refused if the bound is above its promise, so a bound above the model would refuse
/// a filter that was written honestly.
#[test]
fn the_bound_that_opening_checks_is_never_above_the_model() {
    fn check(layout: &impl Layout, keys: u64) {
        let (bound, rate) = (layout.rate_lower_bound(keys), layout.rate(keys));
        assert!((0.0..=rate * (1.0 + 1e-4)).contains(&bound), "{layout:?} with {keys} keys: {bound} against {rate}");
    }
    for bits in [1, 2, 7, 64, 300, 1024, 5 << 10, 33 << 11, 1 << 30, 1 << 56] {
        for keys in [1, 2, 9, bits / 5000, bits / 200, bits / 40, bits / 20, bits, u64::MAX] {
            for hashes in [1, 8, 16, 25, 60, 255] {
                check(&Standard::for_geometry(bits, hashes, &()).unwrap(), keys);
                Blocked::for_geometry(bits, hashes, &()).iter().for_each(|layout| check(layout, keys));
            }
        }
    }
}

#[test]
fn the_bound_is_the_model_at_usual_rates_and_near_it_at_strict_ones() {
    fn share<L: Layout<Options = ()>>(keys: u64, rate: f64) -> f64 {
        let layout = L::for_rate(keys, rate, &()).unwrap();
        layout.rate_lower_bound(keys) / layout.rate(keys)
    }
    for (keys, rate) in [1, 10, 1000, 1 << 30].into_iter().flat_map(|keys| [0.5, 1e-2, 1e-4].map(|rate| (keys, rate))) {
        assert_eq!([share::<Standard>(keys, rate), share::<Blocked>(keys, rate)], [1.0; 2], "{keys} at {rate}");
    }
    for rate in [1e-6, 1e-9, 1e-12] {
        assert!(share::<Standard>(10_000, rate).min(share::<Blocked>(10_000, rate)) > 0.5, "{rate}");
    }
}
