//! A table as an array of bits. Bit `b` is mask `1 << (b % 8)` of byte `b / 8`.
//!
//! Probes go through whole words, because they are the hot path; ranges go through `bitvec`.

use core::ops::Range;

use bitvec::order::Lsb0;
use bitvec::view::BitView;

use super::{Layout, Shareable, index, pipeline, prefetch, vectorized};
use crate::membership::is_clearly_over;

/// Whether the bit is set.
///
/// # Panics
/// If it lies outside the table.
#[inline(always)]
pub fn get(table: &[u8], bit: u64) -> bool {
    u64::from_le_bytes(table.as_chunks().0[index(bit / 64)]) >> (bit % 64) & 1 != 0
}

/// Sets the bit, and says whether it was clear.
///
/// # Panics
/// If it lies outside the table.
#[inline(always)]
pub fn set(table: &mut [u8], bit: u64) -> bool {
    let word = &mut table.as_chunks_mut().0[index(bit / 64)];
    let (old, mask) = (u64::from_le_bytes(*word), 1 << (bit % 64));
    *word = (old | mask).to_le_bytes();
    old & mask == 0
}

/// The widest field that [`window`] and [`toggle`] reach wherever it starts.
pub const MAX_FIELD: u32 = 57;

/// The bits from `bit` on, lowest first, by one unaligned load: `64 - bit % 8` of them, or as many
/// as are left. The table is whole words, and holds `bit`. Mask the result to read a packed field.
///
/// # Panics
/// If the table is empty.
#[inline(always)]
pub fn window(table: &[u8], bit: u64) -> u64 {
    let load = |start: usize| table.get(start..start + 8).map(|word| u64::from_le_bytes(word.as_chunks().0[0]));
    match load(index(bit / 8)) {
        Some(word) => word >> (bit % 8),
        None => last_window(table, bit),
    }
}

/// A [`window`] in the last word. Were it inlined, the choice would become conditional moves,
/// which every load's address then waits for.
#[cold]
#[inline(never)]
fn last_window(table: &[u8], bit: u64) -> u64 {
    u64::from_le_bytes(*table.last_chunk().expect("a table is at least a word")) >> (bit % 64)
}

/// XORs `mask` into the [`window`] at `bit`.
///
/// # Panics
/// If the table is empty.
#[inline(always)]
pub fn toggle(table: &mut [u8], bit: u64, mask: u64) {
    let start = index(bit / 8).min(table.len() - 8);
    let word = &mut table[start..][..8].as_chunks_mut().0[0];
    *word = (u64::from_le_bytes(*word) ^ mask << (bit - start as u64 * 8)).to_le_bytes();
}

/// The number of set bits in a range.
///
/// # Panics
/// If it reaches outside the table.
pub fn count_ones(table: &[u8], bits: Range<u64>) -> u64 {
    let edge = |bits: Range<u64>| {
        let start = index(bits.start % 8);
        let bytes = &table[index(bits.start / 8)..index(bits.end.div_ceil(8))];
        bytes.view_bits::<Lsb0>()[start..start + index(bits.end - bits.start)].count_ones() as u64
    };
    let (first, last) = (bits.start.div_ceil(64), bits.end / 64);
    if first >= last {
        return edge(bits);
    }
    let words = &table.as_chunks().0[index(first)..index(last)];
    let middle: u64 = vectorized(
        #[inline(always)]
        || words.iter().map(|&word| u64::from(u64::from_le_bytes(word).count_ones())).sum(),
    );
    edge(bits.start..first * 64) + middle + edge(last * 64..bits.end)
}

/// How many throws at `cells` cells it takes to hit `occupied` different ones.
///
/// A full table could have taken any number. It counts as half a cell short of full, which gives
/// a finite figure that is likely too low.
pub fn throws(occupied: f64, cells: u64) -> f64 {
    if cells == 1 {
        return occupied;
    }
    let cells = cells as f64;
    libm::log1p(-occupied.min(cells - 0.5) / cells) / libm::log1p(-1.0 / cells) + 0.0
}

/// A bound on the error of a count of `keys` that comes from [`throws`], with `hashes` throws a key.
///
/// It is the standard error for a large table, with room for small and for unevenly loaded ones.
pub fn count_error(keys: u64, hashes: u32, cells: u64) -> f64 {
    let (hashes, cells) = (f64::from(hashes), cells as f64);
    let load = keys as f64 * hashes / cells;
    1.25 * libm::sqrt(cells * (libm::expm1(load) - load)) / hashes + 0.5
}

/// [`Layout::is_over_capacity`] for a table in which at least `occupied` cells are in use. More of
/// them than `capacity` keys can reach is proof, where a tiny filter's estimate is too rough to tell.
#[doc(hidden)]
pub fn is_over_capacity(layout: &impl Layout, table: &[u8], capacity: u64, occupied: u64) -> bool {
    occupied > capacity.saturating_mul(layout.hashes().into())
        || is_clearly_over(layout.estimated_count(table), capacity, layout.count_error(capacity))
        || layout.estimated_rate(table) >= 1.0
}

/// See [`Shareable::set_within`].
pub(super) fn set_within(layout: &impl Shareable, part: &mut [u8], offset: usize, hashes: &[u64]) {
    let (first, len) = (offset as u64 * 8, part.len() as u64 * 8);
    let mut ours = alloc::vec![0; 256 * layout.hashes() as usize + 1];
    for hashes in hashes.chunks(256) {
        // Which part a bit falls in is unpredictable, so ours are picked out without a branch.
        let mut count = 0;
        for bit in hashes.iter().flat_map(|&hash| layout.bits_of(hash)) {
            ours[count] = bit.wrapping_sub(first);
            count += usize::from(ours[count] < len);
        }
        let fetch = |part: &[u8], bit| prefetch(part, index(bit / 8));
        pipeline(&mut *part, &ours[..count], &mut alloc::vec![(); count], fetch, |part, bit| _ = set(part, bit));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_round_trip_up_to_the_last_bit() {
        for width in 1..=u64::from(MAX_FIELD) {
            let value = 0x9e37_79b9_7f4a_7c15 >> (64 - width);
            for start in 0..=128 - width {
                let mut table = [0; 16];
                toggle(&mut table, start, value);
                assert_eq!(u128::from_le_bytes(table), u128::from(value) << start);
                assert_eq!(window(&table, start), value);
            }
        }
    }

    #[test]
    fn counts_any_range() {
        let table: alloc::vec::Vec<u8> = (0..32u8).map(|byte| byte.wrapping_mul(157) ^ 0x5a).collect();
        for start in 0..=256 {
            for end in start..=256 {
                let expected = (start..end).filter(|&bit| get(&table, bit)).count() as u64;
                assert_eq!(count_ones(&table, start..end), expected, "{start}..{end}");
            }
        }
    }
}
