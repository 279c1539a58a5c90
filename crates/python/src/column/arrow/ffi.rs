//! The structures of Arrow's C data and stream interfaces.
//!
//! Only a producer fills them in, so a reference to one vouches that it follows the specification.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::mem::zeroed;
use std::slice;

use pyo3::PyResult;
use pyo3::exceptions::PyOSError;

#[repr(C)]
pub(super) struct Schema {
    format: *const c_char,
    name: *const c_char,
    metadata: *const u8,
    flags: i64,
    n_children: i64,
    children: *const *const Schema,
    dictionary: *const Schema,
    release: Option<unsafe extern "C" fn(*mut Schema)>,
    private_data: *mut c_void,
}

#[repr(C)]
pub(super) struct Array {
    pub(super) length: i64,
    pub(super) null_count: i64,
    pub(super) offset: i64,
    pub(super) n_buffers: i64,
    n_children: i64,
    buffers: *const *const u8,
    children: *const *const Array,
    dictionary: *const Array,
    release: Option<unsafe extern "C" fn(*mut Array)>,
    private_data: *mut c_void,
}

#[repr(C)]
pub(super) struct Stream {
    get_schema: Option<unsafe extern "C" fn(*mut Stream, *mut Schema) -> c_int>,
    get_next: Option<unsafe extern "C" fn(*mut Stream, *mut Array) -> c_int>,
    get_last_error: Option<unsafe extern "C" fn(*mut Stream) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Stream)>,
    private_data: *mut c_void,
}

/// A structure that a consumer may move out of its capsule, and then has to release.
pub(super) trait Owned: Sized {
    const CAPSULE: &CStr;

    /// One that holds nothing, for a producer to fill in.
    fn released() -> Self;

    fn is_released(&self) -> bool;
}

macro_rules! owned {
    ($($type:ident: $capsule:literal),*) => {$(
        impl Owned for $type {
            const CAPSULE: &CStr = $capsule;

            fn released() -> Self {
                // SAFETY: every field is a number, a pointer or an optional function.
                unsafe { zeroed() }
            }

            fn is_released(&self) -> bool {
                self.release.is_none()
            }
        }

        impl Drop for $type {
            fn drop(&mut self) {
                if let Some(release) = self.release {
                    // SAFETY: this is the producer's own callback, and is called once.
                    unsafe { release(self) };
                }
            }
        }

        // SAFETY: the specification ties none of these to a thread.
        unsafe impl Send for $type {}
    )*};
}

owned!(Schema: c"arrow_schema", Array: c"arrow_array", Stream: c"arrow_array_stream");

/// # Safety
/// `items` points to `count` pointers.
unsafe fn nth<T>(items: *const *const T, count: i64, index: usize) -> Option<*const T> {
    // SAFETY: the index is below the count.
    (!items.is_null() && index < usize::try_from(count).ok()?).then(|| unsafe { *items.add(index) })
}

macro_rules! tree {
    ($($type:ident),*) => {$(
        impl $type {
            pub(super) fn child(&self, index: usize) -> Option<&Self> {
                // SAFETY: there are `n_children` children, which live as long as their parent.
                unsafe { nth(self.children, self.n_children, index)?.as_ref() }
            }

            pub(super) fn dictionary(&self) -> Option<&Self> {
                // SAFETY: it is null, or lives as long as its parent.
                unsafe { self.dictionary.as_ref() }
            }
        }
    )*};
}

tree!(Schema, Array);

impl Schema {
    pub(super) fn format(&self) -> &[u8] {
        // SAFETY: it is a C string that lives as long as the schema.
        if self.format.is_null() { b"" } else { unsafe { CStr::from_ptr(self.format) }.to_bytes() }
    }

    /// The metadata's value under `name`.
    pub(super) fn metadata(&self, name: &[u8]) -> Option<&[u8]> {
        if self.metadata.is_null() {
            return None;
        }
        let mut next = self.metadata;
        // SAFETY: the metadata is a 32-bit count of pairs, and then each name and value after its
        // 32-bit length. No more than that is taken.
        let mut take = |len: usize| unsafe {
            let bytes = slice::from_raw_parts(next, len);
            next = next.add(len);
            bytes
        };
        let number = |bytes: &[u8]| usize::try_from(i32::from_ne_bytes(bytes.try_into().ok()?)).ok();
        for _ in 0..number(take(4))? {
            let mut string = || number(take(4)).map(&mut take);
            let (found, value) = (string()?, string()?);
            if found == name {
                return Some(value);
            }
        }
        None
    }
}

impl Array {
    /// The first `len` bytes of a buffer, or `None` if it is missing.
    ///
    /// # Safety
    /// The specification must require that buffer, in an array of this type, to be so long.
    pub(super) unsafe fn buffer(&self, index: usize, len: usize) -> Option<&[u8]> {
        // SAFETY: there are `n_buffers` buffers.
        let start = unsafe { nth(self.buffers, self.n_buffers, index) }?;
        if len == 0 {
            return Some(&[]);
        }
        // SAFETY: the caller vouches for the length, and Arrow's data is immutable.
        (!start.is_null() && isize::try_from(len).is_ok()).then(|| unsafe { slice::from_raw_parts(start, len) })
    }
}

impl Stream {
    pub(super) fn schema(&mut self) -> PyResult<Schema> {
        self.call(self.get_schema)
    }

    pub(super) fn next(&mut self) -> PyResult<Option<Array>> {
        self.call(self.get_next).map(|array| (!array.is_released()).then_some(array))
    }

    fn call<T: Owned>(&mut self, get: Option<unsafe extern "C" fn(*mut Self, *mut T) -> c_int>) -> PyResult<T> {
        let mut out = T::released();
        // SAFETY: this is the stream's own callback, and no other thread has the stream.
        if get.is_some_and(|get| unsafe { get(self, &raw mut out) } == 0) {
            return Ok(out);
        }
        // SAFETY: as above, and the last call failed.
        let cause = self.get_last_error.map(|get| unsafe { get(self) }).filter(|cause| !cause.is_null());
        // SAFETY: it is a C string, good until the next call.
        let cause = cause.map_or("no cause given".into(), |cause| unsafe { CStr::from_ptr(cause) }.to_string_lossy());
        Err(PyOSError::new_err(format!("reading the Arrow stream failed: {cause}")))
    }
}
