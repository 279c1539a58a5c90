//! pybloom's `ScalableBloomFilter`.

use std::io::{Read, Write};

use maybeset_core::layout::{check_range, check_rate};
use maybeset_core::{Error, Key, Membership, Merge, RawKey};

use super::plain::{self, PybloomFilter};
use super::{Release, check, encode, fraction, identify};
use crate::table::{field, read_array, write_file};
use crate::{Encoding, Foreign};

const MAX_INT: u32 = i32::MAX.cast_unsigned();

/// What a stage's rate is multiplied by to give that of the next.
const RATIO: f64 = 0.9;

/// pybloom's `ScalableBloomFilter`, as `tofile` writes it and `fromfile` reads it.
///
/// It adds a larger stage whenever the last is full, and its [`capacity`](Membership::capacity) is
/// that of its stages so far. In pybloom-live the stages' rates add up to as much as nine times
/// the rate asked for; [`estimated_rate`](Membership::estimated_rate) tells the truth.
///
/// ```
/// use maybeset_interop::pybloom::{Release, ScalablePybloomFilter};
/// use maybeset_interop::{Encoding, prelude::*};
///
/// let mut filter = ScalablePybloomFilter::new(100, 0.001, Encoding::Decimal, Release::Live4)?;
/// for key in 0..2_000 {
///     filter.try_insert(key)?;
/// }
/// assert_eq!(filter.stages().len(), 3);
/// assert!(filter.estimated_rate() > filter.target_rate());
/// # Ok::<(), maybeset_interop::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ScalablePybloomFilter {
    growth: Growth,
    encoding: Encoding,
    release: Release,
    stages: Vec<PybloomFilter>,
}

/// The first fields of a file, in its order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Growth {
    scale: u32,
    ratio: f64,
    capacity: u64,
    rate: f64,
}

impl Growth {
    pub(crate) fn read(reader: &mut impl Read) -> Result<Self, Error> {
        Ok(Self {
            scale: field("growth factor", i32::from_le_bytes(read_array(reader)?), 1..=MAX_INT)?,
            ratio: fraction("tightening ratio", read_array(reader)?)?,
            capacity: field("initial capacity", u64::from_le_bytes(read_array(reader)?), 1..=u64::MAX)?,
            rate: fraction("error rate", read_array(reader)?)?,
        })
    }

    /// Whether the ratio is the one that every release sets.
    pub(crate) fn is_usual(&self) -> bool {
        self.ratio == RATIO
    }

    fn first_rate(&self, release: Release) -> f64 {
        self.rate * if release == Release::Original { 1.0 - self.ratio } else { self.ratio }
    }

    /// The stage that comes after `last`.
    fn next(&self, last: Option<&plain::Header>, release: Release) -> Result<plain::Header, Error> {
        match last {
            None => plain::Header::sized(self.capacity, self.first_rate(release)),
            Some(last) => plain::Header::sized(last.capacity.saturating_mul(self.scale.into()), last.rate * self.ratio),
        }
    }
}

/// Whether a file that starts with these bytes is scalable. Bytes 8 to 11 are the high half of
/// its ratio, where a plain file has its number of slices.
pub(crate) fn is_scalable(start: [u8; 12]) -> bool {
    let [.., a, b, c, d] = start;
    f64::from_bits(u64::from(u32::from_le_bytes([a, b, c, d])) << 32).is_normal()
}

impl ScalablePybloomFilter {
    /// An empty filter, as from `ScalableBloomFilter(capacity, rate)`. Each stage is four times as
    /// large as the last, or twice in the original pybloom.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`] or [`Error::TooLarge`].
    pub fn new(capacity: u64, rate: f64, encoding: Encoding, release: Release) -> Result<Self, Error> {
        Self::with_growth(capacity, rate, encoding, release, if release == Release::Original { 2 } else { 4 })
    }

    /// [`new`](Self::new) with each stage `factor` times as large as the last: pybloom's `mode`.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn with_growth(
        capacity: u64,
        rate: f64,
        encoding: Encoding,
        release: Release,
        factor: u32,
    ) -> Result<Self, Error> {
        let scale = check_range("growth factor", factor, 2..=MAX_INT, "at least 2, and below 2^31")?;
        let growth = Growth { scale, ratio: RATIO, capacity, rate: check_rate(rate)? };
        growth.next(None, release)?;
        Ok(Self { growth, encoding: check(encoding)?, release, stages: Vec::new() })
    }

    /// The release to read a file with, as [`PybloomFilter::identify`] finds it. Members from the
    /// first stage tell most. The original pybloom needs none: its first stage gives it away.
    ///
    /// # Errors
    /// As [`PybloomFilter::identify`].
    pub fn identify<K: Key>(file: &[u8], encoding: Encoding, members: &[K]) -> Result<Release, Error> {
        let read = |release| Self::from_bytes(file, (encoding, release));
        let (is_original, matters) = read(Release::Original).map(|filter| {
            // The first key will make a stage in an empty filter.
            (filter.began_in_original(), filter.stages.is_empty() || filter.depends_on_release())
        })?;
        if is_original {
            return identify(members, false, |_| read(Release::Original)).map(|_| Release::Original);
        }
        identify(members, matters, read)
    }

    /// The stages, oldest first.
    pub fn stages(&self) -> &[PybloomFilter] {
        &self.stages
    }

    /// Adds the keys of `other` stage by stage, as pybloom-live's `union` does.
    ///
    /// No key is lost, but the stages that both have end up overfull, and the rate far above that
    /// of one filter given all the keys. So this type does not implement [`Merge`].
    ///
    /// # Errors
    /// [`Error::Incompatible`], which names what differs.
    pub fn union_with(&mut self, other: &Self) -> Result<(), Error> {
        Error::ensure_same("growth factor", self.growth.scale, other.growth.scale)?;
        Error::ensure_same("initial capacity", self.growth.capacity, other.growth.capacity)?;
        Error::ensure_same("rate", self.growth.rate, other.growth.rate)?;
        Error::ensure_same("key encoding", self.encoding, other.encoding)?;
        if other.depends_on_release() {
            let digest = |filter: &Self| if filter.release == Release::Live4 { "Xxh3" } else { "Md5" };
            Error::ensure_same("digest", digest(self), digest(other))?;
        }
        self.stages.iter().zip(&other.stages).try_for_each(|(ours, theirs)| ours.ensure_same(theirs))?;
        self.stages.iter_mut().zip(&other.stages).try_for_each(|(ours, theirs)| ours.union_with(theirs))?;
        self.stages.extend(other.stages.iter().skip(self.stages.len()).cloned());
        Ok(())
    }

    pub(crate) fn restate(&mut self, encoding: Encoding, release: Release) -> Result<(), Error> {
        self.ensure_possible(release)?;
        (self.encoding, self.release) = (check(encoding)?, release);
        self.stages.iter_mut().try_for_each(|stage| stage.restate(encoding, release))
    }

    fn ensure_possible(&self, release: Release) -> Result<(), Error> {
        if release == Release::Live4 && self.began_in_original() && self.depends_on_release() {
            return Err(Error::invalid("release", "pybloom-live 4", "one with MD5: pybloom 2.0 wrote this file"));
        }
        Ok(())
    }

    fn depends_on_release(&self) -> bool {
        self.stages.iter().any(|stage| stage.slices.depends_on_release())
    }

    fn began_in_original(&self) -> bool {
        let [original, live] = [Release::Original, Release::Live4].map(|release| self.growth.first_rate(release));
        self.stages.first().is_some_and(|first| first.header.rate == original && original != live)
    }

    fn holds(&self, key: &[u8]) -> bool {
        self.stages.iter().rev().any(|stage| stage.holds(key))
    }

    fn add(&mut self, key: &[u8]) -> Result<bool, Error> {
        if self.holds(key) {
            return Ok(false);
        }
        match self.stages.last_mut() {
            Some(last) if last.count() < last.capacity() => last.add(key),
            last => {
                let next = self.growth.next(last.map(|last| &last.header), self.release)?;
                self.stages
                    .push_mut(PybloomFilter::new(next.capacity, next.rate, self.encoding, self.release)?)
                    .add(key)
            }
        }
    }

    /// Reads the stage that comes after those it has, which takes `len` bytes.
    fn read_stage(&mut self, reader: impl Read, len: u64) -> Result<(), Error> {
        let (number, mut reader) = (self.stages.len() + 1, reader.take(len));
        let wrong_length = || Error::malformed(format!("stage {number} does not take the {len} bytes listed for it"));
        let stage = match PybloomFilter::read_all(&mut reader, (self.encoding, self.release)) {
            Err(Error::Truncated) if reader.limit() == 0 => return Err(wrong_length()),
            stage => stage?,
        };
        if reader.limit() != 0 {
            return Err(wrong_length());
        }
        let grown = |last: &PybloomFilter| last.capacity().saturating_mul(self.growth.scale.into());
        let (found, expected) = (stage.capacity(), self.stages.last().map_or(self.growth.capacity, grown));
        if found != expected {
            return Err(Error::malformed(format!("stage {number} has a capacity of {found}, not {expected}")));
        }
        self.stages.push(stage);
        Ok(())
    }
}

impl Foreign for ScalablePybloomFilter {
    type Unrecorded = (Encoding, Release);

    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn try_contains(&self, key: impl Key) -> Result<bool, Error> {
        key.with_raw(|key| encode(self.encoding, key, |key| self.holds(key)))
    }

    fn read_from(mut reader: impl Read, (encoding, release): (Encoding, Release)) -> Result<Self, Error> {
        let (encoding, growth) = (check(encoding)?, Growth::read(&mut reader)?);
        let stages = field("number of stages", i32::from_le_bytes(read_array(&mut reader)?), 0..=MAX_INT)?;
        let mut lengths = Vec::new();
        for _ in 0..stages {
            lengths.push(u64::from_le_bytes(read_array(&mut reader)?));
        }
        let mut filter = Self { growth, encoding, release, stages: Vec::new() };
        lengths.into_iter().try_for_each(|len| filter.read_stage(&mut reader, len))?;
        filter.ensure_possible(release).map(|()| filter)
    }

    fn write_to(&self, mut writer: impl Write) -> Result<(), Error> {
        let Growth { scale, ratio, capacity, rate } = self.growth;
        let fields = [ratio.to_bits(), capacity, rate.to_bits()].map(u64::to_le_bytes);
        let stages = (self.stages.len() as u64).to_le_bytes();
        let lengths: Vec<u8> = self.stages.iter().flat_map(|stage| stage.header.file_len().to_le_bytes()).collect();
        write_file(&mut writer, &[&scale.to_le_bytes(), fields.as_flattened(), &stages[..4]].concat(), &lengths)?;
        self.stages.iter().try_for_each(|stage| stage.write_to(&mut writer))
    }
}

/// The chance that either of two independent stages says yes.
fn either(first: f64, second: f64) -> f64 {
    first + (1.0 - first) * second
}

impl Membership for ScalablePybloomFilter {
    fn variant(&self) -> &'static str {
        "pybloom-scalable"
    }

    fn bits(&self) -> u64 {
        self.stages.iter().map(Membership::bits).sum()
    }

    fn capacity(&self) -> u64 {
        self.stages.iter().map(Membership::capacity).fold(0, u64::saturating_add).max(self.growth.capacity)
    }

    fn target_rate(&self) -> f64 {
        self.growth.rate
    }

    /// A key that already tests present takes no room, so a stage sees more keys than it counts.
    fn predicted_rate(&self, keys: u64) -> f64 {
        const STEPS: u32 = 16;
        let (mut left, mut rate, mut last) = (keys as f64, 0.0, None);
        let mut stages = self.stages.iter().map(|stage| stage.header);
        // Stages that grow at all pass any number of keys within 64 more.
        for _ in 0..self.stages.len() + 64 {
            let next = stages.next().or_else(|| self.growth.next(last.as_ref(), self.release).ok());
            let Some(header) = next.filter(|_| left > 0.0 && rate < 1.0) else { break };
            let (slices, step) = (header.slices(self.release), header.capacity as f64 / f64::from(STEPS));
            let offered = left * (1.0 - rate);
            let until_full = (0..STEPS).fold(0.0, |seen, _| seen + step / (1.0 - slices.rate(seen + step / 2.0)));
            left = (offered - until_full) / (1.0 - rate);
            rate = either(rate, slices.rate(offered.min(until_full)));
            last = Some(header);
        }
        rate
    }

    fn estimated_count(&self) -> f64 {
        // A stage sees only the keys that those before it answer no to.
        let (count, _) = self.stages.iter().fold((0.0, 0.0), |(count, rate): (f64, f64), stage| {
            (count + stage.estimated_count() / (1.0 - rate).max(0.01), either(rate, stage.estimated_rate()))
        });
        count
    }

    fn estimated_rate(&self) -> f64 {
        self.stages.iter().map(Membership::estimated_rate).fold(0.0, either)
    }

    /// Only a union can overfill a stage.
    fn is_over_capacity(&self) -> bool {
        self.stages.iter().any(Membership::is_over_capacity)
    }

    fn contains_raw(&self, key: RawKey<'_>) -> bool {
        self.try_contains(key).unwrap_or(true)
    }

    fn try_insert_raw(&mut self, key: RawKey<'_>) -> Result<bool, Error> {
        encode(self.encoding, key, |key| self.add(key))?
    }

    fn try_clear(&mut self) -> Result<(), Error> {
        self.stages.clear();
        Ok(())
    }
}
