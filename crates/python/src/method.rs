//! `Filter.add`, registered as a method of exactly one argument.
//!
//! The interpreter calls those by its shortest path. PyO3 has no such methods, and its parsing of
//! arguments takes longer than the insert.

#![allow(unsafe_code)]

use std::ffi::CStr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;

use pyo3::exceptions::PyRuntimeError;
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyType};

use crate::filter::Filter;

const DOC: &CStr = c"add($self, key, /)
--

Add a key, and return True if it is new. A false positive makes a new key look old.

Raises FullError if the filter has no room, which only some variants can lack.";

pub(crate) fn install_add(class: &Bound<'_, PyType>) -> PyResult<()> {
    let definition = Box::leak(Box::new(ffi::PyMethodDef {
        ml_name: c"add".as_ptr(),
        ml_meth: ffi::PyMethodDefPointer { PyCFunction: add },
        ml_flags: ffi::METH_O,
        ml_doc: DOC.as_ptr(),
    }));
    // SAFETY: the definition lives for ever, and the call gives a new reference or sets an exception.
    let method =
        unsafe { Bound::from_owned_ptr_or_err(class.py(), ffi::PyDescr_NewMethod(class.as_type_ptr(), definition)) };
    class.setattr("add", method?)
}

unsafe extern "C" fn add(filter: *mut ffi::PyObject, key: *mut ffi::PyObject) -> *mut ffi::PyObject {
    // SAFETY: the interpreter calls this attached, with two live objects, and has checked that the
    // first is of the class that the method was made for.
    let (py, filter, key) = unsafe {
        let py = Python::assume_attached();
        (py, Borrowed::from_ptr(py, filter).cast_unchecked::<Filter>(), Borrowed::from_ptr(py, key))
    };
    let error = match catch_unwind(AssertUnwindSafe(|| filter.get().0.add(&key))) {
        Ok(Ok(new)) => return PyBool::new(py, new).to_owned().into_ptr(),
        Ok(Err(error)) => error,
        Err(_panic) => PyRuntimeError::new_err("add() failed on a fault in maybeset"),
    };
    // PyO3 does not know that this thread is attached, and frees what was dropped only once told.
    Python::attach(|py| error.restore(py));
    ptr::null_mut()
}
