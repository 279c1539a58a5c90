//! `maybeset dedup`.

mod state;

use std::path::PathBuf;

use anyhow::Result;
use maybeset::{BatchError, MembershipExt, RawKey, Variant, parse};

use self::state::{Keeping, State};
use crate::input::{Batch, Input, InputArgs, Pass, Select};
use crate::interrupt::Interruptible;
use crate::messages;
use crate::options::{HashArgs, RuleArgs};
use crate::output::{self, Closed, LinePrinter};
use crate::store::Store;

const EXAMPLES: &str = "\
A false positive makes a new line look old, and that line is dropped. By default this happens to at
most one new line in a million. A repeat is never printed.

A --state file is saved at the end of the input and on an interrupt. If the command fails, or its
output is closed early, the file stays as it was: lines may then come again, but none is lost.

Examples:
  maybeset dedup urls.txt
  tail -f urls.log | maybeset dedup --state seen.filter
  maybeset dedup urls.txt --state redis://localhost#seen --capacity 100M";

/// Print each line the first time that it is seen
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Remember lines between runs in this file, or share them with other processes at this Redis
    /// URL; it is made if need be
    #[arg(long, value_name = "FILTER")]
    state: Option<PathBuf>,

    /// The share of new lines that may be dropped, such as 1e-9 or 0.1% [default: 1e-6]
    #[arg(long, value_name = "P", value_parser = parse::rate, allow_negative_numbers = true)]
    rate: Option<f64>,

    /// The number of distinct lines to expect. A filter in Redis cannot grow past it [default there: 10M]
    #[arg(long, value_name = "N", value_parser = parse::count)]
    capacity: Option<u64>,

    /// The variant of the filter; any but scalable needs --capacity [default: scalable]
    #[arg(long, value_name = "V")]
    variant: Option<Variant>,

    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    hash: HashArgs,
    #[command(flatten)]
    rules: RuleArgs,
}

/// The lines seen so far.
struct Seen {
    state: State,
    new: Vec<bool>,
    printer: LinePrinter,
    /// New lines to go until the filter's fill is looked at, or `None` if there is no need.
    until_inspection: Option<u64>,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let mut input = Input::new(&args.input, args.rules.rules())?;
    let state = State::open(args)?;
    input.set_rules(state.rules);
    let first_inspection = if state.store.is_vast() { state.store.capacity() / 1_000 } else { 0 };
    let until_inspection = (!state.store.is(Variant::grows)).then_some(first_inspection);
    let mut seen = Seen { state, new: Vec::new(), printer: LinePrinter::default(), until_inspection };
    let pass = Pass::Print("reading");
    if args.state.is_none() {
        let outcome = input.read(pass, |batch| seen.print_new(&batch));
        return seen.finish(outcome);
    }
    let seen = Interruptible::new(seen, |seen| {
        if let Err(error) = output::ignore_closed(seen.finish(Ok(()))) {
            messages::error(format_args!("{error:#}"));
        }
    })?;
    let outcome = input.read(pass, |batch| seen.step(|seen| seen.print_new(&batch)));
    seen.finish(|seen| seen.finish(outcome))
}

impl Seen {
    fn print_new(&mut self, batch: &Batch<'_>) -> Result<()> {
        self.state.is_ahead_of_output = true;
        let inserted = insert_new(&mut self.state.store, batch.keys, &mut self.new);
        self.printer.print(batch.select(&self.new, Select::New))?;
        inserted?;
        self.state.is_ahead_of_output = false;

        // An overfull filter drops more and more lines, so a long run has to hear of it in time.
        if let Some(left) = self.until_inspection {
            self.until_inspection = match left.checked_sub(self.new.iter().filter(|&&new| new).count() as u64) {
                Some(left) => Some(left),
                None if self.state.store.warn_if_overfull()? => None,
                None => Some(self.state.store.capacity() / 16),
            };
        }
        Ok(())
    }

    /// Keeps the state, unless that would count lines as seen that nobody got.
    fn finish(self, outcome: Result<()>) -> Result<()> {
        let is_kept = !matches!(self.state.keeping, Keeping::Nowhere);
        let outcome = match outcome {
            Ok(()) if is_kept && (self.state.is_ahead_of_output || output::is_abandoned()) => Err(Closed.into()),
            other => other,
        };
        if let Err(error) = outcome {
            self.state.abandon(error.is::<Closed>());
            return Err(error);
        }
        self.state.save()?;
        if self.until_inspection.is_some() && !self.state.store.is_vast() {
            self.state.store.warn_if_overfull()?;
        }
        Ok(())
    }
}

/// [`Store::insert`], except that a filter which counts copies gets none of a line that it has:
/// one `remove` then lets the line through again.
fn insert_new(store: &mut Store, keys: &[RawKey<'_>], new: &mut Vec<bool>) -> Result<()> {
    let counts_copies = store.is(Variant::can_remove);
    let (Store::Native(filter), true) = (&mut *store, counts_copies) else { return store.insert(keys, new) };
    new.clear();
    for (index, key) in keys.iter().enumerate() {
        let hash = filter.hasher().hash(key);
        new.push(!filter.contains(hash) && filter.try_insert(hash).map_err(|cause| BatchError::new(index, cause))?);
    }
    Ok(())
}
