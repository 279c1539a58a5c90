//! The batch engine for queries that take several passes, any of which can settle a key.
//!
//! One clear bit proves a key absent from a standard filter, and one stage that has it proves it
//! present in a scalable one. Stopping there, key by key, would be a branch that nobody can
//! predict, and that waits for memory. So a chunk of keys takes each pass together, as a list, and
//! a settled key leaves the list without a branch: every entry is copied to the first free place,
//! and that place counts as taken only if the key is still open.
//!
//! ```text
//! list      a b c d e f
//! pass 1    a   c d   f  ->  a c d f
//! pass 2                     a   d    ->  a d
//! ```
//!
//! # Invariants
//!
//! - Entry i has the state `states[i]`, and belongs to the key at `places[i]` in the chunk.
//! - A key is on the list exactly if no pass has settled it.
//! - No more entries are kept than have been read, so the list can be rewritten in place.

use super::engine::{CACHED, Hashes, SHORT, ahead};
use crate::cpu::with_backend;
use crate::hash::CHUNK;
use crate::scratch::Scratch;

/// The keys of a chunk that no pass has settled yet. See [`Hashes::sieve`].
#[doc(hidden)]
#[derive(Debug)]
pub struct Sieve<'a> {
    /// A key's hash at first, and then whatever the last pass left there.
    states: &'a mut [u64],
    places: &'a mut [u16],
    /// How many entries of the two are in use.
    open: usize,
    /// Until the last pass is over, the caller's answers are only room for those of a pass.
    answers: &'a mut [bool],
    decisive: bool,
}

/// A pass that tests each key in the loop that closes the list's gaps.
pub(crate) trait Pass {
    /// As [`Steps::IS_ONE_LINE`](super::Steps::IS_ONE_LINE).
    const IS_ONE_LINE: bool;

    /// Starts fetching the memory that the test will touch.
    fn prefetch(&self, state: u64);

    /// Whether the key stays open, and its state for the next pass.
    fn test(&self, state: u64) -> (bool, u64);
}

impl Hashes<'_> {
    /// Sets each answer to `decisive` if any pass gives that answer for its hash, and otherwise to
    /// the opposite. `passes` is called for one chunk of the batch after another.
    ///
    /// # Panics
    /// If `answers` is not as long as the batch.
    #[doc(hidden)]
    #[inline]
    pub fn sieve(&self, answers: &mut [bool], decisive: bool, mut passes: impl FnMut(&mut Sieve<'_>)) {
        assert!(answers.len() == self.len(), "one answer per key");
        let (mut states, mut places) = (Scratch::new(), Scratch::<u16, CHUNK>::new());
        for (chunk, answers) in answers.chunks_mut(CHUNK).enumerate() {
            let (start, open) = (chunk * CHUNK, answers.len());
            let states = self.copy(start..start + open, &mut states);
            let mut numbers = 0..;
            let places = places.fill(answers, |_| numbers.next().unwrap_or_default());
            let mut sieve = Sieve { states, places, open, answers, decisive };
            passes(&mut sieve);
            sieve.answers.fill(decisive);
            for &place in &sieve.places[..sieve.open] {
                sieve.answers[usize::from(place)] = !decisive;
            }
        }
    }
}

impl Sieve<'_> {
    /// Takes a pass in which `answer` answers the open keys as a batch.
    #[inline]
    pub fn ask(&mut self, answer: impl FnOnce(Hashes<'_>, &mut [bool])) {
        let (states, answers) = (&mut self.states[..self.open], &mut self.answers[..self.open]);
        answer(Hashes::new(states), answers);
        let decisive = self.decisive;
        if answers.iter().fold(false, |any, &answer| any | (answer == decisive)) {
            self.open = keep(states, self.places, |entry, states| (answers[entry] != decisive, states[entry]));
        }
    }

    #[inline]
    pub(crate) fn open(&self) -> usize {
        self.open
    }

    /// Takes a pass over a table of this many bytes.
    #[inline(always)]
    pub(crate) fn sift<P: Pass>(&mut self, bytes: usize, pass: P) {
        let (states, places) = (&mut self.states[..self.open], &mut *self.places);
        self.open = with_backend(
            #[inline(always)]
            move |backend| {
                if bytes <= CACHED {
                    return keep(
                        states,
                        places,
                        #[inline(always)]
                        |entry, states| pass.test(states[entry]),
                    );
                }
                let burst = if P::IS_ONE_LINE { SHORT } else { 1 };
                for &state in states.iter().take(ahead(backend)) {
                    pass.prefetch(state);
                }
                keep(
                    states,
                    places,
                    #[inline(always)]
                    |entry, states| {
                        if entry % burst == 0 {
                            let upcoming = states.get(entry + ahead(backend)..).unwrap_or_default();
                            upcoming.iter().take(burst).for_each(|&state| pass.prefetch(state));
                        }
                        pass.test(states[entry])
                    },
                )
            },
        );
    }
}

/// Moves the entries that `test` leaves open to the front of the list, and counts them.
#[inline(always)]
fn keep(states: &mut [u64], places: &mut [u16], test: impl Fn(usize, &[u64]) -> (bool, u64)) -> usize {
    let (places, mut kept) = (&mut places[..states.len()], 0);
    for entry in 0..states.len() {
        let (open, state) = test(entry, states);
        debug_assert!(kept <= entry, "no entry is overwritten before it is read");
        (states[kept], places[kept]) = (state, places[entry]);
        kept += usize::from(open);
    }
    kept
}
