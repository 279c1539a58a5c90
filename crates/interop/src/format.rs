//! The formats by name, and how to tell them apart.

use std::fmt;
use std::str::FromStr;

use maybeset_core::Error;
use maybeset_core::wire::MAGIC;

use crate::pybloom::{Release, plain, scalable};
use crate::{guava, parquet, spark};

/// A foreign format, as a command line or a configuration file names it.
///
/// ```
/// use maybeset_interop::Format;
///
/// let file = [1, 7, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0];
/// assert_eq!(Format::suggest(&file, 14), Some("guava".parse()?));
/// # Ok::<(), maybeset_interop::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// `pybloom`: pybloom-live 4, plain or scalable.
    Pybloom,
    /// `pybloom-md5`: the releases before it, plain or scalable.
    PybloomMd5,
    /// `guava`: either strategy.
    Guava,
    /// `spark`: either version.
    Spark,
    /// `parquet`: a bitset, bare or with its header.
    Parquet,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[Self::Pybloom, Self::PybloomMd5, Self::Guava, Self::Spark, Self::Parquet];

    /// The name that [`FromStr`] takes.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Pybloom => "pybloom",
            Self::PybloomMd5 => "pybloom-md5",
            Self::Guava => "guava",
            Self::Spark => "spark",
            Self::Parquet => "parquet",
        }
    }

    /// The likeliest format of a file of `len` bytes, from its first 64 bytes or more.
    ///
    /// [`Pybloom`](Self::Pybloom) stands for [`PybloomMd5`](Self::PybloomMd5) too, since their files
    /// look alike. A bare Parquet bitset has no header, and is suggested unless the bytes speak
    /// against it, which for noise takes some 256 of them. For a hint to show to a person, use
    /// `FileKind`, which names a format only on evidence for it.
    pub fn suggest(start: &[u8], len: u64) -> Option<Self> {
        /// The odds that a true bitset can have against it in so few bytes.
        const PLAUSIBLE: f64 = -4.0;
        let could_be_bare = || {
            let is_other =
                start.starts_with(&MAGIC) || start.starts_with(b"PAR1") || start.iter().all(parquet::is_text);
            !is_other && parquet::is_whole_blocks(len) && parquet::evidence::log_odds(start) > PLAUSIBLE
        };
        Self::by_header(start, len).or_else(|| could_be_bare().then_some(Self::Parquet))
    }

    /// The format whose header `start` has, if that agrees with the file's length.
    pub(crate) fn by_header(start: &[u8], len: u64) -> Option<Self> {
        let fits = |read: fn(&mut &[u8]) -> Result<u64, Error>| {
            let mut rest = start;
            read(&mut rest).is_ok_and(|table| (start.len() - rest.len()) as u64 + table == len)
        };
        let is_plain = |header: plain::Header| (0..=header.surplus()).any(|surplus| header.file_len() + surplus == len);
        if fits(|bytes| Ok(spark::read_header(bytes)?.2)) {
            Some(Self::Spark)
        } else if fits(|bytes| Ok(guava::read_header(bytes)?.2)) {
            Some(Self::Guava)
        } else if fits(|bytes| parquet::header::read(bytes, &mut Vec::new())) {
            Some(Self::Parquet)
        } else {
            let is_scalable = || scalable::Growth::read(&mut &*start).is_ok_and(|growth| growth.is_usual());
            (plain::Header::read(&mut &*start).is_ok_and(is_plain) || is_scalable()).then_some(Self::Pybloom)
        }
    }

    /// The release that stands for a pybloom format.
    pub(crate) fn release(self) -> Release {
        if self == Self::PybloomMd5 { Release::Live3 } else { Release::Live4 }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL.iter().copied().find(|format| format.name() == name);
        known.ok_or_else(|| {
            Error::invalid("format", name.escape_debug(), "pybloom, pybloom-md5, guava, spark or parquet")
        })
    }
}
