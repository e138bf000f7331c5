//! Turns the lattice of depths into an image and its mask.

use fearless_simd::{f32x8, i32x8, prelude::*, u16x8};
use viewcast_shaders::{
    constants::{DETAIL_SIDE, MAX_DEPTH_CHANGE, PLACE_BITS},
    layouts::ReliefJob,
};

use super::{
    LANES,
    filter::{Filter, Footprint, Pixels},
    rays,
};
use crate::{
    simd::{load, store},
    views::{
        cpu::canvas::{Bits, Canvas},
        pyramid::Level,
        relief::DepthLattice,
        scene::Scene,
    },
};

/// One row of the lattice on the map.
#[derive(Default)]
pub(super) struct CornerRow {
    /// Cells from the camera's, along each axis.
    places: [Vec<f32>; 2],
    /// 0 off the map too.
    inverse_depths: Vec<f32>,
}

#[inline(always)]
pub(super) fn fill<S: Simd>(
    simd: S,
    scene: &Scene,
    job: &ReliefJob,
    lattice: &DepthLattice,
    corners: &mut [CornerRow; 2],
    image: &mut Canvas,
    known: &mut Bits,
) {
    let levels = &scene.pyramid.levels[..];
    let detail = (job.detail_octaves > 0).then(|| scene.detail()).flatten();
    let width = scene.camera.width();
    known.words.fill(0);

    corners[1].fill(simd, job, lattice, 0);
    for row in 0..lattice.size[1] - 1 {
        corners.swap(0, 1);
        corners[1].fill(simd, job, lattice, row + 1);
        for column in (0..lattice.size[0] - 1).step_by(LANES) {
            let Some(footprint) = footprint(simd, scene, job, corners, column) else { continue };
            let filter = footprint.filter(job.top_level);
            let mut greys = footprint.sample::<false>(simd, levels, filter);
            if let Some(detail) = detail {
                add_detail(simd, job, [levels, &detail.pyramid.levels], &footprint, filter, &mut greys);
            }
            let holes = match levels[0].holes {
                Some(_) => footprint.sample::<true>(simd, levels, filter),
                None => [i32x8::splat(simd, 0); 4],
            };

            let within = (1u32 << (width - 2 * column).min(2 * LANES)) - 1;
            for (y, first) in [(2 * row, 0), (2 * row + 1, 2)] {
                if y < image.height {
                    store(side_by_side(greys[first], greys[first + 1]), image.row_mut(y), 2 * column);
                    let left = (holes[first].simd_eq(0) & footprint.is_wanted).to_bitmask();
                    let right = (holes[first + 1].simd_eq(0) & footprint.is_wanted).to_bitmask();
                    let bits = (spread(left) | spread(right) << 1) & within;
                    known.row_mut(y)[column / 16] |= bits << (2 * column % 32);
                }
            }
        }
    }
}

impl CornerRow {
    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, job: &ReliefJob, lattice: &DepthLattice, row: usize) {
        for values in self.places.iter_mut().chain([&mut self.inverse_depths]) {
            values.resize(lattice.stride, 0.0);
        }
        let zero = f32x8::splat(simd, 0.0);
        for column in (0..lattice.stride).step_by(LANES) {
            let inverse_depth: f32x8<S> = load(simd, &lattice.values, row * lattice.stride + column);
            let depth = f32x8::splat(simd, 1.0) / inverse_depth.max(1e-20);
            let [ahead, left, _] = rays(simd, job, column, row);

            let mut is_on_map = inverse_depth.simd_gt(0.0);
            for axis in 0..2 {
                let place = (ahead * job.cells_ahead[axis] + left * job.cells_left[axis]) * depth + job.in_cell[axis];
                let first = -job.cell[axis] as f32;
                let inside = place.max(first).min(first + job.cells[axis] as f32);
                is_on_map &= inside.simd_eq(place);
                store(inside, &mut self.places[axis], column);
            }
            store(is_on_map.select(inverse_depth, zero), &mut self.inverse_depths, column);
        }
    }
}

#[inline(always)]
fn block_corners<S: Simd>(simd: S, top: &[f32], bottom: &[f32], column: usize) -> [f32x8<S>; 4] {
    let top = &top[column..][..=LANES];
    let bottom = &bottom[column..][..=LANES];
    [load(simd, top, 0), load(simd, top, 1), load(simd, bottom, 0), load(simd, bottom, 1)]
}

/// Of eight blocks, or `None` if none of them has the map at all four corners.
#[inline(always)]
fn footprint<S: Simd>(
    simd: S,
    scene: &Scene,
    job: &ReliefJob,
    [top, bottom]: &[CornerRow; 2],
    column: usize,
) -> Option<Footprint<S>> {
    const SCALE: f32 = (1 << PLACE_BITS) as f32;
    let [a, b, c, d] = block_corners(simd, &top.inverse_depths, &bottom.inverse_depths, column);
    let least = a.min(b).min(c.min(d));
    let is_wanted = least.simd_gt(0.0);
    if is_wanted.all_false() {
        return None;
    }
    let is_edge = (a.max(b).max(c.max(d)) - least).simd_gt(least * MAX_DEPTH_CHANGE + job.lattice_slope) & is_wanted;
    let has_edge = is_edge.any_true();

    let mut places = [[i32x8::splat(simd, 0); 4]; 2];
    let mut across = [least; 2];
    let mut down = [least; 2];
    for axis in 0..2 {
        let corners @ [a, b, c, d] = block_corners(simd, &top.places[axis], &bottom.places[axis], column);
        let falling = (d - a) * 0.25;
        let rising = (b - c) * 0.25;
        let centre = (a + b + c + d) * 0.25;
        across[axis] = falling + rising;
        down[axis] = falling - rising;
        let pixels = [centre - falling, centre + rising, centre - rising, centre + falling];
        for pixel in 0..4 {
            // What lies between the two sides of an occluding edge is hidden, so a pixel there takes its own corner.
            let place = if has_edge { is_edge.select(corners[pixel], pixels[pixel]) } else { pixels[pixel] };
            places[axis][pixel] = (place * SCALE).to_int::<i32x8<S>>() + (job.cell[axis] << PLACE_BITS);
        }
    }

    let across_squared = across[0] * across[0] + across[1] * across[1];
    let down_squared = down[0] * down[0] + down[1] * down[1];
    let is_sideways = across_squared.simd_gt(down_squared * 2.25);
    let mut width = is_sideways.select(down_squared, across_squared).sqrt();
    let mut length = (across[0] * down[1] - across[1] * down[0]).abs() / width.max(1e-10);
    let mut long_axis = [places[0][0]; 2];
    for axis in 0..2 {
        let long = (is_sideways.select(across[axis], down[axis]) * SCALE).to_int::<i32x8<S>>();
        long_axis[axis] = long & !is_edge.to_vector();
    }
    if has_edge {
        let cells_per_metre = job.cells_ahead[0].hypot(job.cells_ahead[1]);
        let head_on = f32x8::splat(simd, cells_per_metre / scene.params.focal[0]) / least.max(1e-20);
        width = is_edge.select(head_on, width);
        length = is_edge.select(head_on, length);
    }
    Some(Footprint { places, long_axis, width, length, is_wanted, wrap: i32::MAX })
}

/// Adds noise that is as strong as the difference between the map and its next coarser level.
#[inline(always)]
fn add_detail<S: Simd>(
    simd: S,
    job: &ReliefJob,
    [map, detail]: [&[Level]; 2],
    footprint: &Footprint<S>,
    filter: Filter<S>,
    greys: &mut Pixels<S>,
) {
    let coarser = Filter { level: (filter.level + 1).min(job.top_level as i32), taps_log2: i32x8::splat(simd, 0) };
    let blurred = footprint.sample::<false>(simd, map, coarser);

    let scale = (1 << job.detail_octaves) as f32;
    let mut fine = *footprint;
    for place in fine.places.as_flattened_mut().iter_mut().chain(&mut fine.long_axis) {
        *place <<= job.detail_octaves;
    }
    fine.width *= scale;
    fine.length *= scale;
    fine.wrap = (DETAIL_SIDE << PLACE_BITS) as i32 - 1;
    let noise = fine.sample::<false>(simd, detail, fine.filter(DETAIL_SIDE.ilog2()));

    for pixel in 0..4 {
        let strength: f32x8<S> = (greys[pixel] - blurred[pixel]).abs().to_float();
        let noise: f32x8<S> = (noise[pixel] - (128 << 16)).to_float();
        let added: i32x8<S> = (strength * noise * (job.detail_gain / 65536.0)).to_int();
        greys[pixel] = (greys[pixel] + added).max(0).min(255 << 16);
    }
}

/// The bytes of a row, from the left and right pixels of its blocks.
#[inline(always)]
fn side_by_side<S: Simd>(left: i32x8<S>, right: i32x8<S>) -> fearless_simd::u8x16<S> {
    let pairs = ((left + 32768) >> 16 | (right + 32768) >> 8 & 0xff00).cast_unsigned();
    let (low, high) = pairs.split();
    let narrowed: u16x8<S> = low.relaxed_narrow(high);
    narrowed.bitcast()
}

/// Moves each of eight bits to twice its place.
#[inline(always)]
fn spread(bits: u64) -> u32 {
    let bits = (bits | bits << 4) & 0x0f0f;
    let bits = (bits | bits << 2) & 0x3333;
    ((bits | bits << 1) & 0x5555) as u32
}
