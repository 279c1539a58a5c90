//! `--field`: lines split as awk splits them.

use std::num::NonZeroUsize;

use memchr::memchr2;
use memchr::memmem::Finder;

use super::record::Flaw;
use crate::human;
use crate::strings::Strings;

pub(in crate::input) struct Field {
    number: usize,
    /// `None` for runs of spaces and tabs.
    delimiter: Option<Finder<'static>>,
}

impl Field {
    pub(super) fn new(number: NonZeroUsize, delimiter: Option<&str>) -> Self {
        // To awk, one space stands for the default.
        let delimiter = delimiter.filter(|&delimiter| delimiter != " ");
        Self { number: number.get(), delimiter: delimiter.map(|delimiter| Finder::new(delimiter).into_owned()) }
    }

    #[inline]
    pub(super) fn read(&self, line: &[u8], keys: &mut Strings) -> Option<Flaw> {
        let (mut rest, mut is_quoted) = (Some(line), false);
        let may_be_csv = self.delimiter.as_ref().is_some_and(|delimiter| matches!(delimiter.needle(), b"," | b";"));
        for count in 0.. {
            let Some(field) = self.next(&mut rest) else {
                let (count, number) = (human::counted(count as u64, "field"), self.number);
                return Some(Flaw::Keyless(format!("it has {count}, so no field {number}")));
            };
            let is_key = count + 1 == self.number;
            is_quoted |= may_be_csv && field.starts_with(b"\"") && (is_key || !field.ends_with(b"\""));
            if is_key {
                keys.push(field);
                break;
            }
        }
        is_quoted.then_some(Flaw::Quoted)
    }

    /// Takes the first field off `rest`, which is `None` after the last.
    #[inline]
    fn next<'a>(&self, rest: &mut Option<&'a [u8]>) -> Option<&'a [u8]> {
        let mut text = rest.take()?;
        let (end, gap) = match &self.delimiter {
            Some(delimiter) => (delimiter.find(text), delimiter.needle().len()),
            None => {
                text = &text[text.iter().position(|byte| !matches!(byte, b' ' | b'\t'))?..];
                (memchr2(b' ', b'\t', text), 1)
            }
        };
        *rest = end.map(|end| &text[end + gap..]);
        Some(&text[..end.unwrap_or(text.len())])
    }
}
