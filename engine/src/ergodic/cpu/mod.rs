//! The CPU backend of the ergodic metric, using SIMD. One thread processes a whole trajectory, computing in f32 and
//! accumulating in f64.

mod aligned;
mod cosines;
mod gradient;
mod sums;
mod target;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

pub(super) use self::target::target;
use self::{aligned::AlignedBuffer, cosines::CosineTables};
use super::{Job, Output};

/// Points whose cosine tables fit in the L1 cache together.
const BLOCK: usize = 64;
/// Points that are summed in f32 before the sum is added to the f64 total.
const SEGMENT: usize = 16 * BLOCK;

/// A thread's buffers.
#[derive(Default)]
pub(super) struct Workspace {
    points: Vec<f32>,
    cosines: CosineTables,
    partial: AlignedBuffer,
    sums: Vec<f64>,
}

impl Workspace {
    /// Fills `results` for one trajectory, and returns whether it lay inside the domain.
    pub fn score(&mut self, level: Level, job: &Job<'_>, trajectory: &[f64], results: &mut [f64]) -> bool {
        dispatch!(level, simd => self.score_with(simd, job, trajectory, results))
    }

    #[inline(always)]
    fn score_with<S: Simd>(&mut self, simd: S, job: &Job<'_>, trajectory: &[f64], results: &mut [f64]) -> bool {
        let Self { points, cosines, partial, sums } = self;
        let &Job { basis, targets, point_weight, output, .. } = job;
        points.resize(trajectory.len(), 0.0);
        if !basis.to_unit_cube(trajectory, points) {
            return false;
        }

        let dimensions = basis.dimensions();
        sums.resize(targets.len(), 0.0);
        partial.resize(targets.len(), 0.0);
        for (index, segment) in points.chunks(SEGMENT * dimensions).enumerate() {
            partial.fill(0.0);
            for block in segment.chunks(BLOCK * dimensions) {
                cosines.fill(simd, basis, block, None);
                sums::add(simd, basis, cosines, partial);
            }

            for (sum, &part) in sums.iter_mut().zip(partial.iter()) {
                *sum = f64::from(part) + if index == 0 { 0.0 } else { *sum };
            }
        }
        if output == Output::Sums {
            results.copy_from_slice(sums);
            return true;
        }

        let mut lanes = f64x8::splat(simd, 0.0);
        let modes =
            sums.as_chunks::<8>().0.iter().zip(targets.as_chunks::<8>().0).zip(basis.weights.as_chunks::<8>().0);
        for ((sums, targets), weights) in modes {
            let errors = f64x8::from_slice(simd, sums) * point_weight - f64x8::from_slice(simd, targets);
            lanes += f64x8::from_slice(simd, weights) * errors * errors;
        }
        results[0] = lanes.iter().sum();
        if output == Output::Metric {
            return true;
        }

        // Reuse `partial` for each mode's weighted error, which is proportional to the metric's derivative with respect
        // to that mode's sum.
        for (((weighted_error, sum), target), weight) in partial.iter_mut().zip(&*sums).zip(targets).zip(&basis.weights)
        {
            *weighted_error = (weight * (point_weight * sum - target)) as f32;
        }

        for (block, gradients) in points.chunks(BLOCK * dimensions).zip(results[1..].chunks_mut(BLOCK * dimensions)) {
            for axis in 0..dimensions {
                cosines.fill(simd, basis, block, Some(axis));
                let values = gradient::along_axis(simd, basis, cosines, partial);
                for (derivative, value) in gradients[axis..].iter_mut().step_by(dimensions).zip(values) {
                    *derivative = 2.0 * point_weight * f64::from(value);
                }
            }
        }
        true
    }
}
