//! Each flaw, and the check that has to catch it at quick effort.

use maybeset_conformance::Check::{self, *};
use maybeset_conformance::Verdict::{Fail, Pass};
use maybeset_conformance::{Cell, CellReport, Effort, Report, Run};

use crate::{Flaw, assert_verdict, run, staged, subject};

#[track_caller]
fn assert_caught(flaw: Flaw, check: Check, reason: &str) {
    assert_verdict(&run(subject(flaw), &[check]), check, Fail, reason);
}

fn rates(flaw: Flaw) -> Report {
    run(subject(flaw), &[RateMatchesModel, RateMeetsTarget])
}

/// For flaws that are the same in every cell, a few cells save time.
fn rates_in_few_cells(flaw: Flaw) -> Report {
    let cells = [Cell::new(10, 0.1), Cell::new(1000, 0.01), Cell::new(10_000, 0.1), Cell::new(10_000, 0.01)];
    Run::new(Effort::Quick).subject(subject(flaw)).checks([RateMatchesModel, RateMeetsTarget]).cells(cells).run()
}

fn cell(report: &Report, capacity: u64, rate: f64) -> &CellReport {
    let wanted = |cell: Cell| (cell.capacity, cell.keys, cell.rate) == (capacity, capacity, rate);
    report.subjects[0].cells.iter().find(|report| wanted(report.cell)).expect("the grid has this cell")
}

#[test]
fn three_percent_too_few_bits() {
    let report = rates(Flaw::TooFewBits);
    assert_verdict(&report, RateMeetsTarget, Fail, "is above the target");
    assert_verdict(&report, RateMatchesModel, Pass, "");
}

#[test]
fn one_probe_too_few() {
    assert_verdict(&rates_in_few_cells(Flaw::OneProbeTooFew), RateMatchesModel, Fail, "is above the predicted");
}

#[test]
fn double_hashing_shows_in_small_strict_filters() {
    let report = rates(Flaw::DoubleHashing);
    assert_verdict(&report, RateMatchesModel, Fail, "is above the predicted");
    assert_eq!(cell(&report, 10, 1e-4).model.verdict, Fail);
    assert_eq!(cell(&report, 100_000, 0.01).model.verdict, Pass);
}

#[test]
fn a_24_bit_hash_shows_in_large_filters() {
    let report = rates(Flaw::NarrowHash);
    assert_verdict(&report, RateMatchesModel, Fail, "is above the predicted");
    assert_eq!(cell(&report, 1_000_000, 0.01).model.verdict, Fail);
    assert_eq!(cell(&report, 100, 0.01).model.verdict, Pass);
}

#[test]
fn positions_biased_by_a_modulus() {
    assert_caught(Flaw::ModulusBias, UniformPositions, "positions are uneven");
}

#[test]
fn one_key_lost_in_100_000() {
    assert_caught(Flaw::LosesRareKeys, NoFalseNegatives, "false negative");
}

#[test]
fn a_model_that_understates() {
    let report = rates_in_few_cells(Flaw::Model(1.0 / 1.1));
    assert_verdict(&report, RateMatchesModel, Fail, "is above the predicted");
    assert_verdict(&report, RateMeetsTarget, Pass, "");
}

#[test]
fn a_model_that_overstates() {
    let report = rates_in_few_cells(Flaw::Model(1.0 / 0.9));
    assert_verdict(&report, RateMatchesModel, Fail, "is below the predicted");
    assert_verdict(&report, RateMeetsTarget, Fail, "the model itself predicts");
}

#[test]
fn a_model_that_is_slightly_off_everywhere_fails_overall() {
    assert_caught(Flaw::Model(0.97), RateMatchesModel, "overall: chi-squared");
}

#[test]
fn stages_that_do_not_tighten() {
    let report = run(staged::subject(1.0, false), &[RateMeetsTarget]);
    assert_verdict(&report, RateMeetsTarget, Fail, "is above the target");
    let targets = report.subjects[0].cells.iter().filter_map(|report| Some((report.cell, report.target?.verdict)));
    let grown: Vec<_> = targets.filter(|&(_, verdict)| verdict == Fail).map(|(cell, _)| cell).collect();
    assert!(grown.iter().all(|cell| cell.keys > cell.capacity), "{report:#}");

    let sound = Run::new(Effort::Quick).subject(staged::subject(0.5, false)).checks([Growth, RateMeetsTarget]);
    let report = sound.cells(grown).run();
    assert!(report.passed(), "{report:#}");
}

#[test]
fn repeats_that_make_a_filter_grow() {
    assert_verdict(&run(staged::subject(0.5, true), &[Growth]), Growth, Fail, "made the filter grow");
}

#[test]
fn counters_that_wrap() {
    assert_caught(Flaw::CountersWrap, NoFalseNegatives, "false negative");
    assert_caught(Flaw::CountersWrap, Removal, "false negative");
}

#[test]
fn a_seed_lost_in_serialisation() {
    assert_caught(Flaw::SeedNotStored, RoundTrip, "the filter read back differs");
}

#[test]
fn a_merge_that_ignores_the_seed() {
    let report = run(subject(Flaw::MergeIgnoresSeed), &[Union, IncompatibleMerge]);
    assert_verdict(&report, IncompatibleMerge, Fail, "another seed was allowed");
    assert_verdict(&report, Union, Pass, "");
}

#[test]
fn a_filter_that_always_says_yes_and_predicts_so() {
    let report = rates_in_few_cells(Flaw::AlwaysYes);
    assert_verdict(&report, RateMeetsTarget, Fail, "measured 1.000e0 is above the target");
    assert_verdict(&report, RateMatchesModel, Pass, "");
}

#[test]
fn every_other_law_can_fail() {
    for (flaw, check, reason) in [
        (Flaw::AlwaysNew, InsertReportsNew, "expected false, saw true"),
        (Flaw::BatchSkipsLast, BatchEqualsSingle, "disagrees with its batch"),
        (Flaw::HalfInsertsThenFails, FailureChangesNothing, "changed the filter"),
        (Flaw::ClearMissesLast, Clear, "differs from a new one"),
        (Flaw::UnseededHash, Determinism, "gave another filter"),
        (Flaw::OneShort, HoldsCapacity, "refused a key after only 776"),
        (Flaw::NeverOverfull, ReportsOverfill, "not reported as too many"),
        (Flaw::TrustsSettings, BadSettings, "panicked: attempt to divide by zero"),
        (Flaw::InsertDropsExcess, InfallibleInsert, "false negative"),
        (Flaw::SkipsKeysThatSeemPresent, Removal, "held"),
        (Flaw::RemovesAbsentKeys, Removal, "removing absent keys changed the filter"),
        (Flaw::RemovesNothing, Removal, "present after all were removed"),
        (Flaw::UnionOverwrites, Union, "absent after a union"),
        (Flaw::IntersectionKeepsAll, Intersection, "which one side had not"),
        (Flaw::Count(1.05), CountEstimate, "above the stated"),
        (Flaw::OverconfidentCount, CountEstimate, "above the stated"),
    ] {
        assert_caught(flaw, check, reason);
    }
}

#[test]
fn a_failing_case_is_shrunk() {
    let report = run(subject(Flaw::UnionOverwrites), &[Union]);
    assert_verdict(&report, Union, Fail, "shrunk case: capacity 1, rate 0.01, filter seed 0; first keys [0]; then []");
}
