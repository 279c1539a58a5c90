//! The table of the cuckoo filter, which `maybeset-expiring` shares. It is no part of this crate's
//! interface, and can change in any release.

mod buckets;
mod evict;
mod model;

pub use self::buckets::{Buckets, SLOTS};
pub use self::model::Sizing;
