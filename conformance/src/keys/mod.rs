//! The keys that filters are tested with.

mod families;
mod key;
mod pool;
mod stream;

pub(crate) use self::families::{Family, families};
pub use self::key::KeyKind;
pub(crate) use self::key::{Owned, show};
pub(crate) use self::pool::{Id, KNOWN, Pool, USED, Weight};
pub use self::stream::Shape;
pub(crate) use self::stream::{Keys, MAX_KEYS, Stream, count_found};
