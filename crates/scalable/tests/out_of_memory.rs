//! A filter that was refused memory grows once there is some.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use maybeset_core::{Config, Error};
use maybeset_scalable::{ScalableFilter, prelude::*};

thread_local! {
    /// The largest block that this thread is given.
    static LARGEST: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Scarce;

#[global_allocator]
static ALLOCATOR: Scarce = Scarce;

// SAFETY: a call is refused, or goes to `System` as it came.
unsafe impl GlobalAlloc for Scarce {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the ones that `System` needs.
        if layout.size() > LARGEST.get() { std::ptr::null_mut() } else { unsafe { System.alloc(layout) } }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// A filter whose first stage is for 10,000 keys, and that was given `keys` with no room to grow.
fn starved(keys: u64) -> ScalableFilter {
    let mut filter = ScalableFilter::with_config(Config::new().capacity(10_000).rate(0.01)).unwrap();
    let bits = filter.bits();
    LARGEST.set(filter.table().len());
    (0..keys).for_each(|key| _ = filter.insert(key));
    let refusal = (keys..).find_map(|key| filter.try_insert(key).err());
    LARGEST.set(usize::MAX);
    assert!(matches!(refusal, Some(Error::OutOfMemory { .. })), "{refusal:?}");
    assert!(filter.bits() == bits && filter.is_over_capacity());
    filter
}

#[test]
fn it_grows_again_and_keeps_its_rate_after_a_short_famine() {
    let starved = starved(10_100);
    let keys = Vec::from_iter(0..200_000u64);
    for mut filter in [ScalableFilter::from_bytes(&starved.to_bytes()).unwrap(), starved] {
        filter.insert_batch(&keys[10_100..]);
        assert!(!filter.contains_batch(&keys).contains(&false));
        assert!((200_000..300_000).filter(|key| filter.contains(key)).count() < 1000);
        assert!(filter.capacity() >= 200_000 && !filter.is_over_capacity());
        assert_eq!(ScalableFilter::from_bytes(&filter.to_bytes()).unwrap(), filter);
    }
}

#[test]
fn a_stage_that_was_badly_overfilled_is_still_reported_and_counted() {
    let mut filter = starved(25_000);
    filter.extend(25_000..40_000u64);
    let filter = ScalableFilter::from_bytes(&filter.to_bytes()).unwrap();
    assert!(filter.capacity() > 10_000 && filter.estimated_rate() > 0.01 && filter.is_over_capacity());
    assert!((filter.estimated_count() - 40_000.0).abs() < 1000.0, "{}", filter.estimated_count());
}
