//! One key.

use maybeset_core::{Key, KeyHash, RawKey};

/// The keys that a filter takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyKind {
    /// Integers of any width, text, bytes and tuples, mixed.
    #[default]
    Any,
    /// UTF-8 only. Where a check has integers, they are written in hexadecimal.
    Text,
    /// Integers that fit `i64`. Random ones stand in for URLs.
    I64,
    /// Integers that fit `i32`. Random ones stand in for URLs.
    I32,
}

/// A key that owns its bytes.
#[derive(Clone, Debug)]
pub(crate) enum Owned {
    Bytes(Vec<u8>),
    Int(i128),
    Hash(u64),
}

impl Owned {
    pub(crate) fn of(key: impl Key) -> Self {
        key.with_raw(|key| match key {
            RawKey::Bytes(bytes) => Self::Bytes(bytes.to_vec()),
            RawKey::Int(int) => Self::Int(int),
            RawKey::Hash(hash) => Self::Hash(hash.get()),
        })
    }

    pub(crate) fn raw(&self) -> RawKey<'_> {
        match self {
            Self::Bytes(bytes) => RawKey::Bytes(bytes),
            Self::Int(int) => RawKey::Int(*int),
            Self::Hash(hash) => RawKey::Hash(KeyHash::new(*hash)),
        }
    }
}

/// A key as a failure shows it.
pub(crate) fn show(key: RawKey<'_>) -> String {
    const END: usize = 40;
    match key {
        RawKey::Int(int) => int.to_string(),
        RawKey::Hash(hash) => format!("the ready-made hash {:#x}", hash.get()),
        RawKey::Bytes(bytes) if bytes.len() <= 2 * END => format!("\"{}\"", bytes.escape_ascii()),
        RawKey::Bytes(bytes) => {
            let (start, end) = (bytes[..END].escape_ascii(), bytes[bytes.len() - END..].escape_ascii());
            format!("\"{start}…{end}\" of {} bytes", bytes.len())
        }
    }
}
