//! How a step of a check ends.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use maybeset_core::Error;

use crate::Verdict;

/// Why a check ended without a pass.
#[derive(Clone, Debug)]
pub(crate) struct Stop {
    pub(crate) verdict: Verdict,
    pub(crate) reason: String,
}

/// By default, what a check that passed has to say.
pub(crate) type Outcome<T = String> = Result<T, Stop>;

impl Stop {
    pub(crate) fn fail(reason: impl Into<String>) -> Self {
        Self { verdict: Verdict::Fail, reason: reason.into() }
    }

    /// It does not apply to the subject.
    pub(crate) fn skip(reason: impl Into<String>) -> Self {
        Self { verdict: Verdict::Skipped, reason: reason.into() }
    }

    /// It applies, and could not be done.
    pub(crate) fn unmade(reason: impl Into<String>) -> Self {
        Self { verdict: Verdict::Inconclusive, reason: reason.into() }
    }

    /// An error where there should be none. A filter may only say that it does not offer this.
    pub(crate) fn refusal(action: &str, error: &Error) -> Self {
        match error {
            Error::Unsupported { .. } | Error::InvalidKey { .. } => {
                Self::unmade(format!("{action} was refused, and the subject declares no such limit: {error}"))
            }
            _ => Self::fail(format!("{action} failed: {error}")),
        }
    }

    /// Says where a failure happened.
    pub(crate) fn at(self, place: impl fmt::Display) -> Self {
        if self.verdict == Verdict::Fail { Self::fail(format!("{place}: {}", self.reason)) } else { self }
    }
}

/// Skips a check of an ability that the subject does not have.
pub(crate) fn needs<'a, T>(ability: &'a Option<T>, name: &str) -> Outcome<&'a T> {
    ability.as_ref().ok_or_else(|| Stop::skip(format!("no {name}")))
}

/// Passes on a failure, and keeps any other outcome to be weighed.
pub(crate) fn unless_failed<T>(outcome: Outcome<T>) -> Outcome<Outcome<T>> {
    match outcome {
        Err(stop) if stop.verdict == Verdict::Fail => Err(stop),
        outcome => Ok(outcome),
    }
}

/// Whether the attempts that were `made` are enough for a pass: a quarter of those that apply.
pub(crate) fn is_enough(made: usize, unmade: usize) -> bool {
    made > 0 && 3 * made >= unmade
}

/// The results of the attempts that were made, if they are enough. None of them has failed.
pub(crate) fn evidence<T>(attempts: Vec<Outcome<T>>) -> Outcome<Vec<T>> {
    let (mut made, mut unmade, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
    for attempt in attempts {
        match attempt {
            Ok(result) => made.push(result),
            Err(stop) if stop.verdict == Verdict::Skipped => skipped.push(stop),
            Err(stop) => unmade.push(stop),
        }
    }
    if is_enough(made.len(), unmade.len()) {
        return Ok(made);
    }
    Err(unmade.into_iter().chain(skipped).next().unwrap_or_else(|| Stop::skip("there is nothing to try")))
}

/// For a part that only adds to a check's evidence: it can fail, and need not be possible.
pub(crate) fn optional<T>(outcome: Outcome<T>) -> Outcome<Option<T>> {
    unless_failed(outcome).map(Result::ok)
}

/// Turns a filter's panic into a failure.
pub(crate) fn guarded<T>(body: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Stop::fail(format!("panicked: {}", message.unwrap_or("no message"))))
    })
}

/// Fails the check with this message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        match $condition {
            true => {}
            false => return Err($crate::outcome::Stop::fail(format!($($message)+))),
        }
    };
}
pub(crate) use ensure;
