//! The traits that filters implement, and their laws.

use alloc::vec::Vec;
use core::fmt::Debug;

use crate::{Batch, BatchError, Error, RawKey};

/// A set that may wrongly say yes, at a known rate, and never wrongly says no.
///
/// This is the side that filters implement, and it works as `dyn Membership`. Callers use
/// [`MembershipExt`](crate::MembershipExt), which every implementer gets, and which takes any
/// [`Key`](crate::Key). A read-only filter leaves out the methods that write.
///
/// ```
/// use maybeset::{CuckooFilter, StandardFilter, prelude::*};
///
/// let filters: [Box<dyn Membership>; 2] =
///     [Box::new(StandardFilter::new(1_000, 0.01)?), Box::new(CuckooFilter::new(1_000, 0.01)?)];
/// for mut filter in filters {
///     filter.try_insert("ant")?;
///     assert!(filter.contains("ant"));
///     println!("{}: {} bits, about {:.0} keys", filter.variant(), filter.bits(), filter.estimated_count());
/// }
/// # Ok::<(), maybeset::Error>(())
/// ```
///
/// # Laws
///
/// `maybeset-conformance` checks each of these.
///
/// 1. **No false negatives.** An accepted key is present until it is removed or the filter cleared.
/// 2. **"New" is truthful.** An insert returns `true` exactly if the key tested absent before it.
/// 3. **A batch equals its keys one by one**, in every answer and in the state it leaves.
/// 4. **A failed operation changes nothing.**
/// 5. **A cleared filter is like a new one.**
/// 6. **Determinism.** The same settings and operations give the same answers.
/// 7. **The model is right.** Over seeds, the false-positive rate with `n` distinct keys averages
///    [`predicted_rate(n)`](Self::predicted_rate), and at capacity it is at most the target.
/// 8. **The count is as good as stated** by [`count_error`](Self::count_error).
pub trait Membership: Debug + Send + Sync {
    /// The variant's name, such as `"blocked"`.
    fn variant(&self) -> &'static str;

    /// The size of the filter's table, in bits.
    fn bits(&self) -> u64;

    /// The number of distinct keys that the filter is sized for.
    fn capacity(&self) -> u64;

    /// The false-positive rate that the filter's model gives for `keys` distinct keys.
    fn predicted_rate(&self, keys: u64) -> f64;

    /// About how many distinct keys the filter holds. It may read the whole table.
    fn estimated_count(&self) -> f64;

    /// Whether the key may be present.
    fn contains_raw(&self, key: RawKey<'_>) -> bool;

    /// Adds the key, and says whether it tested absent before.
    ///
    /// # Errors
    /// The reason why the filter cannot take it; by default [`Error::ReadOnly`].
    fn try_insert_raw(&mut self, key: RawKey<'_>) -> Result<bool, Error> {
        let _ = key;
        Err(Error::ReadOnly)
    }

    /// Forgets every key, and keeps the settings.
    ///
    /// # Errors
    /// [`Error::ReadOnly`], which is the default.
    fn try_clear(&mut self) -> Result<(), Error> {
        Err(Error::ReadOnly)
    }

    /// [`contains_raw`](Self::contains_raw) for an integer. A `RawKey` is too large for registers,
    /// and this gets the commonest keys across a virtual call without it. Do not override it.
    #[doc(hidden)]
    #[inline(always)]
    fn contains_raw_int(&self, key: i128) -> bool {
        self.contains_raw(RawKey::Int(key))
    }

    /// The same for text and bytes.
    #[doc(hidden)]
    #[inline(always)]
    fn contains_raw_bytes(&self, key: &[u8]) -> bool {
        self.contains_raw(RawKey::Bytes(key))
    }

    /// The same for inserting an integer.
    #[doc(hidden)]
    #[inline(always)]
    fn try_insert_raw_int(&mut self, key: i128) -> Result<bool, Error> {
        self.try_insert_raw(RawKey::Int(key))
    }

    /// The same for inserting text and bytes.
    #[doc(hidden)]
    #[inline(always)]
    fn try_insert_raw_bytes(&mut self, key: &[u8]) -> Result<bool, Error> {
        self.try_insert_raw(RawKey::Bytes(key))
    }

    /// Sets `found[i]` to whether key `i` may be present.
    ///
    /// # Panics
    /// If `found` is not as long as the batch.
    fn contains_raw_batch(&self, keys: Batch<'_>, found: &mut [bool]) {
        let _never_fails = keys.answer_each(found, |key| Ok(self.contains_raw(key)));
    }

    /// Adds the keys in order, and sets `new[i]` to whether key `i` tested absent before.
    ///
    /// # Errors
    /// The first refusal, with its key's index.
    ///
    /// # Panics
    /// If `new` is not as long as the batch.
    fn try_insert_raw_batch(&mut self, keys: Batch<'_>, new: &mut [bool]) -> Result<(), BatchError> {
        keys.answer_each(new, |key| self.try_insert_raw(key))
    }

    /// The false-positive rate that the filter promises at capacity.
    fn target_rate(&self) -> f64 {
        self.predicted_rate(self.capacity())
    }

    /// The false-positive rate now, judged by how full the filter is. It may read the whole table.
    #[expect(clippy::cast_possible_truncation, reason = "the cast saturates")]
    fn estimated_rate(&self) -> f64 {
        self.predicted_rate(libm::round(self.estimated_count()) as u64)
    }

    /// A bound on the root-mean-square error of [`estimated_count`](Self::estimated_count) when
    /// the filter holds `keys` distinct keys. The default, √keys, suits any Bloom filter up to
    /// twice its capacity.
    fn count_error(&self, keys: u64) -> f64 {
        libm::sqrt(keys as f64)
    }

    /// Whether the filter clearly holds more distinct keys than it is sized for, so that its rate
    /// is above the target. Repeats do not count. A filter so full that it says yes to every key
    /// can no longer count, and is taken to be over. It may read the whole table.
    fn is_over_capacity(&self) -> bool {
        let capacity = self.capacity();
        is_clearly_over(self.estimated_count(), capacity, self.count_error(capacity)) || self.estimated_rate() >= 1.0
    }

    /// Where the key lands, for filters whose keys spread evenly over an array of cells.
    fn positions(&self, key: RawKey<'_>) -> Option<Positions> {
        let _ = key;
        None
    }
}

/// Whether an estimate is above `capacity` by more than chance and rounding explain.
pub(crate) fn is_clearly_over(estimate: f64, capacity: u64, error: f64) -> bool {
    estimate > capacity as f64 + 5.0 * error + 1.0
}

/// The cells (bits, counters or buckets) that one key maps to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Positions {
    /// The number of cells in the filter.
    pub cells: u64,
    /// The key's cells, each below `cells`. One of them picked at random is uniform over all
    /// cells, though they need not be independent of each other.
    pub indices: Vec<u64>,
}

impl Positions {
    /// The given `indices` among `cells` cells.
    pub fn new(cells: u64, indices: impl IntoIterator<Item = u64>) -> Self {
        Self { cells, indices: indices.into_iter().collect() }
    }
}

/// A filter that takes every key, so that callers get `insert` and `clear` with no `Result`.
///
/// Past its capacity such a filter gives up its rate, never a key. If
/// [`try_insert_raw`](Membership::try_insert_raw) and [`try_clear`](Membership::try_clear) cannot
/// fail, an empty `impl` is enough.
#[diagnostic::on_unimplemented(
    message = "`{Self}` can refuse a key",
    note = "use `try_insert`, `try_insert_batch` or `try_clear`, which every filter has"
)]
pub trait Insert: Membership {
    /// Adds the key, and says whether it tested absent before.
    fn insert_raw(&mut self, key: RawKey<'_>) -> bool {
        self.try_insert_raw(key).expect("a filter that can refuse a key overrides `insert_raw`")
    }

    /// Adds the keys in order, and sets `new[i]` to whether key `i` tested absent before.
    ///
    /// # Panics
    /// If `new` is not as long as the batch.
    #[inline(always)]
    fn insert_raw_batch(&mut self, keys: Batch<'_>, new: &mut [bool]) {
        if let Err(BatchError { index, .. }) = self.try_insert_raw_batch(keys, new) {
            let _never_fails = keys.skip(index).answer_each(&mut new[index..], |key| Ok(self.insert_raw(key)));
        }
    }
}

/// A filter that can forget a key. It holds a multiset: each insert adds a copy, new or not.
///
/// Remove only keys that were inserted. A false positive looks like a member, and removing it
/// takes away what belongs to other keys, which can then test absent.
///
/// # Laws
///
/// 1. Removing an inserted key returns `true`, and every key that has a copy left stays present.
/// 2. Removing a key that tests absent returns `false`, and `false` means that nothing changed.
#[diagnostic::on_unimplemented(message = "`{Self}` cannot remove keys", note = "the counting and cuckoo filters can")]
pub trait Remove: Membership {
    /// Takes away one copy of the key, and says whether there was one.
    fn remove_raw(&mut self, key: RawKey<'_>) -> bool;
}

/// A filter that can be combined with another of the same geometry and hasher.
///
/// ```
/// use maybeset::{StandardFilter, prelude::*};
///
/// let (mut monday, mut tuesday) = (StandardFilter::new(1_000, 0.01)?, StandardFilter::new(1_000, 0.01)?);
/// monday.insert("ant");
/// tuesday.insert("bee");
/// monday.union_with(&tuesday)?;
/// assert!(monday.contains("ant") && monday.contains("bee"));
/// assert!(monday.union_with(&StandardFilter::new(2_000, 0.01)?).is_err());
/// # Ok::<(), maybeset::Error>(())
/// ```
///
/// # Laws
///
/// 1. A union answers like one filter that was given the keys of both.
/// 2. An intersection holds every key that both held, and says yes only where both did. Its rate
///    and count can be above those of a filter built from the common keys.
/// 3. Filters that differ in anything that decides where a key lands are refused.
pub trait Merge: Membership {
    /// Adds the keys of `other`.
    ///
    /// # Errors
    /// [`Error::Incompatible`], which names what differs.
    fn union_with(&mut self, other: &Self) -> Result<(), Error>;

    /// Keeps only the keys that `other` has too.
    ///
    /// # Errors
    /// [`Error::Incompatible`], which names what differs.
    fn intersect_with(&mut self, other: &Self) -> Result<(), Error>;
}
