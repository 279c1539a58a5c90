//! What a key costs the server, and how many go through in a second, on a server that this program starts.
//!
//! `cargo run --release -p maybeset-redis --features tokio --example throughput [ROUNDS]`

#[path = "../tests/support/servers.rs"]
mod servers;

use std::error::Error;
use std::time::Instant;

use maybeset_redis::{AsyncRedisFilter, Config, Metadata, RedisFilter, RedisUrl};
use servers::Server;

const KEYS: usize = 300_000;
/// The keys that go one at a time.
const SINGLES: usize = 5_000;
const CAPACITIES: [u64; 2] = [1_000_000, 100_000_000];

type Result<T> = std::result::Result<T, Box<dyn Error>>;

struct Sample {
    call: &'static str,
    server_microseconds: f64,
    thousands_a_second: f64,
}

fn main() -> Result<()> {
    let rounds: usize = std::env::args().nth(1).map_or(Ok(5), |rounds| rounds.parse())?;
    let server = Server::start();
    let mut columns = Vec::new();
    for capacity in CAPACITIES {
        columns.push((0..rounds.max(1)).map(|_| round(&server, capacity)).collect::<Result<Vec<_>>>()?);
    }

    println!("Microseconds of server CPU time a key, and thousands of keys a second: medians of {rounds} rounds.\n");
    println!("| Call | 10⁶: server | keys a second | 10⁸: server | keys a second |\n|---|--:|--:|--:|--:|");
    for (row, Sample { call, .. }) in columns[0][0].iter().enumerate() {
        print!("| {call} |");
        for rounds in &columns {
            let cost = median(rounds.iter().map(|round| round[row].server_microseconds));
            print!(" {cost:.2} | {:.0} |", median(rounds.iter().map(|round| round[row].thousands_a_second)));
        }
        println!();
    }
    Ok(())
}

/// Takes one new filter at 1% through every call.
fn round(server: &Server, capacity: u64) -> Result<Vec<Sample>> {
    let urls = |site: &str, count| (0..count).map(|page| format!("https://{site}.example/page/{page}")).collect();
    let [added, inserted, awaited]: [Vec<_>; 3] = ["a", "b", "c"].map(|site| urls(site, KEYS));
    let singles: Vec<_> = urls("d", SINGLES);

    let url: RedisUrl = server.url("f").parse()?;
    let filter = RedisFilter::create(&url, Config::new().capacity(capacity).rate(0.01), &Metadata::new())?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let tasks = runtime.block_on(AsyncRedisFilter::open(&url))?;
    let all = |found: Vec<bool>| found.into_iter().all(|found| found);
    let most = |new: usize, of: usize| new > of * 98 / 100;
    let each = |call: &dyn Fn(&String) -> std::result::Result<bool, maybeset_redis::Error>| {
        singles.iter().try_fold(0, |yes, key| call(key).map(|answer| yes + usize::from(answer)))
    };

    let samples = vec![
        measure(server, "`add_batch`", KEYS, || Ok(filter.add_batch(&added).map(|()| true)?))?,
        measure(server, "`contains_batch`", KEYS, || Ok(all(filter.contains_batch(&added)?)))?,
        measure(server, "the same, async", KEYS, || Ok(all(runtime.block_on(tasks.contains_batch(&added))?)))?,
        measure(server, "`insert_batch`, new keys", KEYS, || Ok(most(filter.insert_batch(&inserted)?, KEYS)))?,
        measure(server, "the same, async", KEYS, || Ok(most(runtime.block_on(tasks.insert_batch(&awaited))?, KEYS)))?,
        measure(server, "`insert_batch`, old keys", KEYS, || Ok(filter.insert_batch(&inserted)? == 0))?,
        measure(server, "`insert`, new keys", SINGLES, || Ok(most(each(&|key| filter.insert(key))?, SINGLES)))?,
        measure(server, "`contains`", SINGLES, || Ok(each(&|key| filter.contains(key))? == SINGLES))?,
    ];
    RedisFilter::delete(&url)?;
    Ok(samples)
}

/// `run` says whether its answers were right.
fn measure(server: &Server, call: &'static str, keys: usize, run: impl FnOnce() -> Result<bool>) -> Result<Sample> {
    let (cpu, start) = (server.cpu_seconds(), Instant::now());
    if !run()? {
        return Err(format!("wrong answers from {call}").into());
    }
    let thousands_a_second = keys as f64 / start.elapsed().as_secs_f64() / 1e3;
    Ok(Sample { call, server_microseconds: (server.cpu_seconds() - cpu) * 1e6 / keys as f64, thousands_a_second })
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
