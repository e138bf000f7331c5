//! The CPU's `relief_shade` stage, which renders a view of a map with elevation in blocks of 4 x 2 pixels. It finds
//! each block on the map and samples the map there, to make the image and the mask of pixels that show mapped ground.

use fearless_simd::{Level, dispatch, f32x8, i32x8, prelude::*, u8x32, u32x8};
use viewcast_shaders::layouts::ReliefJob;

use super::{
    LANES,
    bilinear::GREY_BITS,
    corners::Corners,
    footprint::{CHUNK, Footprints, WIDTH},
    sampler::{Greys, Planes, Sampler, Source},
};
use crate::simd::store;
use crate::views::{
    cpu::{
        fast::set_bits,
        image::{BitMask, PaddedImage},
    },
    pyramid::Pyramid,
    scene::Scene,
};

/// A view that has been scanned.
pub(super) struct View<'a> {
    pub scene: &'a Scene,
    pub job: ReliefJob,
    pub table: &'a [f32],
    /// Pixels this near to unknown ground, or to the outside of the image, are not needed.
    pub border: usize,
}

/// The buffers for shading a view, one chunk of blocks at a time.
#[derive(Default)]
pub(super) struct Shader {
    corners: Corners,
    footprints: Footprints,
    sampler: Sampler,
    /// `Footprints::on_map` of every chunk so far.
    on_map: Vec<u64>,
    greys: Greys,
    holes: Greys,
    blurred: Greys,
    noise: Greys,
}

impl Shader {
    pub fn fill(&mut self, level: Level, view: &View<'_>, image: &mut PaddedImage, known: &mut BitMask) {
        let width = view.scene.camera.width();
        let blocks = width.div_ceil(WIDTH);
        let pyramid = &view.scene.pyramid;
        let has_holes = pyramid.levels[0].holes.is_some();
        let detail = (view.job.detail_octaves > 0).then(|| view.scene.detail()).flatten();
        known.words.fill(0);
        self.on_map.clear();

        self.next_corners(level, view, blocks, 0);
        for y in (0..image.height).step_by(2) {
            self.next_corners(level, view, blocks, y + 2);
            for first in (0..blocks).step_by(CHUNK) {
                let chunk = first..blocks.min(first + CHUNK);
                dispatch!(level, simd => self.footprints.locate(simd, &{ view.job }, &self.corners.rows, chunk.clone(), y));
                let on_map = self.footprints.on_map;
                self.on_map.push(on_map);
                if on_map == 0 {
                    continue;
                }

                let wanted = on_map & self.inside_border(view, [first, y]);
                self.sampler.place(
                    level,
                    &view.job,
                    Source::Map,
                    &self.footprints,
                    if has_holes { on_map } else { wanted },
                );
                if has_holes {
                    self.sampler.sample(level, Planes::Holes(pyramid), &self.footprints, on_map, &mut self.holes);
                }
                self.mark_known(level, has_holes, [first, y], known);
                if wanted == 0 {
                    continue;
                }

                self.sampler.sample(level, Planes::Brightness(pyramid), &self.footprints, wanted, &mut self.greys);
                if let Some(detail) = detail {
                    self.add_detail(level, view, &detail.pyramid, wanted);
                }
                dispatch!(level, simd => write_pixels(simd, &self.greys, chunk.len(), [first, y], image));
            }
        }

        // The last block of a row may reach past the image.
        for y in 0..image.height {
            known.clear(y, width..WIDTH * blocks);
        }
    }

    fn next_corners(&mut self, level: Level, view: &View<'_>, blocks: usize, y: usize) {
        dispatch!(level, simd => self.corners.advance(simd, &{ view.job }, view.table, blocks, y));
    }

    /// The blocks of the current chunk that may be needed. Unknown ground is looked for only straight above, which
    /// finds the horizon, where pixels take the most taps.
    fn inside_border(&self, view: &View<'_>, [first, y]: [usize; 2]) -> u64 {
        let width = view.scene.camera.width();
        if y + view.border >= view.scene.camera.height() {
            return 0;
        }
        let before = |block: usize| u64::MAX.unbounded_shr(CHUNK.saturating_sub(block.saturating_sub(first)) as u32);
        let between_sides = before(width.saturating_sub(view.border).div_ceil(WIDTH)) & !before(view.border / WIDTH);

        let chunks_above = view.border / 2 * width.div_ceil(WIDTH * CHUNK);
        between_sides & self.on_map.iter().nth_back(chunks_above).unwrap_or(&0)
    }

    /// Adds noise that is as strong as the difference between the map and its next coarser level.
    fn add_detail(&mut self, level: Level, view: &View<'_>, detail: &Pyramid, blocks: u64) {
        self.sampler.place(level, &view.job, Source::BlurredMap, &self.footprints, blocks);
        self.sampler.sample(
            level,
            Planes::Brightness(&view.scene.pyramid),
            &self.footprints,
            blocks,
            &mut self.blurred,
        );
        self.sampler.place(level, &view.job, Source::Detail, &self.footprints, blocks);
        self.sampler.sample(level, Planes::Brightness(detail), &self.footprints, blocks, &mut self.noise);

        let gain = view.job.detail_gain / (1 << GREY_BITS) as f32;
        dispatch!(level, simd => for block in set_bits(blocks) {
            let grey = to_float(simd, &self.greys, block);
            let strength = (grey - to_float(simd, &self.blurred, block)).abs();
            let noise = to_float(simd, &self.noise, block) - (128 << GREY_BITS) as f32;
            let sum: i32x8<_> = (grey + strength * noise * gain).max(0.0).min((255 << GREY_BITS) as f32).to_int();
            self.greys.0.as_flattened_mut()[block % CHUNK] = sum.cast_unsigned().to_array();
        });
    }

    /// Sets the bits of the current chunk's pixels that show known ground.
    fn mark_known(&self, level: Level, has_holes: bool, [first, top]: [usize; 2], known: &mut BitMask) {
        let on_map = self.footprints.on_map;
        let mut rows = [on_map.to_le_bytes().map(|blocks| PIXELS_OF_BLOCKS[usize::from(blocks)]); 2];
        if has_holes {
            dispatch!(level, simd => for block in set_bits(on_map) {
                let holes = u32x8::load_array(simd, self.holes.of(block)).simd_ne(0).to_bitmask() as u32;
                rows[0][block / LANES % LANES] &= !((holes % (1 << WIDTH)) << (block % LANES * WIDTH));
                rows[1][block / LANES % LANES] &= !(holes >> WIDTH << (block % LANES * WIDTH));
            });
        }

        // A mask's rows are padded to a whole number of chunks.
        for (y, words) in (top..known.height).zip(rows) {
            known.row_mut(y)[first / LANES..][..words.len()].copy_from_slice(&words);
        }
    }
}

#[inline(always)]
fn to_float<S: Simd>(simd: S, greys: &Greys, block: usize) -> f32x8<S> {
    u32x8::load_array(simd, greys.of(block)).cast_signed().to_float()
}

/// Rounds the greys of a chunk to bytes, four blocks at a time.
#[inline(always)]
fn write_pixels<S: Simd>(simd: S, greys: &Greys, blocks: usize, [first, y]: [usize; 2], image: &mut PaddedImage) {
    let transposed = u8x32::from_fn(simd, |byte| (byte % 4 * 4 + byte % 16 / 4) as u8);
    let upper = image.at(WIDTH * first, y);
    let lower = image.at(WIDTH * first, (y + 1).min(image.height - 1));
    let bytes = &mut image.bytes[..];
    for (group, greys) in greys.0.as_flattened().as_chunks::<4>().0.iter().take(blocks.div_ceil(4)).enumerate() {
        let mut pixels = u32x8::splat(simd, 0);
        for (block, greys) in (0..).zip(greys) {
            pixels |= (u32x8::load_array(simd, *greys) + (1 << (GREY_BITS - 1))) >> GREY_BITS << (8 * block);
        }

        // The upper row is written last, since an image of odd height ends without a lower one.
        let rows = pixels.bitcast::<u8x32<S>>().swizzle_dyn_within_blocks(transposed).split();
        store(rows.1, bytes, lower + 4 * WIDTH * group);
        store(rows.0, bytes, upper + 4 * WIDTH * group);
    }
}

/// For each set of eight blocks, the bits of their pixels in a row.
const PIXELS_OF_BLOCKS: [u32; 256] = {
    let mut table = [0; 256];
    let mut blocks = 1;
    while blocks < 256 {
        table[blocks] = (table[blocks / 2] << WIDTH) + (blocks as u32 & 1) * ((1 << WIDTH) - 1);
        blocks += 1;
    }
    table
};
