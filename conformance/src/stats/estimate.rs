//! Whether a filter's rate is the one that it reports, however it came by its keys.

use super::hits::{Hits, JURY, whole};
use crate::context::Context;
use crate::history::History;
use crate::keys::count_found;
use crate::outcome::{Outcome, ensure, evidence, unless_failed};
use crate::parallel;

const CAPACITY: u64 = 1000;
/// How far off `estimated_rate` may be. A formula for an even table is 30% low on a blocked one.
pub(super) const ESTIMATE_TOLERANCE: f64 = 1.35;
/// How far off the model may be here. Finer errors are for the grid of cells.
pub(super) const MODEL_TOLERANCE: f64 = 1.15;

pub(crate) fn rate_estimate(context: Context<'_>) -> Outcome {
    let (lax, capacity) = (context.offered(CAPACITY, &[0.05, 0.01])?, context.subject.limits.capacity(CAPACITY));
    let mut tests: Vec<_> = History::ALL.map(|history| (history, lax, history.load(capacity))).into();
    let loads =
        [(lax, 0), (lax, capacity / 3), (lax, 3 * capacity), (0.01, capacity), (1e-3, capacity), (0.3, capacity)];
    tests.extend(loads.map(|(rate, keys)| (History::Batches, rate, keys)));
    tests.extend(context.subject.grows.then_some((History::Reload, lax, 20 * capacity)));

    let context = context.shared(2 * tests.len());
    let test = |(number, &(history, rate, keys))| unless_failed(test(context.part(number), history, rate, keys));
    let passes = evidence((0..).zip(&tests).map(test).collect::<Outcome<_>>()?)?;
    Ok(format!("{} loads and histories", passes.len()))
}

fn test(context: Context<'_>, history: History, rate: f64, keys: u64) -> Outcome<()> {
    let rate = context.subject.limits.rate(rate);
    let probes =
        whole((context.effort.pick(100.0, 1000.0) / rate).clamp(10_000.0, 1e6 / context.effort.pick(10.0, 1.0)));
    let filters = parallel::map(0..JURY, |number| {
        let (setup, stream) = context.draw(number, CAPACITY, rate);
        let filter = history.live(context, setup, &stream.holding(keys))?;
        let hits = count_found(&*filter, stream.holding(keys).probes(probes));
        Ok((hits, filter.estimated_rate(), filter.predicted_rate(keys)))
    })?;
    let hits = Hits { probes, each: filters.iter().map(|filter| filter.0).collect() };
    let [estimated, predicted] = filters.iter().fold([0.0; 2], |sum, filter| [sum[0] + filter.1, sum[1] + filter.2]);
    let judge = || {
        ensure!(estimated.is_finite(), "`estimated_rate` is {estimated}, which is not a rate");
        hits.ensure_near("`estimated_rate`", estimated / JURY as f64, ESTIMATE_TOLERANCE, context.alarm)?;
        // An intersection may say yes less often than either filter did.
        if history == History::Intersection || !predicted.is_finite() {
            return Ok(());
        }
        hits.ensure_near("`predicted_rate`", predicted / JURY as f64, MODEL_TOLERANCE, context.alarm)
    };
    judge().map_err(|stop| {
        stop.at(format_args!(
            "capacity {}, rate {rate:?}, {keys} keys, {history}",
            context.subject.limits.capacity(CAPACITY)
        ))
    })
}
