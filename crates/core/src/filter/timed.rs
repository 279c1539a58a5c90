//! The time of a [`Filter`] whose keys expire.

use crate::layout::{Layout, Timed};
use crate::{Clock, Config, Error, Expire, Filter, Storage, View};

impl<L: Timed> Filter<L> {
    /// The smallest filter that holds `capacity` keys at once at a false-positive rate of at most
    /// `rate`, and keeps each for `window`: a number of ticks of your own, or a `Duration`.
    ///
    /// # Errors
    /// As [`with_options`](Self::with_options).
    pub fn with_window(capacity: u64, rate: f64, window: impl Into<L::Options>) -> Result<Self, Error> {
        Self::with_options(Config::new().capacity(capacity).rate(rate), window.into())
    }
}

impl<L: Layout, S: Storage> Filter<L, S> {
    /// A read-only filter that borrows this one's table. It is public for `AnyFilter::as_of`.
    #[doc(hidden)]
    pub fn as_view(&self) -> Filter<L, View<&[u8]>> {
        let (layout, table) = (self.layout.clone(), View { owner: self.table(), table: 0..self.table().len() });
        Filter { layout, table, hasher: self.hasher, target: self.target, metadata: self.metadata.clone() }
    }
}

impl<L: Timed, S: Storage> Filter<L, S> {
    /// A read-only filter that answers as this one would at the time `now`, or as it does if that
    /// time is past. It borrows the table, so readers that share a filter need not write to it.
    pub fn as_of(&self, now: u64) -> Filter<L, View<&[u8]>> {
        let mut view = self.as_view();
        view.advance_to(now);
        view
    }
}

impl<L: Timed, S: Storage> Expire for Filter<L, S> {
    fn window(&self) -> u64 {
        self.layout.window()
    }

    #[inline]
    fn now(&self) -> u64 {
        self.layout.now()
    }

    #[inline]
    fn advance_to(&mut self, now: u64) {
        self.layout.advance(self.table.buffer().map(|table| &mut **table), now);
    }

    fn clock(&self) -> Clock {
        self.layout.clock()
    }

    fn steady_until(&self) -> u64 {
        self.layout.steady_until()
    }
}
