//! The parts of laws that take many keys, or many operations, to break.

use maybeset_core::Error;
use maybeset_core::layout::index;

use super::state::State;
use super::trial::Bench;
use crate::context::{Context, ensure_members};
use crate::history::History;
use crate::keys::{Id, Weight, count_found, show};
use crate::outcome::{Outcome, Stop, ensure, optional};
use crate::parallel;
use crate::watch::beat;

/// More operations than 16 bits can count.
const LONG_RUN: u32 = 66_000;

/// Enough keys that a filter which loses one in 100,000 is all but sure to lose one here. A
/// subject that offers no filter so large gets more of a smaller size.
pub(super) fn keeps_many_keys(context: Context<'_>) -> Outcome<u64> {
    let (total, size) = context.effort.pick((2_000_000, 400_000), (40_000_000, 2_000_000));
    let in_filters_of = |size| {
        let size = if context.subject.grows { size } else { context.subject.limits.capacity(size).max(1) };
        let passes = parallel::attempt(&vec![(); index((total / size).clamp(1, 2000))], |number, ()| {
            let (setup, stream) = context.draw(number, if context.subject.grows { 1000 } else { size }, 0.01);
            let stream = stream.holding(size);
            context
                .filled(setup, &stream)
                .and_then(|filter| ensure_members(&filter, &stream))
                .map_err(|stop| stop.at(setup))
        })?;
        Ok(passes.len() as u64 * size)
    };
    optional(in_filters_of(size))?.map_or_else(|| in_filters_of(50_000), Ok)
}

/// Past its capacity a filter may give up its rate or refuse a key, and never lose one.
pub(super) fn keeps_keys_when_overfilled(context: Context<'_>) -> Outcome<()> {
    context.subject.needs_inserts()?;
    let loads = [(1, 1000), (40, 4000), (1000, 70_000), (30_000, 100_000)];
    let passes = parallel::attempt(&loads, |number, &(capacity, keys)| {
        let (setup, stream) = context.draw(number, capacity, 0.01);
        let (mut filter, members) = (context.start(setup, &[])?, stream.holding(keys).all_members());
        let (mut accepted, mut refusals) = (Vec::new(), 0);
        for key in members.raw() {
            beat();
            match filter.try_insert_raw(key) {
                Ok(_) => accepted.push(key),
                Err(_) if refusals == 100 => break,
                Err(_) => refusals += 1,
            }
        }
        let count = accepted.len();
        for key in accepted {
            ensure!(filter.contains_raw(key), "{setup}: false negative: {} is absent after {count} keys", show(key));
        }
        Ok(())
    });
    passes.map(drop)
}

/// In large filters too, an insert says whether the key tested absent.
pub(super) fn reports_new(context: Context<'_>) -> Outcome<()> {
    let passes = parallel::attempt(&[(3000, 0.1), (3000, 1e-4), (100_000, 0.01)], |number, &(capacity, rate)| {
        let (setup, stream) = context.draw(number, capacity, rate);
        let mut filter = context.start(setup, &[])?;
        for keys in stream.holding(setup.capacity / 2).members().chain(stream.holding(2 * setup.capacity).members()) {
            for key in keys.raw() {
                let absent = !filter.contains_raw(key);
                let Ok(new) = filter.try_insert_raw(key) else { return Ok(()) };
                ensure!(new == absent, "{setup}: inserting {}: expected {absent}, saw {new}", show(key));
            }
        }
        Ok(())
    });
    passes.map(drop)
}

/// Fills large filters until they refuse keys, and then goes on.
pub(super) fn refuses_cleanly(context: Context<'_>) -> Outcome {
    context.subject.needs_inserts()?;
    let passes = parallel::attempt(&[1000, 3000, 20_000], |number, &capacity| {
        let (setup, stream) = context.draw(number, capacity, 0.01);
        let (mut filter, members) = (context.start(setup, &[])?, stream.holding(5 * setup.capacity).all_members());
        let keys = members.raw();
        let refusal =
            keys.iter().enumerate().find_map(|(place, &key)| Some((place, filter.try_insert_raw(key).err()?)));
        let (first, cause) = refusal.ok_or_else(|| Stop::skip("it refused nothing, however full it was"))?;
        let blames_repeats = matches!(cause, Error::TooManyRepeats { .. }) && !filter.contains_raw(keys[first]);
        ensure!(!blames_repeats, "{setup}: {} tests absent, and is refused as a repeat: {cause}", show(keys[first]));
        let mut twin = context.holding(setup, &keys[..first])?;
        let keys = &keys[..keys.len().min(first + 100)];
        for &key in &keys[first + 1..] {
            beat();
            let fits_both = filter.try_insert_raw(key).is_err() || twin.try_insert_raw(key).is_ok();
            ensure!(fits_both, "{setup}: {} fits only after a failed insert", show(key));
        }
        let [seen, expected] = [&filter, &twin].map(|filter| State::of(context.subject, filter, keys, false));
        seen.ensure_same(&expected, "failed inserts changed the filter").map_err(|stop| stop.at(setup))
    })?;
    Ok(format!("{} full filters", passes.len()))
}

/// One key, inserted until any counter would wrap, beside others; and perhaps removed again.
pub(super) fn outlasts_repeats(bench: &Bench<'_>, removes: bool) -> Outcome<()> {
    let (context, others) = (bench.context, (1..=50).collect::<Vec<Id>>());
    context.subject.needs_inserts()?;
    let setup = context.subject.setup(60, 0.01, context.seed.0);
    let mut trial = bench.trial(setup, Weight::Light, &others)?;
    let mut wear = || {
        for copies in 1..=LONG_RUN {
            beat();
            if trial.insert(0).is_err() {
                break;
            }
            ensure!(trial.contains(0), "false negative: a key is absent after {copies} inserts of it");
        }
        trial.ensure_no_false_negative("after another was inserted many times")?;
        if let Some(&copies) = trial.held.get(&0).filter(|_| removes) {
            trial.remove_held(0, copies - 1)?;
            trial.ensure_no_false_negative("after all copies of a key but one were removed")?;
            trial.remove_held(0, 1)?;
            trial.ensure_no_false_negative("after all copies of another were removed")?;
        }
        Ok(())
    };
    wear().map_err(|stop: Stop| stop.at(setup))
}

/// A filter that clears by counting generations must not bring an old one back.
pub(super) fn outlasts_clears(bench: &Bench<'_>) -> Outcome<()> {
    let (context, ids) = (bench.context, (0..8).collect::<Vec<Id>>());
    let setup = context.subject.setup(8, 0.01, context.seed.0);
    let mut trial = bench.trial(setup, Weight::Light, &ids)?;
    let new = trial.sibling(&[])?;
    let expected: Vec<bool> = ids.iter().map(|&id| new.contains(id)).collect();
    // A subject whose smallest filter is large gets fewer.
    for clears in (1..=LONG_RUN).take(index((1 << 30) / new.filter.bits().max(1)).max(300)) {
        beat();
        trial.clear()?;
        let is_new = ids.iter().map(|&id| trial.contains(id)).eq(expected.iter().copied());
        ensure!(is_new, "{setup}: a cleared filter differs from a new one: a key is back after {clears} clears");
    }
    trial.ensure_state(&new.state(), "a cleared filter differs from a new one").map_err(|stop| stop.at(setup))
}

/// Adds to the `cases` that a law passed the same law in large filters.
pub(super) fn and_at_many_sizes(context: Context<'_>, cases: String, history: History) -> Outcome {
    Ok(match optional(at_many_sizes(context, history))? {
        Some(largest) => format!("{cases}, and filters of up to {largest} keys"),
        None => cases,
    })
}

/// Holds filters with this history, up to a large size, to those that were simply given their keys.
fn at_many_sizes(context: Context<'_>, history: History) -> Outcome<u64> {
    let largest = context.effort.pick(150_001, 2_000_000);
    let sizes = [(997, 0.1), (1000, 1e-6), (4096, 0.01), (10_007, 1e-3), (largest, 0.01)];
    let passes = parallel::attempt(&sizes, |number, &(capacity, rate)| {
        let (setup, stream) = context.draw(number, capacity, rate);
        // One that grows does so on the way.
        let grows = context.subject.grows && matches!(history, History::Clear | History::Reload) && capacity < largest;
        let stream = stream.holding(if grows { 9 * setup.capacity } else { history.load(setup.capacity) });
        let filter = history.live(context, setup, &stream)?;
        let judge = || {
            ensure_members(&filter, &stream)?;
            if history == History::Removals {
                // Where its keys lie can depend on what else was there. Saturated counters may keep a few.
                let removed = stream.members / 2;
                let left = count_found(&*filter, [stream.visitors(0..removed)].into_iter());
                ensure!(left <= removed / 2 + 20, "{left} of {removed} keys are present after they were removed");
                return Ok(());
            }
            // An intersection may say no where the smaller filter said yes.
            let plain = context.filled(setup, &stream)?;
            for keys in stream.probes(20_000).chain([stream.visitors(0..setup.capacity)]) {
                let pairs = keys.found_in(&*filter).into_iter().zip(keys.found_in(&*plain));
                for (place, (seen, expected)) in pairs.enumerate() {
                    ensure!(
                        seen == expected || expected && history == History::Intersection,
                        "it differs from a filter that was given just its keys: expected {expected} for {}",
                        show(keys.raw()[place])
                    );
                }
            }
            Ok(())
        };
        judge().map_err(|stop| stop.at(format_args!("{setup}, {history}")))?;
        Ok(setup.capacity)
    })?;
    Ok(passes.into_iter().max().unwrap_or(0))
}
