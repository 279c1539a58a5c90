//! Whether keys that differ are told apart, however little they differ.
//!
//! Each family of look-alike keys goes into a filter with a strict target. A family that gets a
//! false positive is drawn anew for many more filters, and only those decide.

use maybeset_core::RawKey;
use maybeset_core::layout::index;

use super::hits::{Hits, JURY};
use crate::context::{Context, STRICT};
use crate::keys::{Family, Owned, families, show};
use crate::outcome::{Outcome, Stop, ensure};
use crate::parallel;

/// How many times its own rate a filter may confuse keys. A foreign format's model is only so good.
const TOLERANCE: f64 = 2.0;

/// What one filter made of a family's strangers.
struct Answers {
    found: Vec<bool>,
    /// The rate that the filter allows itself.
    rate: f64,
    /// One that it found, and the member that is most like it.
    example: Option<String>,
}

pub(crate) fn distinct_keys(context: Context<'_>) -> Outcome {
    let families = families(context.subject.key_kind, context.subject.limits.longest_key);
    let (rate, context) = (context.offered(Family::CAPACITY, STRICT)?, context.shared(families.len()));
    let pairs = parallel::attempt(&families, |number, family| {
        let ask = |draw| ask(context.part(number).part(draw), family, rate);
        let first = (0..context.effort.pick(1, 8)).map(|draw| ask(JURY + draw)).collect::<Outcome<Vec<_>>>()?;
        if first.iter().any(|answers| answers.example.is_some()) {
            judge(&(0..JURY).map(ask).collect::<Outcome<Vec<_>>>()?, context.alarm)
                .map_err(|stop| stop.at(&family.name))?;
        }
        Ok(first.iter().map(|answers| answers.found.len()).sum::<usize>())
    })?;
    Ok(format!("{} look-alikes of {} kinds, at a rate of {rate:e}", pairs.iter().sum::<usize>(), pairs.len()))
}

fn ask(context: Context<'_>, family: &Family, rate: f64) -> Outcome<Answers> {
    let subject = context.subject;
    let setup = subject.setup(Family::CAPACITY, rate, context.seed.nth(0).0);
    let draw =
        family.draw(context.seed.nth(1), index(setup.capacity.min(Family::CAPACITY)), subject.limits.longest_key);
    let members: Vec<_> = draw.members.iter().map(Owned::raw).collect();
    let filter = context.holding(setup, &members).map_err(|stop| stop.at(setup))?;
    for &key in &members {
        ensure!(filter.contains_raw(key), "{setup}: false negative: {} is held but absent", show(key));
    }
    let found: Vec<bool> = draw.strangers.iter().map(|key| filter.contains_raw(key.raw())).collect();
    let example = found.iter().position(|&found| found).map(|place| example(draw.strangers[place].raw(), &members));
    Ok(Answers { found, rate: TOLERANCE * setup.rate.max(filter.predicted_rate(setup.capacity)), example })
}

fn example(stranger: RawKey<'_>, members: &[RawKey<'_>]) -> String {
    let bytes = |key: RawKey<'_>| key.with_bytes(<[u8]>::to_vec);
    let ours = bytes(stranger);
    let start = |theirs: &[u8]| ours.iter().zip(theirs).take_while(|(ours, theirs)| ours == theirs).count();
    let end =
        |theirs: &[u8]| ours.iter().rev().zip(theirs.iter().rev()).take_while(|(ours, theirs)| ours == theirs).count();
    let nearest = members.iter().map(|&key| (key, bytes(key))).max_by_key(|(_, theirs)| start(theirs) + end(theirs));
    let likeness =
        nearest.map(|(key, theirs)| format!("; the member {} differs from byte {}", show(key), start(&theirs)));
    format!("{} tests present{}", show(stranger), likeness.unwrap_or_default())
}

/// Tests the family as a whole, and its worst stranger alone: at a lax rate, the rest would hide that one.
fn judge(jury: &[Answers], chance: f64) -> Outcome<()> {
    let strangers = jury.iter().map(|answers| answers.found.len()).max().unwrap_or(0);
    let rate = jury.iter().map(|answers| answers.rate).fold(0.0, f64::max);
    let count = |answers: &Answers| answers.found.iter().filter(|&&found| found).count() as u64;
    let all = Hits { probes: strangers as u64, each: jury.iter().map(count).collect() };
    let alone = |place| Hits {
        probes: 1,
        each: jury.iter().map(|answers| u64::from(answers.found.get(place) == Some(&true))).collect(),
    };
    let worst = (0..strangers).map(alone).max_by_key(Hits::total);
    if all.exceeds(rate, chance / 2.0)
        || worst.is_some_and(|worst| worst.exceeds(rate, chance / 2.0 / strangers as f64))
    {
        let example = jury.iter().find_map(|answers| answers.example.as_deref()).unwrap_or_default();
        return Err(Stop::fail(format!("they are not told apart: their rate is {all}, and {example}")));
    }
    Ok(())
}
