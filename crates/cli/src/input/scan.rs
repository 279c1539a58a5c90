//! One source's bytes as records, with a message for each way that they can be wrong.

use std::io::Read;

use anyhow::{Context, Result};
use encoding_rs::{Encoding, UTF_8};
use maybeset::KeyRules;

use super::args::InputArgs;
use super::batch::Batch;
use super::form::{Flaw, Form, Line, Record};
use super::hint::Sample;
use super::keying::{Keying, Visitor};
use super::lines::{self, Block, Blocks, Lines, MAX_LINE};
use super::tallies::Kind;
use super::warnings::{Place, Topic};
use super::{decode, unpack};
use crate::messages::quote;
use crate::output;
use crate::strings::Strings;

/// The most records in a batch, which keeps a batch's tables in cache however short the lines are.
const BATCH: usize = 4096;

pub(super) struct Scanner {
    args: InputArgs,
    pub(super) keying: Keying,
    prints_header: bool,
    /// The [`Header::layout`](super::form::Header::layout) of the header that was printed.
    printed: Option<Vec<Vec<u8>>>,
}

/// A source's text, and how far it has been read.
struct Text<'a> {
    place: Place<'a>,
    /// `None` if the bytes are taken as they are.
    encoding: Option<&'static Encoding>,
    compression: Option<&'static str>,
}

/// Records that have not been handed on yet. They are copies, as one may span blocks.
#[derive(Default)]
struct Gathered {
    records: Strings,
    lines: Vec<u64>,
    texts: Strings,
    owners: Vec<usize>,
}

impl Scanner {
    pub(super) fn new(args: &InputArgs, rules: KeyRules) -> Result<Self> {
        // Options that make no form fail before any work is done.
        Form::new(args)?;
        Ok(Self { args: args.clone(), keying: Keying::new(args, rules), prints_header: false, printed: None })
    }

    /// Starts a pass over all the sources.
    pub(super) fn begin(&mut self, prints_header: bool) {
        (self.keying.records, self.prints_header) = (0, prints_header);
    }

    /// Every record before a faulty one is visited, however the input was cut into blocks.
    pub(super) fn scan(&mut self, source: &str, bytes: impl Read, visit: &mut Visitor<'_>) -> Result<()> {
        let (compression, bytes) = unpack::open(bytes).with_context(|| source.to_owned())?;
        let (encoding, bytes) = match self.args.raw {
            true => (UTF_8, bytes),
            false => decode::open(bytes, self.args.encoding).with_context(|| source.to_owned())?,
        };
        let encoding = (!self.args.raw).then_some(encoding);
        let (mut text, blocks) = (Text { place: Place { source, line: 0 }, encoding, compression }, Blocks::new(bytes));
        let form = Form::new(&self.args)?;
        let may_be_misread = form.is_none() || self.args.splits_at_spaces();
        let mut sample = (may_be_misread && !self.keying.warnings.has_given(Topic::Form)).then(Sample::default);
        let outcome = match form {
            Some(form) => self.scan_records(&mut text, blocks, form, &mut sample, visit),
            None => self.scan_lines(&mut text, blocks, &mut sample, visit),
        };
        self.hint(source, sample);
        outcome
    }

    /// Where each line is its own key, nothing is copied.
    fn scan_lines(
        &mut self,
        text: &mut Text<'_>,
        mut blocks: Blocks<impl Read>,
        sample: &mut Option<Sample>,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let source = text.place.source;
        while let Some(block) = text.next(&mut blocks)? {
            self.hint(source, sample.take_if(|sample| sample.fill(block.bytes)));
            let room = BATCH.min(block.bytes.len());
            let (mut records, mut lines) = (Vec::with_capacity(room), Vec::with_capacity(room));
            let mut flush = |keying: &mut Keying, records: &mut Vec<&[u8]>, lines: &mut Vec<u64>| {
                let outcome = keying.hand_on(Batch::unkeyed(source, records, lines), visit);
                records.clear();
                lines.clear();
                outcome
            };
            let outcome = text.split(&block, |place, line, _| {
                if self.keying.is_key(line, place) {
                    records.push(line);
                    lines.push(place.line);
                }
                if records.len() == BATCH { flush(&mut self.keying, &mut records, &mut lines) } else { Ok(()) }
            });
            flush(&mut self.keying, &mut records, &mut lines).and(outcome)?;
        }
        Ok(())
    }

    fn hint(&mut self, source: &str, sample: Option<Sample>) {
        let hint = if self.args.splits_at_spaces() { Sample::delimiter_hint } else { Sample::hint };
        if let Some(hint) = sample.as_ref().and_then(hint) {
            self.keying.warnings.give(Topic::Form, || format!("{source} {hint}"));
        }
    }

    fn scan_records(
        &mut self,
        text: &mut Text<'_>,
        mut blocks: Blocks<impl Read>,
        mut form: Form,
        sample: &mut Option<Sample>,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let (source, mut gathered) = (text.place.source, Gathered::default());
        while let Some(block) = text.next(&mut blocks)? {
            self.hint(source, sample.take_if(|sample| sample.fill(block.bytes)));
            let outcome = text.split(&block, |place, line, whole| {
                let line = Line { place, text: line, break_before: block.break_before(whole) };
                if let Some(record) = form.read(line, &mut gathered.texts)? {
                    self.gather(record, &mut gathered)?;
                }
                self.print_header(source, &mut form)?;
                if gathered.lines.len() == BATCH { self.flush(source, &mut gathered, visit) } else { Ok(()) }
            });
            self.flush(source, &mut gathered, visit).and(outcome)?;
        }
        form.finish(source)?;
        self.print_header(source, &mut form)
    }

    /// Takes in a record whose keys' texts have just been added to `gathered`.
    fn gather(&mut self, record: Record<'_, '_>, gathered: &mut Gathered) -> Result<()> {
        let (Record { place, bytes, flaw }, keying, first) = (record, &mut self.keying, gathered.owners.len());
        let is_counted = flaw.is_some();
        match flaw {
            None => {}
            Some(Flaw::Keyless(why)) => keying.keyless(place, bytes, why)?,
            Some(Flaw::PartialRule) => {
                keying.warnings.tallies.add(Kind::PartialRule, || format!("{place}: {}", quote(bytes)))
            }
            Some(Flaw::Quoted) => keying.warnings.give(Topic::Quotes, || {
                format!("{place}: {} has CSV's quotes, which --field ignores; --column reads them", quote(bytes))
            }),
        }
        // Only a record's sole key can be blank.
        if gathered.texts.get(first).is_some_and(|text| !keying.is_key(text, place)) {
            gathered.texts.truncate(first);
        }
        if gathered.texts.len() > first || is_counted || (keying.keeps_keyless && !lines::is_blank(bytes)) {
            gathered.owners.resize(gathered.texts.len(), gathered.lines.len());
            gathered.records.push(bytes);
            gathered.lines.push(place.line);
        }
        Ok(())
    }

    fn flush(&mut self, source: &str, gathered: &mut Gathered, visit: &mut Visitor<'_>) -> Result<()> {
        let Gathered { records, lines, texts, owners } = gathered;
        let (whole, keys): (Vec<_>, Vec<_>) = (records.iter().collect(), texts.iter().take(owners.len()).collect());
        let batch = Batch { texts: &keys, owners: Some(owners), ..Batch::unkeyed(source, &whole, lines) };
        let outcome = self.keying.hand_on(batch, visit);
        records.clear();
        lines.clear();
        texts.clear();
        owners.clear();
        outcome
    }

    #[inline]
    fn print_header(&mut self, source: &str, form: &mut Form) -> Result<()> {
        let Some(header) = form.new_header().filter(|_| self.prints_header) else { return Ok(()) };
        match &self.printed {
            None => output::write([&header.record[..], b"\n"].concat())?,
            Some(printed) if *printed == header.layout() => {}
            Some(_) => self.keying.warnings.give(Topic::OtherHeader, || {
                let place = Place { source, line: header.line };
                format!("{place}: this header differs from the one that was printed, and its rows come out as they are")
            }),
        }
        self.printed.get_or_insert_with(|| header.layout());
        Ok(())
    }
}

impl<'s> Text<'s> {
    fn next<'b>(&self, blocks: &'b mut Blocks<impl Read>) -> Result<Option<Lines<'b>>> {
        let next = Place { line: self.place.line + 1, ..self.place };
        match blocks.next().with_context(|| self.place.source.to_owned())? {
            Block::Lines(block) if next.line == 1 && is_tar(block.bytes) => {
                Err(next.fault("this is a tar archive; pipe in the list from it, as with `tar -xOf`"))
            }
            Block::Lines(block) => Ok(Some(block)),
            Block::End => Ok(None),
            Block::TooLong => {
                Err(next.fault(format_args!("the line is longer than the limit of {} MiB", MAX_LINE >> 20)))
            }
        }
    }

    /// Calls `visit` with each line, both without and with any byte-order mark, until one is not text.
    #[inline]
    fn split<'b>(
        &mut self,
        block: &Lines<'b>,
        mut visit: impl FnMut(Place<'s>, &'b [u8], &'b [u8]) -> Result<()>,
    ) -> Result<()> {
        let is_valid = self.encoding.is_none() || simdutf8::basic::from_utf8(block.bytes).is_ok();
        lines::split(block.bytes, |whole| {
            self.place.line += 1;
            let line = if is_valid && lines::is_bare(whole) { whole } else { self.inspect(whole, is_valid)? };
            visit(self.place, line, whole)
        })
    }

    fn inspect<'b>(&self, line: &'b [u8], is_valid: bool) -> Result<&'b [u8]> {
        let bare = lines::without_mark(line);
        let Some(encoding) = self.encoding else { return Ok(bare) };
        let is_valid = is_valid || str::from_utf8(line).is_ok();
        let problem = match bare {
            b"\x89MAYBE" if self.place.line == 1 => {
                return Err(self.place.fault("this is a filter, where a list of keys was expected"));
            }
            _ if !is_valid => {
                format!("the text is not valid {}; name its encoding, as in --encoding latin1", encoding.name())
            }
            // Cutting UTF-16 at the bytes of its line ends leaves half of each behind.
            [0, ..] | [.., 0] => {
                "the line starts or ends with a NUL byte; for UTF-16 give --encoding utf-16le or utf-16be".into()
            }
            _ => return Ok(bare),
        };
        // A checksum comes after the data, so damage can show here first.
        let or_damage =
            self.compression.map(|name| format!(" (unless the {name} data is damaged)")).unwrap_or_default();
        Err(self.place.fault(format_args!("{problem}, or take the bytes as they are with --raw{or_damage}")))
    }
}

/// A tar header has its magic number after a name that is padded with NULs.
fn is_tar(start: &[u8]) -> bool {
    start.get(256..262) == Some(b"\0ustar")
}
