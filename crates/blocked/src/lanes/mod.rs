//! Testing and setting one bit in each lane of a line, on each back end.
//!
//! A line is eight 64-bit lanes. A *pattern* is a word whose top 48 bits are eight fields of six
//! bits, from the top down, and field i numbers the key's bit in lane i. Every back end has the same
//! two operations, and they give the same results:
//!
//! - `missing` is zero exactly if all eight bits are set;
//! - `set` sets them, changes nothing else, and returns what `missing` was before.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(miri)))]
mod inline;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon;
mod portable;

use maybeset_core::Backend;
use maybeset_core::layout::Supported;

pub(crate) const LANES: u32 = 8;
pub(crate) const LINE_BYTES: usize = 64;
pub(crate) const LINE_BITS: u64 = 512;

/// Eight little-endian words.
type Line = [u8; LINE_BYTES];

/// The bit that a pattern picks in a lane: six of the pattern's bits, from the top down.
#[inline(always)]
pub(crate) fn lane_bit(pattern: u64, lane: u32) -> u64 {
    pattern >> (58 - 6 * lane) & 63
}

/// A way to reach one back end's operations. Holding the value proves that the CPU supports it.
#[derive(Clone, Copy)]
pub(crate) struct Lanes(Kind);

#[derive(Clone, Copy)]
enum Kind {
    /// Intrinsics, which are inlined only into code that is compiled for the back end.
    Native(Backend),
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(miri)))]
    #[cfg_attr(target_feature = "avx2", expect(dead_code, reason = "intrinsics are inlined everywhere"))]
    Inline,
}

/// Calls the operation of that name in the module that `$lanes` stands for.
macro_rules! dispatch {
    ($lanes:expr, $operation:ident($line:expr, $pattern:expr)) => {
        match $lanes.0 {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(miri)))]
            // SAFETY: this kind is made only for a CPU that has AVX2.
            Kind::Inline => unsafe { inline::$operation($line, $pattern) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the CPU supports the back end.
            Kind::Native(Backend::Avx512) => unsafe { avx512::$operation($line, $pattern) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Kind::Native(Backend::Avx2) => unsafe { avx2::$operation($line, $pattern) },
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            // SAFETY: as above.
            Kind::Native(Backend::Neon) => unsafe { neon::$operation($line, $pattern) },
            Kind::Native(_any_other) => portable::$operation($line, $pattern),
        }
    };
}

impl Lanes {
    /// [`vector`](Self::vector), or else the portable code. It has the back end chosen if need be.
    #[inline(always)]
    pub(crate) fn current() -> Self {
        let _now_chosen = Backend::current();
        Self::vector().unwrap_or(Self(Kind::Native(Backend::Portable)))
    }

    /// For one key, in code that may be compiled for any CPU: vector instructions, if a back end is
    /// chosen that has them. One line gains nothing from AVX-512, so that takes the AVX2 kernel.
    #[inline(always)]
    pub(crate) fn vector() -> Option<Self> {
        let _cpu = Supported::vector()?;
        Some(Self(cfg_select! {
            all(target_arch = "x86_64", target_feature = "avx2") => Kind::Native(Backend::Avx2),
            all(target_arch = "x86_64", target_feature = "sse2", not(miri)) => Kind::Inline,
            _ => Kind::Native(_cpu.backend()),
        }))
    }

    /// For the batch engine, which is compiled for `cpu`.
    #[inline(always)]
    pub(crate) fn native(cpu: Supported) -> Self {
        Self(Kind::Native(cpu.backend()))
    }

    #[inline(always)]
    pub(crate) fn missing(self, line: &Line, pattern: u64) -> u32 {
        dispatch!(self, missing(line, pattern))
    }

    #[inline(always)]
    pub(crate) fn set(self, line: &mut Line, pattern: u64) -> u32 {
        dispatch!(self, set(line, pattern))
    }
}
