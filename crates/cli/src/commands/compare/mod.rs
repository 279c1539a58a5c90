//! `maybeset compare`.

mod keys;
mod trial;

use anyhow::{Context, Result, anyhow, ensure};
use maybeset::{Backend, Config, Variant, parse};

use self::keys::Keys;
use self::trial::{Experiment, Row};
use crate::input::InputArgs;
use crate::options::{self, RuleArgs};
use crate::progress::Progress;
use crate::{human, output};

const EXAMPLES: &str = "\
Each variant is built from the keys and sent through postcard. The copy that arrives is asked for
every key, and for millions of others. The keys are held in memory.

Examples:
  maybeset compare
  maybeset compare words.txt --rate 0.1%
  maybeset compare --keys 10M --variant blocked --variant fuse --json";

/// Measure every variant on your keys, or on generated URLs
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("files", |files| files.help("Files with one key on each line; - is standard input")))]
pub(crate) struct Args {
    /// The false-positive rate to size for
    #[arg(long, value_name = "P", value_parser = parse::rate, default_value = "1%", allow_negative_numbers = true)]
    rate: f64,

    /// The number of URLs to generate if no file is named
    #[arg(long, value_name = "N", value_parser = parse::count, default_value = "1M", conflicts_with = "files")]
    keys: u64,

    /// Only this variant; it can be repeated, and can have options as in counting:bits=8
    #[arg(long, value_name = "V")]
    variant: Vec<Variant>,

    /// The seed from which the filters' seeds are drawn
    #[arg(long, value_name = "S", value_parser = options::seed, default_value = "0")]
    seed: u64,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    rules: RuleArgs,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let generated = args.input.files.is_empty();
    let keys = if generated { Keys::urls(args.keys)? } else { Keys::read(&args.input, args.rules.rules())? };
    let experiment = Experiment::new(&keys, args.rate, args.seed);
    ensure!(experiment.keys() > 0, "there are no keys to compare the variants on");

    let variants = if args.variant.is_empty() { Variant::ALL } else { &args.variant };
    // Only a variant that cannot be sized so is left out. Any later failure is a finding.
    let config = Config::new().capacity(experiment.keys()).rate(args.rate);
    let variants =
        super::successes(variants.iter().map(|variant| (variant, variant.plan(config).map_err(Into::into))))?;
    let progress = Progress::steps("comparing", variants.len() as u64 * experiment.filters());
    let rows =
        variants.iter().map(|(variant, _)| experiment.run(variant, &progress).with_context(|| variant.to_string()));
    let rows = rows.collect::<Result<Vec<_>>>()?;
    drop(progress);

    let report = if args.json { output::json(&rows) } else { output::write(text(&rows, args.rate, generated)) };
    output::ignore_closed(report)?;
    match rows.iter().find(|row| row.false_negatives > 0) {
        Some(row) => Err(anyhow!("the {} filter lost keys, which is a bug in maybeset", row.variant)),
        None => Ok(()),
    }
}

fn text(rows: &[Row], rate: f64, generated: bool) -> String {
    let heading = [
        ["", "bits", "predicted", "measured", "", "false", "insert", "hit", "miss"],
        ["variant", "per key", "rate", "rate", "99% interval", "negatives", "ns", "ns", "ns"],
    ];
    let cells = rows.iter().map(|row| {
        [
            row.variant.clone(),
            format!("{:.2}", row.bits_per_key),
            human::rate(row.predicted_rate),
            human::rate(row.measured_rate),
            format!("{} to {}", human::rate(row.measured_rate_low), human::rate(row.measured_rate_high)),
            human::count(row.false_negatives),
            format!("{:.1}", row.insert_ns),
            format!("{:.1}", row.hit_ns),
            format!("{:.1}", row.miss_ns),
        ]
    });
    format!(
        "{} at a target rate of {}; SIMD back end: {}\n\n{}\n\
         Each row is {}, sent through postcard and asked for {} others in all.\n\
         Times are per key, in batches, hashing included.{}\n{}",
        human::counted(rows[0].keys, if generated { "generated URL" } else { "distinct key" }),
        human::rate(rate),
        Backend::current(),
        human::table(heading.map(|row| row.map(String::from)).into_iter().chain(cells)),
        human::counted(rows[0].filters, "filter"),
        human::count(rows[0].probes),
        if cfg!(debug_assertions) { " This is a debug build: use --release for true times." } else { "" },
        if generated { "To measure your own keys, name a file, or - for standard input.\n" } else { "" },
    )
}
