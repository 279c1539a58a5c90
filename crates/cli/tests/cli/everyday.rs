//! `build`, `check` and `info`.

use maybeset::prelude::*;
use maybeset::{Config, StandardFilter, Variant};

use crate::sandbox::{Ran, Sandbox, keys};

#[test]
fn every_variant_finds_its_keys_and_few_others() {
    let sandbox = Sandbox::new();
    sandbox.write("in", keys(0..20_000));
    sandbox.write("out", keys(20_000..70_000));
    for variant in Variant::ALL {
        sandbox.run(&format!("build in -o f --variant {variant}")).ok();
        assert!(sandbox.run("check f in").ok() == keys(0..20_000), "{variant}");

        let info = sandbox.info("f");
        assert_eq!((&info["variant"], &info["capacity"]), (&variant.name().into(), &20_000.into()));
        assert_eq!(info["bits"], variant.plan(Config::new().capacity(20_000).rate(0.01)).unwrap().bits);
        assert!((19_500.0..20_500.0).contains(&info["estimated_count"].as_f64().unwrap()), "{info}");

        let count = |line| sandbox.run(line).ok().trim().parse::<f64>().unwrap();
        let (hits, expected) = (count("check -c f out"), 50_000.0 * info["estimated_rate"].as_f64().unwrap());
        assert!((hits - expected).abs() < 5.0 * expected.sqrt(), "{variant}: {hits} against {expected}");
        assert_eq!(count("check -vc f out"), 50_000.0 - hits);
    }
}

#[test]
fn a_file_a_pipe_and_the_library_give_the_same_bytes() {
    let (sandbox, keys) = (Sandbox::new(), keys(0..300_000));
    sandbox.write("in", &keys);
    let mut expected = StandardFilter::with_config(Config::new().capacity(300_000).rate(0.001).seed(7)).unwrap();
    expected.extend(keys.lines());
    expected.save(sandbox.path("expected")).unwrap();

    let (head, tail) = keys.split_at(keys.find("https://example.com/page/1000\n").unwrap());
    sandbox.write("head", head);
    for (input, files) in [("", "in"), (&keys, "-"), (tail, "head -"), ("", "in --capacity 0.3M")] {
        let ran = sandbox.pipe(input, &format!("build {files} -o - --rate 0.1% --seed 7"));
        assert!(ran.stdout == sandbox.read("expected"), "{files}: {}", ran.stderr);
    }
    let file = std::fs::File::open(sandbox.path("in")).unwrap();
    let redirected = sandbox.command("build -o - --rate 1e-3 --seed 7").stdin(file).output().unwrap();
    assert!(redirected.stdout == sandbox.read("expected"));
}

#[test]
fn repeats_do_not_make_a_filter_larger() {
    let sandbox = Sandbox::new();
    for variant in Variant::ALL.iter().filter(|&variant| *variant != Variant::COUNTING) {
        sandbox.pipe(keys(0..500), &format!("build -o once --variant {variant}")).ok();
        sandbox.pipe(keys(0..500).repeat(100), &format!("build -o often --variant {variant}")).ok();
        assert_eq!(sandbox.load("once"), sandbox.load("often"));
    }
}

#[test]
fn the_status_is_grep_s() {
    let sandbox = Sandbox::new();
    sandbox.pipe("a\nb\n", "build -o f --rate 1e-9").ok();
    assert_eq!(sandbox.pipe("c\nb\nb\n", "check f").ok(), "b\nb\n");
    assert_eq!(sandbox.pipe("c\nb\n", "check -v f --skip-checksum").ok(), "c\n");
    for (input, line, output) in [("c\n", "check f", ""), ("a\n", "check -v f", ""), ("", "check -c f", "0\n")] {
        let ran = sandbox.pipe(input, line);
        assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(1), output.as_bytes(), ""));
    }
    sandbox.run("check f missing.txt").fails(&["missing.txt"]);
    sandbox.run("check missing.filter").fails(&["missing.filter"]);
}

#[test]
fn the_wrong_file_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("list", keys(0..100));
    sandbox.write("empty", "");
    sandbox.run("build list -o f").ok();
    let whole = sandbox.read("f");
    sandbox.write("cut", &whole[..whole.len() - 1]);
    sandbox.write(
        "flipped",
        [&whole[..whole.len() - 20], &[!whole[whole.len() - 20]], &whole[whole.len() - 19..]].concat(),
    );

    sandbox.run("check list f").fails(&["list", "found text"]);
    sandbox.run("check f f").fails(&["f, line 1", "this is a filter"]);
    sandbox.run("info empty").fails(&["empty input"]);
    sandbox.run("info cut").fails(&["truncated"]);
    sandbox.run("check flipped list").fails(&["checksum"]);
    sandbox.run("build list -o list").fails(&["is an input too"]);
    if cfg!(target_os = "linux") {
        let list = std::fs::File::open(sandbox.path("list")).unwrap();
        Ran::of(sandbox.command("build -o list").stdin(list).spawn().unwrap()).fails(&["is an input too"]);
    }
    sandbox.run("build list -o nowhere/f").fails(&["no such directory"]);
    assert!(sandbox.read("list") == keys(0..100).as_bytes());
}

#[test]
fn bad_settings_are_errors() {
    let sandbox = Sandbox::new();
    for (options, part) in [
        ("--rate 0", "above 0 and below 1"),
        ("--rate -0.5", "above 0 and below 1"),
        ("--rate NaN", "above 0 and below 1"),
        ("--capacity 0", "capacity"),
        ("--capacity 1,000", "1_000_000"),
        ("--capacity 1e9 --rate 1e-12", "collide"),
        ("--capacity 1M --rate 1% --memory 1kB", "limit"),
        ("--variant bloom", "partitioned"),
        ("--bits 100", "--hashes"),
    ] {
        sandbox.pipe("a\n", &format!("build -o f {options}")).fails(&[part]);
    }
    assert!(!sandbox.path("f").exists());
}

#[test]
fn a_filter_is_sized_by_memory_or_geometry() {
    let sandbox = Sandbox::new();
    sandbox.pipe(keys(0..1_000), "build -o f --memory 2KiB").ok();
    assert_eq!(sandbox.info("f")["bits"], 16_384);
    sandbox.pipe(keys(0..900), "build -o f --bits 10_000 --hashes 7").ok();
    assert_eq!((sandbox.load("f").bits(), sandbox.load("f").hashes()), (10_000, 7));
}

#[test]
fn no_keys_make_an_empty_filter() {
    let sandbox = Sandbox::new();
    for variant in Variant::ALL {
        let warning = sandbox.run(&format!("build -o f --variant {variant}")).warns(&["no keys"]).stderr;
        assert_eq!(warning.contains("grows"), variant.grows(), "{warning}");
        assert_eq!(sandbox.info("f")["estimated_count"], 0, "{variant}");
    }
}

#[test]
fn a_keyed_filter_has_a_secret_that_is_never_shown() {
    let sandbox = Sandbox::new();
    for name in ["one", "other"] {
        sandbox.pipe("a\n", &format!("build -o {name} --keyed")).ok();
        assert_eq!(sandbox.pipe("a\n", &format!("check {name}")).ok(), "a\n");
    }
    assert_ne!(sandbox.load("one").hasher(), sandbox.load("other").hasher());
    let (one, other) = (sandbox.info("one"), sandbox.info("other"));
    assert_eq!((&one["hash"], one["seed"].is_null()), (&"siphash-1-3".into(), true));
    assert_eq!(one["metadata"], other["metadata"]);
    sandbox.run("merge one other -o both").fails(&["one secret against another"]);
}

#[test]
fn other_people_s_text_cannot_drive_the_terminal() {
    let sandbox = Sandbox::new();
    let mut filter = StandardFilter::new(10, 0.01).unwrap();
    filter.metadata_mut().insert("note", "\x1b[2J").unwrap();
    filter.save(sandbox.path("f")).unwrap();
    assert!(sandbox.run("info f").ok().contains(r"note = \u{1b}[2J"));
    for ran in [sandbox.run("info \x1b[2J"), sandbox.pipe("\x1b[2J\n", "dedup --key-type int")] {
        assert!(!ran.fails(&[r"\u{1b}[2J"]).stderr.contains('\x1b'));
    }
}
