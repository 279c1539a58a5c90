//! `maybeset remove`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use maybeset::{AnyFilter, Key, Variant};

use crate::distinct::Distinct;
use crate::input::{Input, InputArgs, Pass};
use crate::options::RuleArgs;
use crate::progress::Progress;
use crate::store::{Access, Store, as_url};
use crate::{advice, human, messages};

const EXAMPLES: &str = "\
Remove only keys that were added: removing a false positive takes away part of another key, which
can then test absent. Removing a list undoes adding that list once.

Examples:
  maybeset build sessions.txt -o sessions.filter --variant cuckoo
  maybeset remove sessions.filter expired.txt";

/// Remove keys from a counting or cuckoo filter
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A filter file
    filter: PathBuf,

    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    rules: RuleArgs,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let cannot = |variant| advice::lacks(variant, "remove keys", Variant::can_remove);
    if as_url(&args.filter)?.is_some() {
        return Err(cannot("shared"));
    }
    let _lock = Store::lock(&args.filter)?;
    let store = Store::load(&args.filter, Access::Own)?;
    let (mut store, rules) = store.with_rules(&args.rules).with_context(|| messages::name(&args.filter))?;
    let (variant, can_remove) = (store.variant(), store.is(Variant::can_remove));
    let (Store::Native(filter), true) = (&mut store, can_remove) else { return Err(cannot(variant)) };

    let (mut input, mut absent) = (Input::new(&args.input, rules)?, 0);
    if let AnyFilter::Cuckoo(_) = filter {
        // A repeat was stored once, and a second removal could take another key's fingerprint.
        let distinct = Distinct::read(&mut input, filter.hasher())?;
        let _progress = Progress::busy("removing");
        distinct.for_each(|hashes| remove(filter, hashes, &mut absent))?;
    } else {
        input.read(Pass::Use("removing"), |batch| remove(filter, batch.keys, &mut absent))?;
    }
    store.save(&args.filter)?;
    if absent > 0 {
        messages::warn(format_args!("{} not found in the filter", human::counted(absent, "key")));
    }
    Ok(())
}

fn remove(filter: &mut AnyFilter, keys: &[impl Key], absent: &mut u64) -> Result<()> {
    for key in keys {
        *absent += u64::from(!filter.try_remove(key)?);
    }
    Ok(())
}
