//! Finds each state's nearest pair of a view point and an objective on SIMD, with one state in each lane. This is the
//! CPU version of `sight.wgsl`.

use fearless_simd::{Level, dispatch, f32x16, prelude::*, u32x16};

use super::{Job, Pair, State};

pub(super) const LANES: usize = 16;

pub(super) fn nearest(level: Level, job: Job<'_>, states: &[State], found: &mut [Pair]) {
    dispatch!(level, simd => nearest_with(simd, job, states, found))
}

#[inline(always)]
fn nearest_with<S: Simd>(simd: S, job: Job<'_>, states: &[State], found: &mut [Pair]) {
    for (states, found) in states.chunks(LANES).zip(found.chunks_mut(LANES)) {
        let mut rows = [[[0.0; LANES]; 4]; 3];
        for (lane, state) in states.iter().enumerate() {
            for (entries, &entry) in rows.as_flattened_mut().iter_mut().zip(state.as_flattened()) {
                entries[lane] = entry;
            }
        }

        let mut min_square = f32x16::splat(simd, f32::MAX);
        let mut best_point = u32x16::splat(simd, 0);
        let mut best_objective = u32x16::splat(simd, 0);
        for (point_number, point) in (0..).zip(job.points) {
            let mut position = [min_square; 3];
            for (position, row) in position.iter_mut().zip(&rows) {
                *position = f32x16::from_slice(simd, &row[3]);
                for axis in 0..3 {
                    *position += f32x16::from_slice(simd, &row[axis]) * point[axis];
                }
            }

            let before = min_square;
            for (number, objective) in (0..).zip(job.objectives) {
                let x = position[0] - objective[0];
                let y = position[1] - objective[1];
                let z = position[2] - objective[2];
                let square = x * x + y * y + z * z;
                let is_nearer = square.simd_lt(min_square);
                best_objective = is_nearer.select(u32x16::splat(simd, number), best_objective);
                min_square = min_square.min(square);
            }
            best_point = min_square.simd_lt(before).select(u32x16::splat(simd, point_number), best_point);
        }

        for (lane, pair) in found.iter_mut().enumerate() {
            *pair = [best_point[lane], best_objective[lane]];
        }
    }
}
