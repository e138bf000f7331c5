//! Tabulates cos(pi k x) for each axis, each mode index k and each of a block of trajectory points. The ergodic
//! metric's CPU kernels multiply these tables to evaluate the basis functions.

use std::f32::consts::PI;

use fearless_simd::{f32x8, prelude::*};
use viewcast_shaders::constants::{COS_TERM_0, COS_TERM_1, COS_TERM_2, COS_TERM_3, COS_TERM_4, COS_TERM_5, COS_TERM_6};

use super::{super::basis::Basis, AlignedBuffer, BLOCK};
use crate::simd::{load, store};

const LANES: usize = 8;

/// The cosine of every mode on each axis, at each point of a block.
#[derive(Default)]
pub struct CosineTables {
    /// For each axis, [`Self::widths`] values at each point.
    pub tables: [AlignedBuffer; 3],
    pub widths: [usize; 3],
    pub points: usize,
    /// The second table, times one column of the first.
    scaled: AlignedBuffer,
}

impl CosineTables {
    /// Fills the tables. The table of `derivative_axis` gets the cosines' derivatives instead.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, basis: &Basis, points: &[f32], derivative_axis: Option<usize>) {
        let dimensions = basis.dimensions();
        self.points = points.len() / dimensions;
        for (slot, (table, width)) in self.tables.iter_mut().zip(&mut self.widths).enumerate() {
            *width = basis.padded[slot].next_multiple_of(LANES);
            table.resize(BLOCK * *width, 1.0);
            if let Some(axis) = (slot + dimensions).checked_sub(3) {
                let positions = points.chunks_exact(dimensions).map(|point| point[axis]);
                let table = &mut table[..self.points * *width];
                if derivative_axis == Some(axis) {
                    fill_derivatives(simd, positions, table, *width);
                } else {
                    fill_cosines(simd, positions, 0.0, table, *width);
                }
            }
        }
    }

    /// The two factors of the matrix product for one slab of modes: the product of the first two axes' tables, and the
    /// last axis's table.
    #[inline(always)]
    pub fn factors(&mut self, basis: &Basis, slab: usize) -> [&[f32]; 2] {
        let [first, second, last] = &self.tables;
        let widths = self.widths;
        if basis.dimensions() < 3 {
            return [second, last];
        }
        self.scaled.resize(second.len(), 0.0);
        self.scaled.copy_from_slice(second);
        for (row, factors) in self.scaled.chunks_exact_mut(widths[1]).zip(first.chunks_exact(widths[0])) {
            for value in row {
                *value *= factors[slab];
            }
        }
        [&self.scaled, last]
    }
}

/// Fills a row of cos(pi k at + 2 pi turns) for each point. After the first two vectors, each vector is computed from
/// the previous two by a recurrence. Its error grows with the square of the number of steps at the domain's edges, but
/// stays small because each step advances eight modes.
#[inline(always)]
fn fill_cosines<S: Simd>(
    simd: S,
    positions: impl Iterator<Item = f32> + Clone,
    turns: f32,
    table: &mut [f32],
    width: usize,
) {
    let halves = f32x8::from_slice(simd, &[0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5]);
    if width == LANES {
        for (row, at) in table.chunks_exact_mut(width).zip(positions) {
            store(cosine(simd, halves.mul_add(at, turns)), row, 0);
        }
        return;
    }

    let halves = halves.combine(halves + 4.0);
    for (row, at) in table.chunks_exact_mut(width).zip(positions.clone()) {
        store(cosine(simd, halves.mul_add(at, turns)), row, 0);
    }

    // This loop runs down the columns, since along a row each vector would have to wait for the previous one.
    for first in (2 * LANES..width).step_by(2 * LANES) {
        for (row, at) in table.chunks_exact_mut(width).zip(positions.clone()) {
            let step =
                if turns == 0.0 { f32x8::splat(simd, row[LANES]) } else { cosine(simd, f32x8::splat(simd, 4.0 * at)) };
            let earlier: f32x8<S> = load(simd, row, first - 2 * LANES);
            let later = load::<S, f32x8<S>>(simd, row, first - LANES);
            let twice = step + step;
            let next = twice.mul_sub(later, earlier);
            if first + LANES < width {
                store(next.combine(twice.mul_sub(next, later)), row, first);
            } else {
                store(next, row, first);
            }
        }
    }
}

#[inline(always)]
fn fill_derivatives<S: Simd>(simd: S, positions: impl Iterator<Item = f32> + Clone, table: &mut [f32], width: usize) {
    fill_cosines(simd, positions, 0.25, table, width);
    let modes = f32x8::from_slice(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    for row in table.chunks_exact_mut(width) {
        for first in (0..width).step_by(LANES) {
            store(load::<S, f32x8<S>>(simd, row, first) * (modes + first as f32) * PI, row, first);
        }
    }
}

/// cos(2 pi turns).
#[inline(always)]
fn cosine<S: Simd, V: SimdFloat<S, Element = f32>>(simd: S, turns: V) -> V {
    let reduced = turns - turns.round_ties_even();
    let square = reduced * reduced;
    let mut sum = V::splat(simd, COS_TERM_6);
    for term in [COS_TERM_5, COS_TERM_4, COS_TERM_3, COS_TERM_2, COS_TERM_1, COS_TERM_0] {
        sum = sum.mul_add(square, term);
    }
    sum
}
