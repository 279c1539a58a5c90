//! The errors of every filter.

use alloc::string::{String, ToString};
use core::fmt;

use crate::version::FORMAT_VERSION;

/// Why an operation failed. A failed operation leaves its filter as it was.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A setting, or a field of a stored filter, is out of range.
    InvalidParameter {
        /// Which one.
        name: &'static str,
        /// What it was.
        value: String,
        /// What it has to be.
        expected: &'static str,
    },
    /// The target is too near the rate at which 64-bit hashes of this many keys collide.
    RateBelowFloor {
        /// The number of keys asked for.
        capacity: u64,
        /// The rate asked for.
        rate: f64,
        /// The lowest rate on offer for that many keys.
        lowest: f64,
    },
    /// The filter would need more bits than can be addressed.
    TooLarge,
    /// The allocator refused.
    OutOfMemory {
        /// The size that it refused.
        bytes: u64,
    },
    /// The filter has no room for another key.
    Full,
    /// The filter already holds this key as many times as it can.
    TooManyRepeats {
        /// The number of copies that it holds at most.
        limit: u32,
    },
    /// The filter is a view, or of a variant that is built once from all its keys.
    ReadOnly,
    /// The variant cannot do this.
    Unsupported {
        /// The variant's name.
        variant: &'static str,
        /// What was asked of it.
        operation: &'static str,
    },
    /// The value cannot be a key of this filter.
    InvalidKey {
        /// Why not.
        reason: String,
    },
    /// Two filters differ in something that they have to share.
    Incompatible {
        /// What differs.
        field: String,
        /// Its value in the filter that was to change.
        ours: String,
        /// Its value in the other filter.
        theirs: String,
    },
    /// The input is something other than a maybeset filter.
    NotAFilter {
        /// What it seems to be.
        found: &'static str,
    },
    /// The input is in a format version that this release does not know.
    UnknownVersion {
        /// That version.
        found: u8,
    },
    /// No variant has this name.
    UnknownVariant {
        /// The name.
        found: String,
        /// The names that would have been understood.
        known: String,
    },
    /// The input is a filter of another variant.
    WrongVariant {
        /// The variant in the input.
        found: String,
        /// The variant that was asked for.
        expected: &'static str,
    },
    /// The input ends before the filter does.
    Truncated,
    /// The input does not match its checksum.
    ChecksumMismatch {
        /// The part that is damaged: `"header"` or `"table"`.
        part: &'static str,
    },
    /// The input breaks a rule of its format.
    Malformed {
        /// Which rule.
        reason: String,
    },
    /// The filter is larger than the caller allows.
    OverLimit {
        /// Its size.
        bytes: u64,
        /// The most that was allowed.
        limit: u64,
    },
    /// Reading or writing failed.
    #[cfg(feature = "std")]
    Io(std::io::Error),
}

impl Error {
    /// An [`Error::InvalidParameter`].
    #[cold]
    pub fn invalid(name: &'static str, value: impl fmt::Display, expected: &'static str) -> Self {
        Self::InvalidParameter { name, value: value.to_string(), expected }
    }

    /// An [`Error::Malformed`].
    #[cold]
    pub fn malformed(reason: impl fmt::Display) -> Self {
        Self::Malformed { reason: reason.to_string() }
    }

    /// Checks that two filters agree in `field`.
    ///
    /// # Errors
    /// [`Error::Incompatible`] if the values differ.
    pub fn ensure_same<T: PartialEq + fmt::Display>(field: &str, ours: T, theirs: T) -> Result<(), Self> {
        if ours == theirs {
            return Ok(());
        }
        Err(Self::Incompatible { field: field.into(), ours: ours.to_string(), theirs: theirs.to_string() })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::InvalidParameter { name, value, expected } => {
                write!(f, "invalid {name} `{value}`: expected {expected}")
            }
            Self::RateBelowFloor { capacity, rate, lowest } => write!(
                f,
                "a rate of {rate:e} is too near the rate at which 64-bit hashes collide: \
                 at a capacity of {capacity}, ask for {lowest:.1e} or more"
            ),
            Self::TooLarge => f.write_str("the filter would be too large to address"),
            Self::OutOfMemory { bytes } => write!(f, "could not allocate {bytes} bytes"),
            Self::Full => f.write_str("the filter is full; it still holds every key it accepted"),
            Self::TooManyRepeats { limit } => {
                write!(f, "the filter holds at most {limit} copies of one key")
            }
            Self::ReadOnly => {
                f.write_str("the filter is read-only: it is a view, or it is built once from all its keys")
            }
            Self::Unsupported { variant, operation } => {
                write!(f, "{} {variant} filter does not support {operation}", article(variant))
            }
            Self::InvalidKey { reason } => write!(f, "invalid key: {reason}"),
            Self::Incompatible { field, ours, theirs } => {
                write!(f, "the filters differ in {field}: {ours} against {theirs}")
            }
            Self::NotAFilter { found } => write!(f, "expected a maybeset filter, found {found}"),
            Self::UnknownVersion { found } => {
                write!(f, "unknown format version {found}: this release reads version {FORMAT_VERSION}")
            }
            Self::UnknownVariant { found, known } => {
                write!(f, "unknown variant {found:?}: expected one of {known}")
            }
            Self::WrongVariant { found, expected } => {
                let (one, other) = (article(expected), article(found));
                write!(f, "expected {one} {expected} filter, found {other} {} filter", found.escape_debug())
            }
            Self::Truncated => f.write_str("the input is truncated: it ends before the filter does"),
            Self::ChecksumMismatch { part } => {
                write!(f, "the filter is damaged: its {part} does not match its checksum")
            }
            Self::Malformed { reason } => write!(f, "malformed filter: {reason}"),
            Self::OverLimit { bytes, limit } => {
                write!(f, "the filter takes {bytes} bytes, over the limit of {limit}")
            }
            #[cfg(feature = "std")]
            Self::Io(error) => error.fmt(f),
        }
    }
}

fn article(name: &str) -> &'static str {
    if name.starts_with(['a', 'e', 'i', 'o']) { "an" } else { "a" }
}

impl core::error::Error for Error {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        match self {
            // Its own message is this error's.
            #[cfg(feature = "std")]
            Self::Io(error) => error.source(),
            _ => None,
        }
    }
}

#[cfg(feature = "std")]
impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::UnexpectedEof => Self::Truncated,
            _ => Self::Io(error),
        }
    }
}

/// Lets `?` work in a function that returns `io::Result`. [`Error::Io`] gives back the error in
/// it, and any other can be had again with [`downcast`](std::io::Error::downcast).
#[cfg(feature = "std")]
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Io(error) => error,
            _ => Self::new(error.io_kind(), error),
        }
    }
}

#[cfg(feature = "std")]
impl Error {
    fn io_kind(&self) -> std::io::ErrorKind {
        use std::io::ErrorKind;
        match self {
            Self::Io(error) => error.kind(),
            Self::Truncated => ErrorKind::UnexpectedEof,
            Self::OutOfMemory { .. } => ErrorKind::OutOfMemory,
            Self::Full | Self::TooManyRepeats { .. } => ErrorKind::StorageFull,
            Self::ReadOnly | Self::Unsupported { .. } => ErrorKind::Unsupported,
            Self::InvalidParameter { .. }
            | Self::RateBelowFloor { .. }
            | Self::TooLarge
            | Self::InvalidKey { .. }
            | Self::Incompatible { .. } => ErrorKind::InvalidInput,
            Self::NotAFilter { .. }
            | Self::UnknownVersion { .. }
            | Self::UnknownVariant { .. }
            | Self::WrongVariant { .. }
            | Self::ChecksumMismatch { .. }
            | Self::Malformed { .. }
            | Self::OverLimit { .. } => ErrorKind::InvalidData,
        }
    }
}

/// A batch that stopped early.
#[derive(Debug)]
#[non_exhaustive]
pub struct BatchError {
    /// The index of the key that was refused. Those before it were dealt with; the rest were not.
    pub index: usize,
    /// Why it was refused.
    pub cause: Error,
}

impl BatchError {
    /// The key at `index` was refused for `cause`.
    pub fn new(index: usize, cause: Error) -> Self {
        Self { index, cause }
    }

    /// The same failure, seen from a batch that starts `offset` keys earlier.
    #[must_use]
    pub fn offset(self, offset: usize) -> Self {
        Self::new(self.index + offset, self.cause)
    }
}

impl fmt::Display for BatchError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the key at index {} was refused: {}", self.index, self.cause)
    }
}

impl core::error::Error for BatchError {}

impl From<BatchError> for Error {
    fn from(error: BatchError) -> Self {
        error.cause
    }
}

#[cfg(feature = "std")]
impl From<BatchError> for std::io::Error {
    fn from(error: BatchError) -> Self {
        Self::new(error.cause.io_kind(), error)
    }
}
