//! Reading a record from bytes or a stream, trusting none of its lengths.

use alloc::vec;
use alloc::vec::Vec;

use super::header::{Header, MAX_SEALED, MIN_SEALED, check_seal, check_table, check_version, varint};
use super::{FORMAT_VERSION, MAGIC, Persist, Record};
use crate::layout::index;
use crate::{Buffer, Error, View};

/// Reads filters with a size limit, or without verifying the table.
///
/// Whatever the settings, it allocates in proportion to the bytes that are really there, never
/// to a length that the input claims.
///
/// ```
/// # use maybeset_core::{Buffer, Decoder, Error, Persist};
/// fn receive<F: Persist<Storage = Buffer>>(message: &[u8]) -> Result<F, Error> {
///     Decoder::new().max_bytes(64 << 20).decode(message)
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Decoder {
    max_bytes: u64,
    verify_table: bool,
}

/// What comes before the table.
pub(super) struct Prefix {
    header: Header,
    pub(super) table_len: u64,
    table_checksum: u64,
}

impl Default for Decoder {
    fn default() -> Self {
        Self::new()
    }
}

impl Decoder {
    /// No size limit, and every checksum verified.
    pub const fn new() -> Self {
        Self { max_bytes: u64::MAX, verify_table: true }
    }

    /// Refuses a table of more than this many bytes, before allocating it. A filter that grows
    /// stops there too, whatever its sender chose. A scalable one is still saved with the sender's cap.
    pub const fn max_bytes(self, max_bytes: u64) -> Self {
        Self { max_bytes, ..self }
    }

    /// Does not verify the table, so that a [`view`](Self::view) opens in the same time whatever
    /// its size. The header is still verified. A damaged table then goes unnoticed, and can give
    /// false negatives.
    pub const fn skip_checksum(self) -> Self {
        Self { verify_table: false, ..self }
    }

    /// Reads a message, or the contents of a file, into memory of the filter's own.
    ///
    /// # Errors
    /// - [`Error::NotAFilter`], [`Error::UnknownVersion`], [`Error::UnknownVariant`] or
    ///   [`Error::WrongVariant`] for the wrong input.
    /// - [`Error::Truncated`], [`Error::ChecksumMismatch`], [`Error::Malformed`] or
    ///   [`Error::InvalidParameter`] for damaged input.
    /// - [`Error::OverLimit`] or [`Error::OutOfMemory`] for too much of it.
    pub fn decode<F: Persist<Storage = Buffer>>(&self, bytes: &[u8]) -> Result<F, Error> {
        let (header, table) = self.split(bytes)?;
        self.restore(header, Buffer::copy_of(table)?)
    }

    /// Queries a message, or the contents of a file, in place.
    ///
    /// # Errors
    /// As [`decode`](Self::decode).
    pub fn view<F: Persist<Storage = View<B>>, B: AsRef<[u8]>>(&self, bytes: B) -> Result<F, Error> {
        let (header, table) = self.split(bytes.as_ref())?;
        let end = bytes.as_ref().len();
        let table = end - table.len()..end;
        self.restore(header, View { owner: bytes, table })
    }

    pub(super) fn restore<F: Persist>(&self, header: Header, table: F::Storage) -> Result<F, Error> {
        let max_bytes = (self.max_bytes != u64::MAX).then_some(self.max_bytes);
        F::from_record(Record { header, table, max_bytes, unverified: !self.verify_table })
    }

    fn split<'a>(&self, bytes: &'a [u8]) -> Result<(Header, &'a [u8]), Error> {
        let mut rest = bytes;
        let prefix = self.prefix(|buffer| Ok(take(&mut rest, buffer)))?;
        check_remaining(rest.len() as u64, prefix.table_len)?;
        Ok((self.verify(prefix, rest)?, rest))
    }

    /// Reads a file or a message up to its table. `read` fills a buffer with the next bytes, or
    /// with all that are left, and says how many those were.
    pub(super) fn prefix(&self, mut read: impl FnMut(&mut [u8]) -> Result<usize, Error>) -> Result<Prefix, Error> {
        let mut start = [0; MAGIC.len()];
        let start = read(&mut start).map(|len| &start[..len])?;
        let mut unread = start.strip_prefix(&MAGIC).unwrap_or(start);
        let mut fill = |buffer: &mut [u8]| {
            let early = take(&mut unread, buffer);
            if early + read(&mut buffer[early..])? == buffer.len() { Ok(()) } else { Err(Error::Truncated) }
        };
        let sealed = if start == MAGIC || matches!(start, [FORMAT_VERSION] | [FORMAT_VERSION, MIN_SEALED..=u8::MAX, ..])
        {
            read_version(&mut fill).and_then(check_version)?;
            read_sealed(&mut fill)?
        } else {
            // A message has no magic number. One of another version is known by its header's checksum.
            return Err(match (read_version(&mut fill), read_sealed(&mut fill)) {
                (Ok(found), Ok(_)) if found != FORMAT_VERSION => Error::UnknownVersion { found },
                _ => identify(start),
            });
        };
        let table_len = read_length(&mut fill)?;
        if table_len > self.max_bytes {
            return Err(Error::OverLimit { bytes: table_len, limit: self.max_bytes });
        }
        let (header, table_checksum) = Header::unseal(&sealed, table_len)?;
        Ok(Prefix { header, table_len, table_checksum })
    }

    pub(super) fn verify(&self, prefix: Prefix, table: &[u8]) -> Result<Header, Error> {
        if self.verify_table {
            check_table(table, prefix.table_checksum)?;
        }
        Ok(prefix.header)
    }
}

/// Moves as many bytes as both have from the front of `source` to `buffer`, and says how many.
fn take(source: &mut &[u8], buffer: &mut [u8]) -> usize {
    let (taken, rest) = source.split_at(source.len().min(buffer.len()));
    buffer[..taken.len()].copy_from_slice(taken);
    *source = rest;
    taken.len()
}

fn read_version(fill: &mut impl FnMut(&mut [u8]) -> Result<(), Error>) -> Result<u8, Error> {
    let mut version = [0];
    fill(&mut version).map(|()| version[0])
}

fn read_sealed(fill: &mut impl FnMut(&mut [u8]) -> Result<(), Error>) -> Result<Vec<u8>, Error> {
    let len = read_length(fill)?;
    if len > MAX_SEALED {
        return Err(Error::malformed("the header claims more than 64 KiB"));
    }
    let mut sealed = vec![0; index(len)];
    fill(&mut sealed)?;
    check_seal(&sealed)?;
    Ok(sealed)
}

fn read_length(fill: &mut impl FnMut(&mut [u8]) -> Result<(), Error>) -> Result<u64, Error> {
    let (mut bytes, mut byte) = (Vec::new(), [0x80]);
    while byte[0] >= 0x80 && bytes.len() < 10 {
        fill(&mut byte)?;
        bytes.push(byte[0]);
    }
    postcard::from_bytes(&bytes)
        .ok()
        .filter(|&length| *varint(length) == *bytes)
        .ok_or_else(|| Error::malformed("a length is not a shortest-form varint"))
}

/// Checks that exactly a table of `expected` bytes is left.
pub(super) fn check_remaining(remaining: u64, expected: u64) -> Result<(), Error> {
    match remaining.checked_sub(expected) {
        None => Err(Error::Truncated),
        Some(0) => Ok(()),
        Some(extra) => Err(Error::malformed(format_args!("{extra} bytes follow the filter"))),
    }
}

/// The error for input that starts neither as a file nor as a message does.
fn identify(start: &[u8]) -> Error {
    let found = match start {
        [] => "empty input",
        _ if MAGIC.starts_with(start) => return Error::Truncated,
        _ if start.starts_with(&MAGIC[..6]) => "one whose line ends were converted as if it were text",
        _ if is_text(start) => "text",
        _ => "other binary data",
    };
    Error::NotAFilter { found }
}

fn is_text(start: &[u8]) -> bool {
    let utf8 = str::from_utf8(start).map_or_else(|error| error.error_len().is_none(), |_| true);
    utf8 && start.iter().all(|byte| !byte.is_ascii_control() || byte.is_ascii_whitespace())
}
