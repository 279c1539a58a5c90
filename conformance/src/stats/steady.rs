//! The rate of a filter that expires, in a flow of keys many windows long.

use super::estimate::{ESTIMATE_TOLERANCE, MODEL_TOLERANCE};
use super::expiry::gone_age;
use super::hits::{Hits, JURY, whole};
use crate::context::Context;
use crate::keys::{count_found, show};
use crate::outcome::{Outcome, Stop, ensure, evidence, needs, unless_failed};
use crate::parallel;

/// As many keys as the capacity allows, for ever.
#[derive(Clone, Copy, Debug)]
struct Flow {
    capacity: u64,
    rate: f64,
    /// The lots in which a capacity's worth arrives: 1 is a burst.
    lots: u64,
    /// How often a capacity's worth arrives. The rate is measured over the second half.
    turns: u64,
    filters: u64,
}

/// What one filter did.
struct Tally {
    /// The hits among keys that were never inserted, and among as many that are gone.
    strangers: u64,
    ghosts: u64,
    /// The mean rate that it estimated, and those of its model for the fewest and most keys held.
    rates: [f64; 3],
}

pub(crate) fn steady_rate(context: Context<'_>) -> Outcome {
    needs(&context.subject.expire, "expiry")?;
    context.subject.needs_inserts()?;
    let long = context.effort.pick(40, 400);
    let flows = [
        Flow { capacity: 1000, rate: 0.01, lots: 25, turns: long, filters: JURY },
        Flow { capacity: 1000, rate: 0.01, lots: 1, turns: long, filters: JURY },
        Flow { capacity: 200, rate: 1e-3, lots: 10, turns: 8 * long, filters: JURY },
        Flow { capacity: 20_000, rate: 0.01, lots: 40, turns: long / 4, filters: JURY / 2 },
    ];
    let context = context.shared(6 * flows.len());
    let test = |(number, flow): (u64, &Flow)| {
        let Flow { capacity, rate, lots, turns, .. } = *flow;
        let place = format!("capacity {capacity}, rate {rate}, filled {turns} times over in {lots} lots each");
        unless_failed(test(context.part(number), *flow).map_err(|stop| stop.at(place)))
    };
    let passes = evidence((0..).zip(&flows).map(test).collect::<Outcome<_>>()?)?;
    Ok(format!("{} flows of up to {} windows", passes.len(), 8 * long))
}

fn test(context: Context<'_>, flow: Flow) -> Outcome<()> {
    let setup = context.subject.setup(flow.capacity, flow.rate, 0);
    let lots = flow.lots.min(setup.capacity);
    let flow = Flow { capacity: setup.capacity, rate: setup.rate, lots, ..flow };
    let steps = flow.turns / 2 * lots;
    let each_step = whole((context.effort.pick(200.0, 2000.0) / flow.rate).min(2e6) / steps as f64);
    let tallies = parallel::map(0..flow.filters, |number| pour(context, number, flow, each_step))?;

    let hits = |probes, count: fn(&Tally) -> u64| Hits { probes, each: tallies.iter().map(count).collect() };
    let strangers = hits(steps * each_step, |tally| tally.strangers);
    let ghosts = hits(steps * (flow.capacity / lots), |tally| tally.ghosts);
    strangers.ensure_within(flow.rate, context.alarm)?;
    ghosts.ensure_within(flow.rate, context.alarm).map_err(|stop| stop.at("among keys that are gone"))?;

    let mean = |which: usize| tallies.iter().map(|tally| tally.rates[which]).sum::<f64>() / tallies.len() as f64;
    let (low, high) = (mean(1) / MODEL_TOLERANCE, mean(2) * MODEL_TOLERANCE);
    let is_off = strangers.exceeds(high, context.alarm) || strangers.falls_short(low, context.alarm);
    ensure!(!is_off, "the model predicts {:.3e} to {:.3e}, but the rate measured is {strangers}", mean(1), mean(2));
    strangers.ensure_near("`estimated_rate`", mean(0), ESTIMATE_TOLERANCE, 2.0 * context.alarm)
}

/// Lot `n` comes at n / `lots` of the age at which keys are gone, so just a capacity's worth lingers.
fn pour(context: Context<'_>, number: u64, flow: Flow, probes: u64) -> Outcome<Tally> {
    let ((setup, stream), Flow { lots, turns, .. }) = (context.draw(number, flow.capacity, flow.rate), flow);
    let (mut filter, size) = (context.start(setup, &[])?, setup.capacity / lots);
    let window = context.subject.time(&mut filter)?.window();
    let time_of = |lot: u64| u64::try_from(1 + u128::from(lot) * gone_age(window) / u128::from(lots));
    time_of(turns * lots).map_err(|_| Stop::unmade("its window is so long that time would run out"))?;
    let time_of = |lot| time_of(lot).unwrap_or(u64::MAX);
    let stream = stream.holding(turns * lots * size);
    let keys_of = |lot: u64| stream.some_members(lot * size..(lot + 1) * size);

    let (mut tally, first, mut oldest) =
        (Tally { strangers: 0, ghosts: 0, rates: [0.0; 3] }, (turns - turns / 2) * lots, 0);
    for lot in 0..turns * lots {
        let now = time_of(lot);
        context.subject.time(&mut filter)?.advance_to(now);
        let place = || format!("filter seed {}, time {now}", setup.seed);
        context
            .fill(&mut filter, setup, (lots - 1).min(lot) * size, [keys_of(lot)])
            .map_err(|stop| stop.at(place()))?;
        while now - time_of(oldest) > window {
            oldest += 1;
        }
        let keys = keys_of(oldest);
        if let Some(lost) = keys.found_in(&*filter).iter().position(|&found| !found) {
            let (key, age) = (show(keys.raw()[lost]), now - time_of(oldest));
            return Err(Stop::fail(format!("{}: false negative: {key} is absent at an age of {age}", place())));
        }
        let Some(step) = lot.checked_sub(first) else { continue };
        tally.strangers += count_found(&*filter, [stream.visitors(step * probes..(step + 1) * probes)].into_iter());
        // Keys that have just had to go, and older ones that a wrapped stamp could bring back.
        tally.ghosts += count_found(&*filter, [keys_of(lot - lots - step % 2 * (step / 2 % (2 * lots)))].into_iter());
        let (share, due) = ((turns / 2 * lots) as f64, (lot + 1 - oldest) * size);
        tally.rates[1] += filter.predicted_rate(due) / share;
        tally.rates[2] += filter.predicted_rate(lots * size) / share;
        if step < lots {
            tally.rates[0] += filter.estimated_rate() / lots as f64;
        }
    }
    Ok(tally)
}
