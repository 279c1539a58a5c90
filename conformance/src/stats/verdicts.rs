//! From the measured cells to the two checks of the rate.

use super::sample::chi_squared_limit;
use crate::context::Context;
use crate::outcome::{Outcome, Stop, is_enough};
use crate::report::{Percent, Rate};
use crate::sense::ROUNDING;
use crate::{CellReport, Comparison, Verdict};

/// The failures that a message spells out.
const SHOWN: usize = 6;

pub(crate) fn rate_matches_model(context: Context<'_>, cells: &[CellReport]) -> Outcome {
    let failed = cells.iter().filter(|cell| cell.model.verdict == Verdict::Fail);
    let mut failures: Vec<_> =
        failed.map(|cell| complaint(cell, &cell.model, "predicted", cell.predicted_rate)).collect();

    let scores: Vec<f64> = cells.iter().filter_map(|cell| cell.model.chi_squared).collect();
    let mut overall = String::new();
    if !scores.is_empty() {
        let (sum, freedom) = (scores.iter().sum::<f64>(), scores.len());
        let limit = chi_squared_limit(freedom, context.alarm / (cells.len() + 1) as f64);
        overall = format!("chi-squared {sum:.1} on {freedom} cells, limit {limit:.1}");
        if sum > limit {
            failures.insert(0, format!("overall: {overall}"));
        }
    }
    let summary = conclude(context, &failures, cells.iter().map(|cell| (cell, &cell.model)))?;
    Ok(format!("{summary}; {overall}"))
}

pub(crate) fn rate_meets_target(context: Context<'_>, cells: &[CellReport]) -> Outcome {
    let targets = || cells.iter().filter_map(|cell| Some((cell, cell.target.as_ref()?)));
    let failed = targets().filter(|(_, target)| target.verdict == Verdict::Fail);
    let measured = failed.map(|(cell, target)| complaint(cell, target, "target", Some(cell.cell.rate)));
    let admitted = targets().filter(|(_, target)| target.verdict != Verdict::Fail).filter_map(|(report, _)| {
        let predicted = report.predicted_rate.filter(|&predicted| predicted > report.cell.rate * (1.0 + ROUNDING))?;
        Some(format!("{}: the model itself predicts {predicted:e}, above the target", report.cell))
    });
    conclude(context, &measured.chain(admitted).collect::<Vec<_>>(), targets())
}

fn complaint(report: &CellReport, comparison: &Comparison, name: &str, expected: Option<f64>) -> String {
    let CellReport { cell, hits, probes, filters, .. } = report;
    let (Some(expected), Some(measured)) = (expected, report.measured_rate) else {
        return format!("{cell}: {}", report.note.as_deref().unwrap_or_default());
    };
    let side = if measured > expected { "above" } else { "below" };
    let bounds = match comparison.bounds {
        Some((low, high)) => format!("bounds {} to {}", Rate(low), Rate(high)),
        None => format!("{:.2} hits expected", expected * *probes as f64),
    };
    let (measured, expected) = (Rate(measured), Rate(expected));
    format!(
        "{cell}: measured {measured} is {side} the {name} {expected} ({bounds}; {hits} hits in {probes} probes of {filters} filters)"
    )
}

fn conclude<'a>(
    context: Context<'_>,
    failures: &[String],
    cells: impl Iterator<Item = (&'a CellReport, &'a Comparison)>,
) -> Outcome {
    if !failures.is_empty() {
        let mut lines = failures[..failures.len().min(SHOWN)].to_vec();
        lines.extend((failures.len() > SHOWN).then(|| format!("and {} more", failures.len() - SHOWN)));
        return Err(Stop::fail(lines.join("\n")));
    }
    let cells: Vec<_> = cells.collect();
    let count = |verdict| cells.iter().filter(|(_, comparison)| comparison.verdict == verdict).count();
    let (passed, inconclusive) = (count(Verdict::Pass), count(Verdict::Inconclusive));
    let mut summary = format!("{passed} cells pass");
    for verdict in [Verdict::Inconclusive, Verdict::Skipped].into_iter().filter(|&verdict| count(verdict) > 0) {
        summary += &format!(", {} {verdict}", count(verdict));
    }
    let left_out = |(report, comparison): &(&CellReport, &Comparison)| {
        (comparison.verdict != Verdict::Pass)
            .then(|| report.note.clone().unwrap_or("too few hits are to be expected".into()))
    };
    let mut reasons: Vec<String> = cells.iter().filter_map(left_out).collect();
    reasons.sort();
    reasons
        .chunk_by(|one, other| one == other)
        .for_each(|same| context.untested(format!("{} of {} cells: {}", same.len(), cells.len(), same[0])));

    let main =
        || cells.iter().filter(|(report, comparison)| report.cell.main && comparison.verdict != Verdict::Skipped);
    let refused = main().filter(|(report, _)| report.filters == 0).count();
    if passed == 0 || refused > 0 && !is_enough(main().count() - refused, refused) {
        let verdict = if inconclusive > 0 { Verdict::Inconclusive } else { Verdict::Skipped };
        return Err(Stop { verdict, reason: summary });
    }
    match main()
        .filter(|(report, _)| report.filters > 0)
        .map(|(_, comparison)| comparison.detects.unwrap_or(f64::INFINITY))
        .reduce(f64::max)
    {
        Some(f64::INFINITY) => summary += "; a main cell has too few hits",
        Some(worst) => summary += &format!("; main cells detect {}", Percent(worst)),
        None => {}
    }
    Ok(summary)
}
