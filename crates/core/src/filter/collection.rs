//! A [`Filter`] among Rust's other collections.

use bitvec::order::Lsb0;
use bitvec::slice::BitSlice;
use bitvec::view::BitView;

use crate::layout::{Growing, Shareable, index};
use crate::{Config, Filter, Key, Storage};

/// An empty filter at the variant's [default rate](Growing::DEFAULT_RATE).
impl<L: Growing> Default for Filter<L> {
    fn default() -> Self {
        Self::with_config(Config::new().rate(L::DEFAULT_RATE)).expect("a layout's default settings are valid and small")
    }
}

/// The [default](Self::default) filter, extended with the keys.
impl<L: Growing, K: Key> FromIterator<K> for Filter<L> {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        let mut filter = Self::default();
        filter.extend(keys);
        filter
    }
}

impl<L: Shareable, S: Storage> Filter<L, S> {
    /// The filter's bits, without the padding that [`table`](Self::table) has. They are numbered
    /// as in [`positions`](crate::Membership::positions).
    ///
    /// ```
    /// use maybeset::{Config, StandardFilter, prelude::*};
    ///
    /// let mut filter = StandardFilter::with_config(Config::new().geometry(1001, 3))?;
    /// filter.insert("apple");
    /// assert_eq!(filter.as_bitslice().len(), 1001);
    /// assert!(filter.as_bitslice().iter_ones().eq([7, 497, 546]));
    /// # Ok::<(), maybeset::Error>(())
    /// ```
    ///
    /// # Panics
    /// On a 32-bit target, for a table of 64 MiB or more, which `bitvec` cannot address there.
    pub fn as_bitslice(&self) -> &BitSlice<u8, Lsb0> {
        &self.table().view_bits()[..index(self.layout.bits())]
    }
}
