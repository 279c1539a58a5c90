//! `dedup`, on input that ends.

use std::thread;

use crate::sandbox::{Sandbox, keys};

#[test]
fn each_line_is_printed_the_first_time() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.pipe("b\na\nb\nB\na\nc", "dedup").ok(), "b\na\nB\nc\n");
    assert_eq!(sandbox.pipe("b\nB\n", "dedup --ignore-case --keyed").ok(), "b\n");
    assert_eq!(sandbox.run("dedup").ok(), "");
    assert!(sandbox.run("dedup --help").ok().contains("one new line in a million"));
}

#[test]
fn it_grows_as_needed() {
    let input = keys(0..30_000) + &keys(0..60_000);
    assert!(Sandbox::new().pipe(input, "dedup --capacity 10 --rate 1e-9").ok() == keys(0..60_000));
}

#[test]
fn a_state_remembers_lines_between_runs() {
    let sandbox = Sandbox::new();
    sandbox.write("made-by-mktemp", "");
    for state in ["new", "made-by-mktemp"] {
        let line = format!("dedup --state {state} --rate 1e-7 --capacity 2 --keyed --trim");
        assert_eq!(sandbox.pipe("a\nb\nc\n", &line).ok(), "a\nb\nc\n");
        assert_eq!(sandbox.pipe("c\nd\n", &line).ok(), "d\n");
        assert_eq!(sandbox.pipe(" d\ne\n", &format!("dedup --state {state}")).ok(), "e\n");
    }
    sandbox.run("dedup --state new --rate 1%").fails(&["--rate 1e-7"]);
    sandbox.run("dedup --state new --seed 1").fails(&["--keyed"]);
}

#[test]
fn a_failed_first_run_leaves_no_state() {
    let sandbox = Sandbox::new();
    sandbox.pipe(b"a\n\xff\n", "dedup --state s").fails(&["line 2"]);
    assert_eq!(sandbox.files(), [""; 0]);
    assert!(sandbox.pipe("a\n", "dedup --state nowhere/s").fails(&["nowhere/s"]).stdout.is_empty());
}

#[test]
fn processes_that_share_a_state_file_take_turns() {
    let (sandbox, input) = (Sandbox::new(), keys(0..20_000));
    let mut outputs = thread::scope(|scope| {
        let run = || sandbox.pipe(&input, "dedup --state s --rate 1e-9 --quiet").ok();
        [(); 4].map(|()| scope.spawn(run)).map(|thread| thread.join().unwrap())
    });
    outputs.sort();
    assert!(outputs == ["", "", "", &input]);
}

#[test]
fn one_removal_lets_a_line_through_again() {
    let sandbox = Sandbox::new();
    for variant in ["counting", "cuckoo"] {
        let line = format!("dedup --state {variant} --variant {variant} --capacity 100");
        assert_eq!(sandbox.pipe("a\nb\n".repeat(50), &line).ok(), "a\nb\n");
        sandbox.pipe("a\n", &format!("remove {variant}")).ok();
        assert_eq!(sandbox.pipe("a\nb\n", &line).ok(), "a\n");
    }
}

#[test]
fn options_that_a_state_does_not_follow_are_mentioned() {
    let sandbox = Sandbox::new();
    let made = "dedup --state s --capacity 5 --variant scalable:growth=4";
    for _ in 0..2 {
        sandbox.pipe(keys(0..100), made).ok();
    }
    assert_eq!(sandbox.pipe("a\n", "dedup --state s --capacity 9").warns(&["--capacity 5"]).stdout, b"a\n");
    sandbox.run("dedup --state s --variant scalable:growth=3").warns(&["growth=3"]);

    sandbox.run("dedup --state c --capacity 50 --variant counting:bits=8").ok();
    sandbox.run("dedup --state c --variant counting:bits=8").ok();
    sandbox.run("dedup --state c --variant counting:bits=4").warns(&["bits=4"]);
    sandbox.run("dedup --state c --capacity 9").fails(&["--capacity 50"]);
}

#[test]
fn a_state_that_drops_more_than_the_default_says_so() {
    let sandbox = Sandbox::new();
    sandbox.run("build -o s --capacity 1k").ok();
    sandbox.pipe("a\n", "dedup --state s").warns(&["1.00%", "--rate 1e-2"]);
    sandbox.pipe("a\n", "dedup --state s --rate 1e-2").ok();
}
