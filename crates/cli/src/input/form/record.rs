//! What goes into a form's reader, and what comes out.

use crate::input::warnings::Place;

#[derive(Clone, Copy)]
pub(in crate::input) struct Line<'s, 'a> {
    pub(in crate::input) place: Place<'s>,
    pub(in crate::input) text: &'a [u8],
    /// The ending of the line before.
    pub(in crate::input) break_before: &'static [u8],
}

/// A whole record, as it came.
pub(in crate::input) struct Record<'s, 'a> {
    pub(in crate::input) place: Place<'s>,
    pub(in crate::input) bytes: &'a [u8],
    pub(in crate::input) flaw: Option<Flaw>,
}

#[derive(Debug, PartialEq, Eq)]
pub(in crate::input) enum Flaw {
    /// It lacks the key, for this reason.
    Keyless(String),
    /// A line of a blocklist has something other than whole domains.
    PartialRule,
    /// It has a key, but was split without regard to its quotes.
    Quoted,
}
