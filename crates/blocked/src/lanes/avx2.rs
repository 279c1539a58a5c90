//! A line in two 256-bit registers.
//!
//! The pattern is copied to every lane, and each lane shifts its own field down. Inverted and cut
//! to six bits, that is the bit's *depth*: 63 less its number. Shifting the lane left by the depth
//! brings the bit to the top, where one instruction collects it. Shifting a top bit right by the
//! depth gives the mask to set.

use core::arch::x86_64::*;

use super::Line;

/// For each lane, how far its bit is below the top one.
#[inline]
#[target_feature(enable = "avx2")]
fn depths(pattern: u64) -> [__m256i; 2] {
    let pattern = _mm256_set1_epi64x(pattern.cast_signed());
    let half = |shifts| _mm256_andnot_si256(_mm256_srlv_epi64(pattern, shifts), _mm256_set1_epi64x(63));
    [half(_mm256_setr_epi64x(58, 52, 46, 40)), half(_mm256_setr_epi64x(34, 28, 22, 16))]
}

#[inline]
#[target_feature(enable = "avx2")]
fn load(line: &Line) -> [__m256i; 2] {
    // SAFETY: a line is 64 readable bytes, any of which are valid vectors.
    unsafe { line.as_ptr().cast::<[__m256i; 2]>().read_unaligned() }
}

/// Moves each bit to the top of its lane, where one instruction collects them.
#[inline]
#[target_feature(enable = "avx2")]
fn lacks(line: [__m256i; 2], depths: [__m256i; 2]) -> u32 {
    let both = _mm256_and_si256(_mm256_sllv_epi64(line[0], depths[0]), _mm256_sllv_epi64(line[1], depths[1]));
    _mm256_movemask_pd(_mm256_castsi256_pd(both)).cast_unsigned() ^ 0b1111
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn missing(line: &Line, pattern: u64) -> u32 {
    lacks(load(line), depths(pattern))
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn set(line: &mut Line, pattern: u64) -> u32 {
    let (old, depths) = (load(line), depths(pattern));
    let half = |half: usize| _mm256_or_si256(old[half], _mm256_srlv_epi64(_mm256_set1_epi64x(i64::MIN), depths[half]));
    let new = [half(0), half(1)];
    // SAFETY: a line is 64 writable bytes.
    unsafe { line.as_mut_ptr().cast::<[__m256i; 2]>().write_unaligned(new) };
    lacks(old, depths)
}
