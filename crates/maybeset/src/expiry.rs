//! Windows and time, where the variant is chosen at run time.

use maybeset_core::{Expire, Storage, View};

use crate::AnyFilter;

impl<S: Storage> AnyFilter<S> {
    /// The filter's window and time, if its keys expire.
    pub fn as_expiring(&self) -> Option<&dyn Expire> {
        match self {
            Self::Expiring(filter) => Some(filter),
            _ => None,
        }
    }

    /// The filter's time, to move it on, if its keys expire.
    ///
    /// ```
    /// use maybeset::{Variant, prelude::*};
    ///
    /// let mut filter = "expiring:ticks=60".parse::<Variant>()?.build(1_000, 0.001)?;
    /// filter.try_insert("ant")?;
    /// if let Some(filter) = filter.as_expiring_mut() {
    ///     filter.advance_to(66);
    /// }
    /// assert!(!filter.contains("ant"));
    /// # Ok::<(), maybeset::Error>(())
    /// ```
    #[inline]
    pub fn as_expiring_mut(&mut self) -> Option<&mut dyn Expire> {
        match self {
            Self::Expiring(filter) => Some(filter),
            _ => None,
        }
    }

    /// A read-only filter that answers as this one would at the time `now`: see
    /// [`Filter::as_of`](crate::Filter::as_of). Time makes no difference unless its keys expire.
    pub fn as_of(&self, now: u64) -> AnyFilter<View<&[u8]>> {
        let mut view = with_filter!(self, |filter| AnyFilter::from(filter.as_view()));
        if let Some(view) = view.as_expiring_mut() {
            view.advance_to(now);
        }
        view
    }
}
