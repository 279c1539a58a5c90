//! What a subject declares that it cannot do, and what the kit may spend on it.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::setup::Setup;

#[derive(Clone, Debug)]
pub(crate) struct Limits {
    pub(crate) rates: RangeInclusive<f64>,
    pub(crate) capacities: RangeInclusive<u64>,
    pub(crate) longest_key: usize,
    pub(crate) time: Option<Duration>,
    pub(crate) memory: Option<u64>,
}

impl Limits {
    pub(crate) const NONE: Self =
        Self { rates: 0.0..=1.0, capacities: 0..=u64::MAX, longest_key: usize::MAX, time: None, memory: None };

    /// The nearest rate on offer.
    pub(crate) fn rate(&self, rate: f64) -> f64 {
        rate.max(*self.rates.start()).min(*self.rates.end())
    }

    /// The nearest capacity on offer.
    pub(crate) fn capacity(&self, capacity: u64) -> u64 {
        capacity.max(*self.capacities.start()).min(*self.capacities.end())
    }

    /// Whether the settings are beyond what a filter has to offer, so that any error is a fair answer.
    pub(crate) fn is_extreme(&self, setup: Setup) -> bool {
        setup.capacity > self.capacity(2_000_000)
            || !(self.rate(1e-6)..=self.rate(0.3)).contains(&setup.rate)
            || setup.window != Setup::WINDOW
    }

    /// What the declared limits keep from being tested.
    pub(crate) fn untested(&self) -> impl Iterator<Item = String> {
        let Self { rates, capacities, longest_key, .. } = self;
        let lines = [
            (*rates != Self::NONE.rates).then(|| format!("rates outside {:e} to {:e}", rates.start(), rates.end())),
            (*capacities != Self::NONE.capacities)
                .then(|| format!("capacities outside {} to {}", capacities.start(), capacities.end())),
            (*longest_key != Self::NONE.longest_key).then(|| format!("keys of more than {longest_key} bytes")),
        ];
        lines.into_iter().flatten().map(|line| line + ", as declared")
    }
}
