//! From the caller's time to the stamps of entries, and to the buckets that are due a sweep.
//!
//! Time is cut into *slices*, exactly twelve to a window, so a slice need not be a whole number of
//! ticks, or even one. An entry's *stamp* is the slice of its last insert, modulo 16, and its *age*
//! is the number of slices begun since. It is alive up to an age of 12: for at least a window, and
//! for less than 13/12 of one.
//!
//! A dead entry counts as an empty slot, so nothing has to be done when it dies. But it must be
//! erased before its age wraps from 15 to 0, which leaves three slices for a sweep of the table.
//! Those are cut into *steps*, and each step sweeps one run of buckets. That leaves it only ages
//! up to 12 as of the step, and its next step comes three slices later. So the invariant holds:
//!
//! > As of the time `swept`, no entry in the table is older than 15 slices.
//!
//! A read-only table is not swept, and its time `now` runs ahead of `swept`. Ages are therefore
//! read as of `swept`, and the slices begun since then are added.

use core::ops::Range;

use maybeset_core::{Clock, Error};

use crate::options::ExpiringOptions;

/// The bits in a stamp.
pub(crate) const STAMP_BITS: u32 = 4;
/// The number of different stamps.
pub(crate) const STAMPS: u64 = 1 << STAMP_BITS;
/// The slices in a window, and the greatest age of a live entry.
const SLICES: u64 = 12;
/// The slices that one sweep of the whole table takes.
const SWEEP: u64 = STAMPS - 1 - SLICES;
/// The buckets in a run: about a microsecond's work.
const RUN: u64 = 256;
/// The clocks, by their stored numbers.
const CLOCKS: [Clock; 3] = [Clock::Ticks, Clock::Records, Clock::UnixMillis];

/// A filter's time. `start <= swept <= now`, and all are 0 until it has started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Time {
    pub(crate) options: ExpiringOptions,
    /// When slice 0 began. The wall clock has none until it is first read.
    pub(crate) start: Option<u64>,
    /// The time up to which the table has been swept.
    pub(crate) swept: u64,
    pub(crate) now: u64,
}

impl Time {
    pub(crate) fn new(options: ExpiringOptions) -> Result<Self, Error> {
        let start = (options.clock() != Clock::UnixMillis).then_some(0);
        Ok(Self { options: options.checked()?, start, swept: 0, now: 0 })
    }

    pub(crate) fn parameters(&self) -> impl Iterator<Item = u64> {
        let clock = CLOCKS.iter().take_while(|&&clock| clock != self.options.clock()).count() as u64;
        let times = self.start.map(|start| [start, self.swept, self.now]);
        [self.options.window(), clock].into_iter().chain(times.into_iter().flatten())
    }

    pub(crate) fn from_parameters(window: u64, clock: u64, times: &[u64]) -> Result<Self, Error> {
        let known = usize::try_from(clock).ok().and_then(|clock| CLOCKS.get(clock));
        let clock = *known.ok_or_else(|| Error::invalid("clock", clock, "0, 1 or 2"))?;
        let new = Self::new(ExpiringOptions::on(clock, window))?;
        match *times {
            [] if new.start.is_none() => Ok(new),
            [start, swept, now] if times.is_sorted() => Ok(Self { start: Some(start), swept, now, ..new }),
            _ => Err(Error::malformed("an expiring filter's parameters end in three times, in rising order")),
        }
    }

    /// The stamp of an entry that is inserted at the time `swept`.
    #[expect(clippy::cast_possible_truncation, reason = "it is below 16")]
    pub(crate) fn stamp(&self) -> u64 {
        (self.part(self.swept, SLICES) % u128::from(STAMPS)) as u64
    }

    /// The entries that are alive now are those younger than this as of `swept`: 0 to 13.
    pub(crate) fn lifespan(&self) -> u64 {
        lifespan_after(self.part(self.now, SLICES) - self.part(self.swept, SLICES))
    }

    /// The last time of the present slice.
    pub(crate) fn end_of_slice(&self) -> u64 {
        self.end_of_part(self.now, SLICES)
    }

    /// The last time at which no run of a table of this many buckets has come due.
    pub(crate) fn end_of_step(&self, buckets: u64) -> u64 {
        self.end_of_part(self.swept, SLICES * steps_in_slice(buckets))
    }

    /// The runs that have come due since `swept`, each at most once, with the
    /// [`lifespan`](Self::lifespan) as of its latest step. Sweeping by that, and not by the present,
    /// leaves the same bytes however time got here.
    pub(crate) fn due(&self, buckets: u64) -> impl Iterator<Item = (Range<u64>, u64)> {
        let steps = steps_in_slice(buckets);
        let [from, to] = [self.swept, self.now].map(|time| self.part(time, SLICES * steps));
        let (steps, runs) = (u128::from(steps), u128::from(SWEEP * steps));
        (from.max(to.saturating_sub(runs)) + 1..=to).map(move |step| {
            #[expect(clippy::cast_possible_truncation, reason = "there are fewer than 2⁶⁴ runs")]
            let first = (step % runs) as u64 * RUN;
            (first..buckets.min(first + RUN), lifespan_after(step / steps - from / steps))
        })
    }

    /// Which part `time` is in, when each window is cut into this many. There are fewer than 2⁵⁶,
    /// so no product here or below overflows.
    fn part(&self, time: u64, parts: u64) -> u128 {
        u128::from(time - self.start.unwrap_or(0)) * u128::from(parts) / u128::from(self.options.window())
    }

    /// The last time that is in the same [`part`](Self::part) as `time`.
    fn end_of_part(&self, time: u64, parts: u64) -> u64 {
        let Some(start) = self.start else { return time };
        let last = ((self.part(time, parts) + 1) * u128::from(self.options.window()) - 1) / u128::from(parts);
        (u128::from(start) + last).try_into().unwrap_or(u64::MAX)
    }
}

fn lifespan_after(slices: u128) -> u64 {
    (SLICES + 1).saturating_sub(slices.try_into().unwrap_or(u64::MAX))
}

fn steps_in_slice(buckets: u64) -> u64 {
    buckets.div_ceil(SWEEP * RUN)
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    fn swept_between(window: u64, buckets: u64, swept: u64, now: u64) -> Vec<u64> {
        let time = Time { swept, now, ..Time::new(window.into()).unwrap() };
        let mut swept = Vec::from_iter(time.due(buckets).flat_map(|(run, _)| run));
        swept.sort_unstable();
        swept
    }

    #[test]
    fn any_three_slices_and_any_longer_jump_are_exactly_one_pass() {
        for buckets in [2, 256, 258, 768, 770, 10_000] {
            for (window, swept, now) in
                [(1200, 0, 300), (1200, 77, 377), (1, 5, 6), (1, 0, u64::MAX), (u64::MAX, 0, 1 << 62)]
            {
                assert!(swept_between(window, buckets, swept, now).into_iter().eq(0..buckets), "{buckets}, {window}");
            }
        }
    }

    #[test]
    fn a_short_step_sweeps_one_run_at_most() {
        assert!((0..30_000).all(|now| swept_between(100_000, 30_000, now, now + 1).len() as u64 <= RUN));
    }
}
