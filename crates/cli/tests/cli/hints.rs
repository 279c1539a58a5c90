//! Hints that a file, or its keys, are not what the command took them for.

use maybeset::prelude::*;
use maybeset::{KeyHasher, StandardFilter};

use crate::sandbox::{Sandbox, keys};

fn noise() -> Vec<u8> {
    (0..128).flat_map(|word| KeyHasher::default().hash(word).get().to_le_bytes()).collect()
}

fn numbers(range: std::ops::Range<u64>) -> String {
    range.map(|number| format!("{number}\n")).collect()
}

#[test]
fn noise_gets_no_format_and_compressed_files_their_name() {
    let sandbox = Sandbox::new();
    sandbox.write("noise", noise());
    assert!(!sandbox.run("check noise").fails(&[]).stderr.contains("--format"));
    sandbox.run("info noise --format parquet").warns(&["random bytes"]);
    for (magic, name) in [(&b"\x1f\x8b\x08\0"[..], "gzip"), (b"\x28\xb5\x2f\xfd", "zstd"), (b"PK\x03\x04", "zip")] {
        sandbox.write("packed", [magic, &noise()[magic.len()..]].concat());
        for options in ["", " --format parquet", " --format guava"] {
            assert!(!sandbox.run(&format!("check packed{options}")).fails(&[name]).stderr.contains("give --format"));
        }
    }
}

#[test]
fn the_encoding_that_fits_is_named_and_works() {
    let sandbox = Sandbox::new();
    let members = numbers(1_000..1_050);
    for (built, checked) in [
        ("guava --key-encoding int32", "guava --key-type int"),
        ("guava --key-type int", "guava"),
        ("guava --key-encoding utf16", "guava"),
        ("guava", "guava --key-type int"),
        ("spark --key-type hex", "spark"),
        ("parquet --key-encoding float64", "parquet --key-type int"),
        ("pybloom-md5", "pybloom --key-type int"),
        ("pybloom --key-encoding bytes-repr", "pybloom"),
    ] {
        sandbox.pipe(&members, &format!("build -o f --format {built}")).ok();
        let warning = sandbox.pipe(&members, &format!("check -c f --format {checked}")).stderr;
        assert_eq!(warning.lines().count(), 1, "{built}: {warning}");
        let (_, advice) = warning.trim_end().split_once("but 50 with ").unwrap();
        assert_eq!(sandbox.pipe(&members, &format!("check -c f {advice}")).ok(), "50\n");
    }
}

#[test]
fn so_is_the_key_type_that_a_program_did_not_record() {
    let sandbox = Sandbox::new();
    StandardFilter::from_keys(90_000..100_000u64, 0.01).unwrap().save(sandbox.path("f")).unwrap();
    // The members come last, long after the sample has filled.
    sandbox.pipe(numbers(0..100_000), "check -c f").warns(&["--key-type int"]);
}

#[test]
fn a_first_batch_too_short_to_tell_does_not_end_the_search() {
    let sandbox = Sandbox::new();
    sandbox.write("all", numbers(1..71));
    sandbox.run("build all -o f --format guava --key-encoding int32 --capacity 50 --rate 0.03 --quiet").ok();
    for first in 1..8 {
        sandbox.pipe(numbers(1..1 + first), "check -c f - all --format guava --key-type int").warns(&["int32"]);
    }
}

#[test]
fn strangers_and_false_positives_get_no_hint() {
    let sandbox = Sandbox::new();
    for format in ["", " --format guava", " --format parquet", " --format pybloom"] {
        for capacity in ["3k --rate 20%", "3k"] {
            sandbox.pipe(keys(0..3_000), &format!("build -o f --quiet --capacity {capacity}{format}")).ok();
            // As 32-bit floats, the large numbers are a few keys, each many times over.
            let strangers = numbers(0..2_000) + &numbers(1 << 34..(1 << 34) + 20_000) + &numbers(0..50).repeat(100);
            sandbox.pipe(strangers, &format!("check -vc f{format}")).ok();
        }
    }
    sandbox.pipe(keys(0..3_000), "build -o overfull --capacity 500 --quiet").ok();
    sandbox.pipe(numbers(0..3_000), "check -vc overfull").ok();
}

#[test]
fn a_format_that_misses_the_rate_says_so() {
    let line = "build -o f --format spark --rate 1e-6";
    Sandbox::new().pipe(keys(0..100), line).warns(&["misses its target", "not 1.00e-6"]);
    let line = "build -o f --format pybloom --variant scalable --capacity 100";
    Sandbox::new().pipe(keys(0..8_000), line).warns(&["misses its target", "not 1.00%"]);
}
