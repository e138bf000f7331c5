//! `sight` on SIMD, with a state in each lane.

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
        let mut least = f32x16::splat(simd, f32::MAX);
        let [mut best_point, mut best_objective] = [u32x16::splat(simd, 0); 2];
        for (point_number, point) in (0..).zip(job.points) {
            let mut place = [least; 3];
            for (place, row) in place.iter_mut().zip(&rows) {
                *place = f32x16::from_slice(simd, &row[3]);
                for axis in 0..3 {
                    *place += f32x16::from_slice(simd, &row[axis]) * point[axis];
                }
            }
            let before = least;
            for (number, objective) in (0..).zip(job.objectives) {
                let x = place[0] - objective[0];
                let y = place[1] - objective[1];
                let z = place[2] - objective[2];
                let square = x * x + y * y + z * z;
                let is_nearer = square.simd_lt(least);
                best_objective = is_nearer.select(u32x16::splat(simd, number), best_objective);
                least = least.min(square);
            }
            best_point = least.simd_lt(before).select(u32x16::splat(simd, point_number), best_point);
        }
        for (lane, pair) in found.iter_mut().enumerate() {
            *pair = [best_point[lane], best_objective[lane]];
        }
    }
}
