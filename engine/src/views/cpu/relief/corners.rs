//! Part of the CPU renderer for maps with elevation. It finds where the corners of the image's blocks lie on the map, a
//! row at a time from the top. A *cell* is a pixel of the map.

use fearless_simd::{f32x8, prelude::*};
use viewcast_shaders::{
    constants::{MAX_BEND, SHARPENING_ACROSS, SHARPENING_DOWN},
    layouts::ReliefJob,
};

use super::{LANES, footprint::WIDTH, lookup::Lookups};
use crate::simd::load;

/// One row of corners on the map.
#[derive(Default)]
pub(super) struct CornerRow {
    /// Each corner's offset in cells from the camera's cell, along each axis.
    pub positions: [Vec<[f32; LANES]>; 2],
    /// The inverse depths, which are 0 where there is no ground or no map.
    pub inverse_depths: Vec<[f32; LANES]>,
}

/// The corners around one row of blocks.
#[derive(Default)]
pub(super) struct Corners {
    /// Those above the blocks, and those below.
    pub rows: [CornerRow; 2],
    /// The inverse depths in the table of the last row and of its two neighbours, from a block left of the image on.
    unsharpened: [Vec<[f32; LANES]>; 3],
    lookups: Lookups,
}

impl Corners {
    /// Moves down, so that the last row is `y` pixels below the image's top. Rows must follow each other from 0.
    #[inline(always)]
    pub fn advance<S: Simd>(&mut self, simd: S, job: &ReliefJob, table: &[f32], blocks: usize, y: usize) {
        let below = y as i32 + 2;
        for y in (if y == 0 { -2 } else { below }..=below).step_by(2) {
            self.unsharpened.swap(0, 1);
            self.unsharpened.swap(1, 2);
            let row = &mut self.unsharpened[2];
            row.resize((blocks + 1).div_ceil(LANES) + 1, [0.0; LANES]);
            let needed = &mut row[..(blocks + 3).div_ceil(LANES)];
            self.lookups.inverse_depths(simd, job, table, [-(WIDTH as i32), y], WIDTH, needed);
        }

        self.rows.swap(0, 1);
        let row = &mut self.rows[1];
        // A vector of blocks reads one corner more than it has lanes.
        for values in row.positions.iter_mut().chain([&mut row.inverse_depths]) {
            values.resize(blocks.div_ceil(LANES) + 1, [0.0; LANES]);
        }
        let vectors = (blocks + 1).div_ceil(LANES);
        sharpen(simd, &self.unsharpened, &mut row.inverse_depths[..vectors]);
        row.project(simd, job, vectors, y);
    }
}

#[inline(always)]
fn sharpen<S: Simd>(simd: S, [above, here, below]: &[Vec<[f32; LANES]>; 3], out: &mut [[f32; LANES]]) {
    let length = out.len() * LANES;
    let above = &above.as_flattened()[1..][..length];
    let left = &here.as_flattened()[..length];
    let centre = &here.as_flattened()[1..][..length];
    let right = &here.as_flattened()[2..][..length];
    let below = &below.as_flattened()[1..][..length];

    for (vector, out) in out.iter_mut().enumerate() {
        let at = vector * LANES;
        let value: f32x8<S> = load(simd, centre, at);
        let across = bend(simd, load(simd, left, at), value, load(simd, right, at));
        let down = bend(simd, load(simd, above, at), value, load(simd, below, at));
        *out = (value - (across * SHARPENING_ACROSS + down * SHARPENING_DOWN)).to_array();
    }
}

/// The second difference of three inverse depths, or 0 at an edge.
#[inline(always)]
fn bend<S: Simd>(simd: S, before: f32x8<S>, value: f32x8<S>, after: f32x8<S>) -> f32x8<S> {
    let bend = (before + after) - (value + value);
    bend.abs().simd_lt(value * MAX_BEND).select(bend, f32x8::splat(simd, 0.0))
}

impl CornerRow {
    /// Finds the positions from the inverse depths, and zeroes those that are off the map.
    #[inline(always)]
    fn project<S: Simd>(&mut self, simd: S, job: &ReliefJob, vectors: usize, y: usize) {
        let zero = f32x8::splat(simd, 0.0);
        let y = f32x8::splat(simd, y as f32);
        let mut x = f32x8::from_fn(simd, |lane| (WIDTH * lane) as f32);
        let [columns, rows] = &mut self.positions;
        for ((values, columns), rows) in self.inverse_depths[..vectors].iter_mut().zip(columns).zip(rows) {
            let inverse_depth = f32x8::load_array(simd, *values);
            let depth = f32x8::splat(simd, 1.0) / inverse_depth.max(1e-20);

            let mut is_on_map = inverse_depth.simd_gt(0.0);
            for (axis, positions) in [columns, rows].into_iter().enumerate() {
                let position = project(job, axis, [x, y], depth);
                let inside = clamp_to_map(job, axis, position);
                is_on_map &= inside.simd_eq(position);
                *positions = inside.to_array();
            }
            *values = is_on_map.select(inverse_depth, zero).to_array();
            x += (WIDTH * LANES) as f32;
        }
    }
}

/// Along one axis, the cells from the camera's cell to what a position in the image shows at this depth.
#[inline(always)]
pub(super) fn project<S: Simd>(job: &ReliefJob, axis: usize, [x, y]: [f32x8<S>; 2], depth: f32x8<S>) -> f32x8<S> {
    (x * job.map_ray_across[axis] + (y * job.map_ray_down[axis] + job.first_map_ray[axis])) * depth + job.in_cell[axis]
}

#[inline(always)]
pub(super) fn clamp_to_map<S: Simd>(job: &ReliefJob, axis: usize, cells: f32x8<S>) -> f32x8<S> {
    let first = -job.cell[axis] as f32;
    cells.max(first).min(first + job.cells[axis] as f32)
}
