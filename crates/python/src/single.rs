//! Calls on one key, where every nanosecond shows.

#![allow(unsafe_code)]

use maybeset::prelude::*;
use maybeset::{Error, RawKey};
use pyo3::prelude::*;

use crate::errors::raise;
use crate::handle::Handle;
use crate::key::Keying;
use crate::object::{common_value, with_value};
use crate::store::Store;

impl Handle {
    #[inline(always)]
    pub(crate) fn contains(&self, key: &Bound<'_, PyAny>) -> PyResult<bool> {
        self.shortcut::<false>(key).map_or_else(|| self.query(key), Ok)
    }

    #[inline(always)]
    pub(crate) fn add(&self, key: &Bound<'_, PyAny>) -> PyResult<bool> {
        self.shortcut::<true>(key).map_or_else(|| self.change(key, Store::insert), Ok)
    }

    pub(crate) fn remove(&self, key: &Bound<'_, PyAny>) -> PyResult<bool> {
        self.change(key, Store::remove)
    }

    /// Answers the usual case: a blocked filter without rules, a common key, and no other thread.
    #[inline(always)]
    fn shortcut<const INSERTS: bool>(&self, key: &Bound<'_, PyAny>) -> Option<bool> {
        let (Keying::Plain(hasher), true) = (&self.keying, self.is_blocked) else { return None };
        let hash = hasher.hash(common_value(key)?.as_raw()?);
        // SAFETY: the store is used at once, and knows nothing of Python or of what holds it.
        let filter = unsafe { self.store.if_alone(key.py()) }?.as_blocked()?;
        Some(if INSERTS { filter.insert(hash) } else { filter.contains(hash) })
    }

    #[inline(never)]
    fn query(&self, key: &Bound<'_, PyAny>) -> PyResult<bool> {
        // SAFETY: as in `shortcut`.
        self.with_key(key, |raw| match unsafe { self.store.if_alone(key.py()) } {
            Some(store) => store.contains(raw),
            None => self.store.pass(key.py()).read(Some(key.py())).contains(raw),
        })
    }

    #[inline(never)]
    fn change(
        &self,
        key: &Bound<'_, PyAny>,
        change: fn(&mut Store, RawKey<'_>) -> Result<bool, Error>,
    ) -> PyResult<bool> {
        // SAFETY: as in `shortcut`.
        self.with_key(key, |raw| match unsafe { self.store.if_alone(key.py()) } {
            Some(store) => change(store, raw),
            None => change(&mut self.store.pass(key.py()).write(Some(key.py())), raw),
        })
    }

    fn with_key(&self, key: &Bound<'_, PyAny>, call: impl Fn(RawKey<'_>) -> Result<bool, Error>) -> PyResult<bool> {
        let outcome = match common_value(key) {
            Some(value) => self.keying.with_key(value, call),
            None => with_value(key, |value| self.keying.with_key(value, call)),
        };
        outcome?.map_err(raise)
    }
}
