//! Moving on the time of a filter that expires. Any other filter is left as it is.

use std::time::Duration;

use maybeset::{Clock, Expire, ExpiringOptions};

use super::{Mapped, Store};
use crate::input::Batch;

/// Dates the keys of one pass over the input.
#[derive(Clone, Copy)]
pub(crate) struct Timer {
    /// The records that earlier runs have read, if the filter counts them.
    earlier: Option<u64>,
}

impl Store {
    pub(super) fn as_expiring(&self) -> Option<&dyn Expire> {
        match self {
            Self::Native(filter) => filter.as_expiring(),
            Self::Mapped(Mapped { filter, .. }) => filter.as_expiring(),
            Self::Foreign(_) | Self::Shared(_) => None,
        }
    }

    fn as_expiring_mut(&mut self) -> Option<&mut dyn Expire> {
        match self {
            Self::Native(filter) => filter.as_expiring_mut(),
            Self::Mapped(Mapped { filter, .. }) => filter.as_expiring_mut(),
            Self::Foreign(_) | Self::Shared(_) => None,
        }
    }

    /// The window, if the variant has one.
    pub(crate) fn expiry(&self) -> Option<ExpiringOptions> {
        self.as_expiring().map(|filter| match filter.clock() {
            Clock::UnixMillis => ExpiringOptions::duration(Duration::from_millis(filter.window())),
            Clock::Records => ExpiringOptions::records(filter.window()),
            _ => ExpiringOptions::ticks(filter.window()),
        })
    }

    /// Brings a filter that goes by the clock up to the present. Nothing is written to its file.
    pub(crate) fn catch_up(&mut self) {
        self.as_expiring_mut().into_iter().for_each(Expire::catch_up);
    }
}

impl Timer {
    pub(crate) fn new(store: &Store) -> Self {
        Self { earlier: store.as_expiring().filter(|filter| filter.clock() == Clock::Records).map(Expire::now) }
    }

    /// Moves time on to that of the batch's key `start`, and gives the end of the keys that can go
    /// in with it.
    pub(crate) fn start_run(self, store: &mut Store, batch: &Batch<'_>, start: usize) -> usize {
        let (Some(earlier), Some(filter)) = (self.earlier, store.as_expiring_mut()) else {
            store.catch_up();
            return batch.keys.len();
        };
        let time = |key| earlier.saturating_add(batch.record(key) + 1);
        filter.advance_to(time(start));
        let steady = filter.steady_until();
        (start + 1..batch.keys.len()).find(|&key| time(key) > steady).unwrap_or(batch.keys.len())
    }

    /// Counts the rest of a batch whose keys have all gone in.
    pub(crate) fn end_batch(self, store: &mut Store, batch: &Batch<'_>) {
        if let (Some(earlier), Some(filter)) = (self.earlier, store.as_expiring_mut()) {
            filter.advance_to(earlier.saturating_add(batch.end()));
        }
    }
}
