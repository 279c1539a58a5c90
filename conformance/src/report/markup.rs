//! What the page and its plots both write.

use std::fmt::{self, Display, Formatter, Write};

use crate::Verdict;

/// Text that stays text, in an element or an attribute.
pub(super) struct Text<T>(pub(super) T);

impl<T: Display> Display for Text<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.to_string().chars().try_for_each(|letter| match letter {
            '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(letter)),
            _ => f.write_char(letter),
        })
    }
}

/// The style of a verdict.
pub(super) fn class(verdict: Verdict) -> String {
    verdict.to_string().to_lowercase()
}
