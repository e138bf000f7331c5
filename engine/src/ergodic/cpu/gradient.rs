//! The sum over modes at each of a block of points.

use fearless_simd::{f32x16, prelude::*};

use super::{
    super::basis::{Basis, COLUMNS},
    BLOCK, Waves,
};
use crate::simd::load;

/// Points that share each load of the pulls.
const ABREAST: usize = 4;

/// At each point, the sum of every mode's pull times its waves.
#[inline(always)]
pub fn along<S: Simd>(simd: S, basis: &Basis, waves: &mut Waves, pulls: &[f32]) -> [f32; BLOCK] {
    let [_, height, width] = basis.padded;
    let points = waves.points;
    let stride = waves.widths[1];
    let mut slopes = [0.0; BLOCK];
    let rows = basis.modes[1];
    for (slab, pulls) in pulls.chunks_exact(height * width).enumerate() {
        let [left, right] = waves.factors(basis, slab);
        for first in (0..points).step_by(ABREAST) {
            let factors: [&[f32]; ABREAST] = std::array::from_fn(|point| &left[(first + point) * stride..][..rows]);
            for column in (0..width).step_by(COLUMNS) {
                let mut tile = [f32x16::splat(simd, 0.0); ABREAST];
                for row in 0..rows {
                    let pulls: f32x16<S> = load(simd, pulls, row * width + column);
                    for (sum, factors) in tile.iter_mut().zip(factors) {
                        *sum = pulls.mul_add(factors[row], *sum);
                    }
                }
                for (point, sum) in (first..).zip(tile) {
                    slopes[point] += (sum * load::<S, f32x16<S>>(simd, right, point * width + column)).reduce_sum();
                }
            }
        }
    }
    slopes
}
