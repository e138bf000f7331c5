//! Looks up the depths of a row of pixel corners in the *range table*, which holds the inverse range to the ground by
//! bearing and elevation. The CPU's `relief_shade` and `relief_lattice` stages share it, and `views::relief` explains
//! the method.

use fearless_simd::{f32x8, prelude::*};
use viewcast_shaders::{constants::MAX_RANGE_CHANGE, layouts::ReliefJob};

use super::{
    LANES, blend,
    pairs::{Grid, Indices},
};

/// Where eight rays lie in the table.
#[derive(Clone, Copy, Default)]
struct Lookup {
    entries: Indices,
    /// The fractions of the way to the next bearing, and to the next elevation.
    fractions: [[f32; LANES]; 2],
    /// The range of a point at a depth of one.
    range: [f32; LANES],
}

/// The buffer for a row. All its entries are found before any is read, so that the divisions and the reads overlap.
#[derive(Default)]
pub(super) struct Lookups(Vec<Lookup>);

impl Lookups {
    /// Writes the inverse depths of a row of corners, which lie `spacing` pixels apart from `first` on. They are 0
    /// where there is no ground.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn inverse_depths<S: Simd>(
        &mut self,
        simd: S,
        job: &ReliefJob,
        table: &[f32],
        first: [i32; 2],
        spacing: usize,
        out: &mut [[f32; LANES]],
    ) {
        let grid = Grid::new(table, job.entries[0]);
        let first_ray = [0, 1, 2].map(|axis| job.first_ray[axis] + first[1] as f32 * job.ray_down[axis]);
        self.0.resize(out.len(), Lookup::default());

        let mut x = f32x8::from_fn(simd, |lane| (spacing * lane) as f32) + first[0] as f32;
        for lookup in &mut self.0 {
            let ahead = x * job.ray_across[0] + first_ray[0];
            let left = x * job.ray_across[1] + first_ray[1];
            let z = x * job.ray_across[2] + first_ray[2];
            *lookup = Lookup::of(job, &grid, [ahead, left, z]);
            x += (spacing * LANES) as f32;
        }

        for (out, lookup) in out.iter_mut().zip(&self.0) {
            // SAFETY: the loop above took the indices from this grid.
            *out = lookup.interpolate(simd, job, unsafe { grid.squares(simd, &lookup.entries) }).to_array();
        }
    }
}

impl Lookup {
    #[inline(always)]
    fn of<S: Simd>(job: &ReliefJob, grid: &Grid<'_>, [ahead, left, z]: [f32x8<S>; 3]) -> Self {
        let lateral = left.abs();
        let distance = ahead.abs().max(lateral).max(1e-20);
        let azimuth = (-ahead).simd_gt(lateral).select(distance * 4.0 - lateral, lateral + distance - ahead) / distance;
        let range = distance + z.abs();

        let [bearing, across] = entry(job, azimuth.copysign(left), 0);
        let [elevation, up] = entry(job, z / range, 1);
        Self {
            entries: grid.indices(0, bearing, elevation),
            fractions: [across.to_array(), up.to_array()],
            range: range.to_array(),
        }
    }

    #[inline(always)]
    fn interpolate<S: Simd>(&self, simd: S, job: &ReliefJob, [a, b, c, d]: [f32x8<S>; 4]) -> f32x8<S> {
        let min = a.min(b).min(c.min(d));
        let max = a.max(b).max(c.max(d));
        let mut across = f32x8::load_array(simd, self.fractions[0]);
        let mut up = f32x8::load_array(simd, self.fractions[1]);

        // Interpolating across an occluding edge would invent ground, so take the nearest entry there.
        let is_one_surface = min.simd_gt(0.0) & (max - min).simd_le(min * MAX_RANGE_CHANGE + job.table_slope);
        if is_one_surface.any_false() {
            across = is_one_surface.select(across, across.round_ties_even());
            up = is_one_surface.select(up, up.round_ties_even());
        }
        blend(blend(a, b, across), blend(c, d, across), up) * f32x8::load_array(simd, self.range)
    }
}

/// The table entry before a bearing or an elevation, and the fraction of the way to the next.
#[inline(always)]
fn entry<S: Simd>(job: &ReliefJob, value: f32x8<S>, axis: usize) -> [f32x8<S>; 2] {
    let position = (value * job.entries_per_unit[axis] - job.first_entry[axis]).max(0.0);
    let whole = position.floor().min(job.entries[axis] as f32 - 2.0);
    [whole, position - whole]
}
