//! A stored filter in serde's data model: a version and two byte strings.

use alloc::vec::Vec;
use core::fmt;

use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::FORMAT_VERSION;
use super::header::{Header, MAX_SEALED, check_table, check_version, checksum, varint};
use crate::{Buffer, Error};

/// A stored filter of any variant.
///
/// `Record<&[u8]>` is `Serialize` and `Record<Buffer>` is `Deserialize`, with the checksums
/// computed and verified on the way.
#[derive(Clone)]
#[non_exhaustive]
pub struct Record<S> {
    /// What the filter is.
    pub header: Header,
    /// Its bits.
    pub table: S,
    /// The size that its reader allows the table, if it has set one. A filter that grows stops there.
    pub max_bytes: Option<u64>,
    /// Whether its reader wants it opened in the same time whatever its size.
    pub(crate) unverified: bool,
}

impl<S> Record<S> {
    /// The record with this header and table.
    pub fn new(header: Header, table: S) -> Self {
        Self { header, table, max_bytes: None, unverified: false }
    }
}

impl Record<&[u8]> {
    fn sealed_header(&self) -> Vec<u8> {
        self.header.seal(self.table.len() as u64, checksum(self.table))
    }

    /// All that postcard writes before the table's bytes.
    pub(super) fn prefix(&self) -> Vec<u8> {
        let sealed = self.sealed_header();
        [&[FORMAT_VERSION][..], &varint(sealed.len() as u64), &sealed, &varint(self.table.len() as u64)].concat()
    }
}

impl<S> fmt::Debug for Record<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Record").field("header", &self.header).finish_non_exhaustive()
    }
}

impl Serialize for Record<&[u8]> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (FORMAT_VERSION, Bytes(&self.sealed_header()), Bytes(self.table)).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Record<Buffer> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::deserialize_up_to::<{ u64::MAX }, D>(deserializer)
    }
}

impl Record<Buffer> {
    /// Reads a record whose table has at most `MAX` bytes.
    pub(super) fn deserialize_up_to<'de, const MAX: u64, D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        let (version, UpTo(sealed), UpTo(table)) = <(u8, UpTo<MAX_SEALED>, UpTo<MAX>)>::deserialize(source)?;
        let verify = || -> Result<Header, Error> {
            check_version(version)?;
            let (header, table_checksum) = Header::unseal(&sealed, table.len() as u64)?;
            check_table(&table, table_checksum)?;
            Ok(header)
        };
        Ok(Self::new(verify().map_err(de::Error::custom)?, table))
    }
}

/// Bytes as one string, where serde would otherwise visit them one at a time.
struct Bytes<'a>(&'a [u8]);

impl Serialize for Bytes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

/// A string of at most `MAX` bytes. A longer one is refused before it is copied.
struct UpTo<const MAX: u64>(Buffer);

impl<'de, const MAX: u64> Deserialize<'de> for UpTo<MAX> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Some formats lend only short strings, and hand over long ones if asked for a buffer.
        deserializer.deserialize_byte_buf(BytesVisitor { limit: MAX }).map(Self)
    }
}

struct BytesVisitor {
    limit: u64,
}

impl BytesVisitor {
    fn allow<E: de::Error>(&self, len: usize) -> Result<(), E> {
        let (bytes, limit) = (len as u64, self.limit);
        if bytes > limit { Err(E::custom(Error::OverLimit { bytes, limit })) } else { Ok(()) }
    }
}

impl<'de> Visitor<'de> for BytesVisitor {
    type Value = Buffer;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the bytes of a maybeset filter")
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Buffer, E> {
        self.allow(bytes.len())?;
        Buffer::copy_of(bytes).map_err(E::custom)
    }

    /// Formats without byte strings, such as JSON, have a list of numbers.
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Buffer, A::Error> {
        let mut bytes = Vec::new();
        while let Some(byte) = list.next_element()? {
            self.allow(bytes.len() + 1)?;
            bytes.push(byte);
        }
        self.visit_bytes(&bytes)
    }
}
