//! Files that a release wrote, which every later release has to read and answer alike.
//!
//! A failure here is a change of format, and the files are never the thing to mend. For a new
//! case, `cargo test -p maybeset --test golden -- --ignored` writes the files that are missing.

#![cfg(feature = "std")]

mod cases;
mod vectors;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use maybeset::{AnyFilter, Backend, Variant, prelude::*};
use serde::{Deserialize, Serialize};

use crate::cases::{Case, Numbered, cases, keys};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Answers {
    members: usize,
    probes: usize,
    false_positives: Vec<usize>,
}

impl Answers {
    fn of(filter: &impl Membership, &Case { name, members, probes, .. }: &Case) -> Self {
        let keys = keys(probes);
        let found = filter.contains_batch(&keys);
        assert!(keys.iter().map(|key| filter.contains(key)).eq(found.iter().copied()), "{name}: a batch differs");
        assert!(!found[..members].contains(&false), "{name}: a false negative");
        Self { members, probes, false_positives: (members..probes).filter(|&key| found[key]).collect() }
    }
}

const INSERTS: [fn(&mut AnyFilter, &[Numbered]); 3] = [
    |filter, keys| keys.iter().for_each(|key| _ = filter.try_insert(key).unwrap()),
    |filter, keys| _ = filter.try_insert_batch(keys).unwrap(),
    |filter, keys| filter.try_insert_parallel(keys).unwrap(),
];

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/files")
}

fn path(case: &Case, extension: &str) -> PathBuf {
    folder().join(case.name).with_extension(extension)
}

fn file_of(filter: &impl Persist) -> Vec<u8> {
    let mut file = Vec::new();
    filter.write_to(&mut file).unwrap();
    file
}

/// One test, because the back end is the whole process's.
#[test]
fn each_file_answers_as_recorded_and_is_built_again_on_every_back_end() {
    for backend in Backend::supported() {
        backend.select().unwrap();
        for case in cases() {
            let (name, file) = (case.name, fs::read(path(&case, "filter")).unwrap());
            let recorded: Answers = serde_json::from_slice(&fs::read(path(&case, "json")).unwrap()).unwrap();
            let loaded = AnyFilter::load(path(&case, "filter")).unwrap();
            assert_eq!(Answers::of(&loaded, &case), recorded, "{name} on {backend}");
            assert_eq!(Answers::of(&AnyFilter::view(&file).unwrap(), &case), recorded, "{name} on {backend}");
            assert_eq!(postcard::from_bytes::<AnyFilter>(&file[8..]).unwrap(), loaded, "{name}");
            assert!(file_of(&loaded) == file, "{name} is encoded differently");
            for insert in INSERTS {
                assert!(file_of(&case.build(insert)) == file, "{name} is built differently on {backend}");
            }
        }
    }
}

#[test]
fn the_files_cover_every_variant_and_shape() {
    let files = fs::read_dir(folder()).unwrap().map(|entry| entry.unwrap().path());
    let expected = cases().into_iter().flat_map(|case| [path(&case, "filter"), path(&case, "json")]);
    assert_eq!(BTreeSet::from_iter(files), BTreeSet::from_iter(expected));

    let load = |name: &str| AnyFilter::load(folder().join(name).with_extension("filter")).unwrap();
    assert!(Variant::ALL.iter().all(|variant| load(variant.name()).variant() == variant.name()));
    let parameters = |name| load(name).to_record().header.parameters;
    assert_eq!([parameters("blocked")[1], parameters("blocked-two-lines")[1]], [8, 16]);
    let stages = |name| Vec::from_iter(parameters(name)[5..].chunks(4).map(|stage| (stage[1], stage[3])));
    assert_eq!(BTreeSet::from_iter(stages("scalable-both-kinds").iter().map(|stage| stage.0)), [0, 1].into());
    assert!(stages("scalable-two-lines").contains(&(0, 16)));
    assert_eq!(["fuse-narrow", "fuse", "fuse-wide"].map(|name| parameters(name)[2]), [5, 8, 40]);
    assert!(parameters("cuckoo-narrow")[1] < 8 && parameters("cuckoo-wide")[1] > 32);
    assert_eq!(["expiring-unswept", "expiring-wide", "expiring"].map(|name| parameters(name)[3]), [0, 1, 2]);
    assert!(parameters("expiring-unswept")[4..] == [0, 18, 20] && parameters("expiring-unstarted").len() == 4);
}

#[test]
#[ignore = "writes into the source tree"]
fn add_missing_files() {
    for case in cases().iter().filter(|case| !path(case, "filter").exists()) {
        let filter = case.build(INSERTS[0]);
        let answers = serde_json::to_string(&Answers::of(&filter, case)).unwrap() + "\n";
        std::io::Write::write_all(&mut File::create_new(path(case, "json")).unwrap(), answers.as_bytes()).unwrap();
        filter.write_to(File::create_new(path(case, "filter")).unwrap()).unwrap();
    }
}
