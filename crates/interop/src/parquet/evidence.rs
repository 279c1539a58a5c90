//! Whether bytes with no header are a bitset, judged by how their bits lie.
//!
//! A key sets one bit in each of the eight words of its block, so those words have nearly the same
//! number of ones. In noise, in compressed data and in any other filter's table they vary freely.

use super::SALTS;

const WORD_BITS: usize = 32;
/// With more keys than this in a block, nearly all of its bits are set.
const MOST_KEYS: u32 = 400;
/// More blocks than this add time, and no certainty that is needed.
const MOST_BLOCKS: usize = 256;

/// The natural logarithm of how much likelier the whole blocks in `start` are in a bitset than
/// among independent bits of the same density. Such bits score over `x` at most once in `e^x` times.
///
/// It is 0 for bits that are all alike, and −∞ for what inserts cannot have made.
pub(crate) fn log_odds(start: &[u8]) -> f64 {
    let blocks = start.as_chunks::<4>().0.as_chunks::<{ SALTS.len() }>().0.iter().take(MOST_BLOCKS);
    let words: Vec<u32> = blocks.flatten().map(|&word| u32::from_le_bytes(word)).collect();
    let density = words.iter().map(|word| f64::from(word.count_ones())).sum::<f64>() / (words.len() * WORD_BITS) as f64;
    if !(density > 0.0 && density < 1.0) {
        return 0.0;
    }
    if !is_even(&words, density) {
        return f64::NEG_INFINITY;
    }
    let (loads, independent) = (loads(density), binomial(density));
    let chance =
        |block: &[u32], ones: &Ones| block.iter().map(|word| ones[word.count_ones() as usize]).product::<f64>();
    let in_bitset = |block| loads.iter().map(|(weight, ones)| weight * chance(block, ones)).sum::<f64>();
    let in_noise =
        |block: &[u32]| block.iter().map(|word| libm::log(independent[word.count_ones() as usize])).sum::<f64>();
    words.chunks(SALTS.len()).map(|block| libm::log(in_bitset(block)) - in_noise(block)).sum()
}

/// The chance of each number of ones in a word.
type Ones = [f64; WORD_BITS + 1];

/// For each number of keys in a block, its chance at this density, and the ones that it leaves.
fn loads(density: f64) -> Vec<(f64, Ones)> {
    let mean = -libm::log1p(-density) * WORD_BITS as f64;
    let share = |ones: usize| ones as f64 / WORD_BITS as f64;
    let mut loads = vec![(libm::exp(-mean), std::array::from_fn(|ones| f64::from(ones == 0)))];
    for keys in 1..=MOST_KEYS {
        let (weight, before): (f64, Ones) = loads[loads.len() - 1];
        let after = |ones: usize| match ones {
            0 => 0.0,
            _ => before[ones] * share(ones) + before[ones - 1] * (1.0 - share(ones - 1)),
        };
        loads.push((weight * mean / f64::from(keys), std::array::from_fn(after)));
    }
    loads
}

fn binomial(density: f64) -> Ones {
    let mut chances = [libm::pow(1.0 - density, WORD_BITS as f64); WORD_BITS + 1];
    for ones in 1..=WORD_BITS {
        chances[ones] = chances[ones - 1] * (WORD_BITS + 1 - ones) as f64 / ones as f64 * density / (1.0 - density);
    }
    chances
}

/// Whether each place in a word is set about as often as any other. Tables of numbers and repeated
/// patterns have words of equal weight too, but fail this.
fn is_even(words: &[u32], density: f64) -> bool {
    let expected = words.len() as f64 * density;
    let allowed = 6.0 * libm::sqrt(expected * (1.0 - density)) + 3.0;
    (0..WORD_BITS)
        .all(|bit| (words.iter().filter(|&word| word >> bit & 1 == 1).count() as f64 - expected).abs() <= allowed)
}
