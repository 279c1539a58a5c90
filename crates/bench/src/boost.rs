//! Boost.Bloom's `fast_multiblock32<8>`, through `cpp/boost.cpp`.

#![allow(unsafe_code)]

use std::ffi::c_void;

use maybeset::layout::index;

use crate::entrant::{Entrant, Entry};

unsafe extern "C" {
    safe fn boost_new(keys: usize, rate: f64) -> *mut c_void;
    fn boost_delete(filter: *mut c_void);
    fn boost_bits(filter: *const c_void) -> usize;
    fn boost_insert(filter: *mut c_void, keys: *const u64, count: usize, bulk: bool);
    fn boost_query(filter: *const c_void, keys: *const u64, count: usize, bulk: bool) -> usize;
}

/// Owns a filter that `boost_new` made.
struct Boost(*mut c_void);

// SAFETY: the filter is plain memory, tied to no thread.
unsafe impl Send for Boost {}

impl Boost {
    fn bits(&self) -> u64 {
        // SAFETY: the filter is alive.
        unsafe { boost_bits(self.0) as u64 }
    }

    /// Boost does not say which keys were new.
    fn insert(&mut self, keys: &[u64], bulk: bool) -> usize {
        // SAFETY: the filter is alive and ours alone, and the pointer and length are a slice's.
        unsafe { boost_insert(self.0, keys.as_ptr(), keys.len(), bulk) };
        keys.len()
    }

    fn query(&self, keys: &[u64], bulk: bool) -> usize {
        // SAFETY: the filter is alive, and the pointer and length are a slice's.
        unsafe { boost_query(self.0, keys.as_ptr(), keys.len(), bulk) }
    }
}

impl Drop for Boost {
    fn drop(&mut self) {
        // SAFETY: the filter is alive, and is not used again.
        unsafe { boost_delete(self.0) };
    }
}

pub(crate) fn entrant(rate: f64) -> Entrant<u64> {
    Entry::new(move |keys| Boost(boost_new(index(keys), rate)), Boost::bits)
        .calls("Boost, bulk", |filter, keys| filter.insert(keys, true), |filter, keys| filter.query(keys, true))
        .calls("Boost, one key", |filter, keys| filter.insert(keys, false), |filter, keys| filter.query(keys, false))
        .enter()
}
