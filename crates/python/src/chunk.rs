//! Some rows on their way to a filter, as keys that borrow nothing from Python.

use maybeset::{Key, KeyHash, RawKey};
use pyo3::prelude::*;

use crate::errors::reserve;
use crate::key::{Keying, Value};

/// The most rows in a chunk: enough to keep the filter's prefetching going, and few enough that
/// their hashes stay in the first-level cache.
pub(crate) const ROWS: usize = 2048;

/// A key for another library's filter, which does its own hashing.
pub(crate) enum Unhashed {
    Bytes(Vec<u8>),
    Int(i128),
}

impl Key for Unhashed {
    fn with_raw<R>(&self, f: impl FnOnce(RawKey<'_>) -> R) -> R {
        match self {
            Self::Bytes(bytes) => bytes.with_raw(f),
            Self::Int(int) => int.with_raw(f),
        }
    }
}

/// The rows that are not null are all in `hashes`, or all in `unhashed`.
pub(crate) struct Chunk {
    keying: Keying,
    pub(crate) hashes: Vec<KeyHash>,
    pub(crate) unhashed: Vec<Unhashed>,
    /// For each null, the number of keys before it.
    nulls: Vec<usize>,
}

impl Chunk {
    pub(crate) fn new(keying: Keying) -> Self {
        Self { keying, hashes: Vec::new(), unhashed: Vec::new(), nulls: Vec::new() }
    }

    #[inline]
    pub(crate) fn rows(&self) -> usize {
        self.hashes.len() + self.unhashed.len() + self.nulls.len()
    }

    pub(crate) fn clear(&mut self) {
        self.hashes.clear();
        self.unhashed.clear();
        self.nulls.clear();
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, value: Value<'_>) -> PyResult<()> {
        if let (Keying::Plain(hasher), Some(key)) = (&self.keying, value.as_raw()) {
            self.hashes.push(hasher.hash(key));
            return Ok(());
        }
        self.prepare(value)
    }

    #[inline(never)]
    fn prepare(&mut self, value: Value<'_>) -> PyResult<()> {
        self.keying.with_key(value, |key| {
            match (self.keying.hasher(), key) {
                (Some(hasher), _) => self.hashes.push(hasher.hash(key)),
                (None, RawKey::Int(int)) => self.unhashed.push(Unhashed::Int(int)),
                (None, _) => {
                    let mut copy = Vec::new();
                    key.with_bytes(|bytes| reserve(&mut copy, bytes.len()).map(|()| copy.extend(bytes)))?;
                    self.unhashed.push(Unhashed::Bytes(copy));
                }
            }
            Ok(())
        })?
    }

    pub(crate) fn push_null(&mut self) {
        self.nulls.push(self.hashes.len() + self.unhashed.len());
    }

    /// The number of rows before the key with this index.
    pub(crate) fn row_of(&self, key: usize) -> usize {
        key + self.nulls.partition_point(|&before| before <= key)
    }

    /// Appends the answers for the first keys to `mask`, with `false` for each null among them.
    pub(crate) fn spread(&self, answers: &[bool], mask: &mut Vec<bool>) {
        let mut done = 0;
        for &before in self.nulls.iter().take_while(|&&before| before <= answers.len()) {
            mask.extend_from_slice(&answers[done..before]);
            mask.push(false);
            done = before;
        }
        mask.extend_from_slice(&answers[done..]);
    }
}
