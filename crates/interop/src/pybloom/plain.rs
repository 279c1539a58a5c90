//! pybloom's `BloomFilter`.

use std::f64::consts::LN_2;
use std::io::{Read, Write};

use maybeset_core::layout::{MAX_BITS, bits, check_capacity, check_rate, index};
use maybeset_core::{Buffer, Error, Key, Membership, Positions, RawKey};

use super::digest::Slices;
use super::{Release, check, encode, fraction, identify};
use crate::model::trunc;
use crate::table::{Combine, expect_end, field, merge_by_bits, read_array, read_table, set_all, write_file};
use crate::{Encoding, Foreign};

/// Above what the least positive `f64` asks for as a rate.
pub(super) const MAX_SLICES: u32 = 1100;

/// pybloom's `BloomFilter`, as `tofile` writes it and `fromfile` reads it.
///
/// Like the original, it takes one new key more than its capacity, and then answers
/// [`Error::Full`]. Like the original, it starts that count again from 0 after a merge.
///
/// ```
/// use maybeset_interop::pybloom::{PybloomFilter, Release};
/// use maybeset_interop::{Encoding, prelude::*};
///
/// let mut filter = PybloomFilter::new(1_000, 0.01, Encoding::Utf8, Release::Live3)?;
/// filter.try_insert("apple")?;
/// let file = filter.to_bytes();
///
/// // A reader who does not know the release asks a key that is known to be there.
/// let release = PybloomFilter::identify(&file, Encoding::Utf8, &["apple"])?;
/// assert_eq!(release, Release::Live3);
/// assert!(PybloomFilter::from_bytes(&file, (Encoding::Utf8, release))?.contains("apple"));
/// # Ok::<(), maybeset_interop::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct PybloomFilter {
    pub(super) header: Header,
    pub(super) slices: Slices,
    encoding: Encoding,
    /// Padded to whole words.
    table: Buffer,
}

/// The fields of a file, in its order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub(super) rate: f64,
    slices: u32,
    slice_bits: u64,
    pub(super) capacity: u64,
    pub(super) count: u64,
}

impl Header {
    const LEN: u64 = 40;

    /// pybloom's sizing, operation for operation: `log2` would round differently.
    pub(super) fn sized(capacity: u64, rate: f64) -> Result<Self, Error> {
        let slices = trunc(libm::ceil(libm::log(1.0 / check_rate(rate)?) / LN_2));
        let slices = u32::try_from(slices)
            .map_err(|_| Error::invalid("rate", format!("{rate:?}"), "one whose inverse is finite"))?;
        let bits = check_capacity(capacity)? as f64 * libm::log(rate).abs();
        let slice_bits = trunc(libm::ceil(bits / (f64::from(slices) * (LN_2 * LN_2))));
        if slice_bits > MAX_BITS / u64::from(slices) {
            return Err(Error::TooLarge);
        }
        Ok(Self { rate, slices, slice_bits, capacity, count: 0 })
    }

    pub(crate) fn read(reader: &mut impl Read) -> Result<Self, Error> {
        let rate = fraction("error rate", read_array(reader)?)?;
        let mut int = || read_array(reader).map(u64::from_le_bytes);
        let slices = field("number of slices", int()?, 1..=MAX_SLICES)?;
        let slice_bits = field("number of bits in a slice", int()?, 1..=MAX_BITS / u64::from(slices))?;
        let capacity = field("capacity", int()?, 1..=u64::MAX - 1)?;
        Ok(Self { rate, slices, slice_bits, capacity, count: field("count", int()?, 0..=capacity + 1)? })
    }

    pub(super) fn slices(&self, release: Release) -> Slices {
        Slices::new(self.slices, self.slice_bits, release)
    }

    fn bits(&self) -> u64 {
        u64::from(self.slices) * self.slice_bits
    }

    pub(crate) fn file_len(&self) -> u64 {
        Self::LEN + self.bits().div_ceil(8)
    }

    /// The bytes that pybloom's reader lets pass after the table.
    pub(crate) fn surplus(&self) -> u64 {
        self.bits().is_multiple_of(8).into()
    }
}

impl PybloomFilter {
    /// An empty filter, as from `BloomFilter(capacity, rate)`.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`], [`Error::TooLarge`] or [`Error::OutOfMemory`].
    pub fn new(capacity: u64, rate: f64, encoding: Encoding, release: Release) -> Result<Self, Error> {
        let (header, encoding) = (Header::sized(capacity, rate)?, check(encoding)?);
        let table = Buffer::zeroed(header.bits().div_ceil(64) * 8)?;
        Ok(Self { header, slices: header.slices(release), encoding, table })
    }

    /// The release to read a file with, worked out from keys that it is known to hold. One is
    /// nearly always enough, and none is needed if every release hashes this filter alike.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`] if the members do not settle it, or are not all there; and those
    /// of [`from_bytes`](Foreign::from_bytes) and [`try_contains`](Foreign::try_contains).
    pub fn identify<K: Key>(file: &[u8], encoding: Encoding, members: &[K]) -> Result<Release, Error> {
        let matters = Header::read(&mut &*file)?.slices(Release::Live4).depends_on_release();
        identify(members, matters, |release| Self::from_bytes(file, (encoding, release)))
    }

    /// The number of bits that a key sets, one in each slice.
    pub fn hashes(&self) -> u32 {
        self.header.slices
    }

    /// What `len` gives in Python: the inserts that were new, since the last merge.
    pub fn count(&self) -> u64 {
        self.header.count
    }

    pub(crate) fn restate(&mut self, encoding: Encoding, release: Release) -> Result<(), Error> {
        (self.encoding, self.slices) = (check(encoding)?, self.header.slices(release));
        Ok(())
    }

    /// Whether the key with these encoded bytes may be present.
    pub(super) fn holds(&self, key: &[u8]) -> bool {
        self.slices.bits_of(key).all(|bit| bits::get(&self.table, bit))
    }

    /// Adds the key with these encoded bytes, and says whether it was new.
    pub(super) fn add(&mut self, key: &[u8]) -> Result<bool, Error> {
        if self.header.count > self.header.capacity {
            return if self.holds(key) { Ok(false) } else { Err(Error::Full) };
        }
        let new = set_all(&mut self.table, self.slices.bits_of(key));
        self.header.count += u64::from(new);
        Ok(new)
    }

    pub(super) fn ensure_same(&self, other: &Self) -> Result<(), Error> {
        let digest = |filter: &Self| format!("{:?}", filter.slices.digest);
        Error::ensure_same("bits", self.bits(), other.bits())?;
        Error::ensure_same("hashes", self.hashes(), other.hashes())?;
        Error::ensure_same("digest", digest(self), digest(other))?;
        Error::ensure_same("key encoding", self.encoding, other.encoding)
    }

    fn merge(&mut self, other: &Self, combine: Combine) -> Result<(), Error> {
        self.ensure_same(other)?;
        combine(&mut self.table, &other.table);
        self.header.count = 0;
        Ok(())
    }
}

merge_by_bits!(PybloomFilter);

impl Foreign for PybloomFilter {
    type Unrecorded = (Encoding, Release);

    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn try_contains(&self, key: impl Key) -> Result<bool, Error> {
        key.with_raw(|key| encode(self.encoding, key, |key| self.holds(key)))
    }

    fn read_from(mut reader: impl Read, (encoding, release): (Encoding, Release)) -> Result<Self, Error> {
        check(encoding)?;
        let header = Header::read(&mut reader)?;
        let (used, padded) = (header.bits(), header.bits().next_multiple_of(64));
        let mut table = read_table(reader, used.div_ceil(8))?;
        table.resize(padded / 8)?;
        if bits::count_ones(&table, used..padded) != 0 {
            return Err(Error::malformed("bits are set past the end of the last slice"));
        }
        Ok(Self { header, slices: header.slices(release), encoding, table })
    }

    fn read_all(mut reader: impl Read, stated: (Encoding, Release)) -> Result<Self, Error> {
        let filter = Self::read_from(&mut reader, stated)?;
        expect_end(reader, filter.header.surplus()).map(|()| filter)
    }

    fn write_to(&self, writer: impl Write) -> Result<(), Error> {
        let Header { rate, slices, slice_bits, capacity, count } = self.header;
        let header = [rate.to_bits(), slices.into(), slice_bits, capacity, count].map(u64::to_le_bytes);
        write_file(writer, header.as_flattened(), &self.table[..index(self.bits().div_ceil(8))])
    }
}

impl Membership for PybloomFilter {
    fn variant(&self) -> &'static str {
        "pybloom"
    }

    fn bits(&self) -> u64 {
        self.slices.bits()
    }

    fn capacity(&self) -> u64 {
        self.header.capacity
    }

    fn target_rate(&self) -> f64 {
        self.header.rate
    }

    fn predicted_rate(&self, keys: u64) -> f64 {
        self.slices.rate(keys as f64)
    }

    fn estimated_count(&self) -> f64 {
        self.slices.slice.probes(bits::count_ones(&self.table, 0..self.bits()) as f64 / f64::from(self.hashes()))
    }

    fn estimated_rate(&self) -> f64 {
        let slice = self.slices.slice;
        (0..u64::from(self.hashes())).map(|number| slice.hit(&self.table, number * slice.bits)).product()
    }

    fn positions(&self, key: RawKey<'_>) -> Option<Positions> {
        encode(self.encoding, key, |key| Positions::new(self.bits(), self.slices.bits_of(key))).ok()
    }

    fn contains_raw(&self, key: RawKey<'_>) -> bool {
        self.try_contains(key).unwrap_or(true)
    }

    fn try_insert_raw(&mut self, key: RawKey<'_>) -> Result<bool, Error> {
        encode(self.encoding, key, |key| self.add(key))?
    }

    fn try_clear(&mut self) -> Result<(), Error> {
        self.table.fill(0);
        self.header.count = 0;
        Ok(())
    }
}
