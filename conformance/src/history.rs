//! The ways in which a filter can come to hold a set of keys. None may show in what it reports.

use std::fmt;

use maybeset_core::Error;

use crate::Setup;
use crate::context::Context;
use crate::keys::{Stream, show};
use crate::outcome::{Outcome, Stop, ensure, needs};
use crate::subject::{Boxed, Combine};

/// How often a filter is filled and emptied by removals. What each round leaves behind adds up.
const ROUNDS: u64 = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum History {
    Batches,
    Singly,
    Repeats,
    Infallible,
    Clear,
    Removals,
    Union,
    Intersection,
    Reload,
}

impl History {
    pub(crate) const ALL: [Self; 9] = [
        Self::Batches,
        Self::Singly,
        Self::Repeats,
        Self::Infallible,
        Self::Clear,
        Self::Removals,
        Self::Union,
        Self::Intersection,
        Self::Reload,
    ];

    /// The most keys that it can end with, and stay within capacity on its way.
    pub(crate) fn load(self, capacity: u64) -> u64 {
        match self {
            Self::Repeats | Self::Intersection => capacity / 2,
            _ => capacity,
        }
    }

    /// A filter that holds just the stream's members, after this history.
    pub(crate) fn live(self, context: Context<'_>, setup: Setup, stream: &Stream) -> Outcome<Boxed> {
        self.play(context, setup, stream).map_err(|stop| stop.at(format_args!("{setup}, {self}")))
    }

    fn play(self, context: Context<'_>, setup: Setup, stream: &Stream) -> Outcome<Boxed> {
        let (subject, all) = (context.subject, stream.members);
        let (first_half, second_half) = (|| stream.some_members(0..all / 2), || stream.some_members(all / 2..all));
        match self {
            Self::Batches => context.filled(setup, stream),
            Self::Singly => subject.needs_inserts().and_then(|()| context.holding(setup, &stream.all_members().raw())),
            Self::Repeats if subject.is_static => context.start(setup, &stream.all_members().raw().repeat(2)),
            Self::Repeats => {
                let mut filter = context.filled(setup, stream)?;
                let _may_refuse = first_half().ask(|keys, new| filter.try_insert_raw_batch(keys, new));
                second_half().raw().into_iter().for_each(|key| drop(filter.try_insert_raw(key)));
                Ok(filter)
            }
            Self::Infallible => {
                let (insert, mut filter) = (needs(&subject.insert, "`Insert`")?, context.start(setup, &[])?);
                first_half().ask(|keys, new| (insert.batch)(&mut *filter, keys, new));
                for key in second_half().raw() {
                    (insert.one)(&mut *filter, key);
                }
                Ok(filter)
            }
            Self::Clear => {
                subject.needs_inserts()?;
                let mut filter = context.start(setup, &[])?;
                let visitors = if subject.grows { 4 * setup.capacity } else { setup.capacity };
                context.fill(&mut filter, setup, 0, [stream.visitors(0..visitors)])?;
                subject.clear(&mut filter)?;
                context.fill(&mut filter, setup, 0, stream.members())?;
                Ok(filter)
            }
            Self::Removals => {
                needs(&subject.remove, "removal")?;
                subject.needs_inserts()?;
                let (mut filter, room) = (context.start(setup, &[])?, all - all / 2);
                context.fill(&mut filter, setup, 0, [first_half()])?;
                for round in 0..ROUNDS {
                    let visitors = || stream.visitors(round * room..(round + 1) * room);
                    context.fill(&mut filter, setup, all / 2, [visitors()])?;
                    for key in visitors().raw() {
                        ensure!(
                            subject.remove(&mut filter, key)?,
                            "removing the held key {} returned false",
                            show(key)
                        );
                    }
                }
                context.fill(&mut filter, setup, all / 2, [second_half()])?;
                Ok(filter)
            }
            Self::Union => {
                let union = needs(&subject.union, "union")?;
                let [ours, theirs] = [0..all - all / 3, all / 3..all].map(|range| stream.some_members(range));
                merged(union, context.holding(setup, &ours.raw())?, &context.holding(setup, &theirs.raw())?)
            }
            Self::Intersection => {
                let intersect = needs(&subject.intersect, "intersection")?;
                let (members, visitors) = (stream.all_members(), stream.visitors(0..all));
                let more = context.holding(setup, &[members.raw(), visitors.raw()].concat())?;
                merged(intersect, more, &context.filled(setup, stream)?)
            }
            Self::Reload => {
                needs(&subject.codec, "serialisation")?;
                if subject.is_static {
                    return subject.copy(&context.filled(setup, stream)?);
                }
                let mut filter = context.start(setup, &[])?;
                context.fill(&mut filter, setup, 0, [first_half()])?;
                filter = subject.copy(&filter)?;
                context.fill(&mut filter, setup, all / 2, [second_half()])?;
                subject.copy(&filter)
            }
        }
    }
}

/// A filter that keeps a copy of a key for each side may have no room for them all.
fn merged(combine: &Combine, mut ours: Boxed, theirs: &Boxed) -> Outcome<Boxed> {
    match combine(&mut *ours, &**theirs) {
        Ok(()) => Ok(ours),
        Err(Error::Full) => Err(Stop::skip("it has no room for the keys of both")),
        Err(error) => Err(Stop::refusal("merging filters of one setup", &error)),
    }
}

impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Batches => "filled in batches",
            Self::Singly => "filled one key at a time",
            Self::Repeats => "given each key twice",
            Self::Infallible => "filled through `Insert`",
            Self::Clear => "filled after a clear",
            Self::Removals => "after other keys were inserted and removed",
            Self::Union => "after a union of two overlapping sets",
            Self::Intersection => "after an intersection with a subset",
            Self::Reload => "after it was written and read back",
        })
    }
}
