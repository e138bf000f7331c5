//! Each mode's sum over a block of points.

use fearless_simd::{f32x16, prelude::*};

use super::{
    super::basis::{Basis, COLUMNS, ROWS},
    Waves,
};
use crate::simd::{load, store};

#[inline(always)]
pub fn add<S: Simd>(simd: S, basis: &Basis, waves: &mut Waves, sums: &mut [f32]) {
    let ([_, height, width], points, stride) = (basis.padded, waves.points, waves.widths[1]);
    for (slab, sums) in sums.chunks_exact_mut(height * width).enumerate() {
        let [left, right] = waves.factors(basis, slab);
        let (left, right) = (left.as_chunks::<ROWS>().0, right.as_chunks::<COLUMNS>().0);
        let (across, down) = (width / COLUMNS, stride / ROWS);
        for column in 0..across {
            for row in 0..height / ROWS {
                let mut tile = [f32x16::splat(simd, 0.0); ROWS];
                for point in 0..points {
                    let (factors, waves) = (&left[point * down + row], &right[point * across + column]);
                    let waves = f32x16::from_slice(simd, waves);
                    for line in 0..ROWS {
                        tile[line] = waves.mul_add(factors[line], tile[line]);
                    }
                }
                for (line, sum) in tile.into_iter().enumerate() {
                    let at = (row * ROWS + line) * width + column * COLUMNS;
                    store(sum + load::<S, f32x16<S>>(simd, sums, at), sums, at);
                }
            }
        }
    }
}
