//! A partitioned counting filter, whose rate is known exactly, and the flaws that it can be given.
//! It implements `Membership` directly.

use std::sync::atomic::{AtomicU64, Ordering};

use maybeset_conformance::{Setup, Subject};
use maybeset_core::layout::{bits, index, reduce};
use maybeset_core::{Batch, Error, Insert, KeyHasher, Membership, Merge, Positions, RawKey, Remove};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Flaw {
    None,
    TooFewBits,
    OneProbeTooFew,
    DoubleHashing,
    NarrowHash,
    ModulusBias,
    LosesRareKeys,
    /// The model is this many times the true rate.
    Model(f64),
    CountersWrap,
    SeedNotStored,
    MergeIgnoresSeed,
    AlwaysYes,
    AlwaysNew,
    BatchSkipsLast,
    HalfInsertsThenFails,
    ClearMissesLast,
    UnseededHash,
    OneShort,
    NeverOverfull,
    TrustsSettings,
    InsertDropsExcess,
    SkipsKeysThatSeemPresent,
    RemovesAbsentKeys,
    RemovesNothing,
    UnionOverwrites,
    IntersectionKeepsAll,
    /// The count is this many times the true one.
    Count(f64),
    OverconfidentCount,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sliced {
    flaw: Flaw,
    pub(crate) capacity: u64,
    pub(crate) slices: u32,
    pub(crate) width: u64,
    pub(crate) seed: u64,
    pub(crate) counters: Vec<u8>,
}

pub(crate) fn subject(flaw: Flaw) -> Subject<Sliced> {
    let subject = Subject::new(move |setup| Sliced::new(setup, flaw)).inserts().removes().merges();
    subject.serializes_with(Sliced::write, move |bytes| Sliced::read(bytes, flaw))
}

#[inline(always)]
fn scramble(word: u64) -> u64 {
    let other = word ^ 0xe703_7ed1_a0b4_28db;
    word.wrapping_mul(other) ^ reduce(word, other)
}

impl Sliced {
    pub(crate) fn new(setup: Setup, flaw: Flaw) -> Result<Self, Error> {
        Self::sized(setup.capacity, setup.rate, setup.seed, flaw)
    }

    #[expect(clippy::cast_possible_truncation, reason = "the settings are in range")]
    pub(crate) fn sized(capacity: u64, rate: f64, mut seed: u64, flaw: Flaw) -> Result<Self, Error> {
        static BUILT: AtomicU64 = AtomicU64::new(0);
        if !(1..1 << 36).contains(&capacity) || !(1e-15..1.0).contains(&rate) {
            assert!(flaw != Flaw::TrustsSettings, "attempt to divide by zero");
            return Err(Error::invalid("settings", format!("{capacity}, {rate}"), "something sensible"));
        }
        let slices = (-rate.log2()).ceil();
        let width = -1.0 / ((-rate.powf(1.0 / slices)).ln_1p() / capacity as f64).exp_m1();
        let width = ((width * if flaw == Flaw::TooFewBits { 0.97 } else { 1.0 }).ceil() as u64).max(2);
        if flaw == Flaw::UnseededHash {
            seed = BUILT.fetch_add(1, Ordering::Relaxed);
        }
        Ok(Self {
            flaw,
            capacity,
            slices: slices as u32,
            width,
            seed,
            counters: vec![0; index(width) * slices as usize],
        })
    }

    pub(crate) fn write(&self) -> Result<Vec<u8>, Error> {
        postcard::to_allocvec(self).map_err(Error::malformed)
    }

    pub(crate) fn read(bytes: &[u8], flaw: Flaw) -> Result<Self, Error> {
        let filter: Self = postcard::from_bytes(bytes).map_err(Error::malformed)?;
        let cells = filter.width.checked_mul(filter.slices.into()).filter(|&cells| cells > 0);
        if filter.flaw != flaw || cells != Some(filter.counters.len() as u64) {
            return Err(Error::malformed("the fields contradict each other"));
        }
        Ok(Self { seed: if flaw == Flaw::SeedNotStored { 0 } else { filter.seed }, ..filter })
    }

    pub(crate) fn hash(&self, key: RawKey<'_>) -> u64 {
        KeyHasher::seeded(self.seed).hash(key).get()
    }

    fn probes(&self) -> u64 {
        u64::from(self.slices) - u64::from(matches!(self.flaw, Flaw::OneProbeTooFew))
    }

    #[inline(always)]
    pub(crate) fn cell(&self, hash: u64, slice: u64) -> usize {
        let hash = if matches!(self.flaw, Flaw::NarrowHash) { hash & 0xff_ffff } else { hash };
        let random = scramble(hash.wrapping_add((slice + 1).wrapping_mul(0xa076_1d64_78bd_642f)));
        let offset = match self.flaw {
            Flaw::DoubleHashing => ((hash >> 32) + slice * (hash & 0xffff_ffff)) % self.width,
            // Just enough random bits to cover the slice twice.
            Flaw::ModulusBias => (random & (self.width.next_power_of_two() * 2 - 1)) % self.width,
            _ => reduce(random, self.width),
        };
        index(slice * self.width + offset)
    }

    /// Replaces each of the hash's counters.
    #[inline(always)]
    fn update(&mut self, hash: u64, change: impl Fn(u8) -> u8) {
        for slice in 0..self.probes() {
            let cell = self.cell(hash, slice);
            self.counters[cell] = change(self.counters[cell]);
        }
    }

    /// Probes four slices between branches, for speed.
    #[inline(always)]
    fn holds(&self, hash: u64) -> bool {
        let (mut slice, mut found) = (0, true);
        while slice < self.probes() && (slice % 4 != 0 || found) {
            found &= self.counters[self.cell(hash, slice)] > 0;
            slice += 1;
        }
        found || matches!(self.flaw, Flaw::AlwaysYes)
    }

    fn is_full(&self, keys: u64) -> bool {
        self.counters.iter().map(|&counter| u64::from(counter)).sum::<u64>() >= keys * u64::from(self.slices)
    }

    fn combine(&mut self, other: &Self, combine: impl Fn(u8, u8) -> u8) -> Result<(), Error> {
        Error::ensure_same("slices", self.slices, other.slices)?;
        Error::ensure_same("width", self.width, other.width)?;
        if self.flaw != Flaw::MergeIgnoresSeed {
            Error::ensure_same("seed", self.seed, other.seed)?;
        }
        self.counters.iter_mut().zip(&other.counters).for_each(|(ours, &theirs)| *ours = combine(*ours, theirs));
        Ok(())
    }
}

impl Membership for Sliced {
    fn variant(&self) -> &'static str {
        "sliced"
    }

    fn bits(&self) -> u64 {
        self.counters.len() as u64 * 8
    }

    fn capacity(&self) -> u64 {
        self.capacity
    }

    fn predicted_rate(&self, keys: u64) -> f64 {
        let rate = (-(keys as f64 * (-1.0 / self.width as f64).ln_1p()).exp_m1()).powf(self.slices.into());
        match self.flaw {
            Flaw::Model(factor) => (rate * factor).min(1.0),
            Flaw::AlwaysYes => 1.0,
            _ => rate,
        }
    }

    fn estimated_count(&self) -> f64 {
        let occupied = self.counters.iter().filter(|&&counter| counter > 0).count() as f64;
        let count = bits::throws(occupied / f64::from(self.slices), self.width);
        match self.flaw {
            Flaw::Count(factor) => count * factor,
            Flaw::NeverOverfull => count.min(self.capacity as f64),
            _ => count,
        }
    }

    fn count_error(&self, keys: u64) -> f64 {
        (keys as f64).sqrt() * if self.flaw == Flaw::OverconfidentCount { 0.2 } else { 1.0 }
    }

    fn contains_raw(&self, key: RawKey<'_>) -> bool {
        self.holds(self.hash(key))
    }

    fn contains_raw_batch(&self, keys: Batch<'_>, found: &mut [bool]) {
        let _never_fails = keys.answer_hashed(&KeyHasher::seeded(self.seed), found, |hashes, found| {
            let skipped = usize::from(self.flaw == Flaw::BatchSkipsLast && hashes.len() % 2 == 1);
            found
                .iter_mut()
                .zip(&hashes[..hashes.len() - skipped])
                .for_each(|(found, &hash)| *found = self.holds(hash));
            Ok(())
        });
    }

    fn try_insert_raw(&mut self, key: RawKey<'_>) -> Result<bool, Error> {
        let hash = self.hash(key);
        let new = !self.holds(hash);
        match self.flaw {
            Flaw::LosesRareKeys if hash.is_multiple_of(100_000) => return Ok(new),
            Flaw::SkipsKeysThatSeemPresent if !new => return Ok(new),
            Flaw::OneShort if self.capacity == 777 && self.is_full(776) => return Err(Error::Full),
            Flaw::HalfInsertsThenFails if self.is_full(self.capacity) => {
                let cell = self.cell(hash, 0);
                self.counters[cell] |= 1;
                return Err(Error::Full);
            }
            _ => {}
        }
        let wraps = matches!(self.flaw, Flaw::CountersWrap);
        self.update(hash, |counter| if wraps { counter.wrapping_add(1) } else { counter.saturating_add(1) });
        Ok(new || self.flaw == Flaw::AlwaysNew)
    }

    fn try_clear(&mut self) -> Result<(), Error> {
        let end = self.counters.len() - usize::from(self.flaw == Flaw::ClearMissesLast);
        self.counters[..end].fill(0);
        Ok(())
    }

    fn positions(&self, key: RawKey<'_>) -> Option<Positions> {
        let hash = self.hash(key);
        Some(Positions::new(self.counters.len() as u64, (0..self.probes()).map(|slice| self.cell(hash, slice) as u64)))
    }
}

impl Insert for Sliced {
    fn insert_raw(&mut self, key: RawKey<'_>) -> bool {
        if self.flaw == Flaw::InsertDropsExcess && self.is_full(self.capacity) {
            return !self.contains_raw(key);
        }
        self.try_insert_raw(key).unwrap()
    }

    fn insert_raw_batch(&mut self, keys: Batch<'_>, new: &mut [bool]) {
        keys.answer_each(new, |key| Ok(self.insert_raw(key))).unwrap();
    }
}

impl Remove for Sliced {
    fn remove_raw(&mut self, key: RawKey<'_>) -> bool {
        let present = self.contains_raw(key);
        if present && self.flaw != Flaw::RemovesNothing || self.flaw == Flaw::RemovesAbsentKeys {
            self.update(self.hash(key), |counter| counter - u8::from((1..u8::MAX).contains(&counter)));
        }
        present
    }
}

impl Merge for Sliced {
    fn union_with(&mut self, other: &Self) -> Result<(), Error> {
        let overwrites = self.flaw == Flaw::UnionOverwrites;
        self.combine(other, |ours, theirs| if overwrites { theirs } else { ours.saturating_add(theirs) })
    }

    fn intersect_with(&mut self, other: &Self) -> Result<(), Error> {
        self.combine(other, if self.flaw == Flaw::IntersectionKeepsAll { u8::max } else { u8::min })
    }
}
