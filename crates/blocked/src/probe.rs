//! Queries and inserts: for one key, and as steps of the batch engine.

use core::ops::Deref;

use maybeset_core::layout::{Hashes, Reducer, Steps, Supported, index, prefetch, reduce};
use maybeset_core::{Backend, Error};

use crate::Blocked;
use crate::lanes::{LINE_BYTES, Lanes};
use crate::spot::Spot;

/// A table as an operation sees it: a shared one is queried, and a mutable one inserted into.
pub(crate) trait Table: Deref<Target = [u8]> {
    /// The answer for a key that lacks a bit: it is not found, or it is new.
    const IF_MISSING: bool;

    /// Zero if the line had all the pattern's bits.
    fn probe_line(&mut self, lanes: Lanes, spot: Spot) -> u32;

    /// The answer for a key. No branch depends on a line, so that fetches overlap.
    #[inline(always)]
    fn probe<const LINES: usize>(&mut self, lanes: Lanes, spots: [Spot; LINES]) -> bool {
        let mut missing = self.probe_line(lanes, spots[0]);
        if let Some(&second) = spots.get(1) {
            missing |= self.probe_line(lanes, second);
        }
        (missing != 0) == Self::IF_MISSING
    }
}

impl Table for &[u8] {
    const IF_MISSING: bool = false;

    #[inline(always)]
    fn probe_line(&mut self, lanes: Lanes, spot: Spot) -> u32 {
        lanes.missing(&self.as_chunks().0[index(spot.line)], spot.pattern)
    }
}

impl Table for &mut [u8] {
    const IF_MISSING: bool = true;

    #[inline(always)]
    fn probe_line(&mut self, lanes: Lanes, spot: Spot) -> u32 {
        lanes.set(&mut self.as_chunks_mut().0[index(spot.line)], spot.pattern)
    }
}

/// The steps of an operation on a table in which a key has this many lines.
struct Lines<T, const LINES: usize> {
    /// The blocks of the whole table, and the reducer to them.
    blocks: u64,
    reducer: Reducer,
    /// The table from block `first` on, which is where every key must land, and its layout.
    table: T,
    first: u64,
    part: Blocked,
}

impl<T: Table, const LINES: usize> Steps for Lines<T, LINES> {
    type Spot = [Spot; LINES];

    #[inline(always)]
    fn bytes(&self) -> usize {
        self.table.len()
    }

    #[inline(always)]
    fn locate(&self, hash: u64, cpu: Supported) -> Self::Spot {
        let block = if Self::vectorizes(cpu) { self.reducer.reduce(hash) } else { reduce(hash, self.blocks) };
        self.part.spots(block - self.first, hash)
    }

    /// AVX2 builds a 64-bit product from three, on the units that the probe needs. For a single
    /// line, two scalar products are quicker.
    #[inline(always)]
    fn vectorizes(cpu: Supported) -> bool {
        cpu.backend() == Backend::Avx512 || cpu.backend() == Backend::Avx2 && LINES == 2
    }

    #[inline(always)]
    fn prefetch(&self, spots: Self::Spot) {
        prefetch_lines(&self.table, &spots);
    }

    #[inline(always)]
    fn probe(&mut self, spots: Self::Spot, cpu: Supported) -> Result<bool, Error> {
        Ok(self.table.probe(Lanes::native(cpu), spots))
    }
}

#[inline(always)]
fn prefetch_lines(table: &[u8], spots: &[Spot]) {
    for spot in spots {
        prefetch(table, index(spot.line) * LINE_BYTES);
    }
}

impl Blocked {
    #[inline(always)]
    pub(crate) fn prefetch_one(self, table: &[u8], hash: u64) {
        let block = reduce(hash, self.blocks);
        if self.paired {
            prefetch_lines(table, &self.spots::<2>(block, hash));
        } else {
            prefetch_lines(table, &self.spots::<1>(block, hash));
        }
    }

    #[inline(always)]
    pub(crate) fn answer_one(self, table: impl Table, hash: u64) -> bool {
        match Lanes::vector() {
            Some(lanes) => self.answer_on(lanes, table, hash),
            None => self.answer_portably(table, hash),
        }
    }

    /// Where CPUs have vectors, this stays out of the caller's loop and leaves it the registers.
    #[cfg_attr(any(target_arch = "x86_64", target_arch = "aarch64"), cold, inline(never))]
    fn answer_portably(self, table: impl Table, hash: u64) -> bool {
        self.answer_on(Lanes::PORTABLE, table, hash)
    }

    #[inline(always)]
    fn answer_on(self, lanes: Lanes, mut table: impl Table, hash: u64) -> bool {
        let block = reduce(hash, self.blocks);
        if self.paired {
            table.probe(lanes, self.spots::<2>(block, hash))
        } else {
            table.probe(lanes, self.spots::<1>(block, hash))
        }
    }

    #[inline]
    pub(crate) fn answer(self, table: impl Table, hashes: Hashes<'_>, answers: &mut [bool]) {
        self.answer_from(0, table, hashes, answers);
    }

    /// [`answer`](Self::answer) in the part of the table that starts at block `first`, which starts
    /// a region. That part is itself laid out as a table of fewer blocks.
    #[inline]
    fn answer_from<T: Table>(self, first: u64, table: T, hashes: Hashes<'_>, answers: &mut [bool]) {
        let (blocks, reducer) = (self.blocks, Reducer::new(self.blocks));
        let part = Self { blocks: blocks - first, ..self };
        let _never_fails = if self.paired {
            hashes.answer(answers, Lines::<T, 2> { blocks, reducer, table, first, part })
        } else {
            hashes.answer(answers, Lines::<T, 1> { blocks, reducer, table, first, part })
        };
    }

    /// Inserts the keys that land in `part`, the whole regions that start at byte `offset`.
    pub(crate) fn set_part(self, part: &mut [u8], offset: usize, hashes: &[u64]) {
        const CHUNK: usize = 2048;
        let block_bytes = LINE_BYTES << u8::from(self.paired);
        let (first, blocks) = ((offset / block_bytes) as u64, (part.len() / block_bytes) as u64);
        debug_assert!(first.is_multiple_of(crate::REGION), "a key's two lines are in one part");
        let (mut ours, mut new) = ([0; CHUNK], [false; CHUNK]);
        for hashes in hashes.chunks(CHUNK) {
            // Which part a key is in is unpredictable, so ours are picked out without a branch.
            let mut count = 0;
            for &hash in hashes {
                ours[count] = hash;
                count += usize::from(reduce(hash, self.blocks).wrapping_sub(first) < blocks);
            }
            self.answer_from(first, &mut *part, Hashes::new(&ours[..count]), &mut new[..count]);
        }
    }
}
