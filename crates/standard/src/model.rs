//! The exact false-positive rate, and the sizes that follow from it.

use maybeset_core::Error;
use maybeset_core::layout::{binomial_mean, least, with_collisions};

use crate::Standard;

/// With this many probes a bit on average, every bit is set, to the precision of an `f64`.
const SATURATED: f64 = 45.0;

/// The chance that all the bits of an absent key are set.
///
/// Inclusion and exclusion gives this in closed form, but its terms cancel and leave no digits at
/// low rates. Instead, watch a fixed number of bits that include the absent key's. The number of
/// probes that land on watched bits is binomial, and each one may set a bit that the key lacks.
pub(crate) fn rate(Standard { bits, hashes }: Standard, keys: u64) -> f64 {
    let (probes, cells) = (keys.saturating_mul(hashes.into()), bits as f64);
    if probes as f64 / cells > SATURATED {
        return 1.0;
    }
    let watched = usize::try_from(bits.min(hashes.into())).unwrap_or_default();
    // `lacking[j]` is the chance that the key has exactly j distinct bits that are still clear.
    let lacking = &mut [0.0; 256][..=watched];
    lacking[0] = 1.0;
    for _ in 0..hashes {
        for j in (1..=watched).rev() {
            lacking[j] = (lacking[j] * j as f64 + lacking[j - 1] * (cells - (j - 1) as f64)) / cells;
        }
        lacking[0] = 0.0;
    }
    let (mut landed, each) = (0, 1.0 / watched as f64);
    let rate = binomial_mean(probes, watched as f64 / cells, |hits| {
        for _ in landed..hits {
            for j in 1..=watched {
                let filled = lacking[j] * (j as f64 * each);
                lacking[j - 1] += filled;
                lacking[j] -= filled;
            }
        }
        landed = hits;
        lacking[0]
    });
    with_collisions(rate, keys)
}

/// A lower bound on [`rate`], in microseconds. It is the rate itself where that is so quick, as it
/// is for any filter sized for 10⁻⁷ or more. Otherwise it is the rate of a table with the mean
/// number of bits set, which by Jensen's inequality is lower.
pub(crate) fn rate_lower_bound(layout: Standard, keys: u64) -> f64 {
    let (hashes, cells) = (f64::from(layout.hashes), layout.bits as f64);
    let load = keys as f64 * hashes / cells;
    // The exact rate takes a step for each watched bit and each probe that may land on one.
    if hashes * hashes * (1.0 + load) <= 1024.0 {
        return rate(layout, keys);
    }
    let fill = if keys == 0 { 0.0 } else { -libm::expm1(keys as f64 * hashes * libm::log1p(-1.0 / cells)) };
    with_collisions(libm::pow(fill, hashes), keys)
}

/// The fewest bits that meet the target, and among those the fewest probes.
#[expect(clippy::cast_possible_truncation, reason = "the casts saturate, and only seed a search")]
pub(crate) fn smallest(keys: u64, target: f64) -> Result<Standard, Error> {
    let meets = |bits, hashes| rate(Standard { bits, hashes }, keys) <= target;
    let sized = |hashes: u8| -> Result<Standard, Error> {
        let k = f64::from(hashes);
        let textbook = -k * keys as f64 / libm::log1p(-libm::pow(target, 1.0 / k));
        Ok(Standard { bits: least(textbook as u64, |bits| meets(bits, hashes))?, hashes })
    };
    // The best k is never above log2(1/p) rounded up, and for a few keys it is well below.
    let mut best = sized((libm::ceil(-libm::log2(target)) as u8).max(1))?;
    while best.hashes > 1 && meets(best.bits, best.hashes - 1) {
        best = sized(best.hashes - 1)?;
    }
    Ok(best)
}

/// The number of probes with the lowest rate, short of those that gain next to nothing.
pub(crate) fn most_accurate(keys: u64, bits: u64) -> Standard {
    let with = |hashes| Standard { bits, hashes };
    let is_best = |&hashes: &u8| rate(with(hashes + 1), keys) > 0.999 * rate(with(hashes), keys);
    with((1..u8::MAX).find(is_best).unwrap_or(u8::MAX))
}
