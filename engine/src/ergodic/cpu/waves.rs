//! Tables of each axis's cosines at a block of points.

use std::f32::consts::PI;

use fearless_simd::{f32x8, prelude::*};
use viewcast_shaders::constants::{WAVE_0, WAVE_1, WAVE_2, WAVE_3, WAVE_4, WAVE_5, WAVE_6};

use super::{super::basis::Basis, Aligned, BLOCK};
use crate::simd::{load, store};

const LANES: usize = 8;

#[derive(Default)]
pub struct Waves {
    /// For each axis, [`Self::widths`] values at each point.
    pub tables: [Aligned; 3],
    pub widths: [usize; 3],
    pub points: usize,
    /// The second table, times one column of the first.
    scaled: Aligned,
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
                let places = points.chunks_exact(dimensions).map(|point| point[axis]);
                let table = &mut table[..self.points * *width];
                match sloped == Some(axis) {
                    true => derivatives(simd, places, table, *width),
                    false => multiples(simd, places, 0.0, table, *width),
                }
            }
        }
    }

    /// What multiplies the last axis's table in one slab of modes, and that table.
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

/// A row of cos(pi k at + 2 pi turns) for each point. From the third vector on, each follows from the two before it.
/// Steps of eight modes are few, so the error stays small even at the edges, where it grows as their square.
#[inline(always)]
fn multiples<S: Simd>(simd: S, places: impl Iterator<Item = f32> + Clone, turns: f32, table: &mut [f32], width: usize) {
    let halves = f32x8::from_slice(simd, &[0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5]);
    if width == LANES {
        for (row, at) in table.chunks_exact_mut(width).zip(places) {
            store(cosine(simd, halves.mul_add(at, turns)), row, 0);
        }
        return;
    }
    let halves = halves.combine(halves + 4.0);
    for (row, at) in table.chunks_exact_mut(width).zip(places.clone()) {
        store(cosine(simd, halves.mul_add(at, turns)), row, 0);
    }
    // Down the columns, since along a row each vector would wait for the last.
    for first in (2 * LANES..width).step_by(2 * LANES) {
        for (row, at) in table.chunks_exact_mut(width).zip(places.clone()) {
            let step =
                if turns == 0.0 { f32x8::splat(simd, row[LANES]) } else { cosine(simd, f32x8::splat(simd, 4.0 * at)) };
            let earlier: f32x8<S> = load(simd, row, first - 2 * LANES);
            let later = load::<S, f32x8<S>>(simd, row, first - LANES);
            let twice = step + step;
            let next = twice.mul_sub(later, earlier);
            match first + LANES < width {
                true => store(next.combine(twice.mul_sub(next, later)), row, first),
                false => store(next, row, first),
            }
        }
    }
}

#[inline(always)]
fn derivatives<S: Simd>(simd: S, places: impl Iterator<Item = f32> + Clone, table: &mut [f32], width: usize) {
    multiples(simd, places, 0.25, table, width);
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
    let near = turns - turns.round_ties_even();
    let square = near * near;
    let mut sum = V::splat(simd, WAVE_6);
    for term in [WAVE_5, WAVE_4, WAVE_3, WAVE_2, WAVE_1, WAVE_0] {
        sum = sum.mul_add(square, term);
    }
    sum
}
