//! Queries and inserts: for one key, and as steps of the batch engine.

use core::ops::Deref;

use maybeset_core::layout::{Hashes, Reducer, Steps, Supported, index, pipeline, prefetch, reduce};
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
    layout: Blocked,
    blocks: Reducer,
    table: T,
}

impl<T: Table, const LINES: usize> Steps for Lines<T, LINES> {
    type Spot = [Spot; LINES];

    const IS_ONE_LINE: bool = LINES == 1;

    #[inline(always)]
    fn bytes(&self) -> usize {
        self.table.len()
    }

    #[inline(always)]
    fn locate(&self, hash: u64, cpu: Supported) -> Self::Spot {
        let block = if Self::vectorizes(cpu) { self.blocks.reduce(hash) } else { reduce(hash, self.layout.blocks) };
        self.layout.spots(block, hash)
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
            None => self.answer_otherwise(table, hash),
        }
    }

    /// The portable back end, and the first call of all. Where CPUs have vectors, this stays out of
    /// the caller's loop and leaves it the registers.
    #[cfg_attr(any(target_arch = "x86_64", target_arch = "aarch64"), cold, inline(never))]
    fn answer_otherwise(self, table: impl Table, hash: u64) -> bool {
        self.answer_on(Lanes::current(), table, hash)
    }

    #[inline(always)]
    fn answer_on(self, lanes: Lanes, mut table: impl Table, hash: u64) -> bool {
        let block = reduce(hash, self.blocks);
        if !self.paired {
            return table.probe(lanes, self.spots::<1>(block, hash));
        }
        table.probe(lanes, self.spots::<2>(block, hash))
    }

    #[inline(always)]
    pub(crate) fn answer<T: Table>(self, table: T, hashes: Hashes<'_>, answers: &mut [bool]) {
        let blocks = Reducer::new(self.blocks);
        let _never_fails = if self.paired {
            hashes.answer(answers, Lines::<T, 2> { layout: self, blocks, table })
        } else {
            hashes.answer(answers, Lines::<T, 1> { layout: self, blocks, table })
        };
    }

    /// Sets the lines that lie in `part`, the piece of the table that starts at byte `offset`.
    pub(crate) fn set_part(self, part: &mut [u8], offset: usize, hashes: &[u64]) {
        const CHUNK: usize = 1024;
        let (first, lines) = ((offset / LINE_BYTES) as u64, (part.len() / LINE_BYTES) as u64);
        let (lanes, mut ours) = (Lanes::current(), [Spot { line: 0, pattern: 0 }; 2 * CHUNK]);
        for hashes in hashes.chunks(CHUNK) {
            // Which part a line is in is unpredictable, so ours are picked out without a branch.
            let mut count = 0;
            for &hash in hashes {
                for spot in &self.pair(hash)[..1 + usize::from(self.paired)] {
                    ours[count] = Spot { line: spot.line.wrapping_sub(first), ..*spot };
                    count += usize::from(ours[count].line < lines);
                }
            }
            let fetch = |part: &[u8], spot| prefetch_lines(part, &[spot]);
            pipeline(&mut *part, &ours[..count], &mut [(); 2 * CHUNK], fetch, |part, spot| {
                _ = part.probe_line(lanes, spot)
            });
        }
    }
}
