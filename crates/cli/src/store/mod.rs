//! A filter of any kind, wherever it is kept, as the commands use it.

mod count;
mod feed;
mod fill;
mod guess;
mod location;
mod open;
mod summary;
mod time;

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use maybeset::prelude::*;
use maybeset::{AnyFilter, BatchError, Error, KeyHasher, Metadata, RawKey, Variant, View};
use maybeset_interop::{Foreign, ForeignFilter};
use maybeset_mapped::{Guard, Map};
use maybeset_redis::RedisFilter;

pub(crate) use self::count::Count;
pub(crate) use self::fill::fill_distinct;
pub(crate) use self::guess::Guesser;
pub(crate) use self::location::{Destination, as_url, parse_url};
pub(crate) use self::open::Access;
pub(crate) use self::summary::Summary;
pub(crate) use self::time::Timer;
use crate::progress::Progress;
use crate::{advice, messages};

pub(crate) enum Store {
    Native(AnyFilter),
    Mapped(Mapped),
    Foreign(ForeignFilter),
    Shared(RedisFilter),
}

/// A filter that is read in its file, which another process may overwrite at any time. Whatever
/// reads the table goes through [`Store::vouched`].
pub(crate) struct Mapped {
    filter: AnyFilter<View<Map>>,
    guard: Guard,
    name: String,
}

impl Store {
    /// The filter if it is in this process, and otherwise the handle on it.
    fn local(&self) -> Result<&dyn Membership, &RedisFilter> {
        match self {
            Self::Native(filter) => Ok(filter),
            Self::Mapped(Mapped { filter, .. }) => Ok(filter),
            Self::Foreign(filter) => Ok(filter),
            Self::Shared(shared) => Err(shared),
        }
    }

    /// What `read` finds in the table, unless that is a file's and was overwritten.
    fn vouched<R>(&self, mut read: impl FnMut() -> R) -> Result<R> {
        match self {
            Self::Mapped(Mapped { guard, name, .. }) => guard.read(read).with_context(|| name.clone()),
            _ => Ok(read()),
        }
    }

    pub(crate) fn variant(&self) -> &'static str {
        self.local().map_or_else(|shared| shared.settings().variant(), Membership::variant)
    }

    pub(crate) fn capacity(&self) -> u64 {
        self.local().map_or_else(|shared| shared.settings().capacity(), Membership::capacity)
    }

    pub(crate) fn target_rate(&self) -> f64 {
        self.local().map_or_else(|shared| shared.settings().target_rate(), Membership::target_rate)
    }

    pub(crate) fn bits(&self) -> u64 {
        self.local().map_or_else(|shared| shared.settings().bits(), Membership::bits)
    }

    pub(crate) fn predicted_rate(&self, keys: u64) -> f64 {
        self.local().map_or_else(|shared| shared.settings().predicted_rate(keys), |filter| filter.predicted_rate(keys))
    }

    /// Whether this is one of maybeset's own variants, and has the property.
    pub(crate) fn is(&self, property: impl Fn(&Variant) -> bool) -> bool {
        Variant::ALL.iter().any(|variant| variant.name() == self.variant() && property(variant))
    }

    /// `None` for another library's filter, which hashes keys its own way.
    pub(crate) fn hasher(&self) -> Option<&KeyHasher> {
        match self {
            Self::Native(filter) => Some(filter.hasher()),
            Self::Mapped(Mapped { filter, .. }) => Some(filter.hasher()),
            Self::Foreign(_) => None,
            Self::Shared(shared) => Some(shared.settings().hasher()),
        }
    }

    fn hashes(&self) -> u32 {
        match self {
            Self::Native(filter) => filter.hashes(),
            Self::Mapped(Mapped { filter, .. }) => filter.hashes(),
            Self::Foreign(filter) => filter.hashes(),
            Self::Shared(shared) => shared.settings().hashes(),
        }
    }

    pub(crate) fn metadata(&self) -> &Metadata {
        static NONE: Metadata = Metadata::new();
        match self {
            Self::Native(filter) => filter.metadata(),
            Self::Mapped(Mapped { filter, .. }) => filter.metadata(),
            Self::Foreign(_) => &NONE,
            Self::Shared(shared) => shared.settings().metadata(),
        }
    }

    /// Fails for a variant that is built once from all its keys.
    pub(crate) fn ensure_insertable(&self) -> Result<()> {
        if self.is(Variant::is_static) {
            return Err(advice::lacks(self.variant(), "take more keys", |variant| !variant.is_static()));
        }
        Ok(())
    }

    /// Replaces the contents of `found` with whether each key may be present. After a failure,
    /// `found` has only answers that are right.
    pub(crate) fn contains(&self, keys: &[RawKey<'_>], found: &mut Vec<bool>) -> Result<()> {
        match self {
            Self::Native(filter) => filter.contains_batch_into(keys, found),
            Self::Mapped(Mapped { filter, .. }) => {
                self.vouched(|| filter.contains_batch_into(keys, found)).inspect_err(|_| found.clear())?;
            }
            Self::Foreign(filter) => {
                found.clear();
                for (index, key) in keys.iter().enumerate() {
                    found.push(filter.try_contains(key).map_err(|cause| BatchError::new(index, cause))?);
                }
            }
            Self::Shared(shared) => {
                shared.contains_batch_into(keys, found).with_context(|| shared.url().to_string())?
            }
        }
        Ok(())
    }

    /// Adds the keys, and replaces the contents of `new` with whether each was new. After a
    /// failure, `new` has the answers for the keys that are known to have gone in.
    pub(crate) fn insert(&mut self, keys: &[RawKey<'_>], new: &mut Vec<bool>) -> Result<()> {
        match self {
            Self::Native(filter) => Ok(filter.try_insert_batch_into(keys, new)?),
            Self::Mapped(Mapped { filter, .. }) => Ok(filter.try_insert_batch_into(keys, new)?),
            Self::Foreign(filter) => Ok(filter.try_insert_batch_into(keys, new)?),
            Self::Shared(shared) => shared.insert_batch_into(keys, new).with_context(|| shared.url().to_string()),
        }
    }

    /// Replaces the file at `path` in one step. A filter in Redis is saved already.
    pub(crate) fn save(&self, path: &Path) -> Result<()> {
        if self.local().is_err() {
            return Ok(());
        }
        let _progress = Progress::busy("saving");
        maybeset::wire::write_atomically(path, |file| self.write_to(file)).with_context(|| messages::name(path))
    }

    pub(crate) fn write_to(&self, writer: impl Write) -> Result<(), Error> {
        match self {
            Self::Native(filter) => filter.write_to(writer),
            Self::Foreign(filter) => filter.write_to(writer),
            Self::Mapped(_) | Self::Shared(_) => unreachable!("a command that saves a filter has a copy of its own"),
        }
    }
}
