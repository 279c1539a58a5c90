//! `maybeset plan`.

use anyhow::{Result, ensure};
use maybeset::{Needs, Plan, Variant};
use serde::Serialize;

use crate::options::SizeArgs;
use crate::window::{self, WindowArgs};
use crate::{human, output};

const EXAMPLES: &str = "\
Give two of --capacity, --rate and --memory to learn the third, or --bits and --hashes to learn the
rate. The sizes are exactly those that `build` chooses.

Examples:
  maybeset plan --capacity 10M --rate 0.1%
  maybeset plan --capacity 5e9 --memory 4GB
  maybeset plan --capacity 1000 --bits 10000 --hashes 7
  maybeset plan --capacity 4M --window 1h
  maybeset plan --capacity 1M --removal --json";

/// Size every variant without building it, and recommend one
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Only this variant; it can be repeated, and can have options as in counting:bits=8
    #[arg(long, value_name = "V")]
    variant: Vec<Variant>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    size: SizeArgs,
    #[command(flatten)]
    needs: NeedArgs,
    #[command(flatten)]
    window: WindowArgs,
}

#[derive(clap::Args, Debug)]
#[group(conflicts_with_all = ["variant", "bits"])]
#[command(next_help_heading = "Needs, for the recommendation")]
struct NeedArgs {
    /// Keys will be removed
    #[arg(long)]
    removal: bool,

    /// The number of keys is unknown, and the capacity only a guess
    #[arg(long)]
    unknown_size: bool,

    /// Filters will be merged
    #[arg(long)]
    merging: bool,

    /// All the keys are at hand when the filter is built
    #[arg(long)]
    fixed_set: bool,

    /// What counts for more [default: space]
    #[arg(long, value_name = "GOAL", alias = "favour")]
    favor: Option<Goal>,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
enum Goal {
    Speed,
    Space,
}

/// The fields are those of `plan --json`.
#[derive(Serialize)]
struct Row {
    variant: String,
    capacity: u64,
    rate: f64,
    bits: u64,
    bytes: u64,
    hashes: u32,
    bits_per_key: f64,
    lower_bound: f64,
    recommended: bool,
    reason: Option<String>,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let timed = args.window.variant(None)?;
    let mut size = args.size;
    if !size.is_complete() {
        size.capacity = timed.as_ref().and_then(window::capacity);
    }
    ensure!(size.is_complete(), "give --capacity, or --rate and --memory, or --bits and --hashes");
    let config = size.config();
    let variants: Vec<_> = if args.variant.is_empty() {
        Variant::ALL
            .iter()
            .map(|variant| timed.as_ref().filter(|_| variant.can_expire()).unwrap_or(variant).clone())
            .collect()
    } else {
        args.variant.iter().filter_map(|named| args.window.variant(Some(named)).transpose()).collect::<Result<_>>()?
    };
    let plans = variants.iter().map(|variant| (variant, variant.plan(config).map_err(Into::into)));
    let plans = super::successes(plans)?;

    let NeedArgs { removal, unknown_size, merging, fixed_set, favor } = args.needs;
    let needs = Needs::new().removal(removal).unknown_size(unknown_size).merging(merging).fixed_set(fixed_set);
    let needs = needs.favor_speed(favor == Some(Goal::Speed));
    let needs = args.window.expiry().map_or(needs, |expiry| needs.expiry(expiry));
    // Bits and hashes describe one table, and leave nothing to choose.
    let has_choice = args.variant.is_empty() && args.size.bits.is_none();
    let advice = has_choice.then(|| maybeset::recommend(needs, config)).transpose()?;
    let row = |(variant, plan): (&Variant, Plan)| {
        let reason = advice.as_ref().filter(|advice| advice.variant == *variant).map(|advice| advice.reason.clone());
        Row {
            variant: variant.to_string(),
            capacity: plan.capacity,
            rate: plan.rate,
            bits: plan.bits,
            bytes: plan.bytes(),
            hashes: plan.hashes,
            bits_per_key: plan.bits_per_key(),
            lower_bound: plan.lower_bound(),
            recommended: reason.is_some(),
            reason,
        }
    };
    let rows: Vec<_> = plans.into_iter().map(row).collect();
    if args.json { output::json(&rows) } else { output::write(text(&rows)) }
}

fn text(rows: &[Row]) -> String {
    let heading = ["variant", "capacity", "rate", "memory", "bits", "hashes", "bits per key", "lower bound"];
    let cells = rows.iter().map(|row| {
        [
            row.variant.clone(),
            human::count(row.capacity),
            human::rate(row.rate),
            human::bytes(row.bytes),
            human::count(row.bits),
            row.hashes.to_string(),
            format!("{:.2}", row.bits_per_key),
            format!("{:.2}", row.lower_bound),
        ]
    });
    let advice = rows.iter().find_map(|row| Some(format!("\nTake {}: {}.\n", row.variant, row.reason.as_ref()?)));
    human::table([heading.map(String::from)].into_iter().chain(cells)) + &advice.unwrap_or_default()
}
