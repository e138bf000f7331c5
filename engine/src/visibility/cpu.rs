//! The CPU kernel of the visibility score. For each vehicle pose (a `State`), it finds the closest pair of a sensor
//! sample point and an inspection target (an objective), with one pose in each SIMD lane. `sight.wgsl` is the GPU
//! version.

use fearless_simd::{Level, dispatch, f32x16, prelude::*, u32x16};

use super::{IndexPair, PointSets, State};

pub(super) const LANES: usize = 16;

pub(super) fn nearest(level: Level, job: PointSets<'_>, states: &[State], found: &mut [IndexPair]) {
    dispatch!(level, simd => nearest_with(simd, job, states, found))
}

#[inline(always)]
fn nearest_with<S: Simd>(simd: S, job: PointSets<'_>, states: &[State], found: &mut [IndexPair]) {
    for (states, found) in states.chunks(LANES).zip(found.chunks_mut(LANES)) {
        let mut rows = [[[0.0; LANES]; 4]; 3];
        for (lane, state) in states.iter().enumerate() {
            for (entries, &entry) in rows.as_flattened_mut().iter_mut().zip(state.as_flattened()) {
                entries[lane] = entry;
            }
        }

        let mut min_distance_squared = f32x16::splat(simd, f32::MAX);
        let mut best_point = u32x16::splat(simd, 0);
        let mut best_objective = u32x16::splat(simd, 0);
        for (point_index, point) in (0..).zip(job.points) {
            let mut position = [min_distance_squared; 3];
            for (position, row) in position.iter_mut().zip(&rows) {
                *position = f32x16::from_slice(simd, &row[3]);
                for axis in 0..3 {
                    *position += f32x16::from_slice(simd, &row[axis]) * point[axis];
                }
            }

            let before = min_distance_squared;
            for (objective_index, objective) in (0..).zip(job.objectives) {
                let x = position[0] - objective[0];
                let y = position[1] - objective[1];
                let z = position[2] - objective[2];
                let distance_squared = x * x + y * y + z * z;
                let is_nearer = distance_squared.simd_lt(min_distance_squared);
                best_objective = is_nearer.select(u32x16::splat(simd, objective_index), best_objective);
                min_distance_squared = min_distance_squared.min(distance_squared);
            }
            best_point = min_distance_squared.simd_lt(before).select(u32x16::splat(simd, point_index), best_point);
        }

        for (lane, pair) in found.iter_mut().enumerate() {
            *pair = [best_point[lane], best_objective[lane]];
        }
    }
}
