//! The wire format, which `docs/format.md` specifies.
//!
//! A *message* is one [`Record`] as postcard writes it. A *file* is [`MAGIC`] and then that
//! message. Callers need only [`Persist`], [`Decoder`] and [`Limited`].

mod decode;
#[cfg(feature = "std")]
mod file;
mod header;
mod limited;
mod record;

use alloc::vec::Vec;

pub use self::decode::Decoder;
#[cfg(feature = "std")]
pub use self::file::write_atomically;
pub use self::header::Header;
pub use self::limited::Limited;
pub use self::record::Record;
pub use crate::version::FORMAT_VERSION;
use crate::{Buffer, Error, View};

/// The first bytes of a filter file. Its high bit and line end give away a transfer as text.
pub const MAGIC: [u8; 8] = *b"\x89MAYBE\r\n";

/// A filter that can be sent and saved.
///
/// These methods read and write the same bytes as `postcard::to_allocvec` and
/// `postcard::from_bytes`. Postcard reports every bad filter as `SerdeDeCustom`, and these give
/// the cause. [`Decoder`] has them with a size limit, or without the checksum.
///
/// ```
/// use maybeset::{BlockedFilter, Error, prelude::*};
///
/// let message = BlockedFilter::from_keys(["ant", "bee"], 0.01)?.to_bytes();
/// assert!(BlockedFilter::from_bytes(&message)?.contains("ant"));
/// assert!(BlockedFilter::view(&message)?.contains("bee")); // in place, with no copy
/// assert!(matches!(BlockedFilter::from_bytes(&message[..100]), Err(Error::Truncated)));
/// # Ok::<(), maybeset::Error>(())
/// ```
///
/// # Law
///
/// What is read back has the same answers and the same bytes as what was written.
pub trait Persist: Sized {
    /// Where the table lives: a [`Buffer`] or a [`View`].
    type Storage;

    /// Everything that there is to store.
    fn to_record(&self) -> Record<&[u8]>;

    /// Restores the filter, and checks all that its constructors check.
    ///
    /// # Errors
    /// [`Error::WrongVariant`] or [`Error::UnknownVariant`], or whatever else is wrong with it.
    fn from_record(record: Record<Self::Storage>) -> Result<Self, Error>;

    /// The filter as a message.
    fn to_bytes(&self) -> Vec<u8> {
        let record = self.to_record();
        [&record.prefix(), record.table].concat()
    }

    /// Reads a message, or the contents of a file.
    ///
    /// # Errors
    /// As [`Decoder::decode`].
    fn from_bytes(bytes: &[u8]) -> Result<Self, Error>
    where
        Self: Persist<Storage = Buffer>,
    {
        Decoder::new().decode(bytes)
    }

    /// A read-only filter that queries a message or a file's contents in place: a slice, a
    /// memory map, an `Arc<[u8]>`.
    ///
    /// # Errors
    /// As [`Decoder::decode`].
    fn view<B: AsRef<[u8]>>(bytes: B) -> Result<Self, Error>
    where
        Self: Persist<Storage = View<B>>,
    {
        Decoder::new().view(bytes)
    }

    /// Writes the filter as a file, straight from its table.
    ///
    /// # Errors
    /// [`Error::Io`].
    #[cfg(feature = "std")]
    fn write_to(&self, mut writer: impl std::io::Write) -> Result<(), Error> {
        let record = self.to_record();
        writer.write_all(&[&MAGIC[..], &record.prefix()].concat())?;
        writer.write_all(record.table)?;
        Ok(writer.flush()?)
    }

    /// Reads one file or message from a stream, and not a byte more.
    ///
    /// # Errors
    /// As [`Decoder::read`].
    #[cfg(feature = "std")]
    fn read_from(reader: impl std::io::Read) -> Result<Self, Error>
    where
        Self: Persist<Storage = Buffer>,
    {
        Decoder::new().read(reader)
    }

    /// Saves the filter with [`write_atomically`]: a kill or a full disk leaves the old file whole.
    ///
    /// # Errors
    /// [`Error::Io`].
    #[cfg(feature = "std")]
    fn save(&self, path: impl AsRef<std::path::Path>) -> Result<(), Error> {
        write_atomically(path, |file| self.write_to(file))
    }

    /// Loads a file into memory.
    ///
    /// # Errors
    /// As [`Decoder::read`].
    #[cfg(feature = "std")]
    fn load(path: impl AsRef<std::path::Path>) -> Result<Self, Error>
    where
        Self: Persist<Storage = Buffer>,
    {
        Decoder::new().load(path)
    }
}
