//! What a file is, where its bytes show it.

use std::fmt;
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use maybeset_core::Error;
use maybeset_core::wire::MAGIC;

use crate::format::Format;
use crate::parquet;

/// As much of a file as is worth looking at.
const START: u64 = 8192;
/// Noise passes for a bare Parquet bitset less than once in e^14, or a million, files.
const CONVINCING: f64 = 14.0;

/// What a file is, for telling a person who opened it as something else.
///
/// ```
/// use maybeset_interop::FileKind;
///
/// let kind = FileKind::of(b"\x28\xb5\x2f\xfd\x04\x58", 1024);
/// assert_eq!(kind, Some(FileKind::Packed("zstd")));
/// assert_eq!(FileKind::of(&[0x5a; 1024], 1024), None);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileKind {
    /// A filter in maybeset's own format.
    Native,
    /// Another library's filter. [`Format::Pybloom`] stands for [`Format::PybloomMd5`] too.
    Foreign(Format),
    /// A whole Parquet file, which may have a filter for each column chunk.
    ParquetFile,
    /// Compressed data or an archive: `gzip`, `zstd`, `xz`, `bzip2`, `lz4`, `zip` or `7z`.
    Packed(&'static str),
}

impl FileKind {
    /// The kind of a file of `len` bytes that begins with `start`, if there is evidence of one: a
    /// magic number, a header that gives this very length, or bits that lie as only Parquet's do.
    /// Showing the last can take some 500 bytes, and up to 8 KiB are looked at.
    pub fn of(start: &[u8], len: u64) -> Option<Self> {
        // First, because a bitset of very few keys can spell one of the shorter headers.
        if parquet::is_whole_blocks(len) && parquet::evidence::log_odds(start) > CONVINCING {
            return Some(Self::Foreign(Format::Parquet));
        }
        // Line ends that were converted damage the rest of the magic number.
        let native = start.starts_with(&MAGIC[..6]).then_some(Self::Native);
        native.or_else(|| Format::by_header(start, len).map(Self::Foreign)).or(match start {
            [b'P', b'A', b'R', b'1', ..] => Some(Self::ParquetFile),
            [0x1f, 0x8b, 8, 0..32, ..] => Some(Self::Packed("gzip")),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..0x60, 0x2a, 0x4d, 0x18, ..] => Some(Self::Packed("zstd")),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Packed("xz")),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, ..] | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => {
                Some(Self::Packed("bzip2"))
            }
            [0x04, 0x22, 0x4d, 0x18, ..] => Some(Self::Packed("lz4")),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Packed("zip")),
            [b'7', b'z', 0xbc, 0xaf, 0x27, 0x1c, ..] => Some(Self::Packed("7z")),
            _ => None,
        })
    }

    /// [`of`](Self::of) for the file at `path`. A pipe, or a file that cannot be read, has no kind.
    pub fn of_file(path: impl AsRef<Path>) -> Option<Self> {
        let len = fs::metadata(&path).ok().filter(fs::Metadata::is_file)?.len();
        let mut start = Vec::new();
        File::open(path).and_then(|file| file.take(START).read_to_end(&mut start)).ok()?;
        Self::of(&start, len)
    }

    /// Any whole blocks load as a bare bitset, so a file that is plainly something else is refused.
    pub(crate) fn ensure_could_be_parquet(file: &[u8]) -> Result<(), Error> {
        match Self::of(file, file.len() as u64) {
            None | Some(Self::Foreign(Format::Parquet)) => Ok(()),
            Some(other) => Err(Error::malformed(format!("expected a Parquet bitset, found {other}"))),
        }
    }
}

/// A noun phrase, such as `gzip data` or `a guava filter`.
impl fmt::Display for FileKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Native => f.write_str("a maybeset filter"),
            Self::Foreign(format) => write!(f, "a {format} filter"),
            Self::ParquetFile => f.write_str("a whole Parquet file"),
            Self::Packed(name @ ("zip" | "7z")) => write!(f, "a {name} archive"),
            Self::Packed(name) => write!(f, "{name} data"),
        }
    }
}
