//! The table of the cuckoo filter, which `maybeset-expiring` shares. It is no part of this crate's
//! interface, and can change in any release.

mod buckets;
mod evict;
mod model;
mod steps;

pub use self::buckets::{Buckets, Passed, Place, SLOTS, Spot};
pub use self::model::Sizing;
