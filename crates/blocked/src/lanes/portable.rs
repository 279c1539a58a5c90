//! Plain Rust: the same shift in each of eight words, with no branch, which compilers turn into
//! vector code wherever lanes can shift by different amounts.

use super::{LANES, Line, lane_bit};

#[inline]
pub(super) fn missing(line: &Line, pattern: u64) -> u32 {
    let mut all = 1;
    for (word, lane) in line.as_chunks().0.iter().zip(0..LANES) {
        all &= u64::from_le_bytes(*word) >> lane_bit(pattern, lane);
    }
    u32::from(all == 0)
}

#[inline]
pub(super) fn set(line: &mut Line, pattern: u64) -> u32 {
    let mut clear = 0;
    for (word, lane) in line.as_chunks_mut().0.iter_mut().zip(0..LANES) {
        let (old, mask) = (u64::from_le_bytes(*word), 1 << lane_bit(pattern, lane));
        *word = (old | mask).to_le_bytes();
        clear |= mask & !old;
    }
    u32::from(clear != 0)
}
