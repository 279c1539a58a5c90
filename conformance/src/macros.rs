//! A `#[test]` for each check.

use std::env;
use std::io::Write;
use std::str::FromStr;
use std::sync::Arc;

use maybeset_core::Membership;

use crate::examination::{Examination, Settings};
use crate::{Check, CheckReport, Subject, Verdict};

/// Makes a module of tests, one for each [`Check`] that applies.
///
/// It takes the module's name, a [`Subject`], and any methods of the subject to call on it.
/// Abilities that are named in this way get their tests: `inserts`, `removes`, `merges`, `grows`,
/// `serializes`, `expires`, and the forms that end in `_with`. Any that the subject had already are
/// tested together, as `other_abilities`.
///
/// ```
/// # #[path = "../tests/tutorial/variant.rs"] mod variant;
/// # use variant::WordFilter;
/// use maybeset_conformance::{KeyKind, Subject, conformance};
///
/// conformance!(word: Subject::new(|setup| WordFilter::with_config(setup.config())), merges, serializes);
/// conformance!(built: Subject::from_keys(|setup, keys| {
///     WordFilter::from_keys_with(keys, setup.config(), ())
/// }), keys(KeyKind::Text));
/// # fn main() {}
/// ```
///
/// The tests are quick and use seed 0, unless the environment has `MAYBESET_EFFORT=thorough` or
/// another `MAYBESET_SEED`. A check that could not be made is inconclusive, and its test fails. One
/// that does not apply, by what the subject declares, says so on standard error, since a running
/// test cannot mark itself as ignored. Notes, and what a check left out, go there too.
#[macro_export]
macro_rules! conformance {
    ($name:ident: $($subject:tt)+) => {
        $crate::__tests!(@module $name true [
            keeps_settings KeepsSettings, uniform_positions UniformPositions, rate_estimate RateEstimate,
            rate_sweep RateSweep, extreme_rates ExtremeRates, huge_tables HugeTables,
            rate_matches_model RateMatchesModel, rate_meets_target RateMeetsTarget
        ] $($subject)+);
    };
}

/// [`conformance!`] without the tests of sizing, rate and positions, for a filter whose hashing or sizing
/// is fixed by someone else's format.
#[macro_export]
macro_rules! laws {
    ($name:ident: $($subject:tt)+) => {
        $crate::__tests!(@module $name false [] $($subject)+);
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __tests {
    (@module $name:ident $all:tt [$($more:tt)*] $subject:expr $(, $method:ident $(($($argument:tt)*))?)* $(,)?) => {
        mod $name {
            #[allow(unused_imports)]
            use super::*;

            #[allow(dead_code)]
            static TESTS: ::std::sync::LazyLock<$crate::Tests> =
                ::std::sync::LazyLock::new(|| $crate::Tests::new($subject $(.$method($($($argument)*)?))*));

            $crate::__tests!(@tests
                no_false_negatives NoFalseNegatives, insert_reports_new InsertReportsNew,
                batch_equals_single BatchEqualsSingle, failure_changes_nothing FailureChangesNothing, clear Clear,
                determinism Determinism, equal_keys EqualKeys, distinct_keys DistinctKeys, figures Figures,
                holds_capacity HoldsCapacity, reports_overfill ReportsOverfill, bad_settings BadSettings,
                count_estimate CountEstimate
            );
            $crate::__tests!(@tests $($more)*);
            $($crate::__tests!(@ability tests $all $method);)*

            #[test]
            fn other_abilities() {
                TESTS.assert_others(module_path!(), $all, &[$($crate::__tests!(@ability list $all $method)),*]);
            }
        }
    };
    (@ability $to:ident $all:tt inserts) => { $crate::__tests! { @$to infallible_insert InfallibleInsert } };
    (@ability $to:ident $all:tt removes) => { $crate::__tests! { @$to removal Removal } };
    (@ability $to:ident $all:tt removes_with) => { $crate::__tests! { @ability $to $all removes } };
    (@ability $to:ident $all:tt merges) => {
        $crate::__tests! { @$to union Union, intersection Intersection, incompatible_merge IncompatibleMerge }
    };
    (@ability $to:ident $all:tt unions_with) => {
        $crate::__tests! { @$to union Union, incompatible_merge IncompatibleMerge }
    };
    (@ability $to:ident $all:tt intersects_with) => { $crate::__tests! { @$to intersection Intersection } };
    (@ability $to:ident $all:tt grows) => { $crate::__tests! { @$to growth Growth } };
    (@ability $to:ident $all:tt serializes) => {
        $crate::__tests! { @$to round_trip RoundTrip, damaged_bytes DamagedBytes }
    };
    (@ability $to:ident $all:tt serializes_with) => { $crate::__tests! { @ability $to $all serializes } };
    (@ability $to:ident true expires) => { $crate::__tests! { @$to expiry Expiry, steady_rate SteadyRate } };
    (@ability $to:ident false expires) => { $crate::__tests! { @$to expiry Expiry } };
    (@ability $to:ident $all:tt expires_with) => { $crate::__tests! { @ability $to $all expires } };
    (@ability $to:ident $all:tt $other:ident) => { $crate::__tests! { @$to } };
    (@list $($test:ident $check:ident),*) => { &[$($crate::Check::$check),*] };
    (@tests $($test:ident $check:ident),*) => {$(
        #[test]
        fn $test() {
            TESTS.assert(module_path!(), $crate::Check::$check);
        }
    )*};
}

/// What the tests of one module share. Only the macros use it.
#[derive(Debug)]
pub struct Tests(Examination);

impl Tests {
    /// Takes the effort and the seed from the environment.
    pub fn new<F: Membership>(subject: Subject<F>) -> Self {
        let mut settings = Settings::new(variable("MAYBESET_EFFORT"));
        settings.seed = variable("MAYBESET_SEED");
        Self(Examination::new(Arc::new(subject.erased), settings))
    }

    /// Runs the check.
    ///
    /// # Panics
    /// If it fails or is inconclusive.
    #[track_caller]
    pub fn assert(&self, module: &str, check: Check) {
        self.conclude(module, &self.0.check(check, &mut |_| {}));
    }

    /// Runs the checks of the subject's abilities that were not `named`: `all`, or only the laws.
    ///
    /// # Panics
    /// If one fails or is inconclusive.
    #[track_caller]
    pub fn assert_others(&self, module: &str, all: bool, named: &[&[Check]]) {
        use Check::*;
        let merging = [Union, Intersection, IncompatibleMerge];
        let others = [InfallibleInsert, Removal, Growth, RoundTrip, DamagedBytes, Expiry, SteadyRate];
        for check in merging.into_iter().chain(others) {
            if (all || check.is_law()) && !named.concat().contains(&check) {
                let report = self.0.check(check, &mut |_| {});
                if report.verdict != Verdict::Skipped {
                    self.conclude(module, &report);
                }
            }
        }
    }

    #[track_caller]
    fn conclude(&self, module: &str, report: &CheckReport) {
        let (CheckReport { check, verdict, detail, .. }, Settings { effort, seed, .. }) = (report, &self.0.settings);
        // The test harness would swallow `eprintln!`.
        let tell = |line: String| drop(writeln!(std::io::stderr(), "{line}"));
        match verdict {
            Verdict::Pass => println!("{detail}"),
            Verdict::Skipped => tell(format!("skipped {module}::{check}: {detail}")),
            _ => panic!("{check}: {verdict}\n{detail}\nRepeat with MAYBESET_EFFORT={effort} MAYBESET_SEED={seed}."),
        }
        report.remarks().for_each(|remark| tell(format!("{module}::{check}: {remark}")));
    }
}

fn variable<T: FromStr<Err: std::fmt::Display> + Default>(name: &str) -> T {
    env::var_os(name).map_or_else(T::default, |value| {
        value.to_string_lossy().parse().unwrap_or_else(|error| panic!("cannot use {name}={}: {error}", value.display()))
    })
}
