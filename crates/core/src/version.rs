//! The version of the wire format, which errors name too.

/// The format version that this release writes.
pub const FORMAT_VERSION: u8 = 1;
