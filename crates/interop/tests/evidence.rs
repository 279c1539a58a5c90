//! Telling what a file is, and what it does not record.

#![cfg(all(feature = "guava", feature = "parquet", feature = "pybloom", feature = "spark"))]

use std::path::Path;

use maybeset_core::KeyHasher;
use maybeset_interop::parquet::ParquetFilter;
use maybeset_interop::prelude::*;
use maybeset_interop::{Encoding, FileKind, ForeignFilter, Format};

fn noise(seed: u64, len: usize) -> Vec<u8> {
    (0u64..).flat_map(|word| KeyHasher::seeded(seed).hash(word).get().to_le_bytes()).take(len).collect()
}

fn kind(file: &[u8]) -> Option<FileKind> {
    FileKind::of(file, file.len() as u64)
}

#[test]
fn noise_is_no_format() {
    for (seed, len) in (0..1_000).zip([32, 64, 128, 256, 1024].into_iter().cycle()) {
        let file = noise(seed, len);
        assert_eq!(kind(&file), None, "seed {seed}");
        assert!(len < 1024 || Format::suggest(&file, len as u64).is_none(), "seed {seed}");
    }
}

#[test]
fn neither_are_patterns_numbers_or_the_bits_of_other_filters() {
    let thinned = |seed| noise(seed, 4096).iter().zip(noise(seed + 1, 4096)).map(|(one, other)| one & other).collect();
    let files: [Vec<u8>; 7] = [
        vec![0; 1024],
        vec![0xff; 1024],
        [1, 2, 3, 4].repeat(256),
        (1_000_000..1_000_256u32).flat_map(u32::to_le_bytes).collect(),
        (0..256u16).flat_map(|number| (f32::from(number) + 0.5).to_le_bytes()).collect(),
        "sixteen letters\n".repeat(32).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        thinned(0),
    ];
    for file in files {
        assert_eq!(kind(&file), None, "{:?}", &file[..8]);
    }
}

#[test]
fn a_bare_bitset_is_known_by_its_bits_at_any_usual_fill() {
    for (bytes, keys) in [(32, 1), (1024, 3), (1024, 100), (1024, 700), (2048, 3_000), (1 << 20, 2_000)] {
        let mut filter = ParquetFilter::with_bytes(bytes, Encoding::Int64).unwrap();
        filter.try_insert_batch(&(0..keys).collect::<Vec<i64>>()).unwrap();
        let known = kind(&filter.to_bytes()) == Some(FileKind::Foreign(Format::Parquet));
        // One block is too little to go by, even so.
        assert!(known || bytes == 32, "{keys} keys in {bytes} bytes");
        ForeignFilter::from_bytes(&filter.to_bytes(), (Format::Parquet, Encoding::Int64)).unwrap();
    }
}

#[test]
fn the_real_libraries_files_are_known() {
    let mut known = 0;
    for format in [Format::Guava, Format::Spark, Format::Pybloom, Format::Parquet] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(format.name());
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let expected = match path.extension().unwrap().to_str().unwrap() {
                "bitset" if path.metadata().unwrap().len() < 512 => continue,
                "bin" | "bitset" => Some(FileKind::Foreign(format)),
                "parquet" => Some(FileKind::ParquetFile),
                _ => None,
            };
            assert_eq!(FileKind::of_file(&path), expected, "{}", path.display());
            known += u32::from(expected.is_some());
        }
    }
    assert!(known > 70, "{known}");
}

#[test]
fn what_is_plainly_something_else_does_not_load_as_a_bitset() {
    let packed = |magic: &[u8]| [magic, &noise(1, 1024 - magic.len())].concat();
    let spark = (100..).map(|capacity| ForeignFilter::new(Format::Spark, capacity, 0.01, Encoding::Utf8).unwrap());
    let spark = spark.map(|filter| filter.to_bytes()).find(|file| file.len() % 32 == 0).unwrap();
    for (file, name) in [
        (packed(b"\x1f\x8b\x08\x08"), "gzip data"),
        (packed(b"\x28\xb5\x2f\xfd"), "zstd data"),
        (packed(b"\xfd7zXZ\0"), "xz data"),
        (packed(b"BZh91AY&SY"), "bzip2 data"),
        (packed(b"PK\x03\x04"), "a zip archive"),
        (spark, "a spark filter"),
    ] {
        assert_eq!(kind(&file).unwrap().to_string(), name);
        let error = ForeignFilter::from_bytes(&file, (Format::Parquet, Encoding::Utf8)).unwrap_err();
        assert!(error.to_string().contains(name), "{error}");
    }
}

#[test]
fn restating_equals_reading_again() {
    let keys: Vec<_> = (0..300).map(|key| key.to_string()).collect();
    let plain = Format::ALL.iter().map(|&format| (format, ForeignFilter::new(format, 300, 0.01, Encoding::Utf8)));
    let scalable = (Format::Pybloom, ForeignFilter::scalable(Format::Pybloom, 20, 0.01, Encoding::Utf8));
    for (written_as, filter) in plain.chain([scalable]) {
        let mut filter = filter.unwrap();
        filter.try_insert_batch(&keys).unwrap();
        let file = filter.to_bytes();
        for &format in Format::ALL {
            for encoding in [Encoding::Utf16, Encoding::BytesRepr, Encoding::Float64, Encoding::Utf8] {
                let before = filter.contains_batch(&keys);
                match (filter.restate(format, encoding), ForeignFilter::from_bytes(&file, (format, encoding))) {
                    (Ok(()), Ok(read)) => assert_eq!(filter.contains_batch(&keys), read.contains_batch(&keys)),
                    (Err(_), Err(_)) => assert_eq!(filter.contains_batch(&keys), before),
                    outcomes => panic!("{written_as} as {format} with {encoding}: {outcomes:?}"),
                }
            }
        }
    }
}

#[test]
fn a_table_with_every_bit_set_is_over_capacity() {
    for format in [Format::Guava, Format::Spark, Format::Parquet] {
        let mut filter = ForeignFilter::new(format, 40, 0.5, Encoding::Int64).unwrap();
        assert!(!filter.is_over_capacity());
        filter.try_insert_batch(&(0..5_000).collect::<Vec<i64>>()).unwrap();
        let loaded = ForeignFilter::from_bytes(&filter.to_bytes(), (format, Encoding::Int64)).unwrap();
        assert!(filter.is_over_capacity() && loaded.is_over_capacity(), "{format}");
    }
}
