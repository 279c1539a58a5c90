//! What is said about an input once in a run, however many files and passes that has.

use std::fmt::{self, Display};

use crate::{human, messages};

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
    Counts,
}

/// How often something was met, with the first example.
#[derive(Default)]
pub(super) struct Tally {
    count: u64,
    example: String,
}

impl Tally {
    pub(super) fn add(&mut self, example: impl FnOnce() -> String) {
        if self.count == 0 {
            self.example = example();
        }
        self.count += 1;
    }
}

#[derive(Default)]
pub(super) struct Warnings {
    /// A bit for each [`Topic`].
    given: u8,
    pub(super) skipped: Tally,
    pub(super) kept: Tally,
    pub(super) partial_rules: Tally,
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

    /// Reports the tallies, at the end of the first pass.
    pub(super) fn sum_up(&mut self) {
        if self.has_given(Topic::Counts) {
            return;
        }
        self.given |= 1 << Topic::Counts as u8;
        for (tally, verb, noun, which) in [
            (&self.skipped, "skipped", "record", "without the key"),
            (&self.kept, "found", "record", "without the key"),
            (&self.partial_rules, "took no key from", "rule", "blocking no whole domain"),
        ] {
            if tally.count > 0 {
                let counted = human::counted(tally.count, noun);
                messages::warn(format_args!("{verb} {counted} {which}, as at {}", tally.example));
            }
        }
    }
}
