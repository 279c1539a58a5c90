//! `dedup` with a filter that cannot grow.

use maybeset::prelude::*;
use maybeset::{Decoder, ScalableFilter};

use crate::sandbox::{Sandbox, keys};

/// The number before `words` in a message.
fn number_before(message: &str, words: &str) -> f64 {
    let (before, _) = message.split_once(words).unwrap_or_else(|| panic!("no {words:?} in {message:?}"));
    before.rsplit(' ').next().unwrap().replace(',', "").parse().unwrap()
}

#[test]
fn it_stops_at_the_first_line_that_would_spoil_the_rate() {
    let sandbox = Sandbox::new();
    sandbox.run("dedup --variant blocked").fails(&["--capacity"]);
    for variant in ["standard", "partitioned", "counting", "blocked", "cuckoo"] {
        for capacity in [1, 10, 300, 10_000] {
            let state = format!("{variant}-{capacity}");
            // Every line comes twice, so that batches have repeats on both sides of the stop.
            let input: String = (0..2 * capacity + 100).map(|number| keys(number..number + 1).repeat(2)).collect();
            sandbox.write("in", input);
            let ran = sandbox.run(&format!("dedup in --state {state} --variant {variant} --capacity {capacity}"));
            let printed = ran.lines();
            assert!(printed >= capacity && ran.stdout == keys(0..printed).as_bytes(), "{state}: {printed}");
            ran.fails(&["full", &format!("in, line {}:", 2 * printed + 1), "--capacity"]);

            let again = sandbox.run(&format!("dedup in --state {state}")).fails(&[]).lines();
            assert!(again == 0 || capacity < 10_000 && again * 10 <= capacity, "{state}: {again} more");

            let (filter, printed) = (sandbox.load(&state), printed + again);
            assert!(filter.estimated_rate() < 5e-6, "{state}: {}", filter.estimated_rate());
            assert!(capacity < 300 || filter.predicted_rate(printed.into()) < 2e-6, "{state}: {printed}");
            assert!(sandbox.run(&format!("check {state} in")).lines() == 2 * printed, "{state}");
        }
    }
}

#[test]
fn the_capacity_always_fits_and_repeats_go_on_after_it() {
    let sandbox = Sandbox::new();
    for (seed, capacity) in (0..12).zip([3, 20, 100, 2_000].into_iter().cycle()) {
        let line = format!("dedup --state {seed} --variant standard --capacity {capacity} --seed {seed}");
        for end in [capacity / 2, capacity - 1, capacity, capacity] {
            sandbox.pipe(keys(0..end).repeat(2), &line).ok();
        }
    }
}

#[test]
fn short_runs_cannot_creep_past_the_rate() {
    let sandbox = Sandbox::new();
    let line = "dedup --state s --variant standard --capacity 1k";
    sandbox.pipe(keys(0..1_000), line).ok();
    let accepted = (1_000..1_060).filter(|&key| sandbox.pipe(keys(key..key + 1), line).status == Some(0)).count();
    assert!(sandbox.load("s").predicted_rate(1_000 + accepted as u64) < 2e-6, "{accepted}");
}

#[test]
fn a_state_that_is_overfull_already_is_not_believed() {
    let sandbox = Sandbox::new();
    for (options, rate) in [("--capacity 100", "1e-6"), ("--capacity 1", "0.5")] {
        sandbox.pipe(keys(0..20_000), &format!("build -o s {options} --rate {rate} --quiet")).ok();
        sandbox.pipe("new\n", &format!("dedup --state s --rate {rate}")).fails(&["line 1", "over capacity"]);
    }

    let message = ScalableFilter::new(100, 1e-6).unwrap().to_bytes();
    let mut stunted: ScalableFilter = Decoder::new().max_bytes(message.len() as u64).decode(&message).unwrap();
    stunted.extend(0..20_000);
    stunted.save(sandbox.path("s")).unwrap();
    sandbox.pipe("new\n", "dedup --state s").fails(&["line 1", "over capacity"]);
}

#[test]
fn the_way_on_is_never_one_that_loses_lines() {
    let sandbox = Sandbox::new();
    let advises_check =
        |input: String, line| sandbox.pipe(input, line).fails(&["--capacity"]).stderr.contains("check -v");
    assert!(advises_check(keys(0..200), "dedup --state full --variant standard --capacity 100"));
    let domains = (0..200).map(|number| format!("h{number}.example\n")).collect();
    assert!(!advises_check(domains, "dedup --domains --state hosts --variant standard --capacity 100"));
    sandbox.pipe(keys(0..300), "build -o spent --capacity 100 --rate 1e-6 --quiet").ok();
    assert!(!advises_check(keys(300..301), "dedup --state spent"));
}

#[test]
fn overfilling_goes_on_and_ends_with_the_number_of_lines_lost() {
    let sandbox = Sandbox::new();
    for (earlier, lines) in [(0, 4_000), (0, 150_000), (900, 5_000), (900, 150_000)] {
        let line = format!("dedup --state {earlier}-{lines} --variant blocked --capacity 1k --overfill");
        sandbox.pipe(keys(0..earlier), &line).ok();
        let ran = sandbox.pipe(keys(0..lines) + &keys(0..2_000), &line);
        assert_eq!((ran.status, ran.stderr.lines().count()), (Some(0), 2), "{}", ran.stderr);
        let (lost, said) = (f64::from(lines - earlier - ran.lines()), number_before(&ran.stderr, " new lines lost"));
        assert!(lost > 50.0 && (said - lost).abs() < 0.02 * lost + 4.0 * lost.sqrt(), "{said} against {lost}");
    }
}
