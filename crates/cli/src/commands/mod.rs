//! The commands, one to a file.

mod add;
mod build;
mod check;
mod compare;
mod completions;
mod conform;
mod dedup;
mod delete;
mod info;
mod merge;
mod plan;
mod pull;
mod push;
mod remove;

use anyhow::Result;
use maybeset::Variant;

use crate::{exit, messages};

#[derive(clap::Subcommand, Debug)]
pub(crate) enum Command {
    Build(build::Args),
    Check(check::Args),
    Add(add::Args),
    Remove(remove::Args),
    Merge(merge::Args),
    Dedup(dedup::Args),
    Info(info::Args),
    Plan(plan::Args),
    Compare(compare::Args),
    Conform(conform::Args),
    Push(push::Args),
    Pull(pull::Args),
    Delete(delete::Args),
    Completions(completions::Args),
}

impl Command {
    pub(crate) fn run(self) -> Result<u8> {
        let yes = match self {
            Self::Check(args) => check::run(&args)?,
            Self::Conform(args) => conform::run(&args)?,
            Self::Build(args) => build::run(&args).map(|()| true)?,
            Self::Add(args) => add::run(&args).map(|()| true)?,
            Self::Remove(args) => remove::run(&args).map(|()| true)?,
            Self::Merge(args) => merge::run(&args).map(|()| true)?,
            Self::Dedup(args) => dedup::run(&args).map(|()| true)?,
            Self::Info(args) => info::run(&args).map(|()| true)?,
            Self::Plan(args) => plan::run(&args).map(|()| true)?,
            Self::Compare(args) => compare::run(&args).map(|()| true)?,
            Self::Push(args) => push::run(&args).map(|()| true)?,
            Self::Pull(args) => pull::run(&args).map(|()| true)?,
            Self::Delete(args) => delete::run(&args).map(|()| true)?,
            Self::Completions(args) => completions::run(&args).map(|()| true)?,
        };
        Ok(if yes { exit::SUCCESS } else { exit::NO })
    }
}

/// The variants that gave a result, with a warning for each of the others. If none did, the first error.
fn successes<'a, T>(outcomes: impl Iterator<Item = (&'a Variant, Result<T>)>) -> Result<Vec<(&'a Variant, T)>> {
    let (mut successes, mut failures) = (Vec::new(), Vec::new());
    for (variant, outcome) in outcomes {
        match outcome {
            Ok(value) => successes.push((variant, value)),
            Err(error) => failures.push((variant, error)),
        }
    }
    if successes.is_empty() {
        return Err(failures.swap_remove(0).1);
    }
    for (variant, error) in failures {
        messages::note(format_args!("{variant} is left out: {error}"));
    }
    Ok(successes)
}
