//! The compiled part of the Python package `maybeset`.
//!
//! A Python object or a row of a [`column`] becomes a [`key::Value`], and the filter's
//! [`key::Keying`] makes a key of that. Calls on many keys gather them in a [`chunk::Chunk`], so
//! that the [`shared::Shared`] filter is locked only to probe.

mod bulk;
mod callout;
mod chunk;
mod column;
mod errors;
mod feed;
mod filter;
mod handle;
mod key;
mod method;
mod object;
mod open;
mod plan;
mod settings;
mod shared;
mod single;
mod store;
mod time;
mod wait;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<filter::Filter>()?;
    method::install_add(&py.get_type::<filter::Filter>())?;
    module.add_class::<plan::Plan>()?;
    module.add_function(wrap_pyfunction!(plan::plan, module)?)?;
    module.add_function(wrap_pyfunction!(plan::recommend, module)?)?;
    module.add("FormatError", py.get_type::<errors::FormatError>())?;
    module.add("FullError", py.get_type::<errors::FullError>())?;
    module.add("UnsupportedError", py.get_type::<errors::UnsupportedError>())
}
