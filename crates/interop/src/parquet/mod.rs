//! Parquet's split-block Bloom filter.

pub(crate) mod evidence;
pub(crate) mod header;

use std::io::{Read, Write};

use maybeset_core::layout::{binomial_mean, bits, check_capacity, check_rate, index};
use maybeset_core::wire::MAGIC;
use maybeset_core::{Buffer, Error, Key, Membership, Positions, RawKey};
use twox_hash::XxHash64;

use crate::model::{Target, trunc};
use crate::table::{Combine, merge_by_bits, read_table, read_up_to, set_all, union, write_file};
use crate::{Encoding, Foreign};

pub(crate) const BLOCK_BYTES: u64 = 32;

/// The longest bitset whose length fits the header's `i32`.
const MAX_BYTES: u64 = (1 << 31) - BLOCK_BYTES;

/// One multiplier for each 32-bit word of a block.
const SALTS: [u32; 8] =
    [0x47b6_137b, 0x4497_4d91, 0x8824_ad5b, 0xa2b7_289d, 0x7054_95c7, 0x2df1_424b, 0x9efc_4947, 0x5c6b_fb31];

/// The filter of one column chunk of a Parquet file: its bitset, bare or after its Thrift header.
///
/// The [`Encoding`] follows the column's physical type:
///
/// | Physical type | Encoding |
/// |---|---|
/// | `BYTE_ARRAY`, `FIXED_LEN_BYTE_ARRAY` | `Utf8` or `Bytes` |
/// | `INT32`, which holds narrower integers and dates too | `Int32`; cast a `u32` to `i32` |
/// | `INT64`, which holds timestamps too | `Int64` |
/// | `FLOAT`, `DOUBLE` | `Float32`, `Float64`; or `Bytes`, with `to_le_bytes()` as the key |
///
/// Reading takes either form, and writing gives back the form that was read. A bare bitset has no
/// length of its own, so it is read to the end of its stream. Neither form has a capacity, so a
/// filter that was read reports the one that sets half its bits.
///
/// ```
/// use maybeset_interop::{Encoding, parquet::ParquetFilter, prelude::*};
///
/// let mut filter = ParquetFilter::new(1_000, 0.01, Encoding::Int32)?;
/// filter.try_insert(2024)?;
/// filter.set_header(true);
/// let copy = ParquetFilter::from_bytes(&filter.to_bytes(), Encoding::Int32)?;
/// assert!(copy.contains(2024) && copy.has_header());
/// # Ok::<(), maybeset_interop::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ParquetFilter {
    encoding: Encoding,
    target: Target,
    has_header: bool,
    table: Buffer,
}

/// Whose rule turns a capacity and a rate into a size. The format leaves that to the writer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sizing {
    /// That of DuckDB.
    #[default]
    DuckDb,
    /// That of parquet-java, without the limit that its file writer is configured with.
    ParquetJava,
    /// That of Arrow C++ and pyarrow, at most 128 MiB. They [`fold`](ParquetFilter::fold) the
    /// filter once it is filled.
    Arrow,
}

impl ParquetFilter {
    /// An empty, bare bitset of the size that DuckDB picks.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`], [`Error::TooLarge`] or [`Error::OutOfMemory`].
    pub fn new(capacity: u64, rate: f64, encoding: Encoding) -> Result<Self, Error> {
        Self::with_sizing(capacity, rate, encoding, Sizing::default())
    }

    /// [`new`](Self::new) with the size that a given writer picks.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn with_sizing(capacity: u64, rate: f64, encoding: Encoding, sizing: Sizing) -> Result<Self, Error> {
        let clear = 1.0 - libm::pow(check_rate(rate)?, 1.0 / 8.0);
        // For a vanishing rate `clear` rounds to 1, and the size is infinite.
        let bits = trunc((8.0 * check_capacity(capacity)? as f64 / libm::log(clear)).abs()).min(1 << 62);
        let bytes = match sizing {
            Sizing::DuckDb => (bits / 8).next_power_of_two(),
            Sizing::ParquetJava => (((bits + 255) & !256) / 8).next_power_of_two(),
            Sizing::Arrow => (bits.next_power_of_two() / 8).min(128 << 20),
        };
        let empty = Self::with_bytes(bytes.max(BLOCK_BYTES), encoding)?;
        Ok(Self { target: Target::stated(capacity, Some(rate)), ..empty })
    }

    /// An empty, bare bitset of `bytes` bytes: any positive multiple of 32.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn with_bytes(bytes: u64, encoding: Encoding) -> Result<Self, Error> {
        match bytes {
            _ if bytes > MAX_BYTES => Err(Error::TooLarge),
            _ if !is_whole_blocks(bytes) => Err(Error::invalid("size", bytes, "a positive multiple of 32 bytes")),
            _ => Ok(Self::from_table(check(encoding)?, Buffer::zeroed(bytes)?, false)),
        }
    }

    /// Whether the Thrift header is written before the bitset.
    pub fn has_header(&self) -> bool {
        self.has_header
    }

    /// Chooses whether the Thrift header is written before the bitset, as it is in a Parquet file.
    pub fn set_header(&mut self, has_header: bool) {
        self.has_header = has_header;
    }

    /// Halves the filter for as long as its fill suggests that it will keep `rate`, as pyarrow
    /// does before it writes one. No key is lost.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`] for the rate.
    pub fn fold(&mut self, rate: f64) -> Result<(), Error> {
        check_rate(rate)?;
        let (mut clear, mut blocks) = (1.0 - self.ones() as f64 / self.bits() as f64, index(self.blocks()));
        let table = self.table.as_chunks_mut::<32>().0;
        while blocks.is_multiple_of(2) && libm::pow(1.0 - clear * clear, 8.0) <= rate {
            (clear, blocks) = (clear * clear, blocks / 2);
            for block in 0..blocks {
                let mut both = table[2 * block];
                union(&mut both, &table[2 * block + 1]);
                table[block] = both;
            }
        }
        if blocks < table.len() {
            self.table.resize(blocks as u64 * BLOCK_BYTES)?;
            self.target = inferred_target(&self.table);
        }
        Ok(())
    }

    pub(crate) fn set_encoding(&mut self, encoding: Encoding) -> Result<(), Error> {
        check(encoding).map(|encoding| self.encoding = encoding)
    }

    /// The bitset, if nothing but its own bytes says that it is one.
    pub(crate) fn bare(&self) -> Option<&[u8]> {
        (!self.has_header).then_some(&self.table)
    }

    fn from_table(encoding: Encoding, table: Buffer, has_header: bool) -> Self {
        Self { encoding, target: inferred_target(&table), has_header, table }
    }

    fn blocks(&self) -> u64 {
        self.table.len() as u64 / BLOCK_BYTES
    }

    fn ones(&self) -> u64 {
        bits::count_ones(&self.table, 0..self.bits())
    }

    #[expect(clippy::cast_possible_truncation, reason = "the low half of the hash picks the bits")]
    fn bits_of(&self, key: RawKey<'_>) -> Result<impl Iterator<Item = u64> + use<>, Error> {
        let hash = self.encoding.encode(key, |key| XxHash64::oneshot(0, key))?;
        let block = ((hash >> 32) * self.blocks()) >> 32;
        Ok((block * 8..)
            .zip(SALTS)
            .map(move |(word, salt)| word * 32 + u64::from(salt.wrapping_mul(hash as u32) >> 27)))
    }

    /// Adds to `rate` the chance that a key has the block and the 32 hash bits of one of `keys` others.
    fn with_collisions(&self, rate: f64, keys: f64) -> f64 {
        (rate + keys / (self.blocks() << 32) as f64).min(1.0)
    }

    fn merge(&mut self, other: &Self, combine: Combine) -> Result<(), Error> {
        Error::ensure_same("bits", self.bits(), other.bits())?;
        Error::ensure_same("key encoding", self.encoding, other.encoding)?;
        combine(&mut self.table, &other.table);
        Ok(())
    }
}

merge_by_bits!(ParquetFilter);

fn check(encoding: Encoding) -> Result<Encoding, Error> {
    use Encoding::{Bytes, Float32, Float64, Int32, Int64, Utf8};
    let expected = "one of Parquet's: utf8, bytes, int32, int64, float32 or float64";
    encoding.among(&[Utf8, Bytes, Int32, Int64, Float32, Float64], expected)
}

pub(crate) fn is_whole_blocks(bytes: u64) -> bool {
    (BLOCK_BYTES..=MAX_BYTES).contains(&bytes) && bytes.is_multiple_of(BLOCK_BYTES)
}

/// What a file is, if it is plainly no bare bitset. Any bytes would do as one, and then every
/// answer would be wrong. Each test takes 8 particular bytes, or 64 of text, which chance never gives.
fn impostor(file: &[u8]) -> Option<&'static str> {
    if file.starts_with(&MAGIC) {
        Some("a maybeset filter")
    } else if file.starts_with(b"PAR1") && file.ends_with(b"PAR1") {
        Some("a whole Parquet file, which has a bitset for each column chunk")
    } else {
        file.get(..64).is_some_and(|start| start.iter().all(is_text)).then_some("text")
    }
}

pub(crate) fn is_text(byte: &u8) -> bool {
    byte.is_ascii_graphic() || byte.is_ascii_whitespace()
}

/// A key sets eight bits at any rate, so the writer may have meant twice the keys that suit eight:
/// a rate of about 12%.
fn inferred_target(table: &[u8]) -> Target {
    Target::inferred(table.len() as u64 * 8, 8, 4.0)
}

impl Foreign for ParquetFilter {
    type Unrecorded = Encoding;

    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn try_contains(&self, key: impl Key) -> Result<bool, Error> {
        Ok(key.with_raw(|key| self.bits_of(key))?.all(|bit| bits::get(&self.table, bit)))
    }

    fn read_from(mut reader: impl Read, encoding: Encoding) -> Result<Self, Error> {
        check(encoding)?;
        // No bitset spells a header by chance: that takes 14 particular bytes.
        let mut seen = Vec::new();
        let (table, fault) = match header::read(&mut reader, &mut seen) {
            Ok(len) => (read_table(reader, len)?, None),
            Err(error @ Error::Io(_)) => return Err(error),
            Err(fault) => (read_up_to(seen.as_slice().chain(reader), MAX_BYTES + 1)?, Some(fault)),
        };
        if let (Some(_), Some(found)) = (&fault, impostor(&table)) {
            return Err(Error::malformed(format!("expected a Parquet bitset, found {found}")));
        }
        match (table.len() as u64, fault) {
            (len, fault) if is_whole_blocks(len) => Ok(Self::from_table(encoding, table, fault.is_none())),
            (_, Some(fault)) if seen.first().is_none_or(|&byte| byte == header::FIRST_BYTE) => Err(fault),
            (len, _) => Err(Error::malformed(format!("a Parquet bitset is whole blocks of 32 bytes, not {len} bytes"))),
        }
    }

    fn write_to(&self, writer: impl Write) -> Result<(), Error> {
        let header = if self.has_header { header::write(self.table.len() as u64) } else { Vec::new() };
        write_file(writer, &header, &self.table)
    }
}

impl Membership for ParquetFilter {
    fn variant(&self) -> &'static str {
        "parquet"
    }

    fn bits(&self) -> u64 {
        self.blocks() * BLOCK_BYTES * 8
    }

    fn capacity(&self) -> u64 {
        self.target.capacity
    }

    fn target_rate(&self) -> f64 {
        self.target.rate.unwrap_or_else(|| self.predicted_rate(self.capacity()))
    }

    fn predicted_rate(&self, keys: u64) -> f64 {
        // With this many keys in a block, the chance of a clear bit is below the precision of `f64`.
        if keys / self.blocks() > 2_000 {
            return 1.0;
        }
        let in_block = |keys| libm::pow(1.0 - libm::pow(31.0 / 32.0, keys as f64), 8.0);
        self.with_collisions(binomial_mean(keys, 1.0 / self.blocks() as f64, in_block), keys as f64)
    }

    fn estimated_count(&self) -> f64 {
        let cells = self.bits() as f64;
        bits::throws(self.ones() as f64, self.bits()) * libm::log1p(-1.0 / cells) / libm::log1p(-8.0 / cells)
    }

    fn estimated_rate(&self) -> f64 {
        let fill = |word: &[u8; 4]| f64::from(u32::from_le_bytes(*word).count_ones()) / 32.0;
        let blocks = self.table.as_chunks().0.chunks(SALTS.len());
        let sum: f64 = blocks.map(|words| words.iter().map(fill).product::<f64>()).sum();
        self.with_collisions(sum / self.blocks() as f64, self.estimated_count())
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
        Ok(set_all(&mut self.table, bits))
    }

    fn try_clear(&mut self) -> Result<(), Error> {
        self.table.fill(0);
        Ok(())
    }
}
