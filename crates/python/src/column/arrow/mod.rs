//! Columns that come through Arrow's PyCapsule interface: pyarrow, polars and many more.

mod array;
mod export;
mod ffi;
mod layout;

pub(super) use self::export::Export;
