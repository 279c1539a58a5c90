//! Measuring the false-positive rate of one cell.

use super::hits::{Hits, LEAST_HITS, whole};
use super::sample::error_to_detect;
use crate::context::Context;
use crate::keys::{MAX_KEYS, count_found};
use crate::outcome::{Outcome, Stop, ensure};
use crate::{Cell, CellReport, Comparison, Verdict, parallel};

/// The share of the allowed variance that is planned for the probes. The filters get the rest.
const PROBE_SHARE: f64 = 0.7;

/// The experiment for each cell.
pub(crate) fn experiments(cells: &[Cell], grows: bool) -> Vec<Experiment> {
    let has_target = |cell: &Cell| cell.keys == cell.capacity || grows && cell.keys > cell.capacity;
    // The test against the model has two tails in each cell, and one more test over all cells.
    let model_share = 1.0 / (cells.len() + 1) as f64 / 2.0;
    let target_share = 1.0 / cells.iter().filter(|cell| has_target(cell)).count() as f64;
    let experiment =
        |cell: &Cell| Experiment { cell: *cell, model_share, target_share: has_target(cell).then_some(target_share) };
    cells.iter().map(experiment).collect()
}

#[derive(Clone, Copy)]
pub(crate) struct Experiment {
    pub(crate) cell: Cell,
    /// Each tail's share of the check's false-alarm rate.
    model_share: f64,
    target_share: Option<f64>,
}

impl Experiment {
    pub(crate) fn run(&self, context: Context<'_>) -> Outcome<CellReport> {
        let (cell, limits, model_chance) = (self.cell, &context.subject.limits, context.alarm * self.model_share);
        if cell.is_too_large() {
            return Err(Stop::unmade(format!("the kit has at most {MAX_KEYS} keys for a filter")));
        }
        if limits.capacity(cell.capacity) != cell.capacity
            || (0.0..1.0).contains(&cell.rate) && !limits.rates.contains(&cell.rate)
        {
            return Err(Stop::skip("the settings are outside its declared limits"));
        }
        let predicted = self.predicted(context)?;
        let (filters, probes) = self.first_round(context, predicted);
        let mut hits = Hits { probes, each: self.count_hits(context, 0, filters, probes)? };

        // The spread between filters is known only now. If it is wide, more filters make up for it.
        let goal = context.effort.deviation();
        let most = (self.probe_budget(context) / probes)
            .min(context.effort.pick(24_000_000, 200_000_000) / (cell.keys + 1000));
        for _ in 0..3 {
            let (done, detects) = (hits.each.len() as u64, hits.compare(predicted, model_chance, true).detects);
            let wanted = detects.filter(|&detects| detects > goal).map(|detects| 1.15 * (detects / goal).powi(2));
            match wanted.map(|factor| whole(done as f64 * factor).min(most)) {
                Some(wanted) if wanted > done => hits.each.extend(self.count_hits(context, done, wanted, probes)?),
                _ => break,
            }
        }

        let filters = hits.each.len() as u64;
        Ok(CellReport {
            cell,
            filters,
            probes: filters * probes,
            hits: hits.total(),
            predicted_rate: Some(predicted),
            measured_rate: Some(hits.rate()),
            model: hits.compare(predicted, model_chance, true),
            target: self.target_share.map(|share| hits.compare(cell.rate, context.alarm * share, false)),
            note: None,
        })
    }

    pub(crate) fn stopped(&self, stop: Stop) -> CellReport {
        let none = Comparison { verdict: stop.verdict, bounds: None, detects: None, chi_squared: None };
        CellReport {
            cell: self.cell,
            filters: 0,
            probes: 0,
            hits: 0,
            predicted_rate: None,
            measured_rate: None,
            model: none,
            target: self.target_share.map(|_| none),
            note: Some(stop.reason),
        }
    }

    fn predicted(&self, context: Context<'_>) -> Outcome<f64> {
        let subject = context.subject;
        let (setup, stream) = self.cell.draw(subject.key_kind, context.seed, 0);
        let filter = if subject.is_static { context.filled(setup, &stream) } else { context.start(setup, &[]) };
        // The cell was asked for, so even a fair refusal leaves it without evidence.
        let is_refusal = |stop: &Stop| stop.verdict == Verdict::Skipped && self.cell.keys <= self.cell.capacity;
        let filter = filter.map_err(|stop| if is_refusal(&stop) { Stop::unmade(stop.reason) } else { stop });
        let predicted = filter?.predicted_rate(self.cell.keys);
        ensure!((0.0..=1.0).contains(&predicted), "the model predicts {predicted}, which is not a rate");
        Ok(predicted)
    }

    fn probe_budget(&self, context: Context<'_>) -> u64 {
        let (main, other) = context.effort.pick((100_000_000, 20_000_000), (2_500_000_000, 400_000_000));
        if self.cell.main { main } else { other }
    }

    /// The filters to start with, and the probes for each. Small filters differ most and cost least.
    fn first_round(&self, context: Context<'_>, predicted: f64) -> (u64, u64) {
        let (effort, keys) = (context.effort, self.cell.keys);
        let few = effort.pick(8_000_000 / keys.max(1), 32_000_000 / keys.max(1)).clamp(8, effort.pick(32, 128));
        let filters = (effort.pick(300_000, 5_000_000) / (keys + 200)).max(few);

        let budget = self.probe_budget(context) as f64;
        let error = error_to_detect(effort.deviation(), filters, context.alarm * self.model_share);
        let needed = |rate: f64| (1.0 - rate) / (rate * error * error * PROBE_SHARE);
        // A prediction too low to test gets only enough probes to expose a gross excess.
        let for_model = if predicted * budget >= 2.0 * LEAST_HITS { needed(predicted) } else { budget / 64.0 };
        let for_target = if self.target_share.is_some() { needed(self.cell.rate) } else { 0.0 };
        (filters, whole(for_model.max(for_target).min(budget) / filters as f64).clamp(1, MAX_KEYS))
    }

    fn count_hits(&self, context: Context<'_>, first: u64, end: u64, probes: u64) -> Outcome<Vec<u64>> {
        let Context { subject, seed, .. } = context;
        parallel::map(first..end, |index| {
            let (setup, stream) = self.cell.draw(subject.key_kind, seed, index);
            let filter =
                context.filled(setup, &stream).map_err(|stop| stop.at(format!("filter seed {}", setup.seed)))?;
            Ok(count_found(&*filter, stream.probes(probes)))
        })
    }
}
