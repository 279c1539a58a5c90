//! Python objects as values.

#![allow(unsafe_code)]

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt, PyString};
use pyo3::{PyTypeInfo, ffi, intern};

use crate::callout;
use crate::key::{Value, too_wide};

/// The value of nearly every key.
#[inline(always)]
pub(crate) fn common_value<'a>(object: &'a Bound<'_, PyAny>) -> Option<Value<'a>> {
    if let Some(text) = exactly::<PyString>(object) {
        text.to_str().ok().map(|text| Value::Text(text.as_bytes()))
    } else if let Some(int) = exactly::<PyInt>(object) {
        word(int).map(Value::Int)
    } else {
        exactly::<PyBytes>(object).map(|bytes| Value::Bytes(bytes.as_bytes()))
    }
}

/// [`common_value`] for one object after another. Half of all 64-bit hashes overflow `i64`, and
/// nothing predicts which, so after one that did, integers are first read as unsigned.
#[derive(Default)]
pub(crate) struct Values {
    unsigned: bool,
}

impl Values {
    #[inline(always)]
    pub(crate) fn of<'a>(&mut self, object: &'a Bound<'_, PyAny>) -> Option<Value<'a>> {
        if self.unsigned
            && let Some(word) = exactly(object).and_then(unsigned_word)
        {
            return Some(Value::Int(word));
        }
        let value = common_value(object);
        self.unsigned = matches!(value, Some(Value::Int(int)) if int > i64::MAX.into());
        value
    }
}

/// `cast_exact`, without the cost of the error that it would make.
#[inline(always)]
fn exactly<'a, 'py, T: PyTypeInfo>(object: &'a Bound<'py, PyAny>) -> Option<&'a Bound<'py, T>> {
    // SAFETY: the object is of that type.
    object.is_exact_instance_of::<T>().then(|| unsafe { object.cast_unchecked() })
}

/// The integer, if it fits `i64` or `usize`. Python converts to `u64` a byte at a time.
#[inline(always)]
fn word(int: &Bound<'_, PyInt>) -> Option<i128> {
    let mut overflow = 0;
    // SAFETY: the object is alive and is an `int`, for which this call cannot fail.
    let signed = unsafe { ffi::PyLong_AsLongLongAndOverflow(int.as_ptr(), &raw mut overflow) };
    if overflow == 0 { Some(signed.into()) } else { unsigned_word(int) }
}

#[inline(always)]
fn unsigned_word(int: &Bound<'_, PyInt>) -> Option<i128> {
    // SAFETY: the object is alive and is an `int`. The exception is cleared as it is, since one that
    // PyO3 had taken would not be freed during `add`.
    unsafe {
        let unsigned = ffi::PyLong_AsSize_t(int.as_ptr());
        if unsigned == usize::MAX && !ffi::PyErr_Occurred().is_null() {
            ffi::PyErr_Clear();
            return None;
        }
        Some(unsigned as i128)
    }
}

/// Calls `f` with the value of any object that has one.
#[cold]
pub(crate) fn with_value<R>(object: &Bound<'_, PyAny>, f: impl FnOnce(Value<'_>) -> PyResult<R>) -> PyResult<R> {
    if let Ok(text) = object.cast::<PyString>() {
        return f(Value::Text(text.to_str()?.as_bytes()));
    }
    if let Ok(bytes) = object.cast::<PyBytes>() {
        return f(Value::Bytes(bytes.as_bytes()));
    }
    if object.is_instance_of::<PyBool>() {
        return Err(not_a_key(object));
    }
    let int = callout::index(object).map_err(|error| match error.is_instance_of::<PyTypeError>(object.py()) {
        true => not_a_key(object),
        false => error,
    })?;
    match word(int.cast()?) {
        Some(word) => f(Value::Int(word)),
        None => f(Value::Digits(int.str().map_err(|_| too_wide())?.to_str()?)),
    }
}

/// Whether the object stands for a missing value: `None`, NaN, pandas' `NA` or `NaT`, or `numpy.ma.masked`.
pub(crate) fn is_null(object: &Bound<'_, PyAny>) -> bool {
    let by_name = |name: &str| match name {
        "NAType" | "NaTType" | "MaskedConstant" => true,
        "float16" | "float32" => object.extract().is_ok_and(f64::is_nan),
        _ => false,
    };
    object.is_none()
        || object.cast::<PyFloat>().is_ok_and(|float| float.value().is_nan())
        || object.get_type().name().is_ok_and(|name| name.to_str().is_ok_and(by_name))
}

fn not_a_key(object: &Bound<'_, PyAny>) -> PyErr {
    let name = object.get_type().name().map(|name| name.to_string()).unwrap_or_default();
    let advice = match &*name {
        "NoneType" => "leave out missing values, as update() and contains_many() do",
        "bool" => "use int(key) if 0 and 1 are meant",
        "bytearray" | "memoryview" => "use bytes(key)",
        "UUID" => "use str(key) with a filter that has key_type='uuid', and key.bytes with a plain one",
        "IPv4Address" | "IPv6Address" => "use str(key), with a filter that has key_type='ip'",
        _ if name.starts_with("float") => {
            "use int(key) for a whole number; pandas keeps integers with missing values whole in the dtype 'Int64'"
        }
        _ if object.hasattr(intern!(object.py(), "as_py")).unwrap_or(false) => "use key.as_py()",
        "list" | "set" | "ndarray" | "Series" => "for many keys, use update() or contains_many()",
        _ => "encode it as one of those, the same way in every program that shares the filter",
    };
    PyTypeError::new_err(format!("a key must be str, bytes or int, not {name}: {advice}"))
}
