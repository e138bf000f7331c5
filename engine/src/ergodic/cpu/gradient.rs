//! Computes the ergodic metric's gradient along one axis, for a block of trajectory points, on the CPU. The gradient is
//! a sum over the cosine basis functions (modes).

use fearless_simd::{f32x16, prelude::*};

use super::{
    super::basis::{Basis, COLUMNS},
    BLOCK, CosineTables,
};
use crate::simd::load;

/// Points that are processed together, sharing each load of the weighted errors.
const UNROLL: usize = 4;

/// At each point, the sum over modes of the mode's weighted error times its basis function's derivative.
#[inline(always)]
pub fn along_axis<S: Simd>(
    simd: S,
    basis: &Basis,
    cosines: &mut CosineTables,
    weighted_errors: &[f32],
) -> [f32; BLOCK] {
    let [_, height, width] = basis.padded;
    let points = cosines.points;
    let stride = cosines.widths[1];
    let mut gradients = [0.0; BLOCK];
    let rows = basis.modes[1];
    for (slab, weighted_errors) in weighted_errors.chunks_exact(height * width).enumerate() {
        let [left, right] = cosines.factors(basis, slab);
        for first in (0..points).step_by(UNROLL) {
            let factors: [&[f32]; UNROLL] = std::array::from_fn(|point| &left[(first + point) * stride..][..rows]);
            for column in (0..width).step_by(COLUMNS) {
                let mut tile = [f32x16::splat(simd, 0.0); UNROLL];
                for row in 0..rows {
                    let weighted_errors: f32x16<S> = load(simd, weighted_errors, row * width + column);
                    for (sum, factors) in tile.iter_mut().zip(factors) {
                        *sum = weighted_errors.mul_add(factors[row], *sum);
                    }
                }
                for (point, sum) in (first..).zip(tile) {
                    gradients[point] += (sum * load::<S, f32x16<S>>(simd, right, point * width + column)).reduce_sum();
                }
            }
        }
    }
    gradients
}
