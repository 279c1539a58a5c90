//! maybeset and its peers, interleaved in one process. `docs/performance.md` has the method.

#[cfg(feature = "boost")]
mod boost;
mod chart;
mod entrant;
mod keys;
mod lineup;
mod race;
mod report;
mod results;
mod rivals;
mod scale;
mod targets;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::ensure;
use clap::{Parser, ValueEnum};
use maybeset::Backend;

use crate::entrant::Entrant;
use crate::keys::BenchKey;
use crate::results::{Group, Heat, LARGE, Row};

/// Measures maybeset beside other libraries, and prints the results as Markdown.
#[derive(Debug, Parser)]
struct Arguments {
    /// Take a third of the rounds, and only integer keys.
    #[arg(long)]
    quick: bool,
    /// Exit with status 1 if a target is missed, and print the misses last. It needs the boost feature.
    #[arg(long)]
    check: bool,
    /// Run only these groups.
    #[arg(long, value_delimiter = ',')]
    only: Vec<Group>,
    /// Run only these numbers of keys, out of 1e5, 1e7 and 1e8.
    #[arg(long, value_delimiter = ',', value_parser = maybeset::parse::count)]
    sizes: Vec<u64>,
    /// Also draw the main figures into this SVG file.
    #[arg(long)]
    chart: Option<PathBuf>,
    /// Instead: put 5e9 keys in a standard filter of 4 GB, save it in this directory, map it and query it.
    #[arg(long, value_name = "DIRECTORY", exclusive = true)]
    scale: Option<PathBuf>,
}

impl Arguments {
    fn heats(&self, keys: &'static str) -> impl Iterator<Item = Heat> {
        let groups = Group::value_variants().iter().filter(|group| self.only.is_empty() || self.only.contains(group));
        groups
            .flat_map(move |&group| group.sizes().iter().map(move |&size| Heat { group, keys, size }))
            .filter(|heat| self.sizes.is_empty() || self.sizes.contains(&heat.size))
    }

    fn race<K: BenchKey>(&self, heat: Heat, lineup: fn(Group) -> Vec<Entrant<K>>) -> anyhow::Result<Vec<Row>> {
        let rows = match heat.group {
            Group::Wire => race::wire(heat.size)?,
            group => race::run(heat, lineup(group), self.quick)?,
        };
        report::times(&rows);
        Ok(rows)
    }
}

fn main() -> anyhow::Result<ExitCode> {
    let arguments = Arguments::parse();
    if let Some(directory) = &arguments.scale {
        return scale::run(directory).map(|()| ExitCode::SUCCESS);
    }
    ensure!(!arguments.check || cfg!(feature = "boost"), "some targets are against Boost: add --features boost");
    println!("Back end: {}. Times are medians, in nanoseconds a key.", Backend::current());
    let mut rows = Vec::new();
    for heat in arguments.heats(u64::NAME) {
        rows.extend(arguments.race(heat, lineup::integers)?);
    }
    // Filling the largest filters is most of the time, and the medium ones are out of cache too.
    let with_urls = |heat: &Heat| !arguments.quick && heat.size < LARGE && heat.group != Group::Lengths;
    for heat in arguments.heats(String::NAME).filter(with_urls) {
        rows.extend(arguments.race::<String>(heat, lineup::general)?);
    }
    let verdicts = targets::judge(&rows, Backend::current());
    report::ratios(&verdicts);
    if let Some(path) = &arguments.chart {
        chart::draw(&rows, path)?;
    }
    if !arguments.check {
        return Ok(ExitCode::SUCCESS);
    }
    ensure!(
        verdicts.iter().any(|verdict| verdict.target.is_some()),
        "no target applies to these races on this back end"
    );
    Ok(if report::misses(&verdicts) > 0 { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}
