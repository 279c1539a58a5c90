//! One source's bytes as batches of keys, with a message for each way that they can be wrong.

use std::io::Read;

use anyhow::{Context, Error, Result, anyhow};
use encoding_rs::{Encoding, UTF_8};
use maybeset::{BatchError, KeyRules, KeyType, PreparedKey, RawKey};

use super::lines::{self, Block, Blocks, MAX_LINE};
use super::{Batch, InputArgs, decode};
use crate::advice;
use crate::messages::{self, quote};

/// The most keys in a batch, which keeps a batch's tables in cache however short the lines are.
const BATCH: usize = 4096;
const BOM: &[u8] = "\u{feff}".as_bytes();

type Visitor<'a> = dyn FnMut(Batch<'_>) -> Result<()> + 'a;

pub(super) struct Scanner {
    pub(super) rules: KeyRules,
    pub(super) records: u64,
    declared: Option<&'static Encoding>,
    raw: bool,
    keep_blank: bool,
    has_mentioned_spaces: bool,
}

/// Lines that have not been handed on yet.
struct Pending<'a> {
    source: &'a str,
    lines: Vec<&'a [u8]>,
    numbers: Vec<u64>,
    first: u64,
}

impl Scanner {
    pub(super) fn new(args: &InputArgs, rules: KeyRules) -> Self {
        Self {
            rules,
            records: 0,
            declared: args.encoding,
            raw: args.raw,
            keep_blank: args.keep_blank,
            has_mentioned_spaces: false,
        }
    }

    /// Every line before a faulty one is visited, however the input was cut into blocks.
    pub(super) fn scan(&mut self, source: &str, bytes: impl Read, visit: &mut Visitor<'_>) -> Result<()> {
        let (encoding, text) = match self.raw {
            true => (UTF_8, Box::new(bytes) as Box<dyn Read>),
            false => decode::open(bytes, self.declared).with_context(|| source.to_owned())?,
        };
        let (mut blocks, mut number) = (Blocks::new(text), 0);
        loop {
            let block = match blocks.next().with_context(|| source.to_owned())? {
                Block::Lines(block) => block,
                Block::End => return Ok(()),
                Block::TooLong => {
                    let limit = MAX_LINE >> 20;
                    return Err(at(source, number + 1, anyhow!("the line is longer than the limit of {limit} MiB")));
                }
            };
            let is_valid = self.raw || simdutf8::basic::from_utf8(block).is_ok();
            let room = BATCH.min(block.len());
            let mut pending = Pending {
                source,
                first: self.records,
                lines: Vec::with_capacity(room),
                numbers: Vec::with_capacity(room),
            };
            let outcome = lines::split(block, |mut line| {
                number += 1;
                if !is_valid && str::from_utf8(line).is_err() {
                    return Err(at(source, number, undecodable(line, number, encoding)));
                }
                if !(line.first().is_some_and(u8::is_ascii_graphic) && line.last().is_some_and(u8::is_ascii_graphic)) {
                    line = self.inspect(line, source, number)?;
                    if line.is_empty() && !self.keep_blank {
                        return Ok(());
                    }
                }
                self.records += 1;
                pending.lines.push(line);
                pending.numbers.push(number);
                if pending.lines.len() == BATCH { pending.flush(self.rules, visit) } else { Ok(()) }
            });
            pending.flush(self.rules, visit).and(outcome)?;
        }
    }

    /// Looks at a line whose ends are not plain ASCII, and gives it back, or nothing if it is blank.
    fn inspect<'a>(&mut self, line: &'a [u8], source: &str, number: u64) -> Result<&'a [u8]> {
        // Files that were joined with `cat` have byte-order marks in the middle.
        let line = line.strip_prefix(BOM).unwrap_or(line);
        // Cutting UTF-16 at the bytes of its line ends leaves half of each behind.
        if !self.raw && (line.starts_with(b"\0") || line.ends_with(b"\0")) {
            let problem = anyhow!(
                "the line starts or ends with a NUL byte; for UTF-16 give --encoding utf-16le or utf-16be, \
                 or take the bytes as they are with --raw"
            );
            return Err(at(source, number, problem));
        }
        let Ok(text) = simdutf8::basic::from_utf8(line) else { return Ok(line) };
        let trimmed = text.trim();
        if trimmed.is_empty() && !self.keep_blank {
            return Ok(&[]);
        }
        let keeps_spaces = !self.rules.trim && self.rules.key_type == KeyType::Text;
        if keeps_spaces && trimmed.len() < text.len() && !std::mem::replace(&mut self.has_mentioned_spaces, true) {
            messages::warn(format_args!(
                "{source}, line {number}: {} has spaces around it, which are part of the key; \
                 a filter made with --trim ignores them",
                quote(line)
            ));
        }
        Ok(line)
    }
}

impl Pending<'_> {
    fn flush(&mut self, rules: KeyRules, visit: &mut Visitor<'_>) -> Result<()> {
        let outcome = self.visit(rules, visit).map_err(|error| match error.downcast::<BatchError>() {
            Ok(BatchError { index, cause, .. }) => at(
                self.source,
                self.numbers[index],
                anyhow!("{}: {}", quote(self.lines[index]), advice::explain(cause)),
            ),
            Err(other) => other,
        });
        self.first += self.lines.len() as u64;
        self.lines.clear();
        self.numbers.clear();
        outcome
    }

    fn visit(&self, rules: KeyRules, visit: &mut Visitor<'_>) -> Result<()> {
        let mut visit = |keys: Vec<RawKey<'_>>| match keys.len() {
            0 => Ok(()),
            len => visit(Batch {
                keys: &keys,
                texts: &self.lines[..len],
                source: self.source,
                records: &self.lines[..len],
                lines: &self.numbers,
                owners: None,
                first: self.first,
                keeps_keyless: false,
            }),
        };
        if rules == KeyRules::default() {
            return visit(self.lines.iter().map(|line| RawKey::Bytes(line)).collect());
        }
        let mut keys = Vec::with_capacity(self.lines.len());
        let outcome = self.lines.iter().try_for_each(|line| rules.apply(line).map(|key| keys.push(key)));
        visit(keys.iter().map(PreparedKey::as_raw).collect())?;
        Ok(outcome.map_err(|cause| BatchError::new(keys.len(), cause))?)
    }
}

fn at(source: &str, number: u64, problem: Error) -> Error {
    problem.context(format!("{source}, line {number}"))
}

#[cold]
fn undecodable(line: &[u8], number: u64, encoding: &'static Encoding) -> Error {
    match (number, line) {
        (1, [0x89, b'M', b'A', b'Y', b'B', b'E']) => anyhow!("this is a filter, where a list of keys was expected"),
        (1, [0x1f, 0x8b, ..]) => anyhow!("this is gzip data; pipe it through `gzip -dc`"),
        _ => anyhow!(
            "the text is not valid {}; name its encoding, as in --encoding latin1, \
             or take the bytes as they are with --raw",
            encoding.name()
        ),
    }
}
