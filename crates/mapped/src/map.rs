//! A file as a slice of bytes.

#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::sync::Arc;

use memmap2::Mmap;

/// The bytes of a mapped file. Clones share the mapping.
#[derive(Clone, Debug)]
pub struct Map(Arc<Mapping>);

#[derive(Debug)]
struct Mapping {
    /// First, so that it ends before the addresses can be given to something else.
    #[cfg(unix)]
    watch: crate::fault::Watch,
    bytes: Mmap,
}

impl Map {
    pub(crate) fn new(file: &File) -> io::Result<Self> {
        // SAFETY: another process can change the bytes, which no mapping of a file can prevent.
        // They stay readable whatever it does: Windows does not let a mapped file shrink, and on
        // Unix the watch puts zeros in the place of lost pages. A filter checks every index
        // against its own copy of the header, so changed bytes give only wrong answers, which the
        // guard discards.
        let bytes = unsafe { Mmap::map(file) }?;
        Ok(Self(Arc::new(Mapping {
            #[cfg(unix)]
            watch: crate::fault::Watch::new(&bytes)?,
            bytes,
        })))
    }

    /// Whether some of the file could not be read, so that zeros stand in its place.
    #[inline]
    pub(crate) fn has_faulted(&self) -> bool {
        #[cfg(unix)]
        return self.0.watch.has_faulted();
        #[cfg(not(unix))]
        false
    }
}

impl AsRef<[u8]> for Map {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        &self.0.bytes
    }
}
