//! The cuckoo filter's table, with a stamp in each slot's tag.

use alloc::vec::Vec;
use core::fmt;

use maybeset_core::layout::{Hashes, Incremental, Layout, Timed, bits, check_range};
use maybeset_core::{BatchError, Buffer, Clock, Error, Positions};
use maybeset_cuckoo::table::{Buckets, Sizing, Spot};

use crate::ages::{Ages, MIN_WIDTH};
use crate::options::ExpiringOptions;
use crate::time::{STAMP_BITS, Time};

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

impl Expiring {
    fn new(buckets: Buckets, time: Time) -> Self {
        let (end_of_step, stamp) = (time.end_of_step(buckets.count()), time.stamp());
        Self {
            buckets,
            time,
            end_of_step,
            stamp: stamp << buckets.width(),
            ages: Ages::new(&buckets, stamp, time.lifespan()),
        }
    }

    /// Renews the key's entry, or makes one. `buckets` equal this layout's own.
    #[inline(always)]
    fn insert(&mut self, buckets: &Buckets, table: &mut [u8], spot: Spot) -> Result<bool, Error> {
        let held = buckets.find(table, spot.buckets, self.ages.entry_of(buckets, spot));
        let place = if held.is_some() { held } else { buckets.claim(table, spot.buckets, self.ages.vacant(buckets)) };
        let Some(place) = place else { return Err(Error::Full) };
        // A filter that was saved from a view is behind with its sweep, and a stamp of the present
        // could pass for an old one. The sweep waits until here so that a refusal changes nothing.
        if self.time.swept != self.time.now {
            self.step(Some(table), self.time.now);
        }
        buckets.put(table, place, spot.fingerprint | self.stamp);
        Ok(held.is_none())
    }

    fn live_entries(&self, table: &[u8]) -> u64 {
        let vacant = self.ages.vacant(&self.buckets);
        let live = |bucket| u64::from(self.buckets.scan(table, bucket, |word| !vacant(word)).count());
        (0..self.cells()).map(live).sum()
    }

    /// [`Timed::advance`], where there is more to do than to note the time.
    #[cold]
    fn step(&mut self, table: Option<&mut [u8]>, now: u64) {
        let started =
            if self.time.start.is_some() { self.time } else { Time { start: Some(now), swept: now, ..self.time } };
        *self = Self::new(self.buckets, Time { now, ..started });
        if let Some(table) = table {
            let stamp = self.time.stamp();
            for (run, lifespan) in self.time.due(self.cells()) {
                let ages = Ages::new(&self.buckets, stamp, lifespan);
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
        let sizing = Sizing { min_width: MIN_WIDTH, tag: STAMP_BITS, load: LOAD, crowding: crowding.min(5e-10) };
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
        let width = check_range("fingerprint bits", width, MIN_WIDTH..=bits::MAX_FIELD - STAMP_BITS, "5 to 53")?;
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
        self.ages.holds(&self.buckets, table, self.buckets.locate(hash))
    }

    #[inline]
    fn try_insert(&mut self, table: &mut Buffer, hash: u64) -> Result<bool, Error> {
        let buckets = self.buckets;
        buckets.specialized(
            #[inline(always)]
            || self.insert(&buckets, table, buckets.locate(hash)),
        )
    }

    #[inline(always)]
    fn prefetch(&self, table: &[u8], hash: u64) {
        self.buckets.prefetch(table, self.buckets.locate(hash));
    }

    fn contains_many(&self, table: &[u8], hashes: Hashes<'_>, found: &mut [bool]) {
        let ages = self.ages;
        let _never_fails = self.buckets.answer(
            table,
            hashes,
            found,
            #[inline(always)]
            move |buckets, table, spot| Ok(ages.holds(buckets, table, spot)),
        );
    }

    fn try_insert_many(&mut self, table: &mut Buffer, hashes: Hashes<'_>, new: &mut [bool]) -> Result<(), BatchError> {
        self.buckets.answer(
            &mut **table,
            hashes,
            new,
            #[inline(always)]
            |buckets, table, spot| self.insert(buckets, table, spot),
        )
    }

    fn positions(&self, hash: u64) -> Option<Positions> {
        Some(Positions::new(self.cells(), self.buckets.locate(hash).buckets))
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
