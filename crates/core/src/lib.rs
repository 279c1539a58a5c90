//! What every maybeset filter shares. Applications depend on `maybeset`, which re-exports this
//! crate; the author of a variant needs only this one.
//!
//! - [`Membership`] is the interface, and [`MembershipExt`] the methods that callers use.
//!   [`Insert`], [`Remove`], [`Merge`] and [`Expire`] mark what only some filters can do.
//! - [`Key`] says how a value becomes bytes, and [`KeyHasher`] how those become a hash.
//! - [`Filter`] turns a [`layout::Layout`], which knows only sizes and probes, into a whole
//!   filter with batches, views and the wire format ([`Persist`]).

#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod batch;
mod boxed;
mod buffer;
#[cfg(target_has_atomic = "64")]
mod concurrent;
mod config;
mod cpu;
mod error;
mod expire;
mod ext;
mod filter;
mod hash;
mod key;
pub mod layout;
mod membership;
mod metadata;
pub mod parse;
mod scratch;
mod storage;
mod version;
pub mod wire;

pub use batch::Batch;
pub use buffer::Buffer;
#[cfg(target_has_atomic = "64")]
pub use concurrent::Concurrent;
pub use config::{Config, Plan};
pub use cpu::Backend;
pub use error::{BatchError, Error};
pub use expire::{Clock, Expire};
pub use ext::MembershipExt;
pub use filter::Filter;
pub use hash::KeyHasher;
pub use key::{Key, KeyHash, RawKey, SerdeKey};
pub use membership::{Insert, Membership, Merge, Positions, Remove};
pub use metadata::Metadata;
pub use storage::{Storage, View};
pub use wire::{Decoder, Limited, Persist};

/// The traits whose methods callers use.
pub mod prelude {
    pub use crate::{Expire, Insert, Membership, MembershipExt, Merge, Persist, Remove};
}
