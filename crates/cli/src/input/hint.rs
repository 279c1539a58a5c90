//! Telling from its first lines that an input is plainly more than a list of keys.
//!
//! A wrong hint teaches people to ignore the right ones, so each test here asks for much.

use std::convert::identity;

use serde::de::IgnoredAny;

use super::form::domains;
use super::form::header::{self, DELIMITERS};
use super::form::row::Row;
use super::lines;

/// The lines that are judged, apart from blank lines and comments.
const JUDGED: usize = 40;
/// The most bytes that are looked at.
const MAX_BYTES: usize = 1 << 20;
/// Names that are much more often a column's than a key.
const USUAL_COLUMNS: [&str; 12] =
    ["id", "name", "email", "e-mail", "url", "domain", "ip", "hash", "key", "user", "username", "date"];

#[derive(Default)]
pub(super) struct Sample {
    lines: Vec<String>,
    bytes: usize,
}

impl Sample {
    /// Takes what it needs from a block of lines, and says whether it now has enough.
    pub(super) fn fill(&mut self, block: &[u8]) -> bool {
        let outcome = lines::split(block, |line| {
            self.bytes += line.len() + 1;
            if self.bytes > MAX_BYTES {
                return Err(());
            }
            let line = lines::without_mark(line);
            if !lines::is_blank(line) && !matches!(line, [b'#' | b'!', ..]) {
                self.lines.push(String::from_utf8_lossy(line).into());
            }
            if self.lines.len() < JUDGED { Ok(()) } else { Err(()) }
        });
        outcome.is_err()
    }

    /// What to say after the name of the source.
    pub(super) fn hint(&self) -> Option<String> {
        let first = self.lines.first()?;
        let (form, options) = if self.is_mostly(is_json_object) {
            ("JSON lines", "--json-field PATH")
        } else if first.to_ascii_lowercase().starts_with("[adblock") || self.is_mostly(is_adblock_rule) {
            ("an adblock list", "--domains")
        } else if self.is_mostly(is_hosts_entry) {
            ("a hosts file", "--domains")
        } else if self.is_mostly(is_counted_digest) {
            ("a list of HASH:count", "--field 1 --delimiter : --key-type hex")
        } else if header::declared_delimiter(first.as_bytes()).is_some()
            || DELIMITERS.iter().any(|&each| self.is_table(each))
        {
            ("a table with a header", "--column NAME")
        } else if self.has_tabbed_fields() {
            ("fields between tabs", "--field N --delimiter tab")
        } else {
            return None;
        };
        Some(format!("looks like {form}, but each whole line is taken as a key; to pick out the keys, give {options}"))
    }

    /// [`hint`](Self::hint) for an input that is split at spaces.
    pub(super) fn delimiter_hint(&self) -> Option<String> {
        let (form, options) = if self.is_mostly(is_counted_digest) {
            ("a list of HASH:count", "--delimiter :")
        } else if DELIMITERS.iter().any(|&each| each != b'\t' && self.is_table(each)) {
            ("a table with a header", "--column NAME in its place")
        } else {
            return None;
        };
        Some(format!("looks like {form}, but --field splits at spaces; to pick out the keys, give {options}"))
    }

    fn is_mostly(&self, test: fn(&str) -> bool) -> bool {
        !self.lines.is_empty() && mostly(self.lines.iter().map(|line| test(line.trim())))
    }

    /// Whether, after a few titles, a row of names stands over rows of its width. Text with commas
    /// can look so too, so a name must be a usual one, or stand over values of another kind.
    fn is_table(&self, delimiter: u8) -> bool {
        let (mut row, mut rows) = (Row::new(delimiter), Vec::new());
        for line in &self.lines {
            row.push(line.as_bytes());
            if !row.is_open() && row.filled() > 0 {
                let cells: Vec<_> =
                    row.cells().iter().map(|cell| String::from_utf8_lossy(cell).trim().to_lowercase()).collect();
                rows.push((cells, row.filled(), row.is_spaced()));
            }
        }
        let widths = || rows.iter().map(|(cells, ..)| cells.len());
        let width = widths().max_by_key(|&width| widths().filter(|&other| other == width).count()).unwrap_or(0);
        let start = rows.iter().take(5).position(|(cells, filled, _)| cells.len() == width && *filled > 1);
        let Some([(names, _, is_spaced), body @ ..]) = start.map(|start| &rows[start..]) else { return false };
        let usual = names.iter().filter(|name| USUAL_COLUMNS.contains(&name.as_str())).count();
        let mut are_whole = body.iter().map(|(cells, ..)| cells.len() == width);
        let mut are_names = names.iter().map(|name| is_name(name));
        // Usual names excuse a few odd ones, and a few ragged rows.
        let is_regular = if usual > 0 {
            mostly(are_whole) && (usual > 1 || mostly(are_names))
        } else {
            are_whole.all(identity) && are_names.all(identity)
        };
        if body.is_empty() || !is_regular {
            return false;
        }
        let is_data =
            |cell: &String| cell.contains(['@', '/']) || cell.starts_with(|first: char| first.is_ascii_digit());
        let differs = |column: usize| body.len() > 1 && body.iter().all(|(cells, ..)| is_data(&cells[column]));
        if *is_spaced { usual > 1 } else { usual > 0 || (0..width).any(differs) }
    }

    fn has_tabbed_fields(&self) -> bool {
        let tabs = |line: &String| line.trim().matches('\t').count();
        self.lines.len() > 2 && self.lines.iter().all(|line| tabs(line) > 0 && tabs(line) == tabs(&self.lines[0]))
    }
}

/// Whether two thirds of them hold.
fn mostly(tests: impl ExactSizeIterator<Item = bool>) -> bool {
    2 * tests.len() <= 3 * tests.filter(|&holds| holds).count()
}

/// Whether the cell could name a column. An index column has no name.
fn is_name(cell: &str) -> bool {
    let is_allowed = |letter: char| letter.is_alphanumeric() || " _-.()#%?".contains(letter);
    cell.len() <= 40 && !cell.starts_with(|first: char| first.is_ascii_digit()) && cell.chars().all(is_allowed)
}

fn is_json_object(line: &str) -> bool {
    line.starts_with('{') && line.contains(':') && serde_json::from_str::<IgnoredAny>(line).is_ok()
}

fn is_adblock_rule(line: &str) -> bool {
    line.trim_start_matches("@@").starts_with("||") && line.contains('.')
}

fn is_hosts_entry(line: &str) -> bool {
    let words: Vec<_> = line.split('#').next().unwrap_or(line).split_whitespace().collect();
    let [first, names @ ..] = &words[..] else { return false };
    let Some(address) = domains::address(first).filter(|_| *first != "0") else { return false };
    let is_sink = address.is_loopback() || address.is_unspecified();
    names.iter().all(|name| domains::is_name(name.trim_end_matches('.')))
        && names.iter().any(|name| is_sink || name.contains('.') || name.starts_with("ip6-"))
}

fn is_counted_digest(line: &str) -> bool {
    let Some((digest, count)) = line.split_once(':') else { return false };
    digest.len() >= 16 && digest.bytes().all(|byte| byte.is_ascii_hexdigit()) && count.parse::<u64>().is_ok()
}
