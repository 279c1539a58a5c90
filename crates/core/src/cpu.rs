//! What the processor can do: vector instructions and prefetching.

#![allow(unsafe_code)]

use core::fmt;
use core::sync::atomic::{AtomicU8, Ordering};

use crate::Error;

/// The instruction set that filters use. Every back end sets the very same bits.
///
/// The best one is chosen on first use, unless the environment variable `MAYBESET_BACKEND`
/// names another that the CPU has. Without the `std` feature the compiler's target decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// Plain Rust, for any CPU.
    Portable = 1,
    /// x86-64 with AVX2, BMI1, BMI2 and POPCNT.
    Avx2 = 2,
    /// The same with AVX-512 F, DQ, BW and VL.
    Avx512 = 3,
    /// Little-endian AArch64 with NEON.
    Neon = 4,
}

/// Zero until first use, and from then on a back end that the CPU supports.
static CURRENT: AtomicU8 = AtomicU8::new(0);

#[cfg(all(target_arch = "x86_64", feature = "std"))]
macro_rules! has {
    ($($feature:tt),*) => { $(std::arch::is_x86_feature_detected!($feature))&&* };
}
#[cfg(not(all(target_arch = "x86_64", feature = "std")))]
macro_rules! has {
    ($($feature:tt),*) => { cfg!(all(target_arch = "x86_64", $(target_feature = $feature),*)) };
}

impl Backend {
    /// The back end in use. The CPU is sure to support it, and `unsafe` code may rely on that.
    #[inline(always)]
    pub fn current() -> Self {
        match Supported::vector() {
            Some(Supported(backend)) => backend,
            None if CURRENT.load(Ordering::Relaxed) == Self::Portable as u8 => Self::Portable,
            None => Self::detect(),
        }
    }

    /// The back ends that this CPU supports, slowest first.
    pub fn supported() -> impl Iterator<Item = Self> {
        let avx2 = has!("avx2", "bmi1", "bmi2", "popcnt");
        let avx512 = has!("avx512f", "avx512dq", "avx512bw", "avx512vl");
        let neon = cfg!(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"));
        [(Self::Portable, true), (Self::Avx2, avx2), (Self::Avx512, avx2 & avx512), (Self::Neon, neon)]
            .into_iter()
            .filter_map(|(backend, supported)| supported.then_some(backend))
    }

    /// Makes this the back end of the whole process.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`] if the CPU lacks it.
    pub fn select(self) -> Result<(), Error> {
        if !Self::supported().any(|backend| backend == self) {
            return Err(Error::invalid("back end", self, "one that this CPU supports"));
        }
        CURRENT.store(self as u8, Ordering::Relaxed);
        Ok(())
    }

    /// `"portable"`, `"avx2"`, `"avx512"` or `"neon"`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        }
    }

    #[cold]
    fn detect() -> Self {
        let backend = Self::supported().last().unwrap_or(Self::Portable);
        #[cfg(feature = "std")]
        let backend = std::env::var("MAYBESET_BACKEND")
            .ok()
            .and_then(|name| Self::supported().find(|backend| backend.name() == name))
            .unwrap_or(backend);
        CURRENT.store(backend as u8, Ordering::Relaxed);
        backend
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A back end that the CPU supports. Holding the value is the proof, for `unsafe` code to rely on.
#[derive(Clone, Copy, Debug)]
pub struct Supported(Backend);

impl Supported {
    /// [`Backend::current`], unless that is the portable one or has yet to be chosen. It is one
    /// comparison, and a hot path that leaves `None` to a function of its own makes no call.
    #[doc(hidden)]
    #[inline(always)]
    pub fn vector() -> Option<Self> {
        let current = CURRENT.load(Ordering::Relaxed);
        let x86 = if current == Backend::Avx512 as u8 { Backend::Avx512 } else { Backend::Avx2 };
        let backend = if cfg!(target_arch = "aarch64") { Backend::Neon } else { x86 };
        (cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) && current > Backend::Portable as u8)
            .then_some(Self(backend))
    }

    /// Whether its vectors multiply 64-bit lanes well enough for arithmetic on hashes to gain.
    #[doc(hidden)]
    #[inline(always)]
    pub fn has_vector_products(self) -> bool {
        matches!(self.0, Backend::Avx2 | Backend::Avx512)
    }

    /// Which one it is.
    #[inline(always)]
    pub fn backend(self) -> Backend {
        self.0
    }
}

/// Runs `work` compiled for [`Backend::current`].
///
/// Only code that is inlined gains, so mark the closure and what it calls `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    with_backend(
        #[inline(always)]
        |_| work(),
    )
}

/// Like [`vectorized`], and tells `work` the back end as a constant, so that a `match` on it costs
/// nothing. The CPU is sure to support it, and `unsafe` code may rely on that.
#[inline(always)]
pub fn with_backend<R>(work: impl FnOnce(Backend) -> R) -> R {
    with_supported(
        #[inline(always)]
        |cpu| work(cpu.0),
    )
}

/// [`with_backend`], with the proof in the type.
#[inline(always)]
pub(crate) fn with_supported<R>(work: impl FnOnce(Supported) -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        // The closure is lent rather than moved. A move copies it by loads that are wider than the
        // stores that made it, and those wait until all earlier work is done.
        #[inline(always)]
        fn run<R>(work: &mut Option<impl FnOnce(Supported) -> R>, backend: Backend) -> R {
            work.take().expect("the work is run once")(Supported(backend))
        }

        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn avx2<R>(work: &mut Option<impl FnOnce(Supported) -> R>) -> R {
            run(work, Backend::Avx2)
        }

        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt,avx512f,avx512dq,avx512bw,avx512vl")]
        fn avx512<R>(work: &mut Option<impl FnOnce(Supported) -> R>) -> R {
            run(work, Backend::Avx512)
        }

        /// The portable back end, and the first call of all.
        #[inline(never)]
        fn otherwise<R>(work: &mut Option<impl FnOnce(Supported) -> R>) -> R {
            if Backend::current() == Backend::Portable { run(work, Backend::Portable) } else { dispatch(work) }
        }

        #[inline(always)]
        fn dispatch<R>(work: &mut Option<impl FnOnce(Supported) -> R>) -> R {
            match Supported::vector() {
                // SAFETY: only a back end whose features `supported` found is ever chosen.
                Some(Supported(Backend::Avx2)) => unsafe { avx2(work) },
                // SAFETY: as above.
                Some(Supported(Backend::Avx512)) => unsafe { avx512(work) },
                _ => otherwise(work),
            }
        }

        dispatch(&mut Some(work))
    }
    #[cfg(not(target_arch = "x86_64"))]
    match Backend::current() {
        #[cfg(target_arch = "aarch64")]
        Backend::Neon => work(Supported(Backend::Neon)),
        _ => work(Supported(Backend::Portable)),
    }
}

/// Asks the CPU to fetch `items[index]` into its cache. An index out of range is harmless.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address: *const i8 = items.as_ptr().wrapping_add(index).cast();
    cfg_select! {
        all(target_arch = "x86_64", target_feature = "sse") => {
            // SAFETY: the target has SSE, and a prefetch neither reads nor faults, whatever the address.
            unsafe { core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T0 }>(address) };
        }
        all(target_arch = "aarch64", not(miri)) => {
            // SAFETY: every AArch64 CPU has this hint, which neither reads nor faults, whatever the
            // address. Its intrinsic is not stable.
            unsafe { core::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags)) };
        }
        _ => {
            let _ = address;
        }
    }
}

/// [`prefetch`] for memory that is about to be written, so that other cores give it up meanwhile.
#[cfg(target_has_atomic = "64")]
#[inline(always)]
pub(crate) fn prefetch_to_write<T>(items: &[T], index: usize) {
    #[cfg(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(miri)))]
    if Backend::current() != Backend::Portable {
        let address = items.as_ptr().wrapping_add(index);
        // SAFETY: a CPU with AVX2 or NEON runs its instruction or ignores it, and that neither
        // reads nor faults, whatever the address. No intrinsic emits either on stable Rust.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            core::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
            #[cfg(target_arch = "aarch64")]
            core::arch::asm!("prfm pstl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
        }
        return;
    }
    prefetch(items, index);
}
