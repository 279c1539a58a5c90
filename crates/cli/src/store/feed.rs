//! Putting a whole input into a filter in Redis.
//!
//! The more keys go at once, the less each costs the server. But a key must not wait for input
//! that may be hours away. So one thread reads, while another gathers keys for as long as they
//! keep coming, and sends them.

use std::sync::mpsc::{Receiver, sync_channel};
use std::time::{Duration, Instant};
use std::{process, thread};

use anyhow::{Context, Result};
use maybeset::KeyHash;
use maybeset_redis::RedisFilter;

use crate::input::{Input, Pass};
use crate::{exit, progress};

/// The most keys that are gathered: 8 MiB of hashes.
const MOST_KEYS: usize = 1 << 20;
/// Batches that the reader may be ahead by.
const BACKLOG: usize = 256;
/// Keys are sent once the input has been quiet for this long, or the first has waited that long.
const QUIET: Duration = Duration::from_millis(10);
const LONGEST_WAIT: Duration = Duration::from_millis(250);

/// Adds every key. If the input fails, the keys before that still go in.
pub(super) fn feed(shared: &RedisFilter, input: &mut Input, pass: Pass) -> Result<()> {
    let (sender, batches) = sync_channel(BACKLOG);
    thread::scope(|scope| {
        thread::Builder::new().spawn_scoped(scope, move || {
            if let Err(error) = send_all(shared, &batches).with_context(|| shared.url().to_string()) {
                // The reader may be waiting for a line that never comes.
                progress::stop();
                process::exit(exit::report(Err(error)).into());
            }
        })?;
        let hasher = shared.settings().hasher();
        input.read(pass, move |batch| Ok(sender.send(batch.keys.iter().map(|key| hasher.hash(key)).collect())?))
    })
}

fn send_all(shared: &RedisFilter, batches: &Receiver<Vec<KeyHash>>) -> Result<(), maybeset_redis::Error> {
    for mut keys in batches {
        let start = Instant::now();
        while keys.len() < MOST_KEYS
            && start.elapsed() < LONGEST_WAIT
            && let Ok(more) = batches.recv_timeout(QUIET)
        {
            keys.extend(more);
        }
        shared.add_batch(&keys)?;
    }
    Ok(())
}
