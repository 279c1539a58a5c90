//! The progress bar, drawn on standard error when that is a terminal and the work is long.

use std::io::{IsTerminal, stderr};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// A command that is done sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(100);

/// The bar of the work in hand.
static CURRENT: Mutex<Option<ProgressBar>> = Mutex::new(None);
static IS_STOPPED: AtomicBool = AtomicBool::new(false);
/// The thread that shows it, which starts with the first bar.
static PAINTER: LazyLock<()> = LazyLock::new(|| drop(thread::Builder::new().spawn(paint)));

/// One stretch of work. Its bar disappears when it is dropped.
pub(crate) struct Progress(Option<ProgressBar>);

impl Progress {
    /// Work that is measured in bytes, of a total that may be unknown.
    pub(crate) fn bytes(doing: &'static str, total: Option<u64>) -> Self {
        let template = match total {
            Some(_) => "{msg} {wide_bar} {bytes}/{total_bytes}, {eta} left",
            None => "{msg} {spinner} {bytes}, {bytes_per_sec}",
        };
        Self::start(doing, total, template)
    }

    /// Work that is measured in steps.
    pub(crate) fn steps(doing: &'static str, total: u64) -> Self {
        Self::start(doing, Some(total), "{msg} {wide_bar} {pos}/{len}, {elapsed}")
    }

    /// Work that cannot be measured.
    pub(crate) fn busy(doing: &'static str) -> Self {
        Self::start(doing, None, "{msg} {spinner} {elapsed}")
    }

    pub(crate) fn hidden() -> Self {
        Self(None)
    }

    fn start(doing: &'static str, total: Option<u64>, template: &str) -> Self {
        if IS_STOPPED.load(Ordering::Relaxed) || !stderr().is_terminal() {
            return Self::hidden();
        }
        let style = ProgressStyle::with_template(template).expect("the templates above are valid");
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden());
        let bar = bar.with_style(style).with_message(doing);
        *current() = Some(bar.clone());
        LazyLock::force(&PAINTER);
        Self(Some(bar))
    }

    pub(crate) fn advance(&self, amount: u64) {
        if let Some(bar) = &self.0 {
            bar.inc(amount);
        }
    }

    pub(crate) fn set(&self, doing: &str, done: u64, total: u64) {
        if let Some(bar) = &self.0 {
            bar.set_message(doing.to_owned());
            bar.set_length(total);
            bar.set_position(done);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.0.is_some() {
            clear();
        }
    }
}

/// Takes the bar off the screen, and shows no other.
pub(crate) fn stop() {
    IS_STOPPED.store(true, Ordering::Relaxed);
    clear();
}

fn clear() {
    if let Some(bar) = current().take() {
        bar.finish_and_clear();
    }
}

/// Takes the bar off the screen while `write` runs.
pub(crate) fn suspend<R>(write: impl FnOnce() -> R) -> R {
    match &*current() {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

fn current() -> MutexGuard<'static, Option<ProgressBar>> {
    CURRENT.lock().unwrap_or_else(PoisonError::into_inner)
}

fn paint() {
    let start = Instant::now();
    loop {
        thread::sleep(REDRAW);
        if let Some(bar) = current().as_ref().filter(|_| start.elapsed() >= PATIENCE) {
            if bar.is_hidden() {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            bar.tick();
        }
    }
}
