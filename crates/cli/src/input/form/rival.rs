//! Whether a later row of a table is a header too: because the first was a title, or because
//! tables were joined. Taken as data, it would make every key after it wrong.
//!
//! A row of data can have the column's name as a value, as in `ads.example,domain`. So that alone
//! proves nothing.

use super::header::Header;
use super::row::Row;

/// What to make of a row that names the wanted column.
pub(super) enum Verdict {
    Data,
    Header,
    InDoubt,
}

/// What the rows under a header have shown so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Evidence {
    /// Whether there has been one. Until then the header may turn out to be a title.
    pub(super) has_rows: bool,
    /// Whether the last one's key was unlike any name.
    pub(super) had_value: bool,
}

/// Whether a cell is plainly data: a number other than a year, an address or a path.
pub(super) fn is_value(cell: &[u8]) -> bool {
    match cell.trim_ascii() {
        [b'1', b'9', rest @ ..] | [b'2', b'0', rest @ ..] if is_end_of_year(rest) => false,
        [b'0'..=b'9' | b'/', ..] => true,
        cell => cell.contains(&b'@') || cell.windows(3).any(|part| part == b"://"),
    }
}

fn is_end_of_year(rest: &[u8]) -> bool {
    matches!(rest, [b'0'..=b'9', b'0'..=b'9'] | [b'0'..=b'9', b'0'..=b'9', b' ', ..])
}

/// [`is_value`] for the wanted column, where a word with a dot is more often a domain than a name.
pub(super) fn is_key_value(cell: &[u8]) -> bool {
    is_value(cell) || cell.windows(2).any(|pair| pair[0] == b'.' && pair[1].is_ascii_alphanumeric())
}

/// `row` and `later` are one record: as the present header splits it, and as a header of its own.
pub(super) fn judge(present: &Header, row: &Row, later: &Header, evidence: Evidence) -> Verdict {
    let (width, later_width) = (present.row.filled(), later.row.filled());
    let is_split_alike = later.row.delimiter() == present.row.delimiter();
    if later_width < 2 || later.row.cells().iter().any(is_value) || !(is_split_alike || row.cells().len() == 1) {
        return Verdict::Data;
    }
    if present.has_names_of(&later.row) || (later_width > width && !evidence.has_rows) {
        return Verdict::Header;
    }
    let has_moved = later.column != present.column || !is_split_alike;
    let has_word_for_key = row.cells().get(present.column).is_some_and(|key| !key.trim_ascii().is_empty());
    let is_unlike_data = row.cells().len() != present.row.cells().len()
        || present.shared_names(&later.row) > 1
        || (evidence.had_value && has_word_for_key);
    let is_rival = later_width > width || (later_width == width && !evidence.has_rows) || (has_moved && is_unlike_data);
    if is_rival { Verdict::InDoubt } else { Verdict::Data }
}
