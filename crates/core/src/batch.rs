//! A slice of keys whose type has been erased.

use core::fmt;
use core::ops::Range;

use crate::cpu::prefetch;
use crate::hash::{CHUNK, Hashed};
use crate::{BatchError, Key, KeyHasher, RawKey};

/// The most keys that are prefetched at a time.
const FETCHED: usize = 128;

/// A slice of keys of any type, as the batch methods of [`Membership`](crate::Membership) get it.
///
/// Hashing costs one virtual call per group rather than per key, so a batch through
/// `dyn Membership` is as fast as one on the concrete type.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    source: &'a dyn Source,
    start: usize,
    len: usize,
}

trait Source {
    fn hash_one(&self, hasher: &KeyHasher, index: usize) -> u64;
    fn hash<'a>(&self, hasher: &KeyHasher, range: Range<usize>, room: &'a mut Hashed) -> &'a mut [u64];
    fn visit(&self, range: Range<usize>, visitor: &mut dyn FnMut(RawKey<'_>) -> bool);
}

impl<K: Key> Source for &[K] {
    #[inline(always)]
    fn hash_one(&self, hasher: &KeyHasher, index: usize) -> u64 {
        hasher.hash(&self[index]).get()
    }

    fn hash<'a>(&self, hasher: &KeyHasher, range: Range<usize>, room: &'a mut Hashed) -> &'a mut [u64] {
        // Integers are hashed faster than the hardware fetches them, so the next are fetched while
        // these are probed.
        if matches!(size_of::<K>(), 1..=8) {
            let (mut key, end) = (range.end, self.len().min(range.end + range.len().min(FETCHED)));
            while key < end {
                prefetch(self, key);
                key += 64 / size_of::<K>();
            }
        }
        hasher.hash_all(&self[range], room)
    }

    fn visit(&self, range: Range<usize>, visitor: &mut dyn FnMut(RawKey<'_>) -> bool) {
        self[range].iter().all(|key| key.with_raw(&mut *visitor));
    }
}

impl<'a> Batch<'a> {
    /// Borrows a slice. The second reference is what erases the type.
    #[inline]
    pub fn new<K: Key>(keys: &'a &[K]) -> Self {
        Self { source: keys, start: 0, len: keys.len() }
    }

    /// The number of keys.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The keys from `index` on.
    pub(crate) fn skip(self, index: usize) -> Self {
        Self { start: self.start + index, len: self.len - index, ..self }
    }

    /// The hash of one key. Inlined where the batch was made, the call is no longer virtual.
    #[inline(always)]
    pub(crate) fn hash_one(&self, hasher: &KeyHasher, index: usize) -> u64 {
        debug_assert!(index < self.len);
        self.source.hash_one(hasher, self.start + index)
    }

    /// The hashes of at most [`CHUNK`] keys.
    #[inline(always)]
    pub(crate) fn hash<'r>(&self, hasher: &KeyHasher, range: Range<usize>, room: &'r mut Hashed) -> &'r mut [u64] {
        debug_assert!(range.end <= self.len && range.len() <= CHUNK);
        self.source.hash(hasher, self.start + range.start..self.start + range.end, room)
    }

    /// Answers the keys one by one, in order, until `answer` fails.
    ///
    /// # Errors
    /// The first failure, with its key's index.
    ///
    /// # Panics
    /// If `answers` is not as long as the batch.
    pub fn answer_each(
        &self,
        answers: &mut [bool],
        mut answer: impl FnMut(RawKey<'_>) -> Result<bool, crate::Error>,
    ) -> Result<(), BatchError> {
        assert_eq!(answers.len(), self.len, "one answer per key");
        let (mut index, mut outcome) = (0, Ok(()));
        self.source.visit(self.start..self.start + self.len, &mut |key| {
            match answer(key) {
                Ok(yes) => answers[index] = yes,
                Err(cause) => outcome = Err(BatchError::new(index, cause)),
            }
            index += 1;
            outcome.is_ok()
        });
        outcome
    }

    /// Hashes the keys a chunk at a time, and has `answer` fill in each chunk's answers.
    ///
    /// # Errors
    /// The first failure, its index counted from the start of the batch.
    ///
    /// # Panics
    /// If `answers` is not as long as the batch.
    pub fn answer_hashed(
        &self,
        hasher: &KeyHasher,
        answers: &mut [bool],
        mut answer: impl FnMut(&[u64], &mut [bool]) -> Result<(), BatchError>,
    ) -> Result<(), BatchError> {
        assert_eq!(answers.len(), self.len, "one answer per key");
        let mut room = Hashed::new();
        for (answers, start) in answers.chunks_mut(CHUNK).zip((0..).step_by(CHUNK)) {
            let hashes = self.hash(hasher, start..start + answers.len(), &mut room);
            answer(hashes, answers).map_err(|error| error.offset(start))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch").field("len", &self.len).finish_non_exhaustive()
    }
}
