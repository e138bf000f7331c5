//! The CPU's `describe` stage of simulated visual odometry. It computes an oriented 256-bit binary descriptor for each
//! feature of a rendered view. Only the parts of the image that the descriptors sample are smoothed.

use std::ops::Range;

use fearless_simd::{Level, dispatch, i16x16, i32x8, i32x16, prelude::*, u8x32, u8x64, u16x16};
use viewcast_shaders::{
    constants::{DISC_RADIUS, MARGIN, ORIENTATIONS, PATTERN_POINTS},
    layouts::Feature,
};

use super::image::{BAND, BitMask, PaddedImage};
use crate::{
    simd::{MAX_VECTOR_BYTES, load},
    views::pattern::{self, PATTERN},
};

const RADIUS: usize = DISC_RADIUS as usize;
const BLUR_RADIUS: usize = 2;
const POINTS: usize = PATTERN_POINTS as usize;
const ANGLES: usize = ORIENTATIONS as usize;

/// For each distance from the middle row, all ones in the columns that lie within the disc.
const DISC: [[u8; 32]; RADIUS + 1] = {
    let mut disc = [[0; 32]; RADIUS + 1];
    let mut index = 0;
    while index < 32 * (RADIUS + 1) {
        let x = (index % 32) as i32 - DISC_RADIUS;
        let y = (index / 32) as i32;
        disc[index / 32][index % 32] = if x * x + y * y <= DISC_RADIUS * DISC_RADIUS { u8::MAX } else { 0 };
        index += 1;
    }
    disc
};

/// The tables and buffers for computing descriptors on images of one size.
pub(super) struct Describer {
    /// For each orientation, each point's index in the image from the top left of the feature's margin.
    offsets: Box<[[u32; POINTS]; ANGLES]>,
    /// The x components of the orientations' unit vectors, then their y components.
    directions: [[i32; ANGLES]; 2],
    /// One row for each band of image rows, with every bit set in the words that some feature's pattern covers.
    covered: BitMask,
}

impl Describer {
    pub fn new(image: &PaddedImage, width: usize, height: usize) -> Self {
        let offset = |point: u32| (point >> 16) * image.stride as u32 + (point & 0xffff);
        Self {
            offsets: Box::new(PATTERN.points.map(|halves| bytemuck::cast::<_, [u32; POINTS]>(halves).map(offset))),
            directions: [0, 1].map(|axis| PATTERN.directions.map(|direction| direction[axis])),
            covered: BitMask::new(width, height.div_ceil(BAND)),
        }
    }

    /// Fills in the features' descriptors. `smooth` is scratch space of the image's size.
    pub fn describe(&mut self, level: Level, image: &PaddedImage, smooth: &mut PaddedImage, features: &mut [Feature]) {
        let pixel = |feature: &Feature| (feature.pixel as usize & 0xffff, feature.pixel as usize >> 16);
        dispatch!(level, simd => {
            self.covered.words.fill(0);
            for (x, y) in features.iter().map(pixel) {
                for band in (y - pattern::RADIUS) / BAND..(y + pattern::RADIUS) / BAND + 1 {
                    let words = self.covered.row_mut(band);
                    (words[(x - pattern::RADIUS) / 32], words[(x + pattern::RADIUS) / 32]) = (u32::MAX, u32::MAX);
                }
            }
            self.smooth(simd, image, smooth);
            let shifts = PATTERN.shifts;

            // Process several features at a time, so that each feature's byte stores have finished before they are
            // loaded as a vector.
            for features in features.chunks_mut(16) {
                let mut angles = [0; 16];
                for (angle, (x, y)) in angles.iter_mut().zip(features.iter().map(pixel)) {
                    *angle = self.orientation(simd, moments(simd, image, x, y));
                }

                let mut values = [[0; 2 * POINTS]; 16];
                for ((values, angle), (x, y)) in values.iter_mut().zip(angles).zip(features.iter().map(pixel)) {
                    self.sample(smooth, x, y, angle, values);
                }

                for values in &mut values {
                    values.copy_within(..POINTS, POINTS);
                }

                for (feature, values) in features.iter_mut().zip(&values) {
                    feature.descriptor = compare(simd, values, shifts);
                }
            }
        });
    }

    /// Blurs the covered parts of the image, a column of vectors at a time.
    #[inline(always)]
    fn smooth<S: Simd>(&self, simd: S, image: &PaddedImage, smooth: &mut PaddedImage) {
        let bands = self.covered.height;
        for x in (0..image.stride - MAX_VECTOR_BYTES).step_by(S::u8s::LEN) {
            let words = x / 32..(x + S::u8s::LEN).div_ceil(32);
            let is_covered = |band: &usize| self.covered.row(*band)[words.clone()].iter().any(|&word| word != 0);

            let mut end = 0;
            while let Some(first) = (end..bands).find(is_covered) {
                end = (first..bands).find(|band| !is_covered(band)).unwrap_or(bands);
                let lines = (first * BAND).max(BLUR_RADIUS)..(end * BAND).min(image.height - BLUR_RADIUS);
                blur_column(simd, image, x, lines, smooth);
            }
        }
    }

    /// The index of the direction nearest to the moment's. A tie goes to the first.
    #[inline(always)]
    fn orientation<S: Simd>(&self, simd: S, moment: [i32; 2]) -> usize {
        let mut along = [i32x16::splat(simd, 0); 2];
        for (half, along) in along.iter_mut().enumerate() {
            for (directions, moment) in self.directions.iter().zip(moment) {
                *along += load::<S, i32x16<S>>(simd, directions, 16 * half) * moment;
            }
        }
        let best = along[0].max(along[1]).reduce_max();
        (along[0].simd_eq(best).to_bitmask() | along[1].simd_eq(best).to_bitmask() << 16).trailing_zeros() as usize
    }

    #[inline(always)]
    #[allow(unsafe_code)]
    fn sample(&self, smooth: &PaddedImage, x: usize, y: usize, angle: usize, values: &mut [u8]) {
        let margin = MARGIN as usize;
        let square = &smooth.bytes[smooth.at(x - margin, y - margin)..][..2 * margin * (smooth.stride + 1)];
        for (value, &offset) in values.iter_mut().zip(&self.offsets[angle]) {
            debug_assert!((offset as usize) < square.len());
            // SAFETY: the offsets were made for this stride, from points that lie within the margin.
            *value = unsafe { *square.get_unchecked(offset as usize) };
        }
    }
}

/// Blurs one vector of each of these rows, with the weights 1 2 2 2 1 across and then down.
#[inline(always)]
fn blur_column<S: Simd>(simd: S, image: &PaddedImage, x: usize, lines: Range<usize>, smooth: &mut PaddedImage) {
    let mut out = smooth.rows_mut();
    let mut start = image.at(x, lines.start - BLUR_RADIUS) - BLUR_RADIUS;

    // For the even pixels and the odd ones, the sums so far of the next four rows.
    let mut pending = [[S::u16s::splat(simd, 0); 4]; 2];
    for y in lines.start - BLUR_RADIUS..lines.end + BLUR_RADIUS {
        let across = blur_across(simd, &image.bytes[start..][..S::u8s::LEN + 2 * BLUR_RADIUS]);
        start += image.stride;

        let mut totals = across;
        for ((total, row), sums) in totals.iter_mut().zip(across).zip(&mut pending) {
            let twice = row + row;
            *total = sums[0] + row;
            *sums = [sums[1] + twice, sums[2] + twice, sums[3] + twice, row];
        }

        if y >= lines.start + BLUR_RADIUS {
            let [even, odd] = totals;
            let pixels: S::u8s = (even >> 6 | (odd << 2) & 0xff00).bitcast();
            pixels.store_slice(out.window(x, y - BLUR_RADIUS, S::u8s::LEN));
        }
    }
}

/// The weighted sums for a vector's even pixels and its odd ones. `pixels` starts `BLUR_RADIUS` early.
#[inline(always)]
fn blur_across<S: Simd>(simd: S, pixels: &[u8]) -> [S::u16s; 2] {
    let mut pairs = [S::u16s::splat(simd, 0); 5];
    for (offset, pair) in pairs.iter_mut().enumerate() {
        *pair = load::<S, S::u8s>(simd, pixels, offset).pairwise_widening_add();
    }

    // The weights down add up to 8, which makes this 4 into the 32 that rounds the mean.
    let shared = pairs[1] + pairs[2] + pairs[3] + 4;
    [pairs[0] + shared, shared + pairs[4]]
}

/// The first moments of the disc around a pixel.
#[inline(always)]
fn moments<S: Simd>(simd: S, image: &PaddedImage, x: usize, y: usize) -> [i32; 2] {
    let stride = image.stride;
    let square = &image.bytes[image.at(x - RADIUS, y - RADIUS)..][..2 * RADIUS * stride + 32];

    // Columns are summed in pairs, and the odd ones again on their own, which saves widening every row.
    let [mut pairs, mut odd] = disc_row(simd, &square[RADIUS * stride..], 0);
    let mut down = i32x8::splat(simd, 0);
    for distance in 1..RADIUS + 1 {
        let above = disc_row(simd, &square[(RADIUS - distance) * stride..], distance);
        let below = disc_row(simd, &square[(RADIUS + distance) * stride..], distance);
        pairs += above[0] + below[0];
        odd += above[1] + below[1];
        down += (below[0] - above[0]).pairwise_dot_product(i16x16::splat(simd, distance as i16));
    }

    let even_offsets = i16x16::from_fn(simd, |pair| 2 * pair as i16 - RADIUS as i16);
    let across = pairs.pairwise_dot_product(even_offsets) + odd.pairwise_dot_product(i16x16::splat(simd, 1));
    [across.reduce_sum(), down.reduce_sum()]
}

/// The disc's pixels in one row: the sum of each two, and the second of each two.
#[inline(always)]
fn disc_row<S: Simd>(simd: S, row: &[u8], distance: usize) -> [i16x16<S>; 2] {
    let pixels = load::<S, u8x32<S>>(simd, row, 0) & u8x32::from_slice(simd, &DISC[distance]);
    [pixels.pairwise_widening_add().cast_signed(), (pixels.bitcast::<u16x16<S>>() >> 8).cast_signed()]
}

/// Makes the descriptor's 256 comparisons. `values` holds the sampled points twice over, so that shifts wrap around.
#[inline(always)]
fn compare<S: Simd>(simd: S, values: &[u8], shifts: [u32; 4]) -> [u32; 8] {
    let unshifted: u8x64<S> = load(simd, values, 0);
    let mut bits = [0; 4];
    for (bits, shift) in bits.iter_mut().zip(shifts) {
        *bits = unshifted.simd_lt(load::<S, u8x64<S>>(simd, values, shift as usize)).to_bitmask();
    }
    bytemuck::cast(bits)
}
