//! Calls on many keys.

use maybeset::KeyHash;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyMemoryView, PyTuple};

use crate::chunk::Chunk;
use crate::errors::{attach, raise, reserve};
use crate::feed::{Sink, feed, helpers, is_builtin_collection};
use crate::handle::Handle;
use crate::key::Keying;
use crate::settings::Settings;
use crate::shared::Pass;
use crate::store::Store;
use crate::wait::abandonable;

/// Queries or inserts each chunk, and keeps account.
struct Run<'a, const INSERTS: bool> {
    pass: Pass<'a, Store>,
    /// The rows that are done.
    rows: usize,
    yeses: usize,
    /// An answer for each of those rows, if they are wanted.
    mask: Option<Vec<bool>>,
    answers: Vec<bool>,
}

impl<'a, const INSERTS: bool> Run<'a, INSERTS> {
    fn new(py: Python<'_>, handle: &'a Handle, mask: Option<Vec<bool>>) -> Self {
        Self { pass: handle.store.pass(py), rows: 0, yeses: 0, mask, answers: Vec::new() }
    }
}

impl<const INSERTS: bool> Sink for Run<'_, INSERTS> {
    const KEEPS_KEYS: bool = INSERTS;

    fn take(&mut self, chunk: &Chunk, py: Option<Python<'_>>) -> PyResult<()> {
        self.mask.as_mut().map(|mask| reserve(mask, chunk.rows())).transpose()?;
        let outcome = match INSERTS {
            true => self.pass.write(py).insert_chunk(chunk, &mut self.answers),
            false => self.pass.read(py).contains_chunk(chunk, &mut self.answers),
        };
        self.rows += chunk.row_of(self.answers.len());
        match &mut self.mask {
            Some(mask) => chunk.spread(&self.answers, mask),
            None => self.yeses += self.answers.iter().filter(|&&yes| yes).count(),
        }
        outcome.map_err(raise)
    }
}

/// Gathers every key's hash.
#[derive(Default)]
struct Gather {
    rows: usize,
    hashes: Vec<KeyHash>,
}

impl Sink for Gather {
    fn take(&mut self, chunk: &Chunk, _: Option<Python<'_>>) -> PyResult<()> {
        reserve(&mut self.hashes, chunk.hashes.len())?;
        self.hashes.extend(&chunk.hashes);
        self.rows += chunk.rows();
        Ok(())
    }
}

/// Says in the exception how far the call came.
fn stopped(py: Python<'_>, error: PyErr, rows: usize, inserts: bool) -> PyErr {
    let added = if inserts && rows > 0 { "; the keys before it were added" } else { "" };
    let _the_error_matters_more = error.add_note(py, format!("maybeset stopped at index {rows}{added}"));
    attach(py, error, "index", rows)
}

/// Makes booleans a numpy array for a column, and otherwise a list.
///
/// Choosing runs Python code, which Ctrl-C can stop, and so is done before any key goes in. Making
/// the mask runs none, so the answers are not lost.
struct MaskMaker<'py> {
    py: Python<'py>,
    from_buffer: Option<Bound<'py, PyAny>>,
}

impl<'py> MaskMaker<'py> {
    fn new(keys: &Bound<'py, PyAny>) -> PyResult<Self> {
        let py = keys.py();
        let from_buffer = match is_builtin_collection(keys) {
            true => None,
            false => helpers(py)?.call_method1(intern!(py, "mask_maker"), (keys,))?.extract()?,
        };
        Ok(Self { py, from_buffer })
    }

    fn make(&self, mask: &[bool]) -> PyResult<Bound<'py, PyAny>> {
        let bytes = PyByteArray::new_with(self.py, mask.len(), |bytes| {
            bytes.iter_mut().zip(mask).for_each(|(byte, &yes)| *byte = yes.into());
            Ok(())
        })?;
        match &self.from_buffer {
            Some(from_buffer) => from_buffer.call1((bytes, intern!(self.py, "?"))),
            // `PyList::new` would panic if there were no room.
            None => PyMemoryView::from(&bytes)?
                .call_method1(intern!(self.py, "cast"), (intern!(self.py, "?"),))?
                .call_method0(intern!(self.py, "tolist")),
        }
    }
}

impl Handle {
    pub(crate) fn update(&self, iterables: &Bound<'_, PyTuple>) -> PyResult<usize> {
        let mut run = Run::<true>::new(iterables.py(), self, None);
        let outcome = iterables.iter().try_for_each(|keys| feed(&keys, self.keying, &mut run));
        outcome.map(|()| run.yeses).map_err(|error| stopped(iterables.py(), error, run.rows, true))
    }

    pub(crate) fn add_many<'py>(&self, keys: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, maker) = (keys.py(), MaskMaker::new(keys)?);
        let mut run = Run::<true>::new(py, self, Some(Vec::new()));
        let outcome = feed(keys, self.keying, &mut run).and_then(|()| py.check_signals());
        let new = maker.make(&run.mask.unwrap_or_default())?;
        match outcome {
            Ok(()) => Ok(new),
            Err(error) => Err(attach(py, stopped(py, error, run.rows, true), "new", new)),
        }
    }

    pub(crate) fn contains_many<'py>(&self, keys: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let mut run = Run::<false>::new(keys.py(), self, Some(Vec::new()));
        feed(keys, self.keying, &mut run).map_err(|error| stopped(keys.py(), error, run.rows, false))?;
        MaskMaker::new(keys)?.make(&run.mask.unwrap_or_default())
    }

    pub(crate) fn from_keys(keys: &Bound<'_, PyAny>, settings: Settings) -> PyResult<Self> {
        settings.check_for_keys().map_err(raise)?;
        let (py, mut gather) = (keys.py(), Gather::default());
        feed(keys, Keying::native(settings.hasher, settings.rules), &mut gather)
            .map_err(|error| stopped(py, error, gather.rows, false))?;
        let built = abandonable(py, move || settings.build_from(gather.hashes))?;
        Ok(Self::new(Store::Owned(built.map_err(raise)?)))
    }
}
