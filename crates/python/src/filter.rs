//! The class `Filter`: its signatures and docstrings. `add` is in [`crate::method`].

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use maybeset::{Clock, Error, KeyHasher};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyKeyError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyFloat, PyMemoryView, PyTuple, PyType};

use crate::errors::{UnsupportedError, raise};
use crate::handle::Handle;
use crate::key::Keying;
use crate::open::Reader;
use crate::settings::{Argument, Settings, whole};
use crate::store::{Operation, Store};

/// A set that may wrongly say yes, at a rate that you choose, and never wrongly says no.
///
/// It holds `capacity` distinct keys at a false-positive rate of at most `rate`, by default 0.01.
/// A key is a str, bytes or int. Threads can share a filter. The settings are:
///
/// variant
///     "blocked" (the default), "standard", "partitioned", "scalable", "counting", "cuckoo" or
///     "expiring", perhaps with options, as in "counting:bits=8". For "fuse", see from_keys().
/// memory
///     The most bytes to take, in place of the capacity or the rate, or as a limit.
/// geometry
///     The pair (bits, hashes), in place of the rate.
/// seed, secret
///     The seed of the hash, by default 0; or 16 secret bytes, if an adversary chooses the keys.
/// window
///     How long a key stays: a timedelta on the wall clock, or an int for advance_to().
/// trim, ignore_case, normalize, key_type
///     Rules for text, which are saved with the filter: the first two are bools; normalize is
///     "nfc", "nfd", "nfkc" or "nfkd"; key_type is "text", "int", "hex", "ip" or "uuid".
#[pyclass(frozen, weakref, module = "maybeset")]
pub(crate) struct Filter(pub(crate) Handle);

impl Filter {
    fn merged(&self, py: Python<'_>, others: &Bound<'_, PyTuple>, operation: Operation) -> PyResult<Self> {
        let merged = self.0.copy(py)?;
        others.iter().try_for_each(|other| merged.merge(py, &other.cast::<Self>()?.get().0, operation))?;
        Ok(Self(merged))
    }
}

#[pymethods]
impl Filter {
    #[new]
    #[pyo3(signature = (capacity=None, rate=None, **settings))]
    fn new(capacity: Argument<'_, '_>, rate: Option<f64>, settings: Option<&Bound<'_, PyDict>>) -> PyResult<Self> {
        let filter = Settings::new(capacity, rate, settings)?.build().map_err(raise)?;
        Ok(Self(Handle::new(Store::Owned(filter))))
    }

    /// Make a filter that holds each distinct key once, from an iterable or a column.
    ///
    /// It is sized for those keys, unless `capacity` asks for more. The settings are those of
    /// Filter(), and the variant can also be "fuse", which is the smallest and takes no more keys.
    #[classmethod]
    #[pyo3(signature = (keys, /, rate=None, *, capacity=None, **settings))]
    fn from_keys(
        _: &Bound<'_, PyType>,
        keys: &Bound<'_, PyAny>,
        rate: Option<f64>,
        capacity: Argument<'_, '_>,
        settings: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Self> {
        Handle::from_keys(keys, Settings::new(capacity, rate, settings)?).map(Self)
    }

    /// Read a file. The key rules that it records are applied to every key.
    ///
    /// For another library's file, give its `format`: "pybloom", "pybloom-md5", "guava", "spark"
    /// or "parquet", and the `encoding` of its keys unless that is "utf8". No such file records
    /// either, and a wrong one can give false negatives.
    ///
    /// With `mmap`, the filter is read-only and is queried in place. `max_bytes` limits its size.
    /// Without `verify`, the table's checksum is skipped, and damage goes unseen.
    #[classmethod]
    #[pyo3(signature = (path, /, format=None, encoding=None, *, mmap=false, max_bytes=None, verify=true))]
    fn load(
        class: &Bound<'_, PyType>,
        path: PathBuf,
        format: Option<&str>,
        encoding: Option<&str>,
        mmap: bool,
        max_bytes: Argument<'_, '_>,
        verify: bool,
    ) -> PyResult<Self> {
        let reader = Reader::new(format, encoding, max_bytes)?;
        let reader = if verify { reader } else { reader.skip_checksum() };
        Ok(Self(Handle::new(reader.load(class.py(), path, mmap)?)))
    }

    /// Read what to_bytes() gave, or the contents of a file. The other arguments are load()'s.
    #[classmethod]
    #[pyo3(signature = (data, /, format=None, encoding=None, *, max_bytes=None))]
    fn from_bytes(
        class: &Bound<'_, PyType>,
        data: &Bound<'_, PyAny>,
        format: Option<&str>,
        encoding: Option<&str>,
        max_bytes: Argument<'_, '_>,
    ) -> PyResult<Self> {
        let bytes = match data.cast::<PyBytes>() {
            Ok(bytes) => bytes.clone(),
            Err(_) => PyMemoryView::from(data)?.call_method0("tobytes")?.cast_into()?,
        };
        Ok(Self(Handle::new(Reader::new(format, encoding, max_bytes)?.decode(class.py(), bytes.as_bytes())?)))
    }

    /// Write the filter to a file, in one step: a fault leaves the old file whole.
    ///
    /// Another library's filter is written in that library's format.
    #[pyo3(signature = (path, /))]
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.0.save(py, &path)
    }

    /// Return the filter as a message, the same as Rust's to_bytes and postcard give.
    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let bytes = self.0.read(py, Store::to_bytes)?;
        // `PyBytes::new` would panic if there were no room.
        PyBytes::new_with(py, bytes.len(), |copy| {
            copy.copy_from_slice(&bytes);
            Ok(())
        })
    }

    fn __contains__(&self, key: &Bound<'_, PyAny>) -> PyResult<bool> {
        self.0.contains(key)
    }

    /// Add the keys of each iterable or column, and return how many were new. Nulls are skipped.
    ///
    /// After an exception, the keys before its `index` are in the filter, and the rest are not.
    /// If an iterator gave the key that was refused, that is the exception's `key`.
    #[pyo3(signature = (*iterables))]
    fn update(&self, iterables: &Bound<'_, PyTuple>) -> PyResult<usize> {
        if iterables.iter().any(|keys| keys.is_instance_of::<Self>()) {
            return Err(PyTypeError::new_err("a filter cannot list its keys: to merge it, use |="));
        }
        self.0.update(iterables)
    }

    /// Add the keys in order, and return for each whether it was new. A null is never new.
    ///
    /// The result is as for contains_many(). An exception is as for update(), and its `new` has
    /// the answers for the keys that went in.
    #[pyo3(signature = (keys, /))]
    fn add_many<'py>(&self, keys: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.0.add_many(keys)
    }

    /// Return for each key whether it may be present. A null is never found.
    ///
    /// The result is a numpy array for a numpy, Arrow, polars or pandas column, if numpy is
    /// installed, and otherwise a list.
    #[pyo3(signature = (keys, /))]
    fn contains_many<'py>(&self, keys: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.0.contains_many(keys)
    }

    /// Take away one copy of a key from a counting or cuckoo filter, or raise KeyError.
    ///
    /// Remove only keys that were added: removing a false positive can make other keys absent.
    #[pyo3(signature = (key, /))]
    fn remove(&self, key: &Bound<'_, PyAny>) -> PyResult<()> {
        if self.0.remove(key)? { Ok(()) } else { Err(PyKeyError::new_err(key.clone().unbind())) }
    }

    /// Do as remove() does, but return whether the key was there.
    #[pyo3(signature = (key, /))]
    fn discard(&self, key: &Bound<'_, PyAny>) -> PyResult<bool> {
        self.0.remove(key)
    }

    /// Forget every key, and keep the settings.
    fn clear(&self, py: Python<'_>) -> PyResult<()> {
        self.0.write(py, Store::clear)
    }

    /// Return a copy. That of a mapped filter is in memory, and can be changed.
    fn copy(&self, py: Python<'_>) -> PyResult<Self> {
        self.0.copy(py).map(Self)
    }

    fn __copy__(&self, py: Python<'_>) -> PyResult<Self> {
        self.copy(py)
    }

    #[pyo3(signature = (memo, /))]
    fn __deepcopy__(&self, memo: &Bound<'_, PyAny>) -> PyResult<Self> {
        self.copy(memo.py())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let (format, encoding) = match self.0.keying {
            Keying::Foreign(format, encoding) => (Some(format.name()), Some(encoding.name())),
            _ => (None, None),
        };
        (py.get_type::<Self>().getattr("from_bytes")?, (self.to_bytes(py)?, format, encoding)).into_bound_py_any(py)
    }

    /// Return a filter with the keys of all. They must have been made with the same settings.
    #[pyo3(signature = (*others))]
    fn union(&self, others: &Bound<'_, PyTuple>) -> PyResult<Self> {
        self.merged(others.py(), others, Operation::Union)
    }

    /// Return a filter with the keys that all have. Its rate and count can be above those of a
    /// filter made from just those keys.
    #[pyo3(signature = (*others))]
    fn intersection(&self, others: &Bound<'_, PyTuple>) -> PyResult<Self> {
        self.merged(others.py(), others, Operation::Intersection)
    }

    fn __or__(&self, other: &Bound<'_, Self>) -> PyResult<Self> {
        self.union(&PyTuple::new(other.py(), [other])?)
    }

    fn __and__(&self, other: &Bound<'_, Self>) -> PyResult<Self> {
        self.intersection(&PyTuple::new(other.py(), [other])?)
    }

    fn __ior__(&self, other: &Bound<'_, Self>) -> PyResult<()> {
        self.0.merge(other.py(), &other.get().0, Operation::Union)
    }

    fn __iand__(&self, other: &Bound<'_, Self>) -> PyResult<()> {
        self.0.merge(other.py(), &other.get().0, Operation::Intersection)
    }

    fn __eq__(&self, other: &Bound<'_, Self>) -> PyResult<bool> {
        self.0.equals(other.py(), &other.get().0)
    }

    fn __bool__(&self, py: Python<'_>) -> PyResult<bool> {
        Ok(self.estimated_count(py)? > 0.0)
    }

    /// Return about how many distinct keys the filter holds. It may read the whole table.
    fn estimated_count(&self, py: Python<'_>) -> PyResult<f64> {
        self.0.ask(py, |filter| filter.estimated_count())
    }

    /// Return the false-positive rate now. It may read the whole table.
    fn estimated_rate(&self, py: Python<'_>) -> PyResult<f64> {
        self.0.ask(py, |filter| filter.estimated_rate())
    }

    /// Return whether the filter clearly holds more keys than it is sized for, so that it misses
    /// its rate. It may read the whole table.
    fn is_over_capacity(&self, py: Python<'_>) -> PyResult<bool> {
        self.0.ask(py, |filter| filter.is_over_capacity())
    }

    /// Return the false-positive rate that the filter would have with `count` distinct keys.
    #[pyo3(signature = (count, /))]
    fn predicted_rate(&self, count: &Bound<'_, PyAny>) -> PyResult<f64> {
        let keys = whole("count", count)?;
        self.0.read(count.py(), |store| Ok(store.settings().predicted_rate(keys)))
    }

    /// Move time on, for a filter whose window is an int. An earlier time changes nothing.
    #[pyo3(signature = (now, /))]
    fn advance_to(&self, now: &Bound<'_, PyAny>) -> PyResult<()> {
        let (py, now) = (now.py(), whole("now", now)?);
        if self.0.peek(py, |store| store.expiry().is_some_and(|timed| timed.clock() == Clock::UnixMillis)) {
            return Err(UnsupportedError::new_err("this filter goes by the wall clock, and moves on by itself"));
        }
        self.0.write(py, |store| {
            let unsupported = Error::Unsupported { variant: store.settings().variant(), operation: "expiry" };
            store.expiry_mut().map(|timed| timed.advance_to(now)).ok_or(unsupported)
        })
    }

    /// The name of the variant.
    #[getter]
    fn variant(&self, py: Python<'_>) -> &'static str {
        self.0.peek(py, |store| store.settings().variant())
    }

    /// The number of distinct keys that the filter is sized for.
    #[getter]
    fn capacity(&self, py: Python<'_>) -> u64 {
        self.0.peek(py, |store| store.settings().capacity())
    }

    /// The false-positive rate that the filter promises at capacity.
    #[getter]
    fn rate(&self, py: Python<'_>) -> f64 {
        self.0.peek(py, |store| store.settings().target_rate())
    }

    /// The size of the table in bytes.
    #[getter]
    fn nbytes(&self, py: Python<'_>) -> u64 {
        self.0.peek(py, |store| store.settings().bits().div_ceil(8))
    }

    /// The number of cells that a key maps to.
    #[getter]
    fn hashes(&self, py: Python<'_>) -> u32 {
        self.0.peek(py, Store::hashes)
    }

    /// The seed of the hash; None with a secret, and for another library's filter.
    #[getter]
    fn seed(&self) -> Option<u64> {
        self.0.keying.hasher().and_then(KeyHasher::seed)
    }

    /// A copy of the notes that are saved with the filter. Its key rules are those named "key.*".
    #[getter]
    fn metadata(&self, py: Python<'_>) -> BTreeMap<String, String> {
        self.0.peek(py, Store::metadata).iter().map(|(name, value)| (name.into(), value.into())).collect()
    }

    /// How long a key is sure to stay: a timedelta or an int. None if keys do not expire.
    #[getter]
    fn window<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        /// `timedelta.max`, in milliseconds.
        const LONGEST: u64 = 1_000_000_000 * 86_400_000 - 1;
        match self.0.peek(py, |store| store.expiry().map(|timed| (timed.clock(), timed.window()))) {
            Some((Clock::UnixMillis, millis)) => Duration::from_millis(millis.min(LONGEST)).into_bound_py_any(py),
            other => other.map(|(_, window)| window).into_bound_py_any(py),
        }
    }

    /// The time of a filter whose window is an int, and otherwise None.
    #[getter]
    fn now(&self, py: Python<'_>) -> Option<u64> {
        self.0.peek(py, |store| {
            store.expiry().filter(|timed| timed.clock() != Clock::UnixMillis).map(|timed| timed.now())
        })
    }

    /// Shows nothing that takes reading the table, and never the secret.
    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let (capacity, rate, nbytes) = (self.capacity(py), PyFloat::new(py, self.rate(py)), self.nbytes(py));
        let mut parts = vec![format!("capacity={capacity}, rate={rate}, nbytes={nbytes}")];
        parts
            .extend(Some(self.window(py)?).filter(|window| !window.is_none()).map(|window| format!("window={window}")));
        parts.extend(match (self.0.keying, self.seed()) {
            (Keying::Foreign(_, encoding), _) => Some(format!("encoding={encoding}")),
            (_, Some(0)) => None,
            (_, Some(seed)) => Some(format!("seed={seed}")),
            (_, None) => Some("keyed".into()),
        });
        let rules = self.metadata(py).into_iter().filter(|(name, _)| name.starts_with("key."));
        parts.extend(rules.map(|(name, value)| format!("{name}={value}")));
        parts.extend(self.0.peek(py, |store| matches!(store, Store::Mapped(..))).then(|| "mapped".into()));
        Ok(format!("<Filter {}: {}>", self.variant(py), parts.join(", ")))
    }
}
