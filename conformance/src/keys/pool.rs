//! The few hundred keys that the laws are tried on: all that real data has, of each kind.

use std::net::Ipv6Addr;

use maybeset_core::RawKey;

use super::key::{KeyKind, Owned};
use crate::random::Seed;

/// Cases draw from this many keys: few enough that they repeat.
pub(crate) const USED: u16 = 400;
/// Filters are compared on this many, which include as many that no case inserts.
pub(crate) const KNOWN: u16 = 2 * USED;

/// One of the [`KNOWN`] keys.
pub(crate) type Id = u16;

/// Lengths at which a buffer or a length field could give out.
const LONG: [usize; 12] = [511, 512, 513, 1023, 1024, 1025, 4096, 4097, 65_535, 65_536, 65_537, (1 << 20) + 1];

/// Which pool.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Weight {
    /// Keys of up to a few hundred bytes, which are cheap enough for every case.
    Light,
    /// Keys of every length up to 300 bytes, some of up to a megabyte, and ready-made hashes.
    Heavy,
}

/// [`KNOWN`] keys, no two with the same bytes.
pub(crate) struct Pool(Vec<Owned>);

impl Pool {
    pub(crate) fn new(key_kind: KeyKind, weight: Weight, longest: usize) -> Self {
        let key = |id| match (key_kind, weight) {
            (KeyKind::I32, _) => integer(id, 32),
            (KeyKind::I64, _) => integer(id, 64),
            (_, Weight::Light) => light(id, key_kind == KeyKind::Text),
            (_, Weight::Heavy) => heavy(id, key_kind == KeyKind::Text),
        };
        let fitting = |id| match key(id) {
            Owned::Bytes(bytes) if bytes.len() > longest => Owned::of(format!("k{id}")),
            key => key,
        };
        Self((0..KNOWN).map(fitting).collect())
    }

    pub(crate) fn key(&self, id: Id) -> RawKey<'_> {
        self.0[usize::from(id)].raw()
    }

    pub(crate) fn keys(&self, ids: impl IntoIterator<Item = Id>) -> Vec<RawKey<'_>> {
        ids.into_iter().map(|id| self.key(id)).collect()
    }
}

/// A signed integer of this many bits: the ends of the range, those around powers of two, and
/// small and random ones of either sign.
fn integer(id: Id, bits: u32) -> Owned {
    let (number, max) = (i128::from(id), i128::MAX >> (128 - bits));
    let random = i128::from(Seed(0).nth(id.into()).0.cast_signed()) << 64 | i128::from(Seed(1).nth(id.into()).0);
    Owned::Int(match (id, u32::from(id / 4) + 8) {
        (..4, _) => [0, -1, -max - 1, max][usize::from(id)],
        (_, power @ 10..) if power < bits - 1 => {
            [1 << power, (1 << power) - 1, -(1 << power), 1 - (1 << power)][usize::from(id % 4)]
        }
        _ if id.is_multiple_of(4) => random >> (128 - bits),
        _ if id % 4 == 1 => -number,
        _ => number,
    })
}

fn light(id: Id, text: bool) -> Owned {
    let seed = Seed(2).nth(id.into());
    let awkward =
        ["", "\0", " ", "\n", "\0\0", "a", "A", "a\r\n", " a ", "\u{feff}a", "0", "-1", "\"'\\", "\u{10ffff}"];
    // Beyond 64 bits, the edges of `u64` and of `i64`, and integers that a narrower type would cut to 0.
    let wide = [i128::MIN, i128::MAX, 1 << 64, (1 << 64) + 1, -(1 << 63) - 1, (1 << 63) + 1, -(1 << 64), 1 << 96];
    match (id % 2 == 1 && !text, id / 2) {
        (true, number @ ..8) => Owned::Int(wide[usize::from(number)]),
        (true, number) if number % 8 == 7 && number > 240 => Owned::Int(i128::from(seed.0) << 40 | 1 << 110),
        (true, number) => integer(number - 8, 64),
        (false, number) => match awkward.get(usize::from(if text { id } else { number })) {
            Some(key) => Owned::of(key),
            None if id.is_multiple_of(7) => Owned::of(format!("{}{id}", "long ".repeat(usize::from(id % 61 + 1)))),
            None if id.is_multiple_of(5) => Owned::of(format!("clé 🔑 {id}")),
            None if text || id.is_multiple_of(3) => Owned::of(format!("k{id}")),
            None => match number % 6 {
                0 | 1 => Owned::of((id, "", format!("field {id}"))),
                2 => Owned::of((Ipv6Addr::from_bits(seed.0.into()), id)),
                3 => Owned::Bytes(vec![0xff; usize::from(number / 4 + 9)].into_iter().chain([0xfe]).collect()),
                _ => Owned::Bytes(seed.bytes(usize::from(id % 37 + 3), false)),
            },
        },
    }
}

fn heavy(id: Id, text: bool) -> Owned {
    let (seed, number) = (Seed(3).nth(id.into()), usize::from(id));
    match id {
        ..=300 => Owned::Bytes(seed.bytes(number, text)),
        301..313 => Owned::Bytes(seed.bytes(LONG[number - 301], text)),
        313 => Owned::of("🔑é".repeat(1000)),
        314..320 if !text => Owned::Bytes(vec![[0, 0xff][number % 2]; [16, 64, 1000][number % 3] + 1]),
        320..324 if !text => Owned::Hash([0, u64::MAX, 1 << 63, 1][number - 320]),
        324..340 | 700..716 if !text => Owned::Hash(seed.0),
        340 if !text => Owned::of((seed.bytes(70_000, false), id)),
        799 => Owned::Bytes(seed.bytes(70_000, text)),
        _ => Owned::of(format!("k{id}")),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn keys_are_distinct_and_of_their_kind() {
        for key_kind in [KeyKind::Any, KeyKind::Text, KeyKind::I64, KeyKind::I32] {
            for (weight, longest) in [(Weight::Light, usize::MAX), (Weight::Heavy, usize::MAX), (Weight::Heavy, 80)] {
                let (pool, mut seen) = (Pool::new(key_kind, weight, longest), HashSet::new());
                for key in pool.keys(0..KNOWN) {
                    let bytes = key.with_bytes(<[u8]>::to_vec);
                    let fits = match (key_kind, key) {
                        (KeyKind::Text, RawKey::Bytes(bytes)) => str::from_utf8(bytes).is_ok(),
                        (KeyKind::I32, RawKey::Int(int)) => i32::try_from(int).is_ok(),
                        (KeyKind::I64, RawKey::Int(int)) => i64::try_from(int).is_ok(),
                        _ => key_kind == KeyKind::Any,
                    };
                    assert!(fits && bytes.len() <= longest && seen.insert(bytes), "{key_kind:?} {weight:?} {key:?}");
                }
            }
        }
    }
}
