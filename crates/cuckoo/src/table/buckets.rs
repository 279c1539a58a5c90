//! Where a hash lands, and the packed slots that it finds there.
//!
//! # Testing several slots at once
//!
//! A bucket is read as one, two or four *words*, each by one unaligned load. A word has as many
//! whole slots as fit, its *lanes*, and whatever follows them in the table above those:
//!
//! ```text
//! | ... | tag fingerprint | tag fingerprint | tag fingerprint | tag fingerprint |
//!             ^                 ^                 ^                 ^
//! ```
//!
//! A *test* takes a word and gives each lane's answer in its *flag*, the bit marked above: the top
//! one of the fingerprint. The other bits of the result mean nothing, so tests combine with `&`,
//! `|` and `!`, and are masked once at the end. No branch depends on what was loaded.

use core::ops::Range;

use maybeset_core::Error;
use maybeset_core::layout::{MAX_BITS, bits, index, prefetch, reduce};

/// The slots in a bucket.
pub const SLOTS: u32 = 4;

/// A bucket, and a slot of it.
pub(super) type Place = (u64, u32);

/// The shape of a table: two halves of equally many buckets, and a key has a bucket in each.
///
/// A slot has a fingerprint in its low bits, which is zero if the slot is empty. Above that is a
/// *tag*, of no bits or a few, which moves with the fingerprint and means nothing here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Buckets {
    /// The buckets in each half.
    pub(super) half: u64,
    /// The bits in a fingerprint.
    width: u32,
    /// The largest fingerprint, `width` ones.
    pub(super) mask: u64,
    /// The bits in a slot.
    slot_bits: u32,
    /// The lanes of a word: 4, 2 or 1.
    lanes: u32,
    /// The lowest bit of each lane.
    ones: u64,
    /// The flag of each lane.
    flags: u64,
    /// The bits of each fingerprint that are below its flag.
    below_flags: u64,
    /// The multiplier that brings the flags together, from bit 60 up.
    gather: u64,
}

impl Buckets {
    /// The shape with `half` buckets in each half, fingerprints of `width` bits and tags of `tag`.
    ///
    /// # Errors
    /// [`Error::TooLarge`].
    pub fn new(half: u64, width: u32, tag: u32) -> Result<Self, Error> {
        let slot_bits = width + tag;
        debug_assert!(half > 0 && width >= 4 && slot_bits <= bits::MAX_FIELD);
        if half > MAX_BITS / u64::from(2 * SLOTS * slot_bits) {
            return Err(Error::TooLarge);
        }
        // A word starts at a multiple of its length, so at these sizes a load leaves none of it out.
        let lanes = match slot_bits {
            ..=16 => 4,
            17..=30 => 2,
            _ => 1,
        };
        let ones: u64 = (0..lanes).map(|lane| 1 << (lane * slot_bits)).sum();
        let flags = ones << (width - 1);
        // Each flag meets one term at bit 60 + lane. Its other products overflow, or land on
        // different bits below 60, so nothing carries.
        let gather = (0..lanes).map(|lane| 1 << (60 + lane - lane * slot_bits - (width - 1))).sum();
        Ok(Self {
            half,
            width,
            mask: (1 << width) - 1,
            slot_bits,
            lanes,
            ones,
            flags,
            below_flags: flags - ones,
            gather,
        })
    }

    /// The buckets in each half, from a stored count of them all.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`] if they do not make two halves.
    pub fn halve(buckets: u64) -> Result<u64, Error> {
        if buckets == 0 || !buckets.is_multiple_of(2) {
            return Err(Error::invalid("buckets", buckets, "an even number, at least 2"));
        }
        Ok(buckets / 2)
    }

    /// The number of buckets.
    pub fn count(&self) -> u64 {
        2 * self.half
    }

    /// The bits in a fingerprint.
    #[inline(always)]
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The size of the table in bits.
    pub fn bits(&self) -> u64 {
        self.start(self.count(), 0)
    }

    /// The hash's two buckets and its fingerprint.
    ///
    /// The first bucket and the fingerprint are the two leading digits of the hash in a mixed
    /// radix, so they share no information, whatever the number of buckets.
    #[inline(always)]
    pub fn locate(&self, hash: u64) -> ([u64; 2], u64) {
        let (first, fingerprint) = (reduce(hash, self.half), 1 + reduce(hash.wrapping_mul(self.half), self.mask));
        ([first, self.half + self.wrap(first + self.offset(fingerprint))], fingerprint)
    }

    /// The other bucket of an entry that is in `bucket`.
    #[inline(always)]
    pub fn other(&self, bucket: u64, entry: u64) -> u64 {
        let offset = self.offset(entry & self.mask);
        let (onwards, back) = (self.half + self.wrap(bucket + offset), self.wrap(bucket.wrapping_sub(offset)));
        core::hint::select_unpredictable(bucket < self.half, onwards, back)
    }

    /// How much further into its half a fingerprint's second bucket is than its first.
    ///
    /// Each fingerprint has a stretch of the offsets to itself, which bounds how many can share a
    /// pair of buckets. Its place in that stretch is scrambled, because evenly spaced
    /// offsets would split the table into small groups of buckets that fill up separately.
    #[inline(always)]
    pub(super) fn offset(&self, fingerprint: u64) -> u64 {
        let mixed = fingerprint.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mixed = (mixed ^ mixed >> 32).wrapping_mul(0xd134_2543_de82_ef95);
        reduce((mixed & !self.mask | fingerprint).rotate_right(self.width), self.half)
    }

    /// The remainder by `half` of a number below twice that.
    #[inline(always)]
    fn wrap(&self, bucket: u64) -> u64 {
        bucket.min(bucket.wrapping_sub(self.half))
    }

    /// The first bit of a slot.
    #[inline(always)]
    fn start(&self, bucket: u64, slot: u32) -> u64 {
        (bucket * u64::from(SLOTS) + u64::from(slot)) * u64::from(self.slot_bits)
    }

    /// Starts fetching a bucket.
    #[inline(always)]
    pub fn prefetch(&self, table: &[u8], bucket: u64) {
        // What is loaded can reach into the next cache line.
        prefetch(table, index(self.start(bucket, 0) / 8));
        prefetch(table, index(self.start(bucket, SLOTS - self.lanes) / 8 + 7));
    }

    /// The entry in a slot: its fingerprint and its tag.
    #[inline(always)]
    pub fn get(&self, table: &[u8], bucket: u64, slot: u32) -> u64 {
        bits::window(table, self.start(bucket, slot)) & ((1 << self.slot_bits) - 1)
    }

    /// Replaces the entry in a slot.
    #[inline(always)]
    pub fn put(&self, table: &mut [u8], bucket: u64, slot: u32, entry: u64) {
        debug_assert!(slot < SLOTS && entry >> self.slot_bits == 0);
        bits::toggle(table, self.start(bucket, slot), self.get(table, bucket, slot) ^ entry);
    }

    /// The word with `value` in each lane.
    #[inline(always)]
    pub fn repeat(&self, value: u64) -> u64 {
        value * self.ones
    }

    /// The test for the slots that have this fingerprint; with zero, for the empty ones.
    #[inline(always)]
    pub fn matches(&self, fingerprint: u64) -> impl Fn(u64) -> u64 + Copy + use<> {
        let (pattern, below_flags) = (self.repeat(fingerprint), self.below_flags);
        // A difference below the flag carries into it, and no further.
        move |word| !((((word ^ pattern) & below_flags) + below_flags) | (word ^ pattern))
    }

    /// Whether any slot of the two buckets passes the test.
    #[inline(always)]
    pub fn any(&self, table: &[u8], [first, second]: [u64; 2], test: impl Fn(u64) -> u64) -> bool {
        let word = |bucket, slot| test(bits::window(table, self.start(bucket, slot)));
        let (mut passed, mut slot) = (word(first, 0) | word(second, 0), self.lanes);
        while slot < SLOTS {
            passed |= word(first, slot) | word(second, slot);
            slot += self.lanes;
        }
        passed & self.flags != 0
    }

    /// A bit for each slot of the bucket that passes the test.
    #[inline(always)]
    pub fn scan(&self, table: &[u8], bucket: u64, test: impl Fn(u64) -> u64) -> u32 {
        let word = |slot| {
            let passed = test(bits::window(table, self.start(bucket, slot))) & self.flags;
            ((passed.wrapping_mul(self.gather) >> 60) as u32) << slot
        };
        let (mut passed, mut slot) = (word(0), self.lanes);
        while slot < SLOTS {
            passed |= word(slot);
            slot += self.lanes;
        }
        passed
    }

    /// The first slot of the two buckets that passes the test.
    #[inline(always)]
    pub fn find(&self, table: &[u8], buckets: [u64; 2], test: impl Fn(u64) -> u64 + Copy) -> Option<Place> {
        let passed = self.scan(table, buckets[0], test) | self.scan(table, buckets[1], test) << SLOTS;
        let first = passed.trailing_zeros();
        (passed != 0).then(|| (buckets[usize::from(first >= SLOTS)], first % SLOTS))
    }

    /// Empties the slots of these buckets that fail the test.
    pub fn retain(&self, table: &mut [u8], buckets: Range<u64>, test: impl Fn(u64) -> u64) {
        let (word_bits, end) = (u64::from(self.lanes * self.slot_bits), self.start(buckets.end, 0));
        // The even words and then the odd, because a load that overlaps the last store has to wait.
        for mut start in [0, word_bits].map(|skip| self.start(buckets.start, 0) + skip) {
            while start < end {
                let word = bits::window(table, start);
                let failed = (!test(word) & self.flags) >> (self.width - 1);
                bits::toggle(table, start, word & (failed * ((1 << self.slot_bits) - 1)));
                start += 2 * word_bits;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    /// Every size of slot, at every alignment, with neighbours that differ from the match in one bit.
    #[test]
    fn words_agree_with_single_slots() {
        for (width, tag) in (4..=57).map(|width| (width, 0)).chain((5..=53).map(|width| (width, 4))) {
            let buckets = Buckets::new(32, width, tag).unwrap();
            let slots = || (0..buckets.count()).flat_map(|bucket| (0..SLOTS).map(move |slot| (bucket, slot)));
            let wanted = 0x5a5a_5a5a_5a5a_5a5a & buckets.mask;
            let values = [wanted, wanted ^ 1, wanted ^ 1 << (width - 1), 0, buckets.mask, wanted];
            let mut table = alloc::vec![0; index(buckets.bits().div_ceil(64) * 8)];
            let mut entries = Vec::new();
            for (number, (bucket, slot)) in (1u64..).zip(slots()) {
                let random = (number * number).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
                entries.push(values[index(random % 6)] | ((random >> 8) % (1 << tag)) << width);
                buckets.put(&mut table, bucket, slot, entries[entries.len() - 1]);
            }
            for (fingerprint, (bucket, entries)) in values.iter().cycle().zip((0..).zip(entries.chunks(4))) {
                let expected = entries.iter().rev().map(|entry| u32::from(entry & buckets.mask == *fingerprint));
                let expected = expected.fold(0, |found, bit| found << 1 | bit);
                assert_eq!(buckets.scan(&table, bucket, buckets.matches(*fingerprint)), expected, "{buckets:?}");
                assert_eq!(buckets.any(&table, [bucket; 2], buckets.matches(*fingerprint)), expected != 0);
            }
            buckets.retain(&mut table, 3..buckets.count(), buckets.matches(wanted));
            for ((bucket, slot), entry) in slots().zip(entries) {
                let kept = bucket < 3 || entry & buckets.mask == wanted;
                assert_eq!(buckets.get(&table, bucket, slot), if kept { entry } else { 0 }, "{buckets:?}");
            }
        }
    }
}
