//! The Bloom filters of pybloom, Guava, Spark and Parquet, bit for bit: take one over without
//! its keys, query and extend it, and hand it back.
//!
//! | Feature | Types | Original |
//! |---|---|---|
//! | `pybloom` | `pybloom::{PybloomFilter, ScalablePybloomFilter}` | `tofile` of pybloom and pybloom-live |
//! | `guava` | `guava::GuavaFilter` | `BloomFilter.writeTo` |
//! | `spark` | `spark::SparkFilter` | `util.sketch.BloomFilter.writeTo` |
//! | `parquet` | `parquet::ParquetFilter` | a column chunk's split-block bitset |
//! | all four, the default | `ForeignFilter`, `Format`, `FileKind` | any of these, chosen at run time |
//!
//! Each is a [`Membership`](maybeset_core::Membership), and is read and written through
//! [`Foreign`]. No format records the type of its keys, so every constructor takes an
//! [`Encoding`]. A key that does not fit it is refused, which is why these filters have
//! `try_insert` and no `insert`.
//!
//! ```
//! # #[cfg(feature = "guava")] {
//! use maybeset_interop::{Encoding, guava::GuavaFilter, prelude::*};
//!
//! // From Java: a filter with `Funnels.longFunnel()`.
//! # let received = GuavaFilter::new(1_000, 0.01, Encoding::Int64)?.to_bytes();
//! let mut filter = GuavaFilter::from_bytes(&received, Encoding::Int64)?;
//! filter.try_insert(42)?;
//! assert!(filter.contains(42));
//! assert!(filter.try_insert("forty-two").is_err());
//! let for_java = filter.to_bytes();
//! # }
//! # Ok::<(), maybeset_interop::Error>(())
//! ```

#![forbid(unsafe_code)]
// Each format uses its own part of the shared modules.
#![cfg_attr(
    not(all(feature = "guava", feature = "parquet", feature = "pybloom", feature = "spark")),
    allow(dead_code, unused_imports, unused_macros)
)]

#[cfg(all(feature = "guava", feature = "parquet", feature = "pybloom", feature = "spark"))]
mod any;
mod encoding;
mod foreign;
#[cfg(all(feature = "guava", feature = "parquet", feature = "pybloom", feature = "spark"))]
mod format;
#[cfg(feature = "guava")]
pub mod guava;
#[cfg(all(feature = "guava", feature = "parquet", feature = "pybloom", feature = "spark"))]
mod kind;
mod model;
#[cfg(feature = "parquet")]
pub mod parquet;
#[cfg(feature = "pybloom")]
pub mod pybloom;
#[cfg(feature = "spark")]
pub mod spark;
mod stride;
mod table;
mod words;

pub use maybeset_core::Error;

pub use self::encoding::Encoding;
pub use self::foreign::Foreign;
#[cfg(all(feature = "guava", feature = "parquet", feature = "pybloom", feature = "spark"))]
pub use self::{any::ForeignFilter, format::Format, kind::FileKind};

/// The traits whose methods callers use.
pub mod prelude {
    pub use maybeset_core::prelude::*;

    pub use crate::Foreign;
}
