//! Bloom, cuckoo and fuse filters behind one trait, [`Membership`].
//!
//! A filter is a set that may wrongly say yes, at a rate that you choose, and never wrongly says
//! no. In return it takes a few bits a key, however long the keys are.
//!
//! ```
//! use maybeset::{AnyFilter, BlockedFilter, prelude::*};
//!
//! let mut seen = BlockedFilter::new(1_000_000, 0.01)?; // or StandardFilter, CountingFilter, ...
//! seen.insert("https://example.com/");
//! assert!(seen.contains("https://example.com/"));
//!
//! let message = postcard::to_allocvec(&seen)?;
//! let received: AnyFilter = postcard::from_bytes(&message)?; // whichever variant was sent
//! assert_eq!(received.contains_batch(&["https://example.com/", "https://example.org/"]), [true, false]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | Take | When |
//! |---|---|
//! | [`BlockedFilter`] | speed matters most |
//! | [`StandardFilter`] | you want the classic, a little smaller |
//! | [`PartitionedFilter`] | you want one bit in each of k slices |
//! | [`ScalableFilter`] | you do not know how many keys will come |
//! | [`CuckooFilter`] | keys are removed |
//! | [`CountingFilter`] | keys are removed, and repeat or come from merged filters |
//! | [`FuseFilter`] | all the keys are known at the start |
//! | [`ExpiringFilter`] | keys count only for a while: the last hour, the last million lines |
//! | [`AnyFilter`] | a config string or the sender decides: see [`Variant`] |
//!
//! [`recommend`] makes this choice from your [`Needs`].
//!
//! # Where the methods are
//!
//! `use maybeset::prelude::*` brings in the traits.
//!
//! | To | See |
//! |---|---|
//! | create and size | [`Filter`], [`Config`] |
//! | insert, query, remove | [`MembershipExt`], [`Key`] |
//! | ask for size, count and rate | [`Membership`] |
//! | merge | [`Merge`] |
//! | move time on | [`Expire`] |
//! | send, save, query in place | [`Persist`], or any serde format |
//! | limit what a stranger's filter may cost | [`Decoder`], [`Limited`] |
//! | share between threads | [`Concurrent`] |
//! | write a variant | [`layout`] |
//!
//! # Features
//!
//! `std`, on by default, adds files, streams, threads, random hash keys and the choice of SIMD
//! instructions at run time. Without it the crate needs only `alloc`.
//!
//! `key-rules` adds `TextFilter`, which trims, folds and parses keys by the `KeyRules` recorded in
//! a filter. Load the files of the `maybeset` command as that.
//!
//! `uuid` makes a `uuid::Uuid` a [`Key`].

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

#[macro_use]
mod family;
mod any;
mod expiry;
#[cfg(feature = "key-rules")]
mod key_rules;
mod planner;
#[cfg(feature = "key-rules")]
mod text;
mod variant;

pub use maybeset_blocked::{Blocked, BlockedFilter};
pub use maybeset_core::*;
pub use maybeset_counting::{Counting, CountingExt, CountingFilter, CountingOptions};
pub use maybeset_cuckoo::{Cuckoo, CuckooFilter};
pub use maybeset_expiring::{Expiring, ExpiringFilter, ExpiringOptions};
pub use maybeset_fuse::{Fuse, FuseFilter};
pub use maybeset_partitioned::{Partitioned, PartitionedFilter, PartitionedOptions};
pub use maybeset_scalable::{Scalable, ScalableFilter, ScalableOptions};
pub use maybeset_standard::{Standard, StandardFilter};

pub use crate::family::AnyFilter;
#[cfg(feature = "key-rules")]
pub use crate::key_rules::{KeyRules, KeyType, Normalization, PreparedKey};
pub use crate::planner::{Needs, Recommendation, plan, recommend};
#[cfg(feature = "key-rules")]
pub use crate::text::TextFilter;
pub use crate::variant::Variant;

/// The README's example.
#[cfg(doctest)]
#[doc = include_str!(concat!("../", env!("CARGO_PKG_README")))]
struct Readme;

/// The traits whose methods callers use.
pub mod prelude {
    pub use maybeset_core::prelude::*;
    pub use maybeset_counting::CountingExt;
}
