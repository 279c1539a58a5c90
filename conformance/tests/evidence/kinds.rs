//! Kinds of fault that show only with certain keys, numbers, sizes or bytes, and the check for each.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};

use maybeset_conformance::Check::*;
use maybeset_conformance::Setup;
use maybeset_conformance::Verdict::Fail;
use maybeset_core::layout::index;
use maybeset_core::{Error, KeyHasher, Membership, Merge, RawKey};

use crate::filter::{Flaw, Sliced};
use crate::hooked::{Hooked, Hooks, SOUND};
use crate::{assert_verdict, run};

fn bytes(key: RawKey<'_>) -> Vec<u8> {
    key.with_bytes(<[u8]>::to_vec)
}

fn with_rate(mut setup: Setup, rate: f64) -> Result<Setup, Error> {
    setup.rate = rate;
    Ok(setup)
}

fn asked_rate(filter: &Hooked) -> f64 {
    filter.asked.map_or(0.0, |setup| setup.rate)
}

#[test]
fn keys_that_are_not_told_apart() {
    type Key = fn(RawKey<'_>) -> Option<Vec<u8>>;
    let faults: [(Key, &str); 9] = [
        (|key| Some(bytes(key).into_iter().take(256).collect()), "241..=300 bytes"),
        (|key| key.with_bytes(|key| (key.len() > 1 << 20).then(|| key[..1 << 20].to_vec())), "from byte 1048576"),
        (|key| key.with_bytes(|key| (key.len() == 77).then(|| [&key[..40], &key[41..]].concat())), "from byte 40"),
        (|key| key.with_bytes(|key| key.strip_suffix(b"\r\n").map(<[u8]>::to_vec)), "added at one end"),
        (|key| key.with_bytes(|key| Some(str::from_utf8(key).ok()?.replace("e\u{301}", "é").into())), "spelt alike"),
        (
            |key| {
                key.with_bytes(|key| {
                    (key.len() == 16).then(|| {
                        key.chunks(8).min().unwrap().iter().chain(key.chunks(8).max().unwrap()).copied().collect()
                    })
                })
            },
            "swapped",
        ),
        (
            |key| {
                key.with_bytes(|key| (key.len() == 16).then(|| (0..8).map(|byte| key[byte] ^ key[byte + 8]).collect()))
            },
            "not told apart",
        ),
        (|key| matches!(key, RawKey::Int(_)).then(|| bytes(key)[..8].to_vec()), "2^64"),
        (|key| if let RawKey::Int(int) = key { Some(int.to_string().into()) } else { None }, "in their type"),
    ];
    for (key, reason) in faults {
        Hooks { key, ..SOUND }.assert_caught(DistinctKeys, reason);
    }
}

#[test]
fn one_confusion_is_found_among_the_false_positives_of_a_lax_filter() {
    let key = |key: RawKey<'_>| key.with_bytes(|key| (key.len() == 9).then(|| [&key[..8], &[key[8] | 0x80]].concat()));
    let report = run(Hooks { key, ..SOUND }.subject().rates(0.01..=0.5), &[DistinctKeys]);
    assert_verdict(&report, DistinctKeys, Fail, "from byte 8");
}

#[test]
fn one_key_that_is_two() {
    let wide = |key: RawKey<'_>| if let RawKey::Int(int) = key { Some(int.to_le_bytes().into()) } else { None };
    Hooks { key: wide, ..SOUND }.assert_caught(EqualKeys, "is absent as its bytes");
    let by_address = |key: RawKey<'_>| match key {
        RawKey::Bytes(key) if key.len() > 8 && key.as_ptr().addr() % 2 == 1 => Some(key[1..].to_vec()),
        _ => None,
    };
    Hooks { key: by_address, ..SOUND }.assert_caught(EqualKeys, "at another address");
}

#[test]
fn a_hash_that_does_not_stand_for_its_key() {
    let declared = |hooks: Hooks| hooks.subject().hashes_with(|filter| KeyHasher::seeded(filter.inner.seed));
    assert!(run(declared(SOUND), &[EqualKeys]).passed());
    let again = Hooks { key: |key| matches!(key, RawKey::Hash(_)).then(|| bytes(key)), ..SOUND };
    assert_verdict(&run(declared(again), &[EqualKeys]), EqualKeys, Fail, "is absent as its hash");
    assert_verdict(&run(declared(SOUND), &[ExtremeRates]), ExtremeRates, Fail, "hashes of its keys collide");
}

#[test]
fn every_law_meets_a_key_of_a_megabyte() {
    let key = |key: RawKey<'_>| key.with_bytes(|key| (key.len() >= 1 << 20).then(|| panic!("the buffer is too short")));
    let laws = [NoFalseNegatives, InsertReportsNew, BatchEqualsSingle, FailureChangesNothing, Clear, Determinism];
    for law in laws.into_iter().chain([EqualKeys, Figures, Removal, Union, IncompatibleMerge, RoundTrip]) {
        Hooks { key, ..SOUND }.assert_caught(law, "the buffer is too short");
    }
}

#[test]
fn numbers_that_make_no_sense() {
    let infinite_when_full = |filter: &Hooked| {
        if filter.inner.counters.contains(&0) { filter.inner.estimated_count() } else { f64::INFINITY }
    };
    for (hooks, reason) in [
        (Hooks { rate: |_| f64::NAN, ..SOUND }, "`estimated_rate` is NaN"),
        (Hooks { target: |_| 1.5, ..SOUND }, "`target_rate` is 1.5"),
        (Hooks { count: infinite_when_full, ..SOUND }, "`estimated_count` is inf"),
        (Hooks { bits: |filter| filter.inner.bits() / 8, ..SOUND }, "cells that count"),
        (Hooks { bits: |_| 0, ..SOUND }, "`bits` is 0"),
        (Hooks { count_error: |_, keys| keys as f64, ..SOUND }, "would excuse any count"),
        (Hooks { predicted: |filter, keys| filter.inner.predicted_rate(keys % (1 << 32)), ..SOUND }, "falls from"),
        (Hooks { is_over: |filter| filter.asked.is_none(), ..SOUND }, "reported as over capacity"),
    ] {
        hooks.assert_caught(Figures, reason);
    }
    Hooks { count_error: |_, _| f64::INFINITY, ..SOUND }.assert_caught(CountEstimate, "would excuse any count");
}

#[test]
fn numbers_that_are_not_what_the_kit_sees() {
    Hooks { rate: asked_rate, ..SOUND }.assert_caught(RateEstimate, "`estimated_rate` is");
    Hooks { rate: |filter| filter.inner.estimated_rate() / 2.0, ..SOUND }
        .assert_caught(RateEstimate, "`estimated_rate` is");
    Hooks { bits: |filter| filter.inner.bits() / 64, ..SOUND }.assert_caught(ExtremeRates, "no filter keeps that rate");
    Hooks { target: |filter| filter.inner.target_rate() / 2.0, ..SOUND }
        .assert_caught(KeepsSettings, "but the model predicts");
    let elsewhere =
        |filter: &Hooked, key: RawKey<'_>| filter.inner.positions(RawKey::Bytes(&[bytes(key), vec![1]].concat()));
    Hooks { positions: elsewhere, ..SOUND }.assert_caught(UniformPositions, "none of any member's");
    let late = |filter: &Hooked| filter.inner.estimated_count() > 2.5 * filter.inner.capacity as f64;
    Hooks { is_over: late, ..SOUND }.assert_caught(ReportsOverfill, "not reported as too many");
    let early = |filter: &Hooked| filter.inner.estimated_count() > 0.9 * filter.inner.capacity as f64;
    Hooks { is_over: early, ..SOUND }.assert_caught(ReportsOverfill, "within their capacity");
}

#[test]
fn numbers_that_an_operation_spoils() {
    let counted = Hooks { count: |filter| filter.inner.estimated_count() + filter.tally as f64, ..SOUND };
    let adds_counts = |ours: &mut Hooked, theirs: &Hooked| {
        ours.tally += theirs.inner.capacity / 4;
        ours.inner.union_with(&theirs.inner)
    };
    Hooks { union: adds_counts, ..counted }.assert_caught(CountEstimate, "after a union");
    let counts_repeats = |filter: &mut Hooked, key: RawKey<'_>| {
        filter.inner.try_insert_raw(key).inspect(|&new| filter.tally += u64::from(!new))
    };
    Hooks { insert: counts_repeats, ..counted }.assert_caught(Figures, "`estimated_count` is");
    let cuts_capacity = |bytes: &[u8]| {
        Sliced::read(bytes, Flaw::None).map(|mut filter| {
            filter.capacity %= 1 << 16;
            filter
        })
    };
    Hooks { read: cuts_capacity, ..SOUND }.assert_caught(KeepsSettings, "read back with");
}

#[test]
fn a_filter_that_refuses_keys_and_is_wrong_about_why_or_when() {
    fn up_to_twice(filter: &mut Hooked, key: RawKey<'_>, refusal: Error) -> Result<bool, Error> {
        if filter.tally == 2 * filter.inner.capacity {
            return Err(refusal);
        }
        filter.tally += 1;
        filter.inner.try_insert_raw(key)
    }
    let remove = |filter: &mut Hooked, key: RawKey<'_>| {
        (SOUND.remove)(filter, key).inspect(|&removed| filter.tally -= u64::from(removed))
    };
    let bounded = Hooks { insert: |filter, key| up_to_twice(filter, key, Error::Full), remove, ..SOUND };
    Hooks { is_over: |_| false, ..bounded }.assert_caught(ReportsOverfill, "4000 keys are not reported");
    let misnamed =
        Hooks { insert: |filter, key| up_to_twice(filter, key, Error::TooManyRepeats { limit: 8 }), ..SOUND };
    misnamed.assert_caught(FailureChangesNothing, "is refused as a repeat");
}

#[test]
fn targets_at_the_ends_of_the_range() {
    let strict = Hooks { setup: |setup| with_rate(setup, setup.rate.max(1e-8)), ..SOUND };
    strict.assert_caught(ExtremeRates, "the model itself predicts");
    // A model that hides it is found out once the filter is overfilled, or by the size.
    let flattering = |filter: &Hooked, keys| filter.inner.predicted_rate(keys) * (asked_rate(filter) / 1e-8).min(1.0);
    Hooks { predicted: flattering, target: asked_rate, ..strict }
        .assert_caught(ExtremeRates, "but the rate measured is");
    let lax = |setup: Setup| with_rate(setup, if setup.rate > 0.5 { setup.rate.sqrt() } else { setup.rate });
    Hooks { setup: lax, ..SOUND }.assert_caught(ExtremeRates, "the model itself predicts");
}

#[test]
fn a_hash_of_32_bits() {
    let key = |key: RawKey<'_>| Some(KeyHasher::default().hash(key).get().to_le_bytes()[..4].to_vec());
    Hooks { key, bits: |filter| filter.inner.bits() / 8, ..SOUND }.assert_caught(ExtremeRates, "above the target");
}

#[test]
fn one_size_that_goes_wrong() {
    let contains = |filter: &Hooked, key: RawKey<'_>| {
        filter.inner.contains_raw(key) || filter.inner.capacity == 4096 && filter.inner.hash(key).is_multiple_of(100)
    };
    Hooks { contains, ..SOUND }.assert_caught(RateSweep, "capacity 4096, rate 0.01: the rate is above");
}

#[test]
fn faults_of_large_tables_and_long_runs() {
    let short_union = |ours: &mut Hooked, theirs: &Hooked| {
        let tail = ours.inner.counters.get(1 << 20..).map(<[u8]>::to_vec).unwrap_or_default();
        ours.inner.union_with(&theirs.inner)?;
        ours.inner.counters.iter_mut().skip(1 << 20).zip(tail).for_each(|(counter, old)| *counter = old);
        Ok(())
    };
    Hooks { union: short_union, ..SOUND }.assert_caught(Union, "false negative");

    let generations = |filter: &mut Hooked| {
        filter.tally += 1;
        filter.inner.counters.fill(u8::from(filter.tally == 1 << 16));
        Ok(())
    };
    Hooks { clear: generations, ..SOUND }.assert_caught(Clear, "after 65536 clears");

    let leaks = |filter: &mut Hooked, key: RawKey<'_>| {
        let leaks = filter.inner.hash(key).is_multiple_of(12) && filter.inner.contains_raw(key);
        Ok(leaks || (SOUND.remove)(filter, key)?)
    };
    Hooks { remove: leaks, ..SOUND }.assert_caught(RateEstimate, "after other keys were inserted and removed");

    let asks_first = |filter: &mut Hooked, keys: maybeset_core::Batch<'_>, new: &mut [bool]| {
        let mut found = vec![false; new.len()];
        filter.contains_raw_batch(keys, &mut found);
        (SOUND.insert_batch)(filter, keys, new)?;
        new.iter_mut().zip(found).skip(index(1 << 13)).for_each(|(new, found)| *new = !found);
        Ok(())
    };
    Hooks { insert_batch: asks_first, ..SOUND }.assert_caught(BatchEqualsSingle, "otherwise than one by one");
}

#[test]
fn a_merge_that_compares_half_of_the_seed() {
    let union = |ours: &mut Hooked, theirs: &Hooked| {
        let mut theirs = theirs.inner.clone();
        theirs.seed = (theirs.seed % (1 << 32)) | (ours.inner.seed >> 32 << 32);
        ours.inner.union_with(&theirs)
    };
    Hooks { union, ..SOUND }.assert_caught(IncompatibleMerge, "another seed was allowed");
}

#[test]
fn a_refused_merge_that_blames_the_wrong_field() {
    let union = |ours: &mut Hooked, theirs: &Hooked| {
        Error::ensure_same("bits", ours.inner.seed, theirs.inner.seed).and_then(|()| (SOUND.union)(ours, theirs))
    };
    Hooks { union, ..SOUND }.assert_caught(IncompatibleMerge, "the error is `the filters differ in bits");
}

#[test]
fn a_hash_that_depends_on_the_thread() {
    static THREADS: AtomicU64 = AtomicU64::new(0);
    thread_local!(static SALT: Cell<u64> = Cell::new(THREADS.fetch_add(1, Ordering::Relaxed)));
    let key = |key: RawKey<'_>| Some([bytes(key), SALT.get().to_le_bytes().into()].concat());
    Hooks { key, ..SOUND }.assert_caught(Determinism, "another thread");
}

#[test]
fn readers_that_trust_their_bytes() {
    let unchecked = |bytes: &[u8]| postcard::from_bytes(bytes).map_err(Error::malformed);
    Hooks { read: unchecked, ..SOUND }.assert_caught(DamagedBytes, "set to 0x0");
    let padded = |bytes: &[u8]| Sliced::read(&[bytes, &[0; 1000]].concat(), Flaw::None);
    Hooks { read: padded, ..SOUND }.assert_caught(DamagedBytes, "has lost keys");
    let sliced = |bytes: &[u8]| Sliced::read(&[&bytes[..4], &bytes[4..]].concat(), Flaw::None);
    Hooks { read: sliced, ..SOUND }.assert_caught(DamagedBytes, "cut to 0 bytes: panicked");
}
