//! `maybeset info`.

use std::path::PathBuf;

use anyhow::Result;
use maybeset::{Clock, Decoder, ExpiringOptions, KeyRules};

use crate::options::{self, KeylessArgs};
use crate::store::{Access, Store, Summary};
use crate::{human, messages, output};

const EXAMPLES: &str = "\
Examples:
  maybeset info words.filter
  maybeset info --json redis://localhost#seen
  maybeset info ids.bin --format guava";

/// Describe a filter: its size, how full it is, and the rate that it has now
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A filter file, or a Redis URL
    filter: PathBuf,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    keyless: KeylessArgs,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let mut store = Store::open_keyless(&args.filter, Access::Read(Decoder::new()), &args.keyless)?;
    // Key rules that this release cannot apply are shown rather than refused.
    let rules = KeyRules::from_metadata(store.metadata()).inspect_err(|error| messages::warn(error)).ok();
    store.catch_up();
    let summary = store.summary()?;
    if args.json { output::json(&summary) } else { output::write(text(&summary, rules, store.expiry())) }
}

fn text(summary: &Summary, rules: Option<KeyRules>, expiry: Option<ExpiringOptions>) -> String {
    let over = if summary.over_capacity { ", over capacity" } else { "" };
    let mut rows = vec![
        ("variant", summary.variant.to_owned()),
        ("size", format!("{} ({} bits)", human::bytes(summary.bytes), human::count(summary.bits))),
        ("hashes", summary.hashes.to_string()),
        ("sized for", format!("{} at {}", human::counted(summary.capacity, "key"), human::rate(summary.target_rate))),
        ("holds", format!("about {}{over}", human::counted(summary.estimated_count, "key"))),
        ("rate now", human::rate(summary.estimated_rate)),
    ];
    rows.extend(expiry.zip(summary.time.as_ref()).map(|(expiry, time)| ("window", window(expiry, time.now))));
    rows.extend(summary.hash.map(|hash| match summary.seed {
        Some(seed) => ("hash", format!("{hash}, seed {seed}")),
        None => ("hash", format!("{hash}, with a secret")),
    }));
    rows.extend(summary.shards.map(|shards| ("shards", human::count(shards))));
    rows.extend(rules.filter(|&rules| rules != KeyRules::default()).map(|rules| ("keys", options::flags(rules))));
    let notes = summary.metadata.iter().filter(|(name, _)| rules.is_none() || !name.starts_with("key."));
    rows.extend(notes.map(|(name, value)| ("metadata", messages::escape(&format!("{name} = {value}")))));
    rows.iter().map(|(label, value)| format!("{label:<11}{value}\n")).collect()
}

fn window(expiry: ExpiringOptions, now: u64) -> String {
    let length = |unit| human::counted(expiry.window(), unit);
    match expiry.clock() {
        Clock::UnixMillis => format!("{}, by the clock", expiry.to_string().trim_start_matches("window=")),
        Clock::Records => format!("the last {}, of {} so far", length("record"), human::count(now)),
        _ if expiry == ExpiringOptions::default() => "none, so it forgets nothing".into(),
        _ => format!("{} of a program's own clock, which stands at {}", length("tick"), human::count(now)),
    }
}
