//! The second camera's pose: taken from the homography, then refined on its inliers by Gauss-Newton.

use fearless_simd::{Level, dispatch, prelude::*};
use nalgebra::{Matrix3, Matrix3x6, Matrix6, Vector3, Vector6};
use viewcast_shaders::{
    constants::POSE_STEPS,
    layouts::{Motion, Params},
};

use super::matches::{Lanes, Matches, agrees, splat_all, totals};

/// A ground point p is at `rotation * (p - pivot) + shift` in the camera. With the pivot among the inliers, the
/// normal equations are conditioned well enough for f32.
struct Estimate {
    rotation: Matrix3<f64>,
    pivot: Vector3<f64>,
    shift: Vector3<f64>,
}

/// J'J and J'r for a turn and a shift of the camera.
struct Normal {
    matrix: Matrix6<f64>,
    gradient: Vector6<f64>,
    squares: f64,
    inliers: f64,
}

/// Writes the centre, its expected error, and the homography and inliers of the refined pose.
pub(super) fn refine(level: Level, params: &Params, matches: &Matches, motion: &mut Motion) {
    let lens = Matrix3::from_diagonal(&Vector3::new(params.focal[0].into(), params.focal[1].into(), 1.0));
    let pivot = dispatch!(level, simd => mean_inlier(simd, params, matches, &motion.homography));
    let mut estimate = Estimate::from_homography(&motion.homography, &lens, pivot);
    for step in 0..=2 * POSE_STEPS {
        if step >= POSE_STEPS {
            motion.homography = estimate.homography(&lens);
        }
        let normal = dispatch!(level, simd => linearise(simd, params, matches, &motion.homography, &estimate));
        motion.inliers = normal.inliers as u32;
        let Some(factors) = normal.matrix.cholesky() else { return };
        if step < 2 * POSE_STEPS {
            estimate.advance(&factors.solve(&normal.gradient));
        } else if motion.inliers >= params.min_inliers {
            estimate.conclude(&factors.inverse(), normal.squares / (2.0 * normal.inliers - 6.0), motion);
        }
    }
}

impl Estimate {
    fn from_homography(homography: &[f32; 9], lens: &Matrix3<f64>, pivot: Vector3<f64>) -> Self {
        let rays = Matrix3::from_fn(|row, column| f64::from(homography[3 * row + column]) / lens[(row, row)]);
        let x = rays.column(0).into_owned();
        let y = rays.column(1).into_owned();
        Self { rotation: orthonormal(x, y), pivot, shift: rays * pivot * 2.0 / (x.norm() + y.norm()) }
    }

    fn homography(&self, lens: &Matrix3<f64>) -> [f32; 9] {
        let mut rays = self.rotation;
        rays.set_column(2, &(self.shift - self.rotation * Vector3::new(self.pivot.x, self.pivot.y, 0.0)));
        row_by_row(&(lens * rays))
    }

    fn advance(&mut self, step: &Vector6<f64>) {
        let turned = self.rotation + step.fixed_rows::<3>(0).cross_matrix() * self.rotation;
        self.rotation = orthonormal(turned.column(0).into_owned(), turned.column(1).into_owned());
        self.shift += step.fixed_rows::<3>(3);
    }

    fn conclude(&self, unit_covariance: &Matrix6<f64>, variance: f64, motion: &mut Motion) {
        // Up to a rotation, which leaves the trace alone, the centre moves by shift x turn + d shift.
        let mut lever = Matrix3x6::zeros();
        lever.fixed_columns_mut::<3>(0).copy_from(&self.shift.cross_matrix());
        lever.fixed_columns_mut::<3>(3).fill_diagonal(1.0);
        let spread = variance * (lever * unit_covariance * lever.transpose()).trace();
        let centre = self.pivot - self.rotation.tr_mul(&self.shift);
        // An error of the camera's own height is no estimate, and nor is a camera under the ground.
        if (0.0..1.0).contains(&spread) && centre.z < 1.0 {
            motion.centre = centre.cast().into();
            motion.expected_error = spread.sqrt() as f32;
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
fn mean_inlier<S: Simd>(simd: S, params: &Params, matches: &Matches, gate: &[f32; 9]) -> Vector3<f64> {
    let gate = splat_all(simd, gate);
    let [zero, one] = splat_all::<S, Lanes<S>, 2>(simd, &[0.0, 1.0]);
    let mut sums = [zero; 3];
    for index in 0..matches.block_count() {
        let block = matches.block(simd, index);
        let inlier = agrees(&gate, block, params.inlier_pixels);
        for (sum, value) in sums.iter_mut().zip([block[0], block[1], one]) {
            *sum += inlier.select(value, zero);
        }
    }
    let [x, y, count] = totals(&sums);
    Vector3::new(x / count, y / count, 1.0)
}

#[inline(always)]
fn linearise<S: Simd>(simd: S, params: &Params, matches: &Matches, gate: &[f32; 9], at: &Estimate) -> Normal {
    let gate = splat_all(simd, gate);
    let [zero, one] = splat_all::<S, Lanes<S>, 2>(simd, &[0.0, 1.0]);
    let r = row_by_row(&at.rotation);
    let pivot = at.pivot.cast::<f32>();
    let shift = at.shift.cast::<f32>();
    // The lower triangle of [J r]'[J r], then the count.
    let mut sums = [zero; 29];
    for index in 0..matches.block_count() {
        let block = matches.block(simd, index);
        let inlier = agrees(&gate, block, params.inlier_pixels);
        let x = inlier.select(block[0] - pivot.x, zero);
        let y = inlier.select(block[1] - pivot.y, zero);
        let arm = [x * r[0] + y * r[1], x * r[3] + y * r[4], x * r[6] + y * r[7]];
        let nearness = inlier.select(one / (arm[2] + shift.z), zero);
        let ray = [(arm[0] + shift.x) * nearness, (arm[1] + shift.y) * nearness];
        let gu = nearness * params.focal[0];
        let gv = nearness * params.focal[1];
        let du = -gu * ray[0];
        let dv = -gv * ray[1];
        let miss_u = inlier.select(block[2] - ray[0] * params.focal[0], zero);
        let miss_v = inlier.select(block[3] - ray[1] * params.focal[1], zero);
        let u = [arm[1] * du, arm[2] * gu - arm[0] * du, -arm[1] * gu, gu, zero, du, miss_u];
        let v = [arm[1] * dv - arm[2] * gv, -arm[0] * dv, arm[0] * gv, zero, gv, dv, miss_v];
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
    Normal {
        matrix: Matrix6::from_fn(entry),
        gradient: Vector6::from_fn(|row, _| entry(6, row)),
        squares: entry(6, 6),
        inliers: sums[28],
    }
}
