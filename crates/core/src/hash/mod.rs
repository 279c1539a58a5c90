//! How keys become 64-bit hashes.

mod xxh3;

use core::fmt;

use serde::{Deserialize, Serialize};
use siphasher::sip::SipHasher13;

use self::xxh3::Xxh3;
use crate::key::as_word;
use crate::scratch::Scratch;
use crate::{Error, Key, KeyHash, RawKey, cpu};

/// The most keys hashed at a time: few enough that the hashes stay in the first-level cache.
pub(crate) const CHUNK: usize = 1024;

/// Room for the hashes of a chunk.
pub(crate) type Hashed = Scratch<u64, CHUNK>;

/// The hash function of a filter, with its seed or secret. It travels with the filter.
///
/// The default is XXH3-64 with seed 0, so that filters built apart can be merged.
///
/// ```
/// use maybeset_core::KeyHasher;
///
/// let hasher = KeyHasher::seeded(7);
/// assert_eq!(hasher.hash(9i16), hasher.hash(9u64));
/// assert_ne!(hasher.hash("a"), KeyHasher::default().hash("a"));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct KeyHasher(Function);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Function {
    Xxh3(Xxh3),
    Sip13([u8; 16]),
}

impl KeyHasher {
    /// XXH3-64 with this seed.
    ///
    /// Related seeds do not give independent hashes (1 and 2³² + 1 map small integers to the
    /// same set), so where independence matters, draw the seeds from a generator.
    pub const fn seeded(seed: u64) -> Self {
        Self(Function::Xxh3(Xxh3::new(seed)))
    }

    /// SipHash-1-3 with this secret, for keys that an adversary chooses.
    ///
    /// Someone who does not have the secret cannot work out keys that collide or that fill the
    /// filter faster than random ones. They can still fill it with many keys, and replay a false
    /// positive that they have seen. The secret is stored in the filter's file and messages, so
    /// it protects nothing from whoever can read those.
    pub const fn keyed(secret: [u8; 16]) -> Self {
        Self(Function::Sip13(secret))
    }

    /// [`keyed`](Self::keyed) with a secret from the operating system.
    ///
    /// # Errors
    /// [`Error::Io`] if the system has no randomness to give. `wasm32-unknown-unknown` has none
    /// until a [getrandom back end](https://docs.rs/getrandom/0.3/#opt-in-backends) is chosen.
    #[cfg(feature = "std")]
    pub fn random() -> Result<Self, Error> {
        core::cfg_select! {
            all(
                target_family = "wasm",
                target_os = "unknown",
                not(any(getrandom_backend = "wasm_js", getrandom_backend = "custom"))
            ) => {
                let advice = "this target has no randomness: set `getrandom_backend`, or use `KeyHasher::keyed`";
                Err(Error::Io(std::io::Error::new(std::io::ErrorKind::Unsupported, advice)))
            }
            _ => {
                let mut secret = [0; 16];
                getrandom::fill(&mut secret).map_err(|error| Error::Io(error.into()))?;
                Ok(Self::keyed(secret))
            }
        }
    }

    /// `"xxh3-64"` or `"siphash-1-3"`.
    pub const fn name(&self) -> &'static str {
        match self.0 {
            Function::Xxh3(_) => "xxh3-64",
            Function::Sip13(_) => "siphash-1-3",
        }
    }

    /// The seed, or `None` for a keyed hasher.
    pub const fn seed(&self) -> Option<u64> {
        match self.0 {
            Function::Xxh3(xxh3) => Some(xxh3.seed),
            Function::Sip13(_) => None,
        }
    }

    /// Hashes a key. The result stands for the key in every filter that has this hasher.
    #[inline(always)]
    pub fn hash(&self, key: impl Key) -> KeyHash {
        KeyHash::new(key.with_raw(
            #[inline(always)]
            |key| match (self.hash_quickly(key), key) {
                (Some(hash), _) => hash,
                (None, RawKey::Hash(hash)) => hash.get(),
                (None, RawKey::Int(int)) => self.hash_slowly(int),
                (None, RawKey::Bytes(bytes)) => self.hash_slowly(bytes),
            },
        ))
    }

    /// The hash, unless it takes SipHash or is of an integer beyond 64 bits.
    #[inline(always)]
    pub(crate) fn hash_quickly(&self, key: RawKey<'_>) -> Option<u64> {
        match (&self.0, key) {
            (_, RawKey::Hash(hash)) => Some(hash.get()),
            (Function::Xxh3(xxh3), RawKey::Bytes(bytes)) => Some(xxh3.bytes(bytes)),
            (Function::Xxh3(xxh3), RawKey::Int(int)) => Some(xxh3.word(as_word(int)?)),
            (Function::Sip13(_), _) => None,
        }
    }

    /// The hash of the key's bytes. Cold, so that it takes no registers from the loops that use XXH3.
    /// It is not given a `RawKey`, which they would write to memory for it every time.
    #[cold]
    #[inline(never)]
    fn hash_slowly(&self, key: impl Key) -> u64 {
        let hash = |bytes: &[u8]| match &self.0 {
            Function::Xxh3(xxh3) => xxh3.bytes(bytes),
            Function::Sip13(secret) => SipHasher13::new_with_key(secret).hash(bytes),
        };
        key.with_raw(|key| key.with_bytes(hash))
    }

    /// Hashes at most [`CHUNK`] keys. Integers go through vector code.
    #[inline]
    pub(crate) fn hash_all<'a, K: Key>(&self, keys: &[K], hashes: &'a mut Hashed) -> &'a mut [u64] {
        let Function::Xxh3(xxh3) = &self.0 else { return self.hash_all_keyed(keys, hashes) };
        cpu::vectorized(
            #[inline(always)]
            move || {
                let hasher = Self(Function::Xxh3(*xxh3));
                hashes.fill(
                    keys,
                    #[inline(always)]
                    |key| hasher.hash(key).get(),
                )
            },
        )
    }

    #[inline(never)]
    fn hash_all_keyed<'a, K: Key>(&self, keys: &[K], hashes: &'a mut Hashed) -> &'a mut [u64] {
        hashes.fill(keys, |key| self.hash(key).get())
    }

    /// Checks that both hashers give the same hashes.
    ///
    /// # Errors
    /// [`Error::Incompatible`], which names what differs but never shows a secret.
    pub fn ensure_same(&self, other: &Self) -> Result<(), Error> {
        Error::ensure_same("hash", self.name(), other.name())?;
        match (self.seed(), other.seed()) {
            (Some(ours), Some(theirs)) => Error::ensure_same("seed", ours, theirs),
            _ if self == other => Ok(()),
            _ => Error::ensure_same("hash key", "one secret", "another"),
        }
    }
}

impl Default for KeyHasher {
    fn default() -> Self {
        Self::seeded(0)
    }
}

impl fmt::Debug for KeyHasher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.seed() {
            Some(seed) => write!(f, "{}(seed {seed})", self.name()),
            None => write!(f, "{}(secret)", self.name()),
        }
    }
}

/// A [`KeyHasher`] on the wire.
#[derive(Serialize, Deserialize)]
enum Stored {
    Xxh3([u8; 8]),
    Sip13([u8; 16]),
}

impl Serialize for KeyHasher {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Function::Xxh3(xxh3) => Stored::Xxh3(xxh3.seed.to_le_bytes()),
            Function::Sip13(secret) => Stored::Sip13(secret),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for KeyHasher {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match Stored::deserialize(deserializer)? {
            Stored::Xxh3(seed) => Self::seeded(u64::from_le_bytes(seed)),
            Stored::Sip13(secret) => Self::keyed(secret),
        })
    }
}
