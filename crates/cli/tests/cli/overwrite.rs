//! Writing into a filter's file while `check` is answering from it.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;

use crate::sandbox::{Live, Sandbox, keys};

/// A `check` of `live` that has answered once. `other` is a filter of the same size.
fn running(sandbox: &Sandbox, memory: &str, options: &str) -> Live {
    for (name, numbers) in [("live", 0..1_000), ("other", 1_000..2_000)] {
        sandbox.pipe(keys(numbers), &format!("build -o {name} --memory {memory} --rate 1e-6")).ok();
    }
    let mut live = sandbox.start(&format!("check -v live{options}"));
    live.send("stranger\n");
    assert_eq!(live.receive(), "stranger");
    live
}

/// Any member that was printed, or any line at all after an error, would be left in the output.
fn ask_for_members(mut live: Live) -> Result<(), String> {
    live.send(keys(0..1_000) + "last\n");
    let (lines, ran) = live.finish_with_lines();
    match ran.status {
        Some(0) => assert_eq!(lines, ["last"]),
        _ => assert_eq!(lines, [""; 0]),
    }
    if ran.status == Some(0) { Ok(()) } else { Err(ran.fails(&["live: ", "overwritten", "rename"]).stderr) }
}

#[test]
fn a_small_file_is_answered_from_as_it_was_and_a_mapped_one_stops_the_command() {
    let sandbox = Sandbox::new();
    let open = || File::options().write(true).open(sandbox.path("live")).unwrap();
    let changes: [&dyn Fn(); 4] = [
        &|| _ = fs::copy(sandbox.path("other"), sandbox.path("live")).unwrap(),
        &|| open().set_len(0).unwrap(),
        &|| open().set_len(5_000).unwrap(),
        &|| open().write_all_at(&sandbox.read("other"), 0).unwrap(),
    ];
    for (memory, options, is_mapped) in [("50kB", "", false), ("50kB", " --skip-checksum", true), ("9MB", "", true)] {
        for change in changes {
            let live = running(&sandbox, memory, options);
            change();
            assert_eq!(ask_for_members(live).is_err(), is_mapped, "{memory}{options}");
        }
    }
}

#[test]
fn replacing_a_mapped_file_as_maybeset_does_is_harmless() {
    let sandbox = Sandbox::new();
    let live = running(&sandbox, "9MB", "");
    File::open(sandbox.path("live")).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    sandbox.pipe("last\n", "add live").ok();
    ask_for_members(live).unwrap();
}
