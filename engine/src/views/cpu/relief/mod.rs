//! The CPU renderer for maps with an elevation model (*relief*). It scans the ground for what a view sees, and then
//! makes the view's image or its depths, eight SIMD lanes at a time. `views::relief` explains the method.

mod bilinear;
mod corners;
mod footprint;
mod lookup;
mod pairs;
mod sampler;
mod scan;
mod shade;

use fearless_simd::{Level, dispatch, f32x8, prelude::*};
use viewcast_shaders::layouts::ReliefJob;

use self::lookup::Lookups;
use super::image::{BitMask, PaddedImage};
use crate::views::{
    pose::CameraPose,
    relief::{DepthLattice, OVERREAD, plan_view, table_length},
    scene::Scene,
};

/// The vector width is the same at every SIMD level, so that all give the same bits.
const LANES: usize = 8;

/// One thread's buffers. Each stage takes a copy of the view's `ReliefJob`, so that the compiler knows that no store
/// changes it.
#[derive(Default)]
pub(super) struct ReliefRenderer {
    job: ReliefJob,
    table: Vec<f32>,
    scanner: scan::Scanner,
    shader: Box<shade::Shader>,
}

impl ReliefRenderer {
    /// Fills the view's range table, by the stage `relief_scan`.
    pub fn scan(&mut self, level: Level, scene: &Scene, pose: &CameraPose) {
        self.job = plan_view(scene, pose);
        self.table.resize((table_length(&self.job) + OVERREAD).max(self.table.len()), 0.0);
        dispatch!(level, simd => self.scanner.fill(simd, scene.surface(), &{ self.job }, &mut self.table));
    }

    /// The scanned view's depths, by the stage `relief_lattice`.
    pub fn depths(&self, level: Level) -> DepthLattice {
        let size = self.job.lattice.map(|points| points as usize);
        let stride = size[0].next_multiple_of(LANES);
        let mut values = vec![0.0; stride * size[1]];
        let mut lookups = Lookups::default();
        dispatch!(level, simd => for (row, values) in values.chunks_exact_mut(stride).enumerate() {
            lookups.inverse_depths(simd, &{ self.job }, &self.table, [0, 2 * row as i32], 2, values.as_chunks_mut().0);
        });
        DepthLattice { values, size, stride, slope: self.job.lattice_slope }
    }

    /// Renders the scanned view, by the stage `relief_shade`. Pixels that show no mapped ground are left with any
    /// value, and so may be those within `border` of such a pixel or of the outside.
    pub fn shade(&mut self, level: Level, scene: &Scene, border: usize, image: &mut PaddedImage, known: &mut BitMask) {
        let view = shade::View { scene, job: self.job, table: &self.table, border };
        self.shader.fill(level, &view, image, known);
    }
}

#[inline(always)]
fn blend<S: Simd>(from: f32x8<S>, to: f32x8<S>, fraction: f32x8<S>) -> f32x8<S> {
    from + (to - from) * fraction
}
