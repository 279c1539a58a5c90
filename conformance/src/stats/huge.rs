//! Filters of more than 2³² keys or cells, which are built and not filled.
//!
//! An empty table is zeroed memory, which the system hands out only as it is touched. So the check
//! inserts a few keys, asks where many would go, and never reads the whole table.

use std::fs;

use statrs::distribution::{DiscreteCDF, Poisson};

use super::hits::whole;
use super::positions::{Picks, count_cells, ensure_even};
use crate::context::{Context, ensure_members};
use crate::keys::count_found;
use crate::outcome::{Outcome, Stop, ensure, optional};
use crate::sense::{ensure_model, ensure_promise, least_bits};

const EDGE: f64 = 4_294_967_296.0;
/// The capacity of the filter from which a huge one's size is worked out.
const SAMPLE: u64 = 200_000;
/// Up to this size a table is made well over the edge, where faults show best; beyond it, just over.
const CHEAP: f64 = (3u64 << 29) as f64;
/// Inserts are few, because each can touch a huge page for each of its cells.
const MEMBERS: u64 = 48;

/// A third of the memory that the system says it has, up to 8 GiB.
fn default_memory() -> u64 {
    let number = |text: &str| text.split_whitespace().find_map(|word| word.parse::<u64>().ok());
    let read = |path| fs::read_to_string(path).ok().and_then(|text| number(&text));
    let container = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"].map(read);
    let known = container.into_iter().chain([read("/proc/meminfo").map(|kibibytes| kibibytes << 10)]).flatten().min();
    known.map_or(2 << 30, |bytes| (bytes / 3).min(8 << 30)).min(isize::MAX as u64 / 2)
}

/// What each key of capacity comes to at one rate.
struct Scale {
    rate: f64,
    bytes: f64,
    cells: Option<f64>,
    /// Whether a new filter has its whole table already.
    is_whole: bool,
}

impl Scale {
    fn at(context: Context<'_>, rate: f64) -> Outcome<Self> {
        let (setup, stream) = context.draw(0, SAMPLE, rate);
        let (mut filter, keys) = (context.start(setup, &[])?, setup.capacity as f64);
        let is_whole = filter.bits() as f64 >= keys * least_bits(setup.capacity, setup.rate, 64.0);
        context.fill(&mut filter, setup, 0, [stream.some_members(0..1)])?;
        // A table may take more than its bits, as one of `bool`s does.
        let stored = context.subject.write(&filter).map_or(0, |bytes| bytes.len() as u64);
        let cells = optional(count_cells(&*filter, &stream))?.map(|cells| cells as f64 / keys);
        Ok(Self { rate: setup.rate, bytes: stored.max(filter.bits() / 8) as f64 / keys, cells, is_whole })
    }
}

pub(crate) fn huge_tables(context: Context<'_>) -> Outcome {
    let (subject, context) = (context.subject, context.shared(4));
    let (setup, stream) = context.draw(0, 1000, 0.01);
    context.filled(setup, &stream).and_then(|filter| ensure_model(&*filter)).map_err(|stop| stop.at(setup))?;
    let mut done = vec!["the model past 2^32 keys".to_owned()];
    if subject.is_static {
        context.untested("tables past 2^32 keys or cells, since it is built from all its keys");
        return Ok(done.concat());
    }

    // A lax target takes the least memory for a key, and puts all cells within one probe's reach.
    let scales = [0.5, 0.1, 0.01]
        .map(|rate| optional(Scale::at(context, rate)).map_err(|stop| stop.at(format_args!("rate {rate}"))));
    let scales: Vec<Scale> = scales.into_iter().filter_map(Result::transpose).collect::<Outcome<_>>()?;
    let (memory, mut cells_built) = (subject.limits.memory.unwrap_or_else(default_memory), 0);
    for goal in ["keys", "cells"] {
        let capacity = |scale: &Scale| {
            let per_key = if goal == "keys" { 1.0 } else { scale.cells? };
            let [well_over, just_over] =
                [if goal == "keys" { 1.53 } else { 2.2 }, 1.27].map(|times| times * EDGE / per_key);
            let capacity = if well_over * scale.bytes <= CHEAP.min(memory as f64) { well_over } else { just_over };
            Some(whole(capacity)).filter(|capacity| subject.limits.capacities.contains(capacity))
        };
        let affordable = |scale: &Scale, capacity: u64| capacity as f64 * scale.bytes <= memory as f64;
        let choice = scales
            .iter()
            .find_map(|scale| Some((scale, capacity(scale).filter(|&capacity| affordable(scale, capacity))?)));
        match choice {
            _ if goal == "cells" && cells_built as f64 > 1.25 * EDGE => {}
            Some((scale, capacity)) => {
                if let Some(cells) = optional(examine(context, scale, capacity))? {
                    done.push(
                        format!("a table for {capacity} keys")
                            + &cells.map_or_else(String::new, |cells| format!(" in {cells} cells")),
                    );
                    cells_built = cells.unwrap_or(0);
                }
            }
            None if goal == "cells" && scales.iter().all(|scale| scale.cells.is_none()) => {
                context.untested("positions past 2^32 cells, since it does not expose its positions");
            }
            None => context.untested(format!("tables past 2^32 {goal}, which are over its limits or the memory limit")),
        }
    }
    Ok(done.join("; "))
}

/// Returns the number of cells, if the filter says.
fn examine(context: Context<'_>, scale: &Scale, capacity: u64) -> Outcome<Option<u64>> {
    let (setup, stream) = context.draw(4, capacity, scale.rate);
    let (stream, rate) = (stream.holding(MEMBERS), setup.rate);
    let judge = || {
        let mut filter = context.start(setup, &[])?;
        ensure_promise(&*filter, capacity, rate)?;
        ensure_model(&*filter)?;
        let (bits, least) = (filter.bits(), capacity as f64 * least_bits(capacity, rate, 64.0));
        ensure!(
            !scale.is_whole || bits as f64 >= least,
            "`bits` is {bits}, and no filter keeps that rate in fewer than {least:.0}"
        );

        context.fill(&mut filter, setup, 0, [stream.some_members(0..MEMBERS / 2)])?;
        for key in stream.some_members(MEMBERS / 2..MEMBERS).raw() {
            filter.try_insert_raw(key).map_err(|error| Stop::refusal("an insert", &error))?;
        }
        ensure_members(&filter, &stream)?;
        let is_kept = stream.all_members().raw().into_iter().all(|key| filter.contains_raw(key));
        ensure!(is_kept, "false negative: a key is absent when it is asked for alone");
        let hits = count_found(&*filter, stream.probes(MEMBERS));
        ensure!(hits < MEMBERS, "every key tests present after only {MEMBERS} inserts");

        let Some(cells) = optional(count_cells(&*filter, &stream))? else { return Ok(None) };
        if cells as f64 > EDGE {
            let picks = Picks::of(&*filter, &stream, context.effort.pick(1_200_000, 8_000_000), context.seed)?;
            ensure_even(&picks, context.alarm)?;
            ensure_no_gaps(picks, context.alarm)?;
        }
        Ok(Some(cells))
    };
    judge().map_err(|stop: Stop| stop.at(setup))
}

/// Positions that are stretched from 32 bits look even, and leave cells out between them. The
/// cells that they do reach are hit twice too often.
fn ensure_no_gaps(Picks { cells, mut picks }: Picks, chance: f64) -> Outcome<()> {
    picks.sort_unstable();
    let repeats = picks.windows(2).filter(|pair| pair[0] == pair[1]).count() as u64;
    let expected = (picks.len() as f64).powi(2) / 2.0 / cells as f64;
    let is_chance = repeats == 0 || Poisson::new(expected).is_ok_and(|poisson| poisson.sf(repeats - 1) > chance);
    ensure!(
        is_chance,
        "positions reach only some of {cells} cells: {repeats} of {} fall together, expected {expected:.0}",
        picks.len()
    );
    Ok(())
}
