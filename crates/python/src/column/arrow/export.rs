//! Taking an array or a stream of arrays from a Python object.

#![allow(unsafe_code)]

use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::array::{Array, malformed};
use super::ffi::{self, Owned};
use super::layout::Layout;
use crate::callout;
use crate::column::part::Visitor;

pub(crate) struct Export {
    layout: Layout,
    arrays: Arrays,
}

enum Arrays {
    One(ffi::Array),
    Stream(ffi::Stream),
}

/// Moves the structure out of a capsule, which is left with nothing to release.
fn take<T: Owned>(capsule: &Bound<'_, PyAny>) -> PyResult<T> {
    let place = capsule.cast::<PyCapsule>()?.pointer_checked(Some(T::CAPSULE))?.cast::<T>();
    // SAFETY: the capsule's name says what it holds, and the interface lets a consumer move that.
    let taken = unsafe { place.replace(T::released()) };
    if taken.is_released() { Err(PyValueError::new_err("the Arrow column has been read already")) } else { Ok(taken) }
}

impl Export {
    /// `None` unless the object has the interface.
    pub(crate) fn of(keys: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        let py = keys.py();
        let (schema, arrays) = if let Some(export) = keys.getattr_opt(intern!(py, "__arrow_c_array__"))? {
            let (schema, array) = callout::call(&export, &[])?.extract()?;
            (take(&schema)?, Arrays::One(take(&array)?))
        } else if let Some(export) = keys.getattr_opt(intern!(py, "__arrow_c_stream__"))? {
            let mut stream: ffi::Stream = take(&callout::call(&export, &[])?)?;
            (stream.schema()?, Arrays::Stream(stream))
        } else {
            return Ok(None);
        };
        Ok(Some(Self { layout: Layout::of(&schema)?, arrays }))
    }

    pub(crate) fn for_each_part(&mut self, visit: &mut Visitor<'_>) -> PyResult<()> {
        // SAFETY: the layout is that of the schema that came with these arrays.
        let mut visit = |array: &ffi::Array| visit(&unsafe { Array::new(array, &self.layout) }.ok_or_else(malformed)?);
        match &mut self.arrays {
            Arrays::One(array) => visit(array),
            Arrays::Stream(stream) => {
                while let Some(array) = stream.next()? {
                    visit(&array)?;
                }
                Ok(())
            }
        }
    }
}
