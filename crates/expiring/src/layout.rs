//! The cuckoo filter's table, with a stamp in each slot's tag.

use alloc::vec::Vec;
use core::fmt;

use maybeset_core::layout::{Incremental, Layout, Timed, bits, check_range};
use maybeset_core::{Buffer, Clock, Error, Positions};
use maybeset_cuckoo::table::{Buckets, Sizing};

use crate::options::ExpiringOptions;
use crate::time::{STAMP_BITS, STAMPS, Time};

/// A word shifted down by this has each stamp just below its lane's flag. The shortest fingerprint
/// has as many bits, so that the lowest stamp is not shifted out.
const BELOW_FLAG: u32 = STAMP_BITS + 1;
/// The share of a large table's slots in use at capacity. A window keeps a table near full, and
/// inserts then evict far less than at the cuckoo filter's 95%.
const LOAD: f64 = 0.925;

/// The layout of an [`ExpiringFilter`](crate::ExpiringFilter), and its time.
#[derive(Clone, PartialEq, Eq)]
pub struct Expiring {
    buckets: Buckets,
    time: Time,
    // The rest follows from those two, and changes only when the time passes `end_of_step`.
    end_of_step: u64,
    /// The present stamp, in its place above a fingerprint.
    stamp: u64,
    ages: Ages,
}

/// The test for the live slots of a word. Each field has a number in each lane, just below its flag.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Ages {
    /// 15, to pick out the stamps.
    mask: u64,
    /// 15 less the present stamp. Adding it to a stamp gives 15 less the age, modulo 16.
    turn: u64,
    /// The age at which an entry is dead. Adding it to 15 less a lower age carries into the flag.
    lifespan: u64,
}

impl Ages {
    /// An empty slot has a stamp too, and may pass.
    #[inline(always)]
    fn alive(self, word: u64) -> u64 {
        ((((word >> BELOW_FLAG) & self.mask) + self.turn) & self.mask) + self.lifespan
    }
}

impl Expiring {
    fn new(buckets: Buckets, time: Time) -> Self {
        let (stamp, lanes) = (time.stamp(), |number: u64| buckets.repeat(number << (buckets.width() - BELOW_FLAG)));
        let ages = Ages { mask: lanes(STAMPS - 1), turn: lanes(STAMPS - 1 - stamp), lifespan: lanes(time.lifespan()) };
        Self { buckets, time, end_of_step: time.end_of_step(buckets.count()), stamp: stamp << buckets.width(), ages }
    }

    /// The test for the live entries that have this fingerprint. A key has at most one, though it
    /// can have dead ones too.
    #[inline(always)]
    fn holds(&self, fingerprint: u64) -> impl Fn(u64) -> u64 + Copy + use<> {
        let (matches, ages) = (self.buckets.matches(fingerprint), self.ages);
        move |word| matches(word) & ages.alive(word)
    }

    /// The test for the slots that are empty or have a dead entry.
    #[inline(always)]
    fn vacant(&self) -> impl Fn(u64) -> u64 + Copy + use<> {
        let (empty, ages) = (self.buckets.matches(0), self.ages);
        move |word| empty(word) | !ages.alive(word)
    }

    fn live_entries(&self, table: &[u8]) -> u64 {
        let vacant = self.vacant();
        let live = |bucket| u64::from(self.buckets.scan(table, bucket, |word| !vacant(word)).count_ones());
        (0..self.cells()).map(live).sum()
    }

    /// [`Timed::advance`], where there is more to do than to note the time.
    #[cold]
    fn step(&mut self, table: Option<&mut [u8]>, now: u64) {
        let started =
            if self.time.start.is_some() { self.time } else { Time { start: Some(now), swept: now, ..self.time } };
        *self = Self::new(self.buckets, Time { now, ..started });
        if let Some(table) = table {
            let ages = self.ages;
            for run in self.time.due(self.cells()) {
                self.buckets.retain(table, run, |word| ages.alive(word));
            }
            *self = Self::new(self.buckets, Time { swept: now, ..self.time });
        }
    }
}

impl fmt::Debug for Expiring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Expiring")
            .field("buckets", &self.cells())
            .field("fingerprint_bits", &self.buckets.width())
            .field("window", &self.window())
            .field("clock", &self.clock())
            .field("now", &self.now())
            .finish()
    }
}

impl Layout for Expiring {
    const NAME: &'static str = "expiring";

    type Options = ExpiringOptions;

    fn for_rate(capacity: u64, rate: f64, options: &ExpiringOptions) -> Result<Self, Error> {
        // A stream fills the table anew in every window, so the bound that matters is that for one
        // insert: 9 / capacity of this. It costs only small tables anything.
        let crowding = capacity as f64 * 1e-16;
        let sizing = Sizing { min_width: BELOW_FLAG, tag: STAMP_BITS, load: LOAD, crowding: crowding.min(5e-10) };
        let time = Time::new(*options)?;
        Ok(Self::new(sizing.buckets(capacity, rate)?, time))
    }

    fn parameters(&self) -> Vec<u64> {
        [self.cells(), self.buckets.width().into()].into_iter().chain(self.time.parameters()).collect()
    }

    fn from_parameters(parameters: &[u64]) -> Result<Self, Error> {
        let &[buckets, width, window, clock, ref times @ ..] = parameters else {
            return Err(Error::malformed("an expiring filter has four parameters, and then its times"));
        };
        let half = Buckets::halve(buckets)?;
        let width = check_range("fingerprint bits", width, BELOW_FLAG..=bits::MAX_FIELD - STAMP_BITS, "5 to 53")?;
        Ok(Self::new(Buckets::new(half, width, STAMP_BITS)?, Time::from_parameters(window, clock, times)?))
    }

    fn bits(&self) -> u64 {
        self.buckets.bits()
    }

    fn hashes(&self) -> u32 {
        2
    }

    fn cells(&self) -> u64 {
        self.buckets.count()
    }

    fn rate(&self, keys: u64) -> f64 {
        self.buckets.rate(keys)
    }

    fn estimated_count(&self, table: &[u8]) -> f64 {
        self.buckets.keys_holding(self.live_entries(table))
    }

    fn estimated_rate(&self, table: &[u8]) -> f64 {
        self.buckets.rate_holding(self.live_entries(table))
    }

    fn count_error(&self, keys: u64) -> f64 {
        self.buckets.count_error(keys)
    }

    fn is_over_capacity(&self, table: &[u8], capacity: u64) -> bool {
        self.live_entries(table) > capacity
    }

    #[inline(always)]
    fn contains(&self, table: &[u8], hash: u64) -> bool {
        let (buckets, fingerprint) = self.buckets.locate(hash);
        self.buckets.any(table, buckets, self.holds(fingerprint))
    }

    #[inline(always)]
    fn try_insert(&mut self, table: &mut Buffer, hash: u64) -> Result<bool, Error> {
        let (buckets, fingerprint) = self.buckets.locate(hash);
        let held = self.buckets.find(table, buckets, self.holds(fingerprint));
        let (bucket, slot) = match held {
            Some(place) => place,
            None => match self.buckets.claim(table, buckets, self.vacant()) {
                Some(place) => place,
                None => return Err(Error::Full),
            },
        };
        // A filter that was saved from a view is behind with its sweep, and a stamp of the present
        // could pass for an old one. The sweep waits until here so that a refusal changes nothing.
        if self.time.swept != self.time.now {
            self.step(Some(table), self.time.now);
        }
        self.buckets.put(table, bucket, slot, fingerprint | self.stamp);
        Ok(held.is_none())
    }

    #[inline(always)]
    fn prefetch(&self, table: &[u8], hash: u64) {
        self.buckets.locate(hash).0.into_iter().for_each(|bucket| self.buckets.prefetch(table, bucket));
    }

    fn positions(&self, hash: u64) -> Option<Positions> {
        Some(Positions::new(self.cells(), self.buckets.locate(hash).0))
    }
}

impl Incremental for Expiring {}

impl Timed for Expiring {
    fn window(&self) -> u64 {
        self.time.options.window()
    }

    fn clock(&self) -> Clock {
        self.time.options.clock()
    }

    #[inline]
    fn now(&self) -> u64 {
        self.time.now
    }

    fn steady_until(&self) -> u64 {
        self.time.end_of_slice()
    }

    #[inline]
    fn advance(&mut self, table: Option<&mut [u8]>, now: u64) {
        if now > self.end_of_step.max(self.time.now) || self.time.start.is_none() {
            self.step(table, now);
        } else if now > self.time.now {
            self.time.now = now;
            if table.is_some() {
                self.time.swept = now;
            }
        }
    }
}
