//! The CPU's `relief_shade` stage, which renders a view of a map with elevation. Given the depths at the corners of the
//! image's 2 x 2 pixel blocks, it samples the map to produce the image, and the mask of pixels that show mapped ground.

use fearless_simd::{f32x8, i32x8, prelude::*, u8x16, u16x8};
use viewcast_shaders::layouts::ReliefJob;

use super::{
    LANES,
    footprint::{CornerRow, Footprint, Pixels},
    sampler::{BRIGHTNESS, CHUNK, DETAIL, HOLES, Sampler},
};
use crate::{
    simd::store,
    views::{
        cpu::image::{BitMask, PaddedImage},
        pyramid::Level,
        relief::DepthLattice,
        scene::Scene,
    },
};

/// The buffers for shading a view, one row of blocks at a time.
#[derive(Default)]
pub(super) struct Shader {
    /// The lattice rows above and below the current row of blocks.
    corners: [CornerRow; 2],
    sampler: Sampler,
}

impl Shader {
    /// Pixels that show no known ground are left with any value.
    #[inline(always)]
    pub fn fill<S: Simd>(
        &mut self,
        simd: S,
        scene: &Scene,
        job: &ReliefJob,
        lattice: &DepthLattice,
        image: &mut PaddedImage,
        known: &mut BitMask,
    ) {
        let levels = &scene.pyramid.levels[..];
        let detail = (job.detail_octaves > 0).then(|| scene.detail()).flatten();
        let has_holes = levels[0].holes.is_some();
        let head_on = (scene.resolution * scene.camera.focal()[0]).recip() as f32;
        let vectors = (lattice.size[0] - 1).div_ceil(LANES);
        let mut footprints = [Footprint::empty(simd); CHUNK];
        let mut greys = [[i32x8::splat(simd, 0); 4]; CHUNK];
        let mut holes = greys;

        self.corners[1].fill(simd, job, lattice, 0);
        for row in 0..lattice.size[1] - 1 {
            self.corners.swap(0, 1);
            self.corners[1].fill(simd, job, lattice, row + 1);
            for first in (0..vectors).step_by(CHUNK) {
                let footprints = &mut footprints[..CHUNK.min(vectors - first)];
                for (vector, footprint) in (first..).zip(footprints.iter_mut()) {
                    footprint.locate(simd, job, &self.corners, vector * LANES, head_on);
                }
                self.sampler.sample::<S, BRIGHTNESS>(simd, levels, footprints, &mut greys);
                if has_holes {
                    self.sampler.sample::<S, HOLES>(simd, levels, footprints, &mut holes);
                }

                if let Some(detail) = detail {
                    self.add_detail(simd, job, [levels, &detail.pyramid.levels], footprints, &mut greys);
                }

                for (y, left) in [(2 * row, 0), (2 * row + 1, 2)].into_iter().take(image.height - 2 * row) {
                    let pixels = image.row_mut(y)[2 * LANES * first..].chunks_exact_mut(2 * LANES);
                    let halves = &mut bytemuck::cast_slice_mut::<u32, u16>(known.row_mut(y))[first..];
                    for (index, ((footprint, pixels), bits)) in footprints.iter().zip(pixels).zip(halves).enumerate() {
                        store(side_by_side(greys[index][left], greys[index][left + 1]), pixels, 0);
                        *bits = known_bits(footprint, has_holes.then(|| [holes[index][left], holes[index][left + 1]]));
                    }
                }
            }
        }

        // The last vector of a row may reach past the image.
        for y in 0..image.height {
            known.clear(y, scene.camera.width()..2 * LANES * vectors);
        }
    }

    /// Adds noise that is as strong as the difference between the map and its next coarser level.
    #[inline(always)]
    fn add_detail<S: Simd>(
        &mut self,
        simd: S,
        job: &ReliefJob,
        [map, detail]: [&[Level]; 2],
        footprints: &mut [Footprint<S>],
        greys: &mut [Pixels<S>; CHUNK],
    ) {
        let mut blurred = *greys;
        for footprint in footprints.iter_mut() {
            footprint.coarsen(job.top_level);
        }
        self.sampler.sample::<S, BRIGHTNESS>(simd, map, footprints, &mut blurred);

        let mut noise = *greys;
        for footprint in footprints.iter_mut() {
            footprint.refine(job.detail_octaves);
        }
        self.sampler.sample::<S, DETAIL>(simd, detail, footprints, &mut noise);

        for ((grey, blurred), noise) in
            greys.as_flattened_mut().iter_mut().zip(blurred.as_flattened()).zip(noise.as_flattened())
        {
            let strength: f32x8<S> = (*grey - *blurred).abs().to_float();
            let noise: f32x8<S> = (*noise - (128 << 16)).to_float();
            let added: i32x8<S> = (strength * noise * (job.detail_gain / 65536.0)).to_int();
            *grey = (*grey + added).max(0).min(255 << 16);
        }
    }
}

/// The bytes of a row, from the left and right pixels of its blocks.
#[inline(always)]
fn side_by_side<S: Simd>(left: i32x8<S>, right: i32x8<S>) -> u8x16<S> {
    let pairs = ((left + 32768) >> 16 | (right + 32768) >> 8 & 0xff00).cast_unsigned();
    let (low, high) = pairs.split();
    let narrowed: u16x8<S> = low.relaxed_narrow(high);
    narrowed.bitcast()
}

/// A row's bits of known ground, given what its pixels sample from the map's holes.
#[inline(always)]
fn known_bits<S: Simd>(footprint: &Footprint<S>, holes: Option<[i32x8<S>; 2]>) -> u16 {
    let Some([left, right]) = holes else {
        return 3 * INTERLEAVED_BITS[footprint.is_on_map.to_bitmask() as u8 as usize];
    };
    let left = (left.simd_eq(0) & footprint.is_on_map).to_bitmask() as u8;
    let right = (right.simd_eq(0) & footprint.is_on_map).to_bitmask() as u8;
    INTERLEAVED_BITS[usize::from(left)] | INTERLEAVED_BITS[usize::from(right)] << 1
}

/// Each byte, with its bit i moved to bit 2 i.
const INTERLEAVED_BITS: [u16; 256] = {
    let mut table = [0; 256];
    let mut byte = 1;
    while byte < 256 {
        table[byte] = table[byte / 2] << 2 | (byte as u16 & 1);
        byte += 1;
    }
    table
};
