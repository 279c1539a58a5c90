//! What is said about an input once in a run, however many files and passes that has.

use std::fmt::{self, Display};

use super::tallies::Tallies;
use crate::messages;

/// Where a record starts.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a> {
    pub(super) source: &'a str,
    pub(super) line: u64,
}

impl Place<'_> {
    pub(super) fn fault(self, problem: impl Display) -> anyhow::Error {
        anyhow::anyhow!("{self}: {problem}")
    }
}

impl Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, line {}", self.source, self.line)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Topic {
    Form,
    Spaces,
    HexLengths,
    Quotes,
    OtherHeader,
}

#[derive(Default)]
pub(super) struct Warnings {
    /// A bit for each [`Topic`].
    given: u8,
    pub(super) tallies: Tallies,
}

impl Warnings {
    pub(super) fn has_given(&self, topic: Topic) -> bool {
        self.given & 1 << topic as u8 != 0
    }

    pub(super) fn give(&mut self, topic: Topic, message: impl FnOnce() -> String) {
        if !self.has_given(topic) {
            self.given |= 1 << topic as u8;
            messages::warn(message());
        }
    }
}
