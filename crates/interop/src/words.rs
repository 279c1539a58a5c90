//! The filter that Guava and Spark share: double hashing over big-endian 64-bit words.

use std::f64::consts::LN_2;
use std::fmt::Debug;
use std::io::{Read, Write};

use maybeset_core::layout::{bits, check_rate};
use maybeset_core::{Buffer, Error, Membership, Positions, RawKey};

use crate::Encoding;
use crate::model::{Modulo, Target, trunc};
use crate::stride::{self, Overflow};
use crate::table::{Combine, field, read_array, read_table, set_all, write_file};

/// The length of the longest Java array.
const MAX_WORDS: u32 = i32::MAX.cast_unsigned();

/// The table is kept as the file has it. This turns a bit's number into its place in a big-endian word.
const BIG_ENDIAN: u64 = 56;

/// How a format turns a key into probes.
pub(crate) trait Scheme: Copy + Debug + Send + Sync {
    const NAME: &'static str;

    /// Hashes the key, and gives the function from 0, 1, … to its probes before the modulus.
    fn probes(self, key: &[u8]) -> impl Fn(u32) -> u64 + use<Self>;

    /// The number of bits in a probe before the modulus.
    fn width(self) -> u32;

    fn overflow(self) -> Overflow;

    fn ensure_same(self, other: Self) -> Result<(), Error>;

    /// Calls `f` with the bytes to hash.
    fn encode<R>(encoding: Encoding, key: RawKey<'_>, f: impl FnOnce(&[u8]) -> R) -> Result<R, Error> {
        encoding.encode(key, f)
    }
}

/// Probe `step` of the 32-bit scheme that Spark's first version took from Guava's.
pub(crate) fn narrow_probe(start: i32, stride: i32, step: u32) -> u64 {
    non_negative(start.wrapping_add((step + 1).cast_signed().wrapping_mul(stride)).into())
}

/// Inverts a negative number.
pub(crate) fn non_negative(value: i64) -> u64 {
    (if value < 0 { !value } else { value }).cast_unsigned()
}

/// The textbook size, before it is rounded up to words.
pub(crate) fn textbook_bits(capacity: u64, rate: f64) -> Result<u64, Error> {
    match trunc(-(capacity as f64) * libm::log(check_rate(rate)?) / (LN_2 * LN_2)) {
        0 => Err(Error::invalid("rate", rate, "one low enough to need a bit at this capacity")),
        bits => Ok(bits),
    }
}

/// The textbook number of hashes for a size.
pub(crate) fn textbook_hashes(capacity: u64, bits: u64) -> u64 {
    round_hashes(bits as f64 / capacity as f64 * LN_2)
}

pub(crate) fn round_hashes(hashes: f64) -> u64 {
    trunc(hashes + 0.5).max(1)
}

/// Reads the number of words, which ends both formats' headers, and gives the bytes they take.
pub(crate) fn read_table_len(reader: &mut impl Read) -> Result<u64, Error> {
    let words = field("number of words", i32::from_be_bytes(read_array(reader)?), 1..=MAX_WORDS)?;
    Ok(u64::from(words) * 8)
}

#[derive(Clone, Debug)]
pub(crate) struct Words<S> {
    pub(crate) scheme: S,
    pub(crate) hashes: u32,
    pub(crate) encoding: Encoding,
    target: Target,
    table: Buffer,
}

impl<S: Scheme> Words<S> {
    pub(crate) fn new(scheme: S, bits: u64, hashes: u32, target: Target, encoding: Encoding) -> Result<Self, Error> {
        let words = Some(bits.div_ceil(64)).filter(|&words| words <= MAX_WORDS.into()).ok_or(Error::TooLarge)?;
        Ok(Self { scheme, hashes, encoding, target, table: Buffer::zeroed(words * 8)? })
    }

    /// Reads a table of `len` bytes.
    pub(crate) fn read(reader: impl Read, len: u64, scheme: S, hashes: u32, encoding: Encoding) -> Result<Self, Error> {
        let target = Target::inferred(len * 8, hashes, f64::from(hashes) - 0.5);
        Ok(Self { scheme, hashes, encoding, target, table: read_table(reader, len)? })
    }

    /// Writes `header`, the number of words, and the words.
    pub(crate) fn write(&self, writer: impl Write, header: &[u8]) -> Result<(), Error> {
        write_file(writer, &[header, &(self.bits() / 64).to_be_bytes()[4..]].concat(), &self.table)
    }

    pub(crate) fn try_contains(&self, key: RawKey<'_>) -> Result<bool, Error> {
        Ok(self.bits_of(key)?.all(|bit| bits::get(&self.table, bit ^ BIG_ENDIAN)))
    }

    pub(crate) fn merge(&mut self, other: &Self, combine: Combine) -> Result<(), Error> {
        self.scheme.ensure_same(other.scheme)?;
        Error::ensure_same("bits", self.bits(), other.bits())?;
        Error::ensure_same("hashes", self.hashes, other.hashes)?;
        Error::ensure_same("key encoding", self.encoding, other.encoding)?;
        combine(&mut self.table, &other.table);
        Ok(())
    }

    fn bits_of(&self, key: RawKey<'_>) -> Result<impl Iterator<Item = u64> + use<S>, Error> {
        let (probe, bits) = (S::encode(self.encoding, key, |key| self.scheme.probes(key))?, self.bits());
        Ok((0..self.hashes).map(move |step| probe(step) % bits))
    }

    /// Its runs are whole words, so the order of the bytes in a word does not matter to it.
    fn modulo(&self) -> Modulo {
        Modulo { bits: self.bits(), hash_width: self.scheme.width() }
    }

    /// The false-positive rate when one probe finds its bit set with chance `hit`.
    fn rate(&self, hit: f64) -> f64 {
        stride::rate(hit, self.hashes, self.bits(), self.scheme.overflow())
    }
}

impl<S: Scheme> Membership for Words<S> {
    fn variant(&self) -> &'static str {
        S::NAME
    }

    fn bits(&self) -> u64 {
        self.table.len() as u64 * 8
    }

    fn capacity(&self) -> u64 {
        self.target.capacity
    }

    fn target_rate(&self) -> f64 {
        self.target.rate.unwrap_or_else(|| self.predicted_rate(self.capacity()))
    }

    fn predicted_rate(&self, keys: u64) -> f64 {
        self.rate(self.modulo().predicted_hit(keys as f64 * f64::from(self.hashes)))
    }

    fn estimated_count(&self) -> f64 {
        self.modulo().probes(bits::count_ones(&self.table, 0..self.bits()) as f64) / f64::from(self.hashes)
    }

    fn estimated_rate(&self) -> f64 {
        self.rate(self.modulo().hit(&self.table, 0))
    }

    fn is_over_capacity(&self) -> bool {
        self.target.is_exceeded_by(&self.table, self.estimated_count())
    }

    fn positions(&self, key: RawKey<'_>) -> Option<Positions> {
        self.bits_of(key).ok().map(|indices| Positions::new(self.bits(), indices))
    }

    fn contains_raw(&self, key: RawKey<'_>) -> bool {
        self.try_contains(key).unwrap_or(true)
    }

    fn try_insert_raw(&mut self, key: RawKey<'_>) -> Result<bool, Error> {
        let bits = self.bits_of(key)?;
        Ok(set_all(&mut self.table, bits.map(|bit| bit ^ BIG_ENDIAN)))
    }

    fn try_clear(&mut self) -> Result<(), Error> {
        self.table.fill(0);
        Ok(())
    }
}

/// Gives a newtype around [`Words`] its traits, all but `Foreign`. Its module has a `check` of encodings.
macro_rules! wrap_words {
    ($type:ty, $scheme:ty) => {
        impl $type {
            /// The number of bits that a key sets.
            pub fn hashes(&self) -> u32 {
                self.0.hashes
            }

            pub(crate) fn set_encoding(&mut self, encoding: Encoding) -> Result<(), Error> {
                check(encoding).map(|encoding| self.0.encoding = encoding)
            }

            fn inner(&self) -> &Words<$scheme> {
                &self.0
            }

            fn inner_mut(&mut self) -> &mut Words<$scheme> {
                &mut self.0
            }

            fn merge(&mut self, other: &Self, combine: $crate::table::Combine) -> Result<(), Error> {
                self.0.merge(&other.0, combine)
            }
        }

        $crate::foreign::forward_membership!($type);
        $crate::table::merge_by_bits!($type);
    };
}

pub(crate) use wrap_words;
