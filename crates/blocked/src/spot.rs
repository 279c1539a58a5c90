//! From a hash to its lines and their bits.

use core::ops::Range;

use maybeset_core::layout::{Layout, reduce};

use crate::lanes::{LANES, LINE_BITS, lane_bit};
use crate::{Blocked, REGION};

/// The line comes from the hash's high bits, so the lanes take theirs from a product of all of it.
const MULTIPLIER: u64 = 0xd134_2543_de82_ef95;

/// A line, and the pattern that picks a bit in each of its lanes.
#[derive(Clone, Copy)]
pub(crate) struct Spot {
    pub(crate) line: u64,
    pub(crate) pattern: u64,
}

impl Spot {
    /// The number of its bit in this lane, counted over the whole table.
    #[inline(always)]
    pub(crate) fn bit(self, lane: u32) -> u64 {
        self.line * LINE_BITS + u64::from(lane) * 64 + lane_bit(self.pattern, lane)
    }
}

/// A key's bits. Folding them takes a line at a time, unrolled, which `flat_map` does not.
struct Bits {
    spots: [Spot; 2],
    rest: Range<u32>,
}

impl Iterator for Bits {
    type Item = u64;

    #[inline(always)]
    fn next(&mut self) -> Option<u64> {
        self.rest.next().map(|number| self.spots[usize::from(number >= LANES)].bit(number % LANES))
    }

    #[inline(always)]
    fn fold<A, F: FnMut(A, u64) -> A>(self, mut total: A, mut add: F) -> A {
        for (spot, first) in [(self.spots[0], 0), (self.spots[1], LANES)] {
            if first < self.rest.end {
                for lane in self.rest.start.saturating_sub(first)..LANES {
                    total = add(total, spot.bit(lane));
                }
            }
        }
        total
    }
}

impl Blocked {
    #[inline(always)]
    pub(crate) fn key_bits(&self, hash: u64) -> impl Iterator<Item = u64> + use<> {
        Bits { spots: self.pair(hash), rest: 0..self.hashes() }
    }

    /// The hash's two lines, or its only one twice.
    #[inline(always)]
    pub(crate) fn pair(&self, hash: u64) -> [Spot; 2] {
        let block = reduce(hash, self.blocks);
        if self.paired { self.spots(block, hash) } else { [self.spots::<1>(block, hash)[0]; 2] }
    }

    /// The lines of a hash that reduces to `block`. `LINES` is 2 in a paired layout, and else 1.
    ///
    /// Of two, the first is the block's even line. The second is an odd line of the same region,
    /// picked by the 16 bits that the first pattern leaves over.
    #[inline(always)]
    pub(crate) fn spots<const LINES: usize>(&self, block: u64, hash: u64) -> [Spot; LINES] {
        debug_assert!(LINES == 1 + usize::from(self.paired) && block < self.blocks);
        let pattern = hash.wrapping_mul(MULTIPLIER);
        let mut spots = [Spot { line: block * LINES as u64, pattern }; LINES];
        if let Some(second) = spots.get_mut(1) {
            let start = block / REGION * REGION;
            let block = start + (((pattern & 0xffff) * (self.blocks - start).min(REGION)) >> 16);
            *second = Spot { line: block * 2 + 1, pattern: pattern.wrapping_mul(MULTIPLIER) };
        }
        spots
    }
}
