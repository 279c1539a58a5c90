//! Queries a filter in a mapped file, and tells in time if the file is overwritten.
//!
//! A mapping shows the file as it is now. While `cp new.filter live.filter` runs, a plain view of
//! `live.filter` dies of SIGBUS, and afterwards it reads another filter's table and misses its
//! keys. Here both become an error, before the caller has used the answer. Renaming another file
//! over the mapped one, as maybeset does to save, is harmless.
//!
//! ```
//! use maybeset_core::{Decoder, View, prelude::*};
//! use maybeset_standard::StandardFilter;
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("live.filter");
//! StandardFilter::from_keys(["ant"], 0.01)?.save(&path)?;
//! let file = std::fs::File::open(&path)?;
//! let (filter, guard) = maybeset_mapped::open::<StandardFilter<View<_>>>(&file, Decoder::new())?;
//! assert!(guard.read(|| filter.contains("ant"))?);
//! # Ok::<(), maybeset_core::Error>(())
//! ```
//!
//! On Unix the first mapping installs a handler for SIGBUS, which passes any fault outside these
//! mappings on to the handler that was there before.

#[cfg(unix)]
mod fault;
mod map;

use std::fs::File;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use maybeset_core::{Decoder, Error, Persist, View};

pub use self::map::Map;

/// No filter's table starts later in its file.
const LONGEST_HEADER: usize = 65 * 1024;
/// No system maps files in larger pages.
const LARGEST_PAGE: usize = 64 * 1024;

/// Maps `file`, and gives a view of its filter with the guard that vouches for the view's answers.
///
/// # Errors
/// Those of [`Decoder::view`], and [`Error::Io`] if the file cannot be mapped or changes meanwhile.
pub fn open<F: Persist<Storage = View<Map>>>(file: &File, decoder: Decoder) -> Result<(F, Guard), Error> {
    let stamp = Mutex::new(Stamp::of(file)?);
    let map = Map::new(file)?;
    let len = map.as_ref().len();
    let mut guard = Guard {
        file: file.try_clone()?,
        header: map.as_ref()[..len.min(LONGEST_HEADER)].to_vec(),
        sentinel: sentinel(map.as_ref()),
        is_whole: |map| Decoder::new().view::<F, _>(map).is_ok(),
        has_failed: AtomicBool::new(false),
        stamp,
        map,
    };
    let viewed = decoder.view::<F, _>(guard.map.clone());
    // A file that is being overwritten looks damaged, which would be the wrong thing to say.
    guard.glance()?;
    let filter = viewed?;
    guard.header.truncate(len - filter.to_record().table.len());
    guard.header.shrink_to_fit();
    guard.read(|| ())?;
    Ok((filter, guard))
}

/// The place and value of a byte that any cut which loses data either clears or faults on. What is
/// cut from a page that the file still reaches reads as zeros, with no fault.
fn sentinel(bytes: &[u8]) -> Option<(usize, u8)> {
    let mut last_page = bytes.iter().copied().enumerate().rev().take(LARGEST_PAGE);
    let last = last_page.clone().next();
    last_page.find(|&(_, byte)| byte != 0).or(last)
}

/// Knows whether a mapped file still holds the filter that was opened. Once it has said no, it
/// always does.
#[derive(Debug)]
pub struct Guard {
    file: File,
    map: Map,
    /// It has the table's checksum, so no other filter starts with these bytes.
    header: Vec<u8>,
    sentinel: Option<(usize, u8)>,
    stamp: Mutex<Stamp>,
    is_whole: fn(Map) -> bool,
    has_failed: AtomicBool,
}

/// What any write to a file changes, and renaming another over it does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Stamp {
    len: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    fn of(file: &File) -> io::Result<Self> {
        file.metadata().map(|metadata| Self { len: metadata.len(), modified: metadata.modified().ok() })
    }
}

impl Guard {
    /// Runs `query`, and gives its result if the file was as it was opened all the while. That
    /// costs one system call.
    ///
    /// If the file was only touched, or overwritten with the same bytes, its checksum is verified
    /// and `query` runs again.
    ///
    /// # Errors
    /// [`Error::Io`].
    pub fn read<R>(&self, mut query: impl FnMut() -> R) -> Result<R, Error> {
        let stamp = || self.stamp.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            let before = *stamp();
            let result = query();
            // A write moves the stamp before it changes a byte, so no answer slips past this.
            let after = Stamp::of(&self.file)?;
            self.glance()?;
            if after == before {
                return Ok(result);
            }
            if after.len != before.len || !(self.is_whole)(self.map.clone()) {
                return Err(self.fail());
            }
            *stamp() = after;
        }
    }

    /// A check without a system call, for after a query of one key. It sees that the file was cut
    /// short or holds another filter, but not a write that spares the header.
    ///
    /// # Errors
    /// [`Error::Io`].
    #[inline]
    pub fn glance(&self) -> Result<(), Error> {
        let bytes = self.map.as_ref();
        let is_same = bytes.starts_with(&self.header)
            && self.sentinel.is_none_or(|(place, byte)| bytes[place] == byte)
            && !self.map.has_faulted();
        if is_same && !self.has_failed.load(Ordering::Relaxed) { Ok(()) } else { Err(self.fail()) }
    }

    #[cold]
    fn fail(&self) -> Error {
        self.has_failed.store(true, Ordering::Relaxed);
        Error::Io(io::Error::other(
            "the file was overwritten while it was in use, or can no longer be read; \
             to replace a filter, write the new one beside it and rename that over it",
        ))
    }
}
