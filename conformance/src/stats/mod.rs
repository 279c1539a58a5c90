//! The checks that hold on average, and so can fail by chance.

mod apart;
mod count;
mod estimate;
mod expiry;
mod extremes;
mod grid;
mod hits;
mod huge;
mod positions;
mod rate;
mod sample;
mod steady;
mod sweep;
mod verdicts;

pub(crate) use self::apart::distinct_keys;
pub(crate) use self::count::count_estimate;
pub(crate) use self::estimate::rate_estimate;
pub(crate) use self::expiry::expiry;
pub(crate) use self::extremes::extreme_rates;
pub use self::grid::Cell;
pub(crate) use self::grid::{distinct, grid};
pub(crate) use self::huge::huge_tables;
pub(crate) use self::positions::uniform_positions;
pub(crate) use self::rate::{Experiment, experiments};
pub(crate) use self::sample::POWER;
pub(crate) use self::steady::steady_rate;
pub(crate) use self::sweep::rate_sweep;
pub(crate) use self::verdicts::{rate_matches_model, rate_meets_target};
