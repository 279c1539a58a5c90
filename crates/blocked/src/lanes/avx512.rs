//! A line in one 512-bit register.
//!
//! Each lane shifts its own field of the pattern down, and rotates a one by it, which gives the
//! mask to test or set.

use core::arch::x86_64::*;

use super::Line;

#[inline]
#[target_feature(enable = "avx512f")]
fn mask(pattern: u64) -> __m512i {
    let shifts = _mm512_setr_epi64(58, 52, 46, 40, 34, 28, 22, 16);
    // A rotation takes its count modulo 64, so the higher bits need no clearing.
    _mm512_rolv_epi64(_mm512_set1_epi64(1), _mm512_srlv_epi64(_mm512_set1_epi64(pattern.cast_signed()), shifts))
}

#[inline]
#[target_feature(enable = "avx512f")]
fn load(line: &Line) -> __m512i {
    // SAFETY: a line is 64 readable bytes, and this load needs no alignment.
    unsafe { _mm512_loadu_si512(line.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx512f,avx512dq")]
pub(super) fn missing(line: &Line, pattern: u64) -> u32 {
    _mm512_testn_epi64_mask(load(line), mask(pattern)).into()
}

#[inline]
#[target_feature(enable = "avx512f,avx512dq")]
pub(super) fn set(line: &mut Line, pattern: u64) -> u32 {
    let (old, mask) = (load(line), mask(pattern));
    // SAFETY: a line is 64 writable bytes, and this store needs no alignment.
    unsafe { _mm512_storeu_si512(line.as_mut_ptr().cast(), _mm512_or_si512(old, mask)) };
    _mm512_testn_epi64_mask(old, mask).into()
}
