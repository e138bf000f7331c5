//! The CPU's `relief_lattice` stage, which computes a half-resolution depth image of a map with elevation. For each
//! corner of the image's 2 x 2 pixel blocks (the *lattice*), it looks up the inverse depth in the *range table*, which
//! holds the inverse range to the ground by bearing and elevation. `views::relief` explains the method.

use fearless_simd::{f32x8, i32x8, prelude::*};
use viewcast_shaders::{constants::MAX_DEPTH_CHANGE, layouts::ReliefJob};

use super::{LANES, blend, gather_pairs, rays};
use crate::views::relief::DepthLattice;

/// Vectors whose entries are found before any is read, so that the divisions of one overlap with those of the next.
const CHUNK: usize = 8;

/// Where eight rays lie in the table.
#[derive(Clone, Copy)]
struct Lookup<S: Simd> {
    index: i32x8<S>,
    across: f32x8<S>,
    up: f32x8<S>,
    /// The range of a point at a depth of one.
    range: f32x8<S>,
}

#[inline(always)]
pub(super) fn fill<S: Simd>(simd: S, job: &ReliefJob, table: &[f32], lattice: &mut DepthLattice) {
    lattice.size = job.lattice.map(|points| points as usize);
    // One vector of blocks reads one corner more than it has lanes.
    lattice.stride = (lattice.size[0] - 1).next_multiple_of(LANES) + LANES;
    lattice.slope = job.lattice_slope;
    lattice.values.resize(lattice.stride * lattice.size[1], 0.0);

    let mut lookups = [locate(simd, job, 0, 0); CHUNK];
    for (row, values) in lattice.values.chunks_exact_mut(lattice.stride).enumerate() {
        for (chunk, values) in values.chunks_mut(CHUNK * LANES).enumerate() {
            for (vector, lookup) in lookups[..values.len() / LANES].iter_mut().enumerate() {
                *lookup = locate(simd, job, (chunk * CHUNK + vector) * LANES, row);
            }

            for (values, lookup) in values.chunks_exact_mut(LANES).zip(&lookups) {
                read(simd, job, table, lookup).store_slice(values);
            }
        }
    }
}

#[inline(always)]
fn locate<S: Simd>(simd: S, job: &ReliefJob, column: usize, row: usize) -> Lookup<S> {
    let [ahead, left, z] = rays(simd, job, column, row);
    let lateral = left.abs();
    let distance = ahead.abs().max(lateral).max(1e-20);
    let azimuth = (-ahead).simd_gt(lateral).select(distance * 4.0 - lateral, lateral + distance - ahead) / distance;
    let range = distance + z.abs();

    let (bearing, across) = entry(job, azimuth.copysign(left), 0);
    let (elevation, up) = entry(job, z / range, 1);
    Lookup { index: elevation * job.entries[0] as i32 + bearing, across, up, range }
}

/// The table entry before a bearing or an elevation, and the fraction of the way to the next.
#[inline(always)]
fn entry<S: Simd>(job: &ReliefJob, value: f32x8<S>, axis: usize) -> (i32x8<S>, f32x8<S>) {
    let position = (value * job.entries_per_unit[axis] - job.first_entry[axis]).max(0.0);
    let whole = position.floor().min(job.entries[axis] as f32 - 2.0);
    (whole.to_int(), position - whole)
}

#[inline(always)]
fn read<S: Simd>(simd: S, job: &ReliefJob, table: &[f32], lookup: &Lookup<S>) -> f32x8<S> {
    let Lookup { index, across, up, range } = *lookup;
    let (a, b) = gather_pairs(simd, table, index);
    let (c, d) = gather_pairs(simd, table, index + job.entries[0] as i32);
    let min = a.min(b).min(c.min(d));
    let max = a.max(b).max(c.max(d));

    // Interpolating across an occluding edge would invent ground, so take the nearest entry there.
    let is_one_surface = min.simd_gt(0.0) & (max - min).simd_le(min * MAX_DEPTH_CHANGE + job.table_slope);
    let across = is_one_surface.select(across, across.round_ties_even());
    let up = is_one_surface.select(up, up.round_ties_even());
    blend(blend(a, b, across), blend(c, d, across), up) * range
}
