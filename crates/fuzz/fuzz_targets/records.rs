//! Any header and any table, with valid checksums, through maybeset's decoders.

#![no_main]

use libfuzzer_sys::arbitrary::{self, Arbitrary};
use maybeset::layout::Layout;
use maybeset::wire::{Header, MAGIC, Record};
use maybeset::{Blocked, Counting, Cuckoo, Expiring, Fuse, KeyHasher, Partitioned, Persist, Scalable, Standard};
use maybeset_fuzz::{SAMPLES, decode_every_way};

const MAX_TABLE: u64 = 1 << 14;

/// A valid filter, and what is done to it.
#[derive(Arbitrary, Debug)]
struct Input {
    sample: u8,
    edits: Vec<Edit>,
}

#[derive(Arbitrary, Debug)]
enum Edit {
    Variant(u8),
    Seed(u64),
    Capacity(Number),
    Rate(f64),
    Parameter(u8, Number),
    Push(Number),
    Pop,
    Note(String, String),
    Fill(Vec<u8>),
    Byte(u16, u8),
    Resize(u16),
    /// Gives the table the length that the header calls for.
    Fit,
}

/// Uniform numbers are nearly all too large to get past the first check.
#[derive(Arbitrary, Clone, Copy, Debug)]
enum Number {
    Any(u64),
    Shifted(u8, u8),
    Near(i8),
}

impl Number {
    fn replace(self, old: &mut u64) {
        *old = match self {
            Self::Any(number) => number,
            Self::Shifted(number, shift) => u64::from(number) << (shift % 64),
            Self::Near(step) => old.wrapping_add_signed(step.into()),
        };
    }
}

fn table_bytes(header: &Header) -> Option<u64> {
    fn of<L: Layout>(header: &Header) -> Option<u64> {
        (header.variant == L::NAME)
            .then(|| Some(L::from_parameters(&header.parameters).ok()?.bits().div_ceil(64) * 8))?
    }
    let variants = [
        of::<Standard>,
        of::<Partitioned>,
        of::<Counting>,
        of::<Scalable>,
        of::<Blocked>,
        of::<Cuckoo>,
        of::<Fuse>,
        of::<Expiring>,
    ];
    variants.iter().find_map(|of| of(header))
}

fn apply(edit: Edit, header: &mut Header, table: &mut Vec<u8>) {
    let (parameters, len) = (header.parameters.len(), table.len());
    match edit {
        Edit::Variant(sample) => {
            header.variant = SAMPLES[usize::from(sample) % SAMPLES.len()].to_record().header.variant
        }
        Edit::Seed(seed) => header.hasher = KeyHasher::seeded(seed),
        Edit::Capacity(number) => number.replace(&mut header.capacity),
        Edit::Rate(rate) => header.rate = rate,
        Edit::Parameter(at, number) if parameters > 0 => {
            number.replace(&mut header.parameters[usize::from(at) % parameters]);
        }
        Edit::Push(number) => number.replace(header.parameters.push_mut(0)),
        Edit::Pop => _ = header.parameters.pop(),
        Edit::Note(name, value) => _ = header.metadata.insert(name, value),
        Edit::Fill(pattern) => table.iter_mut().zip(pattern.iter().cycle()).for_each(|(byte, new)| *byte = *new),
        Edit::Byte(at, byte) if len > 0 => table[usize::from(at) % len] = byte,
        Edit::Resize(len) => table.resize(usize::from(len) % MAX_TABLE as usize, 0),
        Edit::Fit => table.resize(table_bytes(header).unwrap_or(0).min(MAX_TABLE) as usize, 0),
        Edit::Parameter(..) | Edit::Byte(..) => {}
    }
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let record = SAMPLES[usize::from(input.sample) % SAMPLES.len()].to_record();
    let (mut header, mut table) = (record.header, record.table.to_vec());
    input.edits.into_iter().for_each(|edit| apply(edit, &mut header, &mut table));
    let message = postcard::to_allocvec(&Record::new(header, &table[..])).unwrap();
    decode_every_way(&[&MAGIC[..], &message].concat());
});
