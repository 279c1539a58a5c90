//! `plan`, `compare`, `conform`, and the help.

use maybeset::Variant;
use serde_json::Value;

use crate::sandbox::{Sandbox, keys};

fn number(row: &Value, field: &str) -> f64 {
    row[field].as_f64().unwrap_or_else(|| panic!("no {field} in {row}"))
}

fn assert_all_variants(rows: &Value) -> &[Value] {
    let rows = rows.as_array().unwrap();
    assert!(rows.iter().map(|row| row["variant"].as_str().unwrap()).eq(Variant::ALL.iter().map(Variant::name)));
    rows
}

#[test]
fn a_plan_has_the_size_that_build_chooses() {
    let sandbox = Sandbox::new();
    for row in assert_all_variants(&sandbox.run("plan --capacity 5k --rate 0.1% --json").json()) {
        let variant = row["variant"].as_str().unwrap();
        sandbox.pipe(keys(0..5_000), &format!("build -o f --rate 0.1% --variant {variant}")).ok();
        assert_eq!(row["bits"], sandbox.info("f")["bits"], "{variant}");
        assert!(number(row, "rate") <= 0.001 && number(row, "bits_per_key") > number(row, "lower_bound"), "{row}");
    }
}

#[test]
fn a_plan_gives_the_third_figure() {
    let sandbox = Sandbox::new();
    let standard = |options, field| number(&sandbox.run(&format!("plan --json --quiet {options}")).json()[0], field);
    assert!((standard("--capacity 5e9 --memory 4GB", "rate") - 0.04665).abs() < 1e-5);
    assert!((standard("--capacity 1000 --bits 10000 --hashes 3", "rate") - 0.01741).abs() < 2e-5);
    assert!((standard("--rate 1% --memory 1.2MB", "capacity") / 1e6 - 1.0).abs() < 0.01);
    sandbox.run("plan --rate 1%").fails(&["--capacity"]);
    sandbox.run("plan --capacity 1e9 --rate 1e-12").fails(&["collide"]);
}

#[test]
fn a_plan_recommends_one_variant() {
    let sandbox = Sandbox::new();
    for (needs, variant) in
        [("--removal", "cuckoo"), ("--unknown-size", "scalable"), ("--fixed-set", "fuse"), ("--favor speed", "blocked")]
    {
        let line = format!("plan --capacity 1M --rate 0.1% {needs}");
        assert!(sandbox.run(&line).ok().contains(&format!("Take {variant}: ")));
        let rows = sandbox.run(&format!("{line} --json")).json();
        assert!(assert_all_variants(&rows).iter().all(|row| row["recommended"] == (row["variant"] == variant)));
    }
}

#[test]
fn compare_measures_what_the_models_predict() {
    let sandbox = Sandbox::new();
    sandbox.write("in", keys(0..30_000) + &keys(0..100));
    for row in assert_all_variants(&sandbox.run("compare in --rate 5% --json").json()) {
        assert_eq!((&row["keys"], &row["false_negatives"]), (&30_000.into(), &0.into()));
        let [low, measured, high] = ["_low", "", "_high"].map(|end| number(row, &format!("measured_rate{end}")));
        assert!(low < measured && measured < high && high < 1.2 * low, "{row}");
        // The width of the interval is five standard errors.
        assert!((measured - number(row, "predicted_rate")).abs() < high - low, "{row}");
        assert!(number(row, "bits_per_key") > 4.3 && number(row, "miss_ns") > 0.0, "{row}");
    }
}

#[test]
fn compare_needs_no_keys_of_yours() {
    let sandbox = Sandbox::new();
    let table = sandbox.run("compare --keys 3 --rate 20%").ok();
    assert!(table.contains("3 generated URLs") && table.contains(maybeset::Backend::current().name()), "{table}");
    assert!(Variant::ALL.iter().all(|variant| table.contains(&format!("\n{variant} "))), "{table}");
    sandbox.run("compare -").fails(&["no keys"]);
}

#[test]
fn conform_reports_as_json_and_as_a_page() {
    let sandbox = Sandbox::new();
    let report = sandbox.run("conform --variant blocked --json --html page.html").json();
    let report: maybeset_conformance::Report = serde_json::from_value(report).unwrap();
    assert!(report.passed() && report.subjects[0].name == "blocked");
    assert!(String::from_utf8(sandbox.read("page.html")).unwrap().contains("<svg"));
}

#[test]
fn conform_tests_that_the_expiring_variant_expires() {
    let report = Sandbox::new().run("conform --variant expiring --time-limit 10m --json").json();
    let checks = report["subjects"][0]["checks"].as_array().unwrap();
    let expiry = checks.iter().find(|check| check["check"] == "expiry").unwrap_or_else(|| panic!("{checks:?}"));
    assert_eq!(expiry["verdict"], "pass", "{expiry}");
}

#[test]
fn every_command_has_examples_and_completions() {
    let sandbox = Sandbox::new();
    let completions = sandbox.run("completions bash").ok();
    for command in "build check add remove merge dedup info plan compare conform push pull completions".split(' ') {
        let help = sandbox.run(&format!("{command} --help")).ok();
        assert!(help.split_once("Examples:").unwrap().1.contains(&format!("maybeset {command}")), "{help}");
        assert!(completions.contains(&format!("maybeset,{command})")), "{command}");
    }
}
