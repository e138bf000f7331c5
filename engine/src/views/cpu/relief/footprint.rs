//! Part of the CPU renderer for maps with elevation. It computes the *footprint* of each block of 4 x 2 pixels, which
//! is the parallelogram that the block covers on the map. A *cell* is a pixel of the map, and a *chunk* is up to 64
//! blocks of a row, so that a `u64` has a bit for each.

use std::ops::Range;

use fearless_simd::{f32x8, i32x8, prelude::*};
use viewcast_shaders::{
    constants::{BLOCK_WIDTH, FRACTION_BITS, MAX_DEPTH_CHANGE},
    layouts::ReliefJob,
};

use super::{
    LANES,
    corners::{CornerRow, clamp_to_map, project},
};
use crate::{simd::load, views::cpu::fast::set_bits};

/// Blocks in a chunk.
pub(super) const CHUNK: usize = u64::BITS as usize;
pub(super) const VECTORS: usize = CHUNK / LANES;
pub(super) const WIDTH: usize = BLOCK_WIDTH as usize;

/// A value for each of a chunk's blocks.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct PerBlock<T>(pub [[T; LANES]; VECTORS]);

impl<T: Copy> PerBlock<T> {
    #[inline(always)]
    pub fn of(&self, block: usize) -> T {
        self.0.as_flattened()[block % CHUNK]
    }
}

/// The footprints of a chunk. Positions are in cells from the map's corner, with `FRACTION_BITS` bits of fraction.
#[derive(Default)]
pub(super) struct Footprints {
    /// The blocks that have the map at all four corners.
    pub on_map: u64,
    /// Those of them that straddle an occluding edge.
    pub on_edge: u64,
    pub centres: [PerBlock<i32>; 2],
    /// The cells along each axis from one pixel to the next across the image, and to the next down it.
    pub across: [PerBlock<f32>; 2],
    pub down: [PerBlock<f32>; 2],
    /// The squares of their lengths.
    pub across_squared: PerBlock<f32>,
    pub down_squared: PerBlock<f32>,
    /// For the blocks on an edge, each pixel's position along each axis.
    pub edge_pixels: PerBlock<[[i32; LANES]; 2]>,
}

impl Footprints {
    /// Computes the footprints of these blocks, between two rows of corners of which the upper is at `y`.
    #[inline(always)]
    pub fn locate<S: Simd>(
        &mut self,
        simd: S,
        job: &ReliefJob,
        [top, bottom]: &[CornerRow; 2],
        blocks: Range<usize>,
        y: usize,
    ) {
        let mut on_map = 0;
        let mut on_edge = 0;
        for vector in 0..blocks.len().div_ceil(LANES).min(VECTORS) {
            let first = blocks.start + vector * LANES;
            let [a, b, c, d] = block_corners(simd, &top.inverse_depths, &bottom.inverse_depths, first);
            let min = a.min(b).min(c.min(d));
            let is_on_map = min.simd_gt(0.0);
            if is_on_map.all_false() {
                continue;
            }

            let mut across_squared = f32x8::splat(simd, 0.0);
            let mut down_squared = across_squared;
            for axis in 0..2 {
                let [a, b, c, d] = block_corners(simd, &top.positions[axis], &bottom.positions[axis], first);
                let falling = d - a;
                let rising = b - c;
                let across = (falling + rising) * (0.5 / WIDTH as f32);
                let down = (falling - rising) * 0.25;
                self.centres[axis].0[vector] = fixed_point(job, axis, ((a + d) + (b + c)) * 0.25).to_array();
                self.across[axis].0[vector] = across.to_array();
                self.down[axis].0[vector] = down.to_array();
                across_squared = if axis == 0 { across * across } else { across_squared + across * across };
                down_squared = if axis == 0 { down * down } else { down_squared + down * down };
            }

            let change = a.max(b).max(c.max(d)) - min;
            let is_on_edge = change.simd_gt(min * MAX_DEPTH_CHANGE + job.block_slope) & is_on_map;
            if is_on_edge.any_true() {
                let size = f32x8::splat(simd, job.head_on_size) / min.max(1e-20);
                across_squared = is_on_edge.select(size * size, across_squared);
                down_squared = is_on_edge.select(size * size, down_squared);
                on_edge |= is_on_edge.to_bitmask() << (vector * LANES);
            }
            self.across_squared.0[vector] = across_squared.to_array();
            self.down_squared.0[vector] = down_squared.to_array();
            on_map |= is_on_map.to_bitmask() << (vector * LANES);
        }
        self.on_map = on_map & u64::MAX >> (CHUNK - blocks.len());
        self.on_edge = on_edge & self.on_map;

        for block in set_bits(self.on_edge) {
            let column = blocks.start + block;
            let rows = [top, bottom].map(|row| &row.inverse_depths.as_flattened()[column..][..2]);
            self.edge_pixels.0.as_flattened_mut()[block] = edge_pixels(simd, job, [WIDTH * column, y], rows);
        }
    }
}

/// The positions of the pixels of the block at `corner`, which straddles an occluding edge. The ground between the two
/// sides of the edge is hidden, so each pixel takes the depth of its nearest corner instead of interpolating.
#[inline(always)]
fn edge_pixels<S: Simd>(
    simd: S,
    job: &ReliefJob,
    corner: [usize; 2],
    inverse_depths: [&[f32]; 2],
) -> [[i32; LANES]; 2] {
    let x = f32x8::from_fn(simd, |lane| (lane % WIDTH) as f32 + 0.5) + corner[0] as f32;
    let y = f32x8::from_fn(simd, |lane| (lane / WIDTH) as f32 + 0.5) + corner[1] as f32;
    let nearest = f32x8::from_fn(simd, |lane| inverse_depths[lane / WIDTH][lane % WIDTH / 2]);
    let depth = f32x8::splat(simd, 1.0) / nearest;

    let mut pixels = [[0; LANES]; 2];
    for (axis, pixels) in pixels.iter_mut().enumerate() {
        *pixels = fixed_point(job, axis, clamp_to_map(job, axis, project(job, axis, [x, y], depth))).to_array();
    }
    pixels
}

/// A position on the map, from the cells by which it lies beyond the camera's.
#[inline(always)]
fn fixed_point<S: Simd>(job: &ReliefJob, axis: usize, cells: f32x8<S>) -> i32x8<S> {
    (cells * (1 << FRACTION_BITS) as f32).to_int::<i32x8<S>>() + (job.cell[axis] << FRACTION_BITS)
}

/// The top left, top right, bottom left and bottom right corners of the blocks from `first` on.
#[inline(always)]
fn block_corners<S: Simd>(simd: S, top: &[[f32; LANES]], bottom: &[[f32; LANES]], first: usize) -> [f32x8<S>; 4] {
    let top = &top.as_flattened()[first..first + LANES + 1];
    let bottom = &bottom.as_flattened()[first..first + LANES + 1];
    [load(simd, top, 0), load(simd, top, 1), load(simd, bottom, 0), load(simd, bottom, 1)]
}
