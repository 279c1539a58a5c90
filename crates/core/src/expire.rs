//! Filters that forget a key some time after its last insert.

use alloc::boxed::Box;

use crate::Membership;

/// What the time of a filter that [expires](Expire) counts. It is stored with the filter, so that
/// every program that opens it moves time on alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Clock {
    /// Whatever its owner counts, from 0. Other programs leave the time as they find it.
    #[default]
    Ticks,
    /// The records of a stream. Time moves on by one before each, so it is the number read so far.
    Records,
    /// Milliseconds since 1970 began in UTC: the wall clock.
    ///
    /// Such a filter starts at the first time that it is given, and the keys that it holds by then
    /// count as inserted at that time.
    UnixMillis,
}

/// A filter that forgets a key once it has not been inserted for a while.
///
/// Time is a number that the caller moves on. While it stands still, the filter keeps every law of
/// [`Membership`]. The capacity, the count and the rate are about the keys not yet forgotten.
/// Clearing the filter leaves its time as it is.
///
/// # Laws
///
/// `maybeset-conformance` checks each of these. A key's *age* is the time since its last accepted
/// insert, whether or not that insert found it new.
///
/// 1. **A key is present** at every age up to the window, that age included.
/// 2. **A key is gone**, but for false positives, at every age of 1.1 windows or more.
/// 3. **A repeat takes no room**, and neither does a key that is gone.
/// 4. **Capacity is not tied to time.** That many keys fit at once, in a burst or an even flow.
/// 5. **Time never goes back**, and it can jump ahead by any amount.
#[diagnostic::on_unimplemented(message = "the keys of `{Self}` do not expire", note = "those of `ExpiringFilter` do")]
pub trait Expire: Membership {
    /// How long a key is sure to stay after its last insert: at least 1.
    fn window(&self) -> u64;

    /// The latest time that the filter has been given; 0 when it is new.
    fn now(&self) -> u64;

    /// Moves time on to `now`, and forgets the keys that are too old by then. An earlier time than
    /// [`now`](Self::now) changes nothing. A read-only filter answers as of the new time, and
    /// writes nothing.
    fn advance_to(&mut self, now: u64);

    /// What the time counts.
    fn clock(&self) -> Clock {
        Clock::Ticks
    }

    /// A time up to which, inclusive, the filter tells no time from [`now`](Self::now): no key is
    /// forgotten, and an insert lasts as long. Keys with such times can go in one batch.
    fn steady_until(&self) -> u64 {
        self.now()
    }

    /// Moves time on to that of the system, if the filter [goes by](Self::clock) the wall clock.
    ///
    /// `wasm32-unknown-unknown` has no clock, and lacks this method. There, give the host's time to
    /// [`advance_to`](Self::advance_to).
    #[cfg(all(feature = "std", not(all(target_family = "wasm", target_os = "unknown"))))]
    fn catch_up(&mut self) {
        if self.clock() == Clock::UnixMillis {
            let elapsed = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
            self.advance_to(elapsed.as_millis().try_into().unwrap_or(u64::MAX));
        }
    }
}

impl<E: Expire + ?Sized> Expire for Box<E> {
    fn window(&self) -> u64 {
        (**self).window()
    }

    fn now(&self) -> u64 {
        (**self).now()
    }

    fn advance_to(&mut self, now: u64) {
        (**self).advance_to(now);
    }

    fn clock(&self) -> Clock {
        (**self).clock()
    }

    fn steady_until(&self) -> u64 {
        (**self).steady_until()
    }

    #[cfg(all(feature = "std", not(all(target_family = "wasm", target_os = "unknown"))))]
    fn catch_up(&mut self) {
        (**self).catch_up();
    }
}
