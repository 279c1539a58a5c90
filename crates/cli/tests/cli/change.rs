//! `add`, `remove` and `merge`.

use std::thread;

use maybeset::Variant;

use crate::sandbox::{Sandbox, keys};

#[test]
fn adding_in_steps_equals_building_at_once() {
    let sandbox = Sandbox::new();
    for variant in ["standard", "partitioned", "counting", "scalable", "blocked"] {
        sandbox.pipe(keys(0..900), &format!("build -o whole --capacity 1k --variant {variant}")).ok();
        sandbox.pipe(keys(0..300), &format!("build -o f --capacity 1k --variant {variant}")).ok();
        sandbox.pipe(keys(300..900), "add f").ok();
        assert_eq!(sandbox.load("f"), sandbox.load("whole"));
    }
}

#[test]
fn racing_adds_lose_nothing() {
    let sandbox = &Sandbox::new();
    sandbox.run("build -o f --capacity 1M").ok();
    // Its input is more than a pipe holds, so this one has loaded the filter before the others start.
    let mut first = sandbox.start("add f");
    first.send(keys(0..50_000));
    thread::scope(|scope| {
        for number in 1..6 {
            scope.spawn(move || sandbox.pipe(keys(number * 50_000..(number + 1) * 50_000), "add f --quiet").ok());
        }
        thread::sleep(std::time::Duration::from_millis(500));
        first.finish().ok();
    });
    assert_eq!(sandbox.pipe(keys(0..300_000), "check -c f").ok(), "300000\n");
    assert_eq!(sandbox.files(), ["f"]);
}

#[test]
fn a_failed_command_leaves_the_filter_as_it_was() {
    let sandbox = Sandbox::new();
    sandbox.pipe(keys(0..1_000), "build -o f --variant cuckoo").ok();
    sandbox.pipe("a\n", "build -o other").ok();
    let (before, bad) = (sandbox.read("f"), [keys(0..10).as_bytes(), b"new\n\xff\n"].concat());
    for line in ["add f", "remove f", "build -o f", "dedup --state f", "merge f other -o f", "add f - missing"] {
        sandbox.pipe(&bad, line).fails(&[]);
        assert!(sandbox.read("f") == before, "{line}");
    }
    sandbox.pipe(keys(1_000..3_000), "add f").fails(&["full", "--capacity"]);
    assert!(sandbox.read("f") == before);
}

#[test]
fn going_over_capacity_warns_with_the_rate_that_now_applies() {
    let sandbox = Sandbox::new();
    sandbox.pipe("one key\n".repeat(25_000), "build -o f --capacity 500").ok();
    let warning = sandbox.pipe(keys(0..1_500), "add f").warns(&["over capacity", "500", "not 1.00%"]).stderr;
    let info = sandbox.info("f");
    assert!(warning.contains(&format!("{:.1}%", info["estimated_rate"].as_f64().unwrap() * 100.0)), "{warning}");
    assert_eq!(info["over_capacity"], true);
    sandbox.pipe(keys(0..25_000), "build -o f --capacity 500").warns(&["over capacity"]);
    sandbox.pipe(keys(0..25_000), "build -o f --capacity 500 --variant scalable").ok();
}

#[test]
fn a_small_filter_warns_as_soon_as_it_is_known_to_be_over_capacity() {
    let sandbox = Sandbox::new();
    let numbers = |range: std::ops::Range<u32>| range.map(|number| format!("{number}\n")).collect::<String>();
    sandbox.pipe(numbers(1..101), "build -o g").ok();
    sandbox.pipe(numbers(1..101), "add g").ok();
    sandbox.pipe(numbers(101..121), "add g").warns(&["over capacity", "2.13%, not 1.00%"]);
    assert_eq!(sandbox.info("g")["over_capacity"], true);

    for format in ["guava", "spark"] {
        sandbox.pipe(numbers(1..101), &format!("build -o g --format {format}")).ok();
        sandbox.pipe(numbers(101..126), &format!("add g --format {format}")).warns(&["over capacity"]);
        for rate in ["1%", "1.1%", "0.6%", "30%"] {
            sandbox.run(&format!("build -o g --format {format} --capacity 20k --rate {rate}")).ok();
            sandbox.pipe(numbers(0..20_000), &format!("add g --format {format}")).ok();
        }
    }
    for seed in 0..10 {
        sandbox.pipe(keys(0..50), &format!("build -o f --capacity 100 --seed {seed}")).ok();
        sandbox.pipe(keys(50..100), "add f").ok();
        assert_eq!(sandbox.info("f")["over_capacity"], false);
    }
    for options in ["--variant standard", "--variant counting", "--format guava"] {
        sandbox.pipe(keys(0..15), &format!("build -o f --capacity 10 {options}")).warns(&["over capacity"]);
    }
}

#[test]
fn a_missing_ability_names_the_variants_that_have_it() {
    let sandbox = Sandbox::new();
    sandbox.pipe("a\n", "build -o standard").ok();
    sandbox.pipe("a\n", "build -o fuse --variant fuse").ok();
    sandbox.run("remove standard").fails(&["counting or cuckoo"]);
    sandbox.run("add fuse").fails(&["fuse filter cannot take more keys", "scalable"]);
    sandbox.run("dedup --state fuse").fails(&["fuse filter cannot take more keys"]);
    sandbox.run("merge fuse fuse -o f").fails(&["standard, partitioned, counting or blocked"]);
}

#[test]
fn removing_a_list_undoes_adding_it_whatever_it_repeats() {
    let sandbox = Sandbox::new();
    // At this rate many keys look alike, so one removal too many would take another key.
    let repeated = keys(1_000..2_000).repeat(3) + &keys(1_000..1_005).repeat(20);
    for variant in Variant::ALL.iter().filter(|variant| variant.can_remove()) {
        sandbox.pipe(keys(0..1_000), &format!("build -o f --capacity 2k --rate 20% --variant {variant}")).ok();
        sandbox.pipe(&repeated, "add f").ok();
        assert_eq!(sandbox.pipe(keys(0..2_000), "check -c f").ok(), "2000\n");
        sandbox.pipe(&repeated, "remove f").ok();
        assert_eq!(sandbox.pipe(keys(0..1_000), "check -c f").ok(), "1000\n", "{variant}");
        assert!(sandbox.pipe(keys(1_000..2_000), "check f").ok().lines().count() < 200, "{variant}");
    }
}

#[test]
fn a_counting_filter_counts_lines_and_a_cuckoo_filter_commands() {
    let sandbox = Sandbox::new();
    let is_present = || sandbox.pipe("a\n", "check f").status == Some(0);
    sandbox.pipe("a\na\n", "build -o f --variant counting --rate 1e-6").warns(&["repeated"]);
    sandbox.pipe("a\n", "remove f").ok();
    assert!(is_present());

    sandbox.pipe("a\n".repeat(1_000), "build -o f --variant cuckoo --rate 1e-6 --capacity 100").ok();
    sandbox.pipe("a\n", "add f").ok();
    sandbox.pipe("a\na\n", "remove f").ok();
    assert!(is_present());
    sandbox.pipe("a\nb\nc\n", "remove f").warns(&["2 keys not found"]);
    assert!(!is_present());
}

#[test]
fn union_and_intersection() {
    let sandbox = Sandbox::new();
    for variant in Variant::ALL.iter().filter(|variant| variant.can_merge()) {
        for (name, numbers) in [("a", 0..600), ("b", 300..900)] {
            sandbox.pipe(keys(numbers), &format!("build -o {name} --capacity 2k --rate 1e-6 --variant {variant}")).ok();
        }
        sandbox.run("merge a b -o both --intersect").ok();
        assert!(sandbox.pipe(keys(0..1_000), "check both").ok() == keys(300..600), "{variant}");
        sandbox.run("merge a b -o a").ok();
        assert!(sandbox.pipe(keys(0..1_000), "check a").ok() == keys(0..900), "{variant}");
        assert!((870..930).contains(&sandbox.info("a")["estimated_count"].as_u64().unwrap()), "{variant}");
    }
}

#[test]
fn filters_that_differ_do_not_merge() {
    let sandbox = Sandbox::new();
    sandbox.run("build -o a --capacity 100").ok();
    for (options, field) in [
        ("--capacity 200", "bits"),
        ("--capacity 100 --seed 1", "seed"),
        ("--capacity 100 --keyed", "hash"),
        ("--capacity 100 --variant blocked", "variant"),
        ("--capacity 100 --trim", "key.trim"),
    ] {
        sandbox.run(&format!("build -o b {options}")).ok();
        sandbox.run("merge a b -o f").fails(&["a and b", &format!("differ in {field}")]);
    }
    assert!(!sandbox.path("f").exists());
}
