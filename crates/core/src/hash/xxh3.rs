//! XXH3-64 under one seed.
//!
//! `twox-hash` is the reference. The two commonest cases are spelled out here, because through it
//! a loop over integers does not vectorise, and a short string costs two calls.

use twox_hash::XxHash3_64;

/// The first 128 bytes of XXH3's default secret, as pairs of little-endian words.
const SECRET: [[u64; 2]; 8] = [
    [0xbe4b_a423_396c_feb8, 0x1cad_21f7_2c81_017c],
    [0xdb97_9083_e96d_d4de, 0x1f67_b3b7_a4a4_4072],
    [0x78e5_c0cc_4ee6_79cb, 0x2172_ffcc_7dd0_5a82],
    [0x8e24_43f7_7446_08b8, 0x4c26_3a81_e690_35e0],
    [0xcb00_c391_bb52_283c, 0xa32e_531b_8b65_d088],
    [0x4ef9_0da2_9748_6471, 0xd8ac_dea9_46ef_1938],
    [0x3f34_9ce3_3f76_faa8, 0x1d4f_0bc7_c7bb_dcf9],
    [0x3159_b4cd_4be0_518a, 0x6473_78d9_c97e_9fc8],
];
const MULTIPLIER: u64 = 0x9fb2_1c65_1e98_df25;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Xxh3 {
    pub(super) seed: u64,
    /// All that the 8-byte case needs of the seed and the secret.
    flip: u64,
}

impl Xxh3 {
    pub(super) const fn new(seed: u64) -> Self {
        let folded = seed ^ (seed.swap_bytes() & 0xffff_ffff_0000_0000);
        Self { seed, flip: (SECRET[0][1] ^ SECRET[1][0]).wrapping_sub(folded) }
    }

    #[inline(always)]
    pub(super) fn bytes(self, bytes: &[u8]) -> u64 {
        if !(17..=128).contains(&bytes.len()) {
            return reference(self.seed, bytes);
        }
        // Stripes of 16 bytes are taken from both ends, until they meet or cross.
        let pair = |step: usize| {
            self.mix(&bytes[16 * step..], SECRET[2 * step])
                .wrapping_add(self.mix(&bytes[bytes.len() - 16 * (step + 1)..], SECRET[2 * step + 1]))
        };
        let mut hash = (bytes.len() as u64).wrapping_mul(0x9e37_79b1_85eb_ca87).wrapping_add(pair(0));
        if bytes.len() > 32 {
            hash = hash.wrapping_add(pair(1));
            for step in 2..bytes.len().div_ceil(32) {
                hash = hash.wrapping_add(pair(step));
            }
        }
        hash = (hash ^ (hash >> 37)).wrapping_mul(0x1656_6791_9e37_79f9);
        hash ^ (hash >> 32)
    }

    #[inline(always)]
    #[expect(clippy::cast_possible_truncation, reason = "the product's halves are folded together")]
    fn mix(self, stripe: &[u8], secret: [u64; 2]) -> u64 {
        let words = stripe[..16].as_chunks().0;
        let low = u64::from_le_bytes(words[0]) ^ secret[0].wrapping_add(self.seed);
        let high = u64::from_le_bytes(words[1]) ^ secret[1].wrapping_sub(self.seed);
        let product = u128::from(low) * u128::from(high);
        product as u64 ^ (product >> 64) as u64
    }

    /// The hash of the word's 8 little-endian bytes.
    #[inline(always)]
    pub(super) fn word(self, word: u64) -> u64 {
        let mut hash = word.rotate_left(32) ^ self.flip;
        hash ^= hash.rotate_left(49) ^ hash.rotate_left(24);
        hash = hash.wrapping_mul(MULTIPLIER);
        hash ^= (hash >> 35) + 8;
        hash = hash.wrapping_mul(MULTIPLIER);
        hash ^ (hash >> 28)
    }
}

#[inline(never)]
fn reference(seed: u64, bytes: &[u8]) -> u64 {
    XxHash3_64::oneshot_with_seed(seed, bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_hashes_as_the_reference_does() {
        let bytes: std::vec::Vec<u8> = (0..40).flat_map(|word| reference(word, b"").to_le_bytes()).collect();
        for seed in [0, 1, 1 << 32, u64::MAX, MULTIPLIER] {
            for len in 0..=bytes.len() {
                assert_eq!(Xxh3::new(seed).bytes(&bytes[..len]), reference(seed, &bytes[..len]), "{len} bytes");
            }
        }
    }
}
