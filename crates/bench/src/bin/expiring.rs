//! The expiring filter against two rotated fastbloom filters, in a steady stream of one new key a
//! tick. Both keep a key for the same window, at a total rate of at most 1%. The arguments are the
//! windows to run, in keys: `100k 10M` by default.

use std::hint::black_box;
use std::ops::Range;
use std::time::{Duration, Instant};

use anyhow::ensure;
use foldhash::fast::FixedState;
use maybeset::{ExpiringFilter, KeyHasher, parse, prelude::*};

const RATE: f64 = 0.01;
const BATCH: u64 = 1024;
/// A window is timed in this many parts, since the rotated filters' speed depends on the phase.
const PARTS: u64 = 10;
/// The queries after each part.
const QUERIES: u64 = 100_000;

/// The key that comes at this tick.
fn key(tick: u64) -> u64 {
    tick.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// What both sides do. Every insert moves time on first, so upkeep is always counted.
trait Recent: Clone {
    /// Adds the tick's key, and says whether it is new.
    fn add(&mut self, tick: u64) -> bool;

    fn has(&self, key: u64) -> bool;

    fn add_all(&mut self, ticks: Range<u64>) -> usize {
        ticks.filter(|&tick| self.add(tick)).count()
    }

    fn count(&self, keys: &[u64]) -> usize {
        keys.iter().filter(|&&key| self.has(key)).count()
    }
}

impl Recent for ExpiringFilter {
    #[inline(always)]
    fn add(&mut self, tick: u64) -> bool {
        self.advance_to(tick);
        self.try_insert(key(tick)).expect("the stream is within the capacity")
    }

    #[inline(always)]
    fn has(&self, key: u64) -> bool {
        self.contains(key)
    }
}

/// The expiring filter through its batch methods.
#[derive(Clone)]
struct Batched(ExpiringFilter);

impl Recent for Batched {
    fn add(&mut self, tick: u64) -> bool {
        self.0.add(tick)
    }

    fn has(&self, key: u64) -> bool {
        self.0.has(key)
    }

    fn add_all(&mut self, mut ticks: Range<u64>) -> usize {
        let (mut keys, mut new) = (Vec::new(), 0);
        while !ticks.is_empty() {
            let batch = ticks.start..ticks.end.min(ticks.start + BATCH);
            ticks.start = batch.end;
            self.0.advance_to(batch.end - 1);
            keys.clear();
            keys.extend(batch.map(key));
            new += self.0.try_insert_batch(&keys).expect("the stream is within the capacity");
        }
        new
    }

    fn count(&self, keys: &[u64]) -> usize {
        self.0.contains_batch(keys).into_iter().filter(|&found| found).count()
    }
}

/// A filter for this window and one for the last, each at half the rate.
#[derive(Clone)]
struct Rotated {
    current: fastbloom::BloomFilter<FixedState>,
    previous: fastbloom::BloomFilter<FixedState>,
    window: u64,
    next_turn: u64,
}

impl Recent for Rotated {
    #[inline(always)]
    fn add(&mut self, tick: u64) -> bool {
        if tick >= self.next_turn {
            std::mem::swap(&mut self.current, &mut self.previous);
            self.current.clear();
            self.next_turn += self.window;
        }
        !(self.current.insert(&key(tick)) || self.previous.contains(&key(tick)))
    }

    #[inline(always)]
    fn has(&self, key: u64) -> bool {
        self.current.contains(&key) || self.previous.contains(&key)
    }
}

/// One side's totals.
#[derive(Default)]
struct Tally {
    inserting: Duration,
    querying: Duration,
    inserts: u64,
    new: u64,
    queries: u64,
}

impl Tally {
    /// Times the inserts of these ticks, and then queries of which half are for keys of the last window.
    fn run(&mut self, side: &mut impl Recent, ticks: Range<u64>, window: u64) -> anyhow::Result<()> {
        let random = (0..QUERIES).map(|index| KeyHasher::seeded(ticks.end).hash(index).get());
        let (hit, miss) = (|random: u64| ticks.end - 1 - random / 2 % window, |random: u64| random | 1 << 63);
        let queries = Vec::from_iter(random.map(|random| if random % 2 == 0 { hit(random) } else { miss(random) }));
        let keys = Vec::from_iter(queries.iter().map(|&tick| key(tick)));

        let start = Instant::now();
        self.new += side.add_all(ticks.clone()) as u64;
        let inserted = Instant::now();
        black_box(side.count(&keys));
        self.querying += inserted.elapsed();
        self.inserting += inserted - start;
        self.inserts += ticks.end - ticks.start;
        self.queries += QUERIES;
        ensure!(queries.iter().all(|&tick| tick >= ticks.end || side.has(key(tick))), "a false negative");
        Ok(())
    }

    /// Nanoseconds for an insert and for a query.
    fn nanoseconds(&self) -> [f64; 2] {
        [(self.inserting, self.inserts), (self.querying, self.queries)]
            .map(|(time, count)| time.as_secs_f64() * 1e9 / count as f64)
    }
}

/// The longest one-key insert of these ticks. Each is timed in three copies of the filter, and its
/// least time is taken, which leaves out interruptions by the system.
fn longest_call(side: &impl Recent, ticks: Range<u64>) -> Duration {
    let mut least = Vec::from_iter(ticks.clone().map(|_| Duration::MAX));
    for mut side in std::iter::repeat_with(|| side.clone()).take(3) {
        for (tick, least) in ticks.clone().zip(&mut least) {
            let start = Instant::now();
            black_box(side.add(tick));
            *least = start.elapsed().min(*least);
        }
    }
    least.into_iter().max().unwrap_or_default()
}

fn race(window: u64) -> anyhow::Result<()> {
    ensure!(window >= 20 * BATCH, "a window is at least {} keys, so that a batch is small beside it", 20 * BATCH);
    let half = fastbloom::BloomFilter::with_false_pos(RATE / 2.0).hasher(FixedState::default());
    let half = half.expected_items(usize::try_from(window)?);
    let mut rotated = Rotated { current: half.clone(), previous: half, window, next_turn: window };
    let mut batched = Batched(ExpiringFilter::with_window(window + window / 10 + 1, RATE, window)?);
    let part = window / PARTS;
    let mut now = 2 * PARTS * part;
    rotated.add_all(0..now);
    batched.add_all(0..now);
    let mut single = batched.0.clone();

    let mut tallies = <[Tally; 3]>::default();
    for _ in 0..PARTS * (3_000_000 / window).max(1) {
        tallies[0].run(&mut rotated, now..now + part, window)?;
        tallies[1].run(&mut single, now..now + part, window)?;
        tallies[2].run(&mut batched, now..now + part, window)?;
        now += part;
    }
    // These ticks have a turn of the rotated filters, and the start of a slice of the expiring one.
    let ticks = now..now + part;
    let rows = [
        (
            "two rotated fastbloom filters",
            2 * rotated.current.num_bits() as u64,
            Some(longest_call(&rotated, ticks.clone())),
        ),
        ("expiring, one key", single.bits(), Some(longest_call(&single, ticks))),
        ("expiring, batches", single.bits(), None),
    ];

    println!("| Window of {window} keys | Bits a key | Rate | Insert, ns | Query, ns | Longest call |");
    println!("|---|--:|--:|--:|--:|--:|");
    let theirs = tallies[0].nanoseconds();
    for ((name, bits, longest), tally) in rows.into_iter().zip(&tallies) {
        let (bits, rate) = (bits as f64 / window as f64, 100.0 - 100.0 * tally.new as f64 / tally.inserts as f64);
        let ours = tally.nanoseconds();
        let [insert, query] = [0, 1].map(|at| format!("{:.1} ({:.2}×)", ours[at], theirs[at] / ours[at]));
        let longest = longest.map_or_else(String::new, |longest| format!("{longest:.1?}"));
        println!("| {name} | {bits:.1} | {rate:.2}% | {insert} | {query} | {longest} |");
    }
    let start = Instant::now();
    single.advance_to(now + window / 2);
    println!("\nA jump in time that sweeps the whole table takes {:.1?}.\n", start.elapsed());
    Ok(())
}

fn main() -> anyhow::Result<()> {
    let windows = std::env::args().skip(1).map(|window| parse::count(&window)).collect::<Result<Vec<_>, _>>()?;
    let windows = if windows.is_empty() { vec![100_000, 10_000_000] } else { windows };
    windows.into_iter().try_for_each(race)
}
