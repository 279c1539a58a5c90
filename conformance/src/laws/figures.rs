//! The numbers that a filter reports, after every kind of operation.

use maybeset_core::{Membership, Positions};

use super::case::{Case, Ops, for_all};
use super::trial::{Bench, Trial};
use crate::context::Context;
use crate::history::History;
use crate::keys::{KNOWN, USED, Weight};
use crate::outcome::{Outcome, Stop, ensure, optional};
use crate::parallel;
use crate::sense::{ROUNDING, ensure_count, ensure_model, ensure_promise, ensure_sense, stated_error};

/// Plays the case, and has `judge` look at the start and after each operation.
fn after_each(bench: &Bench<'_>, case: &Case, mut judge: impl FnMut(&Trial<'_>) -> Outcome<()>) -> Outcome<()> {
    let mut trial = bench.start(case)?;
    judge(&trial).map_err(|stop| stop.at("after the first keys"))?;
    case.ops.iter().enumerate().try_for_each(|(index, op)| {
        trial.apply(op)?;
        judge(&trial).map_err(|stop| stop.at(format_args!("after operation {}", index + 1)))
    })
}

pub(crate) fn figures(context: Context<'_>) -> Outcome {
    let bench = Bench::new(context);
    let cases = for_all(context, Ops::All, |case| {
        let mut variant = None;
        after_each(&bench, case, |trial| {
            let name = trial.filter.variant();
            ensure!(*variant.get_or_insert(name) == name, "`variant` has changed to {name:?}");
            ensure_sense(&*trial.filter)?;
            against_the_keys(trial, context.subject.is_static, case.weight)
        })
    })?;

    let settings = [(1, 0.1), (10, 0.01), (100, 1e-6), (1000, 0.3), (5000, 1e-3), (100_000, 0.01)];
    parallel::attempt(&settings, |number, &(capacity, rate)| {
        let (setup, stream) = context.draw(number, capacity, rate);
        let judge = || {
            ensure_sense(&*context.start(setup, &[])?)?;
            let filter = context.filled(setup, &stream)?;
            ensure!(!format!("{filter:?}").is_empty(), "its `Debug` form is empty");
            ensure_sense(&*filter)?;
            // A model can be slow for this many keys, and its arithmetic is the same at any target.
            if rate == 0.01 {
                ensure_model(&*filter)?;
            }
            for keys in [0, 1, setup.capacity / 2, setup.capacity] {
                stated_error(&*filter, keys, setup.capacity)?;
            }
            ensure_count(&*filter, setup.capacity..=setup.capacity, setup.rate)
        };
        judge().map_err(|stop| stop.at(setup))
    })?;
    parallel::each(&History::ALL, |number, &history| in_a_large_filter(context, number, history))?;
    optional(when_saturated(context))?;
    optional(against_the_table(context))?;
    Ok(format!("{cases}, and the model up to 2^64 keys"))
}

/// What the kit can see for itself. The bounds are wide, since they have to hold every time.
fn against_the_keys(trial: &Trial<'_>, is_static: bool, weight: Weight) -> Outcome<()> {
    let (filter, setup) = (&*trial.filter, trial.setup);
    let (held, seen) = (trial.held.len() as u64, trial.seen.len() as u64);
    // An empty filter may have allocated nothing yet, and a static one is sized by its keys.
    ensure!(held == 0 || filter.bits() > 0, "`bits` is 0, with {held} keys held");
    ensure!(filter.capacity() > 0 || is_static && held == 0, "`capacity` is 0");
    if seen <= setup.capacity && setup.rate <= 0.1 {
        ensure_count(filter, held..=seen, setup.rate)?;
    }
    if setup.capacity < 50 || weight == Weight::Heavy {
        return Ok(());
    }
    if seen <= setup.capacity / 4 {
        ensure!(!filter.is_over_capacity(), "it is reported as over capacity, with at most {seen} keys");
    }
    let found = (USED..KNOWN).filter(|&id| trial.contains(id)).count() as f64 / f64::from(KNOWN - USED);
    let estimate = filter.estimated_rate();
    ensure!(
        (found - estimate).abs() < 0.6,
        "`estimated_rate` is {estimate:.3}, and {found:.3} of absent keys test present"
    );
    Ok(())
}

/// With more keys than 16 bits can count.
fn in_a_large_filter(context: Context<'_>, number: u64, history: History) -> Outcome<()> {
    let (setup, stream) = context.draw(number, context.effort.pick(70_001, 2_000_000), 0.01);
    let keys = history.load(setup.capacity);
    let filter = history.live(context, setup, &stream.holding(keys))?;
    // Saturated counters may keep a few removed keys.
    let most = if history == History::Removals { keys + keys / 20 } else { keys };
    let verdict = ensure_sense(&*filter).and_then(|()| ensure_count(&*filter, keys..=most, setup.rate));
    verdict.map_err(|stop| stop.at(format_args!("{setup}, {history}")))
}

/// The size, against the cells and the bytes that the filter shows.
fn against_the_table(context: Context<'_>) -> Outcome<()> {
    let ((setup, stream), subject) = (context.draw(0, 20_000, 0.01), context.subject);
    let filter = context.filled(setup, &stream).map_err(|stop| stop.at(setup))?;
    let bits = filter.bits();
    if let Some(Positions { cells, .. }) = filter.positions(stream.some_members(0..1).raw()[0]) {
        ensure!(cells <= bits, "{setup}: `bits` is {bits}, too few for its {cells} cells");
        // With one bit, a cell cannot tell whether another key needs it.
        ensure!(
            cells < bits || subject.remove.is_none(),
            "{setup}: `bits` is {bits}, too few for {cells} cells that count"
        );
    }
    let stored = 8 * subject.write(&filter)?.len() as u64;
    if stored > 3 * bits / 2 + 8192 || 3 * stored < bits {
        context.note(format!("`bits` is {bits} at a capacity of {}, and it is stored in {stored}", setup.capacity));
    }
    Ok(())
}

/// A table with every cell in use is where logarithms and divisions go wrong.
fn when_saturated(context: Context<'_>) -> Outcome<()> {
    context.subject.needs_inserts()?;
    let passes = parallel::attempt(&[(1, 0.3), (10, 0.01), (200, 0.1)], |number, &(capacity, rate)| {
        let (setup, stream) = context.draw(number, capacity, rate);
        let mut filter = context.start(setup, &[])?;
        for keys in stream.holding(20_000).members() {
            let _may_refuse = keys.ask(|keys, new| filter.try_insert_raw_batch(keys, new));
            ensure_sense(&*filter).map_err(|stop| stop.at(format_args!("{setup}, far past its capacity")))?;
        }
        Ok(())
    });
    passes.map(drop)
}

/// What a filter was built to be.
#[derive(Clone, Copy, Debug)]
struct Settings {
    bits: u64,
    capacity: u64,
    target: f64,
    predicted: f64,
}

impl Settings {
    fn of(filter: &dyn Membership, keys: u64) -> Self {
        let (bits, capacity, target) = (filter.bits(), filter.capacity(), filter.target_rate());
        Self { bits, capacity, target, predicted: filter.predicted_rate(keys) }
    }

    /// Whether they are the same, unless the filter has grown.
    fn agree(self, other: Self) -> bool {
        let close = |one: f64, other: f64| (one - other).abs() <= ROUNDING * one;
        self.bits != other.bits
            || self.capacity == other.capacity
                && close(self.target, other.target)
                && close(self.predicted, other.predicted)
    }
}

pub(crate) fn keeps_settings(context: Context<'_>) -> Outcome {
    let (subject, bench) = (context.subject, Bench::new(context));
    let cases = for_all(context, Ops::All, |case| {
        let mut first = None;
        after_each(&bench, case, |trial| {
            let (setup, now) = (trial.setup, Settings::of(&*trial.filter, trial.setup.capacity));
            // A static filter need only be sized for the keys that it has.
            if first.is_none() && !subject.is_static {
                ensure_promise(&*trial.filter, setup.capacity, setup.rate)?;
            }
            let first = *first.get_or_insert(now);
            ensure!(now.agree(first), "the settings have changed from {first:?} to {now:?}");
            let has_loosened = now.target > first.target.max(setup.rate) * (1.0 + ROUNDING);
            ensure!(!has_loosened, "`target_rate` has risen from {:e} to {:e}", first.target, now.target);
            Ok(())
        })
    })?;

    // Settings that take more than 16 bits to store.
    parallel::each(&[(300, 0.0123), (70_001, 0.0123)], |number, &(capacity, rate)| {
        let (setup, stream) = context.draw(number, capacity, rate);
        let written = History::Batches.live(context, setup, &stream)?;
        let judge = || {
            ensure_promise(&*written, setup.capacity, setup.rate)?;
            let read = subject.copy(&written)?;
            let [before, after] = [&written, &read].map(|filter| Settings::of(&**filter, setup.capacity));
            ensure!(after.agree(before), "the filter was written with {before:?}, and read back with {after:?}");
            Ok(())
        };
        judge().map_err(|stop: Stop| stop.at(setup))
    })?;
    Ok(cases)
}
