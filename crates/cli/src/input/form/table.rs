//! `--column`: CSV and TSV as spreadsheets and people save them.
//!
//! Nothing is read ahead, so a pipe gives the same keys as a file, and each as soon as its row is whole.

use anyhow::Result;

use super::header::{self, Above, Header, Wanted};
use super::record::{Flaw, Line, Record};
use super::rival::{self, Evidence, Verdict};
use super::row::Row;
use crate::human;
use crate::input::args::InputArgs;
use crate::input::lines::{self, MAX_LINE};
use crate::input::warnings::Place;
use crate::strings::Strings;

/// The header is looked for in this many lines, blank ones apart.
const SEARCHED: usize = 100;
/// The most bytes of them that are held meanwhile.
const MAX_TITLES: usize = 1 << 20;

pub(in crate::input) struct Table {
    wanted: Wanted,
    /// The header's line, if the options give it.
    header_line: Option<u64>,
    /// The record in hand, as it came, and its first line.
    record: Vec<u8>,
    line: u64,
    /// Whether the record goes on in the next line.
    is_open: bool,
    /// The lines so far that are not blank.
    seen: usize,
    above: Vec<Above>,
    body: Option<Body>,
}

struct Body {
    header: Header,
    row: Row,
    evidence: Evidence,
    is_announced: bool,
}

impl Body {
    fn under(header: Header) -> Self {
        Self { row: Row::under(&header.row), header, evidence: Evidence::default(), is_announced: false }
    }
}

impl Table {
    pub(super) fn new(name: &str, args: &InputArgs) -> Result<Self> {
        let (wanted, header_line) = (Wanted::new(name, args)?, args.header_line.map(u64::from));
        Ok(Self {
            wanted,
            header_line,
            record: Vec::new(),
            line: 0,
            is_open: false,
            seen: 0,
            above: Vec::new(),
            body: None,
        })
    }

    pub(super) fn read<'s>(&mut self, line: Line<'s, '_>, keys: &mut Strings) -> Result<Option<Record<'s, '_>>> {
        if self.is_open {
            self.record.extend_from_slice(line.break_before);
        } else {
            self.record.clear();
            self.line = line.place.line;
        }
        self.record.extend_from_slice(line.text);
        self.seen = self.seen.saturating_add(usize::from(!lines::is_blank(line.text)));
        let place = Place { line: self.line, ..line.place };
        if self.record.len() > MAX_LINE {
            let limit = MAX_LINE >> 20;
            return Err(
                place.fault(format_args!("the record is longer than the limit of {limit} MiB; is a quote left open?"))
            );
        }
        let Some(body) = &mut self.body else { return self.search(place, line.text).map(|()| None) };

        body.row.push(line.text);
        self.is_open = body.row.is_open();
        if self.is_open {
            return Ok(None);
        }
        if body.row.has_stray_quote() {
            return Err(stray_quote(place, &body.header, &format!("runs on into line {}", line.place.line)));
        }
        if body.row.cells().iter().all(lines::is_blank) {
            keys.push(b"");
            return Ok(Some(Record { place, bytes: &self.record, flaw: None }));
        }
        let has_value = body.row.cells().get(body.header.column).is_some_and(rival::is_key_value);
        let later = if body.header.is_repeated_by(&body.row) {
            self.wanted.header(place, &self.record)?
        } else if self.header_line.is_none() && !has_value && body.may_be_rival(&self.wanted, &self.record) {
            body.rival(&self.wanted, place, &self.record)?
        } else {
            None
        };
        if let Some(header) = later {
            *body = Body { evidence: body.evidence, ..Body::under(header) };
            return Ok(None);
        }
        body.evidence = Evidence { has_rows: true, had_value: has_value };
        let flaw = body.key().map(|key| keys.push(key)).err().map(Flaw::Keyless);
        Ok(Some(Record { place, bytes: &self.record, flaw }))
    }

    /// Looks at a record before the header has been found.
    fn search(&mut self, place: Place<'_>, last_line: &[u8]) -> Result<()> {
        if !self.is_open
            && let Some(delimiter) = header::declared_delimiter(&self.record)
        {
            self.wanted.delimiter.get_or_insert(delimiter);
            return Ok(());
        }
        if self.header_line.is_some_and(|line| place.line < line) {
            self.seen = 0;
            return Ok(());
        }
        // Blank lines change nothing, and there may be any number. One of each run is kept.
        if lines::is_blank(last_line)
            && (self.is_open || self.above.last().is_some_and(|row| lines::is_blank(&row.record)))
        {
            return Ok(());
        }
        if let Some(header) = self.wanted.header(place, &self.record)? {
            self.wanted.check_titles(place.source, &header, &std::mem::take(&mut self.above))?;
            (self.body, self.is_open) = (Some(Body::under(header)), false);
            return Ok(());
        }
        self.is_open = self.wanted.readings(&self.record).iter().any(Row::is_open);
        if !self.is_open {
            self.above.push(Above { line: place.line, record: self.record.clone() });
        }
        let held = self.record.len() + self.above.iter().map(|row| row.record.len()).sum::<usize>();
        if self.seen >= SEARCHED || held > MAX_TITLES || (self.header_line.is_some() && !self.is_open) {
            return Err(self.wanted.unknown(place.source, &self.above));
        }
        Ok(())
    }

    pub(super) fn finish(&mut self, source: &str) -> Result<()> {
        match &mut self.body {
            Some(body) if self.is_open => {
                Err(stray_quote(Place { source, line: self.line }, &body.header, "is never closed"))
            }
            Some(body) => {
                body.evidence.has_rows = true;
                Ok(())
            }
            // An empty file has no keys, whatever its form.
            None if self.seen == 0 && (self.header_line.is_none() || self.line == 0) => Ok(()),
            None => Err(self.wanted.unknown(source, &self.above)),
        }
    }

    pub(super) fn new_header(&mut self) -> Option<&Header> {
        let body = self.body.as_mut().filter(|body| body.evidence.has_rows && !body.is_announced)?;
        body.is_announced = true;
        Some(&body.header)
    }
}

impl Body {
    fn may_be_rival(&self, wanted: &Wanted, record: &[u8]) -> bool {
        !self.row.cells().iter().any(rival::is_value) && wanted.may_be_named_in(record)
    }

    /// The row in hand, if it is the header from here on.
    fn rival(&self, wanted: &Wanted, place: Place<'_>, record: &[u8]) -> Result<Option<Header>> {
        let Ok(Some(later)) = wanted.header(place, record) else { return Ok(None) };
        let (first, second) = (self.header.line, later.line);
        match rival::judge(&self.header, &self.row, &later, self.evidence) {
            Verdict::Data => Ok(None),
            Verdict::Header => Ok(Some(later)),
            Verdict::InDoubt => Err(place.fault(format_args!(
                "both this line and line {first} could be the header; give --header-line {first} or \
                 --header-line {second}, or if tables were joined, give each as a file of its own"
            ))),
        }
    }

    /// The key of the row in hand, or why it has none.
    fn key(&self) -> Result<&[u8], String> {
        let (cells, column, width) = (self.row.cells(), self.header.column, self.header.row.cells().len());
        let counts = || format!("it has {}, and the header has {width}", human::counted(cells.len() as u64, "field"));
        if cells.len() > width && !cells.iter().skip(width).all(lines::is_blank) {
            return Err(format!("{}, so a delimiter within a cell lacks its quotes", counts()));
        }
        // Programs that write tabs seldom quote, so a quote there may well be text.
        if self.row.is_misquoted(column) && self.row.delimiter() != b'\t' {
            return Err("the cell has text after its closing quote; a quote within quotes is written twice".into());
        }
        cells.get(column).ok_or_else(counts)
    }
}

/// This is never a record to skip, since it may have swallowed others.
fn stray_quote(place: Place<'_>, header: &Header, what: &str) -> anyhow::Error {
    place.fault(format_args!(
        "a quote in this record {what}; if quotes are plain text here, use --field {} with --delimiter, not --column",
        header.column + 1
    ))
}
