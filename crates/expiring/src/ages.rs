//! Telling live entries from dead ones, in all the slots of a word at once.
//!
//! These are tests of a word as `maybeset_cuckoo::table` defines them: a lane's answer is in its
//! flag, the top bit of its fingerprint. The stamp is above the fingerprint, so a shift of the word
//! by five puts it just below the flag, where a sum can carry into that:
//!
//! ```text
//! (stamp + 15 - present stamp) % 16  =  15 - age
//! 15 - age + lifespan  >=  16        exactly if  age < lifespan
//! ```

use maybeset_cuckoo::table::{Buckets, Spot};

use crate::time::{STAMP_BITS, STAMPS};

/// The shift that puts each stamp just below its flag.
const SHIFT: u32 = STAMP_BITS + 1;
/// The shortest fingerprint, in bits. With fewer, the lowest stamp would be shifted out.
pub(crate) const MIN_WIDTH: u32 = SHIFT;

/// The three numbers of those sums, each in every lane, just below the flag.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Ages {
    /// 15, to take the remainder.
    mask: u64,
    /// 15 less the present stamp.
    turn: u64,
    /// The age at which an entry is dead.
    lifespan: u64,
}

impl Ages {
    pub(crate) fn new(buckets: &Buckets, present_stamp: u64, lifespan: u64) -> Self {
        debug_assert!(present_stamp < STAMPS && lifespan < STAMPS && buckets.width() >= MIN_WIDTH);
        let lanes = |number: u64| buckets.repeat(number << (buckets.width() - SHIFT));
        Self { mask: lanes(STAMPS - 1), turn: lanes(STAMPS - 1 - present_stamp), lifespan: lanes(lifespan) }
    }

    /// The test for the slots whose stamp is recent. An empty slot has one too, and may pass.
    #[inline(always)]
    pub(crate) fn alive(&self, word: u64) -> u64 {
        ((((word >> SHIFT) & self.mask) + self.turn) & self.mask) + self.lifespan
    }

    /// The test for a key's live entry. It has at most one, though it can have dead ones too.
    #[inline(always)]
    pub(crate) fn entry_of(&self, buckets: &Buckets, spot: Spot) -> impl Fn(u64) -> u64 + Copy {
        move |word| buckets.matches(word, spot.fingerprint) & self.alive(word)
    }

    /// The test for the slots that are empty or have a dead entry.
    #[inline(always)]
    pub(crate) fn vacant(&self, buckets: &Buckets) -> impl Fn(u64) -> u64 + Copy {
        move |word| buckets.matches(word, 0) | !self.alive(word)
    }

    /// Whether the key has a live entry.
    #[inline(always)]
    pub(crate) fn holds(&self, buckets: &Buckets, table: &[u8], spot: Spot) -> bool {
        buckets.any(table, spot.buckets, self.entry_of(buckets, spot))
    }
}
