//! Columns of keys, read in place and without the GIL.

mod arrow;
mod buffer;
mod int;
mod part;

use pyo3::prelude::*;

use self::part::Visitor;

/// A column, and whatever keeps its memory alive.
pub(crate) enum Column {
    Arrow(arrow::Export),
    Buffer(buffer::Buffer),
}

impl Column {
    /// `None` for an object that has to be iterated.
    pub(crate) fn of(keys: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        match arrow::Export::of(keys)? {
            Some(export) => Ok(Some(Self::Arrow(export))),
            None => Ok(buffer::Buffer::of(keys)?.map(Self::Buffer)),
        }
    }

    /// Visits the parts in order, until `visit` fails.
    pub(crate) fn for_each_part(&mut self, visit: &mut Visitor<'_>) -> PyResult<()> {
        match self {
            Self::Arrow(export) => export.for_each_part(visit),
            Self::Buffer(buffer) => visit(buffer),
        }
    }
}
