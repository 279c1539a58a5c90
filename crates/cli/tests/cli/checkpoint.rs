//! `dedup --checkpoint`. The time limit here only turns a hang into a failure.

use std::io::Write;
use std::thread;
use std::time::{Duration, Instant};

use maybeset::prelude::*;

use crate::sandbox::{Ran, Sandbox, keys};

#[track_caller]
fn wait_until_saved(sandbox: &Sandbox, line: &str) {
    let start = Instant::now();
    while !(sandbox.path("s").exists() && sandbox.load("s").contains(line)) {
        assert!(start.elapsed() < Duration::from_secs(120), "{line} was never saved");
        thread::sleep(Duration::from_millis(50));
    }
}

#[test]
fn a_quiet_stream_is_saved_and_survives_a_kill() {
    let sandbox = Sandbox::new();
    sandbox.run("dedup --checkpoint").fails(&["--state"]);
    let mut live = sandbox.start("dedup --state s --checkpoint");
    for line in ["a", "b"] {
        live.send(format!("{line}\n"));
        assert_eq!(live.receive(), line);
        wait_until_saved(&sandbox, line);
    }
    live.send("unfinished");
    live.child.kill().unwrap();
    assert_eq!(sandbox.pipe("a\nb\nunfinished\n", "dedup --state s --quiet").ok(), "unfinished\n");
    live.finish();
}

#[test]
fn the_file_stays_locked_after_a_checkpoint() {
    let sandbox = Sandbox::new();
    let mut live = sandbox.start("dedup --state s --checkpoint");
    live.send("a\n");
    wait_until_saved(&sandbox, "a");
    thread::scope(|scope| {
        let second = scope.spawn(|| sandbox.pipe("b\nc\n", "dedup --state s --quiet").ok());
        thread::sleep(Duration::from_millis(500));
        live.send("b\n");
        live.finish().ok();
        assert_eq!(second.join().unwrap(), "c\n");
    });
}

#[test]
fn a_bad_line_leaves_those_before_it_saved() {
    let sandbox = Sandbox::new();
    let input = [keys(0..9_000).as_bytes(), b"\xff\n"].concat();
    assert!(
        sandbox.pipe(input, "dedup --state s --checkpoint").fails(&["line 9001"]).stdout == keys(0..9_000).as_bytes()
    );
    assert!(sandbox.pipe(keys(0..9_010), "dedup --state s").ok() == keys(9_000..9_010));
}

#[test]
fn records_with_any_number_of_keys_come_out_as_without_it() {
    let sandbox = Sandbox::new();
    let hosts = |number| format!("0.0.0.0 a{}.example b{}.example\n# note\n", number % 900, number % 1_100);
    let rows = |number: u32| format!("{number},{}\n{number}\n", number % 900);
    for (input, options) in [
        ((0..3_000).map(hosts).collect(), "--domains"),
        ("n,id\n".to_owned() + &(0..3_000).map(rows).collect::<String>(), "--column id --keep-keyless"),
    ] {
        sandbox.write("s", "");
        let expected = sandbox.pipe(&input, &format!("dedup --quiet {options}")).ok();
        assert!((1_100..input.lines().count()).contains(&expected.lines().count()), "{options}");
        assert!(sandbox.pipe(&input, &format!("dedup --quiet {options} --state s --checkpoint")).ok() == expected);
    }
}

#[test]
fn output_to_a_file_is_checkpointed_too() {
    let sandbox = Sandbox::new();
    let output = std::fs::File::create(sandbox.path("out")).unwrap();
    let mut child = sandbox.command("dedup --state s --checkpoint").stdout(output).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(b"a\na\n").unwrap();
    wait_until_saved(&sandbox, "a");
    assert_eq!(sandbox.read("out"), b"a\n");
    Ran::of(child).ok();
}

#[cfg(unix)]
#[test]
fn a_checkpoint_that_fails_ends_the_run() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("folder")).unwrap();
    let mut live = sandbox.start("dedup --state folder/s --checkpoint");
    live.send("a\n");
    live.receive();
    std::fs::rename(sandbox.path("folder"), sandbox.path("elsewhere")).unwrap();
    live.send("b\n");
    live.child.wait().unwrap();
    live.finish().fails(&["folder/s"]);
}

#[cfg(unix)]
#[test]
fn behind_a_stalled_reader_the_state_has_just_the_lines_that_were_written() {
    let sandbox = Sandbox::new();
    sandbox.write("in", keys(0..50_000));
    let mut child = sandbox.command("dedup in --state s --checkpoint").spawn().unwrap();
    wait_until_saved(&sandbox, keys(500..501).trim_end());
    child.kill().unwrap();
    let printed = Ran::of(child).stdout;
    assert!(printed.starts_with(&sandbox.run("check s in").stdout) && printed.len() < 1 << 20);
}

#[cfg(target_os = "linux")]
#[test]
fn a_checkpoint_is_taken_back_if_its_lines_are_never_read() {
    use std::io::Read;

    let sandbox = Sandbox::new();
    let mut child = sandbox.command("dedup --state s --checkpoint").spawn().unwrap();
    let (mut stdin, mut stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    stdin.write_all(b"read\n").unwrap();
    stdout.read_exact(&mut [0; 5]).unwrap();
    wait_until_saved(&sandbox, "read");
    stdin.write_all(b"unread\n").unwrap();
    wait_until_saved(&sandbox, "unread");
    drop(stdout);
    Ran::of(child).warns(&["closed early"]);
    assert_eq!(sandbox.pipe("read\nunread\n", "dedup --state s").ok(), "unread\n");
}
