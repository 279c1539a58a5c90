//! The other libraries, each in the configuration that it is raced in.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::{FixedState, FoldHasher};
use growable_bloom_filter::GrowableBloom;
use maybeset::layout::index;
use xorf::{BinaryFuse8, Filter as _};

use crate::entrant::{Entrant, Entry, count};
use crate::keys::BenchKey;

/// With 11 bits a key, the fewest whole ones with which it meets a rate of 1%.
pub(crate) fn sbbf<K: BenchKey>() -> Entrant<K> {
    Entry::new(|keys| sbbf_rs_safe::Filter::new(11, index(keys)), |filter| filter.as_bytes().len() as u64 * 8)
        .one_key(
            "sbbf-rs-safe, XXH3",
            |filter, key: &K| filter.insert_hash(key.xxh3()),
            |filter, key| filter.contains_hash(key.xxh3()),
        )
        .enter()
}

pub(crate) fn fastbloom<K: BenchKey, S: BuildHasher + Default + Send + 'static>(name: &str, rate: f64) -> Entrant<K> {
    let make =
        move |keys| fastbloom::BloomFilter::with_false_pos(rate).hasher(S::default()).expected_items(index(keys));
    Entry::new(make, |filter| filter.num_bits() as u64)
        .one_key(name, |filter, key| filter.insert(key), |filter, key| filter.contains(key))
        .enter()
}

pub(crate) fn growable<K: BenchKey>(rate: f64) -> Entrant<K> {
    // It does not tell its size, but its serialised form is its bits and a few bytes more.
    let bits = |filter: &GrowableBloom| postcard::to_allocvec(filter).expect("bytes").len() as u64 * 8;
    Entry::new(move |keys| GrowableBloom::new(rate, index(keys / 100)), bits)
        .one_key("growable-bloom-filter", |filter, key| filter.insert(key), |filter, key| filter.contains(key))
        .enter()
}

pub(crate) fn qfilter<K: BenchKey>(rate: f64) -> Entrant<K> {
    let make = move |keys| qfilter::Filter::new_with_hasher(keys, rate, FixedState::default()).expect("a valid size");
    Entry::new(make, |filter| filter.memory_usage() as u64 * 8)
        .one_key(
            "qfilter, foldhash",
            |filter, key| filter.insert(key).expect("room"),
            |filter, key| filter.contains(key),
        )
        .enter()
}

pub(crate) fn cuckoofilter<K: BenchKey>() -> Entrant<K> {
    let make = |keys| cuckoofilter::CuckooFilter::<Fold>::with_capacity(index(keys));
    Entry::new(make, |filter| filter.memory_usage() as u64 * 8)
        .one_key("cuckoofilter, foldhash", |filter, key| filter.add(key).is_ok(), |filter, key| filter.contains(key))
        .enter()
}

/// To insert is to build from all the keys.
pub(crate) fn xorf<K: BenchKey>() -> Entrant<K> {
    let build = |filter: &mut BinaryFuse8, keys: &[K]| {
        *filter = BinaryFuse8::try_from_iterator(keys.iter().map(K::word)).expect("distinct keys");
        keys.len()
    };
    Entry::new(|_| BinaryFuse8::try_from(vec![0, 1]).expect("distinct keys"), |filter| filter.len() as u64 * 8)
        .calls("xorf", build, |filter, keys| count(keys, |key| filter.contains(&key.word())))
        .enter()
}

/// foldhash for a peer that wants a `Default` hasher.
struct Fold(FoldHasher<'static>);

impl Default for Fold {
    #[inline]
    fn default() -> Self {
        Self(FixedState::default().build_hasher())
    }
}

impl Hasher for Fold {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    #[inline]
    fn write_u8(&mut self, byte: u8) {
        self.0.write_u8(byte);
    }

    #[inline]
    fn write_u64(&mut self, word: u64) {
        self.0.write_u64(word);
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0.finish()
    }
}
