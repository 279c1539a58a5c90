//! Filling one filter from all cores.

use std::num::NonZero;
use std::sync::Mutex;
use std::{thread, vec};

use crate::hash::{CHUNK, Hashed};
use crate::layout::Shareable;
use crate::{Filter, Key, MembershipExt};

/// Keys hashed between two meetings of the threads.
const ROUND: usize = 1 << 20;
/// Below this many keys, starting threads costs more than it saves.
const WORTH_THREADS: usize = 1 << 16;

impl<L: Shareable> Filter<L> {
    /// Adds the keys on all cores. The table ends up as it would from one thread.
    ///
    /// Each thread hashes a share of the keys, and then sets the bits that fall in its own part of
    /// the table, so no atomic instruction is needed. It takes 8 MiB besides the filter.
    pub fn insert_parallel<K: Key + Sync>(&mut self, keys: &[K]) {
        let threads =
            if keys.len() < WORTH_THREADS { 1 } else { thread::available_parallelism().map_or(1, NonZero::get) };
        if threads == 1 {
            self.insert_batch(keys);
            return;
        }
        let part_len = self.table.len().div_ceil(threads).next_multiple_of(4096);
        let mut hashes = vec![0; ROUND.min(keys.len())];
        for keys in keys.chunks(ROUND) {
            let hashes = &mut hashes[..keys.len()];
            let share = keys.len().div_ceil(threads);
            on_threads(keys.chunks(share).zip(hashes.chunks_mut(share)), |(keys, hashes)| {
                let mut room = Hashed::new();
                for (keys, hashes) in keys.chunks(CHUNK).zip(hashes.chunks_mut(CHUNK)) {
                    hashes.copy_from_slice(self.hasher.hash_all(keys, &mut room));
                }
            });
            on_threads(self.table.chunks_mut(part_len).enumerate(), |(number, part)| {
                self.layout.set_within(part, number * part_len, hashes);
            });
        }
    }
}

/// Does each job, on a thread of its own as far as the system grants threads.
fn on_threads<J>(jobs: impl ExactSizeIterator<Item = J> + Send, work: impl Fn(J) + Sync) {
    let helpers = jobs.len().saturating_sub(1);
    let jobs = Mutex::new(jobs);
    let next = || jobs.lock().ok()?.next();
    let drain = || std::iter::from_fn(next).for_each(&work);
    thread::scope(|scope| {
        for _ in 0..helpers {
            let _left_to_the_others = thread::Builder::new().spawn_scoped(scope, drain);
        }
        drain();
    });
}
