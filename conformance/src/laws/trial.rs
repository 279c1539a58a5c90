//! A filter beside the exact multiset that it stands for.

use std::collections::{BTreeMap, BTreeSet};

use maybeset_core::{Error, MembershipExt, RawKey};

use super::case::{Case, Op};
use super::state::State;
use crate::Setup;
use crate::context::Context;
use crate::keys::{Id, KNOWN, Weight, show};
use crate::outcome::{Outcome, Stop, ensure, needs, optional};
use crate::subject::{Boxed, Combine};
use crate::watch::beat;

/// What the trials of one check share: the known keys of each pool.
pub(super) struct Bench<'a> {
    pub(super) context: Context<'a>,
    known: [Vec<RawKey<'a>>; 2],
}

impl<'a> Bench<'a> {
    pub(super) fn new(context: Context<'a>) -> Self {
        Self {
            context,
            known: [Weight::Light, Weight::Heavy].map(|weight| context.subject.pool(weight).keys(0..KNOWN)),
        }
    }

    /// A filter with as many of these keys as it accepts.
    pub(super) fn trial(&self, setup: Setup, weight: Weight, ids: &[Id]) -> Outcome<Trial<'_>> {
        Trial::new(self.context, &self.known[weight as usize], setup, ids, 0)
    }

    /// The case before its operations.
    pub(super) fn start(&self, case: &Case) -> Outcome<Trial<'_>> {
        self.trial(case.setup, case.weight, &case.keys)
    }

    /// The case after its operations.
    pub(super) fn play(&self, case: &Case) -> Outcome<Trial<'_>> {
        let mut trial = self.start(case)?;
        case.ops.iter().try_for_each(|op| trial.apply(op))?;
        Ok(trial)
    }
}

pub(super) struct Trial<'a> {
    context: Context<'a>,
    known: &'a [RawKey<'a>],
    pub(super) setup: Setup,
    pub(super) filter: Boxed,
    /// The copies of each key that the filter has accepted, and has to hold.
    pub(super) held: BTreeMap<Id, u32>,
    /// The keys that can have left a trace: all since the last clear.
    pub(super) seen: BTreeSet<Id>,
    pub(super) was_read: bool,
    now: u64,
    /// When each key was last accepted, if the filter expires.
    times: BTreeMap<Id, u64>,
}

impl<'a> Trial<'a> {
    fn new(context: Context<'a>, known: &'a [RawKey<'a>], mut setup: Setup, ids: &[Id], now: u64) -> Outcome<Self> {
        let (is_static, keys) = (context.subject.is_static, ids.iter().map(|&id| known[usize::from(id)]));
        if is_static {
            setup.capacity = setup.capacity.max(ids.len() as u64);
            if !context.subject.limits.capacities.contains(&setup.capacity) {
                return Err(Stop::skip("a static filter cannot be overfilled"));
            }
        }
        let filter = context.start(setup, &keys.collect::<Vec<_>>())?;
        let (held, seen, times) = Default::default();
        let mut trial = Self { context, known, setup, filter, held, seen, was_read: false, now: 0, times };
        if now > 0 {
            trial.wait_until(now)?;
        }
        for &id in ids {
            if is_static {
                trial.held.remove(&id);
                trial.hold(id, 1);
            } else {
                let _may_refuse = trial.insert(id);
            }
        }
        Ok(trial)
    }

    /// A filter of the same setup and time, with these keys.
    pub(super) fn sibling(&self, ids: &[Id]) -> Outcome<Self> {
        if self.context.subject.is_static && ids.len() as u64 > self.setup.capacity {
            return Err(Stop::skip("a static filter cannot be overfilled"));
        }
        Self::new(self.context, self.known, self.setup, ids, self.now)
    }

    pub(super) fn key(&self, id: Id) -> RawKey<'a> {
        self.known[usize::from(id)]
    }

    pub(super) fn keys(&self, ids: impl IntoIterator<Item = Id>) -> Vec<RawKey<'a>> {
        ids.into_iter().map(|id| self.key(id)).collect()
    }

    pub(super) fn show(&self, id: Id) -> String {
        format!("key {id} ({})", show(self.key(id)))
    }

    pub(super) fn contains(&self, id: Id) -> bool {
        self.filter.contains_raw(self.key(id))
    }

    pub(super) fn hold(&mut self, id: Id, copies: u32) {
        *self.held.entry(id).or_default() += copies;
        self.seen.insert(id);
        if self.context.subject.expire.is_some() {
            self.times.insert(id, self.now);
        }
    }

    pub(super) fn insert(&mut self, id: Id) -> Result<bool, Error> {
        self.filter.try_insert_raw(self.key(id)).inspect(|_| self.hold(id, 1))
    }

    /// Whether each key was new, up to the first that was refused; and why that one was.
    pub(super) fn insert_batch(&mut self, ids: &[Id]) -> (Vec<bool>, Option<Error>) {
        let mut new = vec![ids.len().is_multiple_of(2); ids.len()];
        let result = self.filter.try_insert_batch_into(&self.keys(ids.iter().copied()), &mut new);
        ids[..new.len()].iter().for_each(|&id| self.hold(id, 1));
        (new, result.err().map(Error::from))
    }

    pub(super) fn remove(&mut self, id: Id) -> Outcome<bool> {
        let key = self.key(id);
        self.context.subject.remove(&mut self.filter, key)
    }

    /// Removes copies of the first held key from `from` on.
    pub(super) fn remove_held(&mut self, from: Id, times: u32) -> Outcome<()> {
        let Some((&id, &copies)) = self.held.range(from..).chain(&self.held).next() else { return Ok(()) };
        let left = copies.saturating_sub(times);
        for copies in (left + 1..=copies).rev() {
            ensure!(self.remove(id)?, "removing {} returned false, with {copies} of it held", self.show(id));
        }
        if left == 0 {
            self.held.remove(&id)
        } else {
            self.held.insert(id, left)
        };
        Ok(())
    }

    pub(super) fn clear(&mut self) -> Outcome<()> {
        self.context.subject.clear(&mut self.filter)?;
        self.held.clear();
        self.seen.clear();
        Ok(())
    }

    pub(super) fn union(&mut self, other: &Self) -> Outcome<()> {
        self.combine(needs(&self.context.subject.union, "union")?, other)?;
        other.held.iter().for_each(|(&id, &copies)| self.hold(id, copies));
        Ok(())
    }

    pub(super) fn intersect(&mut self, other: &Self) -> Outcome<()> {
        self.combine(needs(&self.context.subject.intersect, "intersection")?, other)?;
        self.held.retain(|id, copies| other.held.get(id).inspect(|&&theirs| *copies = theirs.min(*copies)).is_some());
        Ok(())
    }

    /// A filter that can refuse a key can refuse a merge too, if the copies are too many or repeat.
    fn combine(&mut self, combine: &Combine, other: &Self) -> Outcome<()> {
        let copies: u64 = self.held.values().chain(other.held.values()).map(|&copies| u64::from(copies)).sum();
        let is_crowded = copies > self.setup.capacity.min(self.seen.union(&other.seen).count() as u64);
        combine(&mut *self.filter, &*other.filter).map_err(|error| match error {
            Error::Full | Error::TooManyRepeats { .. } if is_crowded => {
                Stop::skip("it has no room for the keys of both")
            }
            _ => Stop::refusal("merging filters of one setup", &error),
        })
    }

    pub(super) fn reload(&mut self) -> Outcome<()> {
        (self.filter, self.was_read) = (self.context.subject.copy(&self.filter)?, true);
        Ok(())
    }

    fn wait_until(&mut self, now: u64) -> Outcome<()> {
        let time = self.context.subject.time(&mut self.filter)?;
        time.advance_to(now);
        let window = time.window();
        self.held.retain(|id, _| now - self.times[id] <= window);
        self.now = now;
        Ok(())
    }

    fn wait(&mut self, twelfths: u8) -> Outcome<()> {
        let window = self.context.subject.time(&mut self.filter)?.window();
        self.wait_until(self.now.saturating_add((window.saturating_mul(twelfths.into())).div_ceil(12)))
    }

    /// Does the operation, unless the filter refuses or does not support it.
    pub(super) fn apply(&mut self, op: &Op) -> Outcome<()> {
        beat();
        let mut result = Ok(());
        match op {
            Op::Insert { key, times } => (0..*times).for_each(|_| drop(self.insert(*key))),
            Op::InsertBatch(ids) => drop(self.insert_batch(ids)),
            Op::Clear if self.filter.try_clear().is_ok() => (self.held, self.seen) = Default::default(),
            Op::Clear => {}
            Op::Remove { from, times } => result = self.remove_held(*from, (*times).into()),
            Op::Union(ids) => result = self.sibling(ids).and_then(|other| self.union(&other)),
            Op::Intersect(ids) => result = self.sibling(ids).and_then(|other| self.intersect(&other)),
            Op::Reload => result = self.reload(),
            Op::Wait(twelfths) => result = self.wait(*twelfths),
        }
        optional(result).map(drop)
    }

    pub(super) fn ensure_no_false_negative(&self, when: &str) -> Outcome<()> {
        match self.held.keys().find(|&&id| !self.contains(id)) {
            Some(&id) => Err(Stop::fail(format!("false negative: {} is held but absent {when}", self.show(id)))),
            None => Ok(()),
        }
    }

    pub(super) fn state(&self) -> State<'a> {
        State::of(self.context.subject, &self.filter, self.known, self.was_read)
    }

    /// Fails with `complaint` unless the filter is in this state.
    pub(super) fn ensure_state(&self, expected: &State<'_>, complaint: &str) -> Outcome<()> {
        self.state().ensure_same(expected, complaint)
    }
}
