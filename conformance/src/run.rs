//! Putting subjects through the checks.

use std::sync::Arc;

use maybeset_core::{Error, Membership};

use crate::examination::{Examination, Settings};
use crate::stats::{self, POWER};
use crate::subject::Erased;
use crate::{Cell, Check, Effort, Report, Subject, SubjectReport};

/// How far a [`Run`] has got.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The subject under test.
    pub subject: &'a str,
    /// The check or the cell that is starting.
    pub step: &'a str,
    /// The steps done so far, over all subjects.
    pub done: u64,
    /// The steps in the whole run.
    pub total: u64,
}

/// Any number of subjects to test, under one false-alarm rate.
///
/// ```
/// # #[path = "../tests/tutorial/variant.rs"] mod variant;
/// # use variant::WordFilter;
/// # fn main() {
/// use maybeset_conformance::{Cell, Check, Effort, Run, Subject};
///
/// let report = Run::new(Effort::Quick)
///     .subject(Subject::new(|setup| WordFilter::with_config(setup.config())))
///     .checks([Check::RateMatchesModel, Check::RateMeetsTarget])
///     .cells([Cell::new(1000, 0.01)])
///     .run();
/// assert!(report.passed(), "{report}");
/// # }
/// ```
#[derive(Debug)]
#[must_use]
pub struct Run {
    settings: Settings,
    checks: Vec<Check>,
    subjects: Vec<Arc<Erased>>,
}

impl Run {
    /// No subjects yet, every check, seed 0, and a false-alarm rate of 0.1%.
    pub fn new(effort: Effort) -> Self {
        Self { settings: Settings::new(effort), checks: Check::ALL.to_vec(), subjects: Vec::new() }
    }

    /// Adds a subject.
    pub fn subject<F: Membership>(mut self, subject: Subject<F>) -> Self {
        self.subjects.push(Arc::new(subject.erased));
        self
    }

    /// The seed from which every filter, key and case follows.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// The most that the chance may be of any failure at all, if every subject is right.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`] unless it is from 10⁻⁶ to 0.5.
    pub fn false_alarm_rate(mut self, rate: f64) -> Result<Self, Error> {
        if !(1e-6..=0.5).contains(&rate) {
            return Err(Error::invalid("false-alarm rate", rate, "a fraction from 1e-6 to 0.5"));
        }
        self.settings.alarm = rate;
        Ok(self)
    }

    /// Runs only these checks.
    pub fn checks(mut self, checks: impl IntoIterator<Item = Check>) -> Self {
        let wanted: Vec<_> = checks.into_iter().collect();
        self.checks = Check::ALL.iter().copied().filter(|check| wanted.contains(check)).collect();
        self
    }

    /// Measures the rate in these cells, and not over the usual grid.
    pub fn cells(mut self, cells: impl IntoIterator<Item = Cell>) -> Self {
        self.settings.cells = Some(stats::distinct(cells));
        self
    }

    /// Runs the checks on every core.
    #[must_use]
    pub fn run(&self) -> Report {
        self.run_with(|_| {})
    }

    /// [`run`](Self::run), calling `progress` on this thread before each step.
    #[must_use]
    pub fn run_with(&self, mut progress: impl FnMut(Progress<'_>)) -> Report {
        let measures =
            self.checks.iter().any(|check| matches!(check, Check::RateMatchesModel | Check::RateMeetsTarget));
        let steps =
            |subject: &Arc<Erased>| self.checks.len() + if measures { self.settings.grid(subject).len() } else { 0 };
        let (mut done, total) = (0, self.subjects.iter().map(steps).sum::<usize>() as u64);
        let share = Settings { alarm: self.settings.alarm / self.subjects.len() as f64, ..self.settings.clone() };

        let subjects = self.subjects.iter().map(|subject| {
            let examination = Examination::new(Arc::clone(subject), share.clone());
            let name = examination.name();
            let mut starting = |step: &str| {
                progress(Progress { subject: &name, step, done, total });
                done += 1;
            };
            let checks = self.checks.iter().map(|&check| examination.check(check, &mut starting)).collect();
            SubjectReport { name, checks, cells: examination.into_cells() }
        });
        let Settings { effort, seed, alarm, .. } = self.settings;
        let subjects = subjects.collect();
        Report { effort, seed, false_alarm_rate: alarm, deviation: effort.deviation(), power: POWER, subjects }
    }
}
