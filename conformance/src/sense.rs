//! Whether the numbers that a filter reports make sense.

use std::ops::RangeInclusive;

use maybeset_core::Membership;

use crate::outcome::{Outcome, ensure};
use crate::{KeyKind, Setup};

/// The relative error that rounding can give a rate.
pub(crate) const ROUNDING: f64 = 1e-9;

/// What holds of any filter in any state. It reads the whole table.
pub(crate) fn ensure_sense(filter: &dyn Membership) -> Outcome<()> {
    let (count, rate, target) = (filter.estimated_count(), filter.estimated_rate(), filter.target_rate());
    ensure!(count.is_finite() && count >= 0.0, "`estimated_count` is {count}, which is not a count");
    ensure!((0.0..=1.0).contains(&rate), "`estimated_rate` is {rate}, which is not a rate");
    ensure!((0.0..=1.0).contains(&target), "`target_rate` is {target}, which is not a rate");
    ensure!(!filter.variant().is_empty(), "`variant` is empty");
    Ok(())
}

/// That the count of a filter within its capacity is nowhere far from the `keys` that it may hold.
///
/// The bound is too wide for chance to reach. Keys that tested present when they came may go
/// uncounted, and those are at most the target's share.
pub(crate) fn ensure_count(filter: &dyn Membership, keys: RangeInclusive<u64>, target: f64) -> Outcome<()> {
    let (least, most, count) = (*keys.start() as f64, *keys.end() as f64, filter.estimated_count());
    let unseen = most * target;
    let slack = 8.0 * filter.count_error(*keys.end()) + unseen + 4.0 * unseen.sqrt() + 4.0;
    let held = if least == most { least.to_string() } else { format!("{least} to {most}") };
    ensure!((least - slack..=most + slack).contains(&count), "`estimated_count` is {count:.1}, with {held} keys held");
    Ok(())
}

/// The stated error of the count with this many keys, unless it would excuse anything.
pub(crate) fn stated_error(filter: &dyn Membership, keys: u64, capacity: u64) -> Outcome<f64> {
    let (stated, most) = (filter.count_error(keys), keys as f64 / 4.0 + 5.0 * (keys.max(capacity) as f64).sqrt() + 1.0);
    ensure!(stated >= 0.0, "`count_error` is {stated} for {keys} keys");
    ensure!(
        stated <= most,
        "`count_error` is {stated:.1} for {keys} keys, which would excuse any count (limit {most:.1})"
    );
    Ok(stated)
}

/// That the model gives a rate for any number of keys, and never a lower one for more.
pub(crate) fn ensure_model(filter: &dyn Membership) -> Outcome<()> {
    let capacity = filter.capacity();
    let near = [capacity / 4, capacity / 2, capacity, capacity.saturating_add(1), capacity.saturating_mul(3)];
    let wrapping = [8, 16, 24, 31, 32, 33, 40, 53, 63].into_iter().flat_map(|power| [(1 << power) - 1, 1 << power]);
    let mut loads: Vec<u64> = [0, 1, 2, u64::MAX].into_iter().chain(near).chain(wrapping).collect();
    loads.sort_unstable();
    let mut last = (0, 0.0);
    for keys in loads {
        let (rate, error) = (filter.predicted_rate(keys), filter.count_error(keys));
        ensure!((0.0..=1.0).contains(&rate), "`predicted_rate` is {rate} for {keys} keys, which is not a rate");
        // A model may be pieced together from approximations, which need not meet exactly.
        ensure!(
            rate >= 0.99 * last.1 - 1e-12,
            "`predicted_rate` falls from {:e} for {} keys to {rate:e} for {keys}",
            last.1,
            last.0
        );
        ensure!(error >= 0.0, "`count_error` is {error} for {keys} keys");
        last = (keys, rate);
    }
    Ok(())
}

/// That a filter promises what it was asked for, and that its model keeps the promise.
///
/// It may round its capacity up, and then its target may be the rate at that capacity.
pub(crate) fn ensure_promise(filter: &dyn Membership, capacity: u64, rate: f64) -> Outcome<()> {
    let (stated, target) = (filter.capacity(), filter.target_rate());
    let within = |seen: f64, limit: f64| seen <= limit * (1.0 + ROUNDING);
    ensure!(stated >= capacity, "`capacity` is {stated}, less than was asked for");
    let predicted = filter.predicted_rate(capacity);
    ensure!(within(predicted, rate), "the model itself predicts {predicted:e}, above the target");
    ensure!(stated > capacity || within(target, rate), "`target_rate` is {target:e}, above the one asked for");
    let predicted = filter.predicted_rate(stated);
    ensure!(
        within(predicted, target),
        "`target_rate` is {target:e}, but the model predicts {predicted:e} at a `capacity` of {stated}"
    );
    Ok(())
}

/// That a filter at its capacity has the bits that any filter with its rate needs: log₂(1 / rate)
/// for each key, or enough to list the keys.
pub(crate) fn ensure_size(filter: &dyn Membership, setup: Setup, key_kind: KeyKind) -> Outcome<()> {
    let (keys, key_bits) = (setup.capacity as f64, if key_kind == KeyKind::I32 { 32.0 } else { 64.0 });
    let (bits, least) = (filter.bits(), keys * (-setup.rate.log2()).min(key_bits - keys.log2()));
    ensure!(bits as f64 >= least, "`bits` is {bits}, and no filter keeps that rate in fewer than {least:.0}");
    Ok(())
}
