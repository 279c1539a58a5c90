//! The laws of `Expire`, on scripts of inserts and jumps in time beside an exact record.
//!
//! All but one hold every time. A key that is gone may still be a false positive, so a script that
//! finds one is played on many more filters, and only those decide.

use maybeset_core::layout::index;
use maybeset_core::{Clock, MembershipExt, RawKey};

use super::hits::{Hits, JURY};
use crate::context::Context;
use crate::keys::show;
use crate::outcome::{Outcome, Stop, ensure, needs, optional};
use crate::random::Seed;
use crate::sense::{ensure_count, ensure_sense};
use crate::subject::Boxed;
use crate::watch::beat;
use crate::{Setup, parallel};

const CAPACITY: u64 = 120;
const STEPS: u64 = 48;
const WINDOWS: [u64; 12] = [1, 2, 7, 10, 11, 12, 13, 100, 3600, (1 << 32) + 5, u64::MAX / 2, u64::MAX];

/// How time moves in a script.
#[derive(Clone, Copy, Debug)]
enum Pace {
    /// By any amount, and often to just the age at which a key has to be present, or gone.
    Mixed,
    /// By this many twelfths of the window, to meet a short stamp as it wraps.
    Twelfths(u64),
    /// By a power of two times the window over this, to meet a long one.
    Powers(u64),
}

#[derive(Clone, Copy, Debug)]
struct Script {
    window: u64,
    start: u64,
    pace: Pace,
}

/// The age from which a key has to be gone: 1.1 windows.
pub(super) fn gone_age(window: u64) -> u128 {
    u128::from(window) + u128::from(window.div_ceil(10))
}

pub(crate) fn expiry(context: Context<'_>) -> Outcome {
    needs(&context.subject.expire, "expiry")?;
    context.subject.needs_inserts()?;
    let mut scripts = Vec::new();
    for window in WINDOWS {
        let starts = [0, (1 << 32) - 50, 1_700_000_000_123, u64::MAX.saturating_sub(window.saturating_mul(9))];
        scripts.extend(starts.map(|start| Script { window, start, pace: Pace::Mixed }));
    }
    scripts.extend((1..=36).map(|twelfths| Script { window: Setup::WINDOW, start: 0, pace: Pace::Twelfths(twelfths) }));
    for (window, parts) in [(1, 1), (120, 1), (120, 10), (120, 12), (120, 15), (128, 16)] {
        scripts.push(Script { window, start: 0, pace: Pace::Powers(parts) });
    }
    ensure_window_is_as_asked(context)?;

    let (rate, context) = (context.offered(CAPACITY, &[1e-9, 1e-6, 1e-4, 0.01])?, context.shared(scripts.len()));
    let passes = parallel::attempt(&scripts, |number, script| {
        let play = |round| play(context.part(number), round, *script, rate);
        let first = (0..context.effort.pick(1, 16)).map(|round| play(JURY + round)).collect::<Outcome<Vec<_>>>()?;
        if let Some(example) = first.into_iter().find_map(|ghosts| ghosts.example) {
            let jury = (0..JURY).map(play).collect::<Outcome<Vec<_>>>()?;
            let probes = jury.iter().map(|ghosts| ghosts.probes).max().unwrap_or(0);
            let hits = Hits { probes, each: jury.iter().map(|ghosts| ghosts.hits).collect() };
            ensure!(!hits.exceeds(2.0 * rate, context.alarm), "{example}; such keys are found at a rate of {hits}");
        }
        Ok(())
    })?;
    Ok(format!("{} scripts of {STEPS} steps", passes.len()))
}

/// A subject either has one window, or gives the one that it is asked for, or a longer one.
fn ensure_window_is_as_asked(context: Context<'_>) -> Outcome<()> {
    let mut windows = Vec::new();
    for window in WINDOWS.into_iter().chain([Setup::WINDOW]) {
        let setup = Setup { window, ..context.subject.setup(CAPACITY, 0.01, 0) };
        if let Some(mut filter) = optional(context.start(setup, &[]))? {
            windows.push((window, context.subject.time(&mut filter)?.window()));
        }
    }
    if windows.iter().all(|&(_, given)| given == windows[0].1 && given > 0) {
        context.untested("other windows than the one that it has");
        return Ok(());
    }
    windows.into_iter().try_for_each(|(asked, given)| {
        ensure!(given >= asked, "a window of {asked} was asked for, and `window` is {given}");
        Ok(())
    })
}

/// The keys that tested present when they had to be gone.
#[derive(Default)]
struct Ghosts {
    probes: u64,
    hits: u64,
    example: Option<String>,
}

/// When a key was last accepted, and up to when the filter then said that time stood still for it.
#[derive(Clone, Copy)]
struct Stamp {
    time: u64,
    steady_until: u64,
}

struct Record<'a> {
    context: Context<'a>,
    setup: Setup,
    filter: Boxed,
    window: u64,
    now: u64,
    keys: Vec<RawKey<'a>>,
    stamps: Vec<Option<Stamp>>,
    ghosts: Ghosts,
}

fn play(context: Context<'_>, round: u64, script: Script, rate: f64) -> Outcome<Ghosts> {
    let (setup, stream) = context.draw(round, CAPACITY, rate);
    let (setup, keys) = (Setup { window: script.window, ..setup }, stream.holding(4 * setup.capacity).all_members());
    let mut filter = context.start(setup, &[]).map_err(|stop| stop.at(setup))?;
    let time = context.subject.time(&mut filter)?;
    ensure!(time.now() == 0, "{setup}: a new filter's time is {}", time.now());
    // A filter on the wall clock starts only when it is first given a time.
    let (window, start) = (time.window(), script.start.max((time.clock() == Clock::UnixMillis).into()));
    let (stamps, ghosts) = (vec![None; keys.len()], Ghosts::default());
    let mut record = Record { context, setup, filter, window, now: 0, keys: keys.raw(), stamps, ghosts };
    let mut steps = || {
        record.advance(start)?;
        (0..STEPS).try_for_each(|step| record.step(script.pace, step, context.seed.nth(round).nth(step)))
    };
    match steps() {
        Ok(()) => Ok(record.ghosts),
        Err(stop) => Err(stop.at(format_args!("{setup}, time {}", record.now))),
    }
}

impl Record<'_> {
    fn step(&mut self, pace: Pace, step: u64, seed: Seed) -> Outcome<()> {
        beat();
        let (subject, die) = (self.context.subject, |number, sides| seed.nth(number).below(sides));
        // Now a burst that takes all the room there is, and now a trickle.
        let wanted = if die(0, 4) == 0 { 8 * self.keys.len() } else { die(1, 20) };
        self.insert(seed.nth(2), wanted, die(3, 2) == 0)?;
        self.look()?;
        match die(4, 16) {
            0 | 1 if subject.codec.is_some() => self.filter = subject.copy(&self.filter)?,
            2 if optional(subject.clear(&mut self.filter))?.is_some() => self.stamps.fill(None),
            3..6 => self.advance(self.now / 2)?,
            6..9 => self.advance(self.now.saturating_sub(1))?,
            _ => {}
        }
        let window = u128::from(self.window);
        let stamp = self.stamps[die(5, self.keys.len())].or_else(|| self.stamps.iter().flatten().next().copied());
        let (now, since) = (u128::from(self.now), u128::from(stamp.map_or(self.now, |stamp| stamp.time)));
        let then = match (pace, die(6, 8)) {
            (Pace::Twelfths(twelfths), _) => now + (window * u128::from(twelfths)).div_ceil(12),
            (Pace::Powers(parts), _) => now + ((window / u128::from(parts)).max(1) << step),
            (Pace::Mixed, 0) => now + 1,
            (Pace::Mixed, 1) => now + window,
            (Pace::Mixed, 2) => since + window,
            (Pace::Mixed, 3) => since + gone_age(self.window),
            (Pace::Mixed, 4) => subject.time(&mut self.filter)?.steady_until().into(),
            (Pace::Mixed, _) => now + window * die(7, 1000) as u128 / 3000,
        };
        self.advance(if step == STEPS - 1 { u64::MAX } else { then.try_into().unwrap_or(u64::MAX) })?;
        self.look()
    }

    fn advance(&mut self, then: u64) -> Outcome<()> {
        let time = self.context.subject.time(&mut self.filter)?;
        ensure!(time.now() == self.now, "`now` is {}", time.now());
        time.advance_to(then);
        self.now = self.now.max(then);
        ensure!(time.now() == self.now, "`now` is {} after `advance_to({then})`", time.now());
        ensure!(time.window() == self.window, "`window` has changed from {} to {}", self.window, time.window());
        ensure!(time.steady_until() >= self.now, "`steady_until` is {}, in the past", time.steady_until());
        Ok(())
    }

    fn is_gone(&self, stamp: Stamp) -> bool {
        u128::from(self.now - stamp.time) >= gone_age(self.window)
    }

    /// Whether the key may still take room.
    fn lingers(&self, key: usize) -> bool {
        self.stamps[key].is_some_and(|stamp| !self.is_gone(stamp))
    }

    /// Inserts up to `wanted` keys at random: repeats of any age, and others while there is room.
    fn insert(&mut self, seed: Seed, wanted: usize, in_a_batch: bool) -> Outcome<()> {
        let mut room = index(self.setup.capacity) - (0..self.keys.len()).filter(|&key| self.lingers(key)).count();
        let stamp = Stamp { time: self.now, steady_until: self.context.subject.time(&mut self.filter)?.steady_until() };
        let mut keys = Vec::new();
        for key in (0..wanted as u64).map(|number| seed.nth(number).below(self.keys.len())) {
            // A repeat of every key would leave none to grow old.
            let is_repeat = self.lingers(key);
            let goes_in = if is_repeat { key % 4 == 0 || wanted < 20 } else { room > 0 };
            if goes_in {
                room -= usize::from(!is_repeat);
                self.stamps[key] = Some(stamp);
                keys.push(self.keys[key]);
            }
        }
        let refused =
            |error| Stop::fail(format!("a key was refused, though those not yet gone fit its capacity: {error}"));
        if in_a_batch {
            return self.filter.try_insert_batch(&keys).map(drop).map_err(|error| refused(error.cause));
        }
        for key in keys {
            let absent = !self.filter.contains_raw(key);
            let new = self.filter.try_insert_raw(key).map_err(refused)?;
            ensure!(new == absent, "inserting {}: expected {absent}, saw {new}", show(key));
        }
        Ok(())
    }

    /// Asks for every key that was ever accepted.
    fn look(&mut self) -> Outcome<()> {
        let (in_batch, mut due, mut lingering) = (self.filter.contains_batch(&self.keys), 0, 0);
        for ((&key, stamp), in_batch) in self.keys.iter().zip(&self.stamps).zip(in_batch) {
            let Some(stamp) = *stamp else { continue };
            let (found, age) = (self.filter.contains_raw(key), self.now - stamp.time);
            ensure!(found == in_batch, "a single query for {} disagrees with its batch", show(key));
            if self.is_gone(stamp) {
                self.ghosts.probes += 1;
                self.ghosts.hits += u64::from(found);
                if found && self.ghosts.example.is_none() {
                    let (setup, now, key) = (self.setup, self.now, show(key));
                    self.ghosts.example = Some(format!("{setup}, time {now}: {key} is not gone at an age of {age}"));
                }
                continue;
            }
            lingering += 1;
            if self.now.saturating_sub(stamp.steady_until) <= self.window {
                due += 1;
                let promise = if age <= self.window { "the window" } else { "the window from `steady_until`" };
                ensure!(found, "false negative: {} is absent at an age of {age}, within {promise}", show(key));
            }
        }
        ensure_sense(&*self.filter)?;
        ensure!(
            !self.filter.is_over_capacity() || 2 * lingering > self.setup.capacity,
            "it is over capacity with {lingering} keys"
        );
        ensure_count(&*self.filter, due..=lingering, self.setup.rate)
    }
}
