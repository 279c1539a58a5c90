//! What goes to standard output.

use std::fmt;
use std::io::{self, Write};

use anyhow::Result;
use serde::Serialize;

/// The reader of standard output has gone, as `head` does. The command ends without a word.
#[derive(Debug)]
pub(crate) struct Closed;

impl fmt::Display for Closed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("standard output was closed")
    }
}

impl std::error::Error for Closed {}

/// Writes the bytes and flushes them.
pub(crate) fn write(bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()).map_err(failure)
}

pub(crate) fn json(value: &impl Serialize) -> Result<()> {
    write(serde_json::to_string_pretty(value)? + "\n")
}

/// For a command whose exit status is an answer, which a closed pipe must not change.
pub(crate) fn ignore_closed(outcome: Result<()>) -> Result<()> {
    outcome.or_else(|error| if error.is::<Closed>() { Ok(()) } else { Err(error) })
}

/// What a failed write to standard output means.
pub(crate) fn failure(error: io::Error) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Closed.into(),
        _ => anyhow::Error::new(error).context("standard output"),
    }
}

/// Prints chosen lines with one write for each batch, so that none waits for the next.
#[derive(Default)]
pub(crate) struct LinePrinter(Vec<u8>);

impl LinePrinter {
    pub(crate) fn print<'a>(&mut self, lines: impl Iterator<Item = &'a [u8]>) -> Result<()> {
        self.0.clear();
        for line in lines {
            self.0.extend_from_slice(line);
            self.0.push(b'\n');
        }
        write(&self.0)
    }
}

/// Whether standard output is a pipe whose reader leaves, within a moment, without reading all
/// that was written. Not every system can tell.
#[cfg(unix)]
pub(crate) fn is_abandoned() -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::fs::{FileType, fstat};

    let stdout = io::stdout();
    let is_pipe = fstat(&stdout).is_ok_and(|stat| FileType::from_raw_mode(stat.st_mode) == FileType::Fifo);
    for _ in 0..20 {
        let mut watched = [PollFd::new(&stdout, PollFlags::empty())];
        let unread = || rustix::io::ioctl_fionread(&stdout).is_ok_and(|bytes| bytes > 0);
        if !is_pipe || !unread() {
            break;
        }
        if poll(&mut watched, Some(&Timespec { tv_sec: 0, tv_nsec: 5_000_000 })) == Ok(1) {
            return unread();
        }
    }
    false
}

#[cfg(not(unix))]
pub(crate) fn is_abandoned() -> bool {
    false
}
