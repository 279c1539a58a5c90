//! Where a hash lands, and the packed cells that it finds there.

use maybeset_core::layout::{bits, index, prefetch};

use crate::Fuse;

/// The hash as one attempt to build sees it: the *key* of this crate's other functions. An odd
/// multiplier keeps distinct hashes distinct.
#[inline(always)]
pub(crate) fn scramble(hash: u64, multiplier: u64) -> u64 {
    (hash ^ hash >> 32).wrapping_mul(multiplier)
}

impl Fuse {
    /// The three cells of a key. The first rises with the key. No product is wider than 64 bits,
    /// so this vectorises.
    #[inline(always)]
    pub(crate) fn locate(&self, key: u64) -> [u64; 3] {
        let first = ((key >> 24) * u64::from(self.starts)) >> (40 - self.shift);
        let (offsets, length) = (scramble(key, 0x9e37_79b9_7f4a_7c15), 1 << self.shift);
        [
            first,
            (first + length) ^ (offsets >> 44 & (length - 1)),
            (first + 2 * length) ^ (offsets >> 24 & (length - 1)),
        ]
    }

    #[inline(always)]
    pub(crate) fn prefetch_cells(&self, table: &[u8], cells: [u64; 3]) {
        for cell in cells {
            prefetch(table, index(cell * u64::from(self.width) / 8));
        }
    }

    /// The XOR of three cells and a key's fingerprint, which is its low bits.
    #[inline(always)]
    pub(crate) fn residue(&self, table: &[u8], [first, second, third]: [u64; 3], key: u64) -> u64 {
        if self.width == 8 {
            return (u64::from(table[index(first)] ^ table[index(second)] ^ table[index(third)]) ^ key) & 0xff;
        }
        let width = u64::from(self.width);
        let cells = bits::window(table, first * width)
            ^ bits::window(table, second * width)
            ^ bits::window(table, third * width);
        (cells ^ key) & ((1 << width) - 1)
    }

    /// Gives a cell that is zero its value.
    #[inline(always)]
    pub(crate) fn fill(&self, table: &mut [u8], cell: u64, value: u64) {
        if self.width == 8 {
            table[index(cell)] = value.to_le_bytes()[0];
        } else {
            bits::toggle(table, cell * u64::from(self.width), value);
        }
    }
}
