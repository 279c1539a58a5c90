//! What a check works with: the subject's filters, and a log of what it leaves out.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

use maybeset_core::layout::index;
use maybeset_core::{Error, RawKey};

use crate::keys::{Keys, Stream, count_found, show};
use crate::outcome::{Outcome, Stop, evidence, unless_failed};
use crate::random::Seed;
use crate::subject::{Boxed, Erased};
use crate::watch::beat;
use crate::{Effort, Setup, Shape};

/// Targets at which a false positive is rare, the best first.
pub(crate) const STRICT: &[f64] = &[1e-6, 1e-4, 1e-3, 0.01];

/// What a check has to say besides its verdict. Sets keep it in one order, whatever the threads do.
#[derive(Debug, Default)]
pub(crate) struct Remarks {
    /// For the bits of each rate, the least and the greatest capacity refused.
    refused: BTreeMap<u64, (u64, u64)>,
    untested: BTreeSet<String>,
    notes: BTreeSet<String>,
}

impl Remarks {
    /// What was not tested, and the notes.
    pub(crate) fn into_lines(self) -> (Vec<String>, Vec<String>) {
        let refused = self.refused.into_iter().map(|(rate, (least, most))| {
            let capacities = if least == most { least.to_string() } else { format!("{least} to {most}") };
            format!("rate {:e} at capacity {capacities}, which it refuses", f64::from_bits(rate))
        });
        (refused.chain(self.untested).collect(), self.notes.into_iter().collect())
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) subject: &'a Erased,
    pub(crate) effort: Effort,
    pub(crate) seed: Seed,
    /// This check's share of the false-alarm rate.
    pub(crate) alarm: f64,
    pub(crate) remarks: &'a Mutex<Remarks>,
}

impl Context<'_> {
    fn remarks(&self) -> MutexGuard<'_, Remarks> {
        self.remarks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn untested(self, what: impl Into<String>) {
        self.remarks().untested.insert(what.into());
    }

    pub(crate) fn note(self, note: impl Into<String>) {
        self.remarks().notes.insert(note.into());
    }

    /// The same with seeds of its own, for one part of a check.
    pub(crate) fn part(self, number: u64) -> Self {
        Self { seed: self.seed.named("part").nth(number), ..self }
    }

    /// The same with a share of the false-alarm rate, for one of `tests` tests.
    pub(crate) fn shared(self, tests: usize) -> Self {
        Self { alarm: self.alarm / tests as f64, ..self }
    }

    /// The settings of this check's filter number `number`, and keys to fill it to capacity.
    pub(crate) fn draw(self, number: u64, capacity: u64, rate: f64) -> (Setup, Stream) {
        let shape = Shape::ALL[index(number % Shape::ALL.len() as u64)];
        let seed = self.seed.named("sizes").nth(number);
        let setup = self.subject.setup(capacity, rate, seed.0);
        (setup, Stream::new(self.subject.key_kind, shape, setup.capacity, seed.nth(0)))
    }

    /// The first of these rates that the subject offers at this capacity.
    pub(crate) fn offered(self, capacity: u64, rates: &[f64]) -> Outcome<f64> {
        let mut refusals = Vec::new();
        for &rate in rates {
            let (setup, stream) = self.draw(0, capacity, rate);
            match unless_failed(self.start(setup, &stream.some_members(0..1).raw()).map_err(|stop| stop.at(setup)))? {
                Ok(_) => return Ok(setup.rate),
                Err(stop) => refusals.push(Err(stop)),
            }
        }
        evidence(refusals).map(|rates: Vec<f64>| rates[0])
    }

    /// These settings with the greatest capacity, below theirs, whose table has at most this many
    /// bits: just that many, if any has.
    pub(crate) fn largest_within(self, setup: Setup, bits: u64) -> Outcome<Setup> {
        let sized = |capacity| self.subject.setup(capacity, setup.rate, setup.seed);
        let (mut low, mut high) = (1, setup.capacity);
        while high > low + 1 {
            let middle = low.midpoint(high);
            *(if self.start(sized(middle), &[])?.bits() <= bits { &mut low } else { &mut high }) = middle;
        }
        Ok(sized(low))
    }

    /// A static filter of these keys, or any other filter empty.
    pub(crate) fn start(self, setup: Setup, keys: &[RawKey<'_>]) -> Outcome<Boxed> {
        beat();
        (self.subject.build)(setup, keys).map_err(|error| {
            let is_extreme = self.subject.limits.is_extreme(setup);
            if setup.window != Setup::WINDOW {
                self.untested(format!("a window of {}, which it refuses", setup.window));
            } else if is_extreme || matches!(error, Error::Unsupported { .. }) {
                let mut remarks = self.remarks();
                let (least, most) = remarks.refused.entry(setup.rate.to_bits()).or_insert((u64::MAX, 0));
                (*least, *most) = (setup.capacity.min(*least), setup.capacity.max(*most));
            }
            if is_extreme {
                Stop::skip(format!("it refuses such settings: {error}"))
            } else {
                Stop::refusal("building the filter", &error)
            }
        })
    }

    /// A filter that holds these keys, which fit its capacity.
    pub(crate) fn holding(self, setup: Setup, keys: &[RawKey<'_>]) -> Outcome<Boxed> {
        let mut filter = self.start(setup, keys)?;
        if !self.subject.is_static {
            for &key in keys {
                let refused = |error| Stop::refusal(&format!("inserting {}, within capacity,", show(key)), &error);
                filter.try_insert_raw(key).map_err(refused)?;
            }
        }
        Ok(filter)
    }

    /// A filter that holds the stream's members. Only one that grows has to go past its capacity.
    pub(crate) fn filled(self, setup: Setup, stream: &Stream) -> Outcome<Boxed> {
        if self.subject.is_static {
            if stream.members > setup.capacity {
                return Err(Stop::skip("a static filter cannot be overfilled"));
            }
            return self.start(setup, &stream.all_members().raw());
        }
        let mut filter = self.start(setup, &[])?;
        self.fill(&mut filter, setup, 0, stream.members())?;
        Ok(filter)
    }

    /// Adds new keys, in batches, to a filter that holds `held`.
    pub(crate) fn fill(
        self,
        filter: &mut Boxed,
        setup: Setup,
        mut held: u64,
        batches: impl IntoIterator<Item = Keys>,
    ) -> Outcome<()> {
        for keys in batches {
            if let Err(error) = keys.ask(|keys, new| filter.try_insert_raw_batch(keys, new)).0 {
                held += error.index as u64;
                return Err(if held < setup.capacity || self.subject.grows {
                    Stop::fail(format!("refused a key after only {held}: {}", error.cause))
                } else {
                    Stop::skip("it refuses keys past its capacity")
                });
            }
            held += keys.len() as u64;
        }
        Ok(())
    }
}

/// Looks for each of the stream's members.
pub(crate) fn ensure_members(filter: &Boxed, stream: &Stream) -> Outcome<()> {
    for keys in stream.members() {
        if let Some(lost) = keys.found_in(&**filter).iter().position(|&found| !found) {
            let (key, all) = (show(keys.raw()[lost]), stream.members);
            let count = all - count_found(&**filter, stream.members());
            return Err(Stop::fail(format!("false negative: {count} of {all} keys are absent, first {key}")));
        }
    }
    Ok(())
}
