//! No input makes a decoder panic, nor any filter that a decoder accepts.
//!
//! The seed is fixed. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make a longer or another run.

use std::cell::RefCell;
use std::collections::BTreeSet;

use maybeset::layout::Layout;
use maybeset::wire::MAGIC;
use maybeset::{
    AnyFilter, Config, Counting, Cuckoo, Decoder, Expiring, Fuse, Partitioned, Scalable, Variant, prelude::*,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{RngSeed, TestRunner};

use crate::envelope::{Envelope, seal};
use crate::filters;

/// Decodes each message by every route, uses whatever loads, and says which variants did.
fn run(cases: u32, messages: impl Strategy<Value = Vec<u8>>) -> BTreeSet<&'static str> {
    let mut config = ProptestConfig { failure_persistence: None, ..Default::default() };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(0);
    }
    let loaded = RefCell::new(BTreeSet::new());
    let outcome = TestRunner::new(config).run(&messages, |message| {
        if let Some(filter) = decode(&message) {
            loaded.borrow_mut().insert(filter.variant());
            exercise(filter);
        }
        Ok(())
    });
    outcome.unwrap();
    loaded.into_inner()
}

fn decode(message: &[u8]) -> Option<AnyFilter> {
    let decoded = AnyFilter::from_bytes(message).ok();
    let others = [AnyFilter::read_from(message).ok(), postcard::from_bytes(message).ok()];
    assert_eq!(AnyFilter::view(message).is_ok(), decoded.is_some());
    let unverified = Decoder::new().skip_checksum().decode(message).ok();
    if let Some(filter) = &decoded {
        assert_eq!(filter.to_bytes(), message.strip_prefix(&MAGIC).unwrap_or(message));
        assert!(others.iter().chain([&unverified]).all(|other| *other == decoded));
    }
    unverified
}

fn exercise(mut filter: AnyFilter) {
    let keys = Vec::from_iter(1000..1080);
    assert_eq!(filter.contains_batch(&keys), Vec::from_iter(keys.iter().map(|key| filter.contains(key))));
    estimate(&filter);

    let (batch, singles) = keys.split_at(40);
    let mut accepted = batch[..filter.try_insert_batch(batch).map_or_else(|error| error.index, |_| 40)].to_vec();
    accepted.extend(singles.iter().filter(|&key| filter.try_insert(key).is_ok()));
    let _not_every_variant_merges = filter.union_with(&filter.clone());
    assert!(accepted.iter().all(|key| filter.contains(key)), "{filter:?} lost a key");
    assert_eq!(AnyFilter::from_bytes(&filter.to_bytes()).unwrap(), filter);

    if let Some(filter) = filter.as_expiring_mut() {
        filter.advance_to(filter.now().saturating_add(filter.window()));
        assert!(accepted.iter().all(|key| filter.contains(key)), "{filter:?} lost a key within its window");
        filter.advance_to(u64::MAX);
    }
    keys.iter().for_each(|key| drop(filter.try_remove(key)));
    estimate(&filter);
    if filter.try_clear().is_ok() {
        assert!(!filter.contains_batch(&keys).contains(&true));
    }
    assert_eq!(AnyFilter::from_bytes(&filter.to_bytes()).unwrap(), filter);
}

fn estimate(filter: &AnyFilter) {
    let (count, _) = (filter.estimated_count(), filter.is_over_capacity());
    assert!(count.is_finite() && count >= 0.0, "{count} keys in {filter:?}");
    let predicted = [0, filter.capacity()].map(|keys| filter.predicted_rate(keys));
    for rate in predicted.into_iter().chain([filter.estimated_rate()]) {
        assert!((0.0..=1.0).contains(&rate), "a rate of {rate} in {filter:?}");
    }
}

/// Numbers at which arithmetic tends to go wrong, and the bits of plausible fractions.
fn number() -> impl Strategy<Value = u64> {
    prop_oneof![
        4 => 0..70u64,
        2 => 0..3000u64,
        1 => (1..9u64).prop_map(|lines| lines * 512),
        2 => (0..64u32, -1..=1i64).prop_map(|(shift, near)| (1u64 << shift).wrapping_add_signed(near)),
        1 => select(vec![0.1, 0.99, 1f64.next_down(), 1.25, 64.0, 1e-300]).prop_map(f64::to_bits),
        1 => any::<u64>(),
        1 => Just(u64::MAX),
    ]
}

fn sound_envelope() -> impl Strategy<Value = Envelope> {
    let sound = [(1, 0.5), (40, 0.01), (200, 0.2), (200, 1e-6)].into_iter();
    let sound = sound.flat_map(|(keys, rate)| filters(keys, Config::new().rate(rate)));
    select(sound.map(|filter| Envelope::of(&filter)).collect::<Vec<_>>())
}

/// The size of table that the parameters call for, if they are valid.
fn table_bits(envelope: &Envelope) -> Option<u64> {
    fn bits<L: Layout>(parameters: &[u64]) -> Option<u64> {
        L::from_parameters(parameters).ok().map(|layout| layout.bits())
    }
    match &envelope.variant[..] {
        b"partitioned" => bits::<Partitioned>(&envelope.parameters),
        b"counting" => bits::<Counting>(&envelope.parameters),
        b"scalable" => bits::<Scalable>(&envelope.parameters),
        b"cuckoo" => bits::<Cuckoo>(&envelope.parameters),
        b"expiring" => bits::<Expiring>(&envelope.parameters),
        b"fuse" => bits::<Fuse>(&envelope.parameters),
        _ => envelope.parameters.first().copied(),
    }
}

fn every_variant() -> BTreeSet<&'static str> {
    Variant::ALL.iter().map(Variant::name).collect()
}

#[test]
fn arbitrary_bytes() {
    let starts = select(vec![vec![], vec![1], MAGIC.to_vec(), [&MAGIC[..], &[1]].concat()]);
    let messages = (starts, vec(any::<u8>(), 0..300)).prop_map(|(start, rest)| [start, rest].concat());
    assert!(run(3000, messages).is_empty());
}

#[test]
fn arbitrary_bytes_in_a_header_with_a_valid_checksum() {
    let edits = vec((any::<Index>(), 0..3usize, vec(any::<u8>(), 0..3)), 1..3);
    let messages = (sound_envelope(), edits).prop_map(|(envelope, edits)| {
        let mut fields = envelope.fields();
        for (place, cut, bytes) in edits {
            let start = place.index(fields.len());
            fields.splice(start..fields.len().min(start + cut), bytes);
        }
        [seal(fields, envelope.table.len() as u64), envelope.table].concat()
    });
    assert_eq!(run(3000, messages), every_variant());
}

#[test]
fn arbitrary_parameters_and_tables_with_valid_checksums() {
    let pattern = prop_oneof![Just(vec![0]), Just(vec![0xff]), vec(any::<u8>(), 1..200)];
    let inputs = (sound_envelope(), vec((any::<Index>(), number()), 0..4), number(), pattern);
    let messages = inputs.prop_map(|(mut envelope, edits, capacity, pattern)| {
        for (place, number) in edits {
            *place.get_mut(&mut envelope.parameters) = number;
        }
        // A rate of 1 is a promise that every geometry keeps, and the table is made to fit.
        (envelope.capacity, envelope.rate) = (capacity, 1.0);
        if let Some(bits @ ..300_000) = table_bits(&envelope).and_then(|bits| usize::try_from(bits).ok()) {
            envelope.table = pattern.into_iter().cycle().take(bits.div_ceil(64) * 8).collect();
            (bits..envelope.table.len() * 8).for_each(|bit| envelope.table[bit / 8] &= !(1 << (bit % 8)));
        }
        envelope.message()
    });
    assert_eq!(run(4000, messages), every_variant());
}
