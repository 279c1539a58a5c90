//! Who runs in each group, and in which call shapes.

use std::hash::BuildHasher;
use std::hint::black_box;
use std::thread;

use foldhash::fast::FixedState;
use maybeset::layout::{Incremental, Layout, Unbounded, index, prefetch, reduce};
use maybeset::prelude::*;
use maybeset::{
    AnyFilter, Backend, Blocked, BlockedFilter, Concurrent, Counting, Cuckoo, Filter, FuseFilter, KeyHash, Partitioned,
    Scalable, Standard,
};

use crate::entrant::{Entrant, Entry, count};
use crate::keys::BenchKey;
use crate::results::Group;
use crate::rivals;

const RATE: f64 = 0.01;
/// A rate at which a key has two lines of a blocked filter.
const STRICT_RATE: f64 = 1e-4;
/// The target at which a fuse filter has 8-bit fingerprints.
const FUSE_RATE: f64 = 0.004;
/// The keys in a long batch.
const LONG: usize = 1 << 14;
const SHORT: &[usize] = &[3, 12, 70];
/// Each side of the lengths at which a batch changes its ways.
const LENGTHS: &[usize] = &[1, 3, 7, 8, 17, 18, 32, 33, 129];

/// Those that take any type of key.
pub(crate) fn general<K: BenchKey>(group: Group) -> Vec<Entrant<K>> {
    match group {
        Group::Bloom => bloom(),
        Group::Strict => vec![
            usual(ours::<Blocked, K>(STRICT_RATE), "blocked", &[]).enter(),
            usual(ours::<Standard, K>(STRICT_RATE), "standard", &[]).enter(),
            rivals::fastbloom::<K, FixedState>("fastbloom, foldhash", STRICT_RATE),
        ],
        Group::Scalable => vec![usual(scalable(), "scalable", &[]).enter(), rivals::growable(RATE)],
        Group::Cuckoo => {
            vec![usual(ours::<Cuckoo, K>(RATE), "cuckoo", &[]).enter(), rivals::qfilter(RATE), rivals::cuckoofilter()]
        }
        Group::Fuse => vec![fuse(&[]).enter(), rivals::xorf()],
        Group::Threads => threads(),
        Group::Lengths | Group::Wire => Vec::new(),
    }
}

/// Those of [`general`], and those that are raced only on integers.
pub(crate) fn integers(group: Group) -> Vec<Entrant<u64>> {
    let mut all = general(group);
    match group {
        Group::Bloom => {
            all.push(own_hash::<Blocked>("blocked, one key, folded product", fold));
            all.push(own_hash::<Standard>("standard, one key, foldhash", |key| FixedState::default().hash_one(key)));
            #[cfg(feature = "boost")]
            all.push(crate::boost::entrant(RATE));
        }
        Group::Lengths => all.extend([
            usual(ours::<Blocked, _>(RATE), "blocked", LENGTHS).enter(),
            usual(ours::<Blocked, _>(STRICT_RATE), "two-line blocked", LENGTHS).enter(),
            usual(ours::<Standard, _>(RATE), "standard", LENGTHS).enter(),
            usual(ours::<Partitioned, _>(RATE), "partitioned", LENGTHS).enter(),
            usual(ours::<Counting, _>(RATE), "counting", LENGTHS).enter(),
            usual(scalable(), "scalable", LENGTHS).enter(),
            usual(ours::<Cuckoo, _>(RATE), "cuckoo", LENGTHS).enter(),
        ]),
        Group::Fuse => all[0] = fuse(LENGTHS).enter(),
        _ => {}
    }
    all
}

fn ours<L: Incremental, K: BenchKey>(rate: f64) -> Entry<Filter<L>, K> {
    Entry::new(move |keys| Filter::new(keys, rate).expect("memory"), Membership::bits)
}

/// It starts at a hundredth of its keys.
fn scalable<K: BenchKey>() -> Entry<Filter<Scalable>, K> {
    Entry::new(|keys| Filter::new(keys / 100, RATE).expect("memory"), Membership::bits)
}

/// Adds a long batch, one key at a time, and batches of these lengths.
fn usual<F: Membership + 'static, K: BenchKey>(entry: Entry<F, K>, name: &str, lengths: &[usize]) -> Entry<F, K> {
    let entry = one_key(batch(entry, &format!("{name}, batch"), LONG), &format!("{name}, one key"));
    lengths.iter().fold(entry, |entry, &len| batch(entry, &format!("{name}, batch of {len}"), len))
}

fn one_key<F: Membership + 'static, K: BenchKey>(entry: Entry<F, K>, name: &str) -> Entry<F, K> {
    entry.one_key(name, |filter, key| filter.try_insert(key).expect("room"), |filter, key| filter.contains(key))
}

fn batch<F: Membership + 'static, K: BenchKey>(entry: Entry<F, K>, name: &str, len: usize) -> Entry<F, K> {
    let insert = move |filter: &mut F, keys: &[K]| {
        keys.chunks(len).map(|keys| filter.try_insert_batch(keys).expect("room")).sum()
    };
    entry.calls(name, insert, batch_query(len))
}

/// Asks for this many answers at a time, into one buffer, and counts the yeses.
fn batch_query<F: Membership, K: BenchKey>(len: usize) -> impl FnMut(&F, &[K]) -> usize {
    let mut found = Vec::new();
    move |filter, keys| {
        let mut yeses = 0;
        for keys in keys.chunks(len) {
            filter.contains_batch_into(keys, &mut found);
            yeses += usize::from(found.iter().map(|&found| u16::from(found)).sum::<u16>());
        }
        yeses
    }
}

fn bloom<K: BenchKey>() -> Vec<Entrant<K>> {
    let mut blocked = usual(ours::<Blocked, K>(RATE), "blocked", SHORT);
    for backend in Backend::supported().filter(|&backend| backend != Backend::current()) {
        blocked = one_key(batch(blocked, "blocked, batch", LONG).on(backend), "blocked, one key").on(backend);
    }
    if K::NAME == u64::NAME {
        for depth in [16, 32, 64, 128, 256] {
            blocked = blocked.queries(&format!("bare reads, {depth} ahead"), bare_reads(depth)).yardstick();
        }
    }
    let boxed = |keys| black_box(Box::new(BlockedFilter::new(keys, RATE).expect("memory")) as Box<dyn Membership>);
    vec![
        blocked.enter(),
        usual(any::<Blocked, K>(), "blocked in AnyFilter", &[]).enter(),
        usual(Entry::new(boxed, Membership::bits), "blocked as dyn", &[]).enter(),
        usual(ours::<Standard, K>(RATE), "standard", SHORT).enter(),
        usual(any::<Standard, K>(), "standard in AnyFilter", &[]).enter(),
        usual(ours::<Partitioned, K>(RATE), "partitioned", &[]).enter(),
        usual(ours::<Counting, K>(RATE), "counting", &[]).enter(),
        rivals::sbbf(),
        rivals::fastbloom::<K, FixedState>("fastbloom, foldhash", RATE),
        rivals::fastbloom::<K, fastbloom::DefaultHasher>("fastbloom, default", RATE),
    ]
}

fn any<L: Layout, K: BenchKey>() -> Entry<AnyFilter, K> {
    let variant: maybeset::Variant = L::NAME.parse().expect("one of ours");
    Entry::new(move |keys| variant.build(keys, RATE).expect("memory"), Membership::bits)
}

/// The hash that Boost gives an integer: the halves of one product, folded together.
#[inline(always)]
#[expect(clippy::cast_possible_truncation, reason = "see above")]
fn fold(key: u64) -> u64 {
    let product = u128::from(key) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// One key at a time, through `KeyHash`.
fn own_hash<L: Unbounded>(name: &str, hash: impl Fn(u64) -> u64 + Copy + Send + 'static) -> Entrant<u64> {
    let hashed = move |&key: &u64| KeyHash::new(hash(key));
    ours::<L, u64>(RATE)
        .one_key(name, move |filter, key| filter.insert(hashed(key)), move |filter, key| filter.contains(hashed(key)))
        .enter()
}

/// One prefetched read a key in the filter's own table, with no hashing. Every key counts as a yes.
fn bare_reads<K: BenchKey>(depth: usize) -> impl Fn(&BlockedFilter, &[K]) -> usize {
    move |filter, keys| {
        let table = filter.table();
        let place = |key: &K| index(reduce(key.word(), table.len() as u64));
        let mut sum = 0;
        for (key, ahead) in keys.iter().zip(&keys[depth..]) {
            prefetch(table, place(ahead));
            sum += usize::from(table[place(key)]);
        }
        black_box(sum + count(&keys[keys.len() - depth..], |key| table[place(key)] != 0));
        keys.len()
    }
}

/// Here to insert is to build from all the keys.
fn fuse<K: BenchKey>(lengths: &[usize]) -> Entry<FuseFilter, K> {
    let build = |filter: &mut FuseFilter, keys: &[K]| {
        *filter = FuseFilter::from_keys(keys, FUSE_RATE).expect("memory");
        keys.len()
    };
    let entry = Entry::new(|_| FuseFilter::from_keys([0], FUSE_RATE).expect("memory"), Membership::bits)
        .calls("fuse, batch", build, batch_query(LONG))
        .queries("fuse, one key", |filter, keys| count(keys, |key| filter.contains(key)));
    lengths.iter().fold(entry, |entry, &len| entry.queries(&format!("fuse, batch of {len}"), batch_query(len)))
}

/// Gives each of two threads half of the keys.
fn on_two<F: Sync, K: Sync>(filter: &F, keys: &[K], work: impl Fn(&F, &[K]) -> usize + Sync) -> usize {
    let (first, second) = keys.split_at(keys.len() / 2);
    thread::scope(|scope| {
        let other = scope.spawn(|| work(filter, second));
        work(filter, first) + other.join().expect("no panic")
    })
}

fn threaded<F: Send + Sync + 'static, K: BenchKey>(
    entry: Entry<F, K>,
    name: &str,
    insert: fn(&F, &[K]) -> usize,
    query: fn(&F, &[K]) -> usize,
) -> Entry<F, K> {
    entry.calls(name, move |filter, keys| on_two(filter, keys, insert), move |filter, keys| on_two(filter, keys, query))
}

fn threads<K: BenchKey>() -> Vec<Entrant<K>> {
    let shared = threaded(
        Entry::new(|keys| Concurrent::<Blocked>::new(keys, RATE).expect("memory"), Concurrent::bits),
        "concurrent blocked, batch",
        |filter, keys| filter.insert_batch(keys),
        |filter, keys| count(&filter.contains_batch(keys), |&found| found),
    );
    let shared = threaded(
        shared,
        "concurrent blocked, one key",
        |filter, keys| count(keys, |key| filter.insert(key)),
        |filter, keys| count(keys, |key| filter.contains(key)),
    );
    let insert = |filter: &mut BlockedFilter, keys: &[K]| {
        filter.insert_parallel(keys);
        keys.len()
    };
    let parallel = ours(RATE).calls("blocked, insert_parallel", insert, |filter, keys| {
        on_two(filter, keys, |filter, keys| batch_query(LONG)(filter, keys))
    });
    let atomic = |keys| {
        fastbloom::AtomicBloomFilter::with_false_pos(RATE).hasher(FixedState::default()).expected_items(index(keys))
    };
    let atomic = threaded(
        Entry::new(atomic, |filter| filter.num_bits() as u64),
        "fastbloom atomic, foldhash",
        |filter, keys| count(keys, |key| filter.insert(key)),
        |filter, keys| count(keys, |key| filter.contains(key)),
    );
    vec![shared.enter(), parallel.enter(), atomic.enter()]
}
