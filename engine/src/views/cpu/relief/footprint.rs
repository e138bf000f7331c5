//! Part of the CPU renderer for maps with elevation. It computes the *footprint* of each 2 x 2 block of pixels: where
//! the block lies on the map, and how to filter the map there. The mip level is chosen by a pixel's width on the
//! ground, and several bilinear samples (*taps*) cover its length. A *cell* is a pixel of the map.

use fearless_simd::{f32x8, i32x8, mask32x8, prelude::*};
use viewcast_shaders::{
    constants::{CELLS_PER_TAP, DETAIL_SIDE, FRACTION_BITS, MAX_DEPTH_CHANGE, MAX_PIXEL_SPACING, MAX_TAP_SPACING},
    layouts::ReliefJob,
};

use super::{LANES, rays};
use crate::{
    simd::{load, store},
    views::relief::DepthLattice,
};

/// The top left, top right, bottom left and bottom right pixels of eight blocks.
pub(super) type Pixels<S> = [i32x8<S>; 4];

/// One row of the lattice of block corners, projected onto the map.
#[derive(Default)]
pub(super) struct CornerRow {
    /// Each corner's offset in cells from the camera's cell, along each axis.
    positions: [Vec<f32>; 2],
    /// The inverse depths, which are 0 where there is no ground or no map.
    inverse_depths: Vec<f32>,
}

/// Eight blocks on a pyramid's finest level.
#[derive(Clone, Copy)]
pub(super) struct Footprint<S: Simd> {
    /// Each pixel's centre along each axis, in cells from the level's corner with `FRACTION_BITS` bits of fraction.
    pub positions: [Pixels<S>; 2],
    /// From one end of a pixel to the other, in the same units.
    pub long_axis: [i32x8<S>; 2],
    /// A pixel's size in cells.
    width: f32x8<S>,
    length: f32x8<S>,
    pub level: i32x8<S>,
    pub taps_log2: i32x8<S>,
    /// The blocks that have the map at all four corners.
    pub is_on_map: mask32x8<S>,
}

impl CornerRow {
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, job: &ReliefJob, lattice: &DepthLattice, row: usize) {
        for values in self.positions.iter_mut().chain([&mut self.inverse_depths]) {
            values.resize(lattice.stride, 0.0);
        }

        let zero = f32x8::splat(simd, 0.0);
        let [across, down] = &mut self.positions;
        let outputs = across.chunks_exact_mut(LANES).zip(down.chunks_exact_mut(LANES));
        let outputs = outputs.zip(self.inverse_depths.chunks_exact_mut(LANES));
        let inputs = lattice.values[row * lattice.stride..].chunks_exact(LANES).enumerate();
        for (((across, down), known), (vector, values)) in outputs.zip(inputs) {
            let inverse_depth = f32x8::from_slice(simd, values);
            let depth = f32x8::splat(simd, 1.0) / inverse_depth.max(1e-20);
            let [ahead, left, _] = rays(simd, job, vector * LANES, row);

            let mut is_on_map = inverse_depth.simd_gt(0.0);
            for (axis, positions) in [across, down].into_iter().enumerate() {
                let position =
                    (ahead * job.cells_ahead[axis] + left * job.cells_left[axis]) * depth + job.in_cell[axis];
                let first = -job.cell[axis] as f32;
                let inside = position.max(first).min(first + job.cells[axis] as f32);
                is_on_map &= inside.simd_eq(position);
                store(inside, positions, 0);
            }
            store(is_on_map.select(inverse_depth, zero), known, 0);
        }
    }
}

impl<S: Simd> Footprint<S> {
    /// A footprint with no block on the map.
    #[inline(always)]
    pub fn empty(simd: S) -> Self {
        let zero = i32x8::splat(simd, 0);
        Self {
            positions: [[zero; 4]; 2],
            long_axis: [zero; 2],
            width: zero.bitcast(),
            length: zero.bitcast(),
            level: zero,
            taps_log2: zero,
            is_on_map: zero.simd_ne(0),
        }
    }

    /// Computes the footprints of the blocks from `column` on. A pixel seen head-on at one metre is `head_on` cells
    /// wide.
    #[inline(always)]
    pub fn locate(&mut self, simd: S, job: &ReliefJob, [top, bottom]: &[CornerRow; 2], column: usize, head_on: f32) {
        const SCALE: f32 = (1 << FRACTION_BITS) as f32;
        let [a, b, c, d] = block_corners(simd, &top.inverse_depths, &bottom.inverse_depths, column);
        let min_inverse_depth = a.min(b).min(c.min(d));
        self.is_on_map = min_inverse_depth.simd_gt(0.0);
        if self.is_on_map.all_false() {
            return;
        }

        let change = a.max(b).max(c.max(d)) - min_inverse_depth;
        let is_edge = change.simd_gt(min_inverse_depth * MAX_DEPTH_CHANGE + job.lattice_slope) & self.is_on_map;

        let mut across = [min_inverse_depth; 2];
        let mut down = [min_inverse_depth; 2];
        for axis in 0..2 {
            let [a, b, c, d] = block_corners(simd, &top.positions[axis], &bottom.positions[axis], column);
            let falling = (d - a) * 0.25;
            let rising = (b - c) * 0.25;
            let centre = (a + b + c + d) * 0.25;
            across[axis] = falling + rising;
            down[axis] = falling - rising;
            self.set_positions(job, axis, [centre - falling, centre + rising, centre - rising, centre + falling], None);
        }

        let across_squared = across[0] * across[0] + across[1] * across[1];
        let down_squared = down[0] * down[0] + down[1] * down[1];
        let is_sideways = across_squared.simd_gt(down_squared * 2.25);
        self.width = is_sideways.select(down_squared, across_squared).sqrt();
        self.length = (across[0] * down[1] - across[1] * down[0]).abs() / self.width.max(1e-10);
        for axis in 0..2 {
            let long = (is_sideways.select(across[axis], down[axis]) * SCALE).to_int::<i32x8<S>>();
            self.long_axis[axis] = long & !is_edge.to_vector();
        }

        // The ground between the two sides of an occluding edge is hidden, so each pixel there samples at its own
        // corner of the block instead of interpolating.
        if is_edge.any_true() {
            for axis in 0..2 {
                self.set_positions(
                    job,
                    axis,
                    block_corners(simd, &top.positions[axis], &bottom.positions[axis], column),
                    Some(is_edge),
                );
            }

            let size = f32x8::splat(simd, head_on) / min_inverse_depth.max(1e-20);
            self.width = is_edge.select(size, self.width);
            self.length = is_edge.select(size, self.length);
        }
        self.choose_filter(job.top_level);
    }

    /// Sets the pixels' positions from offsets in cells from the camera's cell, for all blocks or `only` some.
    #[inline(always)]
    fn set_positions(&mut self, job: &ReliefJob, axis: usize, pixels: [f32x8<S>; 4], only: Option<mask32x8<S>>) {
        for (position, cells) in self.positions[axis].iter_mut().zip(pixels) {
            let fixed = (cells * (1 << FRACTION_BITS) as f32).to_int::<i32x8<S>>() + (job.cell[axis] << FRACTION_BITS);
            *position = if let Some(only) = only { only.select(fixed, *position) } else { fixed };
        }
    }

    #[inline(always)]
    fn choose_filter(&mut self, top_level: u32) {
        let span = (self.width * MAX_PIXEL_SPACING.recip()).max(self.length * (4.0 * MAX_TAP_SPACING).recip());
        self.level = ceil_log2(span).min(top_level as i32);
        self.taps_log2 = (ceil_log2(self.length * CELLS_PER_TAP.recip()) - self.level).max(0).min(2);
    }

    /// Moves to one tap of the next coarser level.
    #[inline(always)]
    pub fn coarsen(&mut self, top_level: u32) {
        self.level = (self.level + 1).min(top_level as i32);
        self.taps_log2 &= 0;
    }

    /// Moves to the pyramid of a coarse map's synthetic detail, whose cells are halved `octaves` times.
    #[inline(always)]
    pub fn refine(&mut self, octaves: u32) {
        for position in self.positions.as_flattened_mut().iter_mut().chain(&mut self.long_axis) {
            *position <<= octaves;
        }
        self.width *= (1 << octaves) as f32;
        self.length *= (1 << octaves) as f32;
        self.choose_filter(DETAIL_SIDE.ilog2());
    }
}

#[inline(always)]
fn block_corners<S: Simd>(simd: S, top: &[f32], bottom: &[f32], column: usize) -> [f32x8<S>; 4] {
    let top = &top[column..][..=LANES];
    let bottom = &bottom[column..][..=LANES];
    [load(simd, top, 0), load(simd, top, 1), load(simd, bottom, 0), load(simd, bottom, 1)]
}

/// The ceiling of the base-2 logarithm, or 0 for a value under 1.
#[inline(always)]
fn ceil_log2<S: Simd>(value: f32x8<S>) -> i32x8<S> {
    (value.max(1.0).bitcast::<i32x8<S>>() + ((1 << 23) - 1 - 1f32.to_bits() as i32)) >> 23
}
