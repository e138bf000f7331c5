//! Filters the map over the footprints of eight blocks of 2 x 2 pixels. The mip level suits a pixel's width and taps
//! cover its length, by the flat path's rule.

use fearless_simd::{f32x8, i16x16, i32x8, mask32x8, prelude::*, u16x16, u32x8};
use viewcast_shaders::constants::{CELLS_PER_TAP, MAX_PIXEL_SPACING, MAX_TAP_SPACING, PLACE_BITS};

use super::LANES;
use crate::views::pyramid::{Level, Plane};

/// The top left, top right, bottom left and bottom right pixels of the blocks.
pub(super) type Pixels<S> = [i32x8<S>; 4];

/// Where blocks lie on a pyramid's finest level.
#[derive(Clone, Copy)]
pub(super) struct Footprint<S: Simd> {
    /// Each pixel's centre along each axis, in cells from the level's corner with `PLACE_BITS` bits of fraction.
    pub places: [Pixels<S>; 2],
    /// From one end of a pixel to the other, in the same units.
    pub long_axis: [i32x8<S>; 2],
    /// A pixel's size in cells.
    pub width: f32x8<S>,
    pub length: f32x8<S>,
    /// The blocks that are wanted.
    pub is_wanted: mask32x8<S>,
    /// Masks a place, to make a pyramid repeat.
    pub wrap: i32,
}

#[derive(Clone, Copy)]
pub(super) struct Filter<S: Simd> {
    pub level: i32x8<S>,
    pub taps_log2: i32x8<S>,
}

impl<S: Simd> Footprint<S> {
    #[inline(always)]
    pub fn filter(&self, top_level: u32) -> Filter<S> {
        let span = (self.width * MAX_PIXEL_SPACING.recip()).max(self.length * (4.0 * MAX_TAP_SPACING).recip());
        let level = ceil_log2(span).min(top_level as i32);
        Filter { level, taps_log2: (ceil_log2(self.length * CELLS_PER_TAP.recip()) - level).max(0).min(2) }
    }

    /// The mean of each pixel's taps, times 2^16. With `HOLES`, it is above 0 where any touches unknown ground.
    #[inline(always)]
    pub fn sample<const HOLES: bool>(&self, simd: S, levels: &[Level], filter: Filter<S>) -> Pixels<S> {
        let mut means = [i32x8::splat(simd, 0); 4];
        // Nearly always, all eight blocks are on one level.
        let mut pending = self.is_wanted.to_bitmask();
        while pending != 0 {
            let level = filter.level[pending.trailing_zeros() as usize];
            let is_on_level = filter.level.simd_eq(level) & self.is_wanted;
            pending &= !is_on_level.to_bitmask();

            let planes = &levels[level as usize];
            let Some(plane) = (if HOLES { planes.holes.as_ref() } else { Some(&planes.brightness) }) else { break };
            let found = self.on_level(simd, plane, level as u32, filter.taps_log2 & is_on_level.to_vector());
            for (mean, found) in means.iter_mut().zip(found) {
                *mean = is_on_level.select(found, *mean);
            }
        }
        means
    }

    /// A block with fewer taps than another takes each of its own more than once, which leaves its mean alone.
    #[inline(always)]
    fn on_level(&self, simd: S, plane: &Plane, level: u32, taps_log2: i32x8<S>) -> Pixels<S> {
        let mut sums = [i32x8::splat(simd, 0); 4];
        let has_taps = taps_log2.simd_gt(0);
        if has_taps.all_false() {
            self.add_tap(simd, plane, level, [sums[0]; 2], &mut sums);
            return [sums[0] << 2, sums[1] << 2, sums[2] << 2, sums[3] << 2];
        }

        // Taps lie at 2 and -2 eighths of the long axis, or at 3, -3, 1 and -1.
        let has_four = taps_log2.simd_gt(1);
        let eighths = [self.long_axis[0] >> 3, self.long_axis[1] >> 3];
        let pairs = 1 + i32::from(has_four.any_true());
        for pair in 0..pairs {
            let count = has_four.select(i32x8::splat(simd, 3 - 2 * pair), has_taps.to_vector() & 2);
            let offset = [eighths[0] * count, eighths[1] * count];
            self.add_tap(simd, plane, level, offset, &mut sums);
            self.add_tap(simd, plane, level, [-offset[0], -offset[1]], &mut sums);
        }
        let shift = 2 - pairs as u32;
        [sums[0] << shift, sums[1] << shift, sums[2] << shift, sums[3] << shift]
    }

    /// Adds one bilinear tap of each pixel, times 2^14.
    #[inline(always)]
    #[allow(unsafe_code)]
    fn add_tap(&self, simd: S, plane: &Plane, level: u32, offset: [i32x8<S>; 2], sums: &mut Pixels<S>) {
        /// A level's first entry is half a cell outside it. The rest rounds the cut to 7-bit weights.
        const TO_ENTRIES: i32 = (1 << (PLACE_BITS - 1)) + (1 << (PLACE_BITS - 8));
        assert!(plane.entries.len() >= 2);
        let last = (plane.entries.len() - 2).min(i32::MAX as usize) as u32;

        let mut indices = [[0; LANES]; 4];
        let mut weights = [u32x8::splat(simd, 0); 4];
        for pixel in 0..4 {
            let x = (((self.places[0][pixel] + offset[0]) & self.wrap) >> level) + TO_ENTRIES;
            let y = (((self.places[1][pixel] + offset[1]) & self.wrap) >> level) + TO_ENTRIES;
            let index = (y >> PLACE_BITS) * plane.stride as i32 + (x >> PLACE_BITS);
            indices[pixel] = index.cast_unsigned().min(last).to_array();
            weights[pixel] = ((x >> (PLACE_BITS - 7) & 127) | (y << (23 - PLACE_BITS) & 127 << 16)).cast_unsigned();
        }
        // An index that comes from memory costs far less than one that is taken out of a vector.
        let indices = std::hint::black_box(&indices);
        for pixel in 0..4 {
            // SAFETY: `last` leaves two whole entries from each index, and the read is unaligned.
            let quads = u32x8::from_fn(simd, |lane| unsafe {
                plane.entries.as_ptr().add(indices[pixel][lane] as usize).cast::<u32>().read_unaligned()
            });
            sums[pixel] += bilinear(quads, weights[pixel]);
        }
    }
}

/// A quad has the top left, bottom left, top right and bottom right cell, and weights are across | down << 16.
#[inline(always)]
fn bilinear<S: Simd>(quads: u32x8<S>, weights: u32x8<S>) -> i32x8<S> {
    let columns: u16x16<S> = quads.bitcast();
    let top = columns & 255;
    let down: u16x16<S> = (weights >> 16 | weights & 0xffff_0000).bitcast();
    let blended: i16x16<S> = ((top << 7) + ((columns >> 8) - top) * down).bitcast();
    blended.pairwise_dot_product(((weights << 16) - (weights & 127) + 128).bitcast::<i16x16<S>>())
}

/// Of a value that is held to 1 or more.
#[inline(always)]
fn ceil_log2<S: Simd>(value: f32x8<S>) -> i32x8<S> {
    (value.max(1.0).bitcast::<i32x8<S>>() + ((1 << 23) - 1 - 1f32.to_bits() as i32)) >> 23
}
