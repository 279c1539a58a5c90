//! Filters behind a `Box`.

use alloc::boxed::Box;

use crate::{Batch, BatchError, Error, Insert, Membership, Positions, RawKey, Remove};

/// A boxed filter is a filter, so a `Box<dyn Membership>` can go to generic code.
impl<M: Membership + ?Sized> Membership for Box<M> {
    fn variant(&self) -> &'static str {
        (**self).variant()
    }

    fn bits(&self) -> u64 {
        (**self).bits()
    }

    fn capacity(&self) -> u64 {
        (**self).capacity()
    }

    fn target_rate(&self) -> f64 {
        (**self).target_rate()
    }

    fn predicted_rate(&self, keys: u64) -> f64 {
        (**self).predicted_rate(keys)
    }

    fn estimated_count(&self) -> f64 {
        (**self).estimated_count()
    }

    fn estimated_rate(&self) -> f64 {
        (**self).estimated_rate()
    }

    fn count_error(&self, keys: u64) -> f64 {
        (**self).count_error(keys)
    }

    fn is_over_capacity(&self) -> bool {
        (**self).is_over_capacity()
    }

    fn positions(&self, key: RawKey<'_>) -> Option<Positions> {
        (**self).positions(key)
    }

    fn contains_raw(&self, key: RawKey<'_>) -> bool {
        (**self).contains_raw(key)
    }

    #[inline]
    fn contains_raw_int(&self, key: i128) -> bool {
        (**self).contains_raw_int(key)
    }

    #[inline]
    fn contains_raw_bytes(&self, key: &[u8]) -> bool {
        (**self).contains_raw_bytes(key)
    }

    fn contains_raw_batch(&self, keys: Batch<'_>, found: &mut [bool]) {
        (**self).contains_raw_batch(keys, found);
    }

    fn try_clear(&mut self) -> Result<(), Error> {
        (**self).try_clear()
    }

    fn try_insert_raw(&mut self, key: RawKey<'_>) -> Result<bool, Error> {
        (**self).try_insert_raw(key)
    }

    #[inline]
    fn try_insert_raw_int(&mut self, key: i128) -> Result<bool, Error> {
        (**self).try_insert_raw_int(key)
    }

    #[inline]
    fn try_insert_raw_bytes(&mut self, key: &[u8]) -> Result<bool, Error> {
        (**self).try_insert_raw_bytes(key)
    }

    fn try_insert_raw_batch(&mut self, keys: Batch<'_>, new: &mut [bool]) -> Result<(), BatchError> {
        (**self).try_insert_raw_batch(keys, new)
    }
}

/// Only the trait objects are covered, since a caller's crate may have its own `impl` for the box
/// of its own filter. Every filter is `Send` and `Sync`, but saying so makes another type.
macro_rules! forward_abilities {
    ($([$($marker:ident),*]),*) => {$(
        impl Insert for Box<dyn Insert $(+ $marker)* + '_> {
            #[inline]
            fn insert_raw(&mut self, key: RawKey<'_>) -> bool {
                (**self).insert_raw(key)
            }

            #[inline]
            fn insert_raw_batch(&mut self, keys: Batch<'_>, new: &mut [bool]) {
                (**self).insert_raw_batch(keys, new);
            }
        }

        impl Remove for Box<dyn Remove $(+ $marker)* + '_> {
            #[inline]
            fn remove_raw(&mut self, key: RawKey<'_>) -> bool {
                (**self).remove_raw(key)
            }
        }
    )*};
}

forward_abilities!([], [Send], [Sync], [Send, Sync]);
