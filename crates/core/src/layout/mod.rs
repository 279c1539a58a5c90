//! For the author of a variant: describe a table, and [`Filter`](crate::Filter) does the rest.
//!
//! A [`Layout`] knows how large a table must be and where a 64-bit hash lands in it. `Filter<L>`
//! adds keys, hashing, batches, views, metadata and the wire format, and gains further abilities
//! as `L` implements further traits:
//!
//! | `L` implements | `Filter<L>` gains |
//! |---|---|
//! | [`Layout`] | `Membership`, `Persist`, serde, `plan`, `from_keys` |
//! | [`Incremental`] | `new`, `with_config`, `with_options`, `clear` |
//! | [`Unbounded`] | `Insert`, `Extend` |
//! | [`Growing`] | `Default`, `FromIterator` |
//! | [`Removable`] | `Remove` |
//! | [`Mergeable`] | `Merge` |
//! | [`Timed`] | `Expire`, `with_window`, `as_of` |
//! | [`Shareable`] | `insert_parallel`, `as_bitslice`, and conversion to `Concurrent<L>` |
//!
//! Batches come from one engine. A layout that has [`prefetch`](Layout::prefetch) gets its
//! overlapping fetches for nothing more. For the rest of its speed, hand the engine your own
//! [`Steps`] in [`contains_many`](Layout::contains_many) and [`try_insert_many`](Layout::try_insert_many).
//!
//! A filter that hashes keys its own way implements [`Membership`](crate::Membership) directly.

pub mod bits;
mod engine;
mod pipeline;
mod probe;
mod scatter;
mod sieve;
mod sizing;
mod timed;

use alloc::vec::Vec;
use core::fmt::Debug;

pub(crate) use self::engine::{ByHash, CACHED, WORTH_STARTING};
pub use self::engine::{Hashes, Steps};
pub use self::pipeline::pipeline;
pub use self::probe::{Probes, Reducer, index, reduce};
pub use self::scatter::Scatter;
pub use self::sieve::Sieve;
pub(crate) use self::sizing::table_bytes;
pub use self::sizing::{
    MAX_BITS, binomial_mean, check_capacity, check_range, check_rate, check_reachable, least, with_collisions,
};
pub use self::timed::Timed;
pub use crate::cpu::{Supported, prefetch, vectorized, with_backend};
use crate::{BatchError, Buffer, Error, Positions};

/// The geometry of one variant's table, its rate model, and its probes.
///
/// A table is `⌈bits / 64⌉ × 8` bytes, all zero when the filter is new. The methods may assume
/// that length, but no content may make them panic or hang: a table can come from anywhere.
/// Sizing uses `libm`, so that every platform picks the same geometry.
pub trait Layout: Clone + Debug + PartialEq + Send + Sync + 'static {
    /// The variant's name on the wire: 1 to 64 bytes. Give your own a prefix, as in `acme-bloom`.
    const NAME: &'static str;

    /// The capacity to start from when the caller gives only a rate. A layout that grows has one.
    const DEFAULT_CAPACITY: Option<u64> = None;

    /// The fewest keys that are quicker through the batch engine than one by one in the caller's own
    /// code, where the table is in cache. The longer a probe takes, the fewer they are.
    #[doc(hidden)]
    const LONG_BATCH: usize = 18;

    /// The settings that only this variant has, or `()`.
    type Options: Options;

    /// The smallest layout whose modelled rate with `capacity` keys is at most `rate`.
    /// The capacity is at least 1, and the rate is below 1 and well above that of hash collisions.
    ///
    /// # Errors
    /// [`Error::TooLarge`], or [`Error::InvalidParameter`] for bad options.
    fn for_rate(capacity: u64, rate: f64, options: &Self::Options) -> Result<Self, Error>;

    /// The layout of at most `bits` bits with the lowest rate for `capacity` keys. By default it
    /// is found by searching [`for_rate`](Self::for_rate).
    ///
    /// # Errors
    /// [`Error::OverLimit`] if no layout is that small.
    fn for_memory(capacity: u64, bits: u64, options: &Self::Options) -> Result<Self, Error> {
        sizing::search_rates(capacity, bits, options)
    }

    /// The layout with this many bits and probes.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`] if there is none; by default [`Error::Unsupported`].
    fn for_geometry(bits: u64, hashes: u32, options: &Self::Options) -> Result<Self, Error> {
        let _ = (bits, hashes, options);
        Err(Error::Unsupported { variant: Self::NAME, operation: "explicit bits and hashes" })
    }

    /// Tells a new layout the most memory that its table may ever take. Only one that grows
    /// overrides this. See also [`limit_growth`](Self::limit_growth).
    fn limit_memory(&mut self, bytes: u64) {
        let _ = bytes;
    }

    /// Tells a layout that has been read the most memory that its reader allows. By default this
    /// is [`limit_memory`](Self::limit_memory); override it to keep the limit out of the parameters.
    fn limit_growth(&mut self, bytes: u64) {
        self.limit_memory(bytes);
    }

    /// The numbers from which [`from_parameters`](Self::from_parameters) restores the layout:
    /// at most 1,024 of them.
    fn parameters(&self) -> Vec<u64>;

    /// Restores a layout from numbers that nobody has checked.
    ///
    /// # Errors
    /// Whatever a constructor would have refused, or [`Error::Malformed`].
    fn from_parameters(parameters: &[u64]) -> Result<Self, Error>;

    /// Refuses a stored table that contradicts the parameters. If the reader skips the checksum,
    /// this is given only the table's first 2 KiB.
    ///
    /// # Errors
    /// [`Error::Malformed`].
    fn check_table(&self, table: &[u8]) -> Result<(), Error> {
        let _ = table;
        Ok(())
    }

    /// The size of the table in bits. Spare bits in its last word stay zero.
    fn bits(&self) -> u64;

    /// The number of cells that a key maps to.
    fn hashes(&self) -> u32;

    /// The mean false-positive rate with `keys` distinct keys, [`with_collisions`] counted.
    /// It must be prompt for any `keys`.
    fn rate(&self, keys: u64) -> f64;

    /// About how many distinct keys the table holds: a finite number.
    fn estimated_count(&self, table: &[u8]) -> f64;

    /// The false-positive rate of this very table.
    fn estimated_rate(&self, table: &[u8]) -> f64;

    /// See [`Membership::count_error`](crate::Membership::count_error).
    fn count_error(&self, keys: u64) -> f64 {
        libm::sqrt(keys as f64)
    }

    /// Whether the hash may be present.
    fn contains(&self, table: &[u8], hash: u64) -> bool;

    /// Adds the hash, and says whether it tested absent before. A layout that grows resizes
    /// `table` to match.
    ///
    /// # Errors
    /// The reason why it cannot, with nothing changed; by default [`Error::ReadOnly`].
    fn try_insert(&mut self, table: &mut Buffer, hash: u64) -> Result<bool, Error> {
        let _ = (table, hash);
        Err(Error::ReadOnly)
    }

    /// Returns the layout and its table to their state when new.
    ///
    /// # Errors
    /// [`Error::ReadOnly`] from a layout that is not [`Incremental`], which has to override this.
    fn try_clear(&mut self, table: &mut Buffer) -> Result<(), Error> {
        table.fill(0);
        Ok(())
    }

    /// Starts fetching the memory that probing for the hash will touch.
    fn prefetch(&self, table: &[u8], hash: u64) {
        let _ = (table, hash);
    }

    /// [`contains`](Self::contains) for each hash. The slices are equally long.
    fn contains_batch(&self, table: &[u8], hashes: &[u64], found: &mut [bool]) {
        let steps = ByHash::new(
            table.len(),
            table,
            #[inline(always)]
            |table, hash| self.prefetch(table, hash),
            #[inline(always)]
            |table, hash| Ok(self.contains(table, hash)),
        );
        let _never_fails = Hashes::new(hashes).answer(found, steps);
    }

    /// [`contains`](Self::contains) for each hash of a whole batch, as `Filter` asks for it. By default
    /// it goes to [`contains_batch`](Self::contains_batch), a slice at a time. Override it to call
    /// [`Hashes::answer`], whose hashing then overlaps the fetches.
    fn contains_many(&self, table: &[u8], hashes: Hashes<'_>, found: &mut [bool]) {
        let _never_fails = hashes.answer_chunks(found, |hashes, found| {
            self.contains_batch(table, hashes, found);
            Ok(())
        });
    }

    /// [`try_insert`](Self::try_insert) for each hash, in order. The slices are equally long.
    ///
    /// # Errors
    /// The first refusal, with its index.
    fn try_insert_batch(&mut self, table: &mut Buffer, hashes: &[u64], new: &mut [bool]) -> Result<(), BatchError> {
        let steps = ByHash::new(
            table.len(),
            (self, table),
            #[inline(always)]
            |(layout, table), hash| layout.prefetch(table, hash),
            #[inline(always)]
            |(layout, table), hash| layout.try_insert(table, hash),
        );
        Hashes::new(hashes).answer(new, steps)
    }

    /// What [`contains_many`](Self::contains_many) is to queries. By default it goes to
    /// [`try_insert_batch`](Self::try_insert_batch), with slices of at most 1,024 hashes.
    ///
    /// # Errors
    /// The first refusal, with its index.
    fn try_insert_many(&mut self, table: &mut Buffer, hashes: Hashes<'_>, new: &mut [bool]) -> Result<(), BatchError> {
        hashes.answer_chunks(new, |hashes, new| self.try_insert_batch(table, hashes, new))
    }

    /// Builds a table that holds each of `hashes` once, however often it is repeated. `size` gives
    /// the layout for a number of distinct hashes; the last one it gave is to be the one built.
    ///
    /// # Errors
    /// Those of `size`, of allocating and of inserting.
    fn build(mut hashes: Vec<u64>, mut size: impl FnMut(u64) -> Result<Self, Error>) -> Result<(Self, Buffer), Error> {
        hashes.sort_unstable();
        hashes.dedup();
        let mut layout = size(hashes.len() as u64)?;
        let mut table = Buffer::zeroed(layout.table_bytes())?;
        let mut new = [false; 1024];
        for hashes in hashes.chunks(new.len()) {
            layout.try_insert_many(&mut table, Hashes::new(hashes), &mut new[..hashes.len()])?;
        }
        Ok((layout, table))
    }

    /// The number of cells in the table, where a cell is not a bit.
    fn cells(&self) -> u64 {
        self.bits()
    }

    /// See [`Membership::positions`](crate::Membership::positions).
    fn positions(&self, hash: u64) -> Option<Positions> {
        let _ = hash;
        None
    }

    /// The lowest rate that a layout sized for `capacity` keys can promise. Only one that grows
    /// overrides this.
    fn promised_rate(&self, capacity: u64) -> f64 {
        self.rate(capacity)
    }

    /// A lower bound on [`promised_rate`](Self::promised_rate) that takes microseconds, whatever
    /// the parameters. A stranger's header is held to it. Override it if the model can be slow.
    fn rate_lower_bound(&self, capacity: u64) -> f64 {
        self.promised_rate(capacity)
    }

    /// The present capacity of a layout that was sized for `initial` keys. Only one that grows
    /// overrides this.
    fn capacity(&self, initial: u64) -> u64 {
        initial
    }

    /// See [`Membership::is_over_capacity`](crate::Membership::is_over_capacity).
    fn is_over_capacity(&self, table: &[u8], capacity: u64) -> bool {
        bits::is_over_capacity(self, table, capacity, 0)
    }

    /// The length of the table in bytes. There is no reason to override it.
    fn table_bytes(&self) -> u64 {
        table_bytes(self.bits())
    }
}

/// The settings that only one variant has.
pub trait Options: Clone + Debug + Default {
    /// Applies one `name=value` pair of a config string.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`] for an unknown name or a bad value.
    fn set(&mut self, name: &str, value: &str) -> Result<(), Error>;
}

impl Options for () {
    fn set(&mut self, name: &str, _: &str) -> Result<(), Error> {
        Err(Error::invalid("option", name, "no options for this variant"))
    }
}

/// A layout that starts empty and takes keys one at a time. Its `try_clear` never fails.
pub trait Incremental: Layout {}

/// A layout that takes every key, at the cost of its rate if need be.
pub trait Unbounded: Incremental {
    /// Adds the hash, and says whether it tested absent before.
    fn insert(&mut self, table: &mut Buffer, hash: u64) -> bool;
}

/// A layout that keeps its rate however many keys come, so that a filter needs no settings. It has
/// a [`DEFAULT_CAPACITY`](Layout::DEFAULT_CAPACITY).
pub trait Growing: Unbounded {
    /// The rate of a filter that was given none.
    const DEFAULT_RATE: f64;
}

/// A layout that can forget a key, by the laws of [`Remove`](crate::Remove).
pub trait Removable: Incremental {
    /// Takes away one copy of the hash, and says whether there was one.
    fn remove(&mut self, table: &mut [u8], hash: u64) -> bool;
}

/// A layout whose tables can be combined, by the laws of [`Merge`](crate::Merge).
pub trait Mergeable: Incremental {
    /// Checks that a hash lands in the same place in both. By default the layouts must be equal.
    ///
    /// # Errors
    /// [`Error::Incompatible`], which names what differs.
    fn ensure_same(&self, other: &Self) -> Result<(), Error> {
        Error::ensure_same("bits", self.bits(), other.bits())?;
        Error::ensure_same("hashes", self.hashes(), other.hashes())?;
        Error::ensure_same("layout", alloc::format!("{self:?}"), alloc::format!("{other:?}"))
    }

    /// Adds the keys of `other` to `table`; by default with OR.
    fn union(&self, table: &mut [u8], other: &[u8]) {
        table.iter_mut().zip(other).for_each(|(ours, theirs)| *ours |= theirs);
    }

    /// Keeps in `table` the keys that `other` has too; by default with AND.
    fn intersect(&self, table: &mut [u8], other: &[u8]) {
        table.iter_mut().zip(other).for_each(|(ours, theirs)| *ours &= theirs);
    }
}

/// A layout in which a key is a fixed set of bits, so that threads can insert side by side.
pub trait Shareable: Unbounded {
    /// The bits that the hash sets, numbered as in [`bits`].
    fn bits_of(&self, hash: u64) -> impl Iterator<Item = u64>;

    /// Sets the hash's bits, and says whether any was clear.
    fn set(&self, table: &mut [u8], hash: u64) -> bool {
        self.bits_of(hash).fold(false, |new, bit| bits::set(table, bit) | new)
    }

    /// [`set`](Self::set) for each hash, in order. The slices are equally long.
    fn set_batch(&self, table: &mut [u8], hashes: &[u64], new: &mut [bool]) {
        let steps = ByHash::new(
            table.len(),
            table,
            #[inline(always)]
            |table, hash| self.prefetch(table, hash),
            #[inline(always)]
            |table, hash| Ok(self.set(table, hash)),
        );
        let _never_fails = Hashes::new(hashes).answer(new, steps);
    }

    /// A bit in each cache line that the hash touches. By default they are all its bits.
    #[inline(always)]
    fn lines_of(&self, hash: u64) -> impl Iterator<Item = u64> {
        self.bits_of(hash)
    }

    /// Sets those bits of `hashes` that lie in `part`, the piece of the table that starts at byte
    /// `offset`. Tables are cut at multiples of 4,096 bytes.
    fn set_within(&self, part: &mut [u8], offset: usize, hashes: &[u64]) {
        bits::set_within(self, part, offset, hashes);
    }
}
