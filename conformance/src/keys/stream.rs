//! Endless supplies of distinct keys, in the patterns that trip weak hashes.

use std::fmt;
use std::ops::Range;

use maybeset_core::{Batch, Key, Membership, RawKey};
use serde::{Deserialize, Serialize};

use super::key::KeyKind;
use crate::random::{Seed, mix};
use crate::watch::beat;

/// The pattern of the keys in a [`Cell`](crate::Cell). Each filter's keys start at a random point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Shape {
    /// Consecutive integers: the members, then the probes.
    Sequential,
    /// Consecutive integers: members and probes in turn.
    Alternate,
    /// Integers 2³² apart: members and probes in turn.
    Strided,
    /// URLs of 80 bytes that differ only in their last few.
    Url,
    /// Random integers.
    Random,
}

impl Shape {
    pub(crate) const ALL: [Self; 5] = [Self::Sequential, Self::Alternate, Self::Strided, Self::Url, Self::Random];
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Sequential => "sequential",
            Self::Alternate => "alternate",
            Self::Strided => "strided",
            Self::Url => "url",
            Self::Random => "random",
        })
    }
}

/// No stream has more members or probes than this, so that even 32-bit keys stay distinct.
pub(crate) const MAX_KEYS: u64 = 1 << 30;

const CHUNK: u64 = 4096;
const URL_PREFIX: &[u8; 64] = b"https://static.example.com/assets/images/products/large/item?id=";

/// The keys of one filter: `members` of them to insert, and others to probe with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stream {
    key_kind: KeyKind,
    shape: Shape,
    start: u64,
    pub(crate) members: u64,
}

impl Stream {
    pub(crate) fn new(key_kind: KeyKind, shape: Shape, members: u64, seed: Seed) -> Self {
        let shape = match (key_kind, shape) {
            (KeyKind::I64 | KeyKind::I32, Shape::Url) => Shape::Random,
            _ => shape,
        };
        Self { key_kind, shape, start: seed.0, members }
    }

    /// The same pattern, with another number of members.
    pub(crate) fn holding(self, members: u64) -> Self {
        Self { members, ..self }
    }

    pub(crate) fn all_members(&self) -> Keys {
        self.some_members(0..self.members)
    }

    pub(crate) fn some_members(&self, range: Range<u64>) -> Keys {
        self.keys(range, false)
    }

    pub(crate) fn members(&self) -> impl Iterator<Item = Keys> {
        chunks(self.members).map(|range| self.keys(range, false))
    }

    pub(crate) fn probes(&self, count: u64) -> impl Iterator<Item = Keys> {
        chunks(count).map(|range| self.keys(range, true))
    }

    /// Keys that are neither members nor among the first few hundred million probes, for a filter
    /// to be given and to lose again.
    pub(crate) fn visitors(&self, range: Range<u64>) -> Keys {
        self.keys(MAX_KEYS / 2 + range.start..MAX_KEYS / 2 + range.end, true)
    }

    fn keys(&self, range: Range<u64>, probes: bool) -> Keys {
        beat();
        let (step, first) = match self.shape {
            Shape::Sequential | Shape::Random => (1, if probes { self.members } else { 0 }),
            Shape::Alternate | Shape::Strided | Shape::Url => (2, u64::from(probes)),
        };
        let mut words = vec![0; maybeset_core::layout::index(range.end - range.start)];
        let mut place = first + range.start * step;
        for word in &mut words {
            *word = self.word(place).cast_signed();
            place += step;
        }
        match (self.shape, self.key_kind) {
            (Shape::Url, _) => Keys::Urls(words.into_iter().map(url).collect()),
            (_, KeyKind::Text) => Keys::Digits(words.into_iter().map(hexadecimal).collect()),
            _ => Keys::Integers(words),
        }
    }

    /// Distinct places give distinct words.
    #[inline(always)]
    #[expect(clippy::cast_possible_truncation, reason = "narrow keys wrap around")]
    fn word(&self, place: u64) -> u64 {
        if matches!(self.key_kind, KeyKind::I32) {
            let (place, start) = (place as u32, self.start as u32);
            let word = match self.shape {
                Shape::Strided => place.rotate_left(16).wrapping_add(start),
                Shape::Random => (0..3).fold(place ^ start, |word, _| (word ^ word >> 15).wrapping_mul(0x2c1b_3c6d)),
                _ => place.wrapping_add(start),
            };
            return i64::from(word.cast_signed()).cast_unsigned();
        }
        match self.shape {
            Shape::Strided => (place << 32).wrapping_add(self.start),
            Shape::Random => mix(place.wrapping_add(self.start)),
            _ => place.wrapping_add(self.start),
        }
    }
}

fn chunks(count: u64) -> impl Iterator<Item = Range<u64>> {
    (0..count.div_ceil(CHUNK)).map(move |chunk| chunk * CHUNK..count.min((chunk + 1) * CHUNK))
}

fn hexadecimal(word: i64) -> [u8; 16] {
    let mut digits = [0; 16];
    for (pair, byte) in digits.as_chunks_mut().0.iter_mut().zip(word.to_be_bytes()) {
        *pair = [byte >> 4, byte & 15].map(|digit| b"0123456789abcdef"[usize::from(digit)]);
    }
    digits
}

fn url(word: i64) -> [u8; 80] {
    let mut url = [0; 80];
    url[..64].copy_from_slice(URL_PREFIX);
    url[64..].copy_from_slice(&hexadecimal(word));
    url
}

/// Keys of one type, so that a batch takes the path that a caller's would.
pub(crate) enum Keys {
    Integers(Vec<i64>),
    Digits(Vec<[u8; 16]>),
    Urls(Vec<[u8; 80]>),
}

impl Keys {
    /// Calls `answer` with the keys and room for an answer to each, and returns the answers too.
    pub(crate) fn ask<R>(&self, answer: impl FnOnce(Batch<'_>, &mut [bool]) -> R) -> (R, Vec<bool>) {
        fn ask<R>(keys: &[impl Key], answer: impl FnOnce(Batch<'_>, &mut [bool]) -> R) -> (R, Vec<bool>) {
            // Stale answers, which have to be overwritten.
            let mut answers = [true, false, false].repeat(keys.len().div_ceil(3));
            answers.truncate(keys.len());
            (answer(Batch::new(&keys), &mut answers), answers)
        }
        match self {
            Self::Integers(keys) => ask(keys, answer),
            Self::Digits(keys) => ask(keys, answer),
            Self::Urls(keys) => ask(keys, answer),
        }
    }

    pub(crate) fn found_in(&self, filter: &dyn Membership) -> Vec<bool> {
        self.ask(|keys, found| filter.contains_raw_batch(keys, found)).1
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Integers(keys) => keys.len(),
            Self::Digits(keys) => keys.len(),
            Self::Urls(keys) => keys.len(),
        }
    }

    /// The keys at these indices.
    pub(crate) fn picked(&self, indices: impl Iterator<Item = usize>) -> Self {
        match self {
            Self::Integers(keys) => Self::Integers(indices.map(|index| keys[index]).collect()),
            Self::Digits(keys) => Self::Digits(indices.map(|index| keys[index]).collect()),
            Self::Urls(keys) => Self::Urls(indices.map(|index| keys[index]).collect()),
        }
    }

    pub(crate) fn raw(&self) -> Vec<RawKey<'_>> {
        match self {
            Self::Integers(keys) => keys.iter().map(|&key| RawKey::Int(key.into())).collect(),
            Self::Digits(keys) => keys.iter().map(|key| RawKey::Bytes(key)).collect(),
            Self::Urls(keys) => keys.iter().map(|key| RawKey::Bytes(key)).collect(),
        }
    }
}

/// How many of these keys the filter says yes to.
pub(crate) fn count_found(filter: &dyn Membership, keys: impl Iterator<Item = Keys>) -> u64 {
    keys.map(|keys| keys.found_in(filter).iter().fold(0, |sum: u64, &found| sum.wrapping_add(found.into()))).sum()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn members_and_probes_are_all_distinct() {
        for key_kind in [KeyKind::Any, KeyKind::Text, KeyKind::I64, KeyKind::I32] {
            for shape in Shape::ALL {
                let stream = Stream::new(key_kind, shape, 5000, Seed(u64::MAX - 100));
                let mut seen = HashSet::new();
                for keys in stream.members().chain(stream.probes(70_000)).chain([stream.visitors(0..5000)]) {
                    for key in keys.raw() {
                        let fits = matches!(key, RawKey::Int(int) if i32::try_from(int).is_ok());
                        assert!(fits || key_kind != KeyKind::I32);
                        seen.insert(key.with_bytes(<[u8]>::to_vec));
                    }
                }
                assert_eq!(seen.len(), 80_000, "{key_kind:?} {shape}");
            }
        }
    }
}
