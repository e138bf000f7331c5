//! The CPU's `relief_scan` stage, which resolves occlusion on a map with elevation. It walks outwards from the camera
//! along each bearing, and fills the *range table* with the inverse range to the ground for each bearing and elevation.
//! `views::relief` defines these coordinates. A *post* is one sample of the elevation model.
//!
//! Each segment of ground between two samples is written at the first row that nothing nearer covers. A hidden segment
//! is overwritten by the next, so no lane has to branch. A pass up the rows then extends each segment over the rows
//! that it covers.

use fearless_simd::{f32x8, i32x8, mask32x8, prelude::*};
use viewcast_shaders::{
    constants::{HOLE_HEIGHT, SCAN_RUN},
    layouts::ReliefJob,
};

use super::{
    LANES, blend,
    pairs::{Grid, Indices, Pairs, unzip, zip},
};
use crate::{simd::store, views::relief::Surface};

/// Steps that go through each part of the walk together, so that their reads and divisions overlap.
const BATCH: usize = 2 * SCAN_RUN as usize;
/// Marks a row at which no segment starts.
const CONTINUED: Pairs = [[f32::MIN; 2]; LANES];

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Scanner {
    /// The distance of every step, which is the same on all bearings.
    distances: Vec<[f32; BATCH]>,
    /// The distance and the z of each row's ray, at a range of one.
    row_rays: Vec<[f32; 2]>,
    /// For each row and lane, the line `a * distance + b * z = 1` of the segment that starts there. Zeros mean no
    /// ground.
    segments: Vec<Pairs>,
    /// The posts around each step of a batch.
    posts: [Indices; BATCH],
    /// Where in `segments` each step of a batch is written, counting pairs.
    targets: [[u32; LANES]; BATCH],
}

/// Eight bearings over the elevation model.
struct Walk<S: Simd> {
    /// The direction of each bearing, in posts per metre of distance.
    direction: [f32x8<S>; 2],
    /// The distances at which each bearing enters and leaves the elevation model. If it misses, `enters > leaves`.
    enters: f32x8<S>,
    leaves: f32x8<S>,
    /// The rows of the table that the view can read on these bearings. The walk ends once it has covered them.
    rows: usize,
}

/// A point on the ground, relative to the camera.
#[derive(Clone, Copy)]
struct Sample<S: Simd> {
    distance: f32x8<S>,
    /// The fractions of the way to the next column of posts, and to the next row.
    fractions: [f32x8<S>; 2],
    z: f32x8<S>,
    is_known: mask32x8<S>,
}

impl Scanner {
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, surface: &Surface, job: &ReliefJob, table: &mut [f32]) {
        self.prepare(job);
        for first in (0..job.entries[0] as usize).step_by(LANES) {
            let walk = Walk::new(simd, job, first);
            self.find_segments(simd, surface, job, &walk);
            self.fill_columns(simd, walk.rows, job.entries[0] as usize, &mut table[first..]);
        }
    }

    fn prepare(&mut self, job: &ReliefJob) {
        self.distances.clear();
        let mut distance = 0f32;
        while distance < job.reach {
            let mut batch = [0.0; BATCH];
            for run in batch.chunks_exact_mut(SCAN_RUN as usize) {
                let [shortest, longest] = job.step_fractions.map(|fraction| fraction * distance.max(job.clearance));
                let step = job.step.max(shortest).min(longest);
                (1..).zip(run).for_each(|(steps, sample)| *sample = distance + steps as f32 * step);
                distance += SCAN_RUN as f32 * step;
            }
            self.distances.push(batch);
        }

        let rows = job.entries[1] as usize;
        let elevations = (0..rows).map(|row| (row as f32 + job.first_entry[1]) / job.entries_per_unit[1]);
        self.row_rays.clear();
        self.row_rays.extend(elevations.map(|elevation| [1.0 - elevation.abs(), elevation]));
        self.segments.resize(rows + 1, CONTINUED);
    }

    #[inline(always)]
    #[allow(unsafe_code)]
    fn find_segments<S: Simd>(&mut self, simd: S, surface: &Surface, job: &ReliefJob, walk: &Walk<S>) {
        let grid = Grid::new(&surface.posts, job.posts[0] + 1);
        let segments = self.segments[..=walk.rows].as_flattened_mut();
        let lanes = i32x8::from_fn(simd, |lane| lane as i32);
        let zero = f32x8::splat(simd, 0.0);
        let meets_model = walk.enters.simd_le(walk.leaves);
        let end = meets_model.select(walk.leaves, zero).reduce_max();

        let mut last = Sample { distance: zero, fractions: [zero; 2], z: zero, is_known: meets_model };
        let first_posts = walk.locate(job, &grid, 0.0, &mut last);
        // SAFETY: the indices are this grid's.
        last.interpolate(job, surface.has_holes, meets_model, unsafe { grid.squares(simd, &first_posts) });
        let mut covered = last.rows_below(job, walk.rows);

        let mut samples = [last; BATCH];
        for distances in &self.distances {
            for ((sample, posts), &distance) in samples.iter_mut().zip(&mut self.posts).zip(distances) {
                *posts = walk.locate(job, &grid, distance, sample);
            }
            for (sample, posts) in samples.iter_mut().zip(&self.posts) {
                // SAFETY: the loop above took the indices from this grid.
                sample.interpolate(job, surface.has_holes, meets_model, unsafe { grid.squares(simd, posts) });
            }

            let covered_before = covered;
            for (sample, targets) in samples.iter().zip(&mut self.targets) {
                *targets = (covered * LANES as i32 + lanes).cast_unsigned().to_array();
                covered = covered.max(sample.rows_below(job, walk.rows));
            }
            if covered.simd_gt(covered_before).any_true() {
                for (next, targets) in samples.iter().zip(&self.targets) {
                    write(segments, targets, last.line_to(simd, next));
                    last = *next;
                }
            }

            last = samples[BATCH - 1];
            if distances[BATCH - 1] >= end || covered.simd_lt(walk.rows as i32).all_false() {
                break;
            }
        }
        write(segments, &(covered * LANES as i32 + lanes).cast_unsigned().to_array(), [[0.0; 2]; LANES]);
    }

    /// Writes eight columns of the table, and leaves the segments empty.
    #[inline(always)]
    fn fill_columns<S: Simd>(&mut self, simd: S, rows: usize, stride: usize, table: &mut [f32]) {
        let zero = f32x8::splat(simd, 0.0);
        let mut a = zero;
        let mut b = zero;
        for (row, (starts, &[distance, z])) in self.segments[..rows].iter_mut().zip(&self.row_rays).enumerate() {
            let [new_a, new_b] = unzip(simd, std::mem::replace(starts, CONTINUED));
            let is_continued = new_a.simd_eq(CONTINUED[0][0]);
            a = is_continued.select(a, new_a);
            b = is_continued.select(b, new_b);

            // A segment that is seen exactly edge-on has no line.
            let inverse_range = a * distance + b * z;
            let is_ground = inverse_range.simd_gt(0.0) & inverse_range.simd_lt(1e20);
            store(is_ground.select(inverse_range, zero), table, row * stride);
        }
        self.segments[rows] = CONTINUED;
    }
}

impl<S: Simd> Walk<S> {
    #[inline(always)]
    fn new(simd: S, job: &ReliefJob, first: usize) -> Self {
        let one = f32x8::splat(simd, 1.0);
        let index = f32x8::from_fn(simd, |lane| lane as f32) + (first as f32 + job.first_entry[0]);
        let bearing = index / job.entries_per_unit[0];
        let azimuth = bearing.abs();
        let ahead = (-azimuth + 2.0).max(-1.0).min(1.0);
        let left = azimuth.min(1.0).min(-azimuth + 4.0) * one.copysign(bearing);

        let mut slopes = f32x8::splat(simd, f32::MAX);
        for side in 0..4 {
            slopes =
                slopes.min(ahead * job.ceiling_ahead[side] + left * job.ceiling_left[side] + job.ceiling_offset[side]);
        }
        let slope = slopes.reduce_max();
        let top_row = (slope / (1.0 + slope.abs()) * job.entries_per_unit[1]).ceil() - job.first_entry[1];
        let rows = ((top_row + 2.0) as u32).min(job.entries[1]) as usize;

        let mut walk = Self { direction: [ahead; 2], enters: one * 0.0, leaves: one * f32::MAX, rows };
        for axis in 0..2 {
            let direction = ahead * job.posts_ahead[axis] + left * job.posts_left[axis];
            let per_post = one / direction.abs().max(1e-20).copysign(direction);
            let low = per_post * (-job.post[axis] as f32 - job.in_post[axis]);
            let high = per_post * ((job.posts[axis] as i32 - job.post[axis]) as f32 - job.in_post[axis]);
            walk.direction[axis] = direction;
            walk.enters = walk.enters.max(low.min(high));
            walk.leaves = walk.leaves.min(low.max(high));
        }
        walk
    }

    /// Places a sample at a distance, or as near to it as the elevation model reaches, and finds the posts around it.
    #[inline(always)]
    fn locate(&self, job: &ReliefJob, grid: &Grid<'_>, distance: f32, sample: &mut Sample<S>) -> Indices {
        sample.distance = self.enters.max(distance).min(self.leaves);
        let mut wholes = self.direction;
        for (axis, whole) in wholes.iter_mut().enumerate() {
            let position = (sample.distance * self.direction[axis] + (job.in_post[axis] - 0.5))
                .max(-job.post[axis] as f32)
                .min((job.posts[axis] as i32 - 1 - job.post[axis]) as f32);
            *whole = position.floor();
            sample.fractions[axis] = position - *whole;
        }

        // The camera may be far off the model, and the sum with a sample's own index wraps back.
        let under_camera = job.post[1].wrapping_mul(job.posts[0] as i32 + 1).wrapping_add(job.post[0]);
        grid.indices(under_camera, wholes[0], wholes[1])
    }
}

impl<S: Simd> Sample<S> {
    /// Sets the height from the four posts around the sample.
    #[inline(always)]
    fn interpolate(&mut self, job: &ReliefJob, has_holes: bool, meets_model: mask32x8<S>, [a, b, c, d]: [f32x8<S>; 4]) {
        let [across, down] = self.fractions;
        self.z = blend(blend(a, b, across), blend(c, d, across), down) - job.height;
        if has_holes {
            self.is_known = a.min(b).min(c.min(d)).simd_gt(HOLE_HEIGHT) & meets_model;
        }
    }

    /// The number of table rows below this sample, at most `rows`. It is 0 if the sample's height is unknown.
    #[inline(always)]
    fn rows_below(&self, job: &ReliefJob, rows: usize) -> i32x8<S> {
        let elevation = self.z / (self.distance + self.z.abs()).max(1e-20);
        let below: i32x8<S> = (elevation * job.entries_per_unit[1] - job.first_entry[1]).ceil().to_int();
        below.max(0).min(rows as i32) & self.is_known.to_vector()
    }

    #[inline(always)]
    fn line_to(&self, simd: S, next: &Self) -> Pairs {
        let back = self.distance - next.distance;
        let rise = next.z - self.z;
        let scale = f32x8::splat(simd, 1.0) / (self.distance * rise + self.z * back);
        let is_ground = (self.is_known & next.is_known).to_vector();
        let a = (rise * scale).bitcast::<i32x8<S>>() & is_ground;
        let b = (back * scale).bitcast::<i32x8<S>>() & is_ground;
        zip::<S>(a.bitcast(), b.bitcast())
    }
}

#[inline(always)]
fn write(segments: &mut [[f32; 2]], targets: &[u32; LANES], lines: Pairs) {
    for (&target, line) in targets.iter().zip(lines) {
        segments[target as usize] = line;
    }
}
