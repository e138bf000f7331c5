//! The CPU's `relief_scan` stage, which resolves occlusion on a map with elevation. It walks outwards from the camera
//! along each bearing, and fills the *range table* with the inverse range to the ground for each bearing and elevation.
//! `views::relief` defines these coordinates. A *post* is one sample of the elevation model.
//!
//! Each segment of ground between two samples is written at the first row that nothing nearer covers. A hidden segment
//! is overwritten by the next, so no lane has to branch. A pass up the rows then extends each segment over the rows
//! that it covers.

use fearless_simd::{f32x8, i32x8, prelude::*};
use viewcast_shaders::{constants::HOLE_HEIGHT, layouts::ReliefJob};

use super::{LANES, blend, gather_pairs};
use crate::{
    simd::store,
    views::relief::{Fan, Surface},
};

/// Samples that are taken before any is used, so that their reads and divisions overlap.
const UNROLL: usize = 8;
/// Marks a row at which no segment starts.
const CONTINUED: f32 = f32::MIN;

/// For each row and lane, the line `a * distance + b * z = 1` of the segment that starts there. Zeros mean no ground.
#[derive(Default)]
pub(super) struct Segments(Vec<[[f32; 2]; LANES]>);

/// Eight bearings over the elevation model.
struct Walk<S: Simd> {
    /// The direction of each bearing, in posts per metre of distance.
    direction: [f32x8<S>; 2],
    /// The distances at which each bearing enters and leaves the elevation model. If it misses, `enters > leaves`.
    enters: f32x8<S>,
    leaves: f32x8<S>,
}

/// A point on the ground, relative to the camera.
#[derive(Clone, Copy)]
struct Sample<S: Simd> {
    distance: f32x8<S>,
    z: f32x8<S>,
    is_known: fearless_simd::mask32x8<S>,
}

#[inline(always)]
pub(super) fn fill<S: Simd>(simd: S, surface: &Surface, fan: &Fan, segments: &mut Segments, table: &mut [f32]) {
    let job = &{ fan.job };
    segments.0.clear();
    segments.0.resize(job.entries[1] as usize + 1, [[CONTINUED; 2]; LANES]);
    for (group, rows_needed) in fan.rows_needed.chunks(LANES).enumerate() {
        let rows = rows_needed.iter().copied().max().unwrap_or(0) as usize;
        let segments = &mut segments.0[..=rows];
        walk(simd, surface, job, &Walk::new(simd, job, group * LANES), segments);
        fill_columns(simd, job, segments, &mut table[group * LANES..]);
    }
}

impl<S: Simd> Walk<S> {
    #[inline(always)]
    fn new(simd: S, job: &ReliefJob, first: usize) -> Self {
        let index = f32x8::from_fn(simd, |lane| lane as f32) + (first as f32 + job.first_entry[0]);
        let bearing = index / job.entries_per_unit[0];
        let azimuth = bearing.abs();
        let ahead = (-azimuth + 2.0).max(-1.0).min(1.0);
        let left = azimuth.min(1.0).min(-azimuth + 4.0) * f32x8::splat(simd, 1.0).copysign(bearing);

        let mut walk =
            Self { direction: [ahead; 2], enters: f32x8::splat(simd, 0.0), leaves: f32x8::splat(simd, f32::MAX) };
        for axis in 0..2 {
            let direction = ahead * job.posts_ahead[axis] + left * job.posts_left[axis];
            let per_post = f32x8::splat(simd, 1.0) / direction.abs().max(1e-20).copysign(direction);
            let low = per_post * (-job.post[axis] as f32 - job.in_post[axis]);
            let high = per_post * ((job.posts[axis] as i32 - job.post[axis]) as f32 - job.in_post[axis]);
            walk.direction[axis] = direction;
            walk.enters = walk.enters.max(low.min(high));
            walk.leaves = walk.leaves.min(low.max(high));
        }
        walk
    }

    #[inline(always)]
    fn sample(&self, simd: S, surface: &Surface, job: &ReliefJob, distance: f32) -> Sample<S> {
        let distance = self.enters.max(distance).min(self.leaves);
        let (column, across) = self.post(job, distance, 0);
        let (row, down) = self.post(job, distance, 1);

        let stride = job.posts[0] as i32 + 1;
        let index = row * stride + column;
        let (top_left, top_right) = gather_pairs(simd, &surface.posts, index);
        let (bottom_left, bottom_right) = gather_pairs(simd, &surface.posts, index + stride);
        let lowest = top_left.min(top_right).min(bottom_left.min(bottom_right));
        Sample {
            distance,
            z: blend(blend(top_left, top_right, across), blend(bottom_left, bottom_right, across), down) - job.height,
            is_known: lowest.simd_gt(HOLE_HEIGHT) & self.enters.simd_le(self.leaves),
        }
    }

    /// The post before a position along one axis, and the fraction of the way to the next.
    #[inline(always)]
    fn post(&self, job: &ReliefJob, distance: f32x8<S>, axis: usize) -> (i32x8<S>, f32x8<S>) {
        let position = distance * self.direction[axis] + (job.in_post[axis] - 0.5);
        let position = position.max(-job.post[axis] as f32).min((job.posts[axis] as i32 - 1 - job.post[axis]) as f32);
        let whole = position.floor();
        (whole.to_int::<i32x8<S>>() + job.post[axis], position - whole)
    }
}

impl<S: Simd> Sample<S> {
    /// The number of table rows below this sample, at most `rows`. It is 0 if the sample's height is unknown.
    #[inline(always)]
    fn rows_below(&self, job: &ReliefJob, rows: usize) -> i32x8<S> {
        let elevation = self.z / (self.distance + self.z.abs()).max(1e-20);
        let below = (elevation * job.entries_per_unit[1] - job.first_entry[1]).ceil().max(0.0).min(rows as f32);
        below.to_int::<i32x8<S>>() & self.is_known.to_vector()
    }
}

#[inline(always)]
fn walk<S: Simd>(simd: S, surface: &Surface, job: &ReliefJob, walk: &Walk<S>, segments: &mut [[[f32; 2]; LANES]]) {
    let rows = segments.len() - 1;
    let zero = f32x8::splat(simd, 0.0);
    let end = walk.enters.simd_le(walk.leaves).select(walk.leaves, zero).reduce_max();

    let mut distance = 0.0;
    let mut last = walk.sample(simd, surface, job, distance);
    let mut covered = last.rows_below(job, rows);
    let mut samples = [last; UNROLL];
    let mut rows_below_samples = [covered; UNROLL];
    while distance < end && covered.simd_lt(rows as i32).any_true() {
        for sample in &mut samples {
            let range = if distance > job.clearance { distance } else { job.clearance };
            let min_step = range * job.step_fractions[0];
            let max_step = range * job.step_fractions[1];
            distance += if job.step < min_step {
                min_step
            } else if job.step > max_step {
                max_step
            } else {
                job.step
            };
            *sample = walk.sample(simd, surface, job, distance);
        }

        let mut highest = covered;
        for (below, sample) in rows_below_samples.iter_mut().zip(&samples) {
            *below = sample.rows_below(job, rows);
            highest = highest.max(*below);
        }
        if highest.simd_gt(covered).any_true() {
            for (next, below) in samples.iter().zip(rows_below_samples) {
                let run = next.distance - last.distance;
                let rise = next.z - last.z;
                let scale = f32x8::splat(simd, 1.0) / (last.distance * rise - last.z * run);
                let is_ground = last.is_known & next.is_known;
                write(segments, covered, is_ground.select(rise * scale, zero), is_ground.select(-run * scale, zero));
                covered = covered.max(below);
                last = *next;
            }
        }
        last = samples[UNROLL - 1];
    }
    write(segments, covered, zero, zero);
}

#[inline(always)]
fn write<S: Simd>(segments: &mut [[[f32; 2]; LANES]], rows: i32x8<S>, a: f32x8<S>, b: f32x8<S>) {
    let (low, high) = a.interleave(b);
    let lines: [[f32; 2]; LANES] = bytemuck::cast([low.to_array(), high.to_array()]);
    for (lane, (row, line)) in rows.to_array().into_iter().zip(lines).enumerate() {
        segments[row as usize][lane] = line;
    }
}

/// Writes eight columns of the table, and leaves the segments empty.
#[inline(always)]
fn fill_columns<S: Simd>(simd: S, job: &ReliefJob, segments: &mut [[[f32; 2]; LANES]], table: &mut [f32]) {
    let mut a = f32x8::splat(simd, 0.0);
    let mut b = a;
    let per_row = job.entries_per_unit[1].recip();
    for (row, starts) in segments.iter_mut().enumerate() {
        let [low, high]: [[f32; LANES]; 2] = bytemuck::cast(std::mem::replace(starts, [[CONTINUED; 2]; LANES]));
        let (new_a, new_b) = f32x8::load_array(simd, low).deinterleave(f32x8::load_array(simd, high));
        let is_continued = new_a.simd_eq(CONTINUED);
        a = is_continued.select(a, new_a);
        b = is_continued.select(b, new_b);

        if row < job.entries[1] as usize {
            let elevation = (row as f32 + job.first_entry[1]) * per_row;
            let inverse_range = a * (1.0 - elevation.abs()) + b * elevation;

            // A segment that is seen exactly edge-on has no line.
            let is_ground = inverse_range.simd_gt(0.0) & inverse_range.simd_lt(1e20);
            store(is_ground.select(inverse_range, f32x8::splat(simd, 0.0)), table, row * job.entries[0] as usize);
        }
    }
}
