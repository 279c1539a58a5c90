//! How many new lines an overfull filter has dropped.

use anyhow::Result;
use maybeset::{KeyHasher, RawKey};

use crate::census::Census;
use crate::store::{Count, Store};
use crate::{human, messages};

/// Beyond this rate, a table no longer shows how many keys it was given.
const SATURATED: f64 = 0.9;
/// The rate is averaged over this many points between the first count and the last.
const POINTS: u32 = 64;

/// What a run with `--overfill` has read and printed.
pub(super) struct Loss {
    /// The keys that the filter had at the start.
    before: f64,
    distinct: Census,
    new: u64,
}

impl Loss {
    pub(super) fn new(before: Count) -> Self {
        Self { before: before.estimate, distinct: Census::new(), new: 0 }
    }

    /// Takes note of keys that went in, and of how many were new.
    pub(super) fn add(&mut self, hasher: &KeyHasher, keys: &[RawKey<'_>], new: usize) {
        keys.iter().for_each(|key| self.distinct.add(hasher.hash(key).get()));
        self.new += new as u64;
    }

    /// Says about how many lines were lost, if the filter is over capacity.
    pub(super) fn report(mut self, store: &Store) -> Result<()> {
        let known = if self.before == 0.0 { self.new } else { 0 };
        let count @ Count { estimate, .. } = store.count(known)?;
        let Some((rate, excess)) = count.excess_rate.zip(store.describe_excess(count)) else { return Ok(()) };

        // A distinct line that was not printed was lost, unless an earlier run or another worker had it.
        let (distinct, is_exact) = self.distinct.estimate();
        let unprinted = distinct.saturating_sub(self.new);
        let is_only_run = self.before == 0.0 && !matches!(store, Store::Shared(_));
        let (about, lost) = match (rate > SATURATED, is_exact) {
            (true, _) | (_, true) if is_only_run => ("about", unprinted),
            (true, _) => ("up to about", unprinted),
            (false, true) => ("about", self.by_model(store, estimate).min(unprinted)),
            (false, false) => ("about", self.by_model(store, estimate)),
        };
        messages::warn(format_args!("{about} {} lost, as {excess}", human::counted(lost, "new line")));
        Ok(())
    }

    /// The lines that were printed are the part of the new ones that the mean rate let through.
    fn by_model(&self, store: &Store, after: f64) -> u64 {
        let keys = |point| self.before + (after - self.before) * (f64::from(point) + 0.5) / f64::from(POINTS);
        let rates = (0..POINTS).map(|point| store.predicted_rate(human::whole(keys(point))));
        let rate = (rates.sum::<f64>() / f64::from(POINTS)).min(SATURATED);
        human::whole(self.new as f64 * rate / (1.0 - rate))
    }
}
