//! A filter that threads share, and the operations on the whole of it.

use std::path::Path;
use std::ptr;

use maybeset::wire::write_atomically;
use maybeset::{Error, Membership};
use pyo3::prelude::*;

use crate::errors::{raise, raise_at};
use crate::key::Keying;
use crate::shared::Shared;
use crate::store::{Operation, Store};
use crate::wait::{Cancel, cancellable};

pub(crate) struct Handle {
    pub(crate) keying: Keying,
    /// Whether the store is a blocked filter in memory. That never changes either.
    pub(crate) is_blocked: bool,
    pub(crate) store: Shared<Store>,
}

impl Handle {
    pub(crate) fn new(mut store: Store) -> Self {
        Self { keying: store.keying(), is_blocked: store.as_blocked().is_some(), store: Shared::new(store) }
    }

    /// Reads something that takes no time.
    pub(crate) fn peek<R>(&self, py: Python<'_>, read: impl FnOnce(&Store) -> R + Send) -> R {
        read(&self.store.pass(py).read(Some(py)))
    }

    /// Reads without the GIL.
    pub(crate) fn read<R: Send>(
        &self,
        py: Python<'_>,
        read: impl FnOnce(&Store) -> Result<R, Error> + Send,
    ) -> PyResult<R> {
        let pass = self.store.pass(py);
        py.detach(|| read(&pass.read(None))).map_err(raise)
    }

    /// Changes without the GIL.
    pub(crate) fn write(
        &self,
        py: Python<'_>,
        change: impl FnOnce(&mut Store) -> Result<(), Error> + Send,
    ) -> PyResult<()> {
        let pass = self.store.pass(py);
        py.detach(|| change(&mut pass.write(None))).map_err(raise)
    }

    pub(crate) fn ask<R: Send>(&self, py: Python<'_>, question: impl Fn(&dyn Membership) -> R + Send) -> PyResult<R> {
        self.read(py, |store| store.ask(question))
    }

    pub(crate) fn copy(&self, py: Python<'_>) -> PyResult<Self> {
        self.read(py, Store::copy).map(Self::new)
    }

    pub(crate) fn merge(&self, py: Python<'_>, other: &Self, operation: Operation) -> PyResult<()> {
        if ptr::eq(self, other) {
            return self.write(py, |store| store.merge(&store.copy()?, operation));
        }
        let (ours, theirs) = (self.store.pass(py), other.store.pass(py));
        let merge = || {
            let (mut ours, theirs) = ours.lock_with(|ours| ours.write(None), &theirs);
            ours.merge(&theirs, operation)
        };
        py.detach(merge).map_err(raise)
    }

    pub(crate) fn equals(&self, py: Python<'_>, other: &Self) -> PyResult<bool> {
        if ptr::eq(self, other) {
            return Ok(true);
        }
        let (ours, theirs) = (self.store.pass(py), other.store.pass(py));
        let compare = || {
            let (ours, theirs) = ours.lock_with(|ours| ours.read(None), &theirs);
            ours.equals(&theirs)
        };
        py.detach(compare).map_err(raise)
    }

    pub(crate) fn save(&self, py: Python<'_>, path: &Path) -> PyResult<()> {
        let pass = self.store.pass(py);
        let save = |cancel: &Cancel| {
            // Held until the rename, or an older copy could replace one that another thread saved.
            let store = pass.read(None);
            write_atomically(path, |file| store.write_to(cancel.guard(file)))
        };
        cancellable(py, save)?.map_err(|error| raise_at(path, error))
    }
}
