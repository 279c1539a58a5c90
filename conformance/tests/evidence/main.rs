//! Evidence that the kit works: it rejects broken filters, each for the right reason, and it
//! rejects a sound one no more often than it says.

mod broken;
mod calibration;
mod expiring;
mod filter;
mod hooked;
mod huge;
mod kinds;
mod limits;
mod reports;
mod staged;

use maybeset_conformance::{Check, CheckReport, Effort, Report, Run, Subject, Verdict, conformance};
use maybeset_core::Membership;

use crate::filter::{Flaw, Sliced, subject};

// Each broken filter is this one with a single flaw.
conformance!(sound: subject(Flaw::None), inserts, removes, merges);

/// A quick run of these checks, over the usual grid.
fn run<F: Membership>(subject: Subject<F>, checks: &[Check]) -> Report {
    Run::new(Effort::Quick).subject(subject).checks(checks.iter().copied()).run()
}

#[track_caller]
fn assert_verdict(report: &Report, check: Check, expected: Verdict, reason: &str) {
    let CheckReport { verdict, detail, .. } = report.subjects[0].check(check).expect("the check ran");
    assert!(*verdict == expected && detail.contains(reason), "expected {check}: {expected}, {reason:?}\n{report:#}");
    assert!(expected == Verdict::Pass || expected == Verdict::Skipped || !report.passed());
}
