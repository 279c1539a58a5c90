//! A size limit for a filter inside a serde message.

use core::ops::{Deref, DerefMut};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Persist, Record};
use crate::Buffer;

/// A field of a serde message that holds a filter of at most `MAX_BYTES`.
///
/// It does for any serde format what [`Decoder::max_bytes`](super::Decoder::max_bytes) does: a
/// larger table is refused before it is copied, and a filter that grows stops at the limit. It has
/// the bytes of the bare filter, so the sender need not know of it.
///
/// ```
/// use maybeset::{AnyFilter, BlockedFilter, Limited, prelude::*};
///
/// #[derive(serde::Deserialize)]
/// struct Update {
///     revision: u32,
///     blocked: Limited<AnyFilter, { 1 << 20 }>,
/// }
///
/// let small = postcard::to_allocvec(&(7u32, BlockedFilter::from_keys(["spam.example"], 0.01)?))?;
/// assert!(postcard::from_bytes::<Update>(&small)?.blocked.contains("spam.example"));
///
/// let large = postcard::to_allocvec(&(8u32, BlockedFilter::new(1_000_000, 0.01)?))?;
/// assert!(postcard::from_bytes::<Update>(&large).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Limited<F, const MAX_BYTES: u64>(pub F);

impl<F, const MAX_BYTES: u64> Deref for Limited<F, MAX_BYTES> {
    type Target = F;

    fn deref(&self) -> &F {
        &self.0
    }
}

impl<F, const MAX_BYTES: u64> DerefMut for Limited<F, MAX_BYTES> {
    fn deref_mut(&mut self) -> &mut F {
        &mut self.0
    }
}

impl<F: Persist, const MAX_BYTES: u64> Serialize for Limited<F, MAX_BYTES> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.to_record().serialize(serializer)
    }
}

impl<'de, F: Persist<Storage = Buffer>, const MAX_BYTES: u64> Deserialize<'de> for Limited<F, MAX_BYTES> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let record = Record::deserialize_up_to::<MAX_BYTES, D>(deserializer)?;
        F::from_record(Record { max_bytes: Some(MAX_BYTES), ..record }).map(Self).map_err(de::Error::custom)
    }
}
