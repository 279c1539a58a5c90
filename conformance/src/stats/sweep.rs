//! Looking for the one size or target at which a filter goes wrong.
//!
//! One filter is tried at each of many settings. The few that look worst are then measured on
//! other filters, and only those decide.

use super::hits::{Hits, JURY, is_suspect, whole};
use crate::context::Context;
use crate::keys::count_found;
use crate::outcome::{Outcome, Stop, optional};
use crate::parallel;
use crate::sense::ensure_promise;

/// The settings that are measured again.
const SUSPECTS: usize = 4;
/// How far above the target the rate may be here. Finer errors are for the grid of cells.
const TOLERANCE: f64 = 1.1;

pub(crate) fn rate_sweep(context: Context<'_>) -> Outcome {
    let mut settings: Vec<(u64, f64)> =
        (24..=context.effort.pick(600, 3000)).map(|capacity| (capacity, 0.01)).collect();
    let around_powers = (10..=context.effort.pick(16, 20)).flat_map(|power| (1 << power) - 1..=(1 << power) + 1);
    settings.extend(around_powers.map(|capacity| (capacity, 0.01)));
    for power in 10..=context.effort.pick(19, 23) {
        let filling = context.largest_within(context.subject.setup((1 << power) / 6, 0.01, 0), 1 << power);
        let capacity = optional(filling)?.map(|setup| setup.capacity);
        settings.extend(capacity.into_iter().flat_map(|capacity| [(capacity, 0.01), (capacity + 1, 0.01)]));
    }
    // Each number of probes, or of bits in a fingerprint, with a target on its edge and one between.
    settings.extend((4..=28).map(|halves| (2000, 0.5f64.powf(f64::from(halves) / 2.0))));
    settings.extend([0.2, 0.05, 0.03, 0.02, 0.005, 0.002].map(|rate| (2000, rate)));

    let context = context.shared(SUSPECTS);
    let screened = parallel::attempt(&settings, |number, &(capacity, rate)| {
        let (probes, rate) = (probes(context, capacity, rate), context.subject.limits.rate(rate));
        let hits = count_hits(context, number, (capacity, rate), probes)?;
        let expected = rate * probes as f64;
        // Small filters differ by more than their probes do.
        let score = (hits as f64 - expected) / (expected + 9.0 * expected * expected / capacity as f64).sqrt();
        Ok(is_suspect(hits, probes, rate).then_some((score, capacity, rate)))
    })?;
    let mut suspects: Vec<_> = screened.iter().flatten().collect();
    suspects.sort_by(|one, other| other.0.total_cmp(&one.0));
    for (number, &(_, capacity, rate)) in (0..).zip(suspects.into_iter().take(SUSPECTS)) {
        let probes = probes(context, capacity, rate);
        let filters = JURY.max(50_000 / (capacity + 200));
        let each =
            parallel::map(0..filters, |filter| count_hits(context.part(number), filter, (capacity, rate), probes))?;
        let verdict = Hits { probes, each }.ensure_within(TOLERANCE * rate, context.alarm);
        verdict.map_err(|stop| stop.at(format_args!("capacity {capacity}, rate {rate:?}")))?;
    }
    Ok(format!("{} settings", screened.len()))
}

fn probes(context: Context<'_>, capacity: u64, rate: f64) -> u64 {
    let hits = if capacity < 1000 { 30.0 } else { 300.0 } * context.effort.pick(1.0, 4.0);
    whole(hits / context.subject.limits.rate(rate)).min(context.effort.pick(250_000, 2_000_000))
}

fn count_hits(context: Context<'_>, number: u64, (capacity, rate): (u64, f64), probes: u64) -> Outcome<u64> {
    let (setup, stream) = context.draw(number, capacity, rate);
    let count = || {
        let filter = context.filled(setup, &stream)?;
        ensure_promise(&*filter, setup.capacity, setup.rate)?;
        Ok(count_found(&*filter, stream.probes(probes)))
    };
    count().map_err(|stop: Stop| stop.at(setup))
}
