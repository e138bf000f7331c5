//! Bilinear interpolation of eight samples of the map, for the CPU's relief renderer. AVX2 and NEON each have
//! multiplications that suit it, and give the same bits as the portable version.

use fearless_simd::{i16x16, prelude::*, u16x16, u32x8};
use viewcast_shaders::constants::FRACTION_BITS;

/// The bits of fraction in an interpolated grey level. The sum of four still fits in a `u32`.
pub(super) const GREY_BITS: u32 = 22;
/// The bits of a position's fraction that are used as a weight.
pub(super) const WEIGHT_BITS: u32 = 7;
const UNUSED_BITS: u32 = FRACTION_BITS - WEIGHT_BITS;

/// A quad has the top left, bottom left, top right and bottom right cell. Positions are pairs of x and y with
/// `FRACTION_BITS` bits of fraction, and only their fractions matter.
#[inline(always)]
pub(super) fn interpolate<S: Simd>(quads: u32x8<S>, positions: u16x16<S>) -> u32x8<S> {
    let fractions = positions >> UNUSED_BITS & 127;
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = quads.simd.level().as_avx2() {
        return avx2::interpolate(avx2, quads.to_array(), fractions.to_array()).simd_into(quads.simd);
    }
    #[cfg(target_arch = "aarch64")]
    if let Some(neon) = quads.simd.level().as_neon() {
        return neon::interpolate(neon, quads.to_array(), fractions.to_array()).simd_into(quads.simd);
    }

    let fractions: u32x8<S> = fractions.bitcast();
    let down: u16x16<S> = (fractions >> 16 | fractions & 0xffff_0000).bitcast();
    let across: i16x16<S> = ((fractions << 16) - (fractions & 127) + 128).bitcast();
    let cells: u16x16<S> = quads.bitcast();
    let top = cells & 255;
    let columns: i16x16<S> = ((top << WEIGHT_BITS) + ((cells >> 8) - top) * down).bitcast();
    columns.pairwise_dot_product(across).cast_unsigned() << (GREY_BITS - 2 * WEIGHT_BITS)
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::{arch::x86_64::*, array::from_fn};

    use bytemuck::cast;

    fearless_simd::kernel!(
        #[inline(always)]
        pub fn interpolate(_simd: Avx2, quads: [u32; 8], fractions: [u16; 16]) -> [u32; 8] {
            // From a fraction s, this makes the bytes s - 128 and -s. They are negated since -128 fits in a byte and
            // 128 does not.
            let scaled = _mm256_mullo_epi16(cast(fractions), _mm256_set1_epi16(-255));
            let weights = _mm256_or_si256(scaled, _mm256_set1_epi16(128));
            let pick = |bytes: u32| {
                _mm256_shuffle_epi8(weights, cast(from_fn::<u32, 8, _>(|lane| bytes + 0x0404_0404 * (lane as u32 % 4))))
            };

            // The weights across go in the high bytes, which keeps their signs and gives the sum its scale.
            let columns = _mm256_maddubs_epi16(cast(quads), pick(0x0302_0302));
            cast(_mm256_madd_epi16(columns, pick(0x0180_0080)))
        }
    );
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;

    use bytemuck::cast;

    fearless_simd::kernel!(
        #[inline(always)]
        pub fn interpolate(_simd: Neon, quads: [u32; 8], fractions: [u16; 16]) -> [u32; 8] {
            // Widening multiplications want each of the four cells in lanes of its own, the left ones first.
            let [first, second]: [uint16x8_t; 2] = cast(quads);
            let left = cast(vuzp1q_u16(first, second));
            let right = cast(vuzp2q_u16(first, second));
            let tops = vuzp1q_u8(left, right);
            let bottoms = vuzp2q_u8(left, right);

            // Shifting the weights across by a byte gives the sum its scale.
            let [first, second]: [uint16x8_t; 2] = cast(fractions);
            let across = vshlq_n_u16::<8>(vuzp1q_u16(first, second));
            let back = vsubq_u16(vdupq_n_u16(128 << 8), across);
            let down = cast(vuzp2q_u16(first, second));
            let down = vuzp1q_u8(down, down);
            let up = vsubq_u8(vdupq_n_u8(128), down);

            let left = vmlal_u8(vmull_u8(vget_low_u8(tops), vget_low_u8(up)), vget_low_u8(bottoms), vget_low_u8(down));
            let right = vmlal_high_u8(vmull_high_u8(tops, up), bottoms, down);
            let low = vmull_u16(vget_low_u16(left), vget_low_u16(back));
            let high = vmull_high_u16(left, back);
            cast([vmlal_u16(low, vget_low_u16(right), vget_low_u16(across)), vmlal_high_u16(high, right, across)])
        }
    );
}
