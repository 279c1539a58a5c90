//! One record of CSV as cells, read a line at a time.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};

use crate::input::lines;
use crate::strings::Strings;

/// The delimiter of a table with one column: no line has it.
pub(super) const NO_DELIMITER: u8 = b'\r';

pub(in crate::input) struct Row {
    reader: Reader,
    delimiter: u8,
    /// Whether a space after a delimiter is part of that.
    skips_space: bool,
    cells: Strings,
    /// The cells that have text after their closing quote. They are kept as they were written.
    misquoted: Vec<usize>,
    /// Whether such a cell took in a line break, which is what a stray quote does.
    has_stray_quote: bool,
    /// The lines so far, each ended by LF, so that a cell does not depend on the file's line endings.
    written: Vec<u8>,
    /// Where the cell in hand starts in `written`.
    cell_start: usize,
    /// That cell without its quotes, in the first `cell_len` bytes.
    cell: Vec<u8>,
    cell_len: usize,
    is_open: bool,
}

impl Row {
    pub(in crate::input) fn new(delimiter: u8) -> Self {
        let mut reader = ReaderBuilder::new().delimiter(delimiter).terminator(Terminator::Any(b'\n')).build();
        // After its first read, the parser no longer drops a byte-order mark unseen.
        reader.read_field(b"\n", &mut [0]);
        Self {
            reader,
            delimiter,
            skips_space: false,
            cells: Strings::default(),
            misquoted: Vec::new(),
            has_stray_quote: false,
            written: Vec::new(),
            cell_start: 0,
            cell: Vec::new(),
            cell_len: 0,
            is_open: false,
        }
    }

    /// A reader for the rows under this header. If that is typed as `id, name`, they are too.
    pub(super) fn under(header: &Self) -> Self {
        Self { skips_space: header.is_spaced(), ..Self::new(header.delimiter) }
    }

    /// Reads a record that may have several lines.
    pub(super) fn of(record: &[u8], delimiter: u8) -> Self {
        let mut row = Self::new(delimiter);
        let Ok(()) = lines::split(&[record, b"\n"].concat(), |line| {
            row.push(line);
            Ok::<_, std::convert::Infallible>(())
        });
        row
    }

    /// Goes on with an open row, or starts a new one.
    pub(in crate::input) fn push(&mut self, line: &[u8]) {
        if !self.is_open {
            self.cells.clear();
            self.misquoted.clear();
            self.written.clear();
            (self.cell_start, self.has_stray_quote) = (0, false);
            if line.is_empty() {
                return;
            }
        }
        let mut read = self.written.len();
        self.written.extend_from_slice(line);
        self.written.push(b'\n');
        self.cell.resize(self.cell.len().max(self.written.len()), 0);
        self.is_open = true;
        while read < self.written.len() {
            let (result, taken, given) = self.reader.read_field(&self.written[read..], &mut self.cell[self.cell_len..]);
            read += taken;
            self.cell_len += given;
            if let ReadFieldResult::Field { record_end } = result {
                self.end_cell(read);
                read += usize::from(self.skips_space && self.written.get(read) == Some(&b' '));
                (self.cell_start, self.cell_len, self.is_open) = (read, 0, !record_end);
            }
        }
    }

    /// The parser accepts any quoting. A cell was quoted rightly if the parser took out just the
    /// outer quotes, and one of each pair within.
    fn end_cell(&mut self, next: usize) {
        let (written, cell) = (&self.written[self.cell_start..next - 1], &self.cell[..self.cell_len]);
        if !written.starts_with(b"\"") {
            return self.cells.push(cell);
        }
        let padding = written.len() - written.trim_ascii_end().len();
        let quotes = memchr::memchr_iter(b'"', cell).count();
        if written.trim_ascii_end().ends_with(b"\"") && written.len() == cell.len() + quotes + 2 {
            return self.cells.push(&cell[..cell.len() - padding]);
        }
        self.has_stray_quote |= written.contains(&b'\n');
        self.misquoted.push(self.cells.len());
        self.cells.push(written);
    }

    /// Whether the last line ended within quotes.
    pub(in crate::input) fn is_open(&self) -> bool {
        self.is_open
    }

    pub(super) fn has_stray_quote(&self) -> bool {
        self.has_stray_quote
    }

    pub(super) fn is_misquoted(&self, column: usize) -> bool {
        self.misquoted.contains(&column)
    }

    pub(super) fn delimiter(&self) -> u8 {
        self.delimiter
    }

    pub(in crate::input) fn cells(&self) -> &Strings {
        &self.cells
    }

    /// The number of cells that are not blank.
    pub(in crate::input) fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !lines::is_blank(cell)).count()
    }

    /// Whether a cell starts with a digit, as few names of columns do.
    pub(super) fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| cell.trim_ascii_start().first().is_some_and(u8::is_ascii_digit))
    }

    /// Whether a space follows every delimiter, as in a sentence.
    pub(in crate::input) fn is_spaced(&self) -> bool {
        self.cells.iter().skip(1).all(|cell| cell.starts_with(b" "))
    }
}
