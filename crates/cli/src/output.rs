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
pub(crate) struct LinePrinter {
    buffer: Vec<u8>,
    printed: u64,
}

impl LinePrinter {
    pub(crate) fn print<'a>(&mut self, lines: impl Iterator<Item = &'a [u8]>) -> Result<()> {
        self.buffer.clear();
        lines.for_each(|line| {
            self.buffer.extend_from_slice(line);
            self.buffer.push(b'\n');
        });
        write(&self.buffer).map(|()| self.printed += self.buffer.len() as u64)
    }

    /// The bytes of all the batches that were written whole.
    pub(crate) fn printed(&self) -> u64 {
        self.printed
    }
}
