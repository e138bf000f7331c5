//! Stores the feature matches between two views in a SIMD layout, and tests homographies against them. The CPU's visual
//! odometry over flat ground (J_D and J_E) uses it.
//!
//! The odometry frame is at the first camera, level, with x right, y back and z down. Its unit is the camera's
//! height, so the ground is z = 1.

use fearless_simd::{f32x8, prelude::*};
use viewcast_shaders::{
    constants::MAX_SLIP,
    layouts::{Feature, PairJob, Params},
};

/// Sums run over this many lanes at every SIMD level, so that their rounding is the same.
pub(super) type Lanes<S> = f32x8<S>;
const LANES: usize = 8;

/// The plausible matches between two views.
#[derive(Default)]
pub(super) struct Matches {
    /// Each match is the ground's x and y as the first view sees it, and the second view's pixel relative to the
    /// principal point.
    pub points: Vec<[f32; 4]>,
    /// The same values, transposed into vectors. The last block is padded with NaN, which is never an inlier.
    blocks: Vec<[[f32; LANES]; 4]>,
}

impl Matches {
    /// Builds the matches from pairs of feature indices, dropping those that the rover's predicted motion cannot
    /// explain.
    #[inline(always)]
    pub fn fill<S: Simd>(
        &mut self,
        simd: S,
        params: &Params,
        job: &PairJob,
        views: [&[Feature]; 2],
        pairs: &[[u16; 2]],
    ) {
        self.points.resize(pairs.len(), [0.0; 4]);
        let mut kept = 0;
        for pairs in pairs.chunks(S::f32s::LEN) {
            let mut pixels = [[S::f32s::splat(simd, 0.0); 2]; 2];
            for (lane, pair) in pairs.iter().enumerate() {
                for (view, pixel) in pixels.iter_mut().enumerate() {
                    [pixel[0][lane], pixel[1][lane]] = views[view][usize::from(pair[view])].position;
                }
            }

            let Expected { ground, centre: [x, y], radius } = Expected::<S>::of(params, job, pixels[0]);
            let [right, back, down] = level_ray::<S>(params, pixels[1], job.second_tilt);
            let cross = [y * down - back, right - x * down, x * back - y * right];
            let is_plausible = (cross[0] * cross[0] + cross[1] * cross[1] + cross[2] * cross[2])
                .simd_le(radius * radius * (right * right + back * back + down * down))
                .to_bitmask();
            let u = pixels[1][0] - params.centre[0];
            let v = pixels[1][1] - params.centre[1];
            for lane in 0..pairs.len() {
                self.points[kept] = [ground[0][lane], ground[1][lane], u[lane], v[lane]];
                kept += (is_plausible >> lane & 1) as usize;
            }
        }
        self.points.truncate(kept);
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

/// Where the rover's wheel odometry and encoders predict that pixels of the first view lie.
pub(super) struct Expected<S: Simd> {
    ground: [S::f32s; 2],
    /// The centre of a sphere that contains the point, in a level frame at the second camera. Its z is 1.
    pub centre: [S::f32s; 2],
    pub radius: S::f32s,
}

impl<S: Simd> Expected<S> {
    #[inline(always)]
    pub fn of(params: &Params, job: &PairJob, pixel: [S::f32s; 2]) -> Self {
        let [right, back, down] = level_ray::<S>(params, pixel, job.tilt);
        let [cos, sin] = job.second_right;
        let ground = [right / down, back / down];
        let across = ground[0] - job.step[0];
        let back = ground[1] - job.step[1];
        let x = across * cos + back * sin;
        let y = back * cos - across * sin;
        let slip = MAX_SLIP * (job.step[0] * job.step[0] + job.step[1] * job.step[1]).sqrt();
        Self { ground, centre: [x, y], radius: (x * x + y * y + 1.0).sqrt() * job.max_pointing_error + slip }
    }
}

/// A pixel's direction in a level frame at its camera.
#[inline(always)]
fn level_ray<S: Simd>(params: &Params, [u, v]: [S::f32s; 2], [sin, cos]: [f32; 2]) -> [S::f32s; 3] {
    let y = (v - params.centre[1]) / params.focal[1];
    [(u - params.centre[0]) / params.focal[0], y * sin - cos, y * cos + sin]
}

/// Whether the homography `h`, given row by row, takes the ground point to within `tolerance` of the pixel, in front of
/// the camera. It is false for NaN.
#[inline(always)]
pub(super) fn is_inlier<S: Simd, V: SimdFloat<S, Element = f32>>(
    h: &[V; 9],
    [x, y, u, v]: [V; 4],
    tolerance: f32,
) -> V::Mask {
    let depth = h[6] * x + h[7] * y + h[8];
    let across = h[0] * x + h[1] * y + h[2] - u * depth;
    let down = h[3] * x + h[4] * y + h[5] - v * depth;
    // The sign of the depth is kept, so points behind the camera also fail.
    (across * across + down * down).simd_lt(depth * depth.abs() * (tolerance * tolerance))
}

#[inline(always)]
pub(super) fn splat_all<S: Simd, V: SimdBase<S, Element = f32>, const N: usize>(simd: S, values: &[f32; N]) -> [V; N] {
    let mut vectors = [V::splat(simd, 0.0); N];
    for (vector, &value) in vectors.iter_mut().zip(values) {
        *vector = V::splat(simd, value);
    }
    vectors
}

/// Sums each vector's lanes, in a fixed order.
#[inline(always)]
pub(super) fn totals<S: Simd, const N: usize>(sums: &[Lanes<S>; N]) -> [f64; N] {
    let mut totals = [0.0; N];
    for (total, sum) in totals.iter_mut().zip(sums) {
        let s = sum.to_array();
        *total = f64::from(((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7])));
    }
    totals
}
