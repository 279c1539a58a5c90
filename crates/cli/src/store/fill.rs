//! Putting a whole input into a filter.

use anyhow::Result;
use maybeset::{AnyFilter, BatchError, MembershipExt};

use super::feed::feed;
use super::{Store, Timer};
use crate::advice::explain;
use crate::distinct::Distinct;
use crate::input::{Input, Pass};
use crate::progress::Progress;

/// Hashes gathered for the threads to share: 2 MiB.
const ROUND: usize = 1 << 18;

impl Store {
    /// Adds every key. A cuckoo filter gets one copy of each, however often the input repeats it.
    ///
    /// It gives the number of keys known to be new, which is 0 where the table tells enough.
    pub(crate) fn fill(&mut self, input: &mut Input) -> Result<u64> {
        let is_large = self.capacity() >= ROUND as u64;
        let pass = Pass::Use("adding");
        match self {
            Self::Native(filter @ AnyFilter::Cuckoo(_)) => {
                let distinct = Distinct::read(input, filter.hasher())?;
                fill_distinct(filter, &distinct).map(|()| 0)
            }
            Self::Shared(shared) => feed(shared, input, pass).map(|()| 0),
            Self::Native(AnyFilter::Expiring(_)) => self.fill_in_time(input, pass).map(|()| 0),
            // These share the work between threads, and never refuse a key, so no line needs naming.
            Self::Native(filter @ (AnyFilter::Standard(_) | AnyFilter::Partitioned(_) | AnyFilter::Blocked(_)))
                if is_large =>
            {
                let (hasher, mut hashes) = (*filter.hasher(), Vec::new());
                input.read(pass, |batch| {
                    if hashes.len() + batch.keys.len() > ROUND {
                        filter.try_insert_parallel(&hashes).map_err(|error| error.cause)?;
                        hashes.clear();
                    }
                    hashes.extend(batch.keys.iter().map(|key| hasher.hash(key)));
                    Ok(())
                })?;
                Ok(filter.try_insert_parallel(&hashes).map(|()| 0)?)
            }
            _ => {
                let (mut new, mut count) = (Vec::new(), 0);
                input.read(pass, |batch| {
                    self.insert(batch.keys, &mut new)?;
                    count += new.iter().filter(|&&new| new).count() as u64;
                    Ok(())
                })?;
                Ok(count)
            }
        }
    }

    fn fill_in_time(&mut self, input: &mut Input, pass: Pass) -> Result<()> {
        let (timer, mut new) = (Timer::new(self), Vec::new());
        input.read(pass, |batch| {
            let mut start = 0;
            while start < batch.keys.len() {
                let end = timer.start_run(self, &batch, start);
                let in_batch = |error: BatchError| error.offset(start).into();
                let inserted = self.insert(&batch.keys[start..end], &mut new);
                inserted.map_err(|error| error.downcast().map_or_else(|other| other, in_batch))?;
                start = end;
            }
            timer.end_batch(self, &batch);
            Ok(())
        })?;
        self.catch_up();
        Ok(())
    }
}

pub(crate) fn fill_distinct(filter: &mut AnyFilter, distinct: &Distinct) -> Result<()> {
    let _progress = Progress::busy("adding");
    distinct.for_each(|hashes| filter.try_insert_batch(hashes).map(drop).map_err(|error| explain(error.cause)))
}
