//! Live pipes, closed pipes and signals.

use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;

use rustix::process::{Pid, Signal, kill_process};

use crate::sandbox::{Ran, Sandbox, keys};

/// Runs the command as if into `head -c 1`.
fn into_head(sandbox: &Sandbox, line: &str) -> Ran {
    let mut child = sandbox.command(line).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    Ran::of(child)
}

#[test]
fn a_line_comes_out_before_the_next_goes_in() {
    let sandbox = Sandbox::new();
    sandbox.pipe("a\nb\ncc\n", "build -o f").ok();
    for line in ["check f", "dedup", "dedup --state s", "dedup --encoding latin1"] {
        let mut live = sandbox.start(line);
        for (sent, expected) in [("a\n", "a"), ("b\r", "b"), ("\nc", ""), ("c\r\nd", "cc")] {
            live.send(sent);
            if !expected.is_empty() {
                assert_eq!(live.receive(), expected, "{line}");
            }
        }
        live.finish().ok();
    }
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let sandbox = Sandbox::new();
    sandbox.write("in", keys(0..200_000));
    sandbox.run("build in -o f").ok();
    for line in ["check f in", "dedup in", "build in -o -"] {
        into_head(&sandbox, line).ok();
    }
}

#[test]
fn a_closed_pipe_loses_no_line_from_a_state() {
    let sandbox = Sandbox::new();
    sandbox.write("in", keys(0..100_000));
    sandbox.pipe(keys(0..10), "dedup --state s --rate 1e-9").ok();
    into_head(&sandbox, "dedup in --state s").warns(&["closed early"]);
    assert!(sandbox.run("dedup in --state s").ok() == keys(10..100_000));
}

#[cfg(target_os = "linux")]
#[test]
fn lines_left_unread_in_a_pipe_are_not_recorded() {
    let sandbox = Sandbox::new();
    let (mut reader, mut writer) = std::io::pipe().unwrap();
    let mut child = sandbox.command("dedup --state s").stdout(writer.try_clone().unwrap()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(b"a\nb\n").unwrap();
    reader.read_exact(&mut [0; 2]).unwrap();
    drop(reader);
    // A process that another test is starting can hold a copy of the reader for a moment.
    while writer.write_all(b"\n").is_ok() {}
    Ran::of(child).warns(&["closed early"]);
    assert_eq!(sandbox.pipe("b\n", "dedup --state s").ok(), "b\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_reader_that_fails_after_the_input_has_ended_loses_no_line() {
    let sandbox = Sandbox::new();
    sandbox.write("in", keys(0..100));
    let mut child = sandbox.command("dedup in --state s").spawn().unwrap();
    let mut stdout = child.stdout.take().unwrap();
    for _ in 0..5 {
        stdout.read_exact(&mut [0]).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(200));
    }
    drop(stdout);
    Ran::of(child).warns(&["closed early"]);
    assert_eq!(sandbox.run("dedup in --state s").ok(), keys(0..100));
}

#[cfg(target_os = "linux")]
#[test]
fn a_parent_that_reads_only_afterwards_is_not_waited_for_for_ever() {
    let sandbox = Sandbox::new();
    sandbox.write("in", "a\n");
    let mut child = sandbox.command("dedup in --state s").spawn().unwrap();
    child.wait().unwrap();
    assert_eq!(Ran::of(child).warns(&["2 bytes", "still unread"]).stdout, b"a\n");
    assert_eq!(sandbox.run("dedup in --state s").ok(), "");
}

#[test]
fn an_interrupt_or_an_error_still_counts_the_skipped_records() {
    let sandbox = Sandbox::new();
    for state in ["", " --state s"] {
        let mut live = sandbox.start(&format!("dedup --field 2 --skip-keyless{state}"));
        live.send("torn\nshort\na b\n");
        assert_eq!(live.receive(), "a b");
        kill_process(Pid::from_child(&live.child), Signal::TERM).unwrap();
        assert_eq!(live.child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
        assert!(live.finish().stderr.contains("skipped 2 records"), "{state}");
    }
    sandbox.pipe(b"torn\n\xff\n", "dedup --field 2 --skip-keyless").fails(&["skipped 1 record", "line 2"]);
}

#[test]
fn an_interrupt_saves_what_was_printed() {
    let sandbox = Sandbox::new();
    for (signal, line) in [(Signal::TERM, "a"), (Signal::KILL, "b")] {
        let mut live = sandbox.start("dedup --state s");
        live.send(format!("{line}\nunfinished"));
        assert_eq!(live.receive(), line);
        kill_process(Pid::from_child(&live.child), signal).unwrap();
        assert_eq!(live.child.wait().unwrap().signal(), Some(signal.as_raw()));
    }
    assert_eq!(sandbox.pipe("a\nb\nunfinished\n", "dedup --state s").ok(), "b\nunfinished\n");
}

#[test]
fn an_interrupt_in_full_flow_records_exactly_what_was_printed() {
    let (sandbox, input) = (Sandbox::new(), keys(0..200_000));
    sandbox.write("in", &input);
    let mut child = sandbox.command("dedup in --state s --rate 1e-9").spawn().unwrap();
    let (mut stdout, mut printed) = (child.stdout.take().unwrap(), vec![0; 100_000]);
    stdout.read_exact(&mut printed).unwrap();
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    stdout.read_to_end(&mut printed).unwrap();
    child.wait().unwrap();
    assert!(String::from_utf8(printed).unwrap() + &sandbox.run("dedup in --state s").ok() == input);
}

#[test]
fn an_interrupt_ends_a_command_whose_output_is_stuck() {
    let sandbox = Sandbox::new();
    sandbox.write("in", keys(0..100_000));
    let mut child = sandbox.command("dedup in --state s").spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
    let printed = 1 + Ran::of(child).stdout.len();
    let recorded = sandbox.run("check s in").stdout.len();
    assert!(recorded <= printed, "{recorded} against {printed}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("in", "a\n");
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    Ran::of(sandbox.command("dedup in --state s").stdout(full).spawn().unwrap()).fails(&["standard output"]);
    assert!(!sandbox.path("s").exists());
}
