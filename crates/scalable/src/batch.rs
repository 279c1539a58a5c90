//! The steps of queries and inserts, for the batch engine.

use maybeset_core::layout::{Hashes, Steps, Supported};
use maybeset_core::{BatchError, Buffer, Error};

use crate::Scalable;
use crate::stage::Stage;

/// Keys that go through the full stages together on their way to the last.
const GROUP: usize = 1024;

/// The newest stages are the largest and hold most of the keys, so they come first, and a key that
/// is found goes no further.
pub(crate) fn contains(older: &[Stage], newest: &Stage, table: &[u8], hashes: Hashes<'_>, found: &mut [bool]) {
    if older.is_empty() {
        return newest.contains_many(table, hashes, found);
    }
    hashes.sieve(found, true, |sieve| {
        for stage in core::iter::once(newest).chain(older.iter().rev()) {
            sieve.ask(|hashes, found| stage.contains_many(table, hashes, found));
        }
    });
}

/// Full stages never change, so they are asked about a whole group first. The keys then go to the
/// last stage one after another, since any of them may fill it.
pub(crate) fn insert(
    layout: &mut Scalable,
    table: &mut Buffer,
    hashes: &[u64],
    new: &mut [bool],
) -> Result<(), BatchError> {
    for ((hashes, new), start) in hashes.chunks(GROUP).zip(new.chunks_mut(GROUP)).zip((0..).step_by(GROUP)) {
        let (hashes, known) = (Hashes::new(hashes), &mut [false; GROUP][..new.len()]);
        if let Some((newest, older)) = layout.full.split_last() {
            contains(older, newest, table, hashes, known);
        }
        let steps = Filling { asked: layout.full.len(), known: known.iter(), layout, table };
        hashes.answer(new, steps).map_err(|error| error.offset(start))?;
    }
    Ok(())
}

/// The steps of inserting keys that the oldest stages have been asked about.
struct Filling<'a> {
    layout: &'a mut Scalable,
    table: &'a mut Buffer,
    /// How many stages were asked. Any that fills up during the group is not among them.
    asked: usize,
    /// For each key still to come, whether they have it.
    known: core::slice::Iter<'a, bool>,
}

impl Steps for Filling<'_> {
    type Spot = u64;

    #[inline(always)]
    fn bytes(&self) -> usize {
        self.table.len()
    }

    /// Where a key lands depends on which stage is the last when its turn comes.
    #[inline(always)]
    fn locate(&self, hash: u64, _: Supported) -> u64 {
        hash
    }

    #[inline(always)]
    fn prefetch(&self, hash: u64) {
        self.layout.last.prefetch(self.table, hash);
    }

    #[inline(always)]
    fn probe(&mut self, hash: u64, _: Supported) -> Result<bool, Error> {
        match self.known.next() {
            Some(true) => Ok(false),
            _ => self.layout.insert_past(self.asked, self.table, hash),
        }
    }
}
