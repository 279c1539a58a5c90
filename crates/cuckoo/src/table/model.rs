//! The false-positive rate, and the size that keeps both it and the chance of overflow low.

use maybeset_core::Error;
use maybeset_core::layout::{bits, least};

use super::buckets::{Buckets, SLOTS};

/// The slots that one key can use.
const PAIR: u32 = 2 * SLOTS;
/// Slots beyond those that the load calls for, in units of √capacity, for the luck of a small table.
const SPARE: f64 = 3.0;

/// Keys with the same first bucket and fingerprint are of one *class*, and the table cannot tell
/// them apart. Keys with equal hashes are in one class, so they are counted already.
impl Buckets {
    fn classes(&self) -> f64 {
        self.half as f64 * self.mask as f64
    }

    /// The mean rate with `keys` keys. A key tests present exactly if a stored one is of its class,
    /// wherever that one has been moved.
    pub fn rate(&self, keys: u64) -> f64 {
        let share = 1.0 / self.classes().min(u64::MAX as f64);
        -libm::expm1(keys as f64 * libm::log1p(-share))
    }

    /// The rate of a table that holds this many classes.
    pub fn rate_holding(&self, classes: u64) -> f64 {
        (classes as f64 / self.classes()).min(1.0)
    }

    /// About how many keys it takes to hold this many classes.
    pub fn keys_holding(&self, classes: u64) -> f64 {
        bits::throws(classes as f64, self.half.saturating_mul(self.mask))
    }

    /// A bound on the error of [`keys_holding`](Self::keys_holding).
    pub fn count_error(&self, keys: u64) -> f64 {
        // Only keys that look alike go uncounted. When that is rare, it is still a whole key.
        bits::count_error(keys, 1, self.half.saturating_mul(self.mask)) + 0.5
    }
}

/// What a variant asks of its table, besides a capacity and a rate.
#[derive(Clone, Copy, Debug)]
pub struct Sizing {
    /// The shortest fingerprint, in bits.
    pub min_width: u32,
    /// The bits in a tag.
    pub tag: u32,
    /// The share of a large table's slots in use at capacity.
    pub load: f64,
    /// The highest chance that, at capacity, more keys than fit have the very same two buckets.
    pub crowding: f64,
}

impl Sizing {
    /// The shape that takes the fewest bits.
    ///
    /// # Errors
    /// [`Error::TooLarge`].
    #[expect(clippy::cast_possible_truncation, reason = "the cast saturates, and such a size is refused")]
    pub fn buckets(&self, capacity: u64, rate: f64) -> Result<Buckets, Error> {
        let keys = capacity as f64;
        // The inverse of `rate`, with a hair more to cover rounding.
        let classes = (1.0 + 1e-12) / -libm::expm1(libm::log1p(-rate) / keys);
        let slots = if capacity <= PAIR.into() { keys } else { keys / self.load + SPARE * libm::sqrt(keys) };
        let likeliest = likeliest_pair_allowed(capacity, self.crowding);
        let half_for = |width: u32| {
            let half = libm::ceil((slots / f64::from(PAIR)).max(classes / ((1u64 << width) - 1) as f64)) as u64;
            let uncrowded = |half| likeliest_pair(half, width) <= likeliest;
            if uncrowded(half) { Some(half) } else { least(half, uncrowded).ok() }
        };
        let (half, width) = (self.min_width..=bits::MAX_FIELD - self.tag)
            .rev()
            .filter_map(|width| Some((half_for(width)?, width)))
            .min_by_key(|&(half, width)| half.saturating_mul((width + self.tag).into()))
            .ok_or(Error::TooLarge)?;
        Buckets::new(half, width, self.tag)
    }
}

/// A bound on the chance that a key has any one given pair of buckets.
fn likeliest_pair(half: u64, width: u32) -> f64 {
    let (half, values) = (half as f64, (1u64 << width) as f64);
    let fingerprints_per_offset = libm::ceil(values / half) + 1.0;
    fingerprints_per_offset / (half * (values - 1.0))
}

/// The most that [`likeliest_pair`] may be. If it is q, then nine of n keys share a pair with a
/// chance of at most C(n, 9) q⁸. This decides the size of tiny tables, which have few pairs, and
/// the width at high rates, where short fingerprints reach few of them.
fn likeliest_pair_allowed(capacity: u64, crowding: f64) -> f64 {
    let nines: f64 = (0..=PAIR).map(|i| capacity.saturating_sub(i.into()) as f64 / f64::from(i + 1)).product();
    libm::pow(crowding / nines, 1.0 / f64::from(PAIR))
}

#[cfg(test)]
mod tests {
    use alloc::collections::BTreeMap;

    use crate::SIZING;

    /// Sums, over the pairs of buckets that the real offsets give, the chance of nine keys in one.
    #[test]
    fn nine_keys_hardly_ever_share_their_buckets() {
        for capacity in (9..600).chain((10..50).map(|shift| 1 << shift)) {
            for rate in [0.9, 0.1, 0.01] {
                let layout = SIZING.buckets(capacity, rate).unwrap();
                let mut shares = BTreeMap::new();
                for fingerprint in 1..=layout.mask {
                    *shares.entry(layout.offset(fingerprint)).or_insert(0.0) += 1.0 / layout.classes();
                }
                let nine_in =
                    |share: f64| (0..9).map(|i| (capacity - i) as f64 * share / (i + 1) as f64).product::<f64>();
                let chance = layout.half as f64 * shares.into_values().map(nine_in).sum::<f64>();
                assert!(chance <= SIZING.crowding, "{capacity} keys at {rate}: {chance:e}");
            }
        }
    }
}
