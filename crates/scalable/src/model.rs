//! The rate of the stages together, and the keys behind their counts.
//!
//! A key that tests present is not inserted, so a stage is reached by fewer keys than the filter
//! is given, and accepts fewer than reach it.

#![expect(clippy::cast_possible_truncation, reason = "rounding down is meant, and the casts saturate")]

use crate::{Scalable, Stage};

/// The chance of either of two independent events.
pub(crate) fn either(one: f64, other: f64) -> f64 {
    one + (1.0 - one) * other
}

/// The keys that reach a stage by the time it has accepted `count`, by Simpson's rule. The
/// prompt bound serves for its rate, since the two differ only where both are too low to matter.
fn reaching(stage: &Stage, count: u64) -> f64 {
    let mean_rate = (4.0 * stage.rate_lower_bound(count / 2) + stage.rate_lower_bound(count)) / 6.0;
    count as f64 / (1.0 - mean_rate)
}

/// A stage's rate, between whole numbers of keys too.
fn rate_at(stage: &Stage, keys: f64) -> f64 {
    let (whole, fraction) = (keys as u64, keys - libm::floor(keys));
    stage.rate(whole) * (1.0 - fraction) + stage.rate(whole.saturating_add(1)) * fraction
}

/// Follows `keys` distinct keys through the stages, those yet to be added included.
pub(crate) fn rate(layout: &Scalable, keys: u64) -> f64 {
    let mut existing = layout.stages().copied();
    let (mut stage, mut number) = (existing.next().unwrap_or(layout.last), 0);
    let (mut rate, mut left) = (0.0, keys as f64);
    loop {
        let taken = reaching(&stage, stage.capacity);
        number += 1;
        let next = (left > taken).then(|| existing.next().or_else(|| layout.stage_after(&stage, number).ok()));
        let Some(next) = next.flatten() else { return either(rate, rate_at(&stage, left)) };
        let own = rate_at(&stage, taken);
        (stage, rate, left) = (next, either(rate, own), (left - taken) * (1.0 - own));
    }
}

/// Whether a full stage took clearly more keys than its capacity, while the filter could not grow.
pub(crate) fn is_overfilled(stage: &Stage, table: &[u8]) -> bool {
    stage.holds_over(table, libm::ceil(reaching(stage, stage.capacity)) as u64)
}

pub(crate) fn estimated_count(layout: &Scalable, table: &[u8]) -> f64 {
    let last = match layout.count {
        count if count <= layout.last.capacity => reaching(&layout.last, count),
        _ => layout.last.estimated_count(table),
    };
    // A damaged table can have a stage that no key passes.
    let passing = |stage: &Stage| (1.0 - stage.estimated_rate(table)).max(0.1);
    let own = |stage: &Stage| {
        if is_overfilled(stage, table) { stage.estimated_count(table) } else { reaching(stage, stage.capacity) }
    };
    layout.full.iter().rev().fold(last, |later, stage| own(stage) + later / passing(stage))
}
