//! Evaluates the Gaussian process's prior covariance (a sum of squared exponentials) on the CPU, for eight points at a
//! time.

use std::f64::consts::{LN_2, LOG2_E};

use fearless_simd::{Level, dispatch, f64x8, prelude::*};
use viewcast_core::limits::DIMENSIONS;

use super::panels::{LANES, Row};
use crate::gp::{Kernel, Term};

/// Below 2 to this power a term is exactly 0, so that products stay clear of slow subnormal numbers.
const MIN_POWER: f64 = -100.0;
/// Rows that are computed together, so that their long chains of dependent instructions overlap.
const UNROLL: usize = 4;

/// The Taylor coefficients of 2^x. For |x| up to a half, the thirteenth term is below f64's rounding error.
const TAYLOR: [f64; 13] = {
    let mut terms = [1.0; 13];
    let mut power = 1;
    while power < terms.len() {
        terms[power] = terms[power - 1] * LN_2 / power as f64;
        power += 1;
    }
    terms
};

/// Up to eight points, with a row for each input.
pub struct Group {
    rows: [Row; DIMENSIONS],
    inputs: usize,
}

impl Group {
    pub fn new(inputs: usize) -> Self {
        Self { rows: [Row::default(); DIMENSIONS], inputs }
    }

    /// Loads the points of this panel. Lanes beyond the list's end repeat its last point.
    pub fn select(&mut self, points: &[f64], panel: usize) -> &[Row] {
        let last = points.len() / self.inputs - 1;
        for (input, row) in self.rows[..self.inputs].iter_mut().enumerate() {
            row.0 = std::array::from_fn(|lane| points[(panel * LANES + lane).min(last) * self.inputs + input]);
        }
        &self.rows[..self.inputs]
    }
}

/// Fills row i of `out` with the covariances between point i and `group`. Rows beyond the last point get zeros.
pub fn covariances(level: Level, kernel: &Kernel, points: &[f64], group: &[Row], out: &mut [Row]) {
    let (used, padding) = out.split_at_mut((points.len() / group.len()).min(out.len()));
    used.fill(Row([kernel.constant; LANES]));
    padding.fill(Row::default());
    kernel.terms.iter().for_each(|term| add_term(level, term, points, group, used));
}

/// Adds one term's contribution to the covariances in each row of `out`.
pub fn add_term(level: Level, term: &Term, points: &[f64], group: &[Row], out: &mut [Row]) {
    let mut weights = [0.0; DIMENSIONS];
    weights.iter_mut().zip(&term.lengthscales).for_each(|(weight, scale)| *weight = -0.5 * LOG2_E / (scale * scale));

    let weights = &weights[..group.len()];
    let inputs = group.len();
    let (blocks, rest) = out.as_chunks_mut::<UNROLL>();
    let (block_points, remaining_points) = points.split_at(blocks.len() * UNROLL * inputs);
    dispatch!(level, simd => {
        for (block, points) in blocks.iter_mut().zip(block_points.chunks_exact(UNROLL * inputs)) {
            add_rows(simd, term.variance, weights, points, group, block);
        }

        for (row, point) in rest.iter_mut().zip(remaining_points.chunks_exact(inputs)) {
            add_rows(simd, term.variance, weights, point, group, std::array::from_mut(row));
        }
    });
}

#[inline(always)]
fn add_rows<S: Simd, const N: usize>(
    simd: S,
    variance: f64,
    weights: &[f64],
    points: &[f64],
    group: &[Row],
    out: &mut [Row; N],
) {
    let mut powers = [f64x8::splat(simd, 0.0); N];
    for (input, (row, &weight)) in group.iter().zip(weights).enumerate() {
        for (index, power) in powers.iter_mut().enumerate() {
            // The difference comes before any scaling, so that inputs far from 0 lose nothing.
            let difference = row.load(simd) - points[index * group.len() + input];
            *power = (difference * weight).mul_add(difference, *power);
        }
    }

    // Adding this constant rounds to an integer, and leaves the integer in the low bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let mut fractions = powers;
    let mut series = [f64x8::splat(simd, TAYLOR[TAYLOR.len() - 1]); N];
    for fraction in &mut fractions {
        *fraction -= (*fraction + ROUNDER) - ROUNDER;
    }

    for &coefficient in TAYLOR.iter().rev().skip(1) {
        for (sum, fraction) in series.iter_mut().zip(fractions) {
            *sum = sum.mul_add(fraction, coefficient);
        }
    }

    for ((row, power), sum) in out.iter_mut().zip(powers).zip(series) {
        let value = f64x8::from_bits(sum.to_bits() + ((power + ROUNDER).to_bits() << 52));
        let value = power.simd_gt(MIN_POWER).select(value, f64x8::splat(simd, 0.0));
        row.store(value.mul_add(variance, row.load(simd)));
    }
}
