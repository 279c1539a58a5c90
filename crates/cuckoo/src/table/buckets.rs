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

use core::hint::{black_box, select_unpredictable};
use core::ops::Range;

use maybeset_core::Error;
use maybeset_core::layout::{MAX_BITS, bits, index, prefetch, reduce};

/// The slots in a bucket.
pub const SLOTS: u32 = 4;

/// A slot, by its first bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place(u64);

/// The slots of a bucket that passed a test, a bit for each and in their order. Where the bucket is
/// one word these are the flags, as they stand; otherwise they are the lowest four bits.
#[derive(Clone, Copy, Debug)]
pub struct Passed(pub(super) u64);

impl Passed {
    /// How many slots passed.
    #[inline(always)]
    pub fn count(self) -> u32 {
        self.0.count_ones()
    }
}

/// Where a key lands.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    /// Its bucket in each half.
    pub buckets: [u64; 2],
    /// Its fingerprint, which is not zero.
    pub fingerprint: u64,
}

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
    /// The largest entry, `slot_bits` ones.
    slot_mask: u64,
    /// The bits in a bucket.
    bucket_bits: u64,
    /// The lanes of a word: 4, 2 or 1.
    pub(super) lanes: u32,
    /// The lowest bit of each lane.
    ones: u64,
    /// The flag of each lane.
    flags: u64,
    /// The bits of each fingerprint that are below its flag.
    below_flags: u64,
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
        Ok(Self {
            half,
            width,
            mask: (1 << width) - 1,
            slot_bits,
            slot_mask: (1 << slot_bits) - 1,
            bucket_bits: (SLOTS * slot_bits).into(),
            lanes,
            ones,
            flags,
            below_flags: flags - ones,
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

    /// Runs `work`, of which there is a second copy for buckets of one word. Mark it
    /// `#[inline(always)]`, and that copy has no loops over words.
    #[inline(always)]
    pub fn specialized<R>(&self, work: impl FnOnce() -> R) -> R {
        if self.lanes == SLOTS {
            return work();
        }
        // Without something to tell the copies apart, the compiler makes them one again.
        black_box(());
        work()
    }

    /// The hash's two buckets and its fingerprint.
    ///
    /// The first bucket and the fingerprint are the two leading digits of the hash in a mixed
    /// radix, so they share no information, whatever the number of buckets.
    #[inline(always)]
    pub fn locate(&self, hash: u64) -> Spot {
        let (first, fingerprint) = (reduce(hash, self.half), 1 + reduce(hash.wrapping_mul(self.half), self.mask));
        Spot { buckets: [first, self.half + self.wrap(first + self.offset(fingerprint))], fingerprint }
    }

    /// The other bucket of an entry that is in `bucket`.
    #[inline(always)]
    pub fn other(&self, bucket: u64, entry: u64) -> u64 {
        let offset = self.offset(entry & self.mask);
        if bucket < self.half { self.half + self.wrap(bucket + offset) } else { self.wrap(bucket - offset) }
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
        bucket * self.bucket_bits + u64::from(slot * self.slot_bits)
    }

    /// Starts fetching a key's buckets.
    #[inline(always)]
    pub fn prefetch(&self, table: &[u8], spot: Spot) {
        for bucket in spot.buckets {
            // What is loaded can reach into the next cache line.
            prefetch(table, index(self.start(bucket, 0) / 8));
            prefetch(table, index(self.start(bucket, SLOTS - self.lanes) / 8 + 7));
        }
    }

    /// A slot of a bucket.
    #[inline(always)]
    pub fn place(&self, bucket: u64, slot: u32) -> Place {
        Place(self.start(bucket, slot))
    }

    /// The first of the slots of this bucket that passed, of which there must be one.
    #[inline(always)]
    pub fn first(&self, bucket: u64, passed: Passed) -> Place {
        debug_assert_ne!(passed.0, 0);
        match (self.lanes, passed.0.trailing_zeros()) {
            (SLOTS, flag) => Place(self.start(bucket, 0) + u64::from(flag + 1 - self.width)),
            (_, slot) => self.place(bucket, slot),
        }
    }

    /// The entry in a slot: its fingerprint and its tag.
    #[inline(always)]
    pub fn get(&self, table: &[u8], place: Place) -> u64 {
        bits::window(table, place.0) & self.slot_mask
    }

    /// The entries of a bucket.
    #[inline(always)]
    pub(super) fn entries(&self, table: &[u8], bucket: u64) -> [u64; SLOTS as usize] {
        if self.lanes != SLOTS {
            let entry = |slot| self.get(table, self.place(bucket, slot));
            return [entry(0), entry(1), entry(2), entry(3)];
        }
        let word = bits::window(table, self.start(bucket, 0));
        [0, 1, 2, 3].map(|slot| word >> (slot * self.slot_bits) & self.slot_mask)
    }

    /// Replaces the entry in a slot.
    #[inline(always)]
    pub fn put(&self, table: &mut [u8], place: Place, entry: u64) {
        debug_assert!(entry <= self.slot_mask);
        bits::toggle(table, place.0, self.get(table, place) ^ entry);
    }

    /// The word with `value` in each lane.
    #[inline(always)]
    pub fn repeat(&self, value: u64) -> u64 {
        value * self.ones
    }

    /// The test for the slots of a word that have this fingerprint; with zero, for the empty ones.
    #[inline(always)]
    pub fn matches(&self, word: u64, fingerprint: u64) -> u64 {
        let difference = word ^ self.repeat(fingerprint);
        // A difference below the flag carries into it, and no further.
        !(((difference & self.below_flags) + self.below_flags) | difference)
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

    /// The slots of the bucket that pass the test.
    #[inline(always)]
    pub fn scan(&self, table: &[u8], bucket: u64, test: impl Fn(u64) -> u64) -> Passed {
        let first = self.start(bucket, 0);
        let word = |slot| test(bits::window(table, first + u64::from(slot * self.slot_bits))) & self.flags;
        Passed(match self.lanes {
            SLOTS => word(0),
            2 => {
                // The first lanes make bits 0 and 2, and the second lanes come down to 1 and 3.
                let flags = word(0) | word(2) << 2;
                (flags | flags >> (self.slot_bits - 1)) >> (self.width - 1) & 15
            }
            _ => (word(0) | word(1) << 1 | word(2) << 2 | word(3) << 3) >> (self.width - 1),
        })
    }

    /// The first slot of the two buckets that passes the test.
    #[inline(always)]
    pub fn find(&self, table: &[u8], [first, second]: [u64; 2], test: impl Fn(u64) -> u64 + Copy) -> Option<Place> {
        let passed = [self.scan(table, first, test), self.scan(table, second, test)];
        if passed[0].0 | passed[1].0 == 0 {
            return None;
        }
        let (bucket, passed) = select_unpredictable(passed[0].0 != 0, (first, passed[0]), (second, passed[1]));
        Some(self.first(bucket, passed))
    }

    /// Empties the slots of these buckets that fail the test.
    pub fn retain(&self, table: &mut [u8], buckets: Range<u64>, test: impl Fn(u64) -> u64) {
        let (word_bits, end) = (u64::from(self.lanes * self.slot_bits), self.start(buckets.end, 0));
        // The even words and then the odd, because a load that overlaps the last store has to wait.
        for mut start in [0, word_bits].map(|skip| self.start(buckets.start, 0) + skip) {
            while start < end {
                let word = bits::window(table, start);
                let failed = (!test(word) & self.flags) >> (self.width - 1);
                bits::toggle(table, start, word & (failed * self.slot_mask));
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
                buckets.put(&mut table, buckets.place(bucket, slot), entries[entries.len() - 1]);
            }
            for (fingerprint, (bucket, entries)) in values.iter().cycle().zip((0..).zip(entries.chunks(4))) {
                let expected = (0..).zip(entries).filter(|(_, entry)| *entry & buckets.mask == *fingerprint);
                let expected = Vec::from_iter(expected.map(|(slot, _)| buckets.place(bucket, slot)));
                let test = |word| buckets.matches(word, *fingerprint);
                assert_eq!(buckets.entries(&table, bucket), entries);
                assert_eq!(buckets.scan(&table, bucket, test).count() as usize, expected.len(), "{buckets:?}");
                assert_eq!(buckets.find(&table, [bucket; 2], test), expected.first().copied());
                assert_eq!(buckets.any(&table, [bucket; 2], test), !expected.is_empty());
            }
            buckets.retain(&mut table, 3..buckets.count(), |word| buckets.matches(word, wanted));
            for ((bucket, slot), entry) in slots().zip(entries) {
                let kept = bucket < 3 || entry & buckets.mask == wanted;
                assert_eq!(
                    buckets.get(&table, buckets.place(bucket, slot)),
                    if kept { entry } else { 0 },
                    "{buckets:?}"
                );
            }
        }
    }
}
