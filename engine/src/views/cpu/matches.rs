//! A pair's matches, in columns for SIMD, and the test of a homography against them.
//!
//! The odometry frame is at the first camera, level, with x right, y back and z down. Its unit is the camera's
//! height, so the ground is z = 1.

use fearless_simd::{f32x8, prelude::*};
use nalgebra::Vector3;
use viewcast_shaders::{
    constants::MAX_SLIP,
    layouts::{PairJob, Params},
};

/// Sums run over this many lanes at every SIMD level, so that their rounding is the same.
pub(super) type Lanes<S> = f32x8<S>;
const LANES: usize = 8;

#[derive(Default)]
pub(super) struct Matches {
    /// Each is the ground's x and y as the first view sees it, and the second view's pixel from the principal point.
    pub points: Vec<[f32; 4]>,
    /// The same, a vector of each number at a time. NaN, which agrees with nothing, fills the last.
    blocks: Vec<[[f32; LANES]; 4]>,
}

impl Matches {
    /// From each match's pixels in the two views. Those that the rover's own motion cannot explain are dropped.
    pub fn fill(&mut self, params: &Params, job: &PairJob, pixels: impl Iterator<Item = [[f32; 2]; 2]>) {
        self.points.clear();
        let slip = MAX_SLIP * (job.step[0] * job.step[0] + job.step[1] * job.step[1]).sqrt();
        self.points.extend(pixels.filter_map(|[from, to]| {
            let ray = level_ray(params, from, job.tilt);
            let (x, y) = (ray.x / ray.z, ray.y / ray.z);
            let ([across, back], [cos, sin]) = ([x - job.step[0], y - job.step[1]], job.second_right);
            let expected = Vector3::new(across * cos + back * sin, back * cos - across * sin, 1.0);
            let (seen, allowed) = (level_ray(params, to, job.second_tilt), job.slack * expected.norm() + slip);
            let is_plausible = expected.cross(&seen).norm_squared() <= allowed * allowed * seen.norm_squared();
            is_plausible.then_some([x, y, to[0] - params.centre[0], to[1] - params.centre[1]])
        }));
        self.blocks.clear();
        self.blocks.resize(self.points.len().div_ceil(LANES), [[f32::NAN; LANES]; 4]);
        for (index, point) in self.points.iter().enumerate() {
            for (column, &value) in self.blocks[index / LANES].iter_mut().zip(point) {
                column[index % LANES] = value;
            }
        }
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    #[inline(always)]
    pub fn block<S: Simd>(&self, simd: S, index: usize) -> [Lanes<S>; 4] {
        let [a, b, c, d] = self.blocks[index];
        [a.simd_into(simd), b.simd_into(simd), c.simd_into(simd), d.simd_into(simd)]
    }
}

/// A pixel's direction in a level frame at its camera.
fn level_ray(params: &Params, pixel: [f32; 2], [sin, cos]: [f32; 2]) -> Vector3<f32> {
    let [x, y] = [0, 1].map(|i| (pixel[i] - params.centre[i]) / params.focal[i]);
    Vector3::new(x, y * sin - cos, y * cos + sin)
}

/// Whether `h`, row by row, takes the ground to within `reach` of the pixel, in front of the camera. NaN does not.
#[inline(always)]
pub(super) fn agrees<S: Simd, V: SimdFloat<S, Element = f32>>(h: &[V; 9], [x, y, u, v]: [V; 4], reach: f32) -> V::Mask {
    let depth = h[6] * x + h[7] * y + h[8];
    let (across, down) = (h[0] * x + h[1] * y + h[2] - u * depth, h[3] * x + h[4] * y + h[5] - v * depth);
    // The sign of the depth carries over, so what is behind the camera fails too.
    (across * across + down * down).simd_lt(depth * depth.abs() * (reach * reach))
}

#[inline(always)]
pub(super) fn splat_all<S: Simd, V: SimdBase<S, Element = f32>, const N: usize>(simd: S, values: &[f32; N]) -> [V; N] {
    let mut vectors = [V::splat(simd, 0.0); N];
    for (vector, &value) in vectors.iter_mut().zip(values) {
        *vector = V::splat(simd, value);
    }
    vectors
}

#[inline(always)]
pub(super) fn totals<S: Simd, const N: usize>(sums: &[Lanes<S>; N]) -> [f64; N] {
    let mut totals = [0.0; N];
    for (total, sum) in totals.iter_mut().zip(sums) {
        let s = sum.to_array();
        *total = f64::from(((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7])));
    }
    totals
}
