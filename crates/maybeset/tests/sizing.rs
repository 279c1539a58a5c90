//! Settings at the edges, the planner, and config strings.

use std::time::Duration;

use maybeset::{Config, Error, ExpiringOptions, Needs, Variant, prelude::*, recommend};

fn incremental() -> impl Iterator<Item = &'static Variant> {
    Variant::ALL.iter().filter(|variant| !variant.is_static())
}

fn sized(capacity: u64, rate: f64) -> Config {
    Config::new().capacity(capacity).rate(rate)
}

#[test]
fn bad_parameters_are_named() {
    for variant in Variant::ALL {
        assert!(matches!(variant.plan(sized(0, 0.01)), Err(Error::InvalidParameter { name: "capacity", .. })));
        assert!(matches!(variant.plan(sized(u64::MAX, 0.01)), Err(Error::TooLarge)));
        for rate in [0.0, 1.0, 3.0, -0.5, f64::NAN, f64::INFINITY] {
            assert!(matches!(variant.plan(sized(10, rate)), Err(Error::InvalidParameter { name: "rate", .. })));
        }
        assert!(matches!(variant.plan(sized(10, 1e-320)), Err(Error::RateBelowFloor { .. })));
        assert!(matches!(
            variant.plan(Config::new().capacity(10)),
            Err(Error::InvalidParameter { name: "sizing", .. })
        ));
        assert!(matches!(variant.plan(sized(1000, 0.01).memory(100)), Err(Error::OverLimit { limit: 100, .. })));
    }
}

#[test]
fn every_extreme_gives_a_plan_or_an_error() {
    let sizes = [0, 1, 7, 8, 64, 1 << 32, 1 << 53, 1 << 56, u64::MAX];
    for (variant, size) in Variant::ALL.iter().flat_map(|variant| sizes.map(|size| (variant, size))) {
        let rates = [1f64.next_down(), 0.5, 1e-17].into_iter();
        let configs = rates
            .flat_map(|rate| [sized(size, rate), Config::new().memory(size).rate(rate)])
            .chain([1, 1000, u64::MAX].map(|capacity| Config::new().capacity(capacity).memory(size)))
            .chain([0, 1, 16, 255, u32::MAX].map(|hashes| Config::new().geometry(size, hashes)));
        for plan in configs.filter_map(|config| variant.plan(config).ok()) {
            assert!(plan.bits > 0 && plan.capacity > 0 && plan.rate > 0.0 && plan.rate <= 1.0, "{plan:?}");
        }
    }
}

#[test]
fn more_probes_than_bits_still_work() {
    let mut filter = Variant::STANDARD.build_with(Config::new().geometry(3, 20)).unwrap();
    assert!(filter.try_insert("key").unwrap() && filter.contains("key"));
    assert!(Variant::PARTITIONED.build_with(Config::new().geometry(3, 20)).is_err());
}

#[test]
fn targets_near_the_hash_floor_are_refused_with_advice_that_works() {
    for variant in Variant::ALL {
        let mut rate = 1e-12;
        // A scalable filter's first stage has a floor of its own, above the one for all variants.
        for _ in 0..1 + usize::from(variant.grows()) {
            let Err(Error::RateBelowFloor { lowest, .. }) = variant.plan(sized(1_000_000_000, rate)) else {
                panic!("{variant} accepted {rate}");
            };
            rate = lowest;
        }
        assert!(variant.plan(sized(1_000_000_000, rate)).unwrap().rate <= rate);
    }
}

#[test]
fn huge_sizes_do_not_wrap_or_abort() {
    for variant in Variant::ALL {
        assert!(matches!(variant.plan(sized(20_000_000_000, 1e-9)), Err(Error::RateBelowFloor { .. })));
        let plan = variant.plan(sized(20_000_000_000, 1e-6)).unwrap();
        assert!((plan.lower_bound()..120.0).contains(&plan.bits_per_key()), "{plan:?}");
    }
    for variant in incremental() {
        assert!(matches!(variant.build(1 << 48, 0.1), Err(Error::OutOfMemory { .. })), "{variant}");
    }
}

#[test]
fn every_capacity_holds_that_many_keys() {
    let keys: Vec<u64> = (0..2000).collect();
    for (variant, count) in incremental().flat_map(|variant| (1..=2000).map(move |count| (variant, count))) {
        let mut filter = variant.build(count as u64, 0.01).unwrap();
        let bits = filter.bits();
        filter.try_insert_batch(&keys[..count]).unwrap();
        assert!(filter.contains_batch(&keys[..count]).into_iter().all(|found| found));
        assert!(filter.bits() == bits && !filter.is_over_capacity(), "{variant} with {count}");
    }
}

#[test]
fn overfilling_is_reported_and_repeating_is_not() {
    for variant in incremental().filter(|variant| !variant.grows()) {
        let [distinct, repeated] = [25_000, 1].map(|distinct| {
            let mut filter = variant.build(500, 0.01).unwrap();
            (0..25_000).for_each(|key| _ = filter.try_insert(key % distinct));
            filter.is_over_capacity()
        });
        assert!(distinct && !repeated, "{variant}");
    }
}

#[test]
fn a_filter_that_says_yes_to_everything_is_over_capacity() {
    for variant in [Variant::STANDARD, Variant::PARTITIONED, Variant::COUNTING, Variant::BLOCKED] {
        for (capacity, rate) in (1..=12).flat_map(|keys| [0.9, 0.5, 0.3, 0.1, 0.01].map(|rate| (keys, rate))) {
            let mut filter = variant.build(capacity, rate).unwrap();
            assert!(!filter.is_over_capacity(), "{filter:?}");
            filter.try_insert_batch(&Vec::from_iter(0..3000)).unwrap();
            assert!(filter.estimated_rate() == 1.0 && filter.is_over_capacity(), "{filter:?}");
        }
    }
}

#[test]
fn plans_are_what_constructors_choose() {
    let budget = Config::new().memory(10_000);
    for (variant, plan, config) in [sized(777, 0.003), budget.capacity(1500), budget.rate(0.01)]
        .into_iter()
        .flat_map(|config| maybeset::plan(config).map(move |(variant, plan)| (variant, plan.unwrap(), config)))
    {
        let mut built = vec![variant.build_from_keys(0..plan.capacity, config).unwrap()];
        built.extend(variant.build_with(config));
        assert_eq!(built.len(), if variant.is_static() { 1 } else { 2 });
        for filter in built {
            assert_eq!((filter.variant(), filter.bits(), filter.capacity()), (plan.variant, plan.bits, plan.capacity));
            assert_eq!(filter.predicted_rate(plan.capacity), plan.rate);
        }
    }
}

#[test]
fn a_budget_is_used_and_not_exceeded() {
    for variant in Variant::ALL {
        let plan = variant.plan(Config::new().memory(1 << 20).rate(0.001)).unwrap();
        assert!(plan.bytes() <= 1 << 20 && plan.rate <= 0.001);
        assert!(variant.plan(sized(plan.capacity + 1, 0.001)).unwrap().bytes() > 1 << 20, "{plan:?}");
        let back = variant.plan(Config::new().memory(1 << 20).capacity(plan.capacity)).unwrap();
        assert!(back.bytes() <= 1 << 20 && back.rate <= 0.001001, "{back:?}");
    }
}

#[test]
fn recommendations() {
    let needs = Needs::new();
    for (needs, expected) in [
        (needs, Variant::STANDARD),
        (needs.favor_speed(true), Variant::BLOCKED),
        (needs.removal(true), Variant::CUCKOO),
        (needs.removal(true).favor_speed(true), Variant::CUCKOO),
        (needs.removal(true).merging(true), Variant::COUNTING),
        (needs.unknown_size(true), Variant::SCALABLE),
        (needs.fixed_set(true), Variant::FUSE),
        (needs.fixed_set(true).unknown_size(true), Variant::FUSE),
        (needs.fixed_set(true).merging(true), Variant::STANDARD),
    ] {
        for config in [
            sized(100_000, 0.01),
            Config::new().memory(120_000).rate(0.01),
            Config::new().memory(120_000).capacity(100_000),
        ] {
            let advice = recommend(needs, config).unwrap();
            assert_eq!(advice.variant, expected, "{needs:?}: {}", advice.reason);
            assert_eq!(advice.build_from_keys(0..100).unwrap().bits(), advice.plan.bits);
            assert_eq!(advice.build().is_err(), expected.is_static());
        }
    }
    let refusal = recommend(needs.unknown_size(true).removal(true), sized(10, 0.01)).unwrap_err();
    assert!(refusal.to_string().contains("no other variant grows"));
    assert_eq!(recommend(needs, Config::new().geometry(100_000, 7)).unwrap().variant, Variant::STANDARD);
    assert!(matches!(recommend(needs, sized(10, 2.0)), Err(Error::InvalidParameter { name: "rate", .. })));
}

#[test]
fn a_need_for_a_window_is_met_with_that_window() {
    let needs = Needs::new().expiry(Duration::from_secs(600));
    let advice = recommend(needs, sized(1000, 0.01)).unwrap();
    assert_eq!(advice.variant, "expiring:window=10m".parse().unwrap());
    assert!(advice.reason.starts_with("the only variant that forgets keys with time"), "{}", advice.reason);
    assert_eq!(advice.build().unwrap().as_expiring().unwrap().window(), 600_000);
    for needs in [needs.removal(true), needs.merging(true), needs.unknown_size(true)] {
        assert!(
            recommend(needs, sized(1000, 0.01)).unwrap_err().to_string().starts_with("an expiring filter does not")
        );
    }
    assert!(matches!(recommend(needs.expiry(0), sized(10, 0.01)), Err(Error::InvalidParameter { name: "window", .. })));
}

#[test]
fn time_takes_keys_only_from_a_filter_with_a_window() {
    let windowed = Variant::from(ExpiringOptions::records(60));
    for variant in Variant::ALL.iter().chain([&windowed]) {
        let filter = variant.build_from_keys(["key"], Config::new().rate(0.01)).unwrap();
        assert_eq!(filter.as_expiring().is_some(), variant.can_expire());
        assert_eq!(variant.expiry(), (*variant == windowed).then_some(ExpiringOptions::records(60)));
        assert_eq!(filter.as_of(u64::MAX).contains("key"), *variant != windowed, "{variant}");
    }
}

#[test]
fn config_strings() {
    for variant in Variant::ALL {
        assert_eq!(&variant.to_string().parse::<Variant>().unwrap(), variant);
    }
    let variant: Variant = serde_json::from_str(r#"" Counting: bits = 8""#).unwrap();
    assert_eq!(serde_json::to_string(&variant).unwrap(), r#""counting:bits=8""#);
    assert_eq!(variant.build(100, 0.01).unwrap().bits(), 2 * Variant::COUNTING.build(100, 0.01).unwrap().bits());
    for (text, window) in [("Expiring:Last=2M", 2_000_000), ("expiring:window=2m", 120_000), ("EXPIRING:WINDOW=2MS", 2)]
    {
        let variant: Variant = text.parse().unwrap();
        assert_eq!(variant.expiry().unwrap().window(), window);
        assert_eq!(variant.to_string().parse::<Variant>().unwrap(), variant);
    }
    for (text, complaint) in [
        ("bloom", "expected one of standard, partitioned"),
        ("standard:bits=8", "no options"),
        ("counting:bits=5", "4 or 8"),
        ("blocked:window=1h", "as in `expiring:window=10m`"),
        ("expiring:window=60", "a unit, such as"),
        ("expiring:window=1M", "a unit, such as"),
        ("EXPIRING: WINDOW=1M,", "a unit, such as"),
        ("expiring:last=10m", "`M` for millions"),
        ("expiring:last=0", "above 0"),
        ("counting:8", "name=value"),
        ("scalable:growth=1", "1.25 to 64"),
        ("scalable:growth=4,speed=1", "`growth` or `tightening`"),
    ] {
        assert!(text.parse::<Variant>().unwrap_err().to_string().contains(complaint), "{text}");
    }
}

#[test]
fn missing_abilities_are_errors_that_change_nothing() {
    for variant in Variant::ALL {
        let original = variant.build_from_keys(["key"], Config::new().rate(0.01)).unwrap();
        let (mut merged, mut removed) = (original.clone(), original.clone());
        assert_eq!(merged.intersect_with(&original).is_ok(), variant.can_merge());
        assert_eq!(merged, original);
        assert_eq!(removed.try_remove("key").is_ok(), variant.can_remove());
        assert_eq!(removed.contains("key"), !variant.can_remove());
    }
}
