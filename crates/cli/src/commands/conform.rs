//! `maybeset conform`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use maybeset::{AnyFilter, ExpiringOptions, Variant, parse};
use maybeset_conformance::{Effort, Run, Subject};

use crate::progress::Progress;
use crate::{lock, messages, options, output};

const EXAMPLES: &str = "\
It exits with status 1 if a check fails or is inconclusive.

Examples:
  maybeset conform
  maybeset conform --variant blocked --html report.html
  maybeset conform --variant counting:bits=8 --effort thorough --json";

/// Test that the variants keep their laws and their false-positive rates
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Only this variant; it can be repeated, and can have options as in counting:bits=8
    #[arg(long, value_name = "V")]
    variant: Vec<Variant>,

    /// quick takes seconds a variant and detects a rate 10% off; thorough takes minutes and detects 2%
    #[arg(long, value_name = "LEVEL", default_value_t = Effort::Quick)]
    effort: Effort,

    /// The seed from which every filter and key follows
    #[arg(long, value_name = "S", value_parser = options::seed, default_value = "0")]
    seed: u64,

    /// Fail a check if one call to a filter takes longer than this [default: 40s; 10m if thorough]
    #[arg(long, value_name = "DURATION", value_parser = parse::duration)]
    time_limit: Option<Duration>,

    /// Also list the measured rate in every cell of the grid
    #[arg(long, conflicts_with = "json")]
    cells: bool,

    /// Print JSON
    #[arg(long)]
    json: bool,

    /// Also write a self-contained page that plots measured against predicted rates
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

/// Says whether every variant passed.
pub(super) fn run(args: &Args) -> Result<bool> {
    if let Some(page) = &args.html {
        ensure!(lock::directory_of(page).is_dir(), "{}: no such directory", messages::name(page));
    }
    let variants = if args.variant.is_empty() { Variant::ALL } else { &args.variant };
    let limited = |subject: Subject<_>| args.time_limit.into_iter().fold(subject, Subject::time_limit);
    let run = variants.iter().map(subject).map(limited).fold(Run::new(args.effort).seed(args.seed), Run::subject);
    let progress = Progress::steps("testing", 0);
    let report = run.run_with(|at| progress.set(at.subject, at.done, at.total));
    drop(progress);

    output::ignore_closed(match (args.json, args.cells) {
        (true, _) => output::json(&report),
        (_, true) => output::write(format!("{report:#}").trim_end().to_owned() + "\n"),
        (_, false) => output::write(format!("{report}").trim_end().to_owned() + "\n"),
    })?;
    if let Some(page) = &args.html {
        maybeset::wire::write_atomically(page, |file| Ok(file.write_all(report.to_html().as_bytes())?))
            .with_context(|| messages::name(page))?;
    }
    Ok(report.passed())
}

fn subject(variant: &Variant) -> Subject<AnyFilter> {
    let builder = variant.clone();
    let mut subject = if variant.is_static() {
        Subject::from_keys(move |setup, keys| builder.build_from_keys(keys, setup.config()))
    } else if *variant == Variant::EXPIRING {
        Subject::new(|setup| Variant::from(ExpiringOptions::ticks(setup.window)).build_with(setup.config()))
    } else {
        Subject::new(move |setup| builder.build_with(setup.config()))
    };
    if variant.can_remove() {
        subject = subject.removes_with(|filter, key| filter.try_remove(key));
    }
    if variant.can_merge() {
        subject = subject.merges();
    }
    if variant.grows() {
        subject = subject.grows();
    }
    if variant.can_expire() {
        subject = subject.expires_with(|filter| filter.as_expiring_mut());
    }
    subject.hashes_with(|filter| *filter.hasher()).serializes().named(variant.to_string())
}
