//! The laws of `Membership`.

use std::mem::discriminant;
use std::thread;

use maybeset_core::MembershipExt;

use super::batches::{Route, batches_equal_single};
use super::case::{Op, Ops, for_all};
use super::scale;
use super::trial::Bench;
use crate::context::Context;
use crate::history::History;
use crate::keys::{Id, KNOWN, USED, Weight};
use crate::outcome::{Outcome, Stop, ensure, guarded, optional};
use crate::{Setup, Verdict};

pub(crate) fn no_false_negatives(context: Context<'_>) -> Outcome {
    let bench = Bench::new(context);
    let cases = for_all(context, Ops::All, |case| {
        let mut trial = bench.start(case)?;
        trial.ensure_no_false_negative("after the first keys")?;
        case.ops.iter().enumerate().try_for_each(|(index, op)| {
            trial.apply(op)?;
            trial.ensure_no_false_negative(&format!("after operation {}", index + 1))
        })
    })?;
    let keys = scale::keeps_many_keys(context)?;
    optional(scale::outlasts_repeats(&bench, false))?;
    optional(scale::keeps_keys_when_overfilled(context))?;
    Ok(format!("{cases}, and {keys} keys in large filters"))
}

pub(crate) fn insert_reports_new(context: Context<'_>) -> Outcome {
    context.subject.needs_inserts()?;
    let bench = Bench::new(context);
    let cases = for_all(context, Ops::All, |case| {
        let mut trial = bench.start(case)?;
        for op in &case.ops {
            let Some(ids) = op.inserted() else {
                trial.apply(op)?;
                continue;
            };
            for id in ids {
                let absent = !trial.contains(id);
                if let Ok(new) = trial.insert(id) {
                    ensure!(new == absent, "inserting {}: expected {absent}, saw {new}", trial.show(id));
                }
            }
        }
        Ok(())
    })?;
    optional(scale::reports_new(context))?;
    Ok(cases)
}

pub(crate) fn batch_equals_single(context: Context<'_>) -> Outcome {
    let bench = Bench::new(context);
    let cases = for_all(context, Ops::All, |case| {
        let (mut batched, mut single) = (bench.start(case)?, bench.start(case)?);
        for op in &case.ops {
            let Some(ids) = op.inserted() else {
                batched.apply(op).and_then(|()| single.apply(op))?;
                continue;
            };
            let mut refusal = None;
            let mut insert = |&id| single.insert(id).map_err(|error| refusal = Some(error)).ok();
            let (expected, (seen, cause)) =
                (ids.iter().map_while(&mut insert).collect::<Vec<_>>(), batched.insert_batch(&ids));
            ensure!(seen == expected, "a batch insert: expected {expected:?}, saw {seen:?}");
            let same_cause = cause.as_ref().map(discriminant) == refusal.as_ref().map(discriminant);
            ensure!(same_cause, "a batch insert: expected the refusal {refusal:?}, saw {cause:?}");
        }
        let state = batched.state();
        state.ensure_same(&single.state(), "batch inserts left another state")?;
        for len in [0, 1, case.keys.len(), KNOWN.into()] {
            // Stale answers have to be overwritten.
            let (keys, mut found) = (batched.keys((0..KNOWN).take(len)), vec![true; len]);
            batched.filter.contains_batch_into(&keys, &mut found);
            state.ensure_answers(&found, "a single query disagrees with its batch")?;
        }
        Ok(())
    })?;
    Ok(format!("{cases}, and {}", batches_equal_single(context, Route::Fallible)?))
}

pub(crate) fn failure_changes_nothing(context: Context<'_>) -> Outcome {
    /// The refusals examined in one case.
    const ENOUGH: u32 = 12;
    let bench = Bench::new(context);
    let large = optional(scale::refuses_cleanly(context))?;
    let cases = for_all(context, Ops::Inserts, |case| {
        // The twin is spared every operation that fails.
        let (mut trial, mut twin) = (bench.start(case)?, bench.start(case)?);
        let (mut refusals, mut last_refused) = (0, None);
        for id in case.inserted() {
            match trial.insert(id) {
                Ok(_) => ensure!(twin.insert(id).is_ok(), "{} fits only after a failed insert", trial.show(id)),
                Err(error) if refusals < ENOUGH && last_refused.replace(id) != Some(id) => {
                    refusals += 1;
                    trial.ensure_state(&twin.state(), &format!("a failed insert ({error}) changed the filter"))?;
                    if case.weight == Weight::Heavy {
                        refusals = ENOUGH;
                    }
                }
                Err(_) => {}
            }
        }
        if refusals > 0 {
            trial.ensure_state(&twin.state(), "failed inserts changed the filter")?;
        }
        match trial.filter.try_clear() {
            Err(_) => trial.ensure_state(&twin.state(), "a failed clear changed the filter"),
            Ok(()) if refusals == 0 => Err(Stop::skip("it refused nothing, however full it was")),
            Ok(()) => Ok(()),
        }
    });
    match (cases, large) {
        (Err(stop), Some(large)) if stop.verdict == Verdict::Skipped => Ok(large),
        (cases, _) => cases,
    }
}

pub(crate) fn clear(context: Context<'_>) -> Outcome {
    context.subject.needs_inserts()?;
    let bench = Bench::new(context);
    let cases = for_all(context, Ops::All, |case| {
        let mut cleared = bench.play(case)?;
        let mut new = cleared.sibling(&[])?;
        cleared.clear()?;
        cleared.ensure_state(&new.state(), "a cleared filter differs from a new one")?;
        case.ops.iter().try_for_each(|op| cleared.apply(op).and_then(|()| new.apply(op)))?;
        cleared.ensure_state(&new.state(), "a cleared filter goes on to differ from a new one")
    })?;
    optional(scale::outlasts_clears(&bench))?;
    scale::and_at_many_sizes(context, cases, History::Clear)
}

pub(crate) fn determinism(context: Context<'_>) -> Outcome {
    let bench = Bench::new(context);
    let cases = for_all(context, Ops::All, |case| {
        let first = bench.play(case)?;
        let before = first.state();
        // Another filter comes between the two, and the second is looked at after each operation.
        let other = Setup { seed: !case.setup.seed, ..case.setup };
        bench.trial(other, Weight::Light, &case.keys)?.apply(&Op::Clear)?;
        let mut second = bench.start(case)?;
        for op in &case.ops {
            second.apply(op)?;
            let _looked_at =
                (second.filter.estimated_count(), second.filter.estimated_rate(), second.filter.is_over_capacity());
            let _asked_for = op.inserted().into_iter().flatten().take(8).filter(|&id| second.contains(id / 2)).count();
        }
        second.ensure_state(&before, "the same operations gave another filter")?;
        first.ensure_state(&before, "the filter changed while it was only looked at")
    })?;
    across_threads(&bench)?;
    optional(note_an_idle_seed(context))?;
    Ok(format!("{cases}, and across threads"))
}

/// A filter is `Send` and `Sync`: it is the same whichever thread builds it, and however many ask it.
fn across_threads(bench: &Bench<'_>) -> Outcome<()> {
    let context = bench.context;
    let (setup, ids): (_, Vec<Id>) = (context.subject.setup(USED.into(), 0.01, context.seed.0), (0..USED).collect());
    let trial = bench.trial(setup, Weight::Light, &ids)?;
    let expected = trial.state();
    let elsewhere = || {
        bench.trial(setup, Weight::Light, &ids)?.ensure_state(&expected, "another thread built another filter")?;
        if let Some(copy) = optional(context.subject.copy(&trial.filter))? {
            let same = (0..KNOWN).all(|id| copy.contains_raw(trial.key(id)) == expected.answers[usize::from(id)]);
            ensure!(same, "the filter read back on another thread differs from the one written");
        }
        (0..40).try_for_each(|_| trial.ensure_state(&expected, "the filter differs when several threads ask it"))
    };
    thread::scope(|scope| {
        let threads = [(); 3].map(|()| scope.spawn(|| guarded(elsewhere)));
        threads.into_iter().try_for_each(|thread| thread.join().unwrap_or_else(|_| Err(Stop::fail("panicked"))))
    })
    .map_err(|stop| stop.at(setup))
}

/// Two seeds should give different false positives.
fn note_an_idle_seed(context: Context<'_>) -> Outcome<()> {
    let (setup, stream) = context.draw(0, 1000, context.offered(1000, &[0.01, 0.1])?);
    let answers = |seed| -> Outcome<Vec<bool>> {
        let filter = context.filled(Setup { seed, ..setup }, &stream)?;
        Ok(stream.probes(20_000).flat_map(|keys| keys.found_in(&*filter)).collect())
    };
    let first = answers(setup.seed)?;
    if first.contains(&true) && first.contains(&false) && first == answers(context.seed.nth(setup.seed).0)? {
        context.note("the seed changes nothing: filters of the same keys have the same false positives");
    }
    Ok(())
}
