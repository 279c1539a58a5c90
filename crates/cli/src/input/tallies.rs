//! Counting the records that gave no key, and saying how many however the run ends.

use std::sync::{Arc, Mutex, PoisonError};

use crate::{human, interrupt, messages};

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Skipped,
    Kept,
    PartialRule,
}

/// For each [`Kind`]: what was done, to what, and why.
const WORDS: [[&str; 3]; 3] = [
    ["skipped", "record", "without the key"],
    ["found", "record", "without the key"],
    ["took no key from", "rule", "blocking no whole domain"],
];

/// Clones share their counts.
#[derive(Clone, Default)]
pub(super) struct Tallies(Arc<Mutex<Counts>>);

#[derive(Default)]
struct Counts {
    /// For each [`Kind`], how often it was met, and the first example.
    met: [(u64, String); 3],
    is_reported: bool,
}

impl Tallies {
    pub(super) fn add(&self, kind: Kind, example: impl FnOnce() -> String) {
        let mut counts = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (count, first) = &mut counts.met[kind as usize];
        *count += 1;
        if *count == 1 {
            *first = example();
            // A stream that never ends is stopped by a signal.
            let tallies = self.clone();
            let _then_only_at_the_end = interrupt::on_signal(move || tallies.report());
        }
    }

    /// Only the first call says anything, since a second pass meets the same records.
    pub(super) fn report(&self) {
        let mut counts = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if std::mem::replace(&mut counts.is_reported, true) {
            return;
        }
        for ((count, example), [verb, noun, which]) in counts.met.iter().zip(WORDS).filter(|((count, _), _)| *count > 0)
        {
            messages::warn(format_args!("{verb} {} {which}, as at {example}", human::counted(*count, noun)));
        }
    }
}
