//! The steps of a query, for the batch engine.

use maybeset_core::Error;
use maybeset_core::layout::{Hashes, Steps, Supported};

use crate::Fuse;
use crate::table::scramble;

pub(crate) fn contains(layout: &Fuse, table: &[u8], hashes: Hashes<'_>, found: &mut [bool]) {
    let _never_fails = match layout.clone() {
        Fuse { keys: 0, .. } => return found.fill(false),
        layout @ Fuse { width: 8, .. } => hashes.answer(found, Query::<true> { layout, table }),
        layout => hashes.answer(found, Query::<false> { layout, table }),
    };
}

/// With `BYTES`, the code is compiled for cells of eight bits.
struct Query<'a, const BYTES: bool> {
    layout: Fuse,
    table: &'a [u8],
}

impl<const BYTES: bool> Query<'_, BYTES> {
    #[inline(always)]
    fn layout(&self) -> Fuse {
        debug_assert_eq!(BYTES, self.layout.width == 8);
        Fuse { width: if BYTES { 8 } else { self.layout.width }, ..self.layout }
    }
}

impl<const BYTES: bool> Steps for Query<'_, BYTES> {
    /// The three cells, and the key whose fingerprint they must XOR to.
    type Spot = ([u64; 3], u64);

    #[inline(always)]
    fn bytes(&self) -> usize {
        self.table.len()
    }

    #[inline(always)]
    fn locate(&self, hash: u64, _: Supported) -> Self::Spot {
        let key = scramble(hash, self.layout.multiplier);
        (self.layout.locate(key), key)
    }

    #[inline(always)]
    fn vectorizes(cpu: Supported) -> bool {
        cpu.has_vector_products()
    }

    #[inline(always)]
    fn prefetch(&self, (cells, _): Self::Spot) {
        self.layout().prefetch_cells(self.table, cells);
    }

    #[inline(always)]
    fn probe(&mut self, (cells, key): Self::Spot, _: Supported) -> Result<bool, Error> {
        Ok(self.layout().residue(self.table, cells, key) == 0)
    }
}
