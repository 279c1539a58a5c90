//! A binary fuse filter: the smallest form of a set that is known in full and will not change.
//!
//! See [`FuseFilter`], which the `maybeset` crate re-exports.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod batch;
mod build;
mod group;
mod model;
mod table;

use alloc::vec::Vec;

use maybeset_core::layout::{Hashes, Layout, bits, check_range};
pub use maybeset_core::prelude;
use maybeset_core::{Buffer, Error, Filter};

/// A binary fuse filter: the smallest form of a set that is known in full and will not change.
///
/// [`Filter`] has its constructors, and [`MembershipExt`](maybeset_core::MembershipExt) its everyday methods.
///
/// ```
/// # use maybeset_fuse::{FuseFilter, prelude::*};
///
/// let blocked = FuseFilter::from_keys(["spam.example", "scam.example"], 1e-6)?;
/// assert!(blocked.contains("spam.example"));
/// assert_eq!(blocked.contains_batch(&["scam.example", "ham.example"]), [true, false]);
/// # Ok::<(), maybeset_core::Error>(())
/// ```
///
/// A key has three cells, in three consecutive segments of the table, and is present if they XOR to
/// its fingerprint; after Graf and Lemire, *Binary Fuse Filters: Fast and Smaller Than Xor Filters*
/// (2022). Once built, the filter is read-only: `try_insert` returns [`Error::ReadOnly`].
///
/// # Size
///
/// Fingerprints have the fewest bits w, from 1 to 57, whose rate meets the target. That rate is
/// 2⁻ʷ plus the chance of equal hashes, so a target of exactly 2⁻⁸ takes 9 bits, and 0.004 takes 8.
/// Eight bits is the fastest width. Each key takes this many cells of w bits:
///
/// | Keys | 10³ | 10⁴ | 10⁵ | 10⁶ | 10⁷ | 10⁸ |
/// |---|---|---|---|---|---|---|
/// | Cells per key | 1.41 | 1.25 | 1.17 | 1.13 | 1.12 | 1.11 |
///
/// # Building
///
/// Any keys will do, up to 2 × 10¹¹ of them: none, one, or a list full of repeats. The table always
/// has the size that [`plan`](Filter::plan) gives, and its bytes do not depend on the keys' order
/// or repeats. An attempt that fails is made again with the hashes scrambled differently: up to
/// one in three for a few hundred keys, and about one in ten from a few thousand on. Only keys
/// crafted against the hash can defeat all 256 attempts, which gives [`Error::Full`];
/// [`KeyHasher::keyed`](maybeset_core::KeyHasher::keyed) rules that out.
///
/// Building takes about 27 bytes for each distinct key, the table included, and 16 for each repeat.
/// That is the peak resident memory measured for 10⁷ and 10⁸ keys at 8 bits.
pub type FuseFilter<S = Buffer> = Filter<Fuse, S>;

/// The base-2 logarithm of the longest segment. Two offsets into one come from a word's best bits.
const MAX_SHIFT: u32 = 20;
/// The most segments. A key's first cell comes from 40 of its bits, which must outnumber the cells.
const MAX_SEGMENTS: u32 = 1 << 18;
/// The multiplier of the first attempt to build. Later attempts use its powers.
const MULTIPLIER: u64 = 0xd134_2543_de82_ef95;

/// The layout of a [`FuseFilter`]. Its parameters are the number of segments, the cells in a
/// segment, the bits in a cell, the odd multiplier that scrambles hashes, and the number of keys.
#[derive(Clone, PartialEq, Eq)]
pub struct Fuse {
    /// The segments in which a key's first cell can be: all but the last two.
    starts: u32,
    /// The base-2 logarithm of the cells in a segment.
    shift: u32,
    /// The bits in a cell, and in a fingerprint.
    width: u32,
    multiplier: u64,
    /// The distinct hashes that the table was built from.
    keys: u64,
}

impl Fuse {
    fn new(starts: u32, shift: u32, width: u32) -> Self {
        Self { starts, shift, width, multiplier: MULTIPLIER, keys: 0 }
    }
}

impl core::fmt::Debug for Fuse {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let names = ["segments", "segment_length", "fingerprint_bits", "multiplier", "keys"];
        let mut fields = f.debug_struct("Fuse");
        for (name, value) in names.into_iter().zip(self.parameters()) {
            fields.field(name, &value);
        }
        fields.finish()
    }
}

impl Layout for Fuse {
    const NAME: &'static str = "fuse";

    type Options = ();

    fn for_rate(capacity: u64, rate: f64, (): &()) -> Result<Self, Error> {
        let (starts, shift) = model::segments(capacity).ok_or(Error::TooLarge)?;
        let width = model::width(capacity, rate).ok_or_else(|| Error::invalid("rate", rate, "at least 7e-18"))?;
        Ok(Self::new(starts, shift, width))
    }

    fn parameters(&self) -> Vec<u64> {
        alloc::vec![u64::from(self.starts) + 2, 1 << self.shift, self.width.into(), self.multiplier, self.keys]
    }

    fn from_parameters(parameters: &[u64]) -> Result<Self, Error> {
        let &[segments, length, width, multiplier, keys] = parameters else {
            return Err(Error::malformed("a fuse filter has five parameters"));
        };
        let segments = check_range("segments", segments, 3..=MAX_SEGMENTS, "3 to 2^18")?;
        if !length.is_power_of_two() || !(1..=MAX_SHIFT).contains(&length.ilog2()) {
            return Err(Error::invalid("segment length", length, "a power of two from 2 to 2^20"));
        }
        let width = check_range("fingerprint bits", width, 1..=bits::MAX_FIELD, "1 to 57")?;
        if multiplier % 2 == 0 {
            return Err(Error::invalid("multiplier", multiplier, "an odd number"));
        }
        let layout = Self::new(segments - 2, length.ilog2(), width);
        let keys = check_range("keys", keys, 0..=layout.cells(), "no more than there are cells")?;
        Ok(Self { multiplier, keys, ..layout })
    }

    fn check_table(&self, table: &[u8]) -> Result<(), Error> {
        // A filter of no keys says no without a look at the table, and so would miss any in it.
        if self.keys == 0 && table.iter().any(|&byte| byte != 0) {
            return Err(Error::malformed("the header counts no keys, and the table holds some"));
        }
        Ok(())
    }

    fn bits(&self) -> u64 {
        self.cells() * u64::from(self.width)
    }

    fn hashes(&self) -> u32 {
        3
    }

    fn cells(&self) -> u64 {
        (u64::from(self.starts) + 2) << self.shift
    }

    fn rate(&self, keys: u64) -> f64 {
        model::rate(self.width, keys)
    }

    fn estimated_count(&self, _: &[u8]) -> f64 {
        self.keys as f64
    }

    fn estimated_rate(&self, _: &[u8]) -> f64 {
        self.rate(self.keys)
    }

    fn count_error(&self, keys: u64) -> f64 {
        // The count is exact but for keys whose hashes collide.
        let collisions = keys as f64 * keys as f64 / (2.0 * u64::MAX as f64);
        collisions + libm::sqrt(collisions)
    }

    #[inline(always)]
    fn contains(&self, table: &[u8], hash: u64) -> bool {
        let scrambled = table::scramble(hash, self.multiplier);
        (self.residue(table, self.locate(scrambled), scrambled) == 0) & (self.keys != 0)
    }

    #[inline(always)]
    fn prefetch(&self, table: &[u8], hash: u64) {
        self.prefetch_cells(table, self.locate(table::scramble(hash, self.multiplier)));
    }

    fn try_clear(&mut self, _: &mut Buffer) -> Result<(), Error> {
        Err(Error::ReadOnly)
    }

    fn contains_many(&self, table: &[u8], hashes: Hashes<'_>, found: &mut [bool]) {
        batch::contains(self, table, hashes, found);
    }

    fn build(hashes: Vec<u64>, size: impl FnMut(u64) -> Result<Self, Error>) -> Result<(Self, Buffer), Error> {
        build::build(hashes, size)
    }
}
