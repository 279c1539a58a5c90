//! `maybeset add`.

use std::path::PathBuf;

use anyhow::Result;

use crate::input::{Input, InputArgs};
use crate::options::{FormatArgs, RuleArgs};
use crate::store::{Access, Store};

const EXAMPLES: &str = "\
A file changes only once all the input has gone in, and commands that change one file take turns.
A counting filter gets a copy of a key for every line, and a cuckoo filter one for every `add`.
In an expiring filter, adding a key that is there renews it.

Examples:
  maybeset add words.filter more-words.txt
  echo 203.0.113.7 | maybeset add redis://localhost#blocked";

/// Add keys to a filter
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A filter file, or a Redis URL
    filter: PathBuf,

    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    rules: RuleArgs,
    #[command(flatten)]
    format: FormatArgs,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let _lock = Store::lock(&args.filter)?;
    let (mut store, rules) = Store::open(&args.filter, Access::Own, &args.format, &args.rules)?;
    store.ensure_insertable()?;
    let before = match store {
        Store::Native(_) if store.expiry().is_none() => Some(store.count(0)?.at_least),
        _ => None,
    };
    let new = store.fill(&mut Input::new(&args.input, rules)?)?;
    store.save(&args.filter)?;
    store.warn_if_overfull(before.map_or(0, |before| before + new))
}
