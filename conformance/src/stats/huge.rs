//! Filters of more than 2³² keys or cells, which are built and not filled.
//!
//! An empty table is zeroed memory, which the system hands out only as it is touched. So the check
//! inserts a few keys, asks where many would go, and never reads the whole table.

use std::fs;
use std::hint::black_box;

use statrs::distribution::{DiscreteCDF, Poisson};

use super::hits::whole;
use super::positions::{Picks, count_cells, ensure_even};
use crate::Setup;
use crate::context::{Context, ensure_members};
use crate::keys::{Stream, count_found};
use crate::outcome::{Outcome, Stop, ensure, optional};
use crate::sense::{ensure_model, ensure_promise, ensure_size};
use crate::subject::Boxed;

const EDGE: f64 = 4_294_967_296.0;
/// The capacity of the filter from which a huge one's size is worked out.
const SAMPLE: u64 = 200_000;
/// Up to this many bytes a table is made well over the edge, where faults show best.
const CHEAP: u64 = 3 << 29;
/// Inserts are few, because each can touch a huge page for each of its cells.
const MEMBERS: u64 = 48;

/// A third of the memory that the system says it has, up to 8 GiB.
fn default_memory() -> u64 {
    let number = |text: &str| text.split_whitespace().find_map(|word| word.parse::<u64>().ok());
    let read = |path| fs::read_to_string(path).ok().and_then(|text| number(&text));
    let container = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"].map(read);
    let known = container.into_iter().chain([read("/proc/meminfo").map(|kibibytes| kibibytes << 10)]).flatten().min();
    known.map_or(2 << 30, |bytes| (bytes / 3).min(8 << 30))
}

/// What is to pass 2³².
#[derive(Clone, Copy, PartialEq)]
enum Goal {
    Keys,
    Cells,
}

/// What each key of capacity comes to at one rate.
struct Scale {
    rate: f64,
    bytes: f64,
    /// The bytes if each cell takes a whole one, as a `bool` does.
    unpacked: f64,
    cells: Option<f64>,
    /// Whether a new filter has its whole table already.
    is_whole: bool,
}

impl Scale {
    fn at(context: Context<'_>, rate: f64) -> Outcome<Self> {
        let (setup, stream) = context.draw(0, SAMPLE, rate);
        let (mut filter, keys) = (context.start(setup, &[]).map_err(|stop| stop.at(setup))?, setup.capacity as f64);
        let is_whole = ensure_size(&*filter, setup, context.subject.key_kind).is_ok();
        context.fill(&mut filter, setup, 0, [stream.some_members(0..1)])?;
        let cells = optional(count_cells(&*filter, &stream))?;
        let stored = context.subject.write(&filter).ok().map(|bytes| bytes.len() as u64);
        let bytes = stored.unwrap_or(0).max(filter.bits() / 8);
        let unpacked = stored.or(cells).unwrap_or(filter.bits()).max(bytes);
        let per_key = |count| count as f64 / keys;
        Ok(Self {
            rate: setup.rate,
            bytes: per_key(bytes),
            unpacked: per_key(unpacked),
            cells: cells.map(per_key),
            is_whole,
        })
    }

    fn bytes(&self, capacity: u64) -> u64 {
        whole(capacity as f64 * self.bytes)
    }

    /// A capacity that reaches the goal, if the subject offers one and the machine can bear it.
    fn capacity(&self, context: Context<'_>, goal: Goal) -> Option<u64> {
        let limits = &context.subject.limits;
        let memory = limits.memory.unwrap_or_else(default_memory);
        let (per_key, well_over) = if goal == Goal::Keys { (1.0, 1.53) } else { (self.cells?, 2.2) };
        let [well_over, just_over] = [well_over, 1.27].map(|times| whole(times * EDGE / per_key));
        let capacity = if self.bytes(well_over) <= CHEAP.min(memory) { well_over } else { just_over };
        // A filter may abort if it is refused its memory, so the allocator is asked first.
        let is_granted = || {
            let bytes = usize::try_from(whole(capacity as f64 * self.unpacked));
            bytes.is_ok_and(|bytes| black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes).is_ok())
        };
        let fits = self.bytes(capacity) <= memory && (limits.memory.is_some() || is_granted());
        (fits && limits.capacities.contains(&capacity)).then_some(capacity)
    }
}

pub(crate) fn huge_tables(context: Context<'_>) -> Outcome {
    let context = context.shared(4);
    let (setup, stream) = context.draw(0, 1000, 0.01);
    context.filled(setup, &stream).and_then(|filter| ensure_model(&*filter)).map_err(|stop| stop.at(setup))?;
    let mut done = "the model past 2^32 keys".to_owned();
    if context.subject.is_static {
        context.untested("tables past 2^32 keys or cells, since it is built from all its keys");
        return Ok(done);
    }

    // A lax target takes the least memory for a key, and puts all cells within one probe's reach.
    let scales = [0.5, 0.1, 0.01].into_iter().filter_map(|rate| optional(Scale::at(context, rate)).transpose());
    let scales: Vec<Scale> = scales.collect::<Outcome<_>>()?;
    let mut has_tried_cells = false;
    for goal in [Goal::Keys, Goal::Cells] {
        let choice = scales.iter().find_map(|scale| Some((scale, scale.capacity(context, goal)?)));
        match choice {
            Some((scale, capacity)) if !has_tried_cells => {
                if let Some(spread) = optional(examine(context, scale, capacity))? {
                    done += &format!("; a table for {capacity} keys{}", if spread { ", and their spread" } else { "" });
                    has_tried_cells = spread;
                }
            }
            None if goal == Goal::Keys => context.untested("a table for 2^32 keys, which is over the limits"),
            _ => {}
        }
    }
    if !has_tried_cells {
        context.untested("how keys spread over more than 2^32 cells");
    }
    Ok(done)
}

/// Says whether it could test how keys spread over more than 2³² cells.
fn examine(context: Context<'_>, scale: &Scale, capacity: u64) -> Outcome<bool> {
    let (setup, stream) = context.draw(4, capacity, scale.rate);
    let stream = stream.holding(MEMBERS);
    let judge = || {
        let mut filter = context.start(setup, &[])?;
        ensure_promise(&*filter, capacity, setup.rate)?;
        ensure_model(&*filter)?;
        if scale.is_whole {
            ensure_size(&*filter, setup, context.subject.key_kind)?;
        }

        context.fill(&mut filter, setup, 0, [stream.some_members(0..MEMBERS / 2)])?;
        for key in stream.some_members(MEMBERS / 2..MEMBERS).raw() {
            filter.try_insert_raw(key).map_err(|error| Stop::refusal("an insert", &error))?;
        }
        ensure_members(&filter, &stream)?;
        let is_kept = stream.all_members().raw().into_iter().all(|key| filter.contains_raw(key));
        ensure!(is_kept, "false negative: a key is absent when it is asked for alone");
        let hits = count_found(&*filter, stream.probes(MEMBERS));
        ensure!(hits < MEMBERS, "every key tests present after only {MEMBERS} inserts");

        match optional(count_cells(&*filter, &stream))? {
            Some(cells) if cells as f64 > 1.2 * EDGE => {
                let picks = Picks::of(&*filter, &stream, context.effort.pick(1_200_000, 8_000_000), context.seed)?;
                ensure_even(&picks, context.alarm)?;
                ensure_no_gaps(picks, context.alarm).map(|()| true)
            }
            None if scale.bytes(capacity) <= CHEAP => measure_reach(context, filter, setup, &stream),
            _ => Ok(false),
        }
    };
    judge().map_err(|stop: Stop| stop.at(setup))
}

/// Whether chance explains so many, where this many are expected.
fn is_chance(seen: u64, expected: f64, chance: f64) -> bool {
    seen == 0 || Poisson::new(expected).is_ok_and(|poisson| poisson.sf(seen - 1) > chance)
}

/// Positions that are stretched from 32 bits look even, and leave cells out between them. The
/// cells that they do reach are hit twice too often.
fn ensure_no_gaps(Picks { cells, mut picks }: Picks, chance: f64) -> Outcome<()> {
    picks.sort_unstable();
    let (all, repeats) = (picks.len(), picks.windows(2).filter(|pair| pair[0] == pair[1]).count() as u64);
    let expected = (all as f64).powi(2) / 2.0 / cells as f64;
    ensure!(
        is_chance(repeats, expected, chance),
        "positions reach only some of {cells} cells: {repeats} of {all} fall together, expected {expected:.0}"
    );
    Ok(())
}

/// For a filter that hides its positions. With one probe a key, a nearly empty table has a rate
/// that can be measured, and that tells how many cells are in reach. This touches much of its memory.
fn measure_reach(context: Context<'_>, mut filter: Boxed, setup: Setup, stream: &Stream) -> Outcome<bool> {
    const KEYS: u64 = 150_000;
    const PROBES: u64 = 4_000_000;
    let expected = filter.predicted_rate(KEYS) * PROBES as f64;
    if !(30.0..300.0).contains(&expected) {
        return Ok(false);
    }
    let stream = stream.holding(KEYS);
    context.fill(&mut filter, setup, MEMBERS, [stream.some_members(MEMBERS..KEYS)])?;
    let hits = count_found(&*filter, stream.probes(PROBES));
    ensure!(
        is_chance(hits, 1.1 * expected, context.alarm),
        "keys reach only some of the table: with {KEYS} of them, {hits} of {PROBES} others test present, expected {expected:.0}"
    );
    Ok(true)
}
