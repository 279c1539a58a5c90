//! Whether keys spread evenly over a filter's cells.

use std::collections::HashSet;

use maybeset_core::layout::index;
use maybeset_core::{Membership, RawKey};

use super::grid::distinct;
use super::sample::chi_squared_limit;
use crate::context::Context;
use crate::keys::{KNOWN, Stream, Weight, show};
use crate::outcome::{Outcome, Stop, ensure, optional};
use crate::random::Seed;
use crate::{Cell, Shape, parallel};

const BINS: u64 = 256;

pub(crate) fn uniform_positions(context: Context<'_>) -> Outcome {
    let capacities = [1, 30, 1000, 30_000, 1_000_000].into_iter();
    let sizes = capacities.flat_map(|capacity| Shape::ALL.map(|shape| Cell::new(capacity, 0.01).shape(shape)));
    let cells = distinct(sizes.map(|cell| cell.keys(0).within(&context.subject.limits)));
    let (keys, chance) = (context.effort.pick(60_000, 2_000_000), context.alarm / cells.len() as f64);
    let passes = parallel::attempt(&cells, |_, cell| {
        let (setup, stream) = cell.draw(context.subject.key_kind, context.seed, 0);
        let test = || {
            ensure_even(&Picks::of(&*context.start(setup, &[])?, &stream, keys, context.seed.nth(setup.seed))?, chance)
        };
        test().map_err(|stop| stop.at(format!("capacity {}, rate {}, {} keys", cell.capacity, cell.rate, cell.shape)))
    })?;
    optional(are_the_real_ones(context))?;
    Ok(format!("{keys} keys in each of {} filters", passes.len()))
}

/// The key's cells, which have to be some of `cells`.
fn cells_of(filter: &dyn Membership, key: RawKey<'_>, cells: u64) -> Outcome<Vec<u64>> {
    let positions = filter.positions(key);
    let valid = positions.as_ref().is_some_and(|positions| {
        positions.cells == cells && positions.indices.iter().max().is_some_and(|&last| last < cells)
    });
    ensure!(valid, "{} has {positions:?}, expected some below {cells}", show(key));
    Ok(positions.map(|positions| positions.indices).unwrap_or_default())
}

/// The number of cells in the filter.
pub(super) fn count_cells(filter: &dyn Membership, stream: &Stream) -> Outcome<u64> {
    let positions = filter.positions(stream.visitors(0..1).raw()[0]);
    positions.map(|positions| positions.cells).ok_or_else(|| Stop::skip("it does not expose its positions"))
}

/// One position from each of many keys, picked at random: those of one key need not be independent.
pub(super) struct Picks {
    pub(super) cells: u64,
    pub(super) picks: Vec<u64>,
}

impl Picks {
    pub(super) fn of(filter: &dyn Membership, stream: &Stream, keys: u64, seed: Seed) -> Outcome<Self> {
        let (cells, mut picks) = (count_cells(filter, stream)?, Vec::new());
        for chunk in stream.probes(keys) {
            for key in chunk.raw() {
                let indices = cells_of(filter, key, cells)?;
                picks.push(indices[seed.nth(picks.len() as u64).below(indices.len())]);
            }
        }
        Ok(Self { cells, picks })
    }
}

/// Pearson's test, on ranges of cells and on their residues.
pub(super) fn ensure_even(&Picks { cells, ref picks }: &Picks, chance: f64) -> Outcome<()> {
    if cells < 2 {
        return Err(Stop::skip("it has a single cell"));
    }
    let bins = cells.min(BINS);
    let edge = |bin: u64| (u128::from(bin) * u128::from(cells)).div_ceil(bins.into());
    let edges: Vec<u128> = (0..=bins).map(edge).collect();
    let (mut ranges, mut residues) = (vec![0u64; index(bins)], vec![0u64; index(bins)]);
    for &pick in picks {
        ranges[edges.partition_point(|&edge| edge <= pick.into()) - 1] += 1;
        residues[index(pick % bins)] += 1;
    }
    let range_width = |bin: u64| (edge(bin + 1) - edge(bin)) as f64;
    let residue_width = |bin: u64| (cells - bin).div_ceil(bins) as f64;
    let limit = chi_squared_limit(index(bins - 1), chance / 2.0);
    let binnings: [(_, _, &dyn Fn(u64) -> f64); 2] =
        [("ranges", ranges, &range_width), ("residues", residues, &residue_width)];
    for (name, counts, width) in binnings {
        let term = |(bin, count): (u64, u64)| {
            let expected = picks.len() as f64 * width(bin) / cells as f64;
            (count as f64 - expected).powi(2) / expected
        };
        let sum: f64 = (0..).zip(counts).map(term).sum();
        ensure!(
            sum <= limit,
            "positions are uneven over {bins} {name} of {cells} cells: chi-squared {sum:.1}, expected about {}, limit {limit:.1}",
            bins - 1
        );
    }
    Ok(())
}

/// Even positions prove nothing unless keys really go there. A key that tests present shares a
/// cell with one that was inserted, since cells that no key has touched are empty.
fn are_the_real_ones(context: Context<'_>) -> Outcome<()> {
    let subject = context.subject;
    subject.needs_inserts()?;
    let (setup, stream) = context.draw(0, 2000, context.offered(2000, &[0.3, 0.1, 0.01])?);
    let (stream, empty) = (stream.holding(setup.capacity / 4), context.start(setup, &[])?);
    let (filter, cells) = (context.filled(setup, &stream)?, count_cells(&*empty, &stream)?);
    if count_cells(&*filter, &stream)? != cells {
        return Ok(());
    }
    for key in subject.pool(Weight::Light).keys(0..KNOWN) {
        let [before, after] = [&empty, &filter].map(|filter| cells_of(&**filter, key, cells));
        ensure!(before? == after?, "{setup}: the positions of {} change as the filter fills", show(key));
    }
    let mut touched = HashSet::new();
    for key in stream.all_members().raw() {
        touched.extend(cells_of(&*filter, key, cells)?);
    }
    for keys in stream.probes(100_000) {
        for (key, _) in keys.raw().into_iter().zip(keys.found_in(&*filter)).filter(|&(_, found)| found) {
            let shares = cells_of(&*filter, key, cells)?.iter().any(|cell| touched.contains(cell));
            ensure!(shares, "{setup}: {} tests present, and its positions are none of any member's", show(key));
        }
    }
    Ok(())
}
