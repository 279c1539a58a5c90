//! The stated false-alarm rate and power, against what happens over many seeds.

use maybeset_conformance::{Cell, Check, Effort, Report, Run, Shape, Verdict};
use statrs::distribution::{Binomial, DiscreteCDF};

use crate::{Flaw, subject};

const RATE_CHECKS: [Check; 2] = [Check::RateMatchesModel, Check::RateMeetsTarget];

/// Asserts that `count` of `runs` is no more than a chance of `rate` explains.
#[track_caller]
fn assert_at_most(count: usize, runs: usize, rate: f64) {
    println!("{count} of {runs}, where a rate of {rate} is allowed");
    let surprise = count.checked_sub(1).map_or(1.0, |below| Binomial::new(rate, runs as u64).unwrap().sf(below as u64));
    assert!(surprise > 0.01, "{count} of {runs} is too many for a rate of {rate}");
}

fn failures(reports: &[Report], check: Check) -> usize {
    reports.iter().filter(|report| report.subjects[0].check(check).unwrap().verdict == Verdict::Fail).count()
}

/// At the usual 0.1%, 500 runs could not tell a right rate from one several times too high. So
/// the rate asked for is a high one, of which each of these two checks gets a quarter.
#[test]
fn an_ideal_filter_is_rejected_no_more_often_than_stated() {
    const ALARM: f64 = 0.2;
    let cells = [Cell::new(2, 0.1), Cell::new(10, 0.01).shape(Shape::Strided), Cell::new(2000, 0.1)];
    let run = |seed| {
        let run = Run::new(Effort::Quick).subject(subject(Flaw::None)).checks(RATE_CHECKS).cells(cells);
        run.seed(seed).false_alarm_rate(ALARM).unwrap().run()
    };
    let reports: Vec<_> = (0..500).map(run).collect();
    for check in RATE_CHECKS {
        assert_at_most(failures(&reports, check), reports.len(), ALARM / 4.0);
    }
    assert_at_most(reports.iter().filter(|report| !report.passed()).count(), reports.len(), ALARM / 2.0);

    // Nor is that bought with bounds that are far too wide: chi-squared on one degree averages 1.
    for (index, cell) in cells.iter().enumerate() {
        let scores = reports.iter().map(|report| report.subjects[0].cells[index].model.chi_squared.unwrap());
        let mean = scores.sum::<f64>() / reports.len() as f64;
        println!("{cell}: mean chi-squared {mean:.3}");
        assert!((0.75..1.25).contains(&mean), "{cell}: {mean}");
    }
}

#[test]
fn even_positions_are_rejected_no_more_often_than_stated() {
    let run = |seed| {
        let run = Run::new(Effort::Quick).subject(subject(Flaw::None)).checks([Check::UniformPositions]);
        run.seed(seed).false_alarm_rate(0.5).unwrap().run()
    };
    let reports: Vec<_> = (0..40).map(run).collect();
    assert_at_most(failures(&reports, Check::UniformPositions), reports.len(), 0.5 * 0.215);
}

/// Each has a hundredth of the false-alarm rate. The test beside `Hits` counts their errors closely.
#[test]
fn the_checks_for_gross_faults_reject_an_ideal_filter_no_more_often_than_stated() {
    let checks = [Check::DistinctKeys, Check::RateEstimate, Check::RateSweep, Check::ExtremeRates];
    let run = |seed| {
        // At a lax target every family of keys has false positives, and is put to the test.
        let subject = subject(Flaw::None).rates(if seed == 0 { 0.01 } else { 0.0 }..=1.0).longest_key(300);
        Run::new(Effort::Quick).subject(subject).checks(checks).seed(seed).false_alarm_rate(0.5).unwrap().run()
    };
    let reports: Vec<_> = (0..8).map(run).collect();
    assert_at_most(reports.iter().filter(|report| !report.passed()).count(), reports.len(), 0.5 * 0.04);
}

#[test]
fn a_rate_ten_percent_off_is_detected_as_often_as_stated() {
    for true_over_predicted in [0.9, 1.1] {
        let run = |seed| {
            let subject = subject(Flaw::Model(1.0 / true_over_predicted));
            Run::new(Effort::Quick).subject(subject).checks(RATE_CHECKS).cells([Cell::new(1000, 0.1)]).seed(seed).run()
        };
        let reports: Vec<_> = (0..200).map(run).collect();
        let missed = reports.iter().filter(|report| report.subjects[0].cells[0].model.verdict != Verdict::Fail);
        assert_at_most(missed.count(), reports.len(), 1.0 - reports[0].power);
    }
}
