//! The CPU's `spread` stage of visual odometry. It detects inliers that lie along a line or in one small patch of the
//! image, and so constrain the pose poorly. The spread is measured a second time without the outermost inliers, so that
//! a few strays cannot hide such a layout.

use fearless_simd::{Level, dispatch, prelude::*};
use viewcast_shaders::{
    constants::{MIN_NARROW_SPREAD, MIN_WIDE_SPREAD, SPREAD_TRIM},
    layouts::Params,
};

use super::matches::{Lanes, Matches, is_inlier, splat_all, totals};

/// The mean and covariance of directions from the second camera.
struct Moments {
    mean: [f32; 2],
    xx: f32,
    yy: f32,
    xy: f32,
}

pub(super) fn is_wide(level: Level, params: &Params, matches: &Matches, homography: &[f32; 9]) -> bool {
    let mut moments = Moments { mean: [0.0; 2], xx: 1e6, yy: 1e6, xy: 0.0 };
    (0..2).all(|_| {
        moments = dispatch!(level, simd => inliers_within(simd, params, matches, homography, &moments));
        let middle = 0.5 * (moments.xx + moments.yy);
        let half_gap = (0.5 * (moments.xx - moments.yy)).hypot(moments.xy);
        middle - half_gap >= MIN_NARROW_SPREAD.powi(2) && middle + half_gap >= MIN_WIDE_SPREAD.powi(2)
    })
}

#[inline(always)]
fn inliers_within<S: Simd>(
    simd: S,
    params: &Params,
    matches: &Matches,
    homography: &[f32; 9],
    moments: &Moments,
) -> Moments {
    let h = splat_all(simd, homography);
    let [zero, one] = splat_all::<S, Lanes<S>, 2>(simd, &[0.0, 1.0]);
    let bound = SPREAD_TRIM * (moments.xx * moments.yy - moments.xy * moments.xy);
    let mut sums = [zero; 6];
    for index in 0..matches.block_count() {
        let block = matches.block(simd, index);
        let x = block[2] / params.focal[0] - moments.mean[0];
        let y = block[3] / params.focal[1] - moments.mean[1];
        let near = (x * x * moments.yy - x * y * (2.0 * moments.xy) + y * y * moments.xx).simd_lt(bound);
        let kept = near & is_inlier(&h, block, params.inlier_pixels);
        for (sum, term) in sums.iter_mut().zip([one, x, y, x * x, y * y, x * y]) {
            *sum += kept.select(term, zero);
        }
    }

    let sums = totals(&sums);
    let [_, x, y, xx, yy, xy] = sums.map(|sum| (sum / sums[0].max(1.0)) as f32);
    Moments { mean: [moments.mean[0] + x, moments.mean[1] + y], xx: xx - x * x, yy: yy - y * y, xy: xy - x * y }
}
