//! The expiring filter as its users see it.

use std::collections::BTreeMap;
use std::time::Duration;

use maybeset_core::layout::{Layout, Options};
use maybeset_core::{Clock, Config, Error, KeyHash, KeyHasher};
use maybeset_expiring::{Expiring, ExpiringFilter, ExpiringOptions, prelude::*};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

/// Low enough that a test meets no false positive.
const EXACT: f64 = 1e-12;

fn seeded(capacity: u64, rate: f64, window: u64, trial: u64) -> ExpiringFilter {
    let seed = KeyHasher::default().hash((capacity, trial)).get();
    ExpiringFilter::with_options(Config::new().capacity(capacity).rate(rate).seed(seed), window.into()).unwrap()
}

/// Inserts from `first` on, and returns the first key that is refused.
fn fill(filter: &mut ExpiringFilter, first: u64) -> u64 {
    (first..u64::MAX).find(|key| filter.try_insert(key).is_err()).unwrap()
}

/// What the law says of a key of this age, where it says anything.
fn verdict(age: u64, window: u64) -> Option<bool> {
    (age <= window || u128::from(age) * 10 >= u128::from(window) * 11).then_some(age <= window)
}

#[test]
fn a_million_keys_take_no_more_than_the_stated_bits() {
    for (rate, most) in [(0.01, 15.5), (0.001, 18.5), (1e-6, 29.5)] {
        let plan = ExpiringFilter::plan(Config::new().capacity(1_000_000).rate(rate), 60.into()).unwrap();
        assert!((most - 0.5..=most).contains(&plan.bits_per_key()) && plan.rate <= rate, "{plan:?}");
    }
}

/// A key for each tick, in the least capacity that the manual calls enough, at every age.
#[test]
fn the_law_holds_at_every_tick_of_short_windows() {
    for window in (1..=40).chain([59, 60, 61, 100]) {
        let mut filter = seeded(window + window / 10 + 1, EXACT, window, 0);
        for now in 0..4 * window + 20 {
            filter.advance_to(now);
            assert!(filter.try_insert(now).unwrap() && !filter.is_over_capacity());
            for (key, present) in (0..=now).filter_map(|key| Some((key, verdict(now - key, window)?))) {
                assert_eq!(filter.contains(key), present, "key {key} at {now}, in a window of {window}");
            }
        }
    }
}

#[test]
fn the_law_holds_at_the_end_of_time() {
    const END: u64 = u64::MAX;
    for window in [1, 7, 1 << 32, END / 12, END / 2, END / 11 * 10, END - 1, END] {
        let gone = window.saturating_add(window.div_ceil(10));
        for inserted in [0, 1, END / 3, END - gone, END - window, END - 1, END] {
            let mut filter = seeded(5000, EXACT, window, 0);
            filter.advance_to(inserted);
            filter.try_insert("key").unwrap();
            for now in [0, window, gone, END].map(|age| inserted.saturating_add(age)) {
                let in_view = filter.as_of(now).contains("key");
                filter.advance_to(now);
                assert_eq!(in_view, filter.contains("key"));
                assert!(verdict(now - inserted, window).is_none_or(|present| present == in_view), "{filter:?}");
            }
        }
    }
}

/// No insert overwrites the dead entries here, so only the sweep keeps them from coming back.
#[test]
fn no_key_comes_back_at_any_pace() {
    let keys = Vec::from_iter(0..5000);
    for (phase, pace) in
        [0, 1, 99, 150, 299].into_iter().flat_map(|phase| [23, 100, 299, 301, 1600].map(|n| (phase, n)))
    {
        let mut filter = seeded(5000, EXACT, 1200, phase);
        filter.advance_to(phase);
        filter.try_insert_batch(&keys).unwrap();
        for age in (0..3300).step_by(pace) {
            filter.advance_to(phase + age);
            let held = filter.estimated_count().round();
            assert!(verdict(age, 1200).is_none_or(|present| held == if present { 5000.0 } else { 0.0 }), "{filter:?}");
        }
        assert!(filter.table().iter().all(|&byte| byte == 0));
    }
}

#[test]
fn a_jump_leaves_the_same_bytes_as_small_steps() {
    let mut stepped = seeded(5000, 0.01, 1200, 0);
    for now in 0..1350 {
        stepped.advance_to(now);
        stepped.try_insert_batch(&[now, !now, now << 32]).unwrap();
    }
    let start = stepped.clone();
    for now in (1350..3100).step_by(7) {
        let mut jumped = start.clone();
        jumped.advance_to(now);
        stepped.advance_to(now);
        assert_eq!(jumped, stepped);
    }
}

#[test]
fn a_key_behind_a_shared_fingerprint_gets_its_whole_window() {
    let (one, twin) = (KeyHash::new(1 << 63), KeyHash::new((1 << 63) + 1));
    let mut filter = seeded(100, 0.01, 100, 0);
    assert!(filter.try_insert(one).unwrap());
    filter.advance_to(100);
    assert!(!filter.try_insert(twin).unwrap(), "a false positive");
    filter.advance_to(200);
    assert!(filter.contains(twin) && filter.estimated_count().round() == 1.0);
    filter.advance_to(210);
    assert!(!filter.contains(twin) && !filter.contains(one));
}

#[test]
fn a_full_filter_refuses_renews_and_recovers() {
    for (capacity, rate) in [(1, EXACT), (500, 1e-6), (30_000, 1e-7)] {
        let mut filter = seeded(capacity, rate, 1200, 0);
        let accepted = Vec::from_iter(0..fill(&mut filter, 0));
        let before = filter.clone();
        assert!(matches!(filter.try_insert(accepted.len()), Err(Error::Full)) && filter == before);
        assert!(filter.is_over_capacity());

        filter.advance_to(1200);
        let (renewed, left) = accepted.split_at(accepted.len() / 2);
        assert_eq!(filter.try_insert_batch(renewed).unwrap(), 0);
        assert!(!filter.contains_batch(&accepted).contains(&false));

        // By small steps, so that the dead entries are nearly all still there.
        (1200..=1300).for_each(|now| filter.advance_to(now));
        assert!(!filter.contains_batch(left).contains(&true));
        let room = fill(&mut filter, 1 << 32) - (1 << 32);
        assert!(room + renewed.len() as u64 >= capacity, "{room} more keys in {filter:?}");
        assert!(!filter.contains_batch(renewed).contains(&false));
    }
}

/// A twelfth of a window is the unit in which keys die, so each round is at capacity exactly.
#[test]
fn a_stream_at_capacity_is_never_refused_and_keeps_the_rate() {
    for (burst, rate, trials) in [(1, 0.01, 300), (8, 0.3, 100), (77, 0.01, 30), (4000, 0.01, 2)] {
        let (capacity, mut hits, mut probes) = (13 * burst, Vec::new(), 0);
        for trial in 0..trials {
            let mut filter = seeded(capacity, rate, 12, trial);
            for now in 0..240 {
                filter.advance_to(now);
                filter.try_insert_batch(&Vec::from_iter(now * burst..(now + 1) * burst)).unwrap();
                if now % 40 == 39 {
                    // Keys that have expired, and keys never seen, by turns.
                    let absent = (0..(26 * burst).min(20_000)).map(|key| key | (key % 2) << 40);
                    let found = filter.contains_batch(&Vec::from_iter(absent));
                    probes += found.len();
                    hits.extend(found.into_iter().filter(|&found| found));
                }
            }
            assert!(!filter.contains_batch(&Vec::from_iter(227 * burst..240 * burst)).contains(&false));
        }
        let predicted = seeded(capacity, rate, 12, 0).predicted_rate(capacity);
        let (hits, expected) = (hits.len() as f64, predicted * probes as f64);
        assert!(predicted <= rate && (hits - expected).abs() < 5.0 * expected.sqrt(), "{hits} against {expected}");
    }
}

/// A table that has been churned for many windows jams no sooner than a fresh one.
#[test]
fn the_first_refusal_in_a_steady_state_comes_far_past_the_capacity() {
    for (burst, rate) in [(3, 0.5), (25, 0.5), (70, 0.01), (150, 0.5), (400, 0.01)] {
        let margin = |trial| {
            let mut filter = seeded(13 * burst, rate, 12, trial);
            for now in 0..52 {
                filter.advance_to(now);
                filter.try_insert_batch(&Vec::from_iter(now * burst..(now + 1) * burst)).unwrap();
            }
            (fill(&mut filter, 52 * burst) - 52 * burst) as f64
        };
        let margins = Vec::from_iter((0..100).map(margin));
        let mean = margins.iter().sum::<f64>() / 100.0;
        let deviation = (margins.iter().map(|margin| (margin - mean).powi(2)).sum::<f64>() / 99.0).sqrt();
        assert!(mean > 12.0 * deviation, "{} keys at {rate}: {mean} ± {deviation} to spare", 13 * burst);
    }
}

#[test]
fn batches_up_to_steady_until_equal_a_record_at_a_time() {
    for window in [1, 7, 13, 100, 5000] {
        let keys = Vec::from_iter((0..30_000).map(|index| KeyHasher::default().hash(index).get() % (2 * window)));
        let empty = ExpiringFilter::with_window(window + window / 10 + 1, 0.01, ExpiringOptions::records(window));
        let (mut single, mut batched) = (empty.as_ref().unwrap().clone(), empty.unwrap());
        let (mut rest, mut new, mut calls) = (&keys[..], Vec::new(), 0);
        while !rest.is_empty() {
            batched.advance_to(single.now() + 1);
            let room = usize::try_from(batched.steady_until() - batched.now() + 1).unwrap();
            let batch = rest.split_off(..room.min(rest.len())).unwrap();
            batched.try_insert_batch_into(batch, &mut new).unwrap();
            for (key, &new) in batch.iter().zip(&new) {
                single.advance_to(single.now() + 1);
                assert_eq!(single.try_insert(key).unwrap(), new);
            }
            calls += 1;
        }
        batched.advance_to(30_000);
        assert!(calls <= 30_000 * 12 / window + 1 && batched == single, "{batched:?}");
    }
}

#[test]
fn the_wall_clock_starts_when_it_is_first_read() {
    const LATER: u64 = 1_800_000_000_000;
    let options = ExpiringOptions::duration(Duration::from_secs(60));
    let built = ExpiringFilter::from_keys_with(["early"], Config::new().rate(EXACT), options).unwrap();
    let mut filter = ExpiringFilter::from_bytes(&built.to_bytes()).unwrap();
    assert!(filter == built && filter.as_of(LATER).contains("early"));
    assert_eq!((filter.clock(), filter.window(), filter.now()), (Clock::UnixMillis, 60_000, 0));
    for first in [0, LATER] {
        filter = built.clone();
        filter.advance_to(first);
        filter = ExpiringFilter::from_bytes(&filter.to_bytes()).unwrap();
        assert!(filter.as_of(first + 60_000).contains("early") && !filter.as_of(first + 66_000).contains("early"));
    }
}

#[cfg(feature = "std")]
#[test]
fn catching_up_reads_the_wall_clock_and_no_other() {
    let millis = || u64::try_from(std::time::UNIX_EPOCH.elapsed().unwrap().as_millis()).unwrap();
    let windows = [Duration::from_secs(1).into(), ExpiringOptions::ticks(5), ExpiringOptions::records(5)];
    let [timed, ticks, records] = windows.map(|window| {
        let mut filter = ExpiringFilter::with_window(10, 0.01, window).unwrap();
        filter.catch_up();
        filter.now()
    });
    assert!(timed.abs_diff(millis()) < 3_600_000 && ticks == 0 && records == 0);
}

#[test]
fn clearing_keeps_the_time() {
    let mut filter = seeded(100, 0.01, 60, 0);
    filter.advance_to(1000);
    let empty = filter.clone();
    filter.try_insert("key").unwrap();
    filter.clear();
    assert_eq!(filter, empty);
}

#[test]
fn windows_are_parsed_shown_and_checked() {
    let parse = |name, value| {
        let mut options = ExpiringOptions::default();
        options.set(name, value).map(|()| options)
    };
    for (name, value, shown) in [
        ("window", "90min", "window=90m"),
        ("window", "1.5s", "window=1500ms"),
        ("window", "1w", "window=7d"),
        ("last", "100k", "last=100000"),
        ("ticks", "1", "ticks=1"),
    ] {
        assert_eq!(parse(name, value).unwrap().to_string(), shown);
    }
    for (name, value, advice) in
        [("window", "60", "a unit"), ("window", "0s", "above 0"), ("last", "0", "above 0"), ("ttl", "1h", "`window`")]
    {
        assert!(parse(name, value).unwrap_err().to_string().contains(advice), "{name}={value}");
    }
    assert!(parse("last", "5").unwrap().set("window", "1h").unwrap_err().to_string().contains("only one"));
    assert_eq!(ExpiringOptions::duration(Duration::from_nanos(1)).window(), 1);
    assert_eq!(ExpiringOptions::duration(Duration::MAX).window(), u64::MAX);
    for empty in [ExpiringFilter::with_window(10, 0.01, 0), ExpiringFilter::with_window(10, 0.01, Duration::ZERO)] {
        assert!(matches!(empty, Err(Error::InvalidParameter { name: "window", .. })));
    }
}

#[test]
fn stored_parameters_are_checked() {
    let sound: [&[u64]; 3] = [&[2, 5, 1, 2], &[2, 53, u64::MAX, 0, 0, 0, 0], &[1 << 50, 9, 1, 2, 1, 2, u64::MAX]];
    for parameters in sound {
        assert_eq!(Expiring::from_parameters(parameters).unwrap().parameters(), parameters);
    }
    let unsound: [&[u64]; 11] = [
        &[2, 10],
        &[3, 10, 60, 2],
        &[1 << 60, 10, 60, 2],
        &[2, 4, 60, 2],
        &[2, 54, 60, 2],
        &[2, 10, 0, 2],
        &[2, 10, 60, 0],
        &[2, 10, 60, 3, 0, 0, 0],
        &[2, 10, 60, 2, 5, 4, 6],
        &[2, 10, 60, 2, 0, 7, 6],
        &[2, 10, 60, 2, 0, 0, 0, 0],
    ];
    for parameters in unsound {
        assert!(Expiring::from_parameters(parameters).is_err(), "{parameters:?}");
    }
}

#[derive(Clone, Debug)]
enum Action {
    Insert(u64),
    /// On by this many hundredths of a window.
    Wait(u64),
    Rewind,
    /// Waits in a view, and goes on with what that saves: a table that is behind with its sweep.
    WaitUnswept(u64),
}

fn action() -> impl Strategy<Value = Action> {
    let hundredths = || prop_oneof![6 => 0..12u64, 2 => 0..40u64, 1 => 0..300u64];
    prop_oneof![
        5 => (0..40u64).prop_map(Action::Insert),
        5 => hundredths().prop_map(Action::Wait),
        1 => Just(Action::Rewind),
        1 => hundredths().prop_map(Action::WaitUnswept),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 200, ..Default::default() })]

    /// Keys come a hundred at a time, into tables that they can overfill, of each size of word.
    #[test]
    fn any_history_agrees_with_a_map_of_times(
        window in select(vec![1, 5, 12, 100, 1201, 1 << 50]),
        capacity in select(vec![300, 4000]),
        rate in select(vec![0.01, 1e-5, EXACT]),
        actions in proptest::collection::vec(action(), 1..80),
    ) {
        let (mut filter, mut times) = (seeded(capacity, rate, window, 0), BTreeMap::new());
        for action in actions {
            let now = filter.now();
            let later = |hundredths: u64| now + (window * hundredths).div_ceil(100);
            match action {
                Action::Insert(group) => for key in group * 100..group * 100 + 100 {
                    let (was_present, before) = (filter.contains(key), (capacity < 1000).then(|| filter.clone()));
                    match filter.try_insert(key) {
                        Ok(new) => {
                            prop_assert_eq!(new, !was_present);
                            times.insert(key, now);
                        }
                        Err(_) => prop_assert!(filter.is_over_capacity() && before.is_none_or(|before| before == filter)),
                    }
                },
                Action::Wait(hundredths) => filter.advance_to(later(hundredths)),
                Action::Rewind => {
                    let before = filter.clone();
                    filter.advance_to(now / 2);
                    prop_assert_eq!(&filter, &before);
                }
                Action::WaitUnswept(hundredths) => {
                    filter = ExpiringFilter::from_bytes(&filter.as_of(later(hundredths)).to_bytes()).unwrap();
                }
            }
            for (key, inserted) in &times {
                match verdict(filter.now() - inserted, window) {
                    Some(true) => prop_assert!(filter.contains(key)),
                    Some(false) if rate == EXACT => prop_assert!(!filter.contains(key)),
                    _ => {}
                }
            }
        }
    }
}
