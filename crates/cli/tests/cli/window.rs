//! `--window` and `--last`.

use std::collections::HashMap;
use std::time::{Duration, UNIX_EPOCH};

use maybeset::prelude::*;
use maybeset::{ExpiringFilter, KeyHasher};

use crate::sandbox::{Sandbox, keys};

/// Saves a filter with a window of an hour, whose keys were inserted so many minutes ago.
fn save_timed(sandbox: &Sandbox, name: &str, capacity: u64, keys: &[(&str, u64)]) {
    let now = u64::try_from(UNIX_EPOCH.elapsed().unwrap().as_millis()).unwrap();
    let mut filter = ExpiringFilter::with_window(capacity, 1e-6, Duration::from_secs(3600)).unwrap();
    for &(key, minutes) in keys {
        filter.advance_to(now - minutes * 60_000);
        filter.try_insert(key).unwrap();
    }
    filter.save(sandbox.path(name)).unwrap();
}

#[test]
fn last_keeps_its_law_within_a_run_and_across_runs() {
    let sandbox = Sandbox::new();
    for last in [1, 7, 10, 100, 3_000] {
        // A line is its key and its number, so that the output shows just which were printed.
        let key = |number: u64| KeyHasher::seeded(last).hash(number).get() % (2 * last + 1);
        let lines: Vec<_> = (0..20_000).map(|number| format!("{} {number}\n", key(number))).collect();
        let whole = sandbox.pipe(lines.concat(), &format!("dedup --last {last} --field 1 --rate 1e-9")).ok();

        let mut printed = whole.split_inclusive('\n').peekable();
        let (mut seen, mut judged) = (HashMap::new(), [0; 2]);
        for (number, line) in (0..).zip(&lines) {
            let is_printed = printed.next_if_eq(&line.as_str()).is_some();
            let age = seen.insert(key(number), number).map_or(u64::MAX, |earlier| number - earlier);
            if age <= last || age > last * 11 / 10 {
                assert_eq!(is_printed, age > last, "--last {last}, line {number}, age {age}");
                judged[usize::from(is_printed)] += 1;
            }
        }
        assert!(judged.iter().all(|&lines| lines > 3_000), "{judged:?}");

        let run = |(lines, more): (&[String], &str)| {
            sandbox.pipe(lines.concat(), &format!("dedup --state {last} --field 1{more}")).ok()
        };
        let first = format!(" --last {last} --rate 1e-9");
        let runs = lines.chunks(7_001).zip([&first, " --checkpoint", &first]);
        assert!(runs.map(run).collect::<String>() == whole, "--last {last}");
        assert_eq!(sandbox.info(&last.to_string())["now"], 20_000);
    }
}

#[test]
fn last_counts_records_that_have_no_key() {
    let (sandbox, line) = (Sandbox::new(), "dedup --last 2 --state s --field 2 --skip-keyless --quiet");
    assert_eq!(sandbox.pipe("1 a\nkeyless\n2 a\n", line).ok(), "1 a\n");
    sandbox.pipe("keyless\nkeyless\n", line).ok();
    assert_eq!(sandbox.pipe("3 a\n", line).ok(), "3 a\n");
}

#[test]
fn last_needs_no_capacity_however_long_the_stream() {
    let sandbox = Sandbox::new();
    for last in [1, 9, 1_000] {
        assert!(sandbox.pipe(keys(0..60_000), &format!("dedup --last {last} --rate 1e-9")).ok() == keys(0..60_000));
    }
}

#[test]
fn build_and_add_count_records_too() {
    let sandbox = Sandbox::new();
    sandbox.pipe(keys(0..5_000), "build -o f --last 100 --rate 1e-9").ok();
    sandbox.pipe(keys(5_000..5_050), "add f").ok();
    assert_eq!(sandbox.pipe(keys(0..4_940) + &keys(4_950..5_050), "check f").ok(), keys(4_950..5_050));
    assert!(sandbox.run("info f").ok().contains("the last 100 records, of 5,050 so far"));
}

#[test]
fn a_timed_file_goes_by_the_clock_and_check_does_not_write() {
    let sandbox = Sandbox::new();
    // The larger one is mapped.
    for capacity in [100, 3_000_000] {
        save_timed(&sandbox, "f", capacity, &[("old", 70), ("recent", 30)]);
        assert!(sandbox.load("f").contains("old"));
        let before = sandbox.read("f");
        assert_eq!(sandbox.pipe("old\nrecent\n", "check f").ok(), "recent\n");
        let info = sandbox.info("f");
        assert_eq!((&info["estimated_count"], &info["window"]), (&1.into(), &3_600_000.into()));
        assert!(sandbox.run("info f").ok().contains("1h, by the clock") && sandbox.read("f") == before);
    }
}

#[test]
fn a_repeat_renews_its_key() {
    let sandbox = Sandbox::new();
    for (line, printed) in [("add f", ""), ("dedup --state f --window 60m", "old\n")] {
        save_timed(&sandbox, "f", 100, &[("old", 70), ("renewed", 31), ("left", 30)]);
        assert_eq!(sandbox.pipe("old\nrenewed\n", line).ok(), printed);
        let mut filter: ExpiringFilter = ExpiringFilter::load(sandbox.path("f")).unwrap();
        filter.advance_to(filter.now() + 59 * 60_000);
        assert_eq!(filter.contains_batch(&["old", "renewed", "left"]), [true, true, false], "{line}");
    }
}

#[test]
fn a_running_command_forgets_by_the_clock() {
    let sandbox = Sandbox::new();
    let pause = || std::thread::sleep(Duration::from_millis(150));
    let mut live = sandbox.start("dedup --window 100ms --capacity 10");
    for _ in 0..2 {
        live.send("a\n");
        assert_eq!(live.receive(), "a");
        pause();
    }
    live.finish().ok();

    sandbox.pipe("a\n", "build -o brief --window 100ms").ok();
    sandbox.pipe("a\n", "build -o long --variant expiring --window 1d --capacity 1k").ok();
    pause();
    assert_eq!(sandbox.pipe("a\n", "check -v brief").ok(), "a\n");
    assert_eq!(sandbox.pipe("a\n", "check long").ok(), "a\n");
}

#[test]
fn a_window_that_is_too_small_stops_the_command_and_loses_nothing() {
    let sandbox = Sandbox::new();
    for capacity in [1, 10, 100, 5_000] {
        let ran = sandbox.pipe(keys(0..9_000), &format!("dedup --window 1d --capacity {capacity} --state {capacity}"));
        let printed = ran.lines();
        assert!(printed >= capacity && ran.stdout == keys(0..printed).as_bytes());
        ran.fails(&["full", &format!("line {}:", printed + 1), "--capacity"]);
        let filter = sandbox.load(&capacity.to_string());
        assert!(keys(0..printed).lines().all(|key| filter.contains(key)));
        assert!(filter.estimated_rate() < 2e-6, "{printed} for {capacity}: {}", filter.estimated_rate());
    }
    sandbox.pipe(keys(0..9_000), "build -o f --window 1d --capacity 100").fails(&["full", "standard input, line "]);
}

#[test]
fn mistakes_say_what_to_write() {
    let sandbox = Sandbox::new();
    sandbox.run("dedup --state plain").ok();
    sandbox.run("dedup --state hourly --window 1h --capacity 10").ok();
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let shared = format!("dedup --last 5 --state redis://{}#seen", listener.local_addr().unwrap());
    for (line, part) in [
        ("dedup --window 0s --capacity 9", "above 0 and a unit"),
        ("dedup --window 0 --capacity 9", "above 0 and a unit"),
        ("dedup --window -1h --capacity 9", "above 0 and a unit"),
        ("dedup --window 100 --capacity 9", "--last N"),
        ("dedup --last 0", "above 0"),
        ("dedup --last 1h", "--window 10m"),
        ("dedup --last 10m", "10M"),
        ("dedup --last 5 --window 1h", "cannot be used with"),
        ("dedup --window 1h", "--capacity 5M"),
        ("dedup --variant expiring --capacity 9", "--window 1h"),
        ("dedup --last 5 --variant blocked", "--variant expiring"),
        ("dedup --last 5 --variant expiring:last=6", "not both"),
        ("dedup --last 5 --state plain", "new state"),
        ("dedup --last 5 --state hourly", "--window 1h"),
        ("dedup --window 2h --state hourly", "--window 1h"),
        (&shared, "--state FILE"),
        ("build -o f --window 1h --variant cuckoo", "--variant expiring"),
        ("build -o f --window 1h --format guava", "leave out --format"),
        ("plan --capacity 9 --window 1h --variant fuse", "--variant expiring"),
    ] {
        sandbox.run(line).fails(&[part]);
    }
}

#[test]
fn a_plan_for_a_window_is_what_dedup_makes() {
    let sandbox = Sandbox::new();
    assert!(sandbox.run("plan --capacity 1M --window 1h").ok().contains("Take expiring:window=1h: "));
    sandbox.run("dedup --state s --last 10k").ok();
    let plan = sandbox.run("plan --last 10k --rate 1e-6 --variant expiring --json").json();
    assert_eq!((&plan[0]["bits"], &plan[0]["capacity"]), (&sandbox.info("s")["bits"], &11_001.into()));
}
