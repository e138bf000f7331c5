//! The arithmetic of the AVX-512 flat-ground renderer. Given a small *window* of map pixels (*cells*) and the positions
//! of a *block* of 32 bilinear samples (*taps*), it interpolates the taps and averages them into image pixels.

use std::{arch::x86_64::*, array::from_fn};

use bytemuck::cast;
use fearless_simd::kernel;

use super::super::RUN;

/// For each row of a window, where a cell and the one below it lie. Each 32 bytes hold two rows, interleaved.
const ROWS: [u16; 32] = {
    let mut rows = [0; 32];
    let mut y = 0u16;
    while y < 16 {
        rows[y as usize] = u16::from_le_bytes([(y / 2 * 32 + y % 2) as u8, (y.div_ceil(2) * 32 + (y + 1) % 2) as u8]);
        y += 1;
    }
    rows
};

kernel!(
    /// Eight bits of each tap's position, from this bit up, in both of its bytes.
    #[inline]
    fn bits<const FROM: u8>(_simd: Avx512, positions: __m512i) -> __m512i {
        _mm512_multishift_epi64_epi8(cast(from_fn::<u8, 64, _>(|byte| byte as u8 % 8 / 2 * 16 + FROM)), positions)
    }
);

kernel!(
    /// Each tap's left cells and its right ones, top and bottom together. Positions are from the window's corner.
    #[inline]
    pub(super) fn distribute<const LOADS: usize>(
        simd: Avx512,
        window: &[__m256i; LOADS],
        x: __m512i,
        y: __m512i,
    ) -> [__m512i; 2] {
        let rows = _mm512_permutexvar_epi16(_mm512_srli_epi16::<12>(y), cast(ROWS));
        let left = _mm512_or_si512(_mm512_and_si512(bits::<11>(simd, x), _mm512_set1_epi8(30)), rows);
        let joined = |load: usize| _mm512_inserti64x4::<1>(_mm512_castsi256_si512(window[load]), window[load + 1]);
        let is_low = _mm512_movepi8_mask(rows);
        [left, _mm512_add_epi8(left, _mm512_set1_epi8(2))].map(|indices| {
            let from = |load: usize| _mm512_permutex2var_epi8(joined(load), indices, joined(load + 2));
            if LOADS > 4 { _mm512_mask_blend_epi8(is_low, from(0), from(LOADS - 4)) } else { from(0) }
        })
    }
);

kernel!(
    /// With one tap per pixel, returns the pixels in 16 bits. Otherwise returns the sum of each two taps in 32 bits,
    /// scaled by 2^14. Weights are negated, since -128 fits in a byte and 128 does not.
    #[inline]
    pub(super) fn blend<const HOLES: bool, const TAPS: usize>(
        simd: Avx512,
        cells: [__m512i; 2],
        x: __m512i,
        y: __m512i,
    ) -> __m512i {
        let word = |value: u16| _mm512_set1_epi16(value as i16);
        let down = _mm512_xor_si512(_mm512_and_si512(bits::<5>(simd, y), word(0x7f7f)), word(0xff80));
        let [left, right] = cells.map(|cells| _mm512_maddubs_epi16(cells, _mm512_add_epi16(down, word(0x0100))));
        if TAPS > 1 {
            let left_weight = _mm512_or_si512(_mm512_srli_epi16::<5>(x), word(0xff80));
            let right_weight = _mm512_sub_epi16(word(0xff80), left_weight);
            return _mm512_add_epi32(_mm512_madd_epi16(left, left_weight), _mm512_madd_epi16(right, right_weight));
        }

        let fraction = _mm512_and_si512(_mm512_slli_epi16::<4>(x), word(0xfe00));
        if HOLES {
            let touched =
                _mm512_or_si512(left, _mm512_maskz_mov_epi16(_mm512_test_epi16_mask(fraction, fraction), right));
            return _mm512_min_epu16(touched, word(1));
        }

        // A fraction of a half or more reads as negative, which measures it from the right. The bits that are truncated
        // here are below those that the rounding keeps.
        let nearer = _mm512_mask_blend_epi16(_mm512_movepi16_mask(fraction), left, right);
        let value = _mm512_sub_epi16(_mm512_mulhi_epi16(_mm512_sub_epi16(left, right), fraction), nearer);
        _mm512_mulhrs_epi16(value, word(256))
    }
);

kernel!(
    /// Rearranges two blocks into each row's pixels.
    #[inline]
    pub(super) fn finish<const HOLES: bool, const TAPS: usize>(_simd: Avx512, blocks: [__m512i; 2]) -> [[u8; RUN]; 4] {
        let [a, b] = blocks;
        let order = |from: fn(u8, u8) -> u8| cast(from_fn::<u8, 64, _>(|byte| from(byte as u8 / 16, byte as u8 % 16)));
        let pixels = |sum| match HOLES {
            true => _mm512_min_epi32(sum, _mm512_set1_epi32(1)),
            false => _mm512_srlv_epi32(
                _mm512_add_epi32(sum, _mm512_set1_epi32((TAPS as i32) << 13)),
                _mm512_set1_epi32(14 + TAPS.ilog2() as i32),
            ),
        };
        cast(match TAPS {
            1 => _mm512_permutex2var_epi8(a, order(|row, x| x / 8 * 64 + row / 2 * 32 + x % 8 * 4 + row % 2 * 2), b),
            2 => _mm512_permutex2var_epi8(pixels(a), order(|row, x| x / 8 * 64 + row % 2 * 32 + x % 8 * 4), pixels(b)),
            _ => {
                let sum = _mm512_add_epi32(_mm512_shuffle_i32x4::<0x44>(a, b), _mm512_shuffle_i32x4::<0xee>(a, b));
                _mm512_permutexvar_epi8(order(|_, x| 4 * x), pixels(sum))
            }
        })
    }
);
