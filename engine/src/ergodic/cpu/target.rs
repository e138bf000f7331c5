//! Computes the mean of each cosine basis function (mode) under the target density. The ergodic metric compares every
//! trajectory with these means, so both backends use this one f64 result.

use std::f64::consts::PI;

use fearless_simd::{Level, dispatch};

use super::super::{Density, basis::Basis};

/// Returns the means in the basis's padded layout.
pub fn target(level: Level, basis: &Basis, density: &Density) -> Vec<f64> {
    let mut values = density.weights().to_vec();
    let modes = &basis.modes[3 - basis.dimensions()..];
    let mut shape = density.cells().to_vec();
    let mut axes = Vec::from_iter(0..modes.len());

    // Axes with fewer modes than cells go first, which keeps the intermediate arrays small.
    axes.sort_by_key(|&axis| modes[axis] > shape[axis]);
    for axis in axes {
        let inner = shape[axis + 1..].iter().product();
        values = dispatch!(level, _ => transform_axis(&values, shape[axis], modes[axis], inner));
        shape[axis] = modes[axis];
    }

    let mut values = values.into_iter();
    basis.pad(|_| values.next().unwrap_or_default())
}

/// Applies the cosine transform along one axis, from cells to modes. `inner` is the stride between its cells.
#[inline(always)]
fn transform_axis(values: &[f64], cells: usize, modes: usize, inner: usize) -> Vec<f64> {
    let mut sums = vec![0.0; values.len() / cells * modes];
    let mut cosines = vec![0.0; modes];
    for cell in 0..cells {
        let cosine = (PI * (cell as f64 + 0.5) / cells as f64).cos();
        let mut pair = [cosine, 1.0];
        for mode_cosine in &mut cosines {
            *mode_cosine = pair[1];
            pair = [pair[1], 2.0 * cosine * pair[1] - pair[0]];
        }

        for (sums, values) in sums.chunks_exact_mut(modes * inner).zip(values.chunks_exact(cells * inner)) {
            let values = &values[cell * inner..][..inner];
            match values {
                &[value] => add_multiple(sums, value, &cosines),
                _ => {
                    for (sums, &mode_cosine) in sums.chunks_exact_mut(inner).zip(&cosines) {
                        add_multiple(sums, mode_cosine, values);
                    }
                }
            }
        }
    }
    sums
}

#[inline(always)]
fn add_multiple(sums: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}
