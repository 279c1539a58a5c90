//! Which row of a table is its header, what its delimiter is, and where the wanted column is.

use anyhow::{Error, Result, anyhow, bail};
use maybeset::{KeyRules, Normalization};
use memchr::memmem;

use super::row::{NO_DELIMITER, Row};
use crate::input::args::InputArgs;
use crate::input::warnings::Place;
use crate::messages::quote;

/// The delimiters that are tried, if none is given.
pub(in crate::input) const DELIMITERS: [u8; 4] = *b",;\t|";
/// The most names that a message lists.
const LISTED: usize = 50;

pub(in crate::input) struct Header {
    pub(in crate::input) line: u64,
    pub(in crate::input) record: Vec<u8>,
    pub(super) row: Row,
    pub(super) column: usize,
}

impl Header {
    /// Headers with equal layouts can stand over the same rows.
    pub(in crate::input) fn layout(&self) -> Vec<Vec<u8>> {
        self.row.cells().iter().map(fold).chain([vec![self.row.delimiter()]]).collect()
    }

    /// Whether the row has this header's names in any order, as where files were joined. With one
    /// column that cannot be told from a key, so it is a key.
    pub(super) fn is_repeated_by(&self, row: &Row) -> bool {
        let key = row.cells().get(self.column).unwrap_or_default();
        let could_be = |name: &[u8]| letters(name).eq(letters(key));
        !key.trim_ascii().is_empty()
            && self.row.cells().iter().any(could_be)
            && row.filled() > 1
            && self.has_names_of(row)
    }

    pub(super) fn has_names_of(&self, row: &Row) -> bool {
        names(row) == names(&self.row)
    }

    pub(super) fn shared_names(&self, row: &Row) -> usize {
        let others = names(row);
        names(&self.row).iter().filter(|name| others.contains(name)).count()
    }
}

/// A row's cells as names, in sorted order.
fn names(row: &Row) -> Vec<Vec<u8>> {
    let mut names: Vec<_> = row.cells().iter().map(fold).filter(|name| !name.is_empty()).collect();
    names.sort();
    names
}

/// A quick stand-in for [`fold`], which is exact enough for ASCII.
fn letters(text: &[u8]) -> impl Iterator<Item = u8> {
    text.iter().filter(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii()).map(u8::to_ascii_lowercase)
}

/// A column's name as it is compared: without regard to case, to what separates its words, or to
/// the `#` of a header that is written as a comment.
fn fold(name: &[u8]) -> Vec<u8> {
    let name = String::from_utf8_lossy(name);
    let bare = name.trim().trim_start_matches('#').trim_matches('"').replace(['-', '_'], " ");
    let words: Vec<_> = if bare.trim().is_empty() { name.as_ref() } else { bare.as_str() }.split_whitespace().collect();
    let mut rules = KeyRules::default();
    (rules.ignore_case, rules.normalization) = (true, Some(Normalization::Nfc));
    rules.apply(&words.join(" ")).map_or_else(|_| Vec::new(), |key| key.as_raw().with_bytes(<[u8]>::to_vec))
}

/// The delimiter that a line such as `sep=;` declares to a spreadsheet.
pub(in crate::input) fn declared_delimiter(line: &[u8]) -> Option<u8> {
    let (start, rest) = line.strip_prefix(b"\"").unwrap_or(line).split_at_checked(4)?;
    let (&delimiter, padding) = rest.split_first().filter(|_| start.eq_ignore_ascii_case(b"sep="))?;
    let is_padding = |byte: &u8| DELIMITERS.contains(byte) || b"\" ".contains(byte);
    (is_delimiter(delimiter) && padding.iter().all(is_padding)).then_some(delimiter)
}

fn is_delimiter(byte: u8) -> bool {
    byte.is_ascii() && !byte.is_ascii_alphanumeric() && byte != b'"'
}

/// The column that the options ask for.
pub(super) struct Wanted {
    name: String,
    /// The longest run of ASCII letters and digits in the name.
    stem: Vec<u8>,
    /// Which of the columns of that name, from 1.
    number: Option<usize>,
    pub(super) delimiter: Option<u8>,
}

/// A row above the header.
pub(super) struct Above {
    pub(super) line: u64,
    pub(super) record: Vec<u8>,
}

impl Wanted {
    pub(super) fn new(name: &str, args: &InputArgs) -> Result<Self> {
        let delimiter = match args.delimiter.as_deref().map(str::as_bytes) {
            None => None,
            Some(&[byte]) if is_delimiter(byte) => Some(byte),
            Some(_) => {
                bail!("with --column, --delimiter takes one ASCII character other than a letter, digit or quote")
            }
        };
        let runs = name.as_bytes().split(|byte| !byte.is_ascii_alphanumeric());
        let stem = runs.max_by_key(|run| run.len()).unwrap_or_default().into();
        Ok(Self { name: name.into(), stem, number: args.field.map(usize::from), delimiter })
    }

    /// The record as each possible delimiter splits it.
    pub(super) fn readings(&self, record: &[u8]) -> Vec<Row> {
        let delimiters = self.delimiter.as_ref().map_or(&DELIMITERS[..], std::slice::from_ref);
        delimiters.iter().map(|&delimiter| Row::of(record, delimiter)).collect()
    }

    /// A test that spares nearly every row of data the work of [`header`](Self::header).
    pub(super) fn may_be_named_in(&self, record: &[u8]) -> bool {
        if self.stem.is_empty() {
            return memmem::find(record, self.name.trim().as_bytes()).is_some();
        }
        record.windows(self.stem.len()).any(|part| part.eq_ignore_ascii_case(&self.stem))
    }

    /// The record as a header, if it names the column.
    pub(super) fn header(&self, place: Place<'_>, record: &[u8]) -> Result<Option<Header>> {
        let mut readings = self.readings(record);
        readings.retain(|row| !row.is_open() && !self.columns(row).is_empty());
        readings.sort_by_key(|row| row.cells().len());
        let row = match (readings.pop(), readings.pop()) {
            (None, _) => return Ok(None),
            (Some(one), Some(other)) if other.filled() > 1 => {
                let [one, other] = [one, other].map(|row| quote(&[row.delimiter()]));
                return Err(place.fault(format_args!(
                    "the header names the column both when split at {one} and at {other}; say which with --delimiter"
                )));
            }
            (Some(row), _) if row.cells().len() == 1 && self.delimiter.is_none() => Row::of(record, NO_DELIMITER),
            (Some(row), _) => row,
        };
        let columns = self.columns(&row);
        let numbers =
            || columns.iter().map(|column| format!("--field {}", column + 1)).collect::<Vec<_>>().join(" or ");
        let name = quote(self.name.as_bytes());
        let is_exact =
            |column: &usize| row.cells().get(*column).map(<[u8]>::trim_ascii) == Some(self.name.trim().as_bytes());
        let exact: Vec<_> = columns.iter().copied().filter(is_exact).collect();
        let column = match (self.number, &columns[..], &exact[..]) {
            (_, [], _) => return Ok(None),
            (Some(number), ..) if columns.contains(&(number - 1)) => number - 1,
            (Some(number), ..) => {
                return Err(place.fault(format_args!("the column {name} is not field {number}, but {}", numbers())));
            }
            (None, &[column], _) | (None, _, &[column]) => column,
            _ => {
                let count = columns.len();
                return Err(
                    place.fault(format_args!("{count} columns are named {name}; choose by adding {}", numbers()))
                );
            }
        };
        Ok(Some(Header { line: place.line, record: record.into(), row, column }))
    }

    /// The cells that have the name.
    fn columns(&self, row: &Row) -> Vec<usize> {
        let name = fold(self.name.as_bytes());
        row.cells().iter().enumerate().filter(|(_, cell)| fold(cell) == name).map(|(column, _)| column).collect()
    }

    /// Fails if the "header" looks more like data under one of the rows above it: taking it would
    /// give the wrong keys, and lose those rows.
    pub(super) fn check_titles(&self, source: &str, header: &Header, above: &[Above]) -> Result<()> {
        let (width, mut is_adjacent, mut rival) = (header.row.filled().max(2), true, None);
        for Above { line, record } in above.iter().rev() {
            let row = Row::of(record, header.row.delimiter());
            is_adjacent &= row.filled() > 0;
            let is_note = record.starts_with(b"#") || row.has_number() || (row.is_spaced() && !header.row.is_spaced());
            if row.filled() >= width && (header.row.has_number() || (is_adjacent && !is_note)) {
                rival = Some((line, row));
            }
        }
        let Some((line, row)) = rival else { return Ok(()) };
        Err(Place { source, line: header.line }.fault(format_args!(
            "this row has {}, but line {line} looks like the header, and its columns are {}; \
             name one of those, or give --header-line {}",
            quote(self.name.as_bytes()),
            list(&row),
            header.line
        )))
    }

    /// The error for a table whose first rows do not name the column. Its likeliest header is the
    /// first row of the commonest shape.
    pub(super) fn unknown(&self, source: &str, above: &[Above]) -> Error {
        let mut rows: Vec<_> = above
            .iter()
            .flat_map(|above| self.readings(&above.record).into_iter().map(|row| (above.line, row)))
            .collect();
        rows.retain(|(_, row)| row.filled() > 0);
        let shape = |row: &Row| (row.delimiter(), row.cells().len());
        let rank = |(line, row): &&(u64, Row)| {
            let alike = rows.iter().filter(|(_, other)| shape(other) == shape(row)).count();
            (row.filled() > 1, alike, !row.is_spaced(), row.cells().len(), std::cmp::Reverse(*line))
        };
        let name = quote(self.name.as_bytes());
        match rows.iter().max_by_key(rank) {
            Some((line, row)) => anyhow!(
                "{source}: there is no column {name}; the columns in line {line} are {} \
                 (if not, give --delimiter or --header-line)",
                list(row)
            ),
            None => anyhow!("{source}: found no header, and so no column {name}"),
        }
    }
}

fn list(row: &Row) -> String {
    let names: Vec<_> = row.cells().iter().map(<[u8]>::trim_ascii).filter(|name| !name.is_empty()).collect();
    let listed: Vec<_> = names.iter().take(LISTED).map(|name| quote(name)).collect();
    match names.len() - listed.len() {
        0 => listed.join(", "),
        more => format!("{} and {more} more", listed.join(", ")),
    }
}
