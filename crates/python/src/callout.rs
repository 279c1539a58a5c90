//! Calls that can run Python code, made so that a daemon thread survives the interpreter's exit.
//!
//! Before 3.14, Python ends such a thread with `pthread_exit` when it next asks for the GIL. That
//! unwinds through Rust's frames, and aborts the process. Here the unwinding meets a guard first,
//! which parks the thread until the process has ended, as later Pythons do themselves.

#![allow(unsafe_code)]

use std::hint::black_box;
use std::{iter, mem, thread};

use pyo3::ffi::{self, PyObject};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

type Raw = *mut PyObject;
type Unary = unsafe extern "C" fn(Raw) -> Raw;
type Binary = unsafe extern "C" fn(Raw, Raw) -> Raw;

struct Park;

impl Drop for Park {
    fn drop(&mut self) {
        loop {
            thread::park();
        }
    }
}

/// `None` if the call gave no object and set no exception.
///
/// # Safety
/// `call` must give a new reference, or null.
unsafe fn guarded<'py>(py: Python<'py>, call: impl FnOnce() -> Raw) -> Option<PyResult<Bound<'py, PyAny>>> {
    let park = Park;
    let result = call();
    mem::forget(park);
    // SAFETY: the caller vouches for the reference.
    unsafe { Bound::from_owned_ptr_or_opt(py, result) }.map(Ok).or_else(|| PyErr::take(py).map(Err))
}

/// # Safety
/// `function` must take any live object, and give a new reference or null.
unsafe fn unary<'py>(function: Unary, object: &Bound<'py, PyAny>) -> Option<PyResult<Bound<'py, PyAny>>> {
    // SAFETY: the two ABIs differ only in allowing an unwind, which the compiler must not rule out
    // by seeing which function this is.
    unsafe {
        let function = black_box(mem::transmute::<Unary, unsafe extern "C-unwind" fn(Raw) -> Raw>(function));
        guarded(object.py(), || function(object.as_ptr()))
    }
}

fn certain<'py>(py: Python<'py>, outcome: Option<PyResult<Bound<'py, PyAny>>>) -> PyResult<Bound<'py, PyAny>> {
    outcome.unwrap_or_else(|| Err(PyErr::fetch(py)))
}

pub(crate) fn items<'py>(
    iterable: &Bound<'py, PyAny>,
) -> PyResult<impl Iterator<Item = PyResult<Bound<'py, PyAny>>> + use<'py>> {
    // SAFETY: it takes any object.
    let iterator = certain(iterable.py(), unsafe { unary(ffi::PyObject_GetIter, iterable) })?;
    // SAFETY: it takes any iterator, and is given one.
    Ok(iter::from_fn(move || unsafe { unary(ffi::PyIter_Next, &iterator) }))
}

/// `operator.index`.
pub(crate) fn index<'py>(object: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    // SAFETY: it takes any object.
    certain(object.py(), unsafe { unary(ffi::PyNumber_Index, object) })
}

pub(crate) fn call<'py>(callable: &Bound<'py, PyAny>, arguments: &[&Bound<'py, PyAny>]) -> PyResult<Bound<'py, PyAny>> {
    let (py, function) = (callable.py(), ffi::PyObject_CallObject);
    let arguments = PyTuple::new(py, arguments)?;
    // SAFETY: as in `unary`. It takes any object and a tuple.
    certain(py, unsafe {
        let function = black_box(mem::transmute::<Binary, unsafe extern "C-unwind" fn(Raw, Raw) -> Raw>(function));
        guarded(py, || function(callable.as_ptr(), arguments.as_ptr()))
    })
}
