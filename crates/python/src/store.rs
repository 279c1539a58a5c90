//! A filter of any kind, wherever its table is. Nothing here touches Python.

use std::io::{self, Write};

use maybeset::prelude::*;
use maybeset::wire::{MAGIC, Record};
use maybeset::{AnyFilter, BatchError, BlockedFilter, Buffer, Error, Metadata, RawKey, TextFilter, View};
use maybeset_interop::{Foreign, ForeignFilter, Format};
use maybeset_mapped::{Guard, Map};

use crate::chunk::Chunk;
use crate::key::Keying;
use crate::time;

pub(crate) enum Store {
    Owned(TextFilter),
    Mapped(TextFilter<AnyFilter<View<Map>>>, Guard),
    Foreign(ForeignFilter, Format),
}

/// Evaluates the first body with the `AnyFilter` of either storage, or else the second.
macro_rules! native {
    ($store:expr, |$filter:ident| $body:expr, |$foreign:pat_param| $otherwise:expr) => {
        match $store {
            Store::Owned(text) => {
                let $filter = text.filter();
                $body
            }
            Store::Mapped(text, _) => {
                let $filter = text.filter();
                $body
            }
            Store::Foreign($foreign, _) => $otherwise,
        }
    };
}

impl Store {
    pub(crate) fn keying(&self) -> Keying {
        match self {
            Self::Owned(text) => Keying::native(*text.filter().hasher(), text.rules()),
            Self::Mapped(text, _) => Keying::native(*text.filter().hasher(), text.rules()),
            Self::Foreign(filter, format) => Keying::Foreign(*format, filter.encoding()),
        }
    }

    /// The filter, for its settings. Its table is for [`ask`](Self::ask).
    pub(crate) fn settings(&self) -> &dyn Membership {
        native!(self, |filter| filter, |foreign| foreign)
    }

    pub(crate) fn hashes(&self) -> u32 {
        native!(self, |filter| filter.hashes(), |foreign| foreign.hashes())
    }

    pub(crate) fn metadata(&self) -> Metadata {
        native!(self, |filter| filter.metadata().clone(), |_| Metadata::new())
    }

    pub(crate) fn expiry(&self) -> Option<&dyn Expire> {
        native!(self, |filter| filter.as_expiring(), |_| None)
    }

    pub(crate) fn expiry_mut(&mut self) -> Option<&mut dyn Expire> {
        match self {
            Self::Owned(text) => text.filter_mut().as_expiring_mut(),
            Self::Mapped(text, _) => text.filter_mut().as_expiring_mut(),
            Self::Foreign(..) => None,
        }
    }

    /// Reads the table, and fails if it is in a file that was overwritten.
    fn guarded<R>(&self, mut read: impl FnMut() -> R) -> Result<R, Error> {
        match self {
            Self::Mapped(_, guard) => guard.read(read),
            _ => Ok(read()),
        }
    }

    pub(crate) fn ask<R>(&self, mut question: impl FnMut(&dyn Membership) -> R) -> Result<R, Error> {
        self.guarded(|| native!(self, |filter| time::ask(filter, &mut question), |foreign| question(foreign)))
    }

    /// The filter, if it is of the default kind, which takes every key and needs no care.
    #[inline(always)]
    pub(crate) fn as_blocked(&mut self) -> Option<&mut BlockedFilter> {
        let Self::Owned(text) = self else { return None };
        if let AnyFilter::Blocked(filter) = text.filter_mut() { Some(filter) } else { None }
    }

    pub(crate) fn contains(&self, key: RawKey<'_>) -> Result<bool, Error> {
        let ask = |filter: &dyn Membership| filter.contains_raw(key);
        let found = native!(self, |filter| time::ask(filter, ask), |foreign| foreign.try_contains(key)?);
        if let Self::Mapped(_, guard) = self {
            guard.glance()?;
        }
        Ok(found)
    }

    pub(crate) fn insert(&mut self, key: RawKey<'_>) -> Result<bool, Error> {
        match self {
            Self::Owned(text) => time::insert(text.filter_mut(), key),
            Self::Mapped(..) => Err(Error::ReadOnly),
            Self::Foreign(filter, _) => filter.try_insert_raw(key),
        }
    }

    pub(crate) fn remove(&mut self, key: RawKey<'_>) -> Result<bool, Error> {
        match self {
            Self::Owned(text) => text.filter_mut().try_remove(key),
            Self::Mapped(..) => Err(Error::ReadOnly),
            Self::Foreign(filter, _) => Err(Error::Unsupported { variant: filter.variant(), operation: "removal" }),
        }
    }

    pub(crate) fn clear(&mut self) -> Result<(), Error> {
        match self {
            Self::Owned(text) => text.filter_mut().try_clear(),
            Self::Mapped(..) => Err(Error::ReadOnly),
            Self::Foreign(filter, _) => filter.try_clear(),
        }
    }

    /// Replaces the contents of `found` with an answer for each key, up to the first failure.
    pub(crate) fn contains_chunk(&self, chunk: &Chunk, found: &mut Vec<bool>) -> Result<(), Error> {
        let Self::Foreign(filter, _) = self else {
            return self.ask(|filter| filter.contains_batch_into(&chunk.hashes, found)).inspect_err(|_| found.clear());
        };
        found.clear();
        chunk.unhashed.iter().try_for_each(|key| filter.try_contains(key).map(|answer| found.push(answer)))
    }

    /// Replaces the contents of `new` with an answer for each key that went in.
    pub(crate) fn insert_chunk(&mut self, chunk: &Chunk, new: &mut Vec<bool>) -> Result<(), Error> {
        let outcome = match self {
            Self::Owned(text) => time::insert_batch(text.filter_mut(), &chunk.hashes, new),
            Self::Mapped(text, _) => text.filter_mut().try_insert_batch_into(&chunk.hashes, new),
            Self::Foreign(filter, _) => filter.try_insert_batch_into(&chunk.unhashed, new),
        };
        outcome.map_err(|BatchError { cause, .. }| cause)
    }

    /// A copy in memory of its own.
    pub(crate) fn copy(&self) -> Result<Self, Error> {
        // `clone` aborts where there is no room, so find that out first.
        drop(std::hint::black_box(Buffer::zeroed(self.settings().bits().div_ceil(8))?));
        match self {
            Self::Owned(text) => Ok(Self::Owned(text.clone())),
            Self::Foreign(filter, format) => Ok(Self::Foreign(filter.clone(), *format)),
            Self::Mapped(text, _) => {
                let record = text.to_record();
                let mut table = Buffer::zeroed(record.table.len() as u64)?;
                self.guarded(|| table.copy_from_slice(record.table))?;
                TextFilter::from_record(Record::new(record.header, table)).map(Self::Owned)
            }
        }
    }

    pub(crate) fn merge(&mut self, other: &Self, merge: Operation) -> Result<(), Error> {
        match (self, other) {
            (Self::Mapped(..), _) => Err(Error::ReadOnly),
            (ours, Self::Mapped(..)) => ours.merge(&other.copy()?, merge),
            (Self::Owned(ours), Self::Owned(theirs)) => merge.apply(ours.filter_mut(), theirs.filter()),
            (Self::Foreign(ours, _), Self::Foreign(theirs, _)) => merge.apply(ours, theirs),
            (ours, theirs) => Err(Error::Incompatible {
                field: "format".into(),
                ours: ours.format().map_or("maybeset", Format::name).into(),
                theirs: theirs.format().map_or("maybeset", Format::name).into(),
            }),
        }
    }

    fn format(&self) -> Option<Format> {
        if let Self::Foreign(_, format) = self { Some(*format) } else { None }
    }

    /// Whether both would be saved as the same bytes, and read keys alike.
    pub(crate) fn equals(&self, other: &Self) -> Result<bool, Error> {
        if self.keying() != other.keying() {
            return Ok(false);
        }
        if self.format().is_some() {
            return Ok(self.to_bytes()? == other.to_bytes()?);
        }
        let compare = || native!(self, |ours| native!(other, |theirs| ours == theirs, |_| false), |_| false);
        self.guarded(|| other.guarded(compare))?
    }

    /// Writes the filter's file.
    pub(crate) fn write_to(&self, writer: impl Write) -> Result<(), Error> {
        match self {
            Self::Owned(text) => text.write_to(writer),
            // What has been written cannot be taken back, should the guard then object.
            Self::Mapped(..) => self.copy()?.write_to(writer),
            Self::Foreign(filter, _) => filter.write_to(writer),
        }
    }

    /// The library's `to_bytes`, with an error where that would abort.
    pub(crate) fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let mut bytes = Fallible(Vec::new());
        self.write_to(&mut bytes)?;
        if self.format().is_none() {
            bytes.0.drain(..MAGIC.len());
        }
        Ok(bytes.0)
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Operation {
    Union,
    Intersection,
}

impl Operation {
    fn apply<F: Merge>(self, ours: &mut F, theirs: &F) -> Result<(), Error> {
        match self {
            Self::Union => ours.union_with(theirs),
            Self::Intersection => ours.intersect_with(theirs),
        }
    }
}

struct Fallible(Vec<u8>);

impl Write for Fallible {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.try_reserve(bytes.len())?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
