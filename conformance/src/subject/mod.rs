//! A filter under test: how to build it, and what it can do.

mod erased;
mod limits;
mod setup;

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::time::Duration;

use maybeset_core::{Error, Expire, Insert, KeyHasher, Membership, Merge, RawKey, Remove};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use self::erased::{Boxed, Combine, Erased};
use self::erased::{Codec, Infallible};
pub(crate) use self::limits::Limits;
pub use self::setup::Setup;
use crate::KeyKind;

/// A kind of filter to test: how to build one, and which abilities to check.
///
/// Declare what the filter cannot do with [`rates`](Self::rates), [`capacities`](Self::capacities),
/// [`keys`](Self::keys) and [`longest_key`](Self::longest_key), and the checks keep within that.
/// Settings that the constructor refuses with [`Error::Unsupported`] are reported as not tested, and
/// a check that loses most of its evidence that way is inconclusive. Any other error for usual
/// settings is a failure.
///
/// ```
/// # #[path = "../../tests/tutorial/variant.rs"] mod variant;
/// # use variant::WordFilter;
/// # fn main() {
/// use maybeset_conformance::Subject;
///
/// let subject = Subject::new(|setup| WordFilter::with_config(setup.config())).merges().serializes();
/// # }
/// ```
#[must_use]
pub struct Subject<F> {
    pub(crate) erased: Erased,
    filter: PhantomData<fn() -> F>,
}

impl<F: Membership + 'static> Subject<F> {
    /// A filter that starts empty and takes keys one at a time.
    pub fn new(build: impl Fn(Setup) -> Result<F, Error> + Send + Sync + 'static) -> Self {
        let mut subject = Self::from_keys(move |setup, _| build(setup));
        subject.erased.is_static = false;
        subject
    }

    /// A filter that is built once from all its keys. They may repeat, or be none, and are never
    /// more than the capacity.
    pub fn from_keys(build: impl Fn(Setup, &[RawKey<'_>]) -> Result<F, Error> + Send + Sync + 'static) -> Self {
        let erased = Erased::new(Box::new(move |setup, keys| Ok(Box::new(build(setup, keys)?))));
        Self { erased, filter: PhantomData }
    }

    /// Its name in reports. By default that is the filter's [`variant`](Membership::variant).
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.erased.name = Some(name.into());
        self
    }

    /// It takes only keys of this type.
    pub fn keys(mut self, key_kind: KeyKind) -> Self {
        self.erased.key_kind = key_kind;
        self
    }

    /// It takes no key of more bytes than this, which is at least the 80 of the kit's URLs.
    pub fn longest_key(mut self, bytes: usize) -> Self {
        self.erased.limits.longest_key = bytes.max(80);
        self
    }

    /// It offers only these target rates. A check that wants another takes the nearest.
    pub fn rates(mut self, rates: RangeInclusive<f64>) -> Self {
        self.erased.limits.rates = rates;
        self
    }

    /// It offers only these capacities. A check that wants another takes the nearest.
    pub fn capacities(mut self, capacities: RangeInclusive<u64>) -> Self {
        self.erased.limits.capacities = capacities;
        self
    }

    /// How long a call may take before it fails its check. By default that is 40 seconds in a quick
    /// run, and 10 minutes in a thorough one.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.erased.limits.time = Some(limit);
        self
    }

    /// The largest table, in bytes, that [`Check::HugeTables`](crate::Check::HugeTables) may ask for.
    /// By default that is a third of the machine's memory, up to 8 GiB; or 2 GiB if that is not
    /// known. The check touches little of it.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.erased.limits.memory = Some(bytes);
        self
    }

    /// It forgets keys in time, through [`Expire`]. Its constructor gives it [`Setup::window`], or
    /// else always one and the same window.
    pub fn expires(self) -> Self
    where
        F: Expire,
    {
        self.expires_with(|filter| Some(filter))
    }

    /// It forgets keys in time, through the [`Expire`] that this function finds in it.
    pub fn expires_with(mut self, find: impl Fn(&mut F) -> Option<&mut dyn Expire> + Send + Sync + 'static) -> Self {
        self.erased.expire = Some(Box::new(move |filter| find(concrete_mut(filter))));
        self
    }

    /// It hashes keys with the hasher that this function finds in it, so that a key's
    /// [`KeyHash`](maybeset_core::KeyHash) stands for the key.
    pub fn hashes_with(mut self, find: impl Fn(&F) -> KeyHasher + Send + Sync + 'static) -> Self {
        self.erased.hasher = Some(Box::new(move |filter| find(concrete(filter))));
        self
    }

    /// It keeps its target rate past its first capacity, by growing.
    pub fn grows(mut self) -> Self {
        self.erased.grows = true;
        self
    }

    /// It takes every key, through [`Insert`].
    pub fn inserts(mut self) -> Self
    where
        F: Insert,
    {
        self.erased.insert = Some(Infallible {
            one: |filter, key| concrete_mut::<F>(filter).insert_raw(key),
            batch: |filter, keys, new| concrete_mut::<F>(filter).insert_raw_batch(keys, new),
        });
        self
    }

    /// It removes keys, through [`Remove`].
    pub fn removes(self) -> Self
    where
        F: Remove,
    {
        self.removes_with(|filter, key| Ok(filter.remove_raw(key)))
    }

    /// It removes keys with this function, by the laws of [`Remove`].
    pub fn removes_with(
        mut self,
        remove: impl Fn(&mut F, RawKey<'_>) -> Result<bool, Error> + Send + Sync + 'static,
    ) -> Self {
        self.erased.remove = Some(Box::new(move |filter, key| remove(concrete_mut(filter), key)));
        self
    }

    /// It has unions and intersections, through [`Merge`]. If one of the two returns
    /// [`Error::Unsupported`], its check is skipped; if both do, the result is inconclusive.
    pub fn merges(self) -> Self
    where
        F: Merge,
    {
        self.unions_with(F::union_with).intersects_with(F::intersect_with)
    }

    /// It has unions, with this function, by the laws of [`Merge`].
    pub fn unions_with(mut self, union: impl Fn(&mut F, &F) -> Result<(), Error> + Send + Sync + 'static) -> Self {
        self.erased.union = Some(Box::new(move |ours, theirs| union(concrete_mut(ours), concrete(theirs))));
        self
    }

    /// It has intersections, with this function, by the laws of [`Merge`].
    pub fn intersects_with(
        mut self,
        intersect: impl Fn(&mut F, &F) -> Result<(), Error> + Send + Sync + 'static,
    ) -> Self {
        self.erased.intersect = Some(Box::new(move |ours, theirs| intersect(concrete_mut(ours), concrete(theirs))));
        self
    }

    /// It travels through serde. The kit uses postcard.
    pub fn serializes(self) -> Self
    where
        F: Serialize + DeserializeOwned,
    {
        self.serializes_with(
            |filter| postcard::to_allocvec(filter).map_err(Error::malformed),
            |bytes| postcard::from_bytes(bytes).map_err(Error::malformed),
        )
    }

    /// It has a byte format of its own.
    pub fn serializes_with(
        mut self,
        write: impl Fn(&F) -> Result<Vec<u8>, Error> + Send + Sync + 'static,
        read: impl Fn(&[u8]) -> Result<F, Error> + Send + Sync + 'static,
    ) -> Self {
        self.erased.codec = Some(Codec {
            write: Box::new(move |filter| write(concrete(filter))),
            read: Box::new(move |bytes| Ok(Box::new(read(bytes)?))),
        });
        self
    }
}

impl<F> fmt::Debug for Subject<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.erased.fmt(f)
    }
}

fn concrete<F: Any>(filter: &dyn Any) -> &F {
    filter.downcast_ref().expect("a subject is given only the filters that it built")
}

fn concrete_mut<F: Any>(filter: &mut dyn Any) -> &mut F {
    filter.downcast_mut().expect("a subject is given only the filters that it built")
}
