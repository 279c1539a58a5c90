//! Calls on many keys.

use maybeset::KeyHash;
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyMemoryView, PyTuple};

use crate::callout;
use crate::chunk::Chunk;
use crate::errors::{attach, raise, reserve};
use crate::feed::{Sink, Source, helper, is_builtin_collection};
use crate::handle::Handle;
use crate::key::Keying;
use crate::object::is_null;
use crate::settings::Settings;
use crate::shared::Pass;
use crate::store::Store;
use crate::wait::abandonable;

/// The answers so far.
#[derive(Default)]
struct Tally {
    /// The rows that are done.
    rows: usize,
    /// The answer for each, if those are wanted.
    mask: Option<Vec<bool>>,
    /// Otherwise, how many were yes.
    yeses: usize,
}

impl Tally {
    fn with_mask() -> Self {
        Self { mask: Some(Vec::new()), ..Self::default() }
    }

    /// Comes before the keys go in, so that no answer is lost for want of memory.
    fn reserve(&mut self, rows: usize) -> PyResult<()> {
        self.mask.as_mut().map_or(Ok(()), |mask| reserve(mask, rows))
    }
}

/// Queries or inserts each chunk.
struct Probe<'a> {
    pass: Pass<'a, Store>,
    inserts: bool,
    tally: &'a mut Tally,
    answers: Vec<bool>,
}

impl Sink for Probe<'_> {
    fn take(&mut self, chunk: &Chunk, py: Option<Python<'_>>) -> PyResult<()> {
        self.tally.reserve(chunk.rows())?;
        let outcome = match self.inserts {
            true => self.pass.write(py).insert_chunk(chunk, &mut self.answers),
            false => self.pass.read(py).contains_chunk(chunk, &mut self.answers),
        };
        self.tally.rows += chunk.row_of(self.answers.len());
        match &mut self.tally.mask {
            Some(mask) => chunk.spread(&self.answers, mask),
            None => self.tally.yeses += self.answers.iter().filter(|&&yes| yes).count(),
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
            false => helper(intern!(py, "mask_maker"), keys)?.extract()?,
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
        let mut tally = Tally::default();
        let outcome = iterables.iter().try_for_each(|keys| self.answer(&keys, true, &mut tally));
        let py = iterables.py();
        // An interrupt that is still pending would come out with no index.
        let outcome = outcome.and_then(|()| py.check_signals());
        outcome.map(|()| tally.yeses).map_err(|error| stopped(py, error, tally.rows, true))
    }

    pub(crate) fn add_many<'py>(&self, keys: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, maker, mut tally) = (keys.py(), MaskMaker::new(keys)?, Tally::with_mask());
        let outcome = self.answer(keys, true, &mut tally);
        let new = maker.make(&tally.mask.unwrap_or_default())?;
        // An interrupt that is still pending would take the place of the result.
        match outcome.and_then(|()| py.check_signals()) {
            Ok(()) => Ok(new),
            Err(error) => Err(attach(py, stopped(py, error, tally.rows, true), "new", new)),
        }
    }

    pub(crate) fn contains_many<'py>(&self, keys: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let mut tally = Tally::with_mask();
        self.answer(keys, false, &mut tally).map_err(|error| stopped(keys.py(), error, tally.rows, false))?;
        MaskMaker::new(keys)?.make(&tally.mask.unwrap_or_default())
    }

    fn answer(&self, keys: &Bound<'_, PyAny>, inserts: bool, tally: &mut Tally) -> PyResult<()> {
        match Source::of(keys)? {
            Source::Iterable(keys) if inserts => self.add_each(&keys, tally),
            source => {
                let mut probe = Probe { pass: self.store.pass(keys.py()), inserts, tally, answers: Vec::new() };
                source.feed(keys.py(), self.keying, &mut probe)
            }
        }
    }

    /// A generator cannot take keys back, may look at the filter, and may wait long for its next
    /// key. So each is added before the next is drawn, and a refused one goes with the exception.
    fn add_each(&self, keys: &Bound<'_, PyAny>, tally: &mut Tally) -> PyResult<()> {
        const SIGNAL_ROWS: usize = 32;
        for key in callout::items(keys)? {
            let key = key?;
            let new = match tally.reserve(1).and_then(|()| if key.is_none() { Ok(false) } else { self.add(&key) }) {
                Ok(new) => new,
                Err(error) if error.is_instance_of::<PyTypeError>(key.py()) && is_null(&key) => false,
                Err(error) => return Err(attach(keys.py(), error, "key", key)),
            };
            tally.rows += 1;
            match &mut tally.mask {
                Some(mask) => mask.push(new),
                None => tally.yeses += usize::from(new),
            }
            if tally.rows.is_multiple_of(SIGNAL_ROWS) {
                keys.py().check_signals()?;
            }
        }
        Ok(())
    }

    pub(crate) fn from_keys(keys: &Bound<'_, PyAny>, settings: Settings) -> PyResult<Self> {
        settings.check_for_keys().map_err(raise)?;
        let (py, mut gather) = (keys.py(), Gather::default());
        Source::of(keys)?
            .feed(py, Keying::native(settings.hasher, settings.rules), &mut gather)
            .map_err(|error| stopped(py, error, gather.rows, false))?;
        let built = abandonable(py, move || settings.build_from(gather.hashes))?;
        Ok(Self::new(Store::Owned(built.map_err(raise)?)))
    }
}
