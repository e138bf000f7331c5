//! The AVX2 inner loop of the flat-ground renderer. It fetches the four map pixels around each bilinear sample (*tap*),
//! interpolates them, and averages each image pixel's taps.

use std::{arch::x86_64::*, array::from_fn};

use bytemuck::cast;
use fearless_simd::kernel;

use super::gather::{Chunk, Taps};

kernel!(
    /// A kernel is not inlined into its caller, so one call takes a whole chunk.
    pub(super) fn blend_chunk<const ANY: bool, const TAPS: usize>(simd: Avx2, chunk: Chunk<'_>, out: &mut [[u8; 16]]) {
        for (out, taps) in out.iter_mut().zip(chunk.taps::<TAPS>()) {
            *out = blend::<ANY, TAPS>(simd, taps);
        }
    }
);

kernel!(
    /// The mean of each pixel's taps, or with `ANY` whether their sum is above zero.
    #[inline]
    fn blend<const ANY: bool, const TAPS: usize>(simd: Avx2, taps: Taps<'_>) -> [u8; 16] {
        let words =
            _mm256_packus_epi32(blend_eight::<ANY, TAPS, 0>(simd, taps), blend_eight::<ANY, TAPS, 8>(simd, taps));
        let order = _mm256_setr_epi32(0, 4, 1, 5, 0, 0, 0, 0);
        cast(_mm256_castsi256_si128(_mm256_permutevar8x32_epi32(_mm256_packus_epi16(words, words), order)))
    }
);

kernel!(
    #[inline]
    fn blend_eight<const ANY: bool, const TAPS: usize, const FIRST: usize>(_simd: Avx2, taps: Taps<'_>) -> __m256i {
        let pick = |from, bytes: u32| {
            _mm256_shuffle_epi8(from, cast(from_fn::<u32, 8, _>(|lane| bytes + 0x0404_0404 * (lane as u32 % 4))))
        };
        let mut sum = _mm256_set1_epi32(if ANY { 0 } else { (TAPS as i32) << 21 });
        for tap in 0..TAPS {
            let [a, b, c, d]: [i32; 4] = cast(taps.quads(tap, FIRST));
            let [e, f, g, h]: [i32; 4] = cast(taps.quads(tap, FIRST + 4));

            // From a weight s, this makes the bytes s - 128 and -s. They are negated since -128 fits in a byte and 128
            // does not.
            let fractions_7bit = _mm256_srli_epi16::<9>(cast(taps.fractions::<8>(tap, FIRST)));
            let weights =
                _mm256_or_si256(_mm256_mullo_epi16(fractions_7bit, _mm256_set1_epi16(-255)), _mm256_set1_epi16(128));
            let columns = _mm256_maddubs_epi16(_mm256_setr_epi32(a, b, c, d, e, f, g, h), pick(weights, 0x0302_0302));
            // The weights across go in the high bytes, which keeps their signs and scales the sum to 2^22.
            sum = _mm256_add_epi32(sum, _mm256_madd_epi16(columns, pick(weights, 0x0180_0080)));
        }
        match ANY {
            true => _mm256_min_epu32(sum, _mm256_set1_epi32(1)),
            false => _mm256_srl_epi32(sum, _mm_cvtsi32_si128(22 + TAPS.ilog2() as i32)),
        }
    }
);
