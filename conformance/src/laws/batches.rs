//! Batches of one key type and of every length, with repeats inside them and refusals part of the way.

use maybeset_core::Error;
use maybeset_core::layout::index;

use super::state::State;
use crate::context::Context;
use crate::keys::{Keys, show};
use crate::outcome::{Outcome, Stop, ensure, needs};
use crate::parallel;
use crate::subject::Boxed;

/// Which methods insert.
#[derive(Clone, Copy)]
pub(super) enum Route {
    Fallible,
    Infallible,
}

/// What inserts gave: whether each key was new, up to the first refusal, and its cause.
type Answers = (Vec<bool>, Option<Error>);

/// Inserts the keys into one filter in a batch, and into the other one by one.
fn insert(
    context: Context<'_>,
    route: Route,
    keys: &Keys,
    [batched, single]: [&mut Boxed; 2],
) -> Outcome<[Answers; 2]> {
    if let Route::Infallible = route {
        let insert = needs(&context.subject.insert, "`Insert`")?;
        let seen = keys.ask(|keys, new| (insert.batch)(&mut **batched, keys, new)).1;
        return Ok([
            (seen, None),
            (keys.raw().into_iter().map(|key| (insert.one)(&mut **single, key)).collect(), None),
        ]);
    }
    let (result, mut seen) = keys.ask(|keys, new| batched.try_insert_raw_batch(keys, new));
    let cause = result.err().map(|error| {
        seen.truncate(error.index);
        error.cause
    });
    let mut refusal = None;
    let one = |key| single.try_insert_raw(key).map_err(|error| refusal = Some(error)).ok();
    let expected = keys.raw().into_iter().map_while(one).collect();
    Ok([(seen, cause), (expected, refusal)])
}

pub(super) fn batches_equal_single(context: Context<'_>, route: Route) -> Outcome {
    let around_powers = [8, 9, 10, 11, 12, 14, 16].into_iter().flat_map(|power| (1 << power) - 1..=(1 << power) + 1);
    // Length and capacity: with room, on tables out of the cache, and with too little room.
    let mut batches: Vec<(u64, u64)> = (1..=130).chain(around_powers).map(|len| (len, len)).collect();
    batches.extend([(5000, 1_000_000); 5].into_iter().chain([(300, 100), (5000, 1500), (20_000, 5000)]));
    let passes = parallel::attempt(&batches, |number, &(len, capacity)| {
        let rate = if len < 5000 { [0.01, 0.1, 1e-4][index(number % 3)] } else { [0.01, 1e-4][index(number % 2)] };
        let (setup, stream) = context.draw(number, capacity, rate);
        let stream = stream.holding(len);
        // One key in eight repeats an earlier one, near or far.
        let pick = |place: usize| match context.seed.nth(number).nth(place as u64) {
            seed if seed.0 % 8 == 0 => place - seed.below(place.min(1 << (seed.0 / 8 % 17)) + 1),
            _ => place,
        };
        let keys = stream.all_members().picked((0..index(len)).map(pick));
        let compare = || {
            let filter = if context.subject.is_static {
                context.filled(setup, &stream)?
            } else {
                let (mut batched, mut single) = (context.start(setup, &[])?, context.start(setup, &[])?);
                let [seen, expected] = insert(context, route, &keys, [&mut batched, &mut single])?;
                let outline = |(new, refusal): &Answers| format!("{} answers, and the refusal {refusal:?}", new.len());
                let same_end = (seen.0.len(), seen.1.is_some()) == (expected.0.len(), expected.1.is_some());
                ensure!(same_end, "a batch insert: expected {}; saw {}", outline(&expected), outline(&seen));
                ensure!(seen.0 == expected.0, "a batch of inserts answers otherwise than one by one");
                let raw = keys.raw();
                let [seen, expected] =
                    [&batched, &single].map(|filter| State::of(context.subject, filter, &raw, false));
                seen.ensure_same(&expected, "a batch left another state")?;
                batched
            };
            for keys in [&keys, &stream.visitors(0..len)] {
                for (key, seen) in keys.raw().into_iter().zip(keys.found_in(&*filter)) {
                    let expected = filter.contains_raw(key);
                    ensure!(seen == expected, "a batch query for {}: expected {expected}, saw {seen}", show(key));
                }
            }
            Ok(())
        };
        compare().map_err(|stop: Stop| stop.at(format_args!("{setup}, {len} keys")))
    })?;
    Ok(format!("{} batches of up to 65537 keys", passes.len()))
}
