//! Every back end against the portable one, and that against bits set one by one.
//!
//! The back end is the whole process's, so this file has one test.

use maybeset_blocked::{BlockedFilter, prelude::*};
use maybeset_core::layout::{Shareable, bits};
use maybeset_core::{Backend, Config, KeyHash};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

#[test]
fn all_back_ends_set_and_read_the_same_bits() {
    for backend in [Backend::Avx2, Backend::Avx512, Backend::Neon] {
        if !Backend::supported().any(|supported| supported == backend) {
            eprintln!("skipped: this CPU lacks {backend}");
        }
    }
    // Tables of 9,000 blocks are large enough to be prefetched.
    let blocks = prop_oneof![1..80u64, 9000..9040u64];
    let hash = prop_oneof![20 => any::<u64>(), 1 => 0..3u64, 1 => u64::MAX - 2..];
    let cases = (blocks, prop_oneof![Just(8u32), Just(16)], prop::collection::vec(hash, 0..1500));
    let settings = ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() };
    let outcome = TestRunner::new(settings).run(&cases, |(blocks, hashes, probes)| {
        let empty =
            BlockedFilter::with_config(Config::new().geometry(blocks * 64 * u64::from(hashes), hashes)).unwrap();
        let probes: Vec<_> = probes.into_iter().map(KeyHash::new).collect();
        let keys = &probes[..probes.len() / 2];

        let bits_of = |key: &KeyHash| empty.layout().bits_of(key.get()).collect::<Vec<_>>();
        let mut table = empty.table().to_vec();
        let set = |key| bits_of(key).into_iter().filter(|&bit| bits::set(&mut table, bit)).count() > 0;
        let new: Vec<_> = keys.iter().map(set).collect();
        let found: Vec<_> = probes.iter().map(|key| bits_of(key).iter().all(|&bit| bits::get(&table, bit))).collect();
        for bits in probes.iter().map(bits_of) {
            prop_assert!(bits.iter().all(|bit| bit / 8 / 4096 == bits[0] / 8 / 4096), "a key left its region");
        }

        for key in probes.iter().take(9) {
            let folded =
                empty.layout().bits_of(key.get()).skip(3).fold(Vec::new(), |bits, bit| [bits, vec![bit]].concat());
            prop_assert_eq!(folded, &bits_of(key)[3..]);
        }

        for backend in Backend::supported() {
            backend.select().unwrap();
            let (mut single, mut batched, mut answers) = (empty.clone(), empty.clone(), Vec::new());
            batched.insert_batch_into(keys, &mut answers);
            prop_assert_eq!(&answers, &new, "{}", backend);
            prop_assert_eq!(&keys.iter().map(|key| single.insert(key)).collect::<Vec<_>>(), &new, "{}", backend);
            prop_assert!(single.table() == table && batched.table() == table, "{}", backend);
            prop_assert_eq!(&batched.contains_batch(&probes), &found, "{}", backend);
            prop_assert_eq!(&probes.iter().map(|key| single.contains(key)).collect::<Vec<_>>(), &found, "{}", backend);
        }
        Ok(())
    });
    outcome.unwrap();
}
