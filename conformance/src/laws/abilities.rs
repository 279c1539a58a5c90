//! The laws of what only some filters can do, merging apart.

use maybeset_core::{Batch, Error};

use super::batches::{Route, batches_equal_single};
use super::case::{Op, Ops, for_all};
use super::scale;
use super::trial::Bench;
use crate::context::{Context, ensure_members};
use crate::history::History;
use crate::keys::{Id, KNOWN, Weight, show};
use crate::outcome::{Outcome, Stop, ensure, needs, optional};
use crate::parallel;
use crate::sense::{ROUNDING, ensure_sense};

pub(crate) fn infallible_insert(context: Context<'_>) -> Outcome {
    let (insert, bench) = (needs(&context.subject.insert, "`Insert`")?, Bench::new(context));
    let cases = for_all(context, Ops::Inserts, |case| {
        let (mut single, mut batched) = (bench.start(case)?, bench.start(case)?);
        for ids in case.ops.iter().filter_map(Op::inserted) {
            let (keys, mut answers) = (single.keys(ids.iter().copied()), vec![ids.len().is_multiple_of(2); ids.len()]);
            (insert.batch)(&mut *batched.filter, Batch::new(&&keys[..]), &mut answers);
            for ((id, key), in_batch) in ids.into_iter().zip(keys).zip(answers) {
                let absent = !single.contains(id);
                let new = (insert.one)(&mut *single.filter, key);
                single.hold(id, 1);
                ensure!(new == absent, "inserting {}: expected {absent}, saw {new}", single.show(id));
                ensure!(in_batch == new, "inserting {} in a batch: expected {new}, saw {in_batch}", single.show(id));
            }
        }
        single.ensure_no_false_negative("after `insert`")?;
        batched.ensure_state(&single.state(), "batch inserts left another state")?;
        single.clear()
    })?;
    optional(for_all(context, Ops::Inserts, |case| {
        let (mut infallible, mut fallible) = (bench.start(case)?, bench.start(case)?);
        for id in case.inserted().into_iter().take_while(|&id| fallible.insert(id).is_ok()) {
            let key = infallible.key(id);
            (insert.one)(&mut *infallible.filter, key);
        }
        infallible.ensure_state(&fallible.state(), "`insert` left another state than `try_insert`")
    }))?;
    Ok(format!("{cases}, and {}", batches_equal_single(context, Route::Infallible)?))
}

pub(crate) fn removal(context: Context<'_>) -> Outcome {
    needs(&context.subject.remove, "removal")?;
    let bench = Bench::new(context);
    let cases = for_all(context, Ops::All, |case| {
        let mut trial = bench.start(case)?;
        for (index, op) in case.ops.iter().enumerate() {
            trial.apply(op)?;
            trial.ensure_no_false_negative(&format!("after operation {}", index + 1))?;
        }
        let before = trial.state();
        for id in (0..KNOWN).filter(|&id| !before.answers[usize::from(id)]) {
            ensure!(!trial.remove(id)?, "removing {} returned true, though it tested absent", trial.show(id));
        }
        trial.ensure_state(&before, "removing absent keys changed the filter")?;

        // Each key goes down to its last copy, and then they go one after another.
        for (from, copies) in trial.held.clone() {
            trial.remove_held(from, copies - 1)?;
        }
        while !trial.held.is_empty() {
            trial.ensure_no_false_negative("while the others are removed")?;
            (0..trial.held.len().div_ceil(4)).try_for_each(|_| trial.remove_held(0, 1))?;
        }
        Ok(())
    })?;

    // A removal that does nothing breaks none of the above. Saturated counters may keep a few keys.
    let setup = context.subject.setup(KNOWN.into(), 0.01, context.seed.0);
    let ids: Vec<Id> = (0..KNOWN).take_while(|&id| u64::from(id) < setup.capacity).collect();
    let mut trial = bench.trial(setup, Weight::Light, &ids)?;
    ids.iter().try_for_each(|_| trial.remove_held(0, 1))?;
    let left = ids.iter().filter(|&&id| trial.contains(id)).count();
    ensure!(left <= ids.len() / 10, "{setup}: {left} of {} keys are present after all were removed", ids.len());

    optional(scale::outlasts_repeats(&bench, true))?;
    scale::and_at_many_sizes(context, cases, History::Removals)
}

pub(crate) fn growth(context: Context<'_>) -> Outcome {
    if !context.subject.grows {
        return Err(Stop::skip("no growth"));
    }
    let keys = context.effort.pick(100_000, 1_000_000);
    parallel::attempt(&[1, 8, 64], |number, &capacity| {
        let (setup, stream) = context.draw(number, capacity, 0.01);
        let (mut filter, stream) = (context.start(setup, &[])?, stream.holding(keys));
        let (first, refused) =
            (stream.some_members(0..1), |error: Error| Stop::fail(format!("a key was refused: {error}")));
        let mut grow = || {
            for keys in stream.members() {
                for key in keys.raw() {
                    filter.try_insert_raw(key).map_err(refused)?;
                    // The oldest key is a repeat as much as the newest.
                    for key in [key, first.raw()[0]] {
                        let bits = filter.bits();
                        filter.try_insert_raw(key).map_err(refused)?;
                        ensure!(filter.bits() == bits, "repeating {} made the filter grow", show(key));
                    }
                }
            }
            ensure_members(&filter, &stream).map_err(|stop| stop.at("after growth"))?;
            ensure_sense(&*filter)?;
            // Keys that looked present took no room.
            let (capacity, predicted) = (filter.capacity(), filter.predicted_rate(keys));
            ensure!(capacity >= keys / 10 * 9, "the capacity is {capacity} after {keys} keys");
            ensure!(predicted <= setup.rate * (1.0 + ROUNDING), "the model predicts {predicted:e} after {keys} keys");
            let bits = filter.bits();
            ensure!(bits >= keys, "`bits` is {bits} after {keys} keys, too few to hold them");
            Ok(())
        };
        grow().map_err(|stop: Stop| stop.at(setup))
    })?;
    Ok(format!("from capacities of 1, 8 and 64 to {keys} keys"))
}

pub(crate) fn round_trip(context: Context<'_>) -> Outcome {
    needs(&context.subject.codec, "serialisation")?;
    let bench = Bench::new(context);
    let cases = for_all(context, Ops::All, |case| {
        let ops = || case.ops.iter().filter(|op| !matches!(op, Op::Reload));
        let (mut kept, mut sent) = (bench.start(case)?, bench.start(case)?);
        ops().try_for_each(|op| kept.apply(op).and_then(|()| sent.apply(op)))?;
        let before = sent.state();
        sent.reload()?;
        sent.ensure_state(&before, "the filter read back differs from the one written")?;
        ops().try_for_each(|op| kept.apply(op).and_then(|()| sent.apply(op)))?;
        sent.ensure_state(&kept.state(), "the filter read back goes on to differ from the one written")
    })?;
    scale::and_at_many_sizes(context, cases, History::Reload)
}
