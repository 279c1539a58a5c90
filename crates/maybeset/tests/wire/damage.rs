//! Damaged input is refused, whether or not its checksums have been mended.

use maybeset::wire::MAGIC;
use maybeset::{AnyFilter, Config, Decoder, Error, StandardFilter, prelude::*};

use crate::envelope::{Envelope, seal, varint};
use crate::{file_of, refusal, small_filters};

/// Each copy of `bytes` that has one bit flipped, with the offset of that bit's byte.
fn flips(bytes: &[u8]) -> impl Iterator<Item = (usize, Vec<u8>)> {
    (0..bytes.len() * 8).map(|bit| {
        let mut flipped = bytes.to_vec();
        flipped[bit / 8] ^= 1 << (bit % 8);
        (bit / 8, flipped)
    })
}

#[test]
fn every_truncation_is_an_error() {
    for filter in small_filters() {
        let message = filter.to_bytes();
        for bytes in [&message, &file_of(&filter)] {
            for len in 1..bytes.len() {
                assert!(matches!(refusal(&bytes[..len]), Error::Truncated), "{len} bytes of {filter:?}");
                assert!(Decoder::new().skip_checksum().view::<AnyFilter<_>, _>(&bytes[..len]).is_err());
            }
        }
        for len in 0..message.len() {
            assert!(postcard::from_bytes::<AnyFilter>(&message[..len]).is_err(), "{len} bytes of {filter:?}");
        }
    }
}

#[test]
fn every_flipped_bit_is_an_error() {
    for filter in small_filters() {
        let (message, table_len) = (filter.to_bytes(), filter.to_record().table.len());
        for bytes in [&message, &file_of(&filter)] {
            let table_start = bytes.len() - table_len;
            for (offset, flipped) in flips(bytes) {
                let error = refusal(&flipped);
                if offset >= table_start {
                    assert!(matches!(error, Error::ChecksumMismatch { part: "table" }), "{error}");
                } else {
                    assert!(Decoder::new().skip_checksum().view::<AnyFilter<_>, _>(&flipped).is_err());
                }
            }
        }
        for (offset, mut flipped) in flips(&message) {
            assert!(postcard::from_bytes::<AnyFilter>(&flipped).is_err(), "byte {offset} of {filter:?}");
            // Inside a longer message, a length that has grown still finds bytes to read.
            flipped.extend([0; 1024]);
            assert!(postcard::from_bytes::<AnyFilter>(&flipped).is_err(), "byte {offset} of {filter:?}");
        }
    }
}

#[test]
fn a_file_on_disk_is_checked_as_its_bytes_are() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("damaged.filter");
    let file = file_of(&small_filters().next().unwrap());
    let cuts = (0..file.len()).map(|len| file[..len].to_vec());
    for bytes in cuts.chain(flips(&file).map(|(_, flipped)| flipped)).chain([[&file[..], b"\n"].concat()]) {
        std::fs::write(&path, &bytes).unwrap();
        let (loaded, decoded) = (AnyFilter::load(&path), AnyFilter::from_bytes(&bytes));
        assert_eq!(loaded.unwrap_err().to_string(), decoded.unwrap_err().to_string());
    }
}

/// Checks that every route refuses the message, and that all but postcard say `cause`.
#[track_caller]
fn assert_refused(message: &[u8], cause: &str) {
    let error = refusal(message).to_string();
    assert!(error.contains(cause), "expected {cause:?}, got {error:?}");
    assert!(postcard::from_bytes::<AnyFilter>(message).is_err());
    let parts: (u8, &[u8], &[u8]) = postcard::from_bytes(message).unwrap();
    let json = serde_json::from_str::<AnyFilter>(&serde_json::to_string(&parts).unwrap()).unwrap_err().to_string();
    assert!(json.contains(cause), "expected {cause:?}, got {json:?}");
}

#[track_caller]
fn assert_change_refused(filter: &AnyFilter, cause: &str, change: impl FnOnce(&mut Envelope)) {
    let mut envelope = Envelope::of(filter);
    change(&mut envelope);
    assert_refused(&envelope.message(), cause);
}

#[test]
fn fields_that_every_variant_has_are_checked() {
    let entries = |names: &[&str]| names.iter().map(|&name| (name.to_owned(), String::new())).collect();
    for filter in &Vec::from_iter(small_filters()) {
        assert_change_refused(filter, "variant's name", |it| it.variant.clear());
        assert_change_refused(filter, "variant's name", |it| it.variant = vec![b'a'; 65]);
        assert_change_refused(filter, "header's fields", |it| it.variant = vec![0xff]);
        assert_change_refused(filter, "unknown hash", |it| it.hash[0] = 2);
        assert_change_refused(filter, "invalid capacity", |it| it.capacity = 0);
        for rate in [0.0, -0.5, 1.5, f64::NAN, f64::INFINITY, 1e-320] {
            assert_change_refused(filter, "invalid rate", |it| it.rate = rate);
        }
        assert_change_refused(filter, "promises a rate", |it| it.rate = 1e-9);
        assert_change_refused(filter, "parameters", |it| it.parameters.push(1));
        assert_change_refused(filter, "parameters", |it| it.parameters.truncate(1));
        assert_change_refused(filter, "number of parameters", |it| it.parameters.resize(1025, 0));
        assert_change_refused(filter, "metadata size", |it| it.metadata = entries(&[&"x".repeat(32 * 1024)]));
        assert_change_refused(filter, "geometry needs", |it| it.table.extend([0; 8]));
        assert_change_refused(filter, "geometry needs", |it| it.table.truncate(it.table.len() - 1));
        assert_change_refused(filter, "geometry needs", |it| it.table.clear());

        assert_change_refused(filter, "out of order", |it| it.metadata = entries(&["b", "a"]));
        assert_change_refused(filter, "out of order", |it| it.metadata = entries(&["key.case", "key.case"]));
        assert_change_refused(filter, "padding", |it| it.filler = vec![1]);
        assert_change_refused(filter, "padding", |it| it.filler = vec![0; 64]);
        assert_change_refused(filter, "long varint", |it| drop(it.hash.splice(..1, [0x80, 0])));
    }
}

#[test]
fn each_variants_parameters_are_checked() {
    let changes: &[(&str, usize, u64, &str)] = &[
        ("standard", 0, 0, "invalid bits"),
        ("standard", 0, 1 << 46, "geometry needs"),
        ("standard", 0, u64::MAX, "invalid bits"),
        ("standard", 1, 0, "invalid hashes"),
        ("standard", 1, (1 << 32) + 7, "invalid hashes"),
        ("standard", 1, 255, "promises a rate"),
        ("partitioned", 0, 0, "invalid bits per slice"),
        ("partitioned", 0, 1 << 62, "invalid bits per slice"),
        ("partitioned", 1, 0, "invalid hashes"),
        ("counting", 0, 1 << 56, "too large"),
        ("counting", 2, 0, "invalid counter bits"),
        ("blocked", 0, 0, "invalid bits"),
        ("blocked", 0, 1025, "invalid bits"),
        ("blocked", 1, 7, "invalid hashes"),
        ("scalable", 0, 0.5f64.to_bits(), "promises a rate"),
        ("scalable", 0, f64::NAN.to_bits(), "invalid rate"),
        ("scalable", 1, 1f64.to_bits(), "invalid growth"),
        ("scalable", 2, 1f64.to_bits(), "invalid tightening"),
        ("scalable", 3, 8, "memory cap"),
        ("scalable", 5, 0, "capacity of a stage"),
        ("scalable", 5, u64::MAX, "stage 0 is too small"),
        ("scalable", 6, 2, "kind of stage"),
        ("scalable", 7, 513, "bits of a stage"),
        ("cuckoo", 0, 0, "invalid buckets"),
        ("cuckoo", 0, 3, "invalid buckets"),
        ("cuckoo", 0, 1 << 62, "too large"),
        ("cuckoo", 1, 0, "fingerprint bits"),
        ("cuckoo", 1, 64, "fingerprint bits"),
        ("fuse", 0, 2, "invalid segments"),
        ("fuse", 1, 3, "segment length"),
        ("fuse", 2, 64, "fingerprint bits"),
        ("fuse", 4, u64::MAX, "invalid keys"),
        ("fuse", 4, 0, "counts no keys"),
    ];
    for &(variant, index, value, cause) in changes {
        let filter = small_filters().find(|filter| filter.variant() == variant).unwrap();
        assert_change_refused(&filter, cause, |it| it.parameters[index] = value);
    }
}

#[test]
fn spare_bits_must_be_clear() {
    let filter = StandardFilter::with_config(Config::new().geometry(1001, 7)).unwrap().into();
    for bit in 1001..1024 {
        assert_change_refused(&filter, "past the end", |it| it.table[bit / 8] |= 1 << (bit % 8));
    }
}

#[test]
fn a_claimed_count_is_not_trusted() {
    let envelope = Envelope::of(&small_filters().next().unwrap());
    let mut fields = envelope.fields();
    // The variant, the hash, a capacity of one byte and the rate come before the parameters.
    fields.truncate(1 + envelope.variant.len() + envelope.hash.len() + 1 + 8);
    for count in [1 << 32, 1 << 40, u64::MAX] {
        assert_refused(&seal([fields.clone(), varint(count)].concat(), 0), "cut short");
        assert_refused(&seal([fields.clone(), varint(0), varint(count)].concat(), 0), "cut short");
        assert!(matches!(refusal(&envelope.prefix(count)), Error::Truncated));
        assert!(postcard::from_bytes::<AnyFilter>(&envelope.prefix(count)).is_err());
        let header = [&MAGIC[..], &[1], &varint(count)].concat();
        assert!(refusal(&header).to_string().contains("more than 64 KiB"));
    }
}
