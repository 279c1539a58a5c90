//! The scalable Bloom filter: it needs no capacity, because it adds a larger stage whenever the
//! last one is full. The rate stays at or below the target however far it grows.
//!
//! See [`ScalableFilter`], which the `maybeset` crate re-exports.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod batch;
mod growth;
mod model;
mod options;
mod stage;

use alloc::vec;
use alloc::vec::Vec;

use maybeset_core::layout::{Growing, Hashes, Incremental, Layout, MAX_BITS, Unbounded};
pub use maybeset_core::prelude;
use maybeset_core::{BatchError, Buffer, Error, Filter};

use crate::growth::Growth;
pub use crate::options::ScalableOptions;
use crate::stage::Stage;

/// The scalable Bloom filter: it needs no capacity, because it adds a larger stage whenever the
/// last one is full. The rate stays at or below the target however far it grows.
///
/// [`Filter`] has its constructors, and [`MembershipExt`](maybeset_core::MembershipExt) its everyday methods.
///
/// ```
/// # use maybeset_core::Config;
/// # use maybeset_scalable::{ScalableFilter, prelude::*};
///
/// let mut seen = ScalableFilter::with_config(Config::new().rate(0.01))?;
/// seen.extend(0..100_000);
/// assert!(seen.contains(99_999));
/// assert!(seen.estimated_rate() <= 0.01);
/// # Ok::<(), maybeset_core::Error>(())
/// ```
///
/// A capacity, if you give one, is the first stage's; otherwise that holds 1,024 keys. Every stage
/// adds to the time of a query, so a good guess pays. A key that tests present is not inserted
/// again, so repeats never make the filter grow. `default()` and `collect()` give a rate of 1%.
///
/// # When it cannot grow
///
/// [`Config::memory`](maybeset_core::Config::memory) caps the table, and the last stage is cut to
/// fit. Once that is full, `try_insert` refuses new keys with [`Error::Full`] and keeps the rate.
/// `insert` takes them all the same and gives up the rate, as any overfilled Bloom filter does,
/// and `is_over_capacity` says so. The same holds at the limit of the
/// [`Decoder`](maybeset_core::Decoder) that read the filter, or if a stage's rate would come too
/// near that of hash collisions (at a target of 10⁻⁶, after about a billion keys). It also holds
/// while memory has run out: every new key tries again, so the filter grows as soon as it can.
///
/// ```
/// # use maybeset_core::{Config, Error};
/// # use maybeset_scalable::{ScalableFilter, prelude::*};
/// let mut seen = ScalableFilter::with_config(Config::new().capacity(100).rate(0.01).memory(4096))?;
/// let refusal = (0..).find_map(|key| seen.try_insert(key).err());
/// assert!(matches!(refusal, Some(Error::Full)));
/// # Ok::<(), Error>(())
/// ```
///
/// # Rate
///
/// With target p and tightening ratio r, stage i is sized for p (1 − r) rⁱ, and these add up to less
/// than p (Almeida, Baquero, Preguiça and Hutchison, "Scalable Bloom Filters", 2007). A stage is a
/// blocked filter, or a standard one where that saves a fifth of the memory.
pub type ScalableFilter<S = Buffer> = Filter<Scalable, S>;

/// The layout of a [`ScalableFilter`].
#[derive(Clone, Debug)]
pub struct Scalable {
    growth: Growth,
    /// The stages that are full, oldest first.
    full: Vec<Stage>,
    /// The stage that takes new keys.
    last: Stage,
    /// The keys in the last stage.
    count: u64,
    /// The most bytes that this process lets the table take. It is not saved.
    limit: u64,
    /// The next stage, if the allocator has refused it. Keeping it makes trying again cheap.
    refused: Option<Stage>,
}

/// Layouts are equal if they have the same parameters.
impl PartialEq for Scalable {
    fn eq(&self, other: &Self) -> bool {
        (self.growth, &self.full, self.last, self.count) == (other.growth, &other.full, other.last, other.count)
    }
}

/// The size in bytes from which a table is unlikely to be near at hand.
const LARGE: usize = 2 << 20;

impl Scalable {
    fn new(growth: Growth, full: Vec<Stage>, last: Stage, count: u64) -> Self {
        Self { growth, full, last, count, limit: u64::MAX, refused: None }
    }

    /// Stage `number`, which is to follow `last`.
    fn stage_after(&self, last: &Stage, number: usize) -> Result<Stage, Error> {
        Growth { memory: self.growth.memory.min(self.limit), ..self.growth }.next(last, number)
    }

    fn stages(&self) -> impl DoubleEndedIterator<Item = &Stage> {
        self.full.iter().chain([&self.last])
    }

    /// The keys that the last stage has room for.
    fn room(&self) -> u64 {
        self.last.capacity.saturating_sub(self.count)
    }

    /// Where stages are too large for the cache, one key's fetches from them had better overlap.
    #[inline(always)]
    fn fetch_ahead(&self, table: &[u8], hash: u64) {
        if table.len() > LARGE && !self.full.is_empty() {
            self.prefetch(table, hash);
        }
    }

    #[cold]
    fn grow(&mut self, table: &mut Buffer) -> Result<(), Error> {
        let next = self.refused.map_or_else(|| self.stage_after(&self.last, self.full.len() + 1), Ok)?;
        self.refused = Some(next);
        self.full.try_reserve(1).map_err(|_| Error::OutOfMemory { bytes: next.end() })?;
        table.resize(next.end())?;
        self.full.push(core::mem::replace(&mut self.last, next));
        (self.count, self.refused) = (0, None);
        Ok(())
    }

    /// Inserts a hash that the first `asked` stages do not have.
    #[inline(always)]
    fn insert_past(&mut self, asked: usize, table: &mut Buffer, hash: u64) -> Result<bool, Error> {
        if self.full[asked..].iter().rev().any(|stage| stage.contains(table, hash)) {
            return Ok(false);
        }
        if self.room() == 0 {
            if self.last.contains(table, hash) {
                return Ok(false);
            }
            self.grow(table)?;
        }
        Ok(self.put(table, hash))
    }

    /// Puts the hash in the last stage, room or not.
    #[inline(always)]
    fn put(&mut self, table: &mut [u8], hash: u64) -> bool {
        let new = self.last.set(table, hash);
        self.count = self.count.saturating_add(new.into());
        new
    }
}

impl Layout for Scalable {
    const NAME: &'static str = "scalable";
    const DEFAULT_CAPACITY: Option<u64> = Some(1024);
    type Options = ScalableOptions;

    fn for_rate(capacity: u64, rate: f64, options: &ScalableOptions) -> Result<Self, Error> {
        let growth = Growth::new(rate, *options, MAX_BITS / 8)?;
        Ok(Self::new(growth, Vec::new(), growth.first(capacity)?, 0))
    }

    fn limit_memory(&mut self, bytes: u64) {
        self.growth.memory = self.growth.memory.min(bytes);
    }

    fn limit_growth(&mut self, bytes: u64) {
        self.limit = bytes;
    }

    fn parameters(&self) -> Vec<u64> {
        let Growth { rate, options, memory } = self.growth;
        let mut parameters =
            vec![rate.to_bits(), options.growth.to_bits(), options.tightening.to_bits(), memory, self.count];
        parameters.extend(self.stages().flat_map(Stage::parameters));
        parameters
    }

    fn from_parameters(parameters: &[u64]) -> Result<Self, Error> {
        let miscounted = || Error::malformed("a scalable filter has 5 parameters, and 4 for each of 1 to 250 stages");
        let (&[rate, growth, tightening, memory, count], rest) =
            parameters.split_first_chunk().ok_or_else(miscounted)?;
        let (stages @ [_, ..], []) = rest.as_chunks() else { return Err(miscounted()) };
        if stages.len() > growth::MAX_STAGES {
            return Err(miscounted());
        }
        let options = ScalableOptions::new().growth(f64::from_bits(growth)).tightening(f64::from_bits(tightening));
        let growth = Growth::new(f64::from_bits(rate), options, memory)?;
        let mut full: Vec<Stage> = Vec::new();
        for (number, stage) in stages.iter().enumerate() {
            let stage = Stage::from_parameters(stage, full.last().map_or(0, Stage::end))?;
            growth.check(&stage, number)?;
            full.push(stage);
        }
        let last = full.pop().ok_or_else(miscounted)?;
        Ok(Self::new(growth, full, last, count))
    }

    fn bits(&self) -> u64 {
        self.last.end().saturating_mul(8)
    }

    fn hashes(&self) -> u32 {
        self.last.hashes()
    }

    fn capacity(&self, _: u64) -> u64 {
        self.stages().fold(0, |sum, stage| sum.saturating_add(stage.capacity))
    }

    fn rate(&self, keys: u64) -> f64 {
        model::rate(self, keys)
    }

    fn promised_rate(&self, _: u64) -> f64 {
        self.growth.rate
    }

    fn estimated_count(&self, table: &[u8]) -> f64 {
        model::estimated_count(self, table)
    }

    fn estimated_rate(&self, table: &[u8]) -> f64 {
        self.stages().fold(0.0, |rate, stage| model::either(rate, stage.estimated_rate(table)))
    }

    fn is_over_capacity(&self, table: &[u8], _: u64) -> bool {
        // A stage that was overfilled before the filter could grow again shows it only in its bits.
        let has_overfilled = || self.full.iter().any(|stage| model::is_overfilled(stage, table));
        self.count > self.last.capacity || has_overfilled() && self.estimated_rate(table) > self.growth.rate
    }

    fn prefetch(&self, table: &[u8], hash: u64) {
        self.last.prefetch(table, hash);
        self.full.iter().rev().for_each(|stage| stage.prefetch(table, hash));
    }

    #[inline]
    fn contains(&self, table: &[u8], hash: u64) -> bool {
        self.fetch_ahead(table, hash);
        // The newest stages are the largest, and hold most of the keys.
        self.last.contains(table, hash) || self.full.iter().rev().any(|stage| stage.contains(table, hash))
    }

    fn contains_many(&self, table: &[u8], hashes: Hashes<'_>, found: &mut [bool]) {
        batch::contains(&self.full, &self.last, table, hashes, found);
    }

    #[inline]
    fn try_insert(&mut self, table: &mut Buffer, hash: u64) -> Result<bool, Error> {
        self.fetch_ahead(table, hash);
        self.insert_past(0, table, hash)
    }

    fn try_insert_batch(&mut self, table: &mut Buffer, hashes: &[u64], new: &mut [bool]) -> Result<(), BatchError> {
        batch::insert(self, table, hashes, new)
    }

    fn try_clear(&mut self, table: &mut Buffer) -> Result<(), Error> {
        let first = *self.full.first().unwrap_or(&self.last);
        table.resize(first.end())?;
        table.fill(0);
        (self.full, self.last, self.count, self.refused) = (Vec::new(), first, 0, None);
        Ok(())
    }
}

impl Incremental for Scalable {}

impl Growing for Scalable {
    const DEFAULT_RATE: f64 = 0.01;
}

impl Unbounded for Scalable {
    #[inline]
    fn insert(&mut self, table: &mut Buffer, hash: u64) -> bool {
        self.try_insert(table, hash).unwrap_or_else(|_| self.put(table, hash))
    }
}
