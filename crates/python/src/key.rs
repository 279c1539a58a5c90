//! How a value from Python becomes a key of one filter.

use maybeset::{Key, KeyHasher, KeyRules, KeyType, RawKey};
use maybeset_interop::{Encoding, Format};
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;

use crate::errors::raise;

/// A `str`, `bytes` or `int`, from an object or from a row of a column.
#[derive(Clone, Copy)]
pub(crate) enum Value<'a> {
    Text(&'a [u8]),
    Bytes(&'a [u8]),
    Int(i128),
    /// An integer too large for a machine word, in decimal.
    Digits(&'a str),
}

impl<'a> Value<'a> {
    /// The key that the value is without any rules, where that takes no work.
    #[inline(always)]
    pub(crate) fn as_raw(self) -> Option<RawKey<'a>> {
        match self {
            Self::Text(bytes) | Self::Bytes(bytes) => Some(RawKey::Bytes(bytes)),
            Self::Int(int) => Some(RawKey::Int(int)),
            Self::Digits(_) => None,
        }
    }
}

/// What a filter does to its keys. It never changes, so using it needs no lock.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keying {
    /// Hashes them as they are.
    Plain(KeyHasher),
    /// Applies its rules first.
    Ruled(KeyHasher, KeyRules),
    /// Leaves them to another library's filter.
    Foreign(Format, Encoding),
}

impl Keying {
    pub(crate) fn native(hasher: KeyHasher, rules: KeyRules) -> Self {
        if rules == KeyRules::default() { Self::Plain(hasher) } else { Self::Ruled(hasher, rules) }
    }

    pub(crate) fn hasher(&self) -> Option<&KeyHasher> {
        match self {
            Self::Plain(hasher) | Self::Ruled(hasher, _) => Some(hasher),
            Self::Foreign(..) => None,
        }
    }

    /// Calls `f` with the key for a value. A value that could never match is an error, not a miss.
    pub(crate) fn with_key<R>(&self, value: Value<'_>, f: impl FnOnce(RawKey<'_>) -> R) -> PyResult<R> {
        match (self, value) {
            (Self::Ruled(_, rules), Value::Text(text) | Value::Bytes(text)) => {
                Ok(rules.apply(text).map_err(raise)?.with_raw(f))
            }
            (Self::Ruled(_, rules), _) if !matches!(rules.key_type, KeyType::Text | KeyType::Int) => {
                Err(PyTypeError::new_err(format!("the filter has {} keys: give them as str, not int", rules.key_type)))
            }
            // pybloom hashes `str(key)`, so to it b"a" is the four characters b'a', and never "a".
            (Self::Foreign(Format::Pybloom | Format::PybloomMd5, Encoding::Utf8), Value::Bytes(_)) => {
                Err(PyTypeError::new_err("for bytes keys, open a pybloom filter with encoding='bytes-repr'"))
            }
            (Self::Foreign(_, Encoding::BytesRepr), Value::Text(_)) => {
                Err(PyTypeError::new_err("for str keys, open a pybloom filter with encoding='utf8'"))
            }
            (_, Value::Text(bytes) | Value::Bytes(bytes)) => Ok(f(RawKey::Bytes(bytes))),
            (_, Value::Int(int)) => Ok(f(RawKey::Int(int))),
            (
                Self::Foreign(Format::Pybloom | Format::PybloomMd5, Encoding::Utf8 | Encoding::Decimal),
                Value::Digits(digits),
            ) => Ok(digits.with_raw(f)),
            (_, Value::Digits(digits)) => match (digits.parse::<i128>(), digits.parse::<u128>()) {
                (Ok(int), _) => Ok(int.with_raw(f)),
                (_, Ok(int)) if self.hasher().is_some() => Ok(int.with_raw(f)),
                (_, Ok(_)) => Err(PyOverflowError::new_err("the int is too large for this filter's encoding")),
                _ => Err(too_wide()),
            },
        }
    }
}

pub(crate) fn too_wide() -> PyErr {
    PyOverflowError::new_err("an int key has at most 128 bits: give a larger one as bytes, with int.to_bytes()")
}
