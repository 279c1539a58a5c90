//! A filter that forgets: "have I seen this in the last hour?"
//!
//! See [`ExpiringFilter`], which the `maybeset` crate re-exports.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod ages;
mod layout;
mod options;
mod time;

pub use maybeset_core::prelude;
use maybeset_core::{Buffer, Filter};

pub use crate::layout::Expiring;
pub use crate::options::ExpiringOptions;

/// A filter that keeps each key for a window of time after its last insert, and then forgets it.
///
/// [`Filter`] has its constructors, [`MembershipExt`](maybeset_core::MembershipExt) its everyday
/// methods, and [`Expire`](maybeset_core::Expire) its time and its laws.
///
/// ```
/// # use maybeset_expiring::{ExpiringFilter, prelude::*};
/// let mut recent = ExpiringFilter::with_window(10_000, 0.001, 60)?;
/// recent.try_insert("ant")?;
/// recent.try_insert("bee")?;
///
/// recent.advance_to(60);
/// assert!(recent.contains("ant"));
/// assert!(!recent.try_insert("bee")?); // not new, and renewed
///
/// recent.advance_to(66);
/// assert!(!recent.contains("ant") && recent.contains("bee"));
/// assert!(!recent.as_of(126).contains("bee"));
/// # Ok::<(), maybeset_core::Error>(())
/// ```
///
/// It is a cuckoo filter with four bits of time beside each fingerprint. A key is present at every
/// age up to the window, and gone from 13/12 of the window on. `new` and `with_config` give no
/// window, and so a filter that never forgets.
///
/// # Time
///
/// The filter reads no clock. Call [`advance_to`](maybeset_core::Expire::advance_to) before each
/// insert or batch: a key is dated by the filter's time, which starts at 0. Upkeep is part of that
/// call and in proportion to the time that passes: a pass over the table for each quarter of a
/// window, and never more than one pass in a call.
///
/// With a `Duration` for a window, the time is that of the wall clock, and `catch_up` reads it:
///
/// ```
/// # #[cfg(feature = "std")] {
/// # use maybeset_expiring::{ExpiringFilter, prelude::*};
/// let mut recent = ExpiringFilter::with_window(10_000, 0.001, core::time::Duration::from_secs(600))?;
/// recent.catch_up();
/// assert!(recent.try_insert("ant")?);
/// # }
/// # Ok::<(), maybeset_core::Error>(())
/// ```
///
/// # Sizing
///
/// The capacity is **the most distinct keys that are inserted in any 1.1 windows**, whether in a
/// burst or evenly. For 1,000 new keys a second and a window of an hour, that is 3,960,000.
/// Repeats take no room, and neither do keys that have expired.
///
/// Some way past its capacity the filter is full: `try_insert` returns
/// [`Error::Full`](maybeset_core::Error::Full) and changes nothing. It still renews the keys that
/// it has, and takes new ones again as those expire. Within its capacity, the chance that an insert
/// meets eight other keys confined to its two buckets is below 10⁻¹⁵. The table as a whole jams at
/// a load of about 98%, and capacity is at 92.5% or less.
///
/// # Keys that look alike
///
/// Two keys with the same buckets and fingerprint share an entry, which an insert of either renews.
/// So each is present for its whole window. While the later one lives, the earlier is one of its
/// false positives, and the rate counts that.
pub type ExpiringFilter<S = Buffer> = Filter<Expiring, S>;
