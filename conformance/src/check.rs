//! The checks, and how one can end.

use std::fmt;

use serde::{Deserialize, Serialize};

/// One thing that the kit checks. Each is one `#[test]` of [`conformance!`](crate::conformance).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Check {
    /// An accepted key is present after any sequence of operations, and among millions of keys.
    NoFalseNegatives,
    /// An insert returns `true` exactly if the key tested absent before it.
    InsertReportsNew,
    /// A batch equals its keys one by one, in every answer and in the state it leaves.
    BatchEqualsSingle,
    /// An insert or a clear that fails changes nothing.
    FailureChangesNothing,
    /// A cleared filter is like a new one.
    Clear,
    /// The same settings and operations give the same filter.
    Determinism,
    /// A filter built for n keys takes n keys, for every small n.
    HoldsCapacity,
    /// Too many keys are reported as such, and many repeats of one key are not.
    ReportsOverfill,
    /// Absurd settings give an error or a working filter, never a panic.
    BadSettings,
    /// [`Insert`](maybeset_core::Insert) takes every key.
    InfallibleInsert,
    /// The laws of [`Remove`](maybeset_core::Remove).
    Removal,
    /// A union answers like one filter that was given the keys of both.
    Union,
    /// An intersection holds the common keys, and says yes only where both filters did.
    Intersection,
    /// Merging filters of another seed or size is refused, or else loses no key.
    IncompatibleMerge,
    /// A growing filter makes room for new keys and not for repeats.
    Growth,
    /// What is read back has the same answers and bytes, and goes on to behave the same.
    RoundTrip,
    /// The estimated count is within its stated error.
    CountEstimate,
    /// Keys spread evenly over the cells.
    UniformPositions,
    /// The measured rate is neither above nor below the model's.
    RateMatchesModel,
    /// At capacity, neither the measured nor the predicted rate is above the one asked for.
    RateMeetsTarget,
    /// Every kind of key is taken, and found again in any form that has the same bytes.
    EqualKeys,
    /// Different keys are told apart, however little they differ and wherever.
    DistinctKeys,
    /// Every number that the filter reports makes sense, after every kind of operation.
    Figures,
    /// Damaged bytes read as an error or as a working filter.
    DamagedBytes,
    /// The laws of [`Expire`](maybeset_core::Expire).
    Expiry,
    /// The capacity, the target and the model are those asked for, and no operation loses them.
    KeepsSettings,
    /// However a filter came by its keys, its rate is the one that it estimates and predicts.
    RateEstimate,
    /// No one size or target, among some thousand, has a rate far above the target.
    RateSweep,
    /// The model and the size answer to lax targets, and to those too strict to measure.
    ExtremeRates,
    /// Nothing wraps around past 2³² keys or cells.
    HugeTables,
    /// A filter that expires keeps its rate through a flow of keys many windows long.
    SteadyRate,
}

impl Check {
    /// Every check, in the order in which they run.
    pub const ALL: &[Self] = &[
        Self::NoFalseNegatives,
        Self::InsertReportsNew,
        Self::BatchEqualsSingle,
        Self::FailureChangesNothing,
        Self::Clear,
        Self::Determinism,
        Self::EqualKeys,
        Self::DistinctKeys,
        Self::Figures,
        Self::HoldsCapacity,
        Self::ReportsOverfill,
        Self::BadSettings,
        Self::InfallibleInsert,
        Self::Removal,
        Self::Union,
        Self::Intersection,
        Self::IncompatibleMerge,
        Self::Growth,
        Self::RoundTrip,
        Self::DamagedBytes,
        Self::Expiry,
        Self::CountEstimate,
        Self::KeepsSettings,
        Self::UniformPositions,
        Self::RateEstimate,
        Self::RateSweep,
        Self::ExtremeRates,
        Self::HugeTables,
        Self::SteadyRate,
        Self::RateMatchesModel,
        Self::RateMeetsTarget,
    ];

    /// The name of its test, such as `"no_false_negatives"`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::NoFalseNegatives => "no_false_negatives",
            Self::InsertReportsNew => "insert_reports_new",
            Self::BatchEqualsSingle => "batch_equals_single",
            Self::FailureChangesNothing => "failure_changes_nothing",
            Self::Clear => "clear",
            Self::Determinism => "determinism",
            Self::HoldsCapacity => "holds_capacity",
            Self::ReportsOverfill => "reports_overfill",
            Self::BadSettings => "bad_settings",
            Self::InfallibleInsert => "infallible_insert",
            Self::Removal => "removal",
            Self::Union => "union",
            Self::Intersection => "intersection",
            Self::IncompatibleMerge => "incompatible_merge",
            Self::Growth => "growth",
            Self::RoundTrip => "round_trip",
            Self::CountEstimate => "count_estimate",
            Self::UniformPositions => "uniform_positions",
            Self::RateMatchesModel => "rate_matches_model",
            Self::RateMeetsTarget => "rate_meets_target",
            Self::EqualKeys => "equal_keys",
            Self::DistinctKeys => "distinct_keys",
            Self::Figures => "figures",
            Self::DamagedBytes => "damaged_bytes",
            Self::Expiry => "expiry",
            Self::KeepsSettings => "keeps_settings",
            Self::RateEstimate => "rate_estimate",
            Self::RateSweep => "rate_sweep",
            Self::ExtremeRates => "extreme_rates",
            Self::HugeTables => "huge_tables",
            Self::SteadyRate => "steady_rate",
        }
    }

    /// Whether [`laws!`](crate::laws) runs it: all checks do but those of sizing, rate and positions.
    pub const fn is_law(self) -> bool {
        !matches!(
            self,
            Self::UniformPositions
                | Self::RateMatchesModel
                | Self::RateMeetsTarget
                | Self::KeepsSettings
                | Self::RateEstimate
                | Self::RateSweep
                | Self::ExtremeRates
                | Self::HugeTables
                | Self::SteadyRate
        )
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// How a check, or one cell of it, ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// It ran, could have failed, and did not.
    Pass,
    /// The filter is wrong, or this is the run's rare false alarm.
    Fail,
    /// It found nothing wrong, on too little evidence to call that a pass, or could not be made.
    Inconclusive,
    /// It does not apply to this filter, by what the subject declares.
    Skipped,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "pass",
            Self::Fail => "FAIL",
            Self::Inconclusive => "inconclusive",
            Self::Skipped => "skipped",
        })
    }
}
