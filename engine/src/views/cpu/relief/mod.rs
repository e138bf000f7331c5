//! The CPU renderer for maps with an elevation model (*relief*). It computes a view's depths and then its image, eight
//! SIMD lanes at a time. `views::relief` explains the method.

mod footprint;
mod lattice;
mod sampler;
mod scan;
mod shade;

use fearless_simd::{Level, dispatch, f32x8, i32x8, prelude::*};

use super::image::{BitMask, PaddedImage};
use crate::views::{
    pose::CameraPose,
    relief::{DepthLattice, Fan},
    scene::Scene,
};

/// The vector width is the same at every SIMD level, so that all give the same bits.
const LANES: usize = 8;

/// One thread's buffers. Each stage takes a copy of the view's `ReliefJob`, so that the compiler knows that no store
/// changes it.
#[derive(Default)]
pub(super) struct ReliefRenderer {
    fan: Fan,
    segments: scan::Segments,
    table: Vec<f32>,
    pub lattice: DepthLattice,
    shader: shade::Shader,
}

impl ReliefRenderer {
    /// Computes the view's depths, by the stages `relief_scan` and `relief_lattice`.
    pub fn find_depths(&mut self, level: Level, scene: &Scene, pose: &CameraPose) {
        self.fan = Fan::new(scene, pose);
        self.table.resize(self.fan.table_length().max(self.table.len()), 0.0);
        dispatch!(level, simd => scan::fill(simd, scene.surface(), &self.fan, &mut self.segments, &mut self.table));
        dispatch!(level, simd => lattice::fill(simd, &{ self.fan.job }, &self.table, &mut self.lattice));
    }

    /// Renders the image from the depths, by the stage `relief_shade`. Pixels that show no mapped ground are
    /// unspecified.
    pub fn shade(&mut self, level: Level, scene: &Scene, image: &mut PaddedImage, known: &mut BitMask) {
        known.words.fill(0);
        dispatch!(level, simd => self.shader.fill(simd, scene, &{ self.fan.job }, &self.lattice, image, known));
    }
}

/// `values[index]` and `values[index + 1]` for each lane. An index past the end reads the last pair.
#[inline(always)]
#[allow(unsafe_code)]
fn gather_pairs<S: Simd>(simd: S, values: &[f32], indices: i32x8<S>) -> (f32x8<S>, f32x8<S>) {
    assert!((2..=u32::MAX as usize).contains(&values.len()));
    let indices = indices.cast_unsigned().min(values.len() as u32 - 2).to_array();
    let mut pairs = [0u64; LANES];
    for (pair, index) in pairs.iter_mut().zip(indices) {
        // SAFETY: the index leaves two whole values, and the read is unaligned.
        *pair = unsafe { values.as_ptr().add(index as usize).cast::<u64>().read_unaligned() };
    }
    let [low, high]: [[f32; LANES]; 2] = bytemuck::cast(pairs);
    f32x8::load_array(simd, low).deinterleave(f32x8::load_array(simd, high))
}

#[inline(always)]
fn blend<S: Simd>(from: f32x8<S>, to: f32x8<S>, fraction: f32x8<S>) -> f32x8<S> {
    from + (to - from) * fraction
}

/// The rays of eight corners of the lattice, from `column` on.
#[inline(always)]
fn rays<S: Simd>(simd: S, job: &viewcast_shaders::layouts::ReliefJob, column: usize, row: usize) -> [f32x8<S>; 3] {
    let columns = f32x8::from_fn(simd, |lane| lane as f32) + column as f32;
    let mut rays = [columns; 3];
    for (axis, ray) in rays.iter_mut().enumerate() {
        *ray = columns * job.ray_across[axis] + (job.first_ray[axis] + row as f32 * job.ray_down[axis]);
    }
    rays
}
