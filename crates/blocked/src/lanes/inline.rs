//! The AVX2 kernel as assembly, for one key at a time.
//!
//! A function that enables AVX2 cannot be inlined into a caller built without it, and the call
//! costs a quarter of a query. Assembly can go anywhere. These are the instructions of `avx2.rs`,
//! which explains them.
//!
//! The code around them may use SSE, which is slow while the upper halves of the registers are in
//! use. So each block ends with `vzeroupper`, and since that touches all sixteen registers, each
//! declares all sixteen as overwritten.

use core::arch::asm;

use super::Line;

/// At byte 0 and 32, how far each lane shifts the pattern. At 64, a field's mask. At 96, a top bit.
#[repr(align(64))]
struct Constants(#[expect(dead_code, reason = "the assembly reads it")] [[u64; 4]; 4]);

const CONSTANTS: &Constants = &Constants([[58, 52, 46, 40], [34, 28, 22, 16], [63; 4], [1 << 63; 4]]);

/// Puts the depths in `ymm0` and `ymm1` and the line in `ymm2` and `ymm3`, runs `$step`s that leave
/// those four alone, and evaluates to the lanes that lacked their bit.
macro_rules! kernel {
    ($line:expr, $pattern:expr, [$($step:literal),*], $($option:ident),*) => {{
        let present: u32;
        asm!(
            "vmovq xmm1, {pattern}",
            "vpbroadcastq ymm1, xmm1",
            "vpsrlvq ymm0, ymm1, [{constants}]",
            "vpsrlvq ymm1, ymm1, [{constants} + 32]",
            "vpandn ymm0, ymm0, [{constants} + 64]",
            "vpandn ymm1, ymm1, [{constants} + 64]",
            "vmovdqu ymm2, [{line}]",
            "vmovdqu ymm3, [{line} + 32]",
            $($step,)*
            "vpsllvq ymm2, ymm2, ymm0",
            "vpsllvq ymm3, ymm3, ymm1",
            "vpand ymm2, ymm2, ymm3",
            "vmovmskpd {present:e}, ymm2",
            "vzeroupper",
            line = in(reg) $line,
            pattern = in(reg) $pattern,
            constants = in(reg) CONSTANTS,
            present = lateout(reg) present,
            out("ymm0") _, out("ymm1") _, out("ymm2") _, out("ymm3") _,
            out("ymm4") _, out("ymm5") _, out("ymm6") _, out("ymm7") _,
            out("ymm8") _, out("ymm9") _, out("ymm10") _, out("ymm11") _,
            out("ymm12") _, out("ymm13") _, out("ymm14") _, out("ymm15") _,
            options(nostack, preserves_flags, $($option),*),
        );
        present ^ 0b1111
    }};
}

/// # Safety
/// The CPU must have AVX2.
#[inline(always)]
pub(super) unsafe fn missing(line: &Line, pattern: u64) -> u32 {
    // SAFETY: the caller vouches for AVX2. It reads the line's 64 bytes and the constants.
    unsafe { kernel!(line.as_ptr(), pattern, [], readonly) }
}

/// # Safety
/// The CPU must have AVX2.
#[inline(always)]
pub(super) unsafe fn set(line: &mut Line, pattern: u64) -> u32 {
    // SAFETY: the caller vouches for AVX2. It reads the constants, and reads and writes the line's 64 bytes.
    unsafe {
        kernel!(
            line.as_mut_ptr(),
            pattern,
            [
                "vmovdqa ymm5, [{constants} + 96]",
                "vpsrlvq ymm4, ymm5, ymm0",
                "vpsrlvq ymm5, ymm5, ymm1",
                "vpor ymm4, ymm4, ymm2",
                "vpor ymm5, ymm5, ymm3",
                "vmovdqu [{line}], ymm4",
                "vmovdqu [{line} + 32], ymm5"
            ],
        )
    }
}
