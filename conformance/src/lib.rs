//! Tells whether a filter is right: whether it keeps the laws of
//! [`Membership`](maybeset_core::Membership), and whether its false-positive rate is the one that
//! its model predicts and its caller asked for.
//!
//! A [`Subject`] says how to build the filter, what it can do, and what it cannot. [`conformance!`] turns one into
//! a `#[test]` for each [`Check`], and a [`Run`] turns any number into a [`Report`].
//!
//! ```
//! # #[path = "../tests/tutorial/variant.rs"] mod variant;
//! # use variant::WordFilter;
//! use maybeset_conformance::{Subject, conformance};
//!
//! conformance!(word: Subject::new(|setup| WordFilter::with_config(setup.config())), merges, serializes);
//! # fn main() {}
//! ```
//!
//! The checks probe filters some hundred million times, so set `opt-level = 1` under
//! `[profile.dev]`. `docs/conformance.md` in the repository explains the method.

#![forbid(unsafe_code)]

mod check;
mod context;
mod effort;
mod examination;
mod history;
mod keys;
mod laws;
mod macros;
mod outcome;
mod parallel;
mod random;
mod report;
mod run;
mod sense;
mod stats;
mod subject;
mod watch;

pub use check::{Check, Verdict};
pub use effort::Effort;
pub use keys::{KeyKind, Shape};
#[doc(hidden)]
pub use macros::Tests;
pub use report::{CellReport, CheckReport, Comparison, Report, SubjectReport};
pub use run::{Progress, Run};
pub use stats::Cell;
pub use subject::{Setup, Subject};
