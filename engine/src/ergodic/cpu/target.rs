//! A density's mean of each mode. It is done in f64 for both backends, since every metric is a difference from it.

use std::f64::consts::PI;

use fearless_simd::{Level, dispatch};

use super::super::{Density, basis::Basis};

/// Padded as the basis is.
pub fn target(level: Level, basis: &Basis, density: &Density) -> Vec<f64> {
    let mut values = density.weights().to_vec();
    let modes = &basis.modes[3 - basis.dimensions()..];
    let mut shape = density.cells().to_vec();
    let mut axes = Vec::from_iter(0..modes.len());
    // The axes that shrink go first, so that nothing grows before it must.
    axes.sort_by_key(|&axis| modes[axis] > shape[axis]);
    for axis in axes {
        let inner = shape[axis + 1..].iter().product();
        values = dispatch!(level, _ => contract(&values, shape[axis], modes[axis], inner));
        shape[axis] = modes[axis];
    }
    let mut values = values.into_iter();
    basis.pad(|_| values.next().unwrap_or_default())
}

/// Turns one axis of cells into one of modes. `inner` values lie between two of its cells.
#[inline(always)]
fn contract(values: &[f64], cells: usize, modes: usize, inner: usize) -> Vec<f64> {
    let mut sums = vec![0.0; values.len() / cells * modes];
    let mut waves = vec![0.0; modes];
    for cell in 0..cells {
        let cosine = (PI * (cell as f64 + 0.5) / cells as f64).cos();
        let mut pair = [cosine, 1.0];
        for wave in &mut waves {
            *wave = pair[1];
            pair = [pair[1], 2.0 * cosine * pair[1] - pair[0]];
        }
        for (sums, values) in sums.chunks_exact_mut(modes * inner).zip(values.chunks_exact(cells * inner)) {
            let values = &values[cell * inner..][..inner];
            match values {
                &[value] => add_multiple(sums, value, &waves),
                _ => {
                    for (sums, &wave) in sums.chunks_exact_mut(inner).zip(&waves) {
                        add_multiple(sums, wave, values);
                    }
                }
            }
        }
    }
    sums
}

#[inline(always)]
fn add_multiple(sums: &mut [f64], times: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += times * value;
    }
}
