//! Whether the estimated count is as good as the filter says.

use super::sample::Sample;
use crate::context::Context;
use crate::history::History;
use crate::outcome::{Outcome, ensure, evidence, unless_failed};
use crate::sense::stated_error;
use crate::{Cell, Shape, parallel};

pub(crate) fn count_estimate(context: Context<'_>) -> Outcome {
    let Context { subject, effort, .. } = context;
    let mut cells = vec![Cell::new(100, 0.01).keys(0), Cell::new(1, 0.01), Cell::new(10, 0.01)];
    for (capacity, rate) in [(100, 0.1), (1000, 1e-4), (effort.pick(3000, 50_000), 0.01)] {
        let loads = [capacity / 4, capacity, capacity * if subject.grows { 10 } else { 2 }];
        cells.extend(loads.map(|keys| Cell::new(capacity, rate).keys(keys).shape(Shape::Random)));
    }
    let mut tests: Vec<_> = cells.into_iter().map(|cell| (cell, History::Batches)).collect();
    tests.extend(History::ALL[1..].iter().map(|&history| (Cell::new(300, 0.01).keys(history.load(300)), history)));

    let context = context.shared(tests.len());
    let test = |&(cell, history): &(Cell, History)| {
        let cell = cell.within(&subject.limits);
        unless_failed(error_over_stated(context, cell, history).map_err(|stop| stop.at(cell)))
    };
    let ratios = evidence(tests.iter().map(test).collect::<Outcome<_>>()?)?;
    let worst = ratios.iter().copied().fold(0.0, f64::max);
    Ok(format!("{} cells; the error is at most {worst:.2} times the stated one", ratios.len()))
}

fn error_over_stated(context: Context<'_>, cell: Cell, history: History) -> Outcome<f64> {
    let keys = if history == History::Batches {
        context.effort.pick(600_000, 20_000_000)
    } else {
        context.effort.pick(0, 2_000_000)
    };
    let filters = (keys / (cell.keys + 1000)).max(100);
    let errors = parallel::map(0..filters, |index| {
        let (setup, stream) = cell.draw(context.subject.key_kind, context.seed, index);
        let filter = history.live(context, setup, &stream)?;
        let (estimate, stated) = (filter.estimated_count(), stated_error(&*filter, cell.keys, cell.capacity)?);
        ensure!(estimate.is_finite(), "{history}, the count is {estimate}");
        // An exact count may still be rounded.
        Ok(((estimate - cell.keys as f64).powi(2), (stated + 1e-6).powi(2)))
    })?;
    let (squares, stated): (Vec<f64>, Vec<f64>) = errors.into_iter().unzip();
    let stated = stated.iter().sum::<f64>() / filters as f64;
    let sample = Sample::new(&squares, stated, 0.0);
    let [seen, stated, limit] = [sample.mean, stated, sample.bounds(context.alarm).1].map(f64::sqrt);
    ensure!(
        seen <= limit,
        "the count's root-mean-square error over {filters} filters, {history}, is {seen:.3}, above the stated {stated:.3} \
         (bound {limit:.3})"
    );
    Ok(seen / stated)
}
