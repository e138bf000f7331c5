//! The stages on SIMD. One thread takes a trajectory from start to end, in f32, and adds up in f64.

mod aligned;
mod gradient;
mod sums;
mod target;
mod waves;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

pub(super) use self::target::target;
use self::{aligned::Aligned, waves::Waves};
use super::{Job, Wanted};

/// Points whose waves stay in the nearest cache together.
const BLOCK: usize = 64;
/// Points that are summed in f32.
const STRETCH: usize = 16 * BLOCK;

/// A thread's buffers.
#[derive(Default)]
pub(super) struct Workspace {
    points: Vec<f32>,
    waves: Waves,
    partial: Aligned,
    sums: Vec<f64>,
}

impl Workspace {
    /// Fills `found` for one trajectory, and tells whether it lay inside the domain.
    pub fn score(&mut self, level: Level, job: &Job<'_>, trajectory: &[f64], found: &mut [f64]) -> bool {
        dispatch!(level, simd => self.score_with(simd, job, trajectory, found))
    }

    #[inline(always)]
    fn score_with<S: Simd>(&mut self, simd: S, job: &Job<'_>, trajectory: &[f64], found: &mut [f64]) -> bool {
        let Self { points, waves, partial, sums } = self;
        let &Job { basis, goals, share, wanted, .. } = job;
        points.resize(trajectory.len(), 0.0);
        if !basis.shrink(trajectory, points) {
            return false;
        }
        let dimensions = basis.dimensions();
        sums.resize(goals.len(), 0.0);
        partial.resize(goals.len(), 0.0);
        for (index, stretch) in points.chunks(STRETCH * dimensions).enumerate() {
            partial.fill(0.0);
            for block in stretch.chunks(BLOCK * dimensions) {
                waves.fill(simd, basis, block, None);
                sums::add(simd, basis, waves, partial);
            }
            for (sum, &part) in sums.iter_mut().zip(partial.iter()) {
                *sum = f64::from(part) + if index == 0 { 0.0 } else { *sum };
            }
        }
        if wanted == Wanted::Sums {
            found.copy_from_slice(sums);
            return true;
        }
        let mut lanes = f64x8::splat(simd, 0.0);
        let modes = sums.as_chunks::<8>().0.iter().zip(goals.as_chunks::<8>().0).zip(basis.weights.as_chunks::<8>().0);
        for ((sums, goals), weights) in modes {
            let gaps = f64x8::from_slice(simd, sums) * share - f64x8::from_slice(simd, goals);
            lanes += f64x8::from_slice(simd, weights) * gaps * gaps;
        }
        found[0] = lanes.iter().sum();
        if wanted == Wanted::Metric {
            return true;
        }
        // `partial` now takes the metric's slope along each sum.
        for (((pull, sum), goal), weight) in partial.iter_mut().zip(&*sums).zip(goals).zip(&basis.weights) {
            *pull = (weight * (share * sum - goal)) as f32;
        }
        for (block, slopes) in points.chunks(BLOCK * dimensions).zip(found[1..].chunks_mut(BLOCK * dimensions)) {
            for axis in 0..dimensions {
                waves.fill(simd, basis, block, Some(axis));
                let along = gradient::along(simd, basis, waves, partial);
                for (slope, along) in slopes[axis..].iter_mut().step_by(dimensions).zip(along) {
                    *slope = 2.0 * share * f64::from(along);
                }
            }
        }
        true
    }
}
