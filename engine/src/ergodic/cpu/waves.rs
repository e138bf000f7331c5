//! Tables of each axis's cosines at a block of points.

use std::f32::consts::PI;

use fearless_simd::{f32x8, prelude::*};
use viewcast_shaders::constants::{WAVE_0, WAVE_1, WAVE_2, WAVE_3, WAVE_4, WAVE_5, WAVE_6};

use super::{super::basis::Basis, BLOCK};
use crate::simd::{load, store};

const LANES: usize = 8;

#[derive(Default)]
pub struct Waves {
    /// For each axis, [`Self::widths`] values at each point.
    pub tables: [Vec<f32>; 3],
    pub widths: [usize; 3],
    pub points: usize,
    /// The second table, times one column of the first.
    scaled: Vec<f32>,
}

impl Waves {
    /// The table of the axis `sloped` holds the cosines' derivatives.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, basis: &Basis, points: &[f32], sloped: Option<usize>) {
        let dimensions = basis.dimensions();
        self.points = points.len() / dimensions;
        for (slot, (table, width)) in self.tables.iter_mut().zip(&mut self.widths).enumerate() {
            *width = basis.padded[slot].next_multiple_of(LANES);
            table.resize(BLOCK * *width, 1.0);
            if let Some(axis) = (slot + dimensions).checked_sub(3) {
                for (row, point) in table.chunks_exact_mut(*width).zip(points.chunks_exact(dimensions)) {
                    match sloped == Some(axis) {
                        true => derivatives(simd, point[axis], row),
                        false => multiples(simd, point[axis], 0.0, row),
                    }
                }
            }
        }
    }

    /// What multiplies the last axis's table in one slab of modes, and that table.
    #[inline(always)]
    pub fn factors(&mut self, basis: &Basis, slab: usize) -> [&[f32]; 2] {
        let ([first, second, last], widths) = (&self.tables, self.widths);
        if basis.dimensions() < 3 {
            return [second, last];
        }
        self.scaled.clone_from(second);
        for (row, factors) in self.scaled.chunks_exact_mut(widths[1]).zip(first.chunks_exact(widths[0])) {
            for value in row {
                *value *= factors[slab];
            }
        }
        [&self.scaled, last]
    }
}

/// cos(pi k at + 2 pi turns) for each k. From the third vector on, each follows from the two before it. Steps of eight
/// modes are few, so the error stays small even at the edges, where it grows as their square.
#[inline(always)]
fn multiples<S: Simd>(simd: S, at: f32, turns: f32, row: &mut [f32]) {
    let halves = f32x8::from_slice(simd, &[0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5]);
    if row.len() == LANES {
        return store(cosine(simd, halves.mul_add(at, turns)), row, 0);
    }
    let both = cosine(simd, halves.combine(halves + 4.0).mul_add(at, turns));
    store(both, row, 0);
    let (mut earlier, mut later) = both.split();
    let step = if turns == 0.0 { f32x8::splat(simd, row[LANES]) } else { cosine(simd, f32x8::splat(simd, 4.0 * at)) };
    let twice = step + step;
    for values in row[2 * LANES..].as_chunks_mut::<LANES>().0 {
        (earlier, later) = (later, twice.mul_sub(later, earlier));
        later.store_slice(values);
    }
}

#[inline(always)]
fn derivatives<S: Simd>(simd: S, at: f32, row: &mut [f32]) {
    multiples(simd, at, 0.25, row);
    let modes = f32x8::from_slice(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    for first in (0..row.len()).step_by(LANES) {
        store(load::<S, f32x8<S>>(simd, row, first) * (modes + first as f32) * PI, row, first);
    }
}

/// cos(2 pi turns).
#[inline(always)]
fn cosine<S: Simd, V: SimdFloat<S, Element = f32>>(simd: S, turns: V) -> V {
    let near = turns - turns.round_ties_even();
    let (square, mut sum) = (near * near, V::splat(simd, WAVE_6));
    for term in [WAVE_5, WAVE_4, WAVE_3, WAVE_2, WAVE_1, WAVE_0] {
        sum = sum.mul_add(square, term);
    }
    sum
}
