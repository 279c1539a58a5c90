//! The ends of the range of targets. A filter may refuse them, and if it does not, it answers to them.

use super::hits::{Hits, JURY, is_suspect};
use crate::context::{Context, ensure_members};
use crate::keys::count_found;
use crate::outcome::{Outcome, Stop, ensure, needs, optional};
use crate::sense::{ensure_promise, ensure_sense, ensure_size};
use crate::subject::Boxed;
use crate::{Setup, parallel};

const LAX: [f64; 5] = [0.4, 0.5, 0.7, 0.9, 0.99];
/// No table is asked for that could be larger than this many bits.
const MOST_BITS: u64 = 1 << 28;
/// How far off a model may be at the ends of its range.
const TOLERANCE: f64 = 1.5;

pub(crate) fn extreme_rates(context: Context<'_>) -> Outcome {
    // The lax targets have two tests each, and the strict ones three in all.
    let context = context.shared(2 * LAX.len() + 3);
    let mut laxest = None;
    for (number, rate) in (0..).zip(LAX).filter(|(_, rate)| context.subject.limits.rates.contains(rate)) {
        laxest = optional(lax(context.part(number), rate))?.map(|()| rate).or(laxest);
    }
    let strictest = parallel::attempt(&[1, 30, 2000], |_, &capacity| descend(context, capacity))?;
    let rate = strictest.last().copied().unwrap_or(0.01);
    optional(when_overfilled(context.part(10), rate.max(1e-9)))?;
    for shape in [0, 3] {
        optional(hash_is_wide(context.part(11), shape))?;
    }
    optional(refuses_its_floor(context))?;
    optional(note_waste(context))?;
    let strictest = strictest.into_iter().fold(1.0, f64::min);
    Ok(format!("targets from {} to {strictest:e}", laxest.unwrap_or(context.subject.limits.rate(0.01))))
}

/// A filter at its capacity, whose model and size answer to its target.
fn sized(context: Context<'_>, number: u64, capacity: u64, rate: f64) -> Outcome<(Setup, Boxed)> {
    let (setup, stream) = context.draw(number, capacity, rate);
    let judge = || {
        let filter = context.filled(setup, &stream)?;
        ensure_members(&filter, &stream)?;
        ensure_sense(&*filter)?;
        ensure_promise(&*filter, setup.capacity, setup.rate)?;
        ensure_size(&*filter, setup, context.subject.key_kind)?;
        Ok((setup, filter))
    };
    judge().map_err(|stop: Stop| stop.at(setup))
}

/// The hits in a jury of filters with `load` times their capacity, and the rate that their model gives.
fn measure(context: Context<'_>, (capacity, rate): (u64, f64), load: u64, probes: u64) -> Outcome<(Hits, f64)> {
    let filters = parallel::map(0..JURY, |number| {
        let (setup, stream) = context.draw(number, capacity, rate);
        let stream = stream.holding(load * setup.capacity);
        let filter = context.filled(setup, &stream).map_err(|stop| stop.at(setup))?;
        Ok((count_found(&*filter, stream.probes(probes)), filter.predicted_rate(stream.members)))
    })?;
    Ok((Hits { probes, each: filters.iter().map(|filter| filter.0).collect() }, filters[0].1))
}

fn lax(context: Context<'_>, rate: f64) -> Outcome<()> {
    for capacity in [1, 2, 3, 10, 100] {
        optional(sized(context, capacity, capacity, rate))?;
    }
    let setup = sized(context, 0, 2000, rate)?.0;
    let (hits, predicted) = measure(context, (2000, rate), 1, 4000)?;
    let verdict = hits.ensure_within(rate, context.alarm);
    verdict
        .and_then(|()| hits.ensure_near("`predicted_rate`", predicted, TOLERANCE, context.alarm))
        .map_err(|stop| stop.at(format_args!("capacity {}, rate {rate}", setup.capacity)))
}

/// Tries ever stricter targets, and returns the last. No filter needs more than ten times the bits
/// for a tenth of the rate, so the next table's size is known to be bearable.
fn descend(context: Context<'_>, capacity: u64) -> Outcome<f64> {
    let (mut last, mut filter) = sized(context, 0, capacity, 0.01)?;
    for digits in 3..=15 {
        let rate = 1.0 / 10u64.pow(digits) as f64;
        if rate >= last.rate {
            continue;
        }
        if rate < *context.subject.limits.rates.start() {
            break;
        }
        if filter.bits() > MOST_BITS / 10 {
            context.untested(format!(
                "rates below {:e} at capacity {}, whose tables are too large",
                last.rate, last.capacity
            ));
            break;
        }
        let Some(next) = optional(sized(context, digits.into(), capacity, rate))? else { break };
        (last, filter) = next;
    }
    Ok(last.rate)
}

/// A rate too low to measure comes within reach once the filter is overfilled, and there the model
/// can be held to it.
fn when_overfilled(context: Context<'_>, rate: f64) -> Outcome<()> {
    let (setup, filter) = sized(context, 0, 1000, rate)?;
    let load = (2..=8).find(|load| filter.predicted_rate(load * setup.capacity) >= 0.005).unwrap_or(1);
    let (hits, predicted) = measure(context, (1000, rate), load, 10_000)?;
    let verdict = hits.ensure_near("`predicted_rate`", predicted, TOLERANCE, context.alarm);
    verdict.map_err(|stop| {
        stop.at(format_args!("capacity {}, rate {rate:e}, {} keys", setup.capacity, load * setup.capacity))
    })
}

/// A hash of 32 bits would take 2³² keys to saturate, and shows long before as a floor under a
/// strict rate: n keys collide with one probe in 2³² / n.
fn hash_is_wide(context: Context<'_>, shape: u64) -> Outcome<()> {
    let (capacity, probes) = context.effort.pick((100_000, 500_000), (1_000_000, 20_000_000));
    let mut strictest = None;
    for rate in [1e-5, 1e-6, 1e-7, 1e-8, 1e-9] {
        let Some((setup, small)) = optional(sized(context, 0, 1000, rate))? else { break };
        if small.bits() / setup.capacity * capacity > MOST_BITS {
            break;
        }
        strictest = Some(setup.rate);
    }
    let rate = strictest.ok_or_else(|| Stop::skip("it has no strict target"))?;
    let count = |number| {
        let (setup, stream) = context.draw(5 * number + shape, capacity, rate);
        Ok(count_found(&*context.filled(setup, &stream).map_err(|stop| stop.at(setup))?, stream.probes(probes)))
    };
    if is_suspect(count(JURY)?, probes, rate) {
        let verdict =
            Hits { probes, each: parallel::map(0..JURY, count)? }.ensure_within(TOLERANCE * rate, context.alarm);
        verdict.map_err(|stop| stop.at(format_args!("capacity {capacity}, rate {rate:e}")))?;
    }
    Ok(())
}

/// Notes a size far above the least possible. A Bloom filter takes 1.44 times that.
fn note_waste(context: Context<'_>) -> Outcome<()> {
    let subject = context.subject;
    // Removal may cost a counter of eight bits for each bit; growth and expiry cost less.
    let allowed = if subject.remove.is_some() {
        12.5
    } else if subject.grows || subject.expire.is_some() {
        3.5
    } else {
        2.2
    };
    // A table that is rounded up to a power of two is a bad fit at one of these.
    for capacity in [10_000, 12_000, 14_200, 16_900] {
        let (setup, filter) = sized(context, 0, capacity, 0.01)?;
        let (bits, least) = (filter.bits() as f64 / setup.capacity as f64, -setup.rate.log2());
        if bits > allowed * least {
            let (capacity, rate) = (setup.capacity, setup.rate);
            context.note(format!(
                "it takes {bits:.1} bits a key for {capacity} keys at {rate}, where the least possible is {least:.1}"
            ));
            break;
        }
    }
    Ok(())
}

/// No filter that goes by a 64-bit hash can keep a rate below that at which those hashes collide.
fn refuses_its_floor(context: Context<'_>) -> Outcome<()> {
    needs(&context.subject.hasher, "hasher")?;
    let floor = |capacity| capacity as f64 / u64::MAX as f64;
    // This shows that a table at such a rate is of a bearable size.
    let is_small = sized(context, 0, 100, 1e-6)?.1.bits() < 100 * 400;
    let setup = context.subject.setup(100_000, floor(100_000) / 4.0, context.seed.0);
    let is_refused = !is_small
        || context.subject.is_static
        || setup.rate >= floor(setup.capacity)
        || (context.subject.build)(setup, &[]).is_err();
    ensure!(
        is_refused,
        "{setup}: it was built, though 64-bit hashes of its keys collide at {:.1e}",
        floor(setup.capacity)
    );
    Ok(())
}
