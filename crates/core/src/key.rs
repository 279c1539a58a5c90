//! How values become keys.

use alloc::borrow::{Cow, ToOwned};
use alloc::boxed::Box;
use alloc::ffi::CString;
use alloc::rc::Rc;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::ffi::CStr;
use core::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4, SocketAddrV6};
use core::num::NonZero;

use serde::Serialize;
use smallvec::SmallVec;

use crate::Error;

/// A value that can go into a filter.
///
/// Unlike [`core::hash::Hash`], the encoding is the same on every platform and in every release:
///
/// | Type | Bytes |
/// |---|---|
/// | `str`, `String`, `char` | its UTF-8 |
/// | `[u8]`, `[u8; N]`, `Vec<u8>` | themselves |
/// | `CStr`, `CString` | its bytes, without the final NUL |
/// | integers of any width, `NonZero` ones too | 8 bytes of two's complement, little-endian; 16 if the value fits neither `i64` nor `u64` |
/// | `bool` | those of the integer 0 or 1 |
/// | IP addresses | 4 or 16 octets; an IPv4-mapped address counts as its IPv4 address |
/// | socket addresses | those of the tuple `(ip, port)` |
/// | `Uuid`, with the `uuid` feature | its 16 bytes, in the order in which it is written |
/// | tuples | each field's length as 8 little-endian bytes, then its bytes |
/// | [`SerdeKey`] | the value as postcard writes it |
///
/// Values with the same bytes are one key: `9i16` and `9u64`, and also `-1` and `u64::MAX`.
///
/// A type of your own forwards to one of these:
///
/// ```
/// use maybeset_core::{Key, KeyHasher, RawKey};
///
/// struct User {
///     tenant: u32,
///     name: String,
/// }
///
/// impl Key for User {
///     fn with_raw<R>(&self, f: impl FnOnce(RawKey<'_>) -> R) -> R {
///         (self.tenant, &self.name).with_raw(f)
///     }
/// }
///
/// let hasher = KeyHasher::default();
/// assert_eq!(hasher.hash(User { tenant: 7, name: "ann".into() }), hasher.hash((7, "ann")));
/// ```
pub trait Key {
    /// Calls `f` with the key as filters see it.
    fn with_raw<R>(&self, f: impl FnOnce(RawKey<'_>) -> R) -> R;
}

/// A key as filters see it, whatever type it had.
#[derive(Clone, Copy, Debug)]
pub enum RawKey<'a> {
    /// Text or bytes.
    Bytes(&'a [u8]),
    /// An integer.
    Int(i128),
    /// A key that has been hashed already.
    Hash(KeyHash),
}

impl RawKey<'_> {
    /// Calls `f` with the key's bytes, as listed under [`Key`]. A hash has no key behind it, and
    /// gives its own 8 little-endian bytes.
    #[inline]
    pub fn with_bytes<R>(self, f: impl FnOnce(&[u8]) -> R) -> R {
        match self {
            Self::Bytes(bytes) => f(bytes),
            Self::Int(int) => match as_word(int) {
                Some(word) => f(&word.to_le_bytes()),
                None => f(&int.to_le_bytes()),
            },
            Self::Hash(hash) => f(&hash.get().to_le_bytes()),
        }
    }
}

/// A key that has been hashed already. It is a [`Key`] that filters use as it is.
///
/// Get one from [`KeyHasher::hash`](crate::KeyHasher::hash) to hash once and probe many filters. They must
/// all have that hasher: to any other, the hash stands for a different key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct KeyHash(u64);

impl KeyHash {
    /// A hash of your own. All 64 bits must look random, or the false-positive rate suffers.
    #[inline]
    pub const fn new(hash: u64) -> Self {
        Self(hash)
    }

    /// The hash as a number.
    #[inline]
    pub const fn get(self) -> u64 {
        self.0
    }
}

/// The integer's low 64 bits, if it fits `i64` or `u64`.
#[inline(always)]
#[expect(clippy::cast_possible_truncation, reason = "the low bits are meant")]
pub(crate) fn as_word(int: i128) -> Option<u64> {
    // One comparison, since a branch on the sign cannot be predicted.
    (i128::from(i64::MIN)..=i128::from(u64::MAX)).contains(&int).then_some(int as u64)
}

/// Any [`Serialize`] value as a key.
///
/// The key is the value's postcard encoding, so writer and reader must use the same type, and
/// the value must serialise the same way every time: a `HashMap` does not.
///
/// ```
/// use maybeset_core::{KeyHasher, SerdeKey};
///
/// let hasher = KeyHasher::default();
/// let (path, back) = (SerdeKey::new(&["a", "b"])?, SerdeKey::new(&["b", "a"])?);
/// assert_ne!(hasher.hash(path), hasher.hash(back));
/// # Ok::<(), maybeset_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SerdeKey(Vec<u8>);

impl SerdeKey {
    /// Encodes `value`.
    ///
    /// # Errors
    /// [`Error::InvalidKey`] if postcard cannot serialise it.
    pub fn new<T: Serialize + ?Sized>(value: &T) -> Result<Self, Error> {
        postcard::to_allocvec(value).map(Self).map_err(|error| Error::InvalidKey { reason: error.to_string() })
    }
}

/// Implements [`Key`] for types that are another key under a different name.
macro_rules! forward {
    ($([$($generics:tt)*] $type:ty: |$key:ident| $other:expr;)*) => {$(
        impl<$($generics)*> Key for $type {
            #[inline(always)]
            fn with_raw<R>(&self, f: impl FnOnce(RawKey<'_>) -> R) -> R {
                let $key = self;
                Key::with_raw(&$other, f)
            }
        }
    )*};
}

forward! {
    [] [u8]: |key| RawKey::Bytes(key);
    [const N: usize] [u8; N]: |key| key[..];
    [] Vec<u8>: |key| key[..];
    [] str: |key| *key.as_bytes();
    [] String: |key| *key.as_bytes();
    [] char: |key| *key.encode_utf8(&mut [0; 4]);
    [] CStr: |key| *key.to_bytes();
    [] CString: |key| *key.to_bytes();
    [] SerdeKey: |key| key.0;
    [] KeyHash: |key| RawKey::Hash(*key);

    [] i128: |key| RawKey::Int(*key);
    [] i8: |key| i128::from(*key);
    [] i16: |key| i128::from(*key);
    [] i32: |key| i128::from(*key);
    [] i64: |key| i128::from(*key);
    [] isize: |key| *key as i128;
    [] u8: |key| i128::from(*key);
    [] u16: |key| i128::from(*key);
    [] u32: |key| i128::from(*key);
    [] u64: |key| i128::from(*key);
    [] usize: |key| *key as i128;
    [] bool: |key| i128::from(*key);

    [] NonZero<i8>: |key| key.get();
    [] NonZero<i16>: |key| key.get();
    [] NonZero<i32>: |key| key.get();
    [] NonZero<i64>: |key| key.get();
    [] NonZero<i128>: |key| key.get();
    [] NonZero<isize>: |key| key.get();
    [] NonZero<u8>: |key| key.get();
    [] NonZero<u16>: |key| key.get();
    [] NonZero<u32>: |key| key.get();
    [] NonZero<u64>: |key| key.get();
    [] NonZero<u128>: |key| key.get();
    [] NonZero<usize>: |key| key.get();

    [] Ipv4Addr: |key| key.octets();
    [] Ipv6Addr: |key| IpAddr::V6(*key);
    [] SocketAddr: |key| (key.ip(), key.port());
    [] SocketAddrV4: |key| (key.ip(), key.port());
    [] SocketAddrV6: |key| (key.ip(), key.port());

    [K: Key + ?Sized] &K: |key| **key;
    [K: Key + ?Sized] Box<K>: |key| **key;
    [K: Key + ?Sized] Rc<K>: |key| **key;
    [K: Key + ToOwned + ?Sized] Cow<'_, K>: |key| **key;
}

#[cfg(target_has_atomic = "ptr")]
forward! {
    [K: Key + ?Sized] alloc::sync::Arc<K>: |key| **key;
}

#[cfg(feature = "uuid")]
forward! {
    [] uuid::Uuid: |key| *key.as_bytes();
}

impl Key for RawKey<'_> {
    #[inline(always)]
    fn with_raw<R>(&self, f: impl FnOnce(RawKey<'_>) -> R) -> R {
        f(*self)
    }
}

impl Key for u128 {
    #[inline]
    fn with_raw<R>(&self, f: impl FnOnce(RawKey<'_>) -> R) -> R {
        match i128::try_from(*self) {
            Ok(int) => int.with_raw(f),
            Err(_) => self.to_le_bytes().with_raw(f),
        }
    }
}

impl Key for IpAddr {
    #[inline]
    fn with_raw<R>(&self, f: impl FnOnce(RawKey<'_>) -> R) -> R {
        // A dual-stack socket reports an IPv4 peer as ::ffff:a.b.c.d, which must not slip past
        // a blocklist that holds a.b.c.d.
        match self.to_canonical() {
            Self::V4(address) => address.octets().with_raw(f),
            Self::V6(address) => address.octets().with_raw(f),
        }
    }
}

type Fields = SmallVec<[u8; 128]>;

fn push_field(fields: &mut Fields, field: RawKey<'_>) {
    field.with_bytes(|bytes| {
        fields.extend_from_slice(&(bytes.len() as u64).to_le_bytes());
        fields.extend_from_slice(bytes);
    });
}

macro_rules! tuples {
    ($(($($field:ident $index:tt),+))*) => {$(
        impl<$($field: Key),+> Key for ($($field,)+) {
            fn with_raw<R>(&self, f: impl FnOnce(RawKey<'_>) -> R) -> R {
                let mut fields = Fields::new();
                $(self.$index.with_raw(|field| push_field(&mut fields, field));)+
                f(RawKey::Bytes(&fields))
            }
        }
    )*};
}

tuples! {
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
}
