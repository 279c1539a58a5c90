//! Batches of every length, on every back end, against single keys on the portable one.
//!
//! The back end is the whole process's, so this file has one test.

use maybeset::{AnyFilter, Backend, FuseFilter, Variant, prelude::*};

/// Each side of every size at which the engine changes its ways.
fn batches(keys: &[u64]) -> impl Iterator<Item = &[u64]> {
    let mut rest = keys;
    let lengths = (0..=70).chain([127, 128, 129, 1023, 1024, 1025, 4097]);
    lengths.map(move |len| rest.split_off(..len).expect("enough keys"))
}

/// In cache and out of it, with few probes a key and with many.
fn filters(members: &[u64]) -> Vec<AnyFilter> {
    let mut filters = Vec::new();
    for variant in Variant::ALL.iter().filter(|variant| !variant.is_static()) {
        let small = if variant.grows() { 100 } else { 9000 };
        let settings = [(small, 0.3), (small, 0.01), (small, 1e-5), (1_200_000, 0.02), (300_000, 1e-5)];
        filters.extend(settings.map(|(capacity, rate)| variant.build(capacity, rate).unwrap()));
    }
    filters.extend([0.004, 1e-4].map(|rate| FuseFilter::from_keys(members, rate).unwrap().into()));
    filters.push(
        FuseFilter::from_keys(members.iter().copied().chain(1 << 40..(1 << 40) + 110_000), 1e-12).unwrap().into(),
    );
    filters
}

#[test]
fn a_batch_of_any_length_equals_its_keys_one_by_one() {
    // Some keys repeat at once, and a third of the probes are members.
    let keys: Vec<u64> = (0..10_038).map(|index| (index - index % 7 / 5) * 3).collect();
    let probes: Vec<u64> = (0..10_038).map(|index| index * 7919 % 25_000).collect();
    for empty in filters(&keys) {
        Backend::Portable.select().unwrap();
        let mut expected = empty.clone();
        let new: Vec<_> = keys.iter().map_while(|key| expected.try_insert(key).ok()).collect();
        let found: Vec<_> = probes.iter().map(|key| expected.contains(key)).collect();

        for backend in Backend::supported() {
            backend.select().unwrap();
            let (mut batched, mut answers, mut all) = (empty.clone(), Vec::new(), Vec::new());
            for keys in batches(&keys) {
                let outcome = batched.try_insert_batch_into(keys, &mut answers);
                all.append(&mut answers);
                if outcome.is_err() {
                    break;
                }
            }
            assert!(all == new && batched == expected, "inserts on {backend} into {empty:?}");
            let in_batches: Vec<_> = batches(&probes).flat_map(|probes| batched.contains_batch(probes)).collect();
            assert!(in_batches == found, "batch queries on {backend} of {empty:?}");
            // Chunks of members only, and then strangers: the sieve changes its passes on the way.
            let members_first = batched.contains_batch(&[&keys[..3000], &probes].concat());
            assert!(members_first[..3000].iter().all(|&found| found), "members on {backend} of {empty:?}");
            assert!(members_first[3000..] == found, "one long batch on {backend} of {empty:?}");
            assert!(probes.iter().map(|key| batched.contains(key)).eq(found.iter().copied()), "{backend}, {empty:?}");
        }
    }
}
