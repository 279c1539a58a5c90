//! A subject without its type, so that the checks are compiled once.

use std::any::Any;
use std::fmt;
use std::sync::OnceLock;

use maybeset_core::{Batch, Error, Expire, KeyHasher, Membership, RawKey};

use super::limits::Limits;
use super::setup::Setup;
use crate::KeyKind;
use crate::keys::{Pool, Weight};
use crate::outcome::{Outcome, Stop, needs};

/// A filter of any type.
pub(crate) trait Specimen: Membership + Any {}

impl<F: Membership + Any> Specimen for F {}

pub(crate) type Boxed = Box<dyn Specimen>;

type Build = Box<dyn Fn(Setup, &[RawKey<'_>]) -> Result<Boxed, Error> + Send + Sync>;
type Removal = Box<dyn Fn(&mut dyn Specimen, RawKey<'_>) -> Result<bool, Error> + Send + Sync>;
type Write = Box<dyn Fn(&dyn Specimen) -> Result<Vec<u8>, Error> + Send + Sync>;
type Read = Box<dyn Fn(&[u8]) -> Result<Boxed, Error> + Send + Sync>;
type FindExpire = Box<dyn Fn(&mut dyn Specimen) -> Option<&mut dyn Expire> + Send + Sync>;
type FindHasher = Box<dyn Fn(&dyn Specimen) -> KeyHasher + Send + Sync>;
pub(crate) type Combine = Box<dyn Fn(&mut dyn Specimen, &dyn Specimen) -> Result<(), Error> + Send + Sync>;

pub(crate) struct Codec {
    pub(crate) write: Write,
    pub(crate) read: Read,
}

pub(crate) struct Infallible {
    pub(crate) one: fn(&mut dyn Specimen, RawKey<'_>) -> bool,
    pub(crate) batch: fn(&mut dyn Specimen, Batch<'_>, &mut [bool]),
}

pub(crate) struct Erased {
    pub(crate) name: Option<String>,
    pub(crate) build: Build,
    pub(crate) is_static: bool,
    pub(crate) grows: bool,
    pub(crate) key_kind: KeyKind,
    pub(crate) limits: Limits,
    pub(crate) insert: Option<Infallible>,
    pub(crate) remove: Option<Removal>,
    pub(crate) union: Option<Combine>,
    pub(crate) intersect: Option<Combine>,
    pub(crate) codec: Option<Codec>,
    pub(crate) expire: Option<FindExpire>,
    pub(crate) hasher: Option<FindHasher>,
    pools: [OnceLock<Pool>; 2],
}

impl Erased {
    /// A static filter with no abilities.
    pub(super) fn new(build: Build) -> Self {
        Self {
            name: None,
            build,
            is_static: true,
            grows: false,
            key_kind: KeyKind::Any,
            limits: Limits::NONE,
            insert: None,
            remove: None,
            union: None,
            intersect: None,
            codec: None,
            expire: None,
            hasher: None,
            pools: Default::default(),
        }
    }

    /// The settings on offer that are nearest to these.
    pub(crate) fn setup(&self, capacity: u64, rate: f64, seed: u64) -> Setup {
        Setup::new(self.limits.capacity(capacity), self.limits.rate(rate), seed)
    }

    pub(crate) fn pool(&self, weight: Weight) -> &Pool {
        self.pools[weight as usize].get_or_init(|| Pool::new(self.key_kind, weight, self.limits.longest_key))
    }

    /// Skips a check that is about inserting.
    pub(crate) fn needs_inserts(&self) -> Outcome<()> {
        if self.is_static { Err(Stop::skip("the filter is built once from its keys")) } else { Ok(()) }
    }

    pub(crate) fn remove(&self, filter: &mut Boxed, key: RawKey<'_>) -> Outcome<bool> {
        needs(&self.remove, "removal")?(&mut **filter, key).map_err(|error| Stop::refusal("a removal", &error))
    }

    /// Clears a filter. One that leaves `try_clear` out declares by that that it has none.
    pub(crate) fn clear(&self, filter: &mut Boxed) -> Outcome<()> {
        filter.try_clear().map_err(|error| match error {
            Error::ReadOnly if self.insert.is_none() => Stop::skip("it cannot be cleared"),
            error => Stop::refusal("clearing", &error),
        })
    }

    pub(crate) fn write(&self, filter: &Boxed) -> Outcome<Vec<u8>> {
        (needs(&self.codec, "serialisation")?.write)(&**filter).map_err(|error| Stop::refusal("writing", &error))
    }

    /// The filter, written and read back.
    pub(crate) fn copy(&self, filter: &Boxed) -> Outcome<Boxed> {
        let read = &needs(&self.codec, "serialisation")?.read;
        read(&self.write(filter)?).map_err(|error| Stop::refusal("reading back", &error))
    }

    pub(crate) fn time<'a>(&self, filter: &'a mut Boxed) -> Outcome<&'a mut dyn Expire> {
        needs(&self.expire, "expiry")?(&mut **filter).ok_or_else(|| Stop::unmade("the filter has no `Expire`"))
    }
}

impl fmt::Debug for Erased {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subject").field("name", &self.name).field("keys", &self.key_kind).finish_non_exhaustive()
    }
}
