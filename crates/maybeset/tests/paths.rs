//! Every way to insert a key sets the same bits: alone, in batches, boxed, and on threads.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Barrier;
use std::thread;

use maybeset::layout::{Shareable, Unbounded};
use maybeset::{Blocked, Concurrent, Config, Counting, Filter, Partitioned, Scalable, Standard, Variant, prelude::*};

/// Large enough for the prefetching paths, with repeats near each other.
#[test]
fn batches_through_dyn_equal_single_calls_on_large_tables() {
    let keys: Vec<u64> = (0..600_000).map(|index| index - index % 7 / 5).collect();
    let probes: Vec<u64> = (560_000..640_000).chain((0..20_000).map(|index| index * 61 % 1_200_000)).collect();
    for (variant, rate) in Variant::ALL
        .iter()
        .filter(|variant| !variant.is_static())
        .flat_map(|variant| [(variant, 0.02), (variant, 1e-5)])
    {
        let mut single = variant.build(if variant.grows() { 50_000 } else { 600_000 }, rate).unwrap();
        let mut boxed: Box<dyn Membership> = Box::new(single.clone());
        let mut new = Vec::new();
        boxed.try_insert_batch_into(&keys, &mut new).unwrap();
        assert!(keys.iter().zip(new).all(|(key, new)| single.try_insert(key).unwrap() == new), "{variant}");
        assert!(
            probes.iter().zip(boxed.contains_batch(&probes)).all(|(key, found)| single.contains(key) == found),
            "{variant}"
        );
        assert_eq!(boxed.estimated_count(), single.estimated_count());
    }
}

fn on_threads<L: Shareable>(rate: f64) {
    let keys: Vec<u64> = (0..100_000).collect();
    let empty = Filter::<L>::new(100_000, rate).unwrap();
    let mut plain = empty.clone();
    plain.extend(&keys);

    let mut parallel = empty.clone();
    parallel.insert_parallel(&keys);
    assert_eq!(parallel, plain);

    let start = empty.table().as_ptr();
    let (shared, barrier) = (Concurrent::from(empty), Barrier::new(2));
    let (mut batched, mut single) = (Vec::new(), Vec::new());
    thread::scope(|scope| {
        scope.spawn(|| (barrier.wait(), shared.insert_batch_into(&keys, &mut batched)));
        scope.spawn(|| (barrier.wait(), single.extend(keys.iter().map(|key| shared.insert(key)))));
    });
    let never_new = batched.iter().zip(single).filter(|(batched, single)| !*batched && !single).count();
    assert!(never_new as f64 <= 100_000.0 * rate + 1.0, "only a false positive is new to neither thread");

    let probes: Vec<u64> = (50_000..150_000).collect();
    assert_eq!(shared.contains_batch(&probes), plain.contains_batch(&probes));
    assert!(probes.iter().all(|key| shared.contains(key) == plain.contains(key)));
    assert_eq!(
        (shared.variant(), shared.bits(), shared.capacity(), shared.target_rate(), shared.predicted_rate(9)),
        (plain.variant(), plain.bits(), plain.capacity(), plain.target_rate(), plain.predicted_rate(9))
    );
    assert_eq!(
        (shared.estimated_count(), shared.estimated_rate(), shared.count_error(9)),
        (plain.estimated_count(), plain.estimated_rate(), plain.count_error(9))
    );
    assert!(!shared.is_empty() && !shared.is_over_capacity());
    let message = postcard::to_allocvec(&shared).unwrap();
    assert_eq!(message, plain.to_bytes());
    assert!(postcard::from_bytes::<Concurrent<L>>(&message).unwrap().contains(7));

    let back = Filter::from(shared);
    assert_eq!(back, plain);
    assert_eq!(back.table().as_ptr(), start, "converting copies nothing");
}

#[test]
fn racing_and_parallel_inserts_give_the_plain_filter() {
    on_threads::<Standard>(0.01);
    on_threads::<Partitioned>(0.01);
    on_threads::<Blocked>(0.01);
    on_threads::<Blocked>(1e-4);
}

#[test]
fn a_shared_filter_knows_when_it_is_empty_or_overfull() {
    let shared = Concurrent::<Blocked>::new(100, 0.01).unwrap();
    assert!(shared.is_empty() && !shared.is_over_capacity());
    shared.insert_batch(&Vec::from_iter(0..1000));
    assert!(!shared.is_empty() && shared.is_over_capacity());
}

#[test]
fn a_filter_is_empty_until_its_first_key_and_once_cleared() {
    for variant in Variant::ALL.iter().filter(|variant| !variant.is_static()) {
        let mut filter = variant.build(1000, 0.01).unwrap();
        assert!(filter.is_empty(), "{variant}");
        filter.try_insert("ant").unwrap();
        assert!(!filter.is_empty(), "{variant}");
        filter.try_clear().unwrap();
        assert!(filter.is_empty(), "{variant}");
    }
}

/// One key sets at most 8 cells. Two in so large a table are too few for the estimate to object to.
fn is_over_with_more_cells_than_its_keys_can_reach<L: Unbounded>() {
    let mut filter = Filter::<L>::with_config(Config::new().capacity(1).geometry(1 << 16, 8)).unwrap();
    filter.insert("ant");
    assert!(!filter.is_over_capacity(), "{}", L::NAME);
    filter.insert("bee");
    assert!(filter.is_over_capacity(), "{}", L::NAME);
}

#[test]
fn too_many_occupied_cells_prove_a_filter_overfull() {
    is_over_with_more_cells_than_its_keys_can_reach::<Standard>();
    is_over_with_more_cells_than_its_keys_can_reach::<Partitioned>();
    is_over_with_more_cells_than_its_keys_can_reach::<Blocked>();
    is_over_with_more_cells_than_its_keys_can_reach::<Counting>();
}

fn extend_keeps_what_it_took<L: Unbounded>() {
    for taken in [0, 1, 511, 1023, 1024, 1025, 3000] {
        let mut interrupted = Filter::<L>::new(2000, 0.01).unwrap();
        let mut expected = interrupted.clone();
        (0..taken).for_each(|key| _ = expected.insert(key));
        let keys = (0..).inspect(|&key| assert!(key < taken, "the source fails"));
        assert!(catch_unwind(AssertUnwindSafe(|| interrupted.extend(keys))).is_err());
        assert_eq!(interrupted, expected, "{taken} keys");
    }
}

#[test]
fn keys_taken_from_an_iterator_that_panics_are_inserted() {
    extend_keeps_what_it_took::<Blocked>();
    extend_keeps_what_it_took::<Counting>();
    extend_keeps_what_it_took::<Scalable>();
}

#[test]
fn boxed_abilities_can_be_used() {
    let counting = Filter::<Counting>::new(100, 0.001).unwrap();
    let mut inserter: Box<dyn Insert> = Box::new(counting.clone());
    assert!(inserter.insert("ant") && !inserter.insert("ant"));
    assert_eq!(inserter.insert_batch(&["ant", "bee"]), 1);
    inserter.clear();
    assert!(!inserter.contains("bee"));

    let mut remover: Box<dyn Remove> = Box::new(counting);
    remover.try_insert("ant").unwrap();
    assert!(remover.remove("ant") && !remover.remove("ant"));
}
