//! Reading an iterable or a column a chunk at a time.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyFrozenSet, PyList, PyRange, PySet, PyString, PyTuple};

use crate::callout;
use crate::chunk::{Chunk, ROWS};
use crate::column::Column;
use crate::key::Keying;
use crate::object::{Values, is_null, with_value};
use crate::wait::Signals;

/// Where the chunks go.
pub(crate) trait Sink: Send {
    /// `py` says whether this thread has the GIL.
    fn take(&mut self, chunk: &Chunk, py: Option<Python<'_>>) -> PyResult<()>;
}

/// Calls a function of the package's Python half, which knows numpy and pandas.
pub(crate) fn helper<'py>(name: &Bound<'py, PyString>, keys: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    static MODULE: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
    let py = keys.py();
    let module = MODULE.get_or_try_init(py, || py.import("maybeset._columns").map(Bound::unbind))?;
    callout::call(&module.bind(py).getattr(name)?, &[keys])
}

pub(crate) enum Source<'py> {
    /// A list or the like, which can be read ahead.
    Collection(Bound<'py, PyAny>),
    Column(Column),
    /// Anything else, a generator for one.
    Iterable(Bound<'py, PyAny>),
}

impl<'py> Source<'py> {
    pub(crate) fn of(keys: &Bound<'py, PyAny>) -> PyResult<Self> {
        let readable = match is_builtin_collection(keys) {
            true => keys.clone(),
            false => helper(intern!(keys.py(), "readable"), keys)?,
        };
        if is_builtin_collection(&readable) {
            return Ok(Self::Collection(readable));
        }
        Ok(Column::of(&readable)?.map_or(Self::Iterable(readable), Self::Column))
    }

    /// Gives the sink every row up to the first fault, whatever that is.
    pub(crate) fn feed(self, py: Python<'py>, keying: Keying, sink: &mut impl Sink) -> PyResult<()> {
        let chunk = &mut Chunk::new(keying);
        match self {
            Self::Column(mut column) => feed_column(py, &mut column, chunk, sink),
            Self::Collection(keys) | Self::Iterable(keys) => match keys.cast_exact::<PyList>() {
                // This asks for the length once, and not for every item. A list that shrinks ends early.
                Ok(list) => {
                    feed_objects(py, (0..list.len()).map_while(|at| list.get_item(at).ok()).map(Ok), chunk, sink)
                }
                Err(_) => feed_objects(py, callout::items(&keys)?, chunk, sink),
            },
        }
    }
}

/// Whether reading the object runs no code of the caller's, and uses nothing up.
pub(crate) fn is_builtin_collection(keys: &Bound<'_, PyAny>) -> bool {
    keys.is_exact_instance_of::<PyList>()
        || keys.is_exact_instance_of::<PyTuple>()
        || keys.is_exact_instance_of::<PyRange>()
        || keys.is_exact_instance_of::<PySet>()
        || keys.is_exact_instance_of::<PyFrozenSet>()
        || keys.is_exact_instance_of::<PyDict>()
}

/// Hands over the chunk, and only then reports a fault in reading it, which came after its rows.
fn flush(read: PyResult<()>, chunk: &mut Chunk, sink: &mut impl Sink, py: Option<Python<'_>>) -> PyResult<()> {
    sink.take(chunk, py)?;
    chunk.clear();
    read
}

fn feed_column(py: Python<'_>, column: &mut Column, chunk: &mut Chunk, sink: &mut impl Sink) -> PyResult<()> {
    py.detach(|| {
        let mut signals = Signals::new();
        column.for_each_part(&mut |part| {
            (0..part.len()).step_by(ROWS).try_for_each(|start| {
                flush(part.read(start..part.len().min(start + ROWS), chunk), chunk, sink, None)?;
                signals.check()
            })
        })
    })
}

#[cold]
fn push_rare(object: &Bound<'_, PyAny>, chunk: &mut Chunk) -> PyResult<()> {
    if is_null(object) {
        chunk.push_null();
        return Ok(());
    }
    with_value(object, |value| chunk.push(value))
}

fn feed_objects<'py>(
    py: Python<'py>,
    mut objects: impl Iterator<Item = PyResult<Bound<'py, PyAny>>>,
    chunk: &mut Chunk,
    sink: &mut impl Sink,
) -> PyResult<()> {
    let mut values = Values::default();
    let mut fill = |chunk: &mut Chunk| {
        for _ in 0..ROWS {
            let Some(object) = objects.next().transpose()? else { break };
            match values.of(&object) {
                Some(value) => chunk.push(value)?,
                None => push_rare(&object, chunk)?,
            }
        }
        Ok(())
    };
    loop {
        let read = fill(chunk);
        let is_last = chunk.rows() < ROWS;
        flush(read, chunk, sink, Some(py))?;
        if is_last {
            return Ok(());
        }
        py.check_signals()?;
    }
}
