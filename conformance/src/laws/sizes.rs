//! The laws about capacity and settings.

use maybeset_core::Membership;

use crate::context::{Context, ensure_members};
use crate::history::History;
use crate::keys::count_found;
use crate::outcome::{Outcome, Stop, ensure, guarded, optional};
use crate::sense::ensure_sense;
use crate::{Setup, Verdict, parallel};

pub(crate) fn holds_capacity(context: Context<'_>) -> Outcome {
    let (largest, limits) = (context.effort.pick(1000, 5000), &context.subject.limits);
    let mut sizes: Vec<_> = (1..=largest).map(|capacity| (limits.capacity(capacity), 0.01)).collect();
    sizes.dedup();
    let fill = |number, &(capacity, rate): &(u64, f64)| {
        let (setup, stream) = context.draw(number, capacity, rate);
        let holds = || {
            let mut filter = context.filled(setup, &stream)?;
            // A filter that rounds its capacity up has to hold what it says.
            let stream = stream.holding(filter.capacity().clamp(setup.capacity, 4 * setup.capacity));
            if context.subject.is_static {
                return ensure_members(&filter, &stream.holding(setup.capacity));
            }
            let (stated, more) = (Setup { capacity: stream.members, ..setup }, setup.capacity..stream.members);
            context.fill(&mut filter, stated, setup.capacity, [stream.some_members(more)])?;
            ensure_members(&filter, &stream)
        };
        holds().map_err(|stop| stop.at(setup))
    };
    let passes = parallel::attempt(&sizes, fill)?.len();

    // Where a table is rounded to a power of two, it is fullest just below each step.
    let steps = (10..=16).flat_map(|power| [(1 << power) * 19 / 20, (1 << power) - 1, 1 << power, (1 << power) + 1]);
    let mut others: Vec<_> = steps.map(|capacity| (capacity, 0.01)).collect();
    others.extend([0.3, 0.1, 1e-3, 1e-6].into_iter().flat_map(|rate| (1..30).map(move |root| (root * root, rate))));
    let others = optional(parallel::attempt(&others, fill))?.map_or(0, |passes| passes.len());
    Ok(format!("{passes} capacities up to {largest}, and {others} other settings"))
}

pub(crate) fn reports_overfill(context: Context<'_>) -> Outcome {
    context.subject.needs_inserts()?;
    let (setup, stream) = context.draw(0, 500, 0.01);
    let keys = 50 * setup.capacity;
    let (mut filter, first) = (context.start(setup, &[])?, stream.some_members(0..1));
    let key = first.raw()[0];
    (0..keys).for_each(|_| drop(filter.try_insert_raw(key)));
    ensure!(!filter.is_over_capacity(), "{setup}: one key, repeated, is reported as too many");

    // In a small, strict filter no two keys look alike, so even an exact count is at the capacity.
    let full = History::ALL.map(|history| [(history, 2000, 0.01), (history, 200, 1e-4)]);
    parallel::each(full.as_flattened(), |number, &(history, capacity, rate)| {
        // Chance can make one filter at its capacity look too full, and not three of three.
        let mut over = 0;
        for copy in 0..3 {
            let (setup, stream) = context.part(number).draw(copy, capacity, rate);
            let stream = stream.holding(history.load(setup.capacity));
            over += u32::from(history.live(context, setup, &stream)?.is_over_capacity());
        }
        ensure!(over < 3, "filters within their capacity, {history}, are reported as over it");
        Ok(())
    })?;

    match context.filled(setup, &stream.holding(keys)) {
        Ok(filter) if context.subject.grows => {
            ensure!(!filter.is_over_capacity(), "{setup}: growth is reported as overfill");
        }
        Ok(filter) => ensure_reported(&*filter, keys).map_err(|stop| stop.at(setup))?,
        Err(stop) if stop.verdict == Verdict::Skipped => {
            // At one of these a table whose size goes in steps has no rate to spare.
            parallel::each(&[0.01, 0.0088, 0.0077, 0.0067, 0.0058], |number, &rate| {
                at_the_brim(context, number, rate)
            })?;
            return Ok("it refuses the excess, and reports what it takes of it".into());
        }
        Err(stop) => return Err(stop.at(setup)),
    }
    if !context.subject.grows {
        parallel::each(&[(100, 20), (2000, 2), (30_000, 2)], |number, &(capacity, load)| {
            overfill_every_way(context, number, capacity, load)
        })?;
    }
    Ok(format!("{keys} keys, and as many repeats, at a capacity of {}; and twice the capacity", setup.capacity))
}

fn ensure_reported(filter: &dyn Membership, keys: u64) -> Outcome<()> {
    ensure!(filter.is_over_capacity() || filter.capacity() >= keys, "{keys} keys are not reported as too many");
    Ok(())
}

/// A filter that refuses keys in the end may have given up its rate before that.
fn at_the_brim(context: Context<'_>, number: u64, rate: f64) -> Outcome<()> {
    let (setup, stream) = context.draw(number, 2000, rate);
    let (mut filter, mut keys) = (context.start(setup, &[])?, 0);
    for batch in stream.holding(50 * setup.capacity).members() {
        let result = batch.ask(|keys, new| filter.try_insert_raw_batch(keys, new)).0;
        keys += result.as_ref().map_or_else(|error| error.index, |()| batch.len()) as u64;
        if result.is_err() {
            break;
        }
    }
    let capacity = filter.capacity();
    let is_clear = keys as f64 > capacity as f64 + 12.0 * filter.count_error(keys) + 2.0;
    if is_clear && filter.predicted_rate(keys) > 1.02 * filter.target_rate().max(setup.rate) {
        ensure_reported(&*filter, keys).map_err(|stop| stop.at(setup))?;
    }
    Ok(())
}

/// Overfill shows however it came about.
fn overfill_every_way(context: Context<'_>, number: u64, capacity: u64, load: u64) -> Outcome<()> {
    let (setup, stream) = context.draw(number, capacity, 0.01);
    let empty = context.start(setup, &[])?;
    let capacity = empty.capacity().min(4 * setup.capacity);
    // The count has to be clearly over, by its own stated error.
    let is_clear = |&load: &u64| (capacity * (load - 1)) as f64 > 12.0 * empty.count_error(capacity);
    let stream = stream.holding(capacity * (load..50).find(is_clear).unwrap_or(50));
    // This ends it, if the filter refuses the excess.
    let mut filters = vec![(History::Batches, History::Batches.live(context, setup, &stream)?)];
    // A foreign format may leave its reader to guess the capacity, to within a few times.
    let others =
        [History::Singly, History::Infallible, History::Union].into_iter().chain((load > 4).then_some(History::Reload));
    for history in others {
        filters.extend(optional(history.live(context, setup, &stream))?.map(|filter| (history, filter)));
    }
    filters.into_iter().try_for_each(|(history, filter)| {
        ensure_reported(&*filter, stream.members).map_err(|stop| stop.at(format_args!("{setup}, {history}")))
    })
}

pub(crate) fn bad_settings(context: Context<'_>) -> Outcome {
    let usual = context.subject.setup(100, 0.01, context.seed.0);
    let rates =
        [0.0, -0.0, 1.0, 3.0, -0.5, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e-320, 0.999_999, 1f64.next_down()];
    let mut settings: Vec<_> = rates.map(|rate| Setup { rate, ..usual }).into();
    settings.extend([0, 1 << 63, u64::MAX].map(|capacity| Setup { capacity, ..usual }));
    settings.push(Setup { capacity: 1, rate: 0.999, ..usual });
    settings.extend(context.subject.expire.is_some().then_some(Setup { window: 0, ..usual }));
    let stream = context.draw(0, 1, 0.01).1;
    for &setup in &settings {
        let members = stream.some_members(0..setup.capacity.min(1));
        let works = guarded(|| {
            let keys = members.raw();
            let Ok(mut filter) = (context.subject.build)(setup, &keys) else { return Ok(()) };
            for key in keys {
                let held = context.subject.is_static || filter.try_insert_raw(key).is_ok();
                ensure!(held && filter.contains_raw(key), "the filter was built, and does not keep a key");
            }
            count_found(&*filter, stream.probes(10));
            let (capacity, bits) = (filter.capacity(), filter.bits());
            let may_be_small = context.subject.grows || context.subject.is_static || setup.capacity < 1 << 63;
            ensure!(
                may_be_small || bits >= capacity,
                "the filter was built, and claims {capacity} keys in {bits} bits"
            );
            if bits < 1 << 30 { ensure_sense(&*filter) } else { Ok(()) }
        });
        works.map_err(|stop: Stop| stop.at(setup))?;
    }
    Ok(format!("{} absurd settings", settings.len()))
}
