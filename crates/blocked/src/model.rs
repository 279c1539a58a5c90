//! The exact false-positive rate, and the sizes that follow from it.

use maybeset_core::Error;
use maybeset_core::layout::{Layout, binomial_mean, index, least, vectorized, with_collisions};

use crate::lanes::{LANES, LINE_BYTES};
use crate::{Blocked, REGION};

/// The number of ways to choose 0 to 8 lanes, negative for an odd choice.
const CHOICES: [f64; 9] = [1.0, -8.0, 28.0, -56.0, 70.0, -56.0, 28.0, -8.0, 1.0];
/// One line is the smaller above this rate, at any size.
const NEVER_PAIRED: f64 = 0.02;

pub(crate) fn rate(layout: Blocked, keys: u64) -> f64 {
    mean_rate(layout, keys, |width| summed(layout.blocks, width, keys))
}

/// A lower bound on [`rate`], in microseconds. It is the rate itself except for two lines a key
/// below about 10⁻⁷, where the sum is slow. There it takes the two lines to fill independently,
/// when in truth the lines of a busy region are both fuller.
pub(crate) fn rate_lower_bound(layout: Blocked, keys: u64) -> f64 {
    let one_line = || closed_form(layout.blocks, None, keys).unwrap_or_else(|| summed(layout.blocks, None, keys));
    mean_rate(layout, keys, |width| libm::pow(one_line(), if width.is_some() { 2.0 } else { 1.0 }))
}

/// The mean over the regions of [`closed_form`], or of `otherwise` where that gives no answer.
fn mean_rate(Blocked { blocks, paired }: Blocked, keys: u64, otherwise: impl Fn(Option<u64>) -> f64) -> f64 {
    let given = |width| closed_form(blocks, width, keys).unwrap_or_else(|| otherwise(width));
    let rate = if paired {
        let last = blocks % REGION;
        let regions = [(REGION, blocks - last), (last, last)].into_iter().filter(|&(_, share)| share > 0);
        regions.map(|(width, share)| given(Some(width)) * share as f64 / blocks as f64).sum()
    } else {
        given(None)
    };
    with_collisions(rate, keys)
}

/// The rate by inclusion and exclusion over an absent key's clear bits, for a key with two lines
/// in a region of `width` blocks, or with one line. `None` if too few digits survive cancellation.
fn closed_form(blocks: u64, width: Option<u64>, keys: u64) -> Option<f64> {
    // `touches[s]` is the chance that a key in the same line sets any of s given bits.
    let mut touches = [0.0; 9];
    for s in 1..touches.len() {
        touches[s] = touches[s - 1] + (1.0 - touches[s - 1]) / 64.0;
    }
    let (mut sum, mut magnitude) = (0.0, 0.0);
    for s in 0..touches.len() {
        // The terms for (s, t) and (t, s) are equal.
        for t in 0..=width.map_or(0, |_| s) {
            let both = width.map_or(0.0, |width| touches[s] * touches[t] / width as f64);
            let all_clear = libm::exp(keys as f64 * libm::log1p(-(touches[s] + touches[t] - both) / blocks as f64));
            let term = CHOICES[s] * CHOICES[t] * all_clear * if width.is_some() && t < s { 2.0 } else { 1.0 };
            sum += term;
            magnitude += term.abs();
        }
    }
    (sum > magnitude * 1e-10).then_some(sum)
}

/// The same rate as a mean over the keys in the region and in each line: slower, but precise
/// however low it is. Given the keys in a region, its even and odd lines fill independently.
fn summed(blocks: u64, width: Option<u64>, keys: u64) -> f64 {
    // Only light loads come here, so the rates of lines with few keys serve again and again.
    let mut known = [None; 256];
    let mut line = |keys: u64| {
        let rate = || libm::pow(-libm::expm1(keys as f64 * libm::log1p(-1.0 / 64.0)), LANES.into());
        known.get_mut(index(keys)).map_or_else(rate, |known| *known.get_or_insert_with(rate))
    };
    match width {
        None => binomial_mean(keys, 1.0 / blocks as f64, line),
        Some(width) => binomial_mean(keys, width as f64 / blocks as f64, |keys| {
            let one = binomial_mean(keys, 1.0 / width as f64, &mut line);
            one * one
        }),
    }
}

/// The fewest bits that meet the target, with one line a key unless two are smaller.
#[expect(clippy::cast_possible_truncation, reason = "the cast saturates, and only seeds a search")]
pub(crate) fn smallest(keys: u64, target: f64) -> Result<Blocked, Error> {
    let sized = |paired: bool| -> Result<Blocked, Error> {
        let block = Blocked { blocks: 1, paired };
        let even_load = keys as f64 / -libm::log1p(-libm::pow(target, 1.0 / f64::from(block.hashes()))) / 64.0;
        let blocks = least((even_load * 1.06) as u64, |blocks| rate(Blocked { blocks, paired }, keys) <= target)?;
        Ok(Blocked { blocks, paired })
    };
    let single = sized(false);
    if target > NEVER_PAIRED {
        return single;
    }
    match single {
        // One evaluation shows whether any smaller paired table would do.
        Ok(single)
            if single.blocks < 3 || rate(Blocked { blocks: (single.blocks - 1) / 2, paired: true }, keys) > target =>
        {
            Ok(single)
        }
        _ => sized(true),
    }
}

/// The rate of this very table.
pub(crate) fn rate_of(layout: Blocked, table: &[u8]) -> f64 {
    #[inline(always)]
    fn passing<'a>(lines: impl Iterator<Item = &'a [u8; LINE_BYTES]>) -> f64 {
        let mut sum = 0.0;
        for line in lines {
            let ones = line.as_chunks().0.iter().map(|&lane| u64::from(u64::from_le_bytes(lane).count_ones()));
            sum += ones.product::<u64>() as f64;
        }
        sum / (1u64 << (6 * LANES)) as f64
    }

    let lines = table.as_chunks().0;
    let sum = vectorized(
        #[inline(always)]
        || {
            if !layout.paired {
                return passing(lines.iter());
            }
            let mut sum = 0.0;
            for region in lines.chunks(2 * index(REGION)) {
                let (even, odd) = (passing(region.iter().step_by(2)), passing(region.iter().skip(1).step_by(2)));
                sum += even * odd / (region.len() / 2) as f64;
            }
            sum
        },
    );
    sum / layout.blocks as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_two_computations_agree() {
        for (blocks, width) in
            [(1, None), (7, None), (1 << 40, None), (1, Some(1)), (45, Some(13)), (1 << 30, Some(32))]
        {
            for load in [35, 50, 90] {
                let closed = closed_form(blocks, width, blocks * load).unwrap();
                let summed = summed(blocks, width, blocks * load);
                assert!((closed / summed - 1.0).abs() < 1e-5, "{blocks} blocks at {load}: {closed} and {summed}");
            }
        }
    }
}
