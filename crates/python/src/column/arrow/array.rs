//! The rows of one Arrow array.
//!
//! The interface gives no sizes for most buffers, so those are worked out from the type and the
//! length. Every offset and index in the data is then checked against them.

#![allow(unsafe_code)]

use std::ops::Range;

use pyo3::exceptions::PyValueError;
use pyo3::{PyErr, PyResult};

use super::ffi;
use super::layout::Layout;
use crate::chunk::Chunk;
use crate::column::int::{IntType, with_int};
use crate::column::part::Part;
use crate::key::Value;

const VIEW: usize = 16;
/// The longest string that a view holds in place.
const INLINE: usize = 12;

pub(super) struct Array<'a> {
    /// Where the first row is in every buffer.
    offset: usize,
    len: usize,
    /// A bit for each row, which is clear for a null.
    validity: Option<&'a [u8]>,
    data: Data<'a>,
}

enum Data<'a> {
    Null,
    Ints(Ints<'a>),
    Offsets { offsets: Ints<'a>, bytes: &'a [u8], text: bool },
    Views { views: &'a [[u8; VIEW]], buffers: Vec<&'a [u8]>, text: bool },
    FixedBytes { width: usize, bytes: &'a [u8] },
    Dictionary { indices: Ints<'a>, values: Box<Array<'a>> },
    Runs { ends: Ints<'a>, values: Box<Array<'a>> },
}

#[derive(Clone, Copy)]
struct Ints<'a>(IntType, &'a [u8]);

impl Ints<'_> {
    /// An item that is a position or a size.
    #[inline(always)]
    fn index(self, at: usize) -> Option<usize> {
        self.0.get(self.1, at)?.try_into().ok()
    }

    /// The number of items up to `limit`, among ascending ones.
    fn count_up_to(self, limit: usize) -> Option<usize> {
        let (mut low, mut high) = (0, self.1.len() / self.0.width());
        while low < high {
            let middle = low.midpoint(high);
            if self.index(middle)? <= limit { low = middle + 1 } else { high = middle }
        }
        Some(low)
    }
}

/// A value, `Some(None)` for a null, or `None` if the array is malformed.
type Cell<'a> = Option<Option<Value<'a>>>;

/// Evaluates the body with a function from a position to its [`Cell`]. A loop in the body is
/// compiled for each layout, which makes it twice as fast as one that asks for every row.
macro_rules! with_cells {
    ($cell:ident = $function:expr, $body:expr) => {{
        let $cell = $function;
        $body
    }};
    ($data:expr, |$cell:ident| $body:expr) => {
        match $data {
            Data::Null => with_cells!($cell = |_| Cell::Some(None), $body),
            Data::Ints(Ints(int, bytes)) => with_int!(int, |Int| {
                let ints = bytes.as_chunks().0;
                with_cells!($cell = |at: usize| Some(Some(Value::Int(Int::from_ne_bytes(ints[at]).into()))), $body)
            }),
            Data::Offsets { offsets: Ints(IntType::I32, offsets), bytes, text } => {
                with_cells!($cell = |at| string(between(Ints(IntType::I32, offsets), bytes, at)?, text), $body)
            }
            Data::Offsets { offsets: Ints(_, offsets), bytes, text } => {
                with_cells!($cell = |at| string(between(Ints(IntType::I64, offsets), bytes, at)?, text), $body)
            }
            Data::Views { views, ref buffers, text } => {
                with_cells!($cell = |at: usize| string(viewed(&views[at], buffers)?, text), $body)
            }
            Data::FixedBytes { width, bytes } => {
                with_cells!($cell = |at: usize| string(&bytes[at * width..][..width], false), $body)
            }
            Data::Dictionary { indices, ref values } => {
                with_cells!($cell = |at| values.look_up(indices.index(at)?), $body)
            }
            Data::Runs { ends, ref values } => with_cells!($cell = |at| values.look_up(ends.count_up_to(at)?), $body),
        }
    };
}

pub(super) fn malformed() -> PyErr {
    PyValueError::new_err("the Arrow column is malformed: a buffer is missing, or an offset or index is out of range")
}

impl<'a> Array<'a> {
    /// `None` if the array is malformed.
    ///
    /// # Safety
    /// `layout` is that of the schema that came with the array.
    pub(super) unsafe fn new(array: &'a ffi::Array, layout: &Layout) -> Option<Self> {
        let (offset, len) = (usize::try_from(array.offset).ok()?, usize::try_from(array.length).ok()?);
        if len == 0 {
            return Some(Self { offset, len, validity: None, data: Data::Null });
        }
        let end = offset.checked_add(len)?;
        // SAFETY: each use below asks for what the columnar format gives that layout.
        let buffer = |index, items: usize, width| unsafe { array.buffer(index, items.checked_mul(width)?) };
        let ints = |index, items, int: IntType| buffer(index, items, int.width()).map(|bytes| Ints(int, bytes));
        // SAFETY: the arrays within an array have the schemas within its schema.
        let inner = |array: Option<&'a ffi::Array>, layout: &Layout| unsafe { Self::new(array?, layout) };
        let data = match *layout {
            Layout::Null => Data::Null,
            Layout::Int(int) => Data::Ints(ints(1, end, int)?),
            Layout::Offsets { offset, text } => {
                let offsets = ints(1, end.checked_add(1)?, offset)?;
                Data::Offsets { offsets, bytes: buffer(2, offsets.index(end)?, 1)?, text }
            }
            Layout::Views { text } => {
                // After the validity and the views come the strings' buffers, and last their sizes.
                let count = usize::try_from(array.n_buffers).ok()?.checked_sub(3)?;
                let sizes = ints(2 + count, count, IntType::I64)?;
                let buffers = (0..count).map(|index| buffer(2 + index, sizes.index(index)?, 1));
                Data::Views {
                    views: buffer(1, end, VIEW)?.as_chunks().0,
                    buffers: buffers.collect::<Option<_>>()?,
                    text,
                }
            }
            Layout::FixedBytes(width) => Data::FixedBytes { width, bytes: buffer(1, end, width)? },
            Layout::Dictionary { index, ref values } => {
                Data::Dictionary { indices: ints(1, end, index)?, values: inner(array.dictionary(), values)?.into() }
            }
            Layout::Runs { end, ref values } => {
                let ends = inner(array.child(0), &Layout::Int(end))?;
                let Data::Ints(Ints(_, bytes)) = ends.data else { return None };
                let ends = Ints(end, &bytes[ends.offset * end.width()..]);
                Data::Runs { ends, values: inner(array.child(1), values)?.into() }
            }
        };
        let has_validity = array.null_count != 0 && !matches!(data, Data::Null | Data::Runs { .. });
        let validity = if has_validity { buffer(0, end.div_ceil(8), 1) } else { None };
        Some(Self { offset, len, validity, data })
    }

    #[inline(always)]
    fn is_null(&self, at: usize) -> bool {
        self.validity.is_some_and(|bits| bits[at / 8] >> (at % 8) & 1 == 0)
    }

    /// The cell in a row that another array's data names.
    #[inline(never)]
    fn look_up(&self, row: usize) -> Cell<'a> {
        let at = (row < self.len).then(|| self.offset + row)?;
        if self.is_null(at) { Some(None) } else { with_cells!(self.data, |cell| cell(at)) }
    }
}

#[inline(always)]
fn string(bytes: &[u8], text: bool) -> Cell<'_> {
    Some(Some(if text { Value::Text(bytes) } else { Value::Bytes(bytes) }))
}

#[inline(always)]
fn between<'a>(offsets: Ints<'_>, bytes: &'a [u8], at: usize) -> Option<&'a [u8]> {
    bytes.get(offsets.index(at)?..offsets.index(at + 1)?)
}

/// A view has a length and the string; or a length, a prefix, a buffer and a place in that.
#[inline(always)]
fn viewed<'a>(view: &'a [u8; VIEW], buffers: &[&'a [u8]]) -> Option<&'a [u8]> {
    let fields = Ints(IntType::I32, view);
    let len = fields.index(0)?;
    let bytes = if len <= INLINE { &view[4..] } else { buffers.get(fields.index(2)?)?.get(fields.index(3)?..)? };
    bytes.get(..len)
}

impl Part for Array<'_> {
    fn len(&self) -> usize {
        self.len
    }

    fn read(&self, rows: Range<usize>, chunk: &mut Chunk) -> PyResult<()> {
        with_cells!(self.data, |cell| {
            for at in self.offset + rows.start..self.offset + rows.end {
                match if self.is_null(at) { None } else { cell(at).ok_or_else(malformed)? } {
                    Some(value) => chunk.push(value)?,
                    None => chunk.push_null(),
                }
            }
        });
        Ok(())
    }
}
