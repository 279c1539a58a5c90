//! How many keys a filter holds, and whether that is too many.

use anyhow::{Context, Result};
use maybeset::Membership;
use maybeset::layout::bits;
use maybeset_interop::ForeignFilter;

use super::Store;
use crate::{human, messages};

/// An estimate is too high by this many times its error less than once in 10,000.
const ERRORS: f64 = 3.0;
/// The relative standard error of a count from a few of a shared filter's shards.
const SAMPLING_ERROR: f64 = 0.002;

/// What is known of the number of distinct keys in a filter.
#[derive(Clone, Copy)]
pub(crate) struct Count {
    /// By the table alone.
    pub(crate) estimate: f64,
    /// A number that it has all but surely reached.
    pub(crate) at_least: u64,
    /// The false-positive rate now, if the filter is over capacity.
    pub(crate) excess_rate: Option<f64>,
}

impl Store {
    /// Reads the whole table, or a few shards of it in Redis.
    ///
    /// The fill alone cannot show that a small filter is a tenth over capacity, though that can
    /// double its rate. So the caller gives the number of keys that it `knows` to be there.
    pub(crate) fn count(&self, knows: u64) -> Result<Count> {
        match self.local() {
            Ok(filter) => self.vouched(|| {
                self.judge(filter.estimated_count(), knows, filter.is_over_capacity(), || filter.estimated_rate())
            }),
            Err(shared) => {
                let sample = shared.sampled_statistics().with_context(|| shared.url().to_string())?;
                Ok(self.judge(sample.estimated_count, knows, sample.is_over_capacity, || sample.estimated_rate))
            }
        }
    }

    pub(super) fn judge(&self, estimate: f64, knows: u64, is_plainly_over: bool, rate: impl Fn() -> f64) -> Count {
        // Far past capacity the error has no bound, and makes no difference.
        let keys = human::whole(estimate).min(self.capacity());
        let as_bloom = |keys| bits::count_error(keys, self.hashes(), self.bits());
        let doubt = match (self, self.local()) {
            (Self::Foreign(filter), _) => ERRORS * (as_bloom(keys) - as_bloom(0)) + unrecorded_capacity(filter),
            (_, Ok(filter)) => ERRORS * (filter.count_error(keys) - filter.count_error(0)),
            (_, Err(_)) => ERRORS * (as_bloom(keys) - as_bloom(0)).hypot(SAMPLING_ERROR * estimate),
        };
        let at_least = human::whole((estimate - doubt).max(0.0).ceil()).max(knows);
        let is_over = at_least > self.capacity() && self.predicted_rate(at_least) > self.target_rate();
        let excess_rate = (is_plainly_over || is_over).then(rate);
        let excess_rate = excess_rate.filter(|&rate| is_plainly_over || rate > self.target_rate());
        Count { estimate, at_least, excess_rate }
    }

    /// Warns if the filter is over capacity. `knows` is as for [`count`](Self::count).
    pub(crate) fn warn_if_overfull(&self, knows: u64) -> Result<()> {
        self.describe_excess(self.count(knows)?).into_iter().for_each(messages::warn);
        Ok(())
    }

    /// How far over capacity this count finds the filter, if at all.
    pub(crate) fn describe_excess(&self, count: Count) -> Option<String> {
        let rate = count.excess_rate?;
        // A table that is all but full no longer shows how many keys went in.
        let about = if rate > 0.99 { "at least" } else { "about" };
        Some(format!(
            "the filter is over capacity, with {about} {} where it is sized for {}: \
             its false-positive rate is now {}, not {}",
            human::counted(human::whole(count.estimate).max(count.at_least), "key"),
            human::count(self.capacity()),
            human::rate(rate),
            human::rate(self.target_rate()),
        ))
    }
}

/// How many more keys the writer of a file may have meant it for than its capacity, which most
/// formats leave to be inferred.
fn unrecorded_capacity(filter: &ForeignFilter) -> f64 {
    let capacity = filter.capacity() as f64;
    match filter {
        ForeignFilter::Pybloom(_) => 0.0,
        // The number of hashes was rounded.
        ForeignFilter::Guava(_) | ForeignFilter::Spark(_) => 1.0 + capacity / f64::from(2 * filter.hashes() - 1),
        _ => f64::INFINITY,
    }
}
