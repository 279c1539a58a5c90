//! A line in four 128-bit registers.
//!
//! The pattern is copied to both lanes of a register, and each lane shifts its own field down and
//! cuts it to six bits. Shifting a one by that gives the mask to test or set. NEON shifts right by
//! shifting left a negative number of places.

use core::arch::aarch64::*;

use super::Line;

const SHIFTS: [i64; 8] = [-58, -52, -46, -40, -34, -28, -22, -16];

#[inline]
#[target_feature(enable = "neon")]
fn masks(pattern: u64) -> [uint64x2_t; 4] {
    // SAFETY: this reads the eight shifts.
    let shifts = unsafe { vld1q_s64_x4(SHIFTS.as_ptr()) };
    let mask = |shifts| {
        let bits = vandq_u64(vshlq_u64(vdupq_n_u64(pattern), shifts), vdupq_n_u64(63));
        vshlq_u64(vdupq_n_u64(1), vreinterpretq_s64_u64(bits))
    };
    [mask(shifts.0), mask(shifts.1), mask(shifts.2), mask(shifts.3)]
}

#[inline]
#[target_feature(enable = "neon")]
fn load(line: &Line) -> [uint64x2_t; 4] {
    // SAFETY: a line is 64 readable bytes, any of which are valid vectors.
    unsafe { line.as_ptr().cast::<[uint64x2_t; 4]>().read_unaligned() }
}

/// Gathers the bits that the masks have and the line has not, and takes the largest part of that.
#[inline]
#[target_feature(enable = "neon")]
fn lacks(line: [uint64x2_t; 4], masks: [uint64x2_t; 4]) -> u32 {
    let clear = |part: usize| vbicq_u64(masks[part], line[part]);
    vmaxvq_u32(vreinterpretq_u32_u64(vorrq_u64(vorrq_u64(clear(0), clear(1)), vorrq_u64(clear(2), clear(3)))))
}

#[inline]
#[target_feature(enable = "neon")]
pub(super) fn missing(line: &Line, pattern: u64) -> u32 {
    lacks(load(line), masks(pattern))
}

#[inline]
#[target_feature(enable = "neon")]
pub(super) fn set(line: &mut Line, pattern: u64) -> u32 {
    let (old, masks) = (load(line), masks(pattern));
    let part = |part: usize| vorrq_u64(old[part], masks[part]);
    let new = [part(0), part(1), part(2), part(3)];
    // SAFETY: a line is 64 writable bytes.
    unsafe { line.as_mut_ptr().cast::<[uint64x2_t; 4]>().write_unaligned(new) };
    lacks(old, masks)
}
