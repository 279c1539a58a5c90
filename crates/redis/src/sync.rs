//! Locking.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks state that is valid after every single change, so that a panic cannot have spoilt it.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
