//! `maybeset build`.

use std::io::{IsTerminal, stderr};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use maybeset::{AnyFilter, KeyHasher, KeyRules, Variant};
use maybeset_interop::{Encoding, ForeignFilter, Format};

use crate::census::Census;
use crate::distinct::Distinct;
use crate::input::{Input, InputArgs};
use crate::options::{self, DEFAULT_RATE, FormatArgs, HashArgs, RuleArgs, SizeArgs};
use crate::progress::Progress;
use crate::store::{Destination, Store, fill_distinct};
use crate::window::{self, WindowArgs};
use crate::{human, lock, messages};

const EXAMPLES: &str = "\
Without --capacity the filter is sized for the keys that it is given. Give one to leave room for
`add`, or to build filters that can be merged.

Examples:
  maybeset build words.txt -o words.filter
  cut -f1 users.tsv | maybeset build -o users.filter --rate 0.1% --ignore-case
  maybeset build hosts.txt adblock.txt -o ads.filter --domains
  maybeset build unsubscribed.csv -o gone.filter --column e-mail
  maybeset build leaked.txt.gz -o leaked.filter --field 1 --delimiter : --key-type hex
  maybeset build banned.txt -o banned.filter --key-type ip
  maybeset build revoked.txt -o revoked.filter --key-type uuid
  maybeset build sessions.txt -o sessions.filter --variant cuckoo --capacity 10M
  maybeset build nonces.txt -o recent.filter --variant expiring --window 10m --capacity 1M
  maybeset build ids.txt -o ids.bin --format guava --key-type int";

/// Make a filter from a list of keys
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILTER")]
    output: PathBuf,

    /// standard, partitioned, counting, scalable, blocked, cuckoo, fuse or expiring, with any options as
    /// in counting:bits=8 [default: standard]
    #[arg(long, value_name = "V")]
    variant: Option<Variant>,

    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    size: SizeArgs,
    #[command(flatten)]
    window: WindowArgs,
    #[command(flatten)]
    hash: HashArgs,
    #[command(flatten)]
    rules: RuleArgs,
    #[command(flatten)]
    format: FormatArgs,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let destination = Destination::new(&args.output)?;
    let mut inputs = args.input.files.iter().map(PathBuf::as_path).chain([Path::new("/dev/stdin")]);
    if inputs.any(|file| lock::is_same_file(file, &args.output)) {
        bail!("{} is an input too, and the filter would replace its keys", messages::name(&args.output));
    }
    let (store, new) = match args.format.foreign(&args.rules)? {
        Some((stated, rules)) => foreign(args, stated, rules)?,
        None => native(args)?,
    };
    store.warn_if_overfull(new)?;
    destination.save(&store)
}

/// The filter, and what [`Store::fill`] gave.
fn native(args: &Args) -> Result<(Store, u64)> {
    let (variant, rules) =
        (args.window.variant(args.variant.as_ref())?.unwrap_or(Variant::STANDARD), args.rules.rules());
    // A script that builds every variant by its name has no window to give, and expects silence.
    if variant == Variant::EXPIRING && stderr().is_terminal() {
        messages::note("with no --window or --last, the filter never forgets a key");
    }
    let mut input = Input::new(&args.input, rules)?;
    let hasher = args.hash.hasher()?;
    let config = args.size.config().hasher(hasher);
    let with_rules = |mut filter: AnyFilter| rules.record_in(filter.metadata_mut()).map(|()| filter);

    if variant.is_static() {
        let distinct = Distinct::read(&mut input, &hasher)?;
        let _progress = Progress::busy("building");
        let mut hashes = Vec::new();
        distinct.for_each(|more| {
            hashes.try_reserve(more.len())?;
            hashes.extend_from_slice(more);
            Ok(())
        })?;
        warn_if_empty(hashes.len() as u64, &variant);
        return Ok((Store::Native(with_rules(variant.build_from_keys(hashes, config)?)?), 0));
    }
    if variant.name() == Variant::CUCKOO.name() && !args.size.is_complete() {
        let distinct = Distinct::read(&mut input, &hasher)?;
        let mut filter = with_rules(variant.build_with(config.capacity(capacity_for(distinct.count()?, &variant)))?)?;
        fill_distinct(&mut filter, &distinct)?;
        return Ok((Store::Native(filter), 0));
    }
    let config = match window::capacity(&variant) {
        _ if args.size.is_complete() => config,
        Some(capacity) => config.capacity(capacity),
        None => config.capacity(count(&mut input, &hasher, &variant)?),
    };
    let mut store = Store::Native(with_rules(variant.build_with(config)?)?);
    store.fill(&mut input).map(|new| (store, new))
}

fn foreign(args: &Args, (format, encoding): (Format, Encoding), rules: KeyRules) -> Result<(Store, u64)> {
    ensure!(
        args.size.memory.is_none() && args.size.bits.is_none() && args.hash.seed.is_none() && !args.hash.keyed,
        "a {format} filter is sized and hashed its own way: it takes --capacity and --rate, \
         but not --memory, --bits, --seed or --keyed"
    );
    ensure!(
        args.window.expiry().is_none(),
        "a {format} filter cannot expire keys: leave out --format, or --window and --last"
    );
    let new = match &args.variant {
        None => ForeignFilter::new,
        Some(variant) if *variant == Variant::SCALABLE => ForeignFilter::scalable,
        Some(_) => {
            bail!("the format decides the variant: with --format, only pybloom's --variant scalable is a choice")
        }
    };
    let mut text_rules = args.rules.rules();
    text_rules.key_type = Default::default();
    if text_rules != KeyRules::default() {
        let flags = options::flags(text_rules);
        messages::warn(format_args!("a {format} file cannot record {flags}: whatever reads it has to do the same"));
    }

    let mut input = Input::new(&args.input, rules)?;
    let capacity = match args.size.capacity {
        Some(capacity) => capacity,
        None => count(&mut input, &KeyHasher::default(), args.variant.as_ref().unwrap_or(&Variant::STANDARD))?,
    };
    let rate = args.size.rate.unwrap_or(DEFAULT_RATE);
    let mut store = Store::Foreign(new(format, capacity, rate, encoding)?);
    let new = store.fill(&mut input)?;
    // A filter that grows has the rate of all its keys. Another has its own warning for too many.
    let keys = if args.variant.is_some() { capacity.max(new) } else { capacity };
    if store.predicted_rate(keys) > 2.0 * rate {
        messages::warn(format_args!(
            "a {format} filter of this size misses its target: with {} its false-positive rate is about {}, not {}",
            human::counted(keys, "key"),
            human::rate(store.predicted_rate(keys)),
            human::rate(rate)
        ));
    }
    Ok((store, new))
}

/// The capacity that the input needs.
fn count(input: &mut Input, hasher: &KeyHasher, variant: &Variant) -> Result<u64> {
    let census = Census::take(input, hasher)?;
    if variant.can_remove() && census.distinct_at_most() < census.lines() {
        messages::note(
            "some keys are repeated; the filter counts each line, and takes as many removals to forget them",
        );
    }
    Ok(capacity_for(census.distinct_at_most(), variant))
}

fn capacity_for(keys: u64, variant: &Variant) -> u64 {
    warn_if_empty(keys, variant);
    keys.max(1)
}

fn warn_if_empty(keys: u64, variant: &Variant) {
    let outlook = match variant {
        _ if variant.grows() => "; it grows as keys are added",
        _ if variant.is_static() => ", and cannot be changed",
        _ => ", and is sized for one; --capacity makes room for more",
    };
    if keys == 0 {
        messages::warn(format_args!("the input has no keys, so the filter is empty{outlook}"));
    }
}
