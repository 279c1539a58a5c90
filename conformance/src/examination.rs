//! One subject's part of a run.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use crate::context::{Context, Remarks};
use crate::outcome::{Outcome, Stop, guarded};
use crate::random::Seed;
use crate::subject::Erased;
use crate::{Cell, CellReport, Check, CheckReport, Effort, Verdict, laws, stats, watch};

/// Held while huge tables are tested, so that a process has one at a time.
static HUGE: Mutex<()> = Mutex::new(());

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) effort: Effort,
    pub(crate) seed: u64,
    pub(crate) alarm: f64,
    pub(crate) cells: Option<Vec<Cell>>,
}

impl Settings {
    pub(crate) fn new(effort: Effort) -> Self {
        Self { effort, seed: 0, alarm: 1e-3, cells: None }
    }

    pub(crate) fn grid(&self, subject: &Erased) -> Vec<Cell> {
        self.cells.clone().unwrap_or_else(|| stats::grid(self.effort, subject.grows, &subject.limits))
    }
}

/// A check's share of the false-alarm rate, which it keeps whether or not the others run. They add
/// up to 1. The checks that look only for gross faults need little.
fn share(check: Check) -> f64 {
    use Check::*;
    match check {
        RateMatchesModel | RateMeetsTarget => 0.25,
        CountEstimate | UniformPositions => 0.215,
        DistinctKeys | Expiry | RateEstimate | RateSweep | ExtremeRates | HugeTables | SteadyRate => 0.01,
        _ => 0.0,
    }
}

fn make(check: Check, context: Context<'_>, cells: &[CellReport]) -> Outcome {
    match check {
        Check::NoFalseNegatives => laws::no_false_negatives(context),
        Check::InsertReportsNew => laws::insert_reports_new(context),
        Check::BatchEqualsSingle => laws::batch_equals_single(context),
        Check::FailureChangesNothing => laws::failure_changes_nothing(context),
        Check::Clear => laws::clear(context),
        Check::Determinism => laws::determinism(context),
        Check::EqualKeys => laws::equal_keys(context),
        Check::Figures => laws::figures(context),
        Check::HoldsCapacity => laws::holds_capacity(context),
        Check::ReportsOverfill => laws::reports_overfill(context),
        Check::BadSettings => laws::bad_settings(context),
        Check::InfallibleInsert => laws::infallible_insert(context),
        Check::Removal => laws::removal(context),
        Check::Union => laws::union(context),
        Check::Intersection => laws::intersection(context),
        Check::IncompatibleMerge => laws::incompatible_merge(context),
        Check::Growth => laws::growth(context),
        Check::RoundTrip => laws::round_trip(context),
        Check::DamagedBytes => laws::damaged_bytes(context),
        Check::KeepsSettings => laws::keeps_settings(context),
        Check::DistinctKeys => stats::distinct_keys(context),
        Check::Expiry => stats::expiry(context),
        Check::CountEstimate => stats::count_estimate(context),
        Check::UniformPositions => stats::uniform_positions(context),
        Check::RateEstimate => stats::rate_estimate(context),
        Check::RateSweep => stats::rate_sweep(context),
        Check::ExtremeRates => stats::extreme_rates(context),
        Check::HugeTables => stats::huge_tables(context),
        Check::SteadyRate => stats::steady_rate(context),
        Check::RateMatchesModel => stats::rate_matches_model(context, cells),
        Check::RateMeetsTarget => stats::rate_meets_target(context, cells),
    }
}

/// The two checks of the rate share their measurements.
#[derive(Debug)]
pub(crate) struct Examination {
    subject: Arc<Erased>,
    pub(crate) settings: Settings,
    cells: OnceLock<Vec<CellReport>>,
    has_hung: AtomicBool,
}

impl Examination {
    pub(crate) fn new(subject: Arc<Erased>, settings: Settings) -> Self {
        Self { subject, settings, cells: OnceLock::new(), has_hung: AtomicBool::new(false) }
    }

    pub(crate) fn into_cells(self) -> Vec<CellReport> {
        self.cells.into_inner().unwrap_or_default()
    }

    pub(crate) fn name(&self) -> String {
        let variant = |context: Context<'_>| Ok(context.start(context.subject.setup(1000, 0.01, 0), &[])?.variant());
        self.subject.name.clone().unwrap_or_else(|| self.watched("name", 0.0, variant).0.unwrap_or("unnamed").into())
    }

    pub(crate) fn check(&self, check: Check, starting: &mut dyn FnMut(&str)) -> CheckReport {
        let cells = match check {
            Check::RateMatchesModel | Check::RateMeetsTarget => {
                self.cells.get_or_init(|| self.measure(starting)).clone()
            }
            _ => Vec::new(),
        };
        starting(check.name());
        let _alone = (check == Check::HugeTables).then(|| HUGE.lock().unwrap_or_else(PoisonError::into_inner));
        let (outcome, remarks) = self.watched(check.name(), share(check), move |context| make(check, context, &cells));
        let (mut untested, notes) = remarks.into_lines();
        let Settings { effort, seed, .. } = self.settings;
        match outcome {
            Ok(detail) => {
                untested.extend(self.subject.limits.untested());
                CheckReport { check, verdict: Verdict::Pass, detail, untested, notes }
            }
            // A failure stops its check wherever the threads have got to, so its remarks are not to be repeated.
            Err(Stop { verdict: Verdict::Fail, reason }) => {
                let detail = format!("{reason}\n({effort} run, seed {seed})");
                CheckReport { check, verdict: Verdict::Fail, detail, untested: Vec::new(), notes: Vec::new() }
            }
            Err(Stop { verdict, reason }) => CheckReport { check, verdict, detail: reason, untested, notes },
        }
    }

    /// Measures each cell, calling `starting` before it. A call that never returns ends the measuring.
    fn measure(&self, starting: &mut dyn FnMut(&str)) -> Vec<CellReport> {
        let mut stuck = false;
        let experiments = stats::experiments(&self.settings.grid(&self.subject), self.subject.grows);
        let report = |experiment: stats::Experiment| {
            starting(&experiment.cell.to_string());
            if stuck {
                return experiment.stopped(Stop::unmade("an earlier cell never finished"));
            }
            let run = move |context: Context<'_>| Ok(guarded(|| experiment.run(context)));
            let finished = self.watched("rate", share(Check::RateMatchesModel), run).0;
            stuck = finished.is_err();
            finished.flatten().unwrap_or_else(|stop| experiment.stopped(stop))
        };
        experiments.into_iter().map(report).collect()
    }

    /// Does `work` on a thread of its own, with the seeds of `label`. Once a subject has failed by
    /// a call that never returned, it is not waited for as long again.
    fn watched<T: Send + 'static>(
        &self,
        label: &str,
        share: f64,
        work: impl FnOnce(Context<'_>) -> Outcome<T> + Send + 'static,
    ) -> (Outcome<T>, Remarks) {
        let Settings { effort, seed, alarm, .. } = self.settings;
        let (subject, seed, alarm) = (Arc::clone(&self.subject), Seed(seed).named(label), alarm * share);
        let limit = subject.limits.time.unwrap_or(Duration::from_secs(effort.pick(40, 600)));
        let limit = if self.has_hung.load(Ordering::Relaxed) { limit / 4 } else { limit };
        let work = move || {
            let remarks = Mutex::default();
            let outcome = work(Context { subject: &subject, effort, seed, alarm, remarks: &remarks });
            Ok((outcome, remarks.into_inner().unwrap_or_else(PoisonError::into_inner)))
        };
        let finished = watch::within(limit, work).unwrap_or_else(|| {
            self.has_hung.store(true, Ordering::Relaxed);
            Err(Stop::fail(format!("a call did not return within {limit:?}")))
        });
        finished.unwrap_or_else(|stop| (Err(stop), Remarks::default()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shares_add_up_to_the_whole() {
        let sum: f64 = Check::ALL.iter().copied().map(share).sum();
        assert!((sum - 1.0).abs() < 1e-12, "{sum}");
    }
}
