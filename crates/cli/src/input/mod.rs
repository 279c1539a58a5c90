//! The one place where key lists are read: files and streams in, batches of keys out.
//!
//! The bytes of a `source` pass through `unpack`, `decode` and `lines`. `scan` drives those, has a
//! `form` find each record's keys, and gives them to `keying`, which applies the key rules.

mod args;
mod batch;
mod decode;
mod form;
mod hint;
mod keying;
mod lines;
mod scan;
mod source;
mod tallies;
mod unpack;
mod warnings;

use std::io::{IsTerminal, stdout};
use std::path::PathBuf;

use anyhow::{Context, Result};
use maybeset::KeyRules;

pub(crate) use self::args::InputArgs;
pub(crate) use self::batch::{Batch, Select};
use self::scan::Scanner;
use self::source::Source;
use crate::messages;
use crate::progress::Progress;

/// What a pass over the input is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    /// To count it. Another pass follows.
    Count,
    /// To use it, under this label on the progress bar.
    Use(&'static str),
    /// To print records, which a progress bar must not get in the way of. A table's header is
    /// printed before them.
    Print(&'static str),
}

/// All the input of a command.
pub(crate) struct Input {
    sources: Vec<Source>,
    scanner: Scanner,
}

impl Input {
    /// Checks that the files exist, so that a misspelt name fails before any work is done.
    pub(crate) fn new(args: &InputArgs, rules: KeyRules) -> Result<Self> {
        let stdin = [PathBuf::from("-")];
        let paths = if args.files.is_empty() { &stdin[..] } else { &args.files };
        let sources = paths.iter().map(|path| Source::new(path).with_context(|| messages::name(path)));
        Ok(Self { sources: sources.collect::<Result<_>>()?, scanner: Scanner::new(args, rules)? })
    }

    pub(crate) fn set_rules(&mut self, rules: KeyRules) {
        self.scanner.keying.rules = rules;
    }

    /// The number of bytes, unless some come from a stream.
    fn len(&self) -> Option<u64> {
        self.sources.iter().map(Source::len).sum()
    }

    /// Gives `visit` every key in order, in batches, as soon as its record is whole. If `visit`
    /// fails with a [`maybeset::BatchError`], the message names that key's line.
    pub(crate) fn read(&mut self, pass: Pass, mut visit: impl FnMut(Batch<'_>) -> Result<()>) -> Result<()> {
        let progress = match pass {
            _ if self.sources.iter().any(Source::is_terminal) => Progress::hidden(),
            Pass::Print(_) if stdout().is_terminal() || self.len().is_none() => Progress::hidden(),
            Pass::Count => Progress::bytes("counting", self.len()),
            Pass::Use(doing) | Pass::Print(doing) => Progress::bytes(doing, self.len()),
        };
        self.scanner.begin(matches!(pass, Pass::Print(_)));
        let outcome = self.sources.iter_mut().try_for_each(|source| {
            let bytes = source.open(pass == Pass::Count, &progress).with_context(|| source.name.clone())?;
            self.scanner.scan(&source.name, bytes, &mut visit)
        });
        self.scanner.keying.warnings.tallies.report();
        outcome
    }
}
