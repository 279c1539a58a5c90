//! What to do about an error, in the terms of the command line.

use anyhow::anyhow;
use maybeset::{Error, Variant};

use crate::human;

/// The error, with a remedy if it has one.
pub(crate) fn explain(error: Error) -> anyhow::Error {
    match error {
        Error::Full => anyhow!("the filter is full; build it with more room, through --capacity"),
        Error::TooManyRepeats { limit } => {
            anyhow!("a key has been added {limit} times, which is the limit; a counting filter has none")
        }
        other => other.into(),
    }
}

/// The error for a variant that lacks an ability, which names the variants that have it.
pub(crate) fn lacks(variant: &str, verb: &str, can: impl Fn(&Variant) -> bool) -> anyhow::Error {
    let able = human::list(Variant::ALL.iter().filter(|variant| can(variant)).map(Variant::name), "or");
    anyhow!("the {variant} filter cannot {verb}; build one that can with --variant {able}")
}
