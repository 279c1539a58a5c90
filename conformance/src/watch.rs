//! Giving up on a call that never returns.
//!
//! A check runs on threads of its own, which [`beat`] between calls to the filter. The thread that
//! waits for them gives up when the beats stop. Nothing can end a thread that is stuck, so it is
//! left behind until the process exits.

use std::cell::RefCell;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use crate::outcome::{Outcome, Stop, guarded};

/// Silence is counted in these and not by the clock, so a process that was suspended is not blamed.
const TICK: Duration = Duration::from_millis(50);
/// As much as a main thread has.
const STACK: usize = 8 << 20;

#[derive(Default)]
struct Signals {
    alive: AtomicBool,
    abandoned: AtomicBool,
}

/// What the threads of one check share with the one that waits.
#[derive(Clone, Default)]
pub(crate) struct Pulse(Arc<Signals>);

thread_local! {
    static PULSE: RefCell<Pulse> = RefCell::default();
}

impl Pulse {
    pub(crate) fn current() -> Self {
        PULSE.with_borrow(Self::clone)
    }

    /// Does the work of a new thread, whose beats count here.
    pub(crate) fn during<T>(self, work: impl FnOnce() -> T) -> T {
        PULSE.set(self);
        work()
    }
}

/// Shows that the filter's calls still return. It unwinds if nobody waits for the result any more.
pub(crate) fn beat() {
    PULSE.with_borrow(|Pulse(signals)| {
        if signals.abandoned.load(Ordering::Relaxed) {
            resume_unwind(Box::new("abandoned"));
        }
        signals.alive.store(true, Ordering::Relaxed);
    });
}

/// The outcome of `work`, or `None` if it goes for `limit` without a beat.
pub(crate) fn within<T: Send + 'static>(
    limit: Duration,
    work: impl FnOnce() -> Outcome<T> + Send + 'static,
) -> Option<Outcome<T>> {
    let (pulse, (sender, receiver)) = (Pulse::default(), channel());
    let Pulse(signals) = pulse.clone();
    let work = move || drop(sender.send(pulse.during(|| guarded(work))));
    if let Err(error) = thread::Builder::new().stack_size(STACK).spawn(work) {
        return Some(Err(Stop::unmade(format!("no thread could be started: {error}"))));
    }
    let mut silence = Duration::ZERO;
    loop {
        match receiver.recv_timeout(TICK) {
            Ok(outcome) => return Some(outcome),
            Err(RecvTimeoutError::Disconnected) => return Some(Err(Stop::fail("panicked"))),
            Err(RecvTimeoutError::Timeout) if signals.alive.swap(false, Ordering::Relaxed) => silence = Duration::ZERO,
            Err(RecvTimeoutError::Timeout) => silence += TICK,
        }
        if silence > limit {
            signals.abandoned.store(true, Ordering::Relaxed);
            return None;
        }
    }
}
