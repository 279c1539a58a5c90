//! `maybeset check`.

use std::path::PathBuf;

use anyhow::Result;
use maybeset::Decoder;

use crate::input::{Input, InputArgs, Pass, Select};
use crate::options::{FormatArgs, RuleArgs};
use crate::output::{self, LinePrinter};
use crate::store::{Access, Guesser, Store};

const EXAMPLES: &str = "\
Like grep, it exits with status 1 if no line was selected.

Examples:
  maybeset check words.filter text.txt
  maybeset check -v words.filter text.txt
  tail -f access.log | maybeset check redis://localhost#blocked
  maybeset check -c ids.bin ids.txt --format guava --key-type int";

/// Print the lines that may be in a filter
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A filter file, or a Redis URL
    filter: PathBuf,

    /// Print the lines that are surely not in it
    #[arg(short = 'v', long)]
    invert_match: bool,

    /// Print only the number of lines
    #[arg(short, long)]
    count: bool,

    /// Open a large file at once, without reading it all; damage to it can then hide keys
    #[arg(long, conflicts_with = "format")]
    skip_checksum: bool,

    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    rules: RuleArgs,
    #[command(flatten)]
    format: FormatArgs,
}

/// Says whether any line was selected.
pub(super) fn run(args: &Args) -> Result<bool> {
    let decoder = if args.skip_checksum { Decoder::new().skip_checksum() } else { Decoder::new() };
    let (mut store, rules) = Store::open(&args.filter, Access::Read(decoder), &args.format, &args.rules)?;
    let mut guesser = Guesser::new(&store, rules, args.format.format);
    let (mut found, mut printer, mut selected) = (Vec::new(), LinePrinter::default(), 0);
    let wanted = if args.invert_match { Select::Strangers } else { Select::Members };
    let pass = if args.count { Pass::Use("checking") } else { Pass::Print("checking") };
    Input::new(&args.input, rules)?.read(pass, |batch| {
        store.catch_up();
        let outcome = store.contains(batch.keys, &mut found);
        selected += batch.select(&found, wanted).count() as u64;
        if !args.count {
            printer.print(batch.select(&found, wanted))?;
        }
        outcome.and_then(|()| guesser.watch(&mut store, batch.texts))
    })?;
    guesser.conclude(&mut store)?;
    if args.count {
        output::ignore_closed(output::write(format!("{selected}\n")))?;
    }
    Ok(selected > 0)
}
