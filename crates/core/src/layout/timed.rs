//! The ability of a layout to forget with time.

use super::Incremental;
use crate::Clock;

/// A layout whose keys expire, by the laws of [`Expire`](crate::Expire), which explains these
/// methods. Its time is among its [`parameters`](super::Layout::parameters).
pub trait Timed: Incremental {
    /// How long a key is sure to stay after its last insert.
    fn window(&self) -> u64;

    /// What the time counts.
    fn clock(&self) -> Clock;

    /// The latest time given.
    fn now(&self) -> u64;

    /// A time up to which the layout tells no time from the present.
    fn steady_until(&self) -> u64;

    /// Moves time on, unless `now` is earlier than the present. A read-only table is not given,
    /// and the layout must answer as of `now` all the same.
    fn advance(&mut self, table: Option<&mut [u8]>, now: u64);
}
