//! The NEON inner loop of the flat-ground renderer. It fetches the four map pixels around each bilinear sample (*tap*),
//! and interpolates them. The four are first moved to separate lanes, as NEON's widening multiplies require.

use std::arch::aarch64::*;

use bytemuck::cast;
use fearless_simd::kernel;

use super::gather::Taps;

kernel!(
    /// The mean of each pixel's taps, or with `ANY` a value that is 0 only if their sum is.
    #[inline]
    pub(super) fn blend<const ANY: bool, const TAPS: usize>(simd: Neon, taps: Taps<'_>) -> [u8; 16] {
        cast(vcombine_u8(blend_eight::<ANY, TAPS, 0>(simd, taps), blend_eight::<ANY, TAPS, 8>(simd, taps)))
    }
);

kernel!(
    #[inline]
    fn blend_eight<const ANY: bool, const TAPS: usize, const FIRST: usize>(_simd: Neon, taps: Taps<'_>) -> uint8x8_t {
        let mut sums = [vdupq_n_u32(0); 2];
        for tap in 0..TAPS {
            let first = cast(taps.quads(tap, FIRST));
            let second = cast(taps.quads(tap, FIRST + 4));

            // The eight left cells, then the eight right ones.
            let left = cast(vuzp1q_u16(first, second));
            let right = cast(vuzp2q_u16(first, second));
            let tops = vuzp1q_u8(left, right);
            let bottoms = vuzp2q_u8(left, right);

            let [first, second]: [uint16x8_t; 2] = cast(taps.fractions::<8>(tap, FIRST));
            let across = vshrq_n_u16::<9>(vuzp1q_u16(first, second));
            let down = cast(vuzp2q_u16(first, second));
            let down = vshrq_n_u8::<1>(vuzp2q_u8(down, down));
            let back = vsubq_u16(vdupq_n_u16(128), across);
            let up = vsubq_u8(vdupq_n_u8(128), down);

            let left = vmlal_u8(vmull_u8(vget_low_u8(tops), vget_low_u8(up)), vget_low_u8(bottoms), vget_low_u8(down));
            let right = vmlal_high_u8(vmull_high_u8(tops, up), bottoms, down);
            for (column, weight) in [(left, back), (right, across)] {
                sums[0] = vmlal_u16(sums[0], vget_low_u16(column), vget_low_u16(weight));
                sums[1] = vmlal_high_u16(sums[1], column, weight);
            }
        }

        if ANY {
            return vqmovn_u16(vqmovn_high_u32(vqmovn_u32(sums[0]), sums[1]));
        }

        let sums = vshrn_high_n_u32::<9>(vshrn_n_u32::<9>(sums[0]), sums[1]);
        match TAPS {
            1 => vrshrn_n_u16::<5>(sums),
            2 => vrshrn_n_u16::<6>(sums),
            _ => vrshrn_n_u16::<7>(sums),
        }
    }
);
