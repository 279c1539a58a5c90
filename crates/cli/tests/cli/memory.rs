//! Peak memory is the filter and a small buffer, however long the input is.

use std::io::{Read, Write};
use std::process::Child;

use crate::sandbox::{Ran, Sandbox};

const MB: u64 = 1_000_000;
/// The program itself, and its buffers.
const SMALL: u64 = 25 * MB;

/// The most memory that a running process has had.
fn peak(child: &Child) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<u64>().unwrap() * 1024
}

/// 200 MB in 1.6 million distinct lines.
fn feed(mut send: impl FnMut(&[u8])) {
    for block in 0..1_600 {
        send((0..1_000).map(|line| format!("{:0>124}\n", block * 1_000 + line)).collect::<String>().as_bytes());
    }
}

#[test]
fn building_does_not_hold_its_input() {
    let sandbox = Sandbox::new();
    for options in ["--capacity 1.6M", "--variant blocked", "--variant cuckoo"] {
        let mut child = sandbox.command(&format!("build -o - {options}")).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        feed(|lines| stdin.write_all(lines).unwrap());
        drop(stdin);
        // The filter is more than a pipe holds, so the process is done, and still there.
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        let peak = peak(&child);
        assert!(peak < 2 * MB + SMALL, "{options}: {peak}");
        assert!((1_800_000..2_400_000).contains(&Ran::of(child).stdout.len()), "{options}");
    }
}

#[test]
fn a_large_filter_is_in_memory_once() {
    let sandbox = Sandbox::new();
    sandbox.run("build -o f --memory 100MB --rate 1% --variant blocked").ok();
    for line in ["add f", "check -c f"] {
        let mut live = sandbox.start(line);
        feed(|lines| live.send(lines));
        let peak = peak(&live.child);
        assert!(peak < 100 * MB + SMALL, "{line}: {peak}");
        live.finish().ok();
    }
}

#[test]
fn no_form_of_input_is_held() {
    let sandbox = Sandbox::new();
    sandbox.pipe("member", "build -o f --rate 1e-9").ok();
    let note = "x".repeat(200);
    for (options, header, record) in [
        ("--field 2", "", format!("{note} a.example\n")),
        ("--field 3 --skip-keyless", "", format!("{note} a.example\n")),
        ("--column k", "note,k\n", format!("\"{note}\n\",a.example\n")),
        ("--json-field k", "", format!("{{\"note\":\"{note}\",\"k\":\"a.example\"}}\n")),
        ("--domains", "", format!("0.0.0.0 a.example # {note}\n")),
    ] {
        let mut live = sandbox.start(&format!("check -c f {options}"));
        live.send(header);
        (0..200).for_each(|_| live.send(record.repeat(1_000)));
        let peak = peak(&live.child);
        assert!(peak < SMALL, "{options}: {peak}");
        assert_eq!(live.finish().status, Some(1), "{options}");
    }
}
