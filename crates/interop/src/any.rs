//! A foreign filter whose format is chosen at run time.

use std::io::{Read, Write};

use maybeset_core::{Error, Key, Membership, Merge};

use crate::foreign::forward_membership;
use crate::guava::GuavaFilter;
use crate::parquet::ParquetFilter;
use crate::pybloom::scalable::is_scalable;
use crate::pybloom::{PybloomFilter, ScalablePybloomFilter};
use crate::spark::SparkFilter;
use crate::table::read_array;
use crate::{Encoding, FileKind, Foreign, Format};

/// A filter in any foreign [`Format`].
///
/// ```
/// use maybeset_interop::{ForeignFilter, prelude::*};
///
/// let (format, encoding) = ("spark".parse()?, "utf8".parse()?);
/// let mut filter = ForeignFilter::new(format, 1_000, 0.01, encoding)?;
/// filter.try_insert("apple")?;
/// let copy = ForeignFilter::from_bytes(&filter.to_bytes(), (format, encoding))?;
/// assert!(copy.contains("apple"));
/// # Ok::<(), maybeset_interop::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ForeignFilter {
    /// pybloom's `BloomFilter`.
    Pybloom(PybloomFilter),
    /// pybloom's `ScalableBloomFilter`.
    ScalablePybloom(ScalablePybloomFilter),
    /// Guava's filter.
    Guava(GuavaFilter),
    /// Spark's filter.
    Spark(SparkFilter),
    /// Parquet's filter.
    Parquet(ParquetFilter),
}

/// Evaluates `$body` with `$filter` bound to the filter inside.
macro_rules! each {
    ($any:expr, $filter:ident => $body:expr) => {
        match $any {
            Self::Pybloom($filter) => $body,
            Self::ScalablePybloom($filter) => $body,
            Self::Guava($filter) => $body,
            Self::Spark($filter) => $body,
            Self::Parquet($filter) => $body,
        }
    };
}

/// Reads the type that the format calls for, with its method `$read`.
macro_rules! read {
    ($read:ident, $reader:ident, $format:ident, $encoding:ident) => {
        match $format {
            Format::Pybloom | Format::PybloomMd5 => {
                let start = read_array(&mut $reader)?;
                let (reader, stated) = (start.as_slice().chain($reader), ($encoding, $format.release()));
                if is_scalable(start) {
                    Foreign::$read(reader, stated).map(Self::ScalablePybloom)
                } else {
                    Foreign::$read(reader, stated).map(Self::Pybloom)
                }
            }
            Format::Guava => Foreign::$read($reader, $encoding).map(Self::Guava),
            Format::Spark => Foreign::$read($reader, $encoding).map(Self::Spark),
            Format::Parquet => {
                let filter: ParquetFilter = Foreign::$read($reader, $encoding)?;
                filter.bare().map_or(Ok(()), FileKind::ensure_could_be_parquet).map(|()| Self::Parquet(filter))
            }
        }
    };
}

impl ForeignFilter {
    /// An empty filter of fixed size, from the `new` of the format's own type.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`], [`Error::TooLarge`] or [`Error::OutOfMemory`].
    pub fn new(format: Format, capacity: u64, rate: f64, encoding: Encoding) -> Result<Self, Error> {
        match format {
            Format::Pybloom | Format::PybloomMd5 => {
                PybloomFilter::new(capacity, rate, encoding, format.release()).map(Self::Pybloom)
            }
            Format::Guava => GuavaFilter::new(capacity, rate, encoding).map(Self::Guava),
            Format::Spark => SparkFilter::new(capacity, rate, encoding).map(Self::Spark),
            Format::Parquet => ParquetFilter::new(capacity, rate, encoding).map(Self::Parquet),
        }
    }

    /// An empty filter that grows from `capacity`, which only pybloom has.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for another format, and those of [`ScalablePybloomFilter::new`].
    pub fn scalable(format: Format, capacity: u64, rate: f64, encoding: Encoding) -> Result<Self, Error> {
        if !matches!(format, Format::Pybloom | Format::PybloomMd5) {
            return Err(Error::Unsupported { variant: format.name(), operation: "growth" });
        }
        ScalablePybloomFilter::new(capacity, rate, encoding, format.release()).map(Self::ScalablePybloom)
    }

    /// The number of bits that a key sets; in a scalable filter, in its newest stage.
    pub fn hashes(&self) -> u32 {
        match self {
            Self::Pybloom(filter) => filter.hashes(),
            Self::ScalablePybloom(filter) => filter.stages().last().map_or(0, PybloomFilter::hashes),
            Self::Guava(filter) => filter.hashes(),
            Self::Spark(filter) => filter.hashes(),
            Self::Parquet(_) => 8,
        }
    }

    /// Makes this the filter that reading its file as `format` with `encoding` gives, without
    /// copying it. Use it to find out what a file does not record from keys that it should hold.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`] for an encoding that the format lacks, or a format that the
    /// file is not in. The filter is then as it was.
    pub fn restate(&mut self, format: Format, encoding: Encoding) -> Result<(), Error> {
        use Format::{Guava, Parquet, Pybloom, PybloomMd5, Spark};

        match (self, format) {
            (Self::Pybloom(filter), Pybloom | PybloomMd5) => filter.restate(encoding, format.release()),
            (Self::ScalablePybloom(filter), Pybloom | PybloomMd5) => filter.restate(encoding, format.release()),
            (Self::Guava(filter), Guava) => filter.set_encoding(encoding),
            (Self::Spark(filter), Spark) => filter.set_encoding(encoding),
            (Self::Parquet(filter), Parquet) => filter.set_encoding(encoding),
            _ => Err(Error::invalid("format", format, "the one that the filter is in")),
        }
    }

    fn inner(&self) -> &dyn Membership {
        each!(self, filter => filter)
    }

    fn inner_mut(&mut self) -> &mut dyn Membership {
        each!(self, filter => filter)
    }
}

forward_membership!(ForeignFilter);

impl Foreign for ForeignFilter {
    type Unrecorded = (Format, Encoding);

    fn encoding(&self) -> Encoding {
        each!(self, filter => filter.encoding())
    }

    fn try_contains(&self, key: impl Key) -> Result<bool, Error> {
        each!(self, filter => filter.try_contains(key))
    }

    fn read_from(mut reader: impl Read, (format, encoding): (Format, Encoding)) -> Result<Self, Error> {
        read!(read_from, reader, format, encoding)
    }

    fn read_all(mut reader: impl Read, (format, encoding): (Format, Encoding)) -> Result<Self, Error> {
        read!(read_all, reader, format, encoding)
    }

    fn write_to(&self, writer: impl Write) -> Result<(), Error> {
        each!(self, filter => filter.write_to(writer))
    }
}

/// Scalable pybloom filters have [their own union](ScalablePybloomFilter::union_with), and their
/// intersection is [`Error::Unsupported`].
impl Merge for ForeignFilter {
    fn union_with(&mut self, other: &Self) -> Result<(), Error> {
        match (self, other) {
            (Self::Pybloom(ours), Self::Pybloom(theirs)) => ours.union_with(theirs),
            (Self::ScalablePybloom(ours), Self::ScalablePybloom(theirs)) => ours.union_with(theirs),
            (Self::Guava(ours), Self::Guava(theirs)) => ours.union_with(theirs),
            (Self::Spark(ours), Self::Spark(theirs)) => ours.union_with(theirs),
            (Self::Parquet(ours), Self::Parquet(theirs)) => ours.union_with(theirs),
            (ours, theirs) => Error::ensure_same("variant", ours.variant(), theirs.variant()),
        }
    }

    fn intersect_with(&mut self, other: &Self) -> Result<(), Error> {
        match (self, other) {
            (Self::Pybloom(ours), Self::Pybloom(theirs)) => ours.intersect_with(theirs),
            (Self::Guava(ours), Self::Guava(theirs)) => ours.intersect_with(theirs),
            (Self::Spark(ours), Self::Spark(theirs)) => ours.intersect_with(theirs),
            (Self::Parquet(ours), Self::Parquet(theirs)) => ours.intersect_with(theirs),
            (ours, theirs) => {
                Error::ensure_same("variant", ours.variant(), theirs.variant())?;
                Err(Error::Unsupported { variant: ours.variant(), operation: "intersection" })
            }
        }
    }
}
