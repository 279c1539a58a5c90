//! A pass needs evidence: what a subject refuses, what it declares, and what never returns.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;
use std::time::Duration;

use maybeset_conformance::Check::*;
use maybeset_conformance::Verdict::{Fail, Inconclusive, Pass, Skipped};
use maybeset_conformance::{Cell, Effort, Run, Setup, Subject, Tests};
use maybeset_core::{Error, Membership, RawKey};

use crate::filter::{Flaw, Sliced};
use crate::hooked::{Hooked, Hooks, SOUND};
use crate::{assert_verdict, run, subject};

const UNSUPPORTED: Error = Error::Unsupported { variant: "v", operation: "that" };

fn only_if(offered: bool, setup: Setup) -> Result<Setup, Error> {
    if offered { Ok(setup) } else { Err(UNSUPPORTED) }
}

#[test]
fn refusing_the_usual_rates_is_inconclusive_unless_it_is_declared() {
    let lax = Hooks { setup: |setup| only_if(setup.rate >= 0.2, setup), ..SOUND };
    let checks = [HoldsCapacity, DistinctKeys, CountEstimate, RateMeetsTarget];
    let report = run(lax.subject(), &[&checks[..], &[BadSettings]].concat());
    checks.into_iter().for_each(|check| assert_verdict(&report, check, Inconclusive, ""));

    let report = run(lax.subject().rates(0.2..=0.9), &[HoldsCapacity, CountEstimate]);
    assert!(report.passed(), "{report}");
    assert!(report.to_string().contains("not tested: rates outside 2e-1 to 9e-1, as declared"), "{report}");
}

#[test]
fn refusing_a_few_settings_passes_and_is_reported() {
    let subject = Hooks { setup: |setup| only_if(setup.rate >= 1e-5, setup), ..SOUND }.subject();
    let report = run(subject, &[Determinism, EqualKeys]);
    assert!(report.passed(), "{report}");
    assert_eq!(report.subjects[0].check(EqualKeys).unwrap().untested, ["rate 1e-6 at capacity 800, which it refuses"]);
}

#[test]
fn checks_keep_within_declared_capacities() {
    let narrow =
        Hooks { setup: |setup| Ok(setup).inspect(|setup| assert!((64..=300).contains(&setup.capacity))), ..SOUND };
    let checks =
        [InsertReportsNew, HoldsCapacity, EqualKeys, Figures, Removal, Union, RoundTrip, CountEstimate, HugeTables];
    let report = run(narrow.subject().capacities(64..=300), &checks);
    checks.into_iter().for_each(|check| assert_verdict(&report, check, Pass, ""));

    let outside = Run::new(Effort::Quick).subject(narrow.subject().capacities(64..=300)).cells([Cell::new(1000, 0.1)]);
    assert_verdict(&outside.checks([RateMeetsTarget]).run(), RateMeetsTarget, Skipped, "1 skipped");
}

#[test]
fn refusing_long_keys_is_inconclusive_unless_it_is_declared() {
    let insert = |filter: &mut Hooked, key: RawKey<'_>| match key.with_bytes(<[u8]>::len) {
        ..=1000 => filter.inner.try_insert_raw(key),
        _ => Err(Error::InvalidKey { reason: "too long".into() }),
    };
    let subject = || Hooks { insert, ..SOUND }.subject();
    assert_verdict(&run(subject(), &[EqualKeys]), EqualKeys, Inconclusive, "too long");
    assert!(run(subject().longest_key(1000), &[EqualKeys, DistinctKeys]).passed());
}

#[test]
fn an_ability_that_is_declared_and_refused_is_inconclusive() {
    let subject =
        Hooks { remove: |_, _| Err(UNSUPPORTED), union: |_, _| Err(UNSUPPORTED), read: |_| Err(UNSUPPORTED), ..SOUND };
    let checks = [Removal, Union, IncompatibleMerge, RoundTrip];
    let report = run(subject.subject(), &checks);
    checks.into_iter().for_each(|check| assert_verdict(&report, check, Inconclusive, "does not support that"));
}

#[test]
fn a_test_fails_where_its_check_could_not_be_made_or_was_not_named() {
    let tests = Tests::new(Hooks { setup: |_| Err(UNSUPPORTED), ..SOUND }.subject());
    assert!(catch_unwind(AssertUnwindSafe(|| tests.assert("module", HoldsCapacity))).is_err());
    let tests = Tests::new(subject(Flaw::UnionOverwrites));
    assert!(catch_unwind(AssertUnwindSafe(|| tests.assert_others("module", false, &[]))).is_err());
}

#[test]
fn a_union_is_not_held_to_a_filter_that_refused_keys() {
    let insert = |filter: &mut Hooked, key: RawKey<'_>| {
        filter.tally += u64::from(!filter.inner.contains_raw(key));
        let fits = filter.tally <= filter.inner.capacity || filter.inner.contains_raw(key);
        if fits { filter.inner.try_insert_raw(key) } else { Err(Error::Full) }
    };
    assert_verdict(&run(Hooks { insert, ..SOUND }.subject(), &[Union]), Union, Pass, "");
}

#[test]
fn a_call_that_never_returns_fails_its_check_and_the_run_goes_on() {
    fn hang<T>() -> T {
        loop {
            thread::park();
        }
    }
    let subject = Hooks { setup: |_| hang(), ..SOUND }.subject().time_limit(Duration::from_millis(200));
    let cells = [Cell::new(10, 0.1), Cell::new(20, 0.1)];
    let run = Run::new(Effort::Quick).subject(subject).subject(SOUND.subject()).cells(cells);
    let report = run.checks([Clear, Growth, RateMeetsTarget]).run();
    assert_verdict(&report, Clear, Fail, "a call did not return within");
    assert_verdict(&report, RateMeetsTarget, Fail, "a call did not return within");
    assert!(report.subjects[1].passed(), "{report}");
}

#[test]
fn an_idle_seed_and_wasted_bits_are_notes() {
    let notes = |subject: Subject<Sliced>| {
        let report = run(subject, &[Determinism, ExtremeRates]);
        assert!(report.passed(), "{report}");
        report.subjects[0].checks.iter().flat_map(|check| check.notes.clone()).collect::<Vec<_>>()
    };
    assert_eq!(notes(subject(Flaw::None)), [""; 0]);
    // Its counters are wasted unless it removes keys.
    let notes = notes(Subject::new(|setup| Sliced::sized(setup.capacity, setup.rate, 0, Flaw::None)));
    assert!(notes[0].contains("the seed changes nothing") && notes[1].contains("76.7 bits a key"), "{notes:?}");
}
