//! Long work that Ctrl-C can stop. Python's signal handlers run only when they are asked to.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// Asking takes the GIL, which a busy thread gives up only after 5 ms.
const INTERVAL: Duration = Duration::from_millis(50);

/// Runs the signal handlers now and then, for a thread that has released the GIL.
pub(crate) struct Signals {
    checked: Instant,
}

impl Signals {
    pub(crate) fn new() -> Self {
        Self { checked: Instant::now() }
    }

    /// The caller must hold no lock, since a handler can do anything.
    pub(crate) fn check(&mut self) -> PyResult<()> {
        if self.checked.elapsed() >= INTERVAL {
            Python::try_attach(|py| py.check_signals()).transpose()?;
            self.checked = Instant::now();
        }
        Ok(())
    }
}

fn receive<R: Send>(py: Python<'_>, outcome: Receiver<R>) -> PyResult<R> {
    py.detach(move || {
        let mut signals = Signals::new();
        loop {
            match outcome.recv_timeout(INTERVAL) {
                Ok(outcome) => return Ok(outcome),
                Err(RecvTimeoutError::Timeout) => signals.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("a worker thread failed")),
            }
        }
    })
}

/// Does work that changes nothing on another thread. An interrupt leaves it to finish unheeded.
pub(crate) fn abandonable<R: Send + 'static>(py: Python<'_>, work: impl FnOnce() -> R + Send + 'static) -> PyResult<R> {
    let (done, outcome) = mpsc::channel();
    thread::Builder::new().spawn(move || _ = done.send(work()))?;
    receive(py, outcome)
}

/// Does work that writes on another thread. An interrupt makes its next write fail.
pub(crate) fn cancellable<R: Send>(py: Python<'_>, work: impl FnOnce(&Cancel) -> R + Send) -> PyResult<R> {
    let (cancel, (done, outcome)) = (&Cancel(AtomicBool::new(false)), mpsc::channel());
    thread::scope(|scope| {
        let worker = thread::Builder::new().spawn_scoped(scope, move || _ = done.send(work(cancel)))?;
        let outcome = receive(py, outcome);
        cancel.0.store(true, Ordering::Relaxed);
        let _a_panic_is_in_the_outcome = py.detach(|| worker.join());
        outcome
    })
}

pub(crate) struct Cancel(AtomicBool);

impl Cancel {
    pub(crate) fn guard(&self, writer: impl Write) -> impl Write {
        Guarded { writer, cancel: self }
    }
}

struct Guarded<'a, W> {
    writer: W,
    cancel: &'a Cancel,
}

impl<W: Write> Write for Guarded<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const STEP: usize = 4 << 20;
        if self.cancel.0.load(Ordering::Relaxed) {
            return Err(io::Error::other("cancelled"));
        }
        self.writer.write(&bytes[..bytes.len().min(STEP)])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
