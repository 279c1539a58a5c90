//! `maybeset merge`.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use maybeset::{Error, Merge, Variant};

use crate::options::KeylessArgs;
use crate::store::{Access, Destination, Store, as_url};
use crate::{advice, messages};

const EXAMPLES: &str = "\
The filters have to be built alike: the same variant, --capacity, --rate, --seed and key options.

Examples:
  maybeset build monday.txt -o monday.filter --capacity 1M
  maybeset build tuesday.txt -o tuesday.filter --capacity 1M
  maybeset merge monday.filter tuesday.filter -o either.filter
  maybeset merge monday.filter tuesday.filter -o both.filter --intersect";

/// Combine filters into their union or intersection
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Filter files
    #[arg(value_name = "FILTER", required = true)]
    filters: Vec<PathBuf>,

    /// The file to write, which may be one of them, or - for standard output
    #[arg(short, long, value_name = "FILTER")]
    output: PathBuf,

    /// Keep only the keys that all of them have
    #[arg(long)]
    intersect: bool,

    #[command(flatten)]
    keyless: KeylessArgs,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let mut destination = Destination::new(&args.output)?;
    destination.lock()?;
    let open = |path: &Path| {
        ensure!(as_url(path)?.is_none(), "`merge` takes files; `maybeset push` merges one into Redis");
        Store::open_keyless(path, Access::Own, &args.keyless)
    };
    let first = &args.filters[0];
    let mut merged = open(first)?;
    for path in &args.filters[1..] {
        let outcome = match (&mut merged, &open(path)?) {
            (Store::Native(ours), Store::Native(theirs)) => combine(ours, theirs, args.intersect),
            (Store::Foreign(ours), Store::Foreign(theirs)) => combine(ours, theirs, args.intersect),
            _ => unreachable!("all the files are opened alike"),
        };
        let names = format!("cannot merge {} and {}", messages::name(first), messages::name(path));
        outcome.map_err(|error| explain(error, args).context(names))?;
    }
    merged.warn_if_overfull(0)?;
    destination.save(&merged)
}

fn combine<F: Merge>(ours: &mut F, theirs: &F, intersect: bool) -> Result<(), Error> {
    if intersect { ours.intersect_with(theirs) } else { ours.union_with(theirs) }
}

fn explain(error: Error, args: &Args) -> anyhow::Error {
    match error {
        Error::Unsupported { variant, .. } if args.keyless.format.is_none() => {
            advice::lacks(variant, "be merged", Variant::can_merge)
        }
        Error::Incompatible { .. } => anyhow!("{error}; build them with the same options, --capacity among them"),
        other => other.into(),
    }
}
