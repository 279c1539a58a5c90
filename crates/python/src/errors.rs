//! The library's errors as Python exceptions.

use std::path::Path;

use maybeset::Error;
use pyo3::create_exception;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;

create_exception!(maybeset, FormatError, PyValueError, "A file or message is damaged, or is something else.");
create_exception!(maybeset, FullError, PyRuntimeError, "The filter refused a key. It holds all that it accepted.");
create_exception!(maybeset, UnsupportedError, PyTypeError, "This variant, or a mapped filter, cannot do that.");

/// The exception for an error in anything but reading a stored filter.
#[cold]
pub(crate) fn raise(error: Error) -> PyErr {
    match error {
        Error::Io(error) => error.into(),
        Error::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
        Error::Full | Error::TooManyRepeats { .. } => FullError::new_err(error.to_string()),
        Error::Unsupported { .. } => UnsupportedError::new_err(error.to_string()),
        Error::ReadOnly => UnsupportedError::new_err(
            "the filter is read-only: if it is mapped, change a copy(); if it is a fuse filter, build another",
        ),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// The exception for an error with a file. Python picks the subclass of `OSError` by the number.
pub(crate) fn raise_at(path: &Path, error: Error) -> PyErr {
    match &error {
        Error::Io(cause) if cfg!(unix) && cause.raw_os_error().is_some() => {
            let message = cause.to_string();
            let message = message.split(" (os error").next().unwrap_or_default().to_owned();
            PyOSError::new_err((cause.raw_os_error(), message, path.as_os_str().to_owned()))
        }
        Error::Io(cause) => std::io::Error::new(cause.kind(), format!("{}: {cause}", path.display())).into(),
        _ => raise(error),
    }
}

/// Makes room for `more` items, with a `MemoryError` where `Vec` would abort.
pub(crate) fn reserve<T>(items: &mut Vec<T>, more: usize) -> PyResult<()> {
    items.try_reserve(more).map_err(|error| PyMemoryError::new_err(error.to_string()))
}

/// Gives the exception an attribute.
pub(crate) fn attach<'py>(py: Python<'py>, error: PyErr, name: &str, value: impl IntoPyObject<'py>) -> PyErr {
    let _the_error_matters_more = error.value(py).setattr(name, value);
    error
}
