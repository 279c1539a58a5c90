//! Where in the shards a key's bits are.

use maybeset_core::Key;
use maybeset_core::layout::{Shareable, index};

use crate::Settings;

/// A key has its bits in one or two aligned lines of this many bytes.
pub(crate) const LINE: usize = 64;
const LINE_BITS: u64 = 8 * LINE as u64;

#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub(crate) shard: u64,
    /// The key's index in its batch.
    pub(crate) position: usize,
    hash: u64,
}

/// A line, and the bits that a key has in it.
pub(crate) struct Line {
    /// In bytes, from the start of the shard's piece of the table.
    pub(crate) offset: usize,
    pub(crate) bits: [u8; LINE],
}

/// The keys' places by shard, and within a shard in the keys' order.
pub(crate) fn locate<K: Key>(settings: &Settings, keys: &[K]) -> Vec<Place> {
    let locate = |(position, key)| {
        let hash = settings.hasher().hash(key).get();
        let any_bit = settings.layout.bits_of(hash).next().unwrap_or_default();
        Place { shard: any_bit / 8 / settings.shard_bytes, position, hash }
    };
    let mut places: Vec<_> = keys.iter().enumerate().map(locate).collect();
    places.sort_unstable_by_key(|place| (place.shard, place.position));
    places
}

/// The places of each shard, none of them empty.
pub(crate) fn by_shard(places: &[Place]) -> impl Iterator<Item = &[Place]> {
    places.chunk_by(|one, other| one.shard == other.shard)
}

impl Place {
    /// The [offsets](Line::offset) of its lines.
    pub(crate) fn offsets(self, settings: &Settings) -> impl Iterator<Item = usize> {
        let start = self.shard * settings.shard_bytes;
        settings.layout.lines_of(self.hash).map(move |bit| index(bit / LINE_BITS * LINE as u64 - start))
    }

    pub(crate) fn lines(self, settings: &Settings) -> impl Iterator<Item = Line> {
        let start = self.shard * settings.shard_bytes;
        self.offsets(settings).map(move |offset| {
            let (first, mut bits) = (8 * (start + offset as u64), [0; LINE]);
            for bit in settings.layout.bits_of(self.hash).filter(|bit| (first..first + LINE_BITS).contains(bit)) {
                bits[index((bit - first) / 8)] |= 1 << (bit % 8);
            }
            Line { offset, bits }
        })
    }
}

impl Line {
    /// Whether its bits are set in the line that `bytes` starts with.
    pub(crate) fn is_in(&self, bytes: &[u8]) -> bool {
        self.bits.iter().zip(&bytes[..LINE]).fold(0, |missing, (bits, byte)| missing | bits & !byte) == 0
    }

    /// Sets its bits in a shard's piece of the table.
    pub(crate) fn set_in(&self, piece: &mut [u8]) {
        piece[self.offset..][..LINE].iter_mut().zip(self.bits).for_each(|(byte, bits)| *byte |= bits);
    }
}
