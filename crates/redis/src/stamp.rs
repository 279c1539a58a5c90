//! Random names.

use crate::Error;

/// A random number that tells a filter from all others that have had its name. It is never zero,
/// which is what Redis reads from a missing string.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp(pub(crate) [u8; 8]);

impl Stamp {
    pub(crate) fn random() -> Result<Self, Error> {
        let number = getrandom::u64().map_err(|error| maybeset_core::Error::Io(error.into()))?;
        Ok(Self(number.max(1).to_be_bytes()))
    }
}
