//! A filter that threads insert into side by side.

use alloc::vec::Vec;
use core::fmt;
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

use crate::buffer::AtomicBuffer;
use crate::cpu::prefetch_to_write;
use crate::ext::count_new;
use crate::layout::{Hashes, Shareable, Steps, Supported, WORTH_STARTING, index, prefetch};
use crate::{Batch, Buffer, Config, Error, Filter, Key, KeyHasher, Metadata};

/// A [`Filter`] with lock-free inserts and queries through `&self`.
///
/// It sets the same bits as the plain form and has the same wire format. `From` converts either
/// way without copying the table; merges are the plain form's.
///
/// ```
/// use maybeset::{Blocked, BlockedFilter, Concurrent, prelude::*};
///
/// let seen = Concurrent::<Blocked>::new(1_000, 0.01)?;
/// std::thread::scope(|scope| {
///     scope.spawn(|| seen.insert("ant"));
///     scope.spawn(|| seen.insert("bee"));
/// });
/// let seen = BlockedFilter::from(seen);
/// assert!(seen.contains("ant") && seen.contains("bee"));
/// # Ok::<(), maybeset::Error>(())
/// ```
///
/// # Races
///
/// - Once an insert has returned, the key is present for that thread, and for any thread that
///   has since synchronised with it. No race loses a bit.
/// - When threads insert one absent key at once, **at least one** is told that it is new, and
///   several may be. (If other keys racing with them set its last bits, it is a false positive.)
/// - The filter orders no other memory: finding a key does not make visible what its inserter
///   wrote elsewhere.
pub struct Concurrent<L>(Filter<L, AtomicBuffer>);

/// The two operations that the algorithm needs, so that loom can stand in for the real atomics.
trait Word {
    fn get(&self) -> u64;
    fn or(&self, mask: u64);
}

impl Word for AtomicU64 {
    #[inline(always)]
    fn get(&self) -> u64 {
        u64::from_le(self.load(Relaxed))
    }

    #[inline(always)]
    fn or(&self, mask: u64) {
        self.fetch_or(mask.to_le(), Relaxed);
    }
}

#[inline(always)]
fn all_set(words: &[impl Word], bits: impl Iterator<Item = u64>) -> bool {
    bits.fold(
        1,
        #[inline(always)]
        |all, bit| all & words[index(bit / 64)].get() >> (bit % 64),
    ) != 0
}

/// Looks first and writes only for a new key, so that repeats leave cache lines shared.
#[inline(always)]
fn set_all<I: Iterator<Item = u64>>(words: &[impl Word], bits: impl Fn() -> I) -> bool {
    let new = !all_set(words, bits());
    if new {
        bits().fold(
            (),
            #[inline(always)]
            |(), bit| words[index(bit / 64)].or(1 << (bit % 64)),
        );
    }
    new
}

impl<L: Shareable> Concurrent<L> {
    /// See [`Filter::new`].
    ///
    /// # Errors
    /// As there.
    pub fn new(capacity: u64, rate: f64) -> Result<Self, Error> {
        Filter::new(capacity, rate).map(Self::from)
    }

    /// See [`Filter::with_config`].
    ///
    /// # Errors
    /// As there.
    pub fn with_config(config: Config) -> Result<Self, Error> {
        Filter::with_config(config).map(Self::from)
    }

    /// Whether the key may be present. `false` is certain.
    #[inline]
    #[must_use]
    pub fn contains(&self, key: impl Key) -> bool {
        all_set(self.0.table.words(), self.0.layout.bits_of(self.0.hasher.hash(key).get()))
    }

    /// Adds the key, and says whether it tested absent before.
    #[inline]
    pub fn insert(&self, key: impl Key) -> bool {
        let hash = self.0.hasher.hash(key).get();
        set_all(
            self.0.table.words(),
            #[inline(always)]
            || self.0.layout.bits_of(hash),
        )
    }

    /// Whether each key may be present.
    #[must_use]
    pub fn contains_batch<K: Key>(&self, keys: &[K]) -> Vec<bool> {
        let mut found = Vec::new();
        self.contains_batch_into(keys, &mut found);
        found
    }

    /// [`contains_batch`](Self::contains_batch), replacing the contents of `found`.
    pub fn contains_batch_into<K: Key>(&self, keys: &[K], found: &mut Vec<bool>) {
        found.resize(keys.len(), false);
        self.answer::<false>(Batch::new(&keys), found);
    }

    /// Adds the keys, and says how many were new.
    pub fn insert_batch<K: Key>(&self, keys: &[K]) -> usize {
        count_new(keys, |keys, new| self.answer::<true>(keys, new))
    }

    /// Adds the keys, replacing the contents of `new` with whether each was new.
    pub fn insert_batch_into<K: Key>(&self, keys: &[K], new: &mut Vec<bool>) {
        new.resize(keys.len(), false);
        self.answer::<true>(Batch::new(&keys), new);
    }

    /// The hash function.
    pub fn hasher(&self) -> &KeyHasher {
        &self.0.hasher
    }

    /// The notes that travel with the filter.
    pub fn metadata(&self) -> &Metadata {
        &self.0.metadata
    }

    /// A plain copy. It has every key whose insert came before the call, and may have others.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn snapshot(&self) -> Result<Filter<L>, Error> {
        let Filter { layout, table, hasher, target, metadata } = &self.0;
        let mut copy = Buffer::zeroed(layout.table_bytes())?;
        for (bytes, word) in copy.as_chunks_mut().0.iter_mut().zip(table.words()) {
            *bytes = word.get().to_le_bytes();
        }
        Ok(Filter { layout: layout.clone(), table: copy, hasher: *hasher, target: *target, metadata: metadata.clone() })
    }

    #[inline(always)]
    fn answer<const INSERT: bool>(&self, keys: Batch<'_>, answers: &mut [bool]) {
        let Filter { layout, table, hasher, .. } = &self.0;
        // A copy of the layout can stay in registers across the atomic writes.
        let steps = Shared::<L, INSERT> { layout: layout.clone(), words: table.words() };
        if keys.len() >= WORTH_STARTING {
            let _never_fails = Hashes::of(&(keys, hasher)).answer(answers, steps);
            return;
        }
        for (index, answer) in answers.iter_mut().enumerate() {
            *answer = steps.answer(keys.hash_one(hasher, index));
        }
    }
}

/// The figures that [`Membership`](crate::Membership) gives for the plain form.
///
/// The estimates are worked out on a passing copy of the table. For several of them at once, or to
/// survive a lack of memory, ask a [`snapshot`](Self::snapshot).
impl<L: Shareable> Concurrent<L> {
    /// The variant's name, such as `"blocked"`.
    pub fn variant(&self) -> &'static str {
        L::NAME
    }

    /// The size of the filter's table, in bits.
    pub fn bits(&self) -> u64 {
        self.0.layout.bits()
    }

    /// The number of distinct keys that the filter is sized for.
    pub fn capacity(&self) -> u64 {
        self.0.layout.capacity(self.0.target.capacity)
    }

    /// The false-positive rate that the filter promises at capacity.
    pub fn target_rate(&self) -> f64 {
        self.0.target.rate
    }

    /// The false-positive rate that the filter's model gives for `keys` distinct keys.
    pub fn predicted_rate(&self, keys: u64) -> f64 {
        self.0.layout.rate(keys)
    }

    /// A bound on the error of [`estimated_count`](Self::estimated_count) with `keys` distinct keys.
    pub fn count_error(&self, keys: u64) -> f64 {
        self.0.layout.count_error(keys)
    }

    /// Whether the filter holds no key. It may read the whole table.
    pub fn is_empty(&self) -> bool {
        self.0.table.words().iter().all(|word| word.get() == 0)
    }

    /// About how many distinct keys the filter holds.
    pub fn estimated_count(&self) -> f64 {
        self.0.layout.estimated_count(&self.bytes())
    }

    /// The false-positive rate now, judged by how full the filter is.
    pub fn estimated_rate(&self) -> f64 {
        self.0.layout.estimated_rate(&self.bytes())
    }

    /// Whether the filter clearly holds more distinct keys than it is sized for.
    pub fn is_over_capacity(&self) -> bool {
        self.0.layout.is_over_capacity(&self.bytes(), self.capacity())
    }

    fn bytes(&self) -> Vec<u8> {
        self.0.table.words().iter().map(|word| word.get().to_le_bytes()).collect::<Vec<_>>().into_flattened()
    }
}

/// The steps of a query or an insert on shared words.
struct Shared<'a, L, const INSERT: bool> {
    layout: L,
    words: &'a [AtomicU64],
}

impl<L: Shareable, const INSERT: bool> Shared<'_, L, INSERT> {
    #[inline(always)]
    fn answer(&self, hash: u64) -> bool {
        if !INSERT {
            return all_set(self.words, self.layout.bits_of(hash));
        }
        set_all(
            self.words,
            #[inline(always)]
            || self.layout.bits_of(hash),
        )
    }
}

impl<L: Shareable, const INSERT: bool> Steps for Shared<'_, L, INSERT> {
    type Spot = u64;

    /// However small the table, a line may be in the cache of another core.
    #[inline(always)]
    fn bytes(&self) -> usize {
        usize::MAX
    }

    #[inline(always)]
    fn locate(&self, hash: u64, _: Supported) -> u64 {
        hash
    }

    #[inline(always)]
    fn prefetch(&self, hash: u64) {
        for bit in self.layout.lines_of(hash) {
            if INSERT { prefetch_to_write(self.words, index(bit / 64)) } else { prefetch(self.words, index(bit / 64)) }
        }
    }

    #[inline(always)]
    fn probe(&mut self, hash: u64, _: Supported) -> Result<bool, Error> {
        Ok(self.answer(hash))
    }
}

fn map_table<L, S, T>(filter: Filter<L, S>, map: fn(S) -> T) -> Filter<L, T> {
    let Filter { layout, table, hasher, target, metadata } = filter;
    Filter { layout, table: map(table), hasher, target, metadata }
}

impl<L: Shareable> From<Filter<L>> for Concurrent<L> {
    fn from(filter: Filter<L>) -> Self {
        Self(map_table(filter, AtomicBuffer::new))
    }
}

impl<L: Shareable> From<Concurrent<L>> for Filter<L> {
    fn from(filter: Concurrent<L>) -> Self {
        map_table(filter.0, AtomicBuffer::into_inner)
    }
}

/// Writes a [`snapshot`](Concurrent::snapshot).
impl<L: Shareable> Serialize for Concurrent<L> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.snapshot().map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de, L: Shareable> Deserialize<'de> for Concurrent<L> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Filter::deserialize(deserializer).map(Self::from)
    }
}

impl<L: fmt::Debug> fmt::Debug for Concurrent<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Concurrent").field(&self.0).finish()
    }
}

/// Every interleaving, under the C++ memory model, of the very functions that the filter runs.
#[cfg(all(test, not(miri)))]
mod tests {
    use loom::sync::Arc;
    use loom::sync::atomic::{AtomicBool, AtomicU64, Ordering};
    use loom::thread;

    use super::{Word, all_set, set_all};

    impl Word for AtomicU64 {
        fn get(&self) -> u64 {
            self.load(super::Relaxed)
        }

        fn or(&self, mask: u64) {
            self.fetch_or(mask, super::Relaxed);
        }
    }

    /// Loses bits under a race: the model checks have to notice.
    struct Torn(AtomicU64);

    impl Word for Torn {
        fn get(&self) -> u64 {
            self.0.get()
        }

        fn or(&self, mask: u64) {
            self.0.store(self.get() | mask, super::Relaxed);
        }
    }

    const A: [u64; 2] = [1, 65];
    const B: [u64; 2] = [66, 2];

    fn race<W: Word + Send + Sync + 'static>(word: fn() -> W, first: [u64; 2], second: [u64; 2]) {
        loom::model(move || {
            let words = Arc::new([word(), word()]);
            let shared = words.clone();
            let other = thread::spawn(move || set_all(&*shared, || second.into_iter()));
            let new = set_all(&*words, || first.into_iter());
            assert!(all_set(&*words, first.into_iter()), "lost a key");
            let other_new = other.join().unwrap();
            assert!(all_set(&*words, first.into_iter().chain(second)), "lost a key");
            assert!(if first == second { new || other_new } else { new && other_new });
        });
    }

    #[test]
    fn keys_that_share_words_both_survive() {
        race(|| AtomicU64::new(0), A, B);
    }

    #[test]
    fn one_of_two_racers_is_told_new() {
        race(|| AtomicU64::new(0), A, A);
    }

    #[test]
    #[should_panic(expected = "lost a key")]
    fn the_model_catches_a_torn_update() {
        race(|| Torn(AtomicU64::new(0)), A, B);
    }

    /// The publisher may write nothing, having seen a racer's bits. Its reader must see them too.
    #[test]
    fn a_published_insert_is_seen() {
        loom::model(|| {
            let state = Arc::new(([AtomicU64::new(0), AtomicU64::new(0)], AtomicBool::new(false)));
            let (racer, publisher) = (state.clone(), state.clone());
            thread::spawn(move || set_all(&racer.0, || A.into_iter()));
            thread::spawn(move || {
                set_all(&publisher.0, || A.into_iter());
                publisher.1.store(true, Ordering::Release);
            });
            if state.1.load(Ordering::Acquire) {
                assert!(all_set(&state.0, A.into_iter()));
            }
        });
    }
}
