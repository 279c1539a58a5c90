//! The size and rate of each stage.

use maybeset_core::Error;
use maybeset_core::layout::{MAX_BITS, check_range, check_reachable, least};

use crate::{ScalableOptions, Stage};

/// As many as the wire format has parameters for. The slowest growth fills 2⁵⁶ bits with fewer.
pub(crate) const MAX_STAGES: usize = 250;
/// The least capacity of a later stage. A smaller one would waste most of its one cache line.
const LEAST_CAPACITY: u64 = 32;
/// With fewer bytes than this left under the cap, no stage is added.
const LEAST_BYTES: u64 = 128;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Growth {
    /// The rate of all stages together.
    pub(crate) rate: f64,
    pub(crate) options: ScalableOptions,
    /// The most that the table may take, in bytes.
    pub(crate) memory: u64,
}

impl Growth {
    pub(crate) fn new(rate: f64, options: ScalableOptions, memory: u64) -> Result<Self, Error> {
        check_range("rate", rate, f64::MIN_POSITIVE..=1f64.next_down(), "a fraction above 0 and below 1")?;
        check_range("memory", memory, 0..=MAX_BITS / 8, "at most 2^53 bytes")?;
        Ok(Self { rate, options: options.checked()?, memory })
    }

    /// The share of the rate that stage `number` gets.
    fn budget(&self, number: usize) -> f64 {
        let ratio = self.options.tightening;
        (0..number).fold(self.rate * (1.0 - ratio), |rate, _| rate * ratio)
    }

    pub(crate) fn first(&self, capacity: u64) -> Result<Stage, Error> {
        match check_reachable(capacity, self.budget(0)) {
            // The caller chose the total, so the advice is about the total.
            Err(Error::RateBelowFloor { lowest, .. }) => {
                Err(Error::RateBelowFloor { capacity, rate: self.rate, lowest: lowest * self.rate / self.budget(0) })
            }
            reachable => reachable.and_then(|()| Stage::sized(capacity, self.budget(0), 0)),
        }
    }

    /// Stage `number`, which follows `last`.
    #[expect(clippy::cast_possible_truncation, reason = "the cast saturates")]
    pub(crate) fn next(&self, last: &Stage, number: usize) -> Result<Stage, Error> {
        if number >= MAX_STAGES || self.memory.saturating_sub(last.end()) < LEAST_BYTES {
            return Err(Error::Full);
        }
        let (wanted, rate) = (libm::ceil(last.capacity as f64 * self.options.growth) as u64, self.budget(number));
        let wanted = wanted.max(LEAST_CAPACITY);
        check_reachable(wanted, rate)?;
        let fitting =
            |capacity| Stage::sized(capacity, rate, last.end()).ok().filter(|stage| stage.end() <= self.memory);
        if let Some(stage) = fitting(wanted) {
            return Ok(stage);
        }
        match least(wanted / 2, |capacity| capacity >= wanted || fitting(capacity).is_none())? - 1 {
            0 => Err(Error::Full),
            capacity => fitting(capacity).ok_or(Error::Full),
        }
    }

    /// Checks that a stored stage keeps to the cap and to its share of the rate. The margin is for
    /// writers in other languages, whose arithmetic may differ a little.
    pub(crate) fn check(&self, stage: &Stage, number: usize) -> Result<(), Error> {
        if stage.end() > self.memory {
            return Err(Error::malformed("the stages take more than the filter's own memory cap"));
        }
        if stage.rate_lower_bound(stage.capacity) > 1.05 * self.budget(number) {
            return Err(Error::malformed(format_args!("stage {number} is too small for its capacity and rate")));
        }
        Ok(())
    }
}
