//! The one place where key lists are read: files and streams in, batches of keys out.

mod batch;
mod decode;
mod lines;
mod packaging;
mod scan;
mod source;

use std::io::{IsTerminal, stdout};
use std::path::PathBuf;

use anyhow::{Context, Result};
use encoding_rs::Encoding;
use maybeset::KeyRules;

pub(crate) use self::batch::{Batch, Select};
#[allow(unused_imports)]
pub(crate) use self::packaging::packaging;
use self::scan::Scanner;
use self::source::Source;
use crate::messages;
use crate::progress::Progress;

/// Where the keys come from.
#[derive(clap::Args, Clone, Debug)]
pub(crate) struct InputArgs {
    /// Files with one key on each line; none, or -, is standard input
    #[arg(value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,

    /// The input's encoding, such as latin1 or shift_jis [default: UTF-8, or UTF-16 if it looks so]
    #[arg(long, value_name = "NAME", value_parser = encoding, help_heading = "Input")]
    encoding: Option<&'static Encoding>,

    /// Take each line's bytes as they are, whether or not they are UTF-8
    #[arg(long, conflicts_with = "encoding", help_heading = "Input")]
    raw: bool,

    /// Take blank lines as keys too, rather than skip them
    #[arg(long, help_heading = "Input")]
    keep_blank: bool,
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    // The standard's labels include `latin1` and `shift_jis`, but not Python's `latin-1`.
    find(label)
        .or_else(|| find(&label.replace('_', "-")))
        .or_else(|| find(&label.replace(['-', '_'], "")))
        .or_else(|| find(&label.to_ascii_lowercase().replace("utf16", "utf-16")))
        .ok_or("expected a name such as utf-8, utf-16le, latin1, windows-1251, shift_jis or gbk")
}

/// What a pass over the input is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    /// To count it. Another pass follows.
    Count,
    /// To use it, under this label on the progress bar.
    Use(&'static str),
    /// To print lines, which a progress bar must not get in the way of.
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
        Ok(Self { sources: sources.collect::<Result<_>>()?, scanner: Scanner::new(args, rules) })
    }

    pub(crate) fn set_rules(&mut self, rules: KeyRules) {
        self.scanner.rules = rules;
    }

    /// The number of records that this pass has read.
    #[allow(dead_code)]
    pub(crate) fn records(&self) -> u64 {
        self.scanner.records
    }

    /// The number of bytes, unless some come from a stream.
    fn len(&self) -> Option<u64> {
        self.sources.iter().map(Source::len).sum()
    }

    /// Gives `visit` every key in order, in batches, as soon as its line is whole. If `visit`
    /// fails with a [`maybeset::BatchError`], the message names that key's line.
    pub(crate) fn read(&mut self, pass: Pass, mut visit: impl FnMut(Batch<'_>) -> Result<()>) -> Result<()> {
        let progress = match pass {
            _ if self.sources.iter().any(Source::is_terminal) => Progress::hidden(),
            Pass::Print(_) if stdout().is_terminal() || self.len().is_none() => Progress::hidden(),
            Pass::Count => Progress::bytes("counting", self.len()),
            Pass::Use(doing) | Pass::Print(doing) => Progress::bytes(doing, self.len()),
        };
        self.scanner.records = 0;
        for source in &mut self.sources {
            let bytes = source.open(pass == Pass::Count, &progress).with_context(|| source.name.clone())?;
            self.scanner.scan(&source.name, bytes, &mut visit)?;
        }
        Ok(())
    }
}
