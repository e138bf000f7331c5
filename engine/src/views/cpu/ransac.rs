//! The CPU's `ransac` stage of visual odometry over flat ground. It fits a homography to the feature matches by RANSAC
//! with the normalised direct linear transform (DLT), testing one hypothesis in each SIMD lane.

use fearless_simd::{Level, dispatch, prelude::*};
use viewcast_shaders::{
    constants::{CLEAN_SAMPLES, MAX_ROUNDS, MIN_AREA_PRODUCT, ROUND_SIZE},
    layouts::Params,
};

use super::matches::{Matches, is_inlier, splat_all};
use crate::views::pose::hash;

/// Hartley's normalisation of the ground points and of the pixels.
struct Normalisation {
    mean: [f32; 4],
    /// The standard deviation of the ground points, and that of the pixels.
    sigma: [f32; 2],
}

impl Normalisation {
    #[inline(always)]
    fn of(points: &[[f32; 4]]) -> Self {
        let average = |term: &dyn Fn(&[f32; 4]) -> [f32; 4]| {
            let sum = points.iter().map(term).fold([0.0; 4], |sum, term| [0, 1, 2, 3].map(|i| sum[i] + term[i]));
            sum.map(|sum| sum / points.len() as f32)
        };
        let mean = average(&|point| *point);
        let variance = average(&|point| [0, 1, 2, 3].map(|i| (point[i] - mean[i]) * (point[i] - mean[i])));
        Self { mean, sigma: [0, 2].map(|i| (0.5 * (variance[i] + variance[i + 1])).max(1e-12).sqrt()) }
    }
}

/// Returns the homography with the most inliers (the earliest on a tie), and its inlier count.
pub(super) fn search(level: Level, params: &Params, matches: &Matches, seed: u32) -> ([f32; 9], u32) {
    dispatch!(level, simd => search_with(simd, params, &matches.points, seed))
}

#[inline(always)]
fn search_with<S: Simd>(simd: S, params: &Params, points: &[[f32; 4]], seed: u32) -> ([f32; 9], u32) {
    let normalisation = Normalisation::of(points);
    let mut best = ([0.0; 9], 0);
    for round in 0..MAX_ROUNDS {
        for first in (round * ROUND_SIZE..(round + 1) * ROUND_SIZE).step_by(S::f32s::LEN) {
            let Some(h) = hypotheses(simd, points, &normalisation, seed, first) else { continue };

            let mut inliers = S::i32s::splat(simd, 0);
            for point in points {
                inliers -= is_inlier(&h, splat_all(simd, point), params.inlier_pixels).to_vector();
            }

            for (lane, &count) in inliers.as_slice().iter().enumerate() {
                if count as u32 > best.1 {
                    best = (h.map(|entry| entry[lane]), count as u32);
                }
            }
        }

        let inlier_ratio = best.1 as f32 / points.len() as f32;
        if ((round + 1) * ROUND_SIZE) as f32 * (inlier_ratio * inlier_ratio) * (inlier_ratio * inlier_ratio)
            >= CLEAN_SAMPLES
        {
            break;
        }
    }
    best
}

/// Returns one homography per lane, row-major, for the hypotheses from `first` on. A homography is zero, and so has no
/// inliers, if three of its four matches are collinear or their order is mirrored.
#[inline(always)]
fn hypotheses<S: Simd>(
    simd: S,
    points: &[[f32; 4]],
    normalisation: &Normalisation,
    seed: u32,
    first: u32,
) -> Option<[S::f32s; 9]> {
    let zero = S::f32s::splat(simd, 0.0);
    let mut ground = [[zero; 2]; 4];
    let mut image = [[zero; 2]; 4];
    for k in 0..4 {
        let mut columns = [zero; 4];
        for lane in 0..S::f32s::LEN {
            let random = hash(seed, 4 * (first + lane as u32) + k as u32) >> 16;
            for (column, value) in columns.iter_mut().zip(points[(random as usize * points.len()) >> 16]) {
                column[lane] = value;
            }
        }

        for axis in 0..2 {
            ground[k][axis] = (columns[axis] - normalisation.mean[axis]) / normalisation.sigma[0];
            image[k][axis] = (columns[2 + axis] - normalisation.mean[2 + axis]) / normalisation.sigma[1];
        }
    }

    let on_ground = areas::<S>(&ground);
    let in_image = areas::<S>(&image);
    let mut is_valid = (on_ground[0] * in_image[0]).simd_gt(MIN_AREA_PRODUCT);
    for k in 1..4 {
        is_valid &= (on_ground[k] * in_image[k]).simd_gt(MIN_AREA_PRODUCT);
    }

    if is_valid.all_false() {
        return None;
    }

    // The DLT's null vector in closed form: the sum, over three points, of each pixel times the line through the
    // other two on the ground. The normalisation is undone on the way.
    let mut h = [zero; 9];
    for k in 0..3 {
        let p = ground[(k + 1) % 3];
        let q = ground[(k + 2) % 3];
        let a = p[1] - q[1];
        let b = q[0] - p[0];
        let line = [
            a,
            b,
            (p[0] * q[1] - p[1] * q[0]) * normalisation.sigma[0]
                - a * normalisation.mean[0]
                - b * normalisation.mean[1],
        ];
        let gain = in_image[k] / (on_ground[k] * on_ground[3]);
        let u = image[k][0] * normalisation.sigma[1] + normalisation.mean[2];
        let v = image[k][1] * normalisation.sigma[1] + normalisation.mean[3];
        for (row, pixel) in [gain * u, gain * v, gain].into_iter().enumerate() {
            for column in 0..3 {
                h[3 * row + column] += pixel * line[column];
            }
        }
    }

    for entry in &mut h {
        *entry = is_valid.select(*entry, zero);
    }
    Some(h)
}

/// Doubled signed areas of the triangles that leave out each point in turn.
#[inline(always)]
fn areas<S: Simd>(points: &[[S::f32s; 2]; 4]) -> [S::f32s; 4] {
    let mut areas = [points[0][0]; 4];
    for (area, [a, b, apex]) in areas.iter_mut().zip([[1, 2, 3], [2, 0, 3], [0, 1, 3], [1, 2, 0]]) {
        let a = points[a];
        let b = points[b];
        let apex = points[apex];
        *area = (a[0] - apex[0]) * (b[1] - apex[1]) - (a[1] - apex[1]) * (b[0] - apex[0]);
    }
    areas
}
