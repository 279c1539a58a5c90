//! Surviving the read of a mapped page that its file no longer has.
//!
//! Such a read raises SIGBUS. The handler marks the mapping, puts zeros over all of it, and
//! returns, so that the read is tried again and succeeds. A handler may take no lock, so the
//! mappings are in a list that only grows, whose entries are used again.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize, fence};
use std::{io, iter, mem, ptr};

use memmap2::Mmap;

type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

static FIRST: Entry = Entry::new();
/// What SIGBUS did before.
static EARLIER: OnceLock<libc::sigaction> = OnceLock::new();

#[derive(Debug)]
struct Entry {
    is_taken: AtomicBool,
    /// The mapping's address, or 0 while `len` is not to be trusted.
    start: AtomicUsize,
    len: AtomicUsize,
    has_faulted: AtomicBool,
    next: OnceLock<Box<Entry>>,
}

impl Entry {
    const fn new() -> Self {
        Self {
            is_taken: AtomicBool::new(false),
            start: AtomicUsize::new(0),
            len: AtomicUsize::new(0),
            has_faulted: AtomicBool::new(false),
            next: OnceLock::new(),
        }
    }

    /// Puts zeros over the mapping if `address` is in it, and says whether it did.
    fn mend(&self, address: usize) -> bool {
        let (start, len) = (self.start.load(SeqCst), self.len.load(SeqCst));
        // Another thread may have given the entry to another mapping between those two loads.
        if start == 0 || address.wrapping_sub(start) >= len || self.start.load(SeqCst) != start {
            return false;
        }
        self.has_faulted.store(true, SeqCst);
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
        // SAFETY: the range is one whole read-only mapping of ours, which the thread that faulted
        // is borrowing. It stays mapped and readable, and its owner unmaps it as before.
        unsafe {
            libc::mmap(ptr::without_provenance_mut(start), len, libc::PROT_READ, flags, -1, 0) != libc::MAP_FAILED
        }
    }
}

/// The handler's knowledge of one mapping. It must be dropped before the mapping is.
#[derive(Debug)]
pub(crate) struct Watch(&'static Entry);

impl Watch {
    pub(crate) fn new(map: &Mmap) -> io::Result<Self> {
        install()?;
        let mut entry = &FIRST;
        while entry.is_taken.swap(true, SeqCst) {
            entry = entry.next.get_or_init(|| Box::new(Entry::new()));
        }
        entry.has_faulted.store(false, SeqCst);
        entry.len.store(map.len(), SeqCst);
        entry.start.store(map.as_ptr().addr(), SeqCst);
        Ok(Self(entry))
    }

    #[inline]
    pub(crate) fn has_faulted(&self) -> bool {
        // The reads of the mapping must not be moved past this load.
        fence(Acquire);
        self.0.has_faulted.load(SeqCst)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.0.start.store(0, SeqCst);
        self.0.is_taken.store(false, SeqCst);
    }
}

fn install() -> io::Result<()> {
    static IS_INSTALLED: OnceLock<bool> = OnceLock::new();
    // SAFETY: all zeros are a valid `sigaction`, and `on_fault` has the type that `SA_SIGINFO`
    // calls for. It uses only atomics and plain system calls.
    let is_installed = IS_INSTALLED.get_or_init(|| unsafe {
        let (mut earlier, mut ours) = mem::zeroed::<(libc::sigaction, libc::sigaction)>();
        ours.sa_sigaction = on_fault as Handler as usize;
        ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, ptr::null(), &raw mut earlier) == 0
            && EARLIER.set(earlier).is_ok()
            && libc::sigaction(libc::SIGBUS, &raw const ours, ptr::null_mut()) == 0
    });
    if *is_installed { Ok(()) } else { Err(io::Error::other("no handler for SIGBUS can be installed")) }
}

extern "C" fn on_fault(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a valid `info` to a handler that has `SA_SIGINFO`.
    let address = unsafe { (*info).si_addr() }.addr();
    let mut entries = iter::successors(Some(&FIRST), |entry| entry.next.get().map(|next| &**next));
    if entries.any(|entry| entry.mend(address)) {
        return;
    }
    let Some(earlier) = EARLIER.get() else { return };
    // SAFETY: `earlier` came from the kernel, and its flags tell the type of its handler.
    unsafe {
        match earlier.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::sigaction(signal, earlier, ptr::null_mut());
                libc::raise(signal);
            }
            handler if earlier.sa_flags & libc::SA_SIGINFO != 0 => {
                mem::transmute::<usize, Handler>(handler)(signal, info, context);
            }
            handler => mem::transmute::<usize, extern "C" fn(c_int)>(handler)(signal),
        }
    }
}
