//! A value that Python's threads share, and that costs no lock while one thread uses it.
//!
//! Taking and releasing a lock would be a large part of `key in filter`. The GIL already keeps
//! threads apart, so the lock is needed only while some thread may use the value without the GIL.
//! Each such thread holds a [`Pass`], which it can get only with the GIL. A thread that has the
//! GIL and sees no pass is therefore alone, for as long as it runs no Python code.

#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use pyo3::Python;
use pyo3::sync::RwLockExt;

pub(crate) struct Shared<T> {
    value: UnsafeCell<RwLock<T>>,
    passes: AtomicUsize,
}

// SAFETY: the value is reached through its lock, or by a thread that is alone.
unsafe impl<T: Send + Sync> Sync for Shared<T> {}

impl<T> Shared<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { value: UnsafeCell::new(RwLock::new(value)), passes: AtomicUsize::new(0) }
    }

    /// The right to lock the value, with or without the GIL.
    pub(crate) fn pass(&self, _: Python<'_>) -> Pass<'_, T> {
        self.passes.fetch_add(1, Ordering::Relaxed);
        Pass(self)
    }

    /// The value without its lock, if this thread is alone.
    ///
    /// # Safety
    /// While the reference is in use, the caller must not run Python code, release the GIL, or
    /// use this `Shared` in any other way.
    #[inline(always)]
    #[expect(clippy::mut_from_ref, reason = "the GIL stands in for the lock")]
    pub(crate) unsafe fn if_alone(&self, _: Python<'_>) -> Option<&mut T> {
        if cfg!(Py_GIL_DISABLED) || self.passes.load(Ordering::Acquire) != 0 {
            return None;
        }
        // SAFETY: this thread is alone, and the caller sees that it stays so.
        unsafe { &mut *self.value.get() }.get_mut().ok()
    }
}

/// Locks a [`Shared`] value. A thread that has the GIL must say so, and then waits without it.
/// No Python code may run under the lock: it could ask for the lock again.
pub(crate) struct Pass<'a, T>(&'a Shared<T>);

impl<T> Pass<'_, T> {
    fn lock(&self) -> &RwLock<T> {
        // SAFETY: while there is a pass, no thread is alone, so none makes a `&mut`.
        unsafe { &*self.0.value.get() }
    }

    pub(crate) fn read(&self, py: Option<Python<'_>>) -> RwLockReadGuard<'_, T> {
        let guard = py.map_or_else(|| self.lock().read(), |py| self.lock().read_py_attached(py));
        guard.unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn write(&self, py: Option<Python<'_>>) -> RwLockWriteGuard<'_, T> {
        let guard = py.map_or_else(|| self.lock().write(), |py| self.lock().write_py_attached(py));
        guard.unwrap_or_else(PoisonError::into_inner)
    }

    /// Locks this value and another, in an order that all threads agree on, so that `a |= b` and
    /// `b |= a` cannot wait for each other. The caller does not have the GIL.
    pub(crate) fn lock_with<'s, 'o, G>(
        &'s self,
        lock: impl FnOnce(&'s Self) -> G,
        other: &'o Self,
    ) -> (G, RwLockReadGuard<'o, T>) {
        assert!(!std::ptr::eq(self.0, other.0), "a lock cannot be taken twice");
        if std::ptr::from_ref(self.0) < std::ptr::from_ref(other.0) {
            (lock(self), other.read(None))
        } else {
            let theirs = other.read(None);
            (lock(self), theirs)
        }
    }
}

impl<T> Drop for Pass<'_, T> {
    fn drop(&mut self) {
        self.0.passes.fetch_sub(1, Ordering::Release);
    }
}
