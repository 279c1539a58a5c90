//! The lines seen so far: telling new ones from old, and what is kept of them however a run ends.

use std::fmt;

use anyhow::{Error, Result, anyhow};
use maybeset::{BatchError, MembershipExt, RawKey, Variant};

use super::args::Args;
use super::loss::Loss;
use super::room::Room;
use super::state::{Keeping, State};
use crate::input::{Batch, Select};
use crate::output::{Closed, LinePrinter};
use crate::store::{Store, Timer};
use crate::{human, messages, reader};

pub(super) struct Seen {
    state: State,
    /// `None` if the filter cannot fill up, or `--overfill` has passed its limit.
    room: Option<Room>,
    /// With `--overfill`.
    loss: Option<Loss>,
    timer: Timer,
    /// The answers for the batch in hand, and for the part of it that goes in at once.
    new: Vec<bool>,
    part: Vec<bool>,
    printer: LinePrinter,
    /// Whether the filter may have lines that were not printed.
    is_ahead_of_output: bool,
    /// Whether a record can have several keys.
    has_several_keys: bool,
}

/// The filter takes no more lines. It is whole, and has just those that were printed.
#[derive(Debug)]
struct Full(String);

impl fmt::Display for Full {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Full {}

impl Seen {
    pub(super) fn new(state: State, args: &Args) -> Result<Self> {
        let room = Room::of(&state.store)?;
        let may_overfill = args.overfill && state.store.expiry().is_none();
        let loss = room.as_ref().filter(|_| may_overfill).map(|room| Loss::new(room.count()));
        let (new, part, printer) = Default::default();
        let (timer, has_several_keys) = (Timer::new(&state.store), args.input.has_several_keys_a_record());
        Ok(Self { state, room, loss, timer, new, part, printer, is_ahead_of_output: false, has_several_keys })
    }

    pub(super) fn print_new(&mut self, batch: &Batch<'_>) -> Result<()> {
        self.is_ahead_of_output = true;
        let inserted = self.insert(batch);
        self.printer.print(batch.select(&self.new, Select::New))?;
        self.is_ahead_of_output = false;
        // A repeat renews its key in a filter that expires.
        if let Keeping::File(file) = &mut self.state.keeping
            && (self.new.contains(&true) || self.state.store.expiry().is_some())
        {
            file.touch();
        }
        inserted
    }

    /// Leaves in `new` the answers for as many keys as went in.
    fn insert(&mut self, batch: &Batch<'_>) -> Result<()> {
        self.new.clear();
        while self.new.len() < batch.keys.len() {
            let start = self.new.len();
            let end = self.timer.start_run(&mut self.state.store, batch, start);
            let keys = &batch.keys[start..][..self.admit(batch, start, end)?];
            let inserted = insert_new(&mut self.state.store, keys, &mut self.part);
            let new = self.part.iter().filter(|&&new| new).count();
            self.room.iter_mut().for_each(|room| room.took(new));
            if let (Some(loss), Some(hasher)) = (&mut self.loss, self.state.store.hasher()) {
                loss.add(hasher, &keys[..self.part.len()], new);
            }
            self.new.extend_from_slice(&self.part);
            inserted.map_err(|error| self.explain(error, batch, start))?;
        }
        self.timer.end_batch(&mut self.state.store, batch);
        Ok(())
    }

    /// How many keys from `start`, and before `end`, go in next: at least one.
    fn admit(&mut self, batch: &Batch<'_>, start: usize, end: usize) -> Result<usize> {
        let Some(room) = &mut self.room else { return Ok(end - start) };
        let store = &self.state.store;
        let admitted = room.admit(store, &batch.keys[start..end])?;
        if admitted > 0 {
            return Ok(admitted);
        }
        let problem = store.describe_excess(room.count()).filter(|_| room.is_spent(store)).unwrap_or_else(|| {
            let (capacity, rate) = (human::counted(store.capacity(), "line"), human::rate(store.target_rate()));
            format!(
                "the filter is full: it is sized for {capacity}, and over capacity it cannot keep its rate of {rate}"
            )
        });
        if self.loss.is_none() {
            let last_resort = store.expiry().map_or("; or give --overfill to go on and lose lines", |_| "");
            return Err(self.full(batch, start, &problem, last_resort));
        }
        messages::warn(format_args!("{}: {problem}; going on, as --overfill asks", batch.place(start)));
        self.room = None;
        Ok(end - start)
    }

    fn full(&self, batch: &Batch<'_>, key: usize, problem: &str, last_resort: &str) -> Error {
        let (store, keeping) = (&self.state.store, &self.state.keeping);
        let way_on = match keeping {
            _ if store.expiry().is_some() => {
                "Start again with a larger --capacity: the most distinct keys in 1.1 windows"
            }
            Keeping::Nowhere if store.is(Variant::grows) => "A higher --rate lets it grow further",
            Keeping::Nowhere => "Give a larger --capacity, or leave out --variant for a filter that grows",
            // `check -v` would drop what a spent filter wrongly finds, and a record with one old key.
            _ if self.has_several_keys || self.room.as_ref().is_some_and(|room| room.is_spent(store)) => {
                "Start a new state, of a larger --capacity"
            }
            Keeping::File(_) | Keeping::Redis => {
                "Go on with a second state, of a larger --capacity, behind this one: \
                 `maybeset check -v OLD | maybeset dedup --state NEW`"
            }
        };
        let kept = match keeping {
            Keeping::File(file) => format!(", and {} keeps every line that was", file.name()),
            _ => String::new(),
        };
        Full(format!(
            "{}: {problem}. Nothing from this line on is printed{kept}. {way_on}{last_resort}",
            batch.place(key)
        ))
        .into()
    }

    /// The error of an insert that began at key `start`, in terms of lines.
    fn explain(&mut self, error: Error, batch: &Batch<'_>, start: usize) -> Error {
        if let Some(maybeset_redis::Error::InDoubt { keys, new, .. }) = error.downcast_ref() {
            self.new.resize(batch.keys.len(), false);
            new.iter().for_each(|&key| self.new[start + key] = true);
            for key in keys.iter().map(|key| start + key) {
                let text = String::from_utf8_lossy(batch.texts[key]);
                messages::error(format_args!("{}: not printed, and may now count as seen: {text}", batch.place(key)));
            }
            return error;
        }
        match error.downcast() {
            Ok(BatchError { index, cause: maybeset::Error::Full, .. }) => {
                let capacity = human::counted(self.state.store.capacity(), "line");
                self.full(batch, start + index, &format!("the filter is full: it is sized for {capacity}"), "")
            }
            Ok(BatchError { index, cause, .. }) => {
                self.full(batch, start + index, &format!("the filter can take no more lines: {cause}"), "")
            }
            Err(other) => other,
        }
    }

    pub(super) fn checkpoint(&mut self) -> Result<()> {
        match &mut self.state.keeping {
            Keeping::File(file) if !self.is_ahead_of_output => {
                file.checkpoint(&self.state.store, self.printer.printed())
            }
            _ => Ok(()),
        }
    }

    /// What becomes of the state if the process ends in the middle of a batch.
    pub(super) fn if_cut_short(&self) -> &'static str {
        match &self.state.keeping {
            Keeping::Redis => "Redis may count lines as seen that were not printed",
            Keeping::File(file) if file.has_checkpoints() => "the state is as at the last checkpoint",
            _ => "nothing is saved",
        }
    }

    /// Keeps the state, unless that would count lines as seen that nobody got.
    pub(super) fn finish(self, outcome: Result<()>) -> Result<()> {
        let Self { state: State { store, keeping, .. }, loss, printer, is_ahead_of_output, .. } = self;
        let is_closed = || outcome.as_ref().is_err_and(Error::is::<Closed>) || reader::is_leaving_lines();
        let kept = match keeping {
            Keeping::Nowhere => Ok(()),
            Keeping::Redis if is_closed() => Err(anyhow!(
                "the output was closed early, so the last lines are lost: Redis counts them as seen all the same"
            )),
            Keeping::Redis => {
                warn_if_unread("Redis");
                Ok(())
            }
            Keeping::File(file) => {
                let is_wanted = file.has_checkpoints() || outcome.as_ref().err().is_none_or(Error::is::<Full>);
                match is_closed() {
                    false if is_wanted && !is_ahead_of_output => {
                        warn_if_unread(&file.name());
                        file.save(&store)
                    }
                    is_closed => file.abandon(printer.printed(), is_closed),
                }
            }
        };
        let reported = loss.map_or(Ok(()), |loss| loss.report(&store));
        match (outcome, kept) {
            (Err(first), Err(second)) if !first.is::<Closed>() => {
                messages::error(format_args!("{first:#}"));
                Err(second)
            }
            (outcome, kept) => kept.and(outcome).and(reported),
        }
    }
}

fn warn_if_unread(state: &str) {
    if let Some(bytes @ 1..) = reader::unread() {
        messages::warn(format_args!(
            "the last {} of the output are still unread, and {state} counts their lines as seen",
            human::counted(bytes, "byte")
        ));
    }
}

/// [`Store::insert`], except that a filter which counts copies gets none of a line that it has:
/// one `remove` then lets the line through again.
fn insert_new(store: &mut Store, keys: &[RawKey<'_>], new: &mut Vec<bool>) -> Result<()> {
    let counts_copies = store.is(Variant::can_remove);
    let (Store::Native(filter), true) = (&mut *store, counts_copies) else { return store.insert(keys, new) };
    new.clear();
    for (index, key) in keys.iter().enumerate() {
        let hash = filter.hasher().hash(key);
        new.push(!filter.contains(hash) && filter.try_insert(hash).map_err(|cause| BatchError::new(index, cause))?);
    }
    Ok(())
}
