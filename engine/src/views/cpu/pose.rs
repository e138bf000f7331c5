//! The CPU's `pose` stage of visual odometry over flat ground. It recovers the second camera's pose from the RANSAC
//! homography, and refines it on the inliers by Gauss-Newton.

use fearless_simd::{Level, dispatch, prelude::*};
use nalgebra::{Matrix3, Matrix3x6, Matrix6, Vector3, Vector6};
use viewcast_shaders::{
    constants::POSE_STEPS,
    layouts::{Motion, Params},
};

use super::matches::{Lanes, Matches, is_inlier, splat_all, totals};

/// A ground point p is at `rotation * (p - pivot) + translation` in the camera. With the pivot among the inliers, the
/// normal equations are conditioned well enough for f32.
struct Estimate {
    rotation: Matrix3<f64>,
    pivot: Vector3<f64>,
    translation: Vector3<f64>,
}

/// The normal equations, J'J and J'r, for a rotation and a translation of the camera.
struct NormalEquations {
    matrix: Matrix6<f64>,
    gradient: Vector6<f64>,
    squares: f64,
    inliers: f64,
}

/// Writes the centre, its expected error, and the homography and inliers of the refined pose.
pub(super) fn refine(level: Level, params: &Params, matches: &Matches, motion: &mut Motion) {
    let intrinsics = Matrix3::from_diagonal(&Vector3::new(params.focal[0].into(), params.focal[1].into(), 1.0));
    let pivot = dispatch!(level, simd => mean_inlier(simd, params, matches, &motion.homography));
    let mut estimate = Estimate::from_homography(&motion.homography, &intrinsics, pivot);
    for step in 0..=2 * POSE_STEPS {
        if step >= POSE_STEPS {
            motion.homography = estimate.homography(&intrinsics);
        }

        let normal = dispatch!(level, simd => linearise(simd, params, matches, &motion.homography, &estimate));
        motion.inliers = normal.inliers as u32;
        let Some(factors) = normal.matrix.cholesky() else { return };
        if step < 2 * POSE_STEPS {
            estimate.apply_step(&factors.solve(&normal.gradient));
        } else if motion.inliers >= params.min_inliers {
            estimate.finish(&factors.inverse(), normal.squares / (2.0 * normal.inliers - 6.0), motion);
        }
    }
}

impl Estimate {
    fn from_homography(homography: &[f32; 9], intrinsics: &Matrix3<f64>, pivot: Vector3<f64>) -> Self {
        let rays = Matrix3::from_fn(|row, column| f64::from(homography[3 * row + column]) / intrinsics[(row, row)]);
        let x = rays.column(0).into_owned();
        let y = rays.column(1).into_owned();
        Self { rotation: orthonormal(x, y), pivot, translation: rays * pivot * 2.0 / (x.norm() + y.norm()) }
    }

    fn homography(&self, intrinsics: &Matrix3<f64>) -> [f32; 9] {
        let mut rays = self.rotation;
        rays.set_column(2, &(self.translation - self.rotation * Vector3::new(self.pivot.x, self.pivot.y, 0.0)));
        row_by_row(&(intrinsics * rays))
    }

    fn apply_step(&mut self, step: &Vector6<f64>) {
        let rotated = self.rotation + step.fixed_rows::<3>(0).cross_matrix() * self.rotation;
        self.rotation = orthonormal(rotated.column(0).into_owned(), rotated.column(1).into_owned());
        self.translation += step.fixed_rows::<3>(3);
    }

    /// Writes the camera's centre and its expected error to `motion`, unless they are implausible.
    fn finish(&self, unit_covariance: &Matrix6<f64>, variance: f64, motion: &mut Motion) {
        // Up to a rotation, which leaves the trace alone, the centre moves by translation x d rotation + d translation.
        let mut jacobian = Matrix3x6::zeros();
        jacobian.fixed_columns_mut::<3>(0).copy_from(&self.translation.cross_matrix());
        jacobian.fixed_columns_mut::<3>(3).fill_diagonal(1.0);
        let centre_variance = variance * (jacobian * unit_covariance * jacobian.transpose()).trace();
        let centre = self.pivot - self.rotation.tr_mul(&self.translation);

        // The estimate is useless if its error is as large as the camera's height, or if it puts the camera under the
        // ground.
        if (0.0..1.0).contains(&centre_variance) && centre.z < 1.0 {
            motion.centre = centre.cast().into();
            motion.expected_error = centre_variance.sqrt() as f32;
            motion.solved = 1;
        }
    }
}

/// The rotation whose first two columns are nearest to the directions of `a` and `b`.
fn orthonormal(a: Vector3<f64>, b: Vector3<f64>) -> Matrix3<f64> {
    let between = (a.normalize() + b.normalize()).normalize();
    let across = (a.normalize() - b.normalize()).normalize();
    let x = (between + across).normalize();
    let y = (between - across).normalize();
    Matrix3::from_columns(&[x, y, x.cross(&y)])
}

fn row_by_row(matrix: &Matrix3<f64>) -> [f32; 9] {
    std::array::from_fn(|i| matrix[(i / 3, i % 3)] as f32)
}

#[inline(always)]
fn mean_inlier<S: Simd>(simd: S, params: &Params, matches: &Matches, homography: &[f32; 9]) -> Vector3<f64> {
    let homography = splat_all(simd, homography);
    let [zero, one] = splat_all::<S, Lanes<S>, 2>(simd, &[0.0, 1.0]);
    let mut sums = [zero; 3];
    for index in 0..matches.block_count() {
        let block = matches.block(simd, index);
        let inlier = is_inlier(&homography, block, params.inlier_pixels);
        for (sum, value) in sums.iter_mut().zip([block[0], block[1], one]) {
            *sum += inlier.select(value, zero);
        }
    }

    let [x, y, count] = totals(&sums);
    Vector3::new(x / count, y / count, 1.0)
}

#[inline(always)]
fn linearise<S: Simd>(
    simd: S,
    params: &Params,
    matches: &Matches,
    homography: &[f32; 9],
    at: &Estimate,
) -> NormalEquations {
    let homography = splat_all(simd, homography);
    let [zero, one] = splat_all::<S, Lanes<S>, 2>(simd, &[0.0, 1.0]);
    let r = row_by_row(&at.rotation);
    let pivot = at.pivot.cast::<f32>();
    let translation = at.translation.cast::<f32>();

    // The lower triangle of [J r]'[J r], then the count.
    let mut sums = [zero; 29];
    for index in 0..matches.block_count() {
        let block = matches.block(simd, index);
        let inlier = is_inlier(&homography, block, params.inlier_pixels);
        let x = inlier.select(block[0] - pivot.x, zero);
        let y = inlier.select(block[1] - pivot.y, zero);
        let rotated = [x * r[0] + y * r[1], x * r[3] + y * r[4], x * r[6] + y * r[7]];
        let inverse_depth = inlier.select(one / (rotated[2] + translation.z), zero);
        let ray = [(rotated[0] + translation.x) * inverse_depth, (rotated[1] + translation.y) * inverse_depth];

        let gu = inverse_depth * params.focal[0];
        let gv = inverse_depth * params.focal[1];
        let du = -gu * ray[0];
        let dv = -gv * ray[1];
        let residual_u = inlier.select(block[2] - ray[0] * params.focal[0], zero);
        let residual_v = inlier.select(block[3] - ray[1] * params.focal[1], zero);

        let u = [rotated[1] * du, rotated[2] * gu - rotated[0] * du, -rotated[1] * gu, gu, zero, du, residual_u];
        let v = [rotated[1] * dv - rotated[2] * gv, -rotated[0] * dv, rotated[0] * gv, zero, gv, dv, residual_v];
        for row in 0..7 {
            for column in 0..7 {
                if column <= row {
                    sums[row * (row + 1) / 2 + column] += u[row] * u[column] + v[row] * v[column];
                }
            }
        }
        sums[28] += inlier.select(one, zero);
    }

    let sums = totals(&sums);
    let entry = |row: usize, column: usize| sums[row.max(column) * (row.max(column) + 1) / 2 + row.min(column)];
    NormalEquations {
        matrix: Matrix6::from_fn(entry),
        gradient: Vector6::from_fn(|row, _| entry(6, row)),
        squares: entry(6, 6),
        inliers: sums[28],
    }
}
