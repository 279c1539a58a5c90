//! Work between two batches: ending when the process is told to stop, and chores that fall due.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, TryLockError};
use std::time::{Duration, Instant};
use std::{io, process, thread};

use crate::messages;

/// How long a signal waits for a step, which may be stuck on output that nobody reads.
const GRACE: Duration = Duration::from_secs(5);

/// A value that the main thread works on a step at a time, and that is wound up on a signal.
pub(crate) struct Interruptible<T>(Arc<Shared<T>>);

struct Shared<T> {
    /// `None` once it has been taken.
    value: Mutex<Option<T>>,
    stopping: AtomicBool,
    /// Whether the step in hand is worth waiting for, however long it takes.
    is_long: AtomicBool,
}

impl<T: Send + 'static> Interruptible<T> {
    /// On SIGINT, SIGTERM or SIGHUP, `wind_up` gets the value once the step in hand has ended,
    /// and then the signal takes its course. A second signal does not wait. If the step does not
    /// end, a warning gives the consequence, `if_stuck`.
    pub(crate) fn new(value: T, wind_up: impl FnOnce(T) + Send + 'static, if_stuck: &'static str) -> io::Result<Self> {
        let shared = Arc::new(Shared { value: Mutex::new(Some(value)), stopping: false.into(), is_long: false.into() });
        let watched = Arc::clone(&shared);
        on_signal(move || {
            watched.stopping.store(true, Ordering::SeqCst);
            let mut deadline = Instant::now() + GRACE;
            while Instant::now() < deadline {
                match watched.value.try_lock() {
                    Ok(mut value) => return value.take().map_or((), wind_up),
                    Err(TryLockError::Poisoned(_)) => return,
                    Err(TryLockError::WouldBlock) => thread::sleep(Duration::from_millis(5)),
                }
                if watched.is_long.load(Ordering::SeqCst) {
                    deadline = Instant::now() + GRACE;
                }
            }
            messages::warn(format_args!("stopped in the middle of a batch, so {if_stuck}"));
        })?;
        Ok(Self(shared))
    }

    /// Has another thread run `chore` as a long step, once every `period`. If that fails,
    /// `wind_up` gets the value and the error, and the process ends with the status that it gives.
    pub(crate) fn tend<E: 'static>(
        &self,
        period: Duration,
        chore: fn(&mut T) -> Result<(), E>,
        wind_up: impl Fn(T, E) -> u8 + Send + 'static,
    ) -> io::Result<()> {
        let tended = Self(Arc::clone(&self.0));
        let step = move |value: &mut Option<T>| match chore(value.as_mut()?) {
            Ok(()) => Some(()),
            Err(error) => process::exit(wind_up(value.take()?, error).into()),
        };
        let tend = move || {
            loop {
                thread::sleep(period);
                tended.with(true, &step);
            }
        };
        thread::Builder::new().spawn(tend).map(drop)
    }

    /// Runs one step, which a signal does not cut short unless it is stuck. After a signal it
    /// never returns.
    pub(crate) fn step<R>(&self, step: impl FnOnce(&mut T) -> R) -> R {
        self.with(false, |value| value.as_mut().map(step))
    }

    /// A [`step`](Self::step) that cannot be stuck, however long it takes.
    pub(crate) fn long_step<R>(&self, step: impl FnOnce(&mut T) -> R) -> R {
        self.with(true, |value| value.as_mut().map(step))
    }

    /// The last step, which is a long one. After it there is nothing to wind up.
    pub(crate) fn finish<R>(self, step: impl FnOnce(T) -> R) -> R {
        self.with(true, |value| value.take().map(step))
    }

    fn with<R>(&self, is_long: bool, step: impl FnOnce(&mut Option<T>) -> Option<R>) -> R {
        if !self.0.stopping.load(Ordering::SeqCst) {
            let mut value = self.0.value.lock().unwrap_or_else(PoisonError::into_inner);
            self.0.is_long.store(is_long, Ordering::SeqCst);
            if let Some(outcome) = step(&mut value) {
                return outcome;
            }
        }
        // Another thread is about to end the process.
        loop {
            thread::park();
        }
    }
}

/// On SIGINT, SIGTERM or SIGHUP, the `last_act`s run in the order given, and then the signal takes
/// its course.
#[cfg(unix)]
pub(crate) fn on_signal(last_act: impl FnOnce() + Send + 'static) -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    type Act = Box<dyn FnOnce() + Send>;
    static ACTS: Mutex<Option<Vec<Act>>> = Mutex::new(None);
    let acts = || ACTS.lock().unwrap_or_else(PoisonError::into_inner);
    {
        let mut acts = acts();
        let is_watching = acts.is_some();
        acts.get_or_insert_default().push(Box::new(last_act));
        if is_watching {
            return Ok(());
        }
    }
    let die = |signal| {
        let _aborts_if_it_fails = signal_hook::low_level::emulate_default_handler(signal);
    };
    let wanted = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal));
    let mut signals = signal_hook::iterator::Signals::new(wanted)?;
    thread::Builder::new().spawn(move || {
        let mut signals = signals.forever();
        let Some(signal) = signals.next() else { return };
        thread::spawn(move || {
            crate::progress::stop();
            let next = || acts().as_mut().filter(|acts| !acts.is_empty()).map(|acts| acts.remove(0));
            std::iter::from_fn(next).for_each(|act| act());
            die(signal);
        });
        // `timeout` and some shells send one signal twice, to the process and to its group.
        let start = Instant::now();
        signals.find(|_| start.elapsed().as_millis() > 500).map(die);
    })?;
    Ok(())
}

/// Whether the process was started with the signal ignored, as `nohup` does. It has to stay so.
#[cfg(unix)]
#[expect(unsafe_code)]
fn is_ignored(signal: libc::c_int) -> bool {
    let mut action = std::mem::MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: with no new action, `sigaction` only writes the present one to `action`, for which
    // all zeros are a valid value too.
    unsafe {
        libc::sigaction(signal, std::ptr::null(), action.as_mut_ptr());
        action.assume_init().sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(not(unix))]
pub(crate) fn on_signal(_: impl FnOnce() + Send + 'static) -> io::Result<()> {
    Ok(())
}
