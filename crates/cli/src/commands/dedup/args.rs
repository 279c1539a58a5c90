//! The options of `dedup`.

use std::path::PathBuf;

use maybeset::{Variant, parse};

use crate::input::InputArgs;
use crate::options::{HashArgs, RuleArgs};
use crate::window::WindowArgs;

const EXAMPLES: &str = "\
A false positive makes a new line look old, and that line is dropped. By default this happens to at
most one new line in a million. A repeat is never printed, unless --window or --last lets it be
forgotten. A filter that cannot grow stops the command with status 2 once it is full.

A --state file is saved at the end of the input, on an interrupt, and when the filter is full. If
the command fails otherwise, or its output is closed early, the file stays as it was, or as at the
last checkpoint: lines may then come again, but none is lost.

Examples:
  maybeset dedup urls.txt
  maybeset dedup access.log.gz --field 7
  maybeset dedup events.jsonl --json-field page.url --skip-keyless
  tail -f urls.log | maybeset dedup --state seen.filter --checkpoint
  tail -f events.log | maybeset dedup --window 1h --capacity 5M
  maybeset dedup --last 100k events.log
  maybeset dedup urls.txt --state redis://localhost#seen --capacity 100M";

/// Print each line the first time that it is seen
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Remember lines between runs in this file, or share them with other processes at this Redis
    /// URL; it is made if need be
    #[arg(long, value_name = "FILTER")]
    pub(super) state: Option<PathBuf>,

    /// Save the state within 5 seconds of printing a line, so that a kill or a crash repeats little;
    /// less often if saving would take over a tenth of the time
    #[arg(long, requires = "state")]
    pub(super) checkpoint: bool,

    /// The share of new lines that may be dropped, such as 1e-9 or 0.1% [default: 1e-6]
    #[arg(long, value_name = "P", value_parser = parse::rate, allow_negative_numbers = true)]
    pub(super) rate: Option<f64>,

    /// The number of distinct lines to expect. A filter in Redis cannot grow past it [default there: 10M]
    #[arg(long, value_name = "N", value_parser = parse::count)]
    pub(super) capacity: Option<u64>,

    /// The variant of the filter; any but scalable needs --capacity [default: scalable]
    #[arg(long, value_name = "V")]
    pub(super) variant: Option<Variant>,

    /// Go on when the filter is full, drop ever more new lines, and say at the end about how many; a
    /// cuckoo or expiring filter refuses them all the same
    #[arg(long)]
    pub(super) overfill: bool,

    #[command(flatten)]
    pub(super) input: InputArgs,
    #[command(flatten)]
    pub(super) window: WindowArgs,
    #[command(flatten)]
    pub(super) hash: HashArgs,
    #[command(flatten)]
    pub(super) rules: RuleArgs,
}
