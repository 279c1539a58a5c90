//! What a shared filter is, and how full.

use std::ops::Range;

use maybeset_blocked::{Blocked, BlockedFilter};
use maybeset_core::layout::{Layout, Mergeable, bits, index};
use maybeset_core::wire::{Header, Record};
use maybeset_core::{Buffer, Config, Error, KeyHasher, Metadata, Persist};

/// The bits of one key never cross a multiple of this many bytes.
const REGION: u64 = 4096;
/// The table bytes in each shard of a new filter. With its own prefix and Redis's, a shard still
/// fits the allocator's 256 KiB class, where a byte more would take 320 KiB.
const SHARD_BYTES: u64 = 63 * REGION;
/// Redis's limit on a string, less room for the prefix.
const MAX_SHARD_BYTES: u64 = (512 << 20) - REGION;

/// What a shared filter was created with. It never changes.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub(crate) header: Header,
    pub(crate) layout: Blocked,
    pub(crate) shard_bytes: u64,
}

/// How full a shared filter is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The number of bits that are set.
    pub ones: u64,
    /// About how many distinct keys it holds.
    pub estimated_count: f64,
    /// The false-positive rate that its model gives for that many keys.
    pub estimated_rate: f64,
    /// Whether it clearly holds more distinct keys than it is sized for.
    pub is_over_capacity: bool,
}

impl Settings {
    /// The variant's name: `"blocked"`.
    pub fn variant(&self) -> &'static str {
        Blocked::NAME
    }

    /// The size of the table, in bits.
    pub fn bits(&self) -> u64 {
        self.layout.bits()
    }

    /// The number of bits that a key maps to.
    pub fn hashes(&self) -> u32 {
        self.layout.hashes()
    }

    /// The number of Redis strings that the table is cut into.
    pub fn shards(&self) -> u64 {
        self.layout.table_bytes().div_ceil(self.shard_bytes)
    }

    /// The number of distinct keys that the filter is sized for.
    pub fn capacity(&self) -> u64 {
        self.header.capacity
    }

    /// The false-positive rate that the filter promises at capacity.
    pub fn target_rate(&self) -> f64 {
        self.header.rate
    }

    /// The false-positive rate that the filter's model gives for `keys` distinct keys.
    pub fn predicted_rate(&self, keys: u64) -> f64 {
        self.layout.rate(keys)
    }

    /// The hash function.
    pub fn hasher(&self) -> &KeyHasher {
        &self.header.hasher
    }

    /// The notes that travel with the filter.
    pub fn metadata(&self) -> &Metadata {
        &self.header.metadata
    }

    pub(crate) fn plan(config: Config, metadata: &Metadata) -> Result<Self, Error> {
        let mut header = BlockedFilter::plan_header(config, ())?;
        header.metadata = metadata.clone();
        Self::new(header, SHARD_BYTES)
    }

    pub(crate) fn of(local: &Record<&[u8]>) -> Result<Self, Error> {
        Self::new(local.header.clone(), SHARD_BYTES)
    }

    /// From the fields of a stored header, which nobody has checked.
    pub(crate) fn decode(record: &[u8], shard_bytes: u64) -> Result<Self, Error> {
        Self::new(Tableless::from_bytes(record)?.0, shard_bytes)
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        Tableless(self.header.clone()).to_bytes()
    }

    fn new(header: Header, shard_bytes: u64) -> Result<Self, Error> {
        if header.variant != Blocked::NAME {
            return Err(Error::WrongVariant { found: header.variant, expected: Blocked::NAME });
        }
        if !(REGION..=MAX_SHARD_BYTES).contains(&shard_bytes) || !shard_bytes.is_multiple_of(REGION) {
            return Err(Error::invalid("shard size", shard_bytes, "a multiple of 4,096 bytes, under 512 MiB"));
        }
        let layout = Blocked::from_parameters(&header.parameters)?;
        Ok(Self { header, layout, shard_bytes })
    }

    /// Checks that a key has the same bits in both filters.
    pub(crate) fn ensure_mergeable(&self, other: &Self) -> Result<(), Error> {
        self.layout.ensure_same(&other.layout)?;
        self.hasher().ensure_same(other.hasher())?;
        self.metadata().ensure_same_keys(other.metadata())
    }

    /// Checks that both were asked for alike, apart from notes that do not concern keys.
    pub(crate) fn ensure_same(&self, other: &Self) -> Result<(), Error> {
        Error::ensure_same("capacity", self.capacity(), other.capacity())?;
        Error::ensure_same("rate", self.target_rate(), other.target_rate())?;
        self.ensure_mergeable(other)
    }

    /// The number of table bytes in the shard.
    pub(crate) fn shard_len(&self, shard: u64) -> u64 {
        self.shard_bytes.min(self.layout.table_bytes() - shard * self.shard_bytes)
    }

    /// Where the shard lies in a table that is in memory.
    pub(crate) fn shard_range(&self, shard: u64) -> Range<usize> {
        let start = shard * self.shard_bytes;
        index(start)..index(start + self.shard_len(shard))
    }

    /// From the number of bits that are set in `bytes` of the table. For all of it, the count is
    /// the one that a local filter with these bits estimates.
    #[expect(clippy::cast_possible_truncation, reason = "the casts saturate")]
    pub(crate) fn statistics(&self, ones: u64, bytes: u64) -> Statistics {
        let (hashes, capacity) = (self.hashes(), self.capacity());
        let share = bytes as f64 / self.layout.table_bytes() as f64;
        let estimated_count = bits::throws(ones as f64 / f64::from(hashes), 8 * bytes / u64::from(hashes)) / share;
        // A sample has the error of a smaller filter, and gets more or fewer keys than its share.
        let variance = (self.layout.count_error(capacity).powi(2) + capacity as f64 * (1.0 - share)) / share;
        let is_saturated = ones == 8 * bytes;
        let is_clearly_over = estimated_count > capacity as f64 + 5.0 * variance.sqrt() + 1.0;
        Statistics {
            ones: if bytes == self.layout.table_bytes() { ones } else { (ones as f64 / share) as u64 },
            estimated_count,
            estimated_rate: if is_saturated { 1.0 } else { self.predicted_rate(estimated_count.round() as u64) },
            is_over_capacity: is_clearly_over || is_saturated || ones > capacity.saturating_mul(hashes.into()),
        }
    }
}

/// A header in the wire format, as a message whose table is empty.
struct Tableless(Header);

impl Persist for Tableless {
    type Storage = Buffer;

    fn to_record(&self) -> Record<&[u8]> {
        Record::new(self.0.clone(), &[])
    }

    fn from_record(record: Record<Buffer>) -> Result<Self, Error> {
        Ok(Self(record.header))
    }
}
