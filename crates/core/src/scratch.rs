//! Room on the stack that costs nothing until it is used.

#![allow(unsafe_code)]

use core::mem::MaybeUninit;
use core::ops::{Deref, DerefMut};

/// A list of at most `N` items. Unlike an array it is not cleared first, which would take a short
/// batch longer than its keys do.
pub(crate) struct Scratch<T, const N: usize> {
    /// The first `len` are initialised, and `len <= N`.
    items: [MaybeUninit<T>; N],
    len: usize,
}

impl<T: Copy, const N: usize> Scratch<T, N> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        // Built in one expression, the whole of it would be zeroed along with the length.
        let mut scratch = MaybeUninit::<Self>::uninit();
        // SAFETY: the pointer is to a field of `scratch`, and the only other field needs no value.
        unsafe {
            (&raw mut (*scratch.as_mut_ptr()).len).write(0);
            scratch.assume_init()
        }
    }

    /// Replaces the list with `map` of each source, in a loop that the compiler can vectorise.
    ///
    /// # Panics
    /// If there are more than `N`.
    #[inline(always)]
    pub(crate) fn fill<S>(&mut self, sources: &[S], mut map: impl FnMut(&S) -> T) -> &mut [T] {
        for (item, source) in self.items[..sources.len()].iter_mut().zip(sources) {
            item.write(map(source));
        }
        self.len = sources.len();
        self
    }

    /// # Panics
    /// If the list is full.
    #[inline(always)]
    pub(crate) fn push(&mut self, item: T) {
        self.items[self.len].write(item);
        self.len += 1;
    }

    /// Empties the list, and lends what it held.
    #[inline(always)]
    pub(crate) fn drain(&mut self) -> &[T] {
        let len = core::mem::take(&mut self.len);
        // SAFETY: these items were initialised, and nothing overwrites them while they are lent.
        unsafe { self.items.get_unchecked(..len).assume_init_ref() }
    }
}

impl<T, const N: usize> Deref for Scratch<T, N> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: see `items`.
        unsafe { self.items.get_unchecked(..self.len).assume_init_ref() }
    }
}

impl<T, const N: usize> DerefMut for Scratch<T, N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: see `items`.
        unsafe { self.items.get_unchecked_mut(..self.len).assume_init_mut() }
    }
}
