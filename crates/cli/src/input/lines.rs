//! Bytes cut into lines, a block at a time.

use std::io::{self, Read};

use memchr::{memchr, memchr_iter, memchr2_iter, memrchr2};

use super::decode;

/// The longest line, without its ending.
pub(super) const MAX_LINE: usize = 16 << 20;
/// Large enough that system calls cost little, and small enough to stay in the second-level cache.
const BLOCK: usize = 128 * 1024;

/// Reads whole lines in blocks. It never waits for more input while it has a line to give.
pub(super) struct Blocks<R> {
    source: R,
    buffer: Vec<u8>,
    /// The bytes before this were handed out last time.
    start: usize,
    end: usize,
    /// The ending of the last line that was handed out, as far as it has come.
    ending: &'static [u8],
    ended: bool,
}

pub(super) enum Block<'a> {
    Lines(Lines<'a>),
    /// The next line is longer than [`MAX_LINE`].
    TooLong,
    End,
}

pub(super) struct Lines<'a> {
    /// Each line with its ending.
    pub(super) bytes: &'a [u8],
    /// The ending of the line before them.
    after: &'static [u8],
}

impl Lines<'_> {
    /// The ending of the line before this one, which [`split`] gave.
    pub(super) fn break_before(&self, line: &[u8]) -> &'static [u8] {
        ending(&self.bytes[..line.as_ptr().addr() - self.bytes.as_ptr().addr()]).unwrap_or(self.after)
    }
}

fn ending(lines: &[u8]) -> Option<&'static [u8]> {
    match lines {
        [.., b'\r', b'\n'] => Some(b"\r\n"),
        [.., b'\r'] => Some(b"\r"),
        [.., _] => Some(b"\n"),
        [] => None,
    }
}

impl<R: Read> Blocks<R> {
    pub(super) fn new(source: R) -> Self {
        Self { source, buffer: vec![0; BLOCK], start: 0, end: 0, ending: b"", ended: false }
    }

    pub(super) fn next(&mut self) -> io::Result<Block<'_>> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        while self.start == 0 {
            if self.ended {
                return Ok(Block::End);
            }
            if self.end > MAX_LINE {
                return Ok(Block::TooLong);
            }
            if self.end == self.buffer.len() {
                self.buffer.resize((self.end + BLOCK).min(MAX_LINE + 1), 0);
            }
            let fresh = &mut self.buffer[self.end..];
            let mut len = decode::read(&mut self.source, fresh)?;
            if len == 0 {
                // The last line needs no ending of its own.
                (self.ended, fresh[0], len) = (true, b'\n', usize::from(self.end > 0));
            }
            if let Some(last) = memrchr2(b'\n', b'\r', &fresh[..len]) {
                self.start = self.end + last + 1;
            }
            self.end += len;
        }
        let (after, bytes): (&[u8], _) = match (self.ending, &self.buffer[..self.start]) {
            (b"\r", [b'\n', rest @ ..]) => (b"\r\n", rest),
            whole => whole,
        };
        self.ending = ending(bytes).unwrap_or(after);
        Ok(Block::Lines(Lines { bytes, after }))
    }
}

/// Calls `visit` with each line of the block, less its LF, CRLF or CR.
#[inline]
pub(super) fn split<'a, E>(block: &'a [u8], mut visit: impl FnMut(&'a [u8]) -> Result<(), E>) -> Result<(), E> {
    let mut start = 0;
    if memchr(b'\r', block).is_none() {
        for end in memchr_iter(b'\n', block) {
            visit(&block[start..end])?;
            start = end + 1;
        }
    } else {
        for end in memchr2_iter(b'\n', b'\r', block) {
            if !block[..=end].ends_with(b"\r\n") {
                visit(&block[start..end])?;
            }
            start = end + 1;
        }
    }
    Ok(())
}

/// Files that were joined with `cat` have byte-order marks in the middle, so any line may start with one.
pub(super) fn without_mark(line: &[u8]) -> &[u8] {
    line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line)
}

/// Whether the text has no character but white space.
pub(super) fn is_blank(text: &[u8]) -> bool {
    !text.first().is_some_and(u8::is_ascii_graphic) && str::from_utf8(text).is_ok_and(|text| text.trim().is_empty())
}

/// Whether the text starts and ends with visible ASCII, as most does. It then needs no closer look.
#[inline]
pub(super) fn is_bare(text: &[u8]) -> bool {
    text.first().is_some_and(u8::is_ascii_graphic) && text.last().is_some_and(u8::is_ascii_graphic)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use proptest::prelude::*;

    use super::*;

    /// Gives its bytes a few at a time.
    struct Trickle<'a>(&'a [u8], usize);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let len = buffer.len().min(self.1);
            self.0.read(&mut buffer[..len])
        }
    }

    fn lines_of(bytes: &[u8], step: usize) -> Vec<String> {
        let mut blocks = Blocks::new(decode::open(Trickle(bytes, step), None).unwrap().1);
        let mut lines = Vec::new();
        while let Block::Lines(block) = blocks.next().unwrap() {
            split(block.bytes, |line| str::from_utf8(line).map(|line| lines.push(line.to_owned()))).unwrap();
        }
        lines
    }

    #[test]
    fn a_line_knows_the_break_before_it() {
        let text = b"a\r\nb\rc\n\r\n\nd";
        for step in 1..=text.len() {
            let (mut blocks, mut joined) = (Blocks::new(Trickle(text, step)), Vec::new());
            while let Block::Lines(block) = blocks.next().unwrap() {
                split(block.bytes, |line| joined.write_all(&[block.break_before(line), line].concat())).unwrap();
            }
            assert_eq!(joined, text, "{step}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn lines_do_not_depend_on_how_bytes_arrive(text in "\u{feff}[aé😀\r\n]{0,40}", step in 1..9usize) {
            let expected: Vec<_> = text.replace("\r\n", "\n").split_terminator(['\r', '\n']).map(String::from).collect();
            prop_assert_eq!(&lines_of(text.as_bytes(), step), &expected);
            for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
                let utf16: Vec<u8> = text.encode_utf16().flat_map(to_bytes).collect();
                prop_assert_eq!(&lines_of(&utf16, step), &expected);
            }
        }
    }
}
