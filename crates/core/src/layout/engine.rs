//! The batch engine: the one loop that hashes, locates, prefetches and probes.
//!
//! Keys are taken a group at a time, and each step is a plain loop over the group:
//!
//! 1. **Hash.** One virtual call leads to the keys' type, where integers are hashed in vector code.
//! 2. **Locate.** A hash becomes a *spot*: the addresses and masks that its probe needs. This is
//!    arithmetic alone, so it often vectorises too.
//! 3. **Prefetch** the spots' memory.
//! 4. **Probe** the spots, in the keys' order.
//!
//! In a table that fits the cache, instructions decide. Step 3 is left out, and groups are long.
//!
//! In a larger table, time goes on waiting for memory, and what counts is that fetches are under
//! way at every moment. So groups are short, and each waits in a ring for a few turns:
//!
//! ```text
//! turn                      0   1   2   3   4   5   6   7
//! hash, locate, prefetch    A   B   C   D   E
//! probe                                 A   B   C   D   E
//! ```
//!
//! The window is filled once and drained once, however long the batch is, and hashing one group
//! overlaps the fetches of those before it. A core with AVX-512 gets through keys faster and has
//! more fetches under way, so there groups are long, and wait for one turn.
//!
//! # Invariants
//!
//! - Keys are probed once each and in order, and none after a refusal. So a batch equals its keys
//!   one by one, provided that no probe changes where a later key is located.
//! - The ring has a slot more than the lag, so a group is probed before its slot is used again.
//! - Nothing is cleared or allocated. Starting still takes a few calls, so `Filter` answers the
//!   shortest batches key by key.

use core::ops::Range;

use crate::cpu::{Supported, with_supported};
use crate::hash::{CHUNK, Hashed};
use crate::scratch::Scratch;
use crate::{Backend, Batch, BatchError, Error, KeyHasher};

/// Tables up to this many bytes stay in cache, where prefetching is only more work.
pub(crate) const CACHED: usize = 512 << 10;
/// How many keys ahead of its probes a loop prefetches, as a rule.
pub(crate) const AHEAD: usize = 48;
/// The keys in a group, where the table is in cache.
const LONG: usize = 128;
/// The keys in a group, where it is not: about as many as a core can have fetches under way.
pub(super) const SHORT: usize = 16;

/// How many keys ahead of its probes a batch prefetches on this back end.
#[inline(always)]
pub(super) fn ahead(backend: Backend) -> usize {
    if backend == Backend::Avx512 { LONG } else { AHEAD }
}

/// The fewest keys that are quicker through the engine than one by one, where the table is not in
/// cache. Starting it takes as long as several probes in cache, which fetches that overlap soon repay.
pub(crate) const WORTH_STARTING: usize = 8;

/// What a variant supplies to [`Hashes::answer`]: its own steps of one operation on one table.
///
/// The engine is compiled for each [back end](crate::Backend), and only inlined code gains from
/// that, so mark the methods `#[inline(always)]`.
///
/// ```
/// use maybeset_core::layout::{Hashes, Steps, Supported, bits, index, prefetch, reduce};
///
/// /// Queries where a key is one bit.
/// struct Query<'a>(&'a [u8]);
///
/// impl Steps for Query<'_> {
///     type Spot = u64;
///
///     fn bytes(&self) -> usize {
///         self.0.len()
///     }
///
///     fn locate(&self, hash: u64, _: Supported) -> u64 {
///         reduce(hash, self.0.len() as u64 * 8)
///     }
///
///     fn prefetch(&self, bit: u64) {
///         prefetch(self.0, index(bit / 8));
///     }
///
///     fn probe(&mut self, bit: u64, _: Supported) -> Result<bool, maybeset_core::Error> {
///         Ok(bits::get(self.0, bit))
///     }
/// }
///
/// let mut found = [false; 2];
/// Hashes::new(&[0, u64::MAX]).answer(&mut found, Query(&[1, 0, 0, 0, 0, 0, 0, 0]))?;
/// assert_eq!(found, [true, false]);
/// # Ok::<(), maybeset_core::BatchError>(())
/// ```
pub trait Steps {
    /// Where a key lands, in the form that its probe needs. It may be just the hash.
    type Spot: Copy;

    /// Whether a key touches just one cache line. A whole group's fetches then fit in the core's
    /// queue, and can be started together. Otherwise they are spread among the probes.
    const IS_ONE_LINE: bool = false;

    /// The size of the table, from which the engine decides whether to prefetch.
    fn bytes(&self) -> usize;

    /// Works out a spot. It runs some keys ahead of the probes, so it must not depend on what they
    /// change. `cpu` is the back end that this copy of the code is compiled for.
    fn locate(&self, hash: u64, cpu: Supported) -> Self::Spot;

    /// Whether a loop over [`locate`](Self::locate) becomes vector code that is worth a pass of its
    /// own. For that it needs no branch and no 128-bit product: see [`Reducer`](super::Reducer).
    /// If not, as by default, a key in cache is located and probed in one go.
    #[inline(always)]
    fn vectorizes(cpu: Supported) -> bool {
        let _ = cpu;
        false
    }

    /// Starts fetching the memory that the probe will touch.
    fn prefetch(&self, spot: Self::Spot);

    /// Answers one key.
    ///
    /// # Errors
    /// Why the key is refused, which ends the batch.
    fn probe(&mut self, spot: Self::Spot, cpu: Supported) -> Result<bool, Error>;
}

/// The hashes of a batch. They are worked out as the engine comes to them.
#[derive(Clone, Copy, Debug)]
pub struct Hashes<'a>(Origin<'a>);

#[derive(Clone, Copy, Debug)]
enum Origin<'a> {
    Ready(&'a [u64]),
    Keys(&'a (Batch<'a>, &'a KeyHasher)),
}

impl<'a> Hashes<'a> {
    /// Hashes that are at hand.
    #[inline]
    pub fn new(hashes: &'a [u64]) -> Self {
        Self(Origin::Ready(hashes))
    }

    #[inline]
    pub(crate) fn of(keys: &'a (Batch<'a>, &'a KeyHasher)) -> Self {
        Self(Origin::Keys(keys))
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        match self.0 {
            Origin::Ready(hashes) => hashes.len(),
            Origin::Keys((keys, _)) => keys.len(),
        }
    }

    /// At most [`CHUNK`] of the hashes.
    #[inline(always)]
    fn get<'s>(&'s self, range: Range<usize>, room: &'s mut Hashed) -> &'s [u64] {
        match self.0 {
            Origin::Ready(hashes) => &hashes[range],
            Origin::Keys((keys, hasher)) => keys.hash(hasher, range, room),
        }
    }

    /// [`get`](Self::get), always into `room`.
    #[inline(always)]
    pub(super) fn copy<'r>(&self, range: Range<usize>, room: &'r mut Hashed) -> &'r mut [u64] {
        match self.0 {
            Origin::Ready(hashes) => room.fill(&hashes[range], |&hash| hash),
            Origin::Keys((keys, hasher)) => keys.hash(hasher, range, room),
        }
    }

    /// Sets each answer to the [probe](Steps::probe) of its hash, in order.
    ///
    /// # Errors
    /// The first refusal, with its key's index. Later keys are not probed.
    ///
    /// # Panics
    /// If `answers` is not as long as the batch.
    #[inline(always)]
    pub fn answer(&self, answers: &mut [bool], steps: impl Steps) -> Result<(), BatchError> {
        assert!(answers.len() == self.len(), "one answer per key");
        if steps.bytes() <= CACHED {
            with_supported(
                #[inline(always)]
                move |cpu| self.in_cache(answers, steps, cpu),
            )
        } else {
            with_supported(
                #[inline(always)]
                move |cpu| match cpu.backend() {
                    #[cfg(target_arch = "x86_64")]
                    Backend::Avx512 => self.in_memory::<_, LONG, 2>(answers, steps, cpu),
                    _ => self.in_memory::<_, SHORT, { AHEAD / SHORT + 1 }>(answers, steps, cpu),
                },
            )
        }
    }

    #[inline(always)]
    fn in_cache<S: Steps>(&self, answers: &mut [bool], mut steps: S, cpu: Supported) -> Result<(), BatchError> {
        let (mut room, mut spots) = (Hashed::new(), Scratch::<S::Spot, LONG>::new());
        // The hardware loses track of strings' addresses each time that their hashing is broken off.
        let span = if cpu.backend() == Backend::Avx512 { CHUNK } else { LONG };
        let (len, mut hashed) = (answers.len(), &[][..]);
        for (group, answers) in answers.chunks_mut(LONG).enumerate() {
            let start = group * LONG;
            if start.is_multiple_of(span) {
                hashed = self.get(start..len.min(start + span), &mut room);
            }
            let hashes = &hashed[start % span..][..answers.len()];
            if S::vectorizes(cpu) {
                spots.fill(
                    hashes,
                    #[inline(always)]
                    |&hash| steps.locate(hash, cpu),
                );
            }
            for (index, (answer, &hash)) in answers.iter_mut().zip(hashes).enumerate() {
                let spot = if S::vectorizes(cpu) { spots[index] } else { steps.locate(hash, cpu) };
                *answer = steps.probe(spot, cpu).map_err(|cause| BatchError::new(start + index, cause))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn in_memory<S: Steps, const GROUP: usize, const RING: usize>(
        &self,
        answers: &mut [bool],
        mut steps: S,
        cpu: Supported,
    ) -> Result<(), BatchError> {
        let mut room = Hashed::new();
        let mut ring: [Scratch<S::Spot, GROUP>; RING] = core::array::from_fn(|_| Scratch::new());
        let (len, groups) = (answers.len(), answers.len().div_ceil(GROUP));
        let keys_of = |group: usize| group * GROUP..len.min((group + 1) * GROUP);
        let lag = groups.min(RING - 1);
        // A prefetch in the loop that locates would keep it from becoming vector code.
        let at_once = S::IS_ONE_LINE && !S::vectorizes(cpu);
        for turn in 0..groups + lag {
            let hashes = if turn < groups { self.get(keys_of(turn), &mut room) } else { &[] };
            ring[turn % RING].fill(
                hashes,
                #[inline(always)]
                |&hash| {
                    let spot = steps.locate(hash, cpu);
                    if at_once {
                        steps.prefetch(spot);
                    }
                    spot
                },
            );
            let mut unfetched = if at_once { [].iter() } else { ring[turn % RING].iter() };
            if let Some(group) = turn.checked_sub(lag) {
                let (spots, answers) = (&ring[group % RING], &mut answers[keys_of(group)]);
                debug_assert_eq!(spots.len(), answers.len(), "the slot still has this group");
                for (index, (answer, &spot)) in answers.iter_mut().zip(spots.iter()).enumerate() {
                    if let Some(&ahead) = unfetched.next() {
                        steps.prefetch(ahead);
                    }
                    *answer = steps.probe(spot, cpu).map_err(|cause| BatchError::new(group * GROUP + index, cause))?;
                }
            }
            for &spot in unfetched {
                steps.prefetch(spot);
            }
        }
        Ok(())
    }

    /// Has `answer` fill in the answers of one slice of hashes after another.
    pub(crate) fn answer_chunks(
        self,
        answers: &mut [bool],
        mut answer: impl FnMut(&[u64], &mut [bool]) -> Result<(), BatchError>,
    ) -> Result<(), BatchError> {
        match self.0 {
            Origin::Keys((keys, hasher)) => keys.answer_hashed(hasher, answers, answer),
            Origin::Ready(hashes) => {
                assert!(answers.len() == hashes.len(), "one answer per key");
                let mut chunks = hashes.chunks(CHUNK).zip(answers.chunks_mut(CHUNK)).zip((0..).step_by(CHUNK));
                chunks.try_for_each(|((hashes, answers), start)| {
                    answer(hashes, answers).map_err(|error| error.offset(start))
                })
            }
        }
    }
}

/// The steps of an operation that has nothing to work out ahead: a key's spot is its hash.
pub(crate) struct ByHash<T, F, P> {
    bytes: usize,
    state: T,
    prefetch: F,
    probe: P,
}

impl<T, F: Fn(&T, u64), P: Fn(&mut T, u64) -> Result<bool, Error>> ByHash<T, F, P> {
    /// `state` is what the two steps share, such as a table of this many `bytes`.
    #[inline(always)]
    pub(crate) fn new(bytes: usize, state: T, prefetch: F, probe: P) -> Self {
        Self { bytes, state, prefetch, probe }
    }
}

impl<T, F: Fn(&T, u64), P: Fn(&mut T, u64) -> Result<bool, Error>> Steps for ByHash<T, F, P> {
    type Spot = u64;

    #[inline(always)]
    fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline(always)]
    fn locate(&self, hash: u64, _: Supported) -> u64 {
        hash
    }

    #[inline(always)]
    fn prefetch(&self, hash: u64) {
        (self.prefetch)(&self.state, hash);
    }

    #[inline(always)]
    fn probe(&mut self, hash: u64, _: Supported) -> Result<bool, Error> {
        (self.probe)(&mut self.state, hash)
    }
}

#[cfg(test)]
mod tests {
    use core::cell::Cell;
    use std::vec::Vec;

    use super::*;

    /// The hashes count up from zero, so each step can tell how far the others have got.
    struct Watch<'a, const ONE_LINE: bool> {
        bytes: usize,
        len: u64,
        refused: u64,
        fetched: Cell<u64>,
        probed: &'a mut u64,
    }

    impl<const ONE_LINE: bool> Steps for Watch<'_, ONE_LINE> {
        type Spot = u64;

        const IS_ONE_LINE: bool = ONE_LINE;

        fn bytes(&self) -> usize {
            self.bytes
        }

        fn locate(&self, hash: u64, _: Supported) -> u64 {
            hash
        }

        fn prefetch(&self, key: u64) {
            assert!(self.bytes > CACHED, "a table in cache is not prefetched");
            assert_eq!(self.fetched.replace(key + 1), key, "each key is fetched once, in order");
        }

        fn probe(&mut self, key: u64, _: Supported) -> Result<bool, Error> {
            assert_eq!(core::mem::replace(self.probed, key + 1), key, "each key is probed once, in order");
            let is_ahead = self.fetched.get() >= self.len.min(key + AHEAD as u64);
            assert!(self.bytes <= CACHED || is_ahead, "the window has drained at key {key}");
            if key == self.refused { Err(Error::Full) } else { Ok(key.is_multiple_of(3)) }
        }
    }

    fn watch<const ONE_LINE: bool>(bytes: usize, len: u64, refused: u64) {
        let hashes: Vec<u64> = (0..len).collect();
        let (mut answers, mut probed) = (std::vec![false; hashes.len()], 0);
        let steps = Watch::<ONE_LINE> { bytes, len, refused, fetched: Cell::new(0), probed: &mut probed };
        let outcome = Hashes::new(&hashes).answer(&mut answers, steps);
        assert_eq!(outcome.err().map(|error| error.index as u64), (refused < len).then_some(refused));
        assert_eq!(probed, len.min(refused + 1));
        assert!((0..refused).zip(answers).all(|(key, answer)| answer == key.is_multiple_of(3)));
    }

    #[test]
    fn keys_are_probed_in_order_up_to_a_refusal_and_the_window_never_drains() {
        for len in (0..150).chain([2500]) {
            for (bytes, refused) in [0, len / 2, len].into_iter().flat_map(|key| [(CACHED, key), (CACHED + 1, key)]) {
                watch::<true>(bytes, len, refused);
                watch::<false>(bytes, len, refused);
            }
        }
    }
}
