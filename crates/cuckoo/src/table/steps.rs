//! The steps of a query or an insert, for the batch engine.

use core::ops::Deref;

use maybeset_core::layout::{Hashes, Steps, Supported};
use maybeset_core::{BatchError, Error};

use super::buckets::{Buckets, SLOTS, Spot};

impl Buckets {
    /// Sets each answer to `probe` of its hash's spot, in order. Mark `probe` `#[inline(always)]`,
    /// and have it use the buckets that it is given, about which the compiler knows more.
    ///
    /// # Errors
    /// The first refusal.
    #[inline(always)]
    pub fn answer<T: Deref<Target = [u8]>>(
        self,
        table: T,
        hashes: Hashes<'_>,
        answers: &mut [bool],
        probe: impl FnMut(&Self, &mut T, Spot) -> Result<bool, Error>,
    ) -> Result<(), BatchError> {
        match self.lanes {
            SLOTS => hashes.answer(answers, Probing::<_, _, true> { buckets: self, table, probe }),
            _ => hashes.answer(answers, Probing::<_, _, false> { buckets: self, table, probe }),
        }
    }
}

/// With `WHOLE`, the code is compiled for buckets of one word.
struct Probing<T, P, const WHOLE: bool> {
    buckets: Buckets,
    table: T,
    probe: P,
}

impl<T, P, const WHOLE: bool> Steps for Probing<T, P, WHOLE>
where
    T: Deref<Target = [u8]>,
    P: FnMut(&Buckets, &mut T, Spot) -> Result<bool, Error>,
{
    type Spot = Spot;

    #[inline(always)]
    fn bytes(&self) -> usize {
        self.table.len()
    }

    #[inline(always)]
    fn locate(&self, hash: u64, _: Supported) -> Spot {
        self.buckets.locate(hash)
    }

    /// It is not vector code, but a chain of five products. In a pass of their own, those of many
    /// keys overlap, and a mispredicted probe does not hold them up.
    #[inline(always)]
    fn vectorizes(_: Supported) -> bool {
        true
    }

    #[inline(always)]
    fn prefetch(&self, spot: Spot) {
        self.buckets.prefetch(&self.table, spot);
    }

    #[inline(always)]
    fn probe(&mut self, spot: Spot, _: Supported) -> Result<bool, Error> {
        assert!(WHOLE == (self.buckets.lanes == SLOTS), "the compiler drops the other case from the probe");
        (self.probe)(&self.buckets, &mut self.table, spot)
    }
}
