//! Builds the normal equations of one Gauss-Newton step of the 3-D odometry solver, four matches at a time. The vector
//! width is the same at every SIMD level, so that all give the same bits.

use std::ops::{Add, Mul, Neg};

use fearless_simd::{Level, dispatch, f64x4, prelude::*};
use nalgebra::{Isometry3, Matrix6, Vector6};

use super::solver::Match;

const LANES: usize = 4;

/// J'J and J'r over the inliers.
#[derive(Default)]
pub(super) struct NormalEquations {
    pub matrix: Matrix6<f64>,
    pub gradient: Vector6<f64>,
    pub squares: f64,
    pub inliers: usize,
}

/// The fields of four matches, with one in each lane.
struct Group {
    point: [[f64; LANES]; 3],
    seen: [[f64; LANES]; 2],
    whitening: [[[f64; LANES]; 2]; 2],
    /// A bit for each match that was an inlier in the last step.
    inliers: u64,
}

/// The least-squares problem of one pair of views.
pub(super) struct Problem {
    level: Level,
    focal: [f64; 2],
    /// An inlier's whitened residual is shorter than this many pixels.
    max_residual: f64,
    groups: Vec<Group>,
}

impl Problem {
    pub fn new(level: Level, focal: [f64; 2], max_residual: f64) -> Self {
        Self { level, focal, max_residual, groups: Vec::new() }
    }

    pub fn set_matches(&mut self, matches: &[Match]) {
        self.groups.clear();
        self.groups.extend(matches.chunks(LANES).map(|four| Group {
            point: [0, 1, 2].map(|axis| lanes(four, |matched| matched.point[axis])),
            seen: [0, 1].map(|axis| lanes(four, |matched| matched.seen[axis])),
            whitening: [0, 1].map(|row| [0, 1].map(|column| lanes(four, |matched| matched.whitening[(row, column)]))),
            inliers: 0,
        }));
    }

    /// Whether a match was an inlier when the problem was last linearised.
    pub fn is_inlier(&self, index: usize) -> bool {
        self.groups[index / LANES].inliers >> (index % LANES) & 1 != 0
    }

    /// The equations for a correction to `motion`, which moves the matches' points.
    pub fn linearise(&mut self, motion: &Isometry3<f64>) -> NormalEquations {
        dispatch!(self.level, simd => self.linearise_with(simd, motion))
    }

    #[inline(always)]
    fn linearise_with<S: Simd>(&mut self, simd: S, motion: &Isometry3<f64>) -> NormalEquations {
        let motion: [[f64; 4]; 4] = motion.to_homogeneous().transpose().into();
        let zero = f64x4::splat(simd, 0.0);
        let mut normal = NormalEquations::default();
        // The lower triangle of [J r]' [J r].
        let mut sums = [[zero; 7]; 7];

        for group in &mut self.groups {
            let [x, y, z] = load(simd, &group.point);
            let mut moved = [zero; 3];
            for (moved, row) in moved.iter_mut().zip(&motion) {
                *moved = x * row[0] + y * row[1] + z * row[2] + row[3];
            }
            let inverse_depth = f64x4::splat(simd, 1.0) / moved[2];
            let direction = [moved[0] * inverse_depth, moved[1] * inverse_depth];

            let seen = load(simd, &group.seen);
            let error = [(seen[0] - direction[0]) * self.focal[0], (seen[1] - direction[1]) * self.focal[1]];
            let whitening = [load(simd, &group.whitening[0]), load(simd, &group.whitening[1])];
            let residual = [dot(whitening[0], error), dot(whitening[1], error)];
            let is_inlier = moved[2].simd_gt(0.0) & dot(residual, residual).simd_lt(self.max_residual.powi(2));
            group.inliers = is_inlier.to_bitmask();
            normal.inliers += group.inliers.count_ones() as usize;

            let [across, down] = pixel_jacobian(direction, inverse_depth, zero, self.focal);
            let mut columns = [[is_inlier.select(residual[0], zero), is_inlier.select(residual[1], zero)]; 7];
            for (column, (across, down)) in columns.iter_mut().zip(across.into_iter().zip(down)) {
                for (value, weights) in column.iter_mut().zip(whitening) {
                    *value = is_inlier.select(dot(weights, [across, down]), zero);
                }
            }
            for (row, sums) in sums.iter_mut().enumerate() {
                for (sum, &column) in sums[..=row].iter_mut().zip(&columns) {
                    *sum += dot(columns[row], column);
                }
            }
        }

        let total = |row: usize, column: usize| sums[row.max(column)][row.min(column)].as_slice().iter().sum();
        normal.matrix = Matrix6::from_fn(total);
        normal.gradient = Vector6::from_fn(|row, _| total(row, 6));
        normal.squares = total(6, 6);
        normal
    }
}

/// The rows of the Jacobian of a point's pixel with respect to the camera's translation, and then its rotation. The
/// point lies in the direction (x / z, y / z), and `T` is a number or a vector of them.
#[inline(always)]
pub(super) fn pixel_jacobian<T>([x, y]: [T; 2], inverse_depth: T, zero: T, [fx, fy]: [f64; 2]) -> [[T; 6]; 2]
where
    T: Copy + Neg<Output = T> + Mul<Output = T> + Mul<f64, Output = T> + Add<f64, Output = T>,
{
    [
        [-inverse_depth * fx, zero, x * inverse_depth * fx, x * y * fx, -(x * x + 1.0) * fx, y * fx],
        [zero, -inverse_depth * fy, y * inverse_depth * fy, (y * y + 1.0) * fy, -x * y * fy, -x * fy],
    ]
}

/// One field of up to four matches. The lanes that are left over hold NaN, which makes them outliers.
#[inline(always)]
fn lanes(matches: &[Match], field: impl Fn(&Match) -> f64) -> [f64; LANES] {
    std::array::from_fn(|lane| matches.get(lane).map_or(f64::NAN, &field))
}

#[inline(always)]
fn load<S: Simd, const N: usize>(simd: S, arrays: &[[f64; LANES]; N]) -> [f64x4<S>; N] {
    let mut vectors = [f64x4::splat(simd, 0.0); N];
    for (vector, &array) in vectors.iter_mut().zip(arrays) {
        *vector = f64x4::load_array(simd, array);
    }
    vectors
}

#[inline(always)]
fn dot<S: Simd>(a: [f64x4<S>; 2], b: [f64x4<S>; 2]) -> f64x4<S> {
    a[0] * b[0] + a[1] * b[1]
}
