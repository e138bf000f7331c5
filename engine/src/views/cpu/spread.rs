//! Tells whether a pair's inliers lie along a line or in one small patch. The spread is measured again without the
//! outermost inliers, so that a few strays cannot hide it.

use fearless_simd::{Level, dispatch, prelude::*};
use viewcast_shaders::{
    constants::{MIN_NARROW_SPREAD, MIN_WIDE_SPREAD, SPREAD_TRIM},
    layouts::Params,
};

use super::matches::{Lanes, Matches, agrees, splat_all, totals};

/// The mean and covariance of directions from the second camera.
struct Cloud {
    mean: [f32; 2],
    xx: f32,
    yy: f32,
    xy: f32,
}

pub(super) fn is_wide(level: Level, params: &Params, matches: &Matches, homography: &[f32; 9]) -> bool {
    let mut cloud = Cloud { mean: [0.0; 2], xx: 1e6, yy: 1e6, xy: 0.0 };
    (0..2).all(|_| {
        cloud = dispatch!(level, simd => inliers_within(simd, params, matches, homography, &cloud));
        let middle = 0.5 * (cloud.xx + cloud.yy);
        let half_gap = (0.5 * (cloud.xx - cloud.yy)).hypot(cloud.xy);
        middle - half_gap >= MIN_NARROW_SPREAD.powi(2) && middle + half_gap >= MIN_WIDE_SPREAD.powi(2)
    })
}

#[inline(always)]
fn inliers_within<S: Simd>(simd: S, params: &Params, matches: &Matches, homography: &[f32; 9], cloud: &Cloud) -> Cloud {
    let gate = splat_all(simd, homography);
    let [zero, one] = splat_all::<S, Lanes<S>, 2>(simd, &[0.0, 1.0]);
    let bound = SPREAD_TRIM * (cloud.xx * cloud.yy - cloud.xy * cloud.xy);
    let mut sums = [zero; 6];
    for index in 0..matches.block_count() {
        let block = matches.block(simd, index);
        let x = block[2] / params.focal[0] - cloud.mean[0];
        let y = block[3] / params.focal[1] - cloud.mean[1];
        let near = (x * x * cloud.yy - x * y * (2.0 * cloud.xy) + y * y * cloud.xx).simd_lt(bound);
        let kept = near & agrees(&gate, block, params.inlier_pixels);
        for (sum, term) in sums.iter_mut().zip([one, x, y, x * x, y * y, x * y]) {
            *sum += kept.select(term, zero);
        }
    }
    let sums = totals(&sums);
    let [_, x, y, xx, yy, xy] = sums.map(|sum| (sum / sums[0].max(1.0)) as f32);
    Cloud { mean: [cloud.mean[0] + x, cloud.mean[1] + y], xx: xx - x * x, yy: yy - y * y, xy: xy - x * y }
}
