//! The test vectors of `docs/format.md` are what the library computes.

use std::net::IpAddr;

use maybeset::layout::Layout;
use maybeset::wire::{Header, Record};
use maybeset::{
    Blocked, Buffer, Config, Counting, Cuckoo, Key, KeyHasher, Partitioned, Standard, StandardFilter, Variant,
    prelude::*,
};

use crate::file_of;

/// Checks that the page has these lines as a paragraph of their own.
#[track_caller]
fn assert_on_page(first: &str, lines: impl IntoIterator<Item = String>) {
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/format.md")).unwrap();
    let paragraph = lines.into_iter().fold(first.to_owned(), |paragraph, line| paragraph + "\n" + &line);
    let found = page.replace('\r', "").contains(&format!("\n\n{paragraph}\n\n"));
    assert!(found, "the page lacks:\n{paragraph}\n");
}

fn hex(bytes: &[u8]) -> String {
    let words = bytes.chunks(8).map(|word| word.iter().map(|byte| format!("{byte:02x}")).collect());
    words.collect::<Vec<String>>().join(" ")
}

fn list(numbers: &[u64]) -> String {
    numbers.iter().map(u64::to_string).collect::<Vec<_>>().join(", ")
}

#[test]
fn keys() {
    fn row(key: impl Key + std::fmt::Debug) -> String {
        let bytes = key.with_raw(|key| key.with_bytes(hex));
        let bytes = if bytes.is_empty() { bytes } else { format!("`{bytes}`") };
        format!("| `{key:?}` | {bytes} | `{:016x}` |", KeyHasher::default().hash(&key).get())
    }
    let address = |text: &str| row(text.parse::<IpAddr>().unwrap());
    let rows = [
        row(""),
        row("apple"),
        row("größe"),
        row(9),
        row(-2),
        row(1u128 << 64),
        row(i128::from(i64::MIN) - 1),
        address("192.0.2.1"),
        address("::ffff:192.0.2.1"),
        address("2001:db8::1"),
        row(("ab", 7)),
    ];
    assert_on_page("| Key | Bytes | XXH3-64, seed 0 |\n|---|---|---|", rows);
}

#[test]
fn hashes() {
    let counting_up = std::array::from_fn(|index| u8::try_from(index).unwrap());
    let rows = [KeyHasher::seeded(7), KeyHasher::seeded(u64::MAX), KeyHasher::keyed(counting_up)].map(|hasher| {
        let stored = postcard::to_allocvec(&hasher).unwrap();
        let (number, seed, hash) = (stored[0], hex(&stored[1..]), hasher.hash("apple").get());
        format!("| {} | `{number:02x} {seed}` | `{hash:016x}` |", hasher.name())
    });
    assert_on_page("| Function | Stored as | Hash |\n|---|---|---|", rows);
}

#[test]
fn positions() {
    fn row<L: Layout>(parameters: &[u64]) -> String {
        let positions = L::from_parameters(parameters).unwrap().positions(KeyHasher::default().hash("apple").get());
        format!("| `{}` | {} | {} |", L::NAME, list(parameters), list(&positions.unwrap().indices))
    }
    let rows = [
        row::<Standard>(&[1001, 7]),
        row::<Standard>(&[1_000_000_000_000, 3]),
        row::<Partitioned>(&[143, 7]),
        row::<Counting>(&[1001, 3, 4]),
        row::<Blocked>(&[5120, 8]),
        row::<Blocked>(&[13 * 1024, 16]),
        row::<Blocked>(&[100 * 1024, 16]),
        row::<Cuckoo>(&[1000, 12]),
        row::<Cuckoo>(&[1_000_000_000_000, 40]),
    ];
    assert_on_page("| Variant | Parameters | Positions |\n|---|---|---|", rows);
}

#[test]
fn tables() {
    let rows =
        [Variant::COUNTING, Variant::CUCKOO, Variant::FUSE, "expiring:ticks=60".parse().unwrap()].map(|variant| {
            let mut filter = variant.build_from_keys(["apple"], Config::new().rate(0.001)).unwrap();
            if let Some(filter) = filter.as_expiring_mut() {
                filter.advance_to(37);
                filter.try_insert("apple").unwrap();
                filter.advance_to(90);
            }
            let record = filter.to_record();
            format!("| `{}` | {} | `{}` |", variant.name(), list(&record.header.parameters), hex(record.table))
        });
    assert_on_page("| Variant | Parameters | Table |\n|---|---|---|", rows);
}

#[test]
fn file() {
    let mut header = Header::new("standard", KeyHasher::seeded(7), 10, 0.05, vec![100, 3]);
    header.metadata.insert("note", "hi").unwrap();
    let mut filter = StandardFilter::from_record(Record::new(header, Buffer::zeroed(16).unwrap())).unwrap();
    filter.insert("apple");
    filter.insert(9);
    assert_on_page("```hex", file_of(&filter).chunks(32).map(hex).chain(["```".into()]));
}
