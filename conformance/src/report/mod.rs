//! What a run found.

#[cfg(feature = "html")]
mod html;
#[cfg(feature = "html")]
mod markup;
mod number;
#[cfg(feature = "html")]
mod plot;
mod text;

use serde::{Deserialize, Serialize};

pub(crate) use self::number::{Percent, Rate};
use crate::{Cell, Check, Effort, Verdict};

/// What a [`Run`](crate::Run) found.
///
/// It displays as a table of checks, and with `{:#}` as a table of cells too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// How hard the run looked.
    pub effort: Effort,
    /// The seed that reproduces it.
    pub seed: u64,
    /// The most that the chance is of any failure in it, if every subject is right.
    pub false_alarm_rate: f64,
    /// The relative error in a rate that samples were sized to detect. Each cell states what it reached.
    pub deviation: f64,
    /// The chance of detecting a deviation of the stated size.
    pub power: f64,
    /// The subjects, in the order given.
    pub subjects: Vec<SubjectReport>,
}

impl Report {
    /// Whether every subject [`passed`](SubjectReport::passed).
    pub fn passed(&self) -> bool {
        self.subjects.iter().all(SubjectReport::passed)
    }
}

/// What a run found for one subject.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SubjectReport {
    /// The subject's name.
    pub name: String,
    /// Each check that was asked for.
    pub checks: Vec<CheckReport>,
    /// The measurements behind the two checks of the rate.
    pub cells: Vec<CellReport>,
}

impl SubjectReport {
    /// Whether some check passed, and every other was skipped or passed too.
    pub fn passed(&self) -> bool {
        self.verdict() == Verdict::Pass
    }

    /// The result of this check, if it was asked for.
    pub fn check(&self, check: Check) -> Option<&CheckReport> {
        self.checks.iter().find(|report| report.check == check)
    }

    fn verdict(&self) -> Verdict {
        let occurs = |verdict: &Verdict| self.checks.iter().any(|check| check.verdict == *verdict);
        [Verdict::Fail, Verdict::Inconclusive, Verdict::Pass].into_iter().find(occurs).unwrap_or(Verdict::Skipped)
    }
}

/// The result of one check.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CheckReport {
    /// Which check.
    pub check: Check,
    /// How it ended.
    pub verdict: Verdict,
    /// What was tried, why it was skipped, or what was expected and seen and how to see it again.
    pub detail: String,
    /// What it left out, such as settings that the filter refused.
    #[serde(default)]
    pub untested: Vec<String>,
    /// What it noticed that breaks no law, such as a seed that changes nothing.
    #[serde(default)]
    pub notes: Vec<String>,
}

/// The measured rate in one cell.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CellReport {
    /// Which cell.
    pub cell: Cell,
    /// The number of filters, each with its own seed and keys.
    pub filters: u64,
    /// The queries for keys that were never inserted, over all filters.
    pub probes: u64,
    /// How many of those got a yes.
    pub hits: u64,
    /// The rate that the model gives.
    pub predicted_rate: Option<f64>,
    /// Hits per probe.
    pub measured_rate: Option<f64>,
    /// The two-sided test against the predicted rate.
    pub model: Comparison,
    /// The one-sided test against the rate asked for, at the loads where that is promised.
    pub target: Option<Comparison>,
    /// Why nothing was measured, if nothing was.
    pub note: Option<String>,
}

/// A measured rate against an expected one. There are no figures where too few hits were expected.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// How it ended.
    pub verdict: Verdict,
    /// The lowest and highest measured rates that would not fail.
    pub bounds: Option<(f64, f64)>,
    /// The smallest relative deviation that this sample detects with the report's power.
    pub detects: Option<f64>,
    /// The statistic of a two-sided test, on one degree of freedom.
    pub chi_squared: Option<f64>,
}
