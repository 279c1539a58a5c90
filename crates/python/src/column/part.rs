//! What every kind of column gives.

use std::ops::Range;

use pyo3::PyResult;

use crate::chunk::Chunk;

/// A stretch of a column that is in memory.
pub(crate) trait Part {
    fn len(&self) -> usize;

    /// Pushes these rows, up to the first that is no key.
    fn read(&self, rows: Range<usize>, chunk: &mut Chunk) -> PyResult<()>;
}

pub(crate) type Visitor<'a> = dyn FnMut(&dyn Part) -> PyResult<()> + 'a;
