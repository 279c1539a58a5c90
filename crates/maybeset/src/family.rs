//! The variants, what each can do, and the way from a name or an [`AnyFilter`] to its type.

use maybeset_blocked::Blocked;
use maybeset_core::layout::{Layout, Mergeable};
use maybeset_core::{Buffer, Config, Error, Filter, Merge, RawKey, Remove};
use maybeset_counting::Counting;
use maybeset_cuckoo::Cuckoo;
use maybeset_expiring::Expiring;
use maybeset_fuse::Fuse;
use maybeset_partitioned::Partitioned;
use maybeset_scalable::Scalable;
use maybeset_standard::Standard;

/// A filter of any variant, chosen at run time by a [`Variant`](crate::Variant) or by whoever sent it.
///
/// Some variants can refuse a key, so it has `try_insert` and [`try_remove`](Self::try_remove) in
/// place of `insert` and `remove`. `From` wraps a filter, and `match` gets it back. The time of
/// one that expires stands still until you move it on, through [`as_expiring_mut`](Self::as_expiring_mut).
///
/// ```
/// use maybeset::{AnyFilter, CountingFilter, prelude::*};
///
/// let message = CountingFilter::from_keys(["a", "b"], 0.001)?.to_bytes();
/// let mut filter = AnyFilter::from_bytes(&message)?;
/// assert_eq!(filter.variant(), "counting");
/// assert!(filter.try_remove("a")?);
///
/// let in_place = AnyFilter::view(&message)?;
/// assert!(in_place.contains("a"));
/// # Ok::<(), maybeset::Error>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub enum AnyFilter<S = Buffer> {
    /// A [`StandardFilter`](crate::StandardFilter).
    Standard(Filter<Standard, S>),
    /// A [`PartitionedFilter`](crate::PartitionedFilter).
    Partitioned(Filter<Partitioned, S>),
    /// A [`CountingFilter`](crate::CountingFilter).
    Counting(Filter<Counting, S>),
    /// A [`ScalableFilter`](crate::ScalableFilter).
    Scalable(Filter<Scalable, S>),
    /// A [`BlockedFilter`](crate::BlockedFilter).
    Blocked(Filter<Blocked, S>),
    /// A [`CuckooFilter`](crate::CuckooFilter).
    Cuckoo(Filter<Cuckoo, S>),
    /// A [`FuseFilter`](crate::FuseFilter).
    Fuse(Filter<Fuse, S>),
    /// An [`ExpiringFilter`](crate::ExpiringFilter).
    Expiring(Filter<Expiring, S>),
}

macro_rules! wrap {
    ($($layout:ident),*) => {$(
        impl<S> From<Filter<$layout, S>> for AnyFilter<S> {
            fn from(filter: Filter<$layout, S>) -> Self {
                Self::$layout(filter)
            }
        }
    )*};
}

wrap!(Standard, Partitioned, Counting, Scalable, Blocked, Cuckoo, Fuse, Expiring);

/// Evaluates the body with the filter in an [`AnyFilter`], or with two of one variant.
macro_rules! with_filter {
    ($any:expr, |$filter:ident| $body:expr) => {
        match $any {
            AnyFilter::Standard($filter) => $body,
            AnyFilter::Partitioned($filter) => $body,
            AnyFilter::Counting($filter) => $body,
            AnyFilter::Scalable($filter) => $body,
            AnyFilter::Blocked($filter) => $body,
            AnyFilter::Cuckoo($filter) => $body,
            AnyFilter::Fuse($filter) => $body,
            AnyFilter::Expiring($filter) => $body,
        }
    };
    ($pair:expr, |$one:ident, $other:ident| $body:expr, else $unlike:expr) => {
        match $pair {
            (AnyFilter::Standard($one), AnyFilter::Standard($other)) => $body,
            (AnyFilter::Partitioned($one), AnyFilter::Partitioned($other)) => $body,
            (AnyFilter::Counting($one), AnyFilter::Counting($other)) => $body,
            (AnyFilter::Scalable($one), AnyFilter::Scalable($other)) => $body,
            (AnyFilter::Blocked($one), AnyFilter::Blocked($other)) => $body,
            (AnyFilter::Cuckoo($one), AnyFilter::Cuckoo($other)) => $body,
            (AnyFilter::Fuse($one), AnyFilter::Fuse($other)) => $body,
            (AnyFilter::Expiring($one), AnyFilter::Expiring($other)) => $body,
            _ => $unlike,
        }
    };
}

/// Evaluates the body with a type that stands for the layout of this name, if there is one.
macro_rules! with_layout {
    ($name:expr, |$alias:ident| $body:expr) => {
        with_layout!($name, |$alias| $body, among Standard, Partitioned, Counting, Scalable, Blocked, Cuckoo, Fuse, Expiring)
    };
    ($name:expr, |$alias:ident| $body:expr, among $($layout:ident),*) => {
        match $name {
            $(<crate::$layout as Layout>::NAME => {
                type $alias = crate::$layout;
                Some($body)
            })*
            _ => None,
        }
    };
}

type Constructor<L> = fn(Config, <L as Layout>::Options) -> Result<Filter<L>, Error>;
type Remover<L> = fn(&mut Filter<L>, RawKey<'_>) -> bool;
type Merger<L> = fn(&mut Filter<L>, &Filter<L>) -> Result<(), Error>;

pub(crate) struct Mergers<L> {
    pub(crate) union: Merger<L>,
    pub(crate) intersect: Merger<L>,
}

impl<L: Mergeable> Mergers<L> {
    const fn of() -> Self {
        Self { union: Merge::union_with, intersect: Merge::intersect_with }
    }
}

/// A variant's abilities as values, for code that learns the variant only at run time.
pub(crate) trait Member: Layout {
    const EMPTY: Option<Constructor<Self>> = None;
    const REMOVE: Option<Remover<Self>> = None;
    const MERGE: Option<Mergers<Self>> = None;
}

impl Member for Standard {
    const EMPTY: Option<Constructor<Self>> = Some(Filter::with_options);
    const MERGE: Option<Mergers<Self>> = Some(Mergers::of());
}

impl Member for Partitioned {
    const EMPTY: Option<Constructor<Self>> = Some(Filter::with_options);
    const MERGE: Option<Mergers<Self>> = Some(Mergers::of());
}

impl Member for Counting {
    const EMPTY: Option<Constructor<Self>> = Some(Filter::with_options);
    const REMOVE: Option<Remover<Self>> = Some(Remove::remove_raw);
    const MERGE: Option<Mergers<Self>> = Some(Mergers::of());
}

impl Member for Scalable {
    const EMPTY: Option<Constructor<Self>> = Some(Filter::with_options);
}

impl Member for Blocked {
    const EMPTY: Option<Constructor<Self>> = Some(Filter::with_options);
    const MERGE: Option<Mergers<Self>> = Some(Mergers::of());
}

impl Member for Cuckoo {
    const EMPTY: Option<Constructor<Self>> = Some(Filter::with_options);
    const REMOVE: Option<Remover<Self>> = Some(Remove::remove_raw);
}

impl Member for Fuse {}

impl Member for Expiring {
    const EMPTY: Option<Constructor<Self>> = Some(Filter::with_options);
}
