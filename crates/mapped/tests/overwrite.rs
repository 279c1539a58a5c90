//! What other programs do to a file that is mapped. Windows refuses most of it.

#![cfg(unix)]

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::SystemTime;

use maybeset_core::prelude::*;
use maybeset_core::{Decoder, Error, View};
use maybeset_mapped::{Guard, Map};
use maybeset_standard::StandardFilter;
use tempfile::TempDir;

const KEYS: u32 = 50_000;

struct Opened {
    filter: StandardFilter<View<Map>>,
    guard: Guard,
    path: PathBuf,
    _folder: TempDir,
}

fn bytes_of_filter(first: u32) -> Vec<u8> {
    let mut bytes = Vec::new();
    StandardFilter::from_keys(first..first + KEYS, 0.01).unwrap().write_to(&mut bytes).unwrap();
    bytes
}

impl Opened {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("f");
        fs::write(&path, bytes_of_filter(0)).unwrap();
        File::open(&path).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        let (filter, guard) = maybeset_mapped::open(&File::open(&path).unwrap(), Decoder::new()).unwrap();
        Self { filter, guard, path, _folder: folder }
    }

    fn for_writing(&self) -> File {
        File::options().write(true).open(&self.path).unwrap()
    }

    fn has_all_keys(&self) -> Result<bool, Error> {
        self.guard.read(|| (0..KEYS).all(|key| self.filter.contains(key)))
    }

    #[track_caller]
    fn assert_refused(&self) {
        assert!(self.has_all_keys().unwrap_err().to_string().contains("overwritten"));
        assert!(self.guard.glance().is_err());
    }
}

#[test]
fn a_file_that_is_cut_short_is_an_error_and_no_signal() {
    let bystander = Opened::new();
    for len in [0, 100, 20_000] {
        let opened = Opened::new();
        opened.for_writing().set_len(len).unwrap();
        opened.assert_refused();
        // Zeros stand in the mapping now, whatever the file holds.
        fs::write(&opened.path, bytes_of_filter(0)).unwrap();
        opened.assert_refused();
    }
    assert!(bystander.has_all_keys().unwrap() && Opened::new().has_all_keys().unwrap());
}

#[test]
fn a_cut_is_seen_at_a_glance_though_no_query_faults() {
    let whole = bytes_of_filter(0).len() as u64;
    for len in [200, 20_000, whole / 4096 * 4096, whole - 20] {
        let opened = Opened::new();
        opened.for_writing().set_len(len).unwrap();
        assert!(opened.guard.glance().is_err(), "cut to {len} bytes");
    }
}

#[test]
fn another_filter_of_the_same_size_and_time_is_seen_at_a_glance() {
    let opened = Opened::new();
    fs::write(&opened.path, bytes_of_filter(KEYS)).unwrap();
    opened.for_writing().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    assert!(opened.guard.glance().is_err());
    opened.assert_refused();
}

#[test]
fn a_write_that_spares_the_header_is_seen() {
    let opened = Opened::new();
    opened.for_writing().write_all_at(&[0; 64], 30_000).unwrap();
    opened.assert_refused();
}

#[test]
fn an_answer_from_bytes_that_were_put_back_is_not_given() {
    let (opened, mut is_first) = (Opened::new(), true);
    let answer = opened.guard.read(|| {
        if std::mem::take(&mut is_first) {
            opened.for_writing().write_all_at(&[0; 9_000], 30_000).unwrap();
        }
        let answer = (0..KEYS).all(|key| opened.filter.contains(key));
        if !answer {
            opened.for_writing().write_all_at(&bytes_of_filter(0), 0).unwrap();
        }
        answer
    });
    assert!(answer.unwrap());
}

#[test]
fn touching_renaming_over_and_deleting_are_harmless() {
    let opened = Opened::new();
    opened.for_writing().set_modified(SystemTime::now()).unwrap();
    assert!(opened.has_all_keys().unwrap());
    StandardFilter::new(1, 0.5).unwrap().save(&opened.path).unwrap();
    assert!(opened.has_all_keys().unwrap());
    fs::remove_file(&opened.path).unwrap();
    assert!(opened.has_all_keys().unwrap());
}

#[test]
fn a_file_that_is_no_filter_is_named_as_ever() {
    for (contents, part) in [(&b""[..], "empty"), (b"some text\n", "text")] {
        let file = tempfile::tempfile().unwrap();
        file.write_all_at(contents, 0).unwrap();
        let error = maybeset_mapped::open::<StandardFilter<View<Map>>>(&file, Decoder::new()).unwrap_err();
        assert!(error.to_string().contains(part), "{error}");
    }
}

#[test]
fn a_fault_in_someone_else_s_mapping_still_ends_the_process() {
    const NAME: &str = "a_fault_in_someone_else_s_mapping_still_ends_the_process";
    if std::env::var_os(NAME).is_none() {
        let mut child = Command::new(std::env::current_exe().unwrap());
        let child = child.args(["--exact", NAME]).env(NAME, "1").current_dir(std::env::temp_dir());
        assert_eq!(child.output().unwrap().status.signal(), Some(libc::SIGBUS));
        return;
    }
    drop(Opened::new());
    let file = tempfile::tempfile().unwrap();
    file.set_len(4096).unwrap();
    #[expect(unsafe_code)]
    // SAFETY: the read below is meant to fault, and nothing runs after it.
    let map = unsafe { memmap2::Mmap::map(&file) }.unwrap();
    file.set_len(0).unwrap();
    std::hint::black_box(map[0]);
}
