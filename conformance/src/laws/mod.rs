//! The laws: what has to hold every time, not only on average.

mod abilities;
mod basic;
mod batches;
mod case;
mod damage;
mod figures;
mod keys;
mod merging;
mod scale;
mod sizes;
mod state;
mod trial;

pub(crate) use self::abilities::{growth, infallible_insert, removal, round_trip};
pub(crate) use self::basic::{
    batch_equals_single, clear, determinism, failure_changes_nothing, insert_reports_new, no_false_negatives,
};
pub(crate) use self::damage::damaged_bytes;
pub(crate) use self::figures::{figures, keeps_settings};
pub(crate) use self::keys::equal_keys;
pub(crate) use self::merging::{incompatible_merge, intersection, union};
pub(crate) use self::sizes::{bad_settings, holds_capacity, reports_overfill};
