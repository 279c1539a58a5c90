//! Columns that come through the buffer protocol: numpy, `array.array`, `memoryview`.
//!
//! The owner's memory is writable, so items are copied out one by one and never borrowed.

#![allow(unsafe_code)]

use std::ops::Range;

use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use super::int::{IntType, with_int};
use super::part::Part;
use crate::chunk::Chunk;
use crate::errors::reserve;
use crate::key::Value;

#[derive(Clone, Copy)]
enum Item {
    Int(IntType),
    /// numpy's `S`: bytes, padded with zeros.
    Bytes,
    /// numpy's `U`: code points of 32 bits, padded with zeros.
    Text,
}

pub(crate) struct Buffer {
    view: PyUntypedBuffer,
    item: Item,
    /// Whether the byte order is not the machine's.
    swapped: bool,
}

impl Buffer {
    /// `None` unless the object has a buffer of integers or strings.
    pub(super) fn of(keys: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        let Ok(view) = PyUntypedBuffer::get(keys) else { return Ok(None) };
        if view.dimensions() != 1 {
            let message = format!("a column has one dimension, not {}: pick a column, or ravel()", view.dimensions());
            return Err(PyTypeError::new_err(message));
        }
        let (swapped, format) = match view.format().to_bytes() {
            [b'<', rest @ ..] => (cfg!(target_endian = "big"), rest),
            [b'>' | b'!', rest @ ..] => (cfg!(target_endian = "little"), rest),
            [b'@' | b'=' | b'^', rest @ ..] | rest => (false, rest),
        };
        let item = match format {
            [b'b' | b'h' | b'i' | b'l' | b'q' | b'n'] => IntType::new(true, view.item_size()).map(Item::Int),
            [b'B' | b'H' | b'I' | b'L' | b'Q' | b'N'] => IntType::new(false, view.item_size()).map(Item::Int),
            [count @ .., b's'] if count.iter().all(u8::is_ascii_digit) => Some(Item::Bytes),
            // Without a count it is `array.array`'s, where a zero is a character and not padding.
            [count @ .., b'w'] if !count.is_empty() && count.iter().all(u8::is_ascii_digit) => Some(Item::Text),
            _ => None,
        };
        Ok(item.filter(|_| view.suboffsets().is_none()).map(|item| Self { view, item, swapped }))
    }

    /// The addresses of these items, each good for `item_size` bytes while the view is held.
    fn items(&self, rows: Range<usize>) -> impl Iterator<Item = *const u8> {
        assert!(rows.end <= self.len());
        let (first, stride) = (self.view.buf_ptr().cast_const().cast::<u8>(), self.view.strides()[0]);
        rows.map(move |row| first.wrapping_offset(row.cast_signed() * stride))
    }

    fn read_strings(&self, rows: Range<usize>, chunk: &mut Chunk) -> PyResult<()> {
        let (size, mut bytes, mut text) = (self.view.item_size(), Vec::new(), Vec::new());
        reserve(&mut bytes, size)?;
        reserve(&mut text, size)?;
        bytes.resize(size, 0);
        for item in self.items(rows) {
            // SAFETY: the item and `bytes` are both `size` long, and apart.
            unsafe { item.copy_to_nonoverlapping(bytes.as_mut_ptr(), size) };
            if let Item::Bytes = self.item {
                chunk.push(Value::Bytes(unpadded(&bytes, 0)))?;
            } else {
                self.to_utf8(unpadded(bytes.as_chunks().0, [0; 4]), &mut text)?;
                chunk.push(Value::Text(&text))?;
            }
        }
        Ok(())
    }

    fn to_utf8(&self, units: &[[u8; 4]], text: &mut Vec<u8>) -> PyResult<()> {
        let points = units.iter().map(|&unit| u32::from_ne_bytes(unit));
        let points = points.map(|point| if self.swapped { point.swap_bytes() } else { point });
        text.clear();
        if points.clone().fold(0, |all, point| all | point) < 0x80 {
            text.extend(points.map(|point| point.to_le_bytes()[0]));
            return Ok(());
        }
        for point in points {
            let invalid = || PyValueError::new_err(format!("the text has U+{point:04X}, which UTF-8 cannot encode"));
            text.extend(char::from_u32(point).ok_or_else(invalid)?.encode_utf8(&mut [0; 4]).as_bytes());
        }
        Ok(())
    }
}

fn unpadded<T: PartialEq>(units: &[T], zero: T) -> &[T] {
    &units[..units.iter().rposition(|unit| *unit != zero).map_or(0, |last| last + 1)]
}

impl Part for Buffer {
    fn len(&self) -> usize {
        self.view.shape()[0]
    }

    fn read(&self, rows: Range<usize>, chunk: &mut Chunk) -> PyResult<()> {
        let Item::Int(int_type) = self.item else { return self.read_strings(rows, chunk) };
        with_int!(int_type, |Int| {
            for item in self.items(rows) {
                // SAFETY: the type was chosen by the item's size, and any bits are an integer.
                let int = unsafe { item.cast::<Int>().read_unaligned() };
                chunk.push(Value::Int(if self.swapped { int.swap_bytes() } else { int }.into()))?;
            }
        });
        Ok(())
    }
}
