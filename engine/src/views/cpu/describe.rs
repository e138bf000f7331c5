//! The CPU's `describe` stage of simulated visual odometry. It computes an oriented 256-bit binary descriptor for each
//! feature of a rendered view. Only the parts of the image that the descriptors sample are smoothed.

use fearless_simd::{Level, dispatch, i16x32, i32x16, prelude::*, u8x32, u8x64};
use viewcast_shaders::{
    constants::{DISC_RADIUS, MARGIN, ORIENTATIONS, PATTERN_POINTS},
    layouts::Feature,
};

use super::image::{BAND, BitMask, ColumnMask, PaddedImage, Strip};
use crate::{
    simd::{load, store},
    views::pattern::{self, PATTERN},
};

const RADIUS: usize = DISC_RADIUS as usize;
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
    column_mask: ColumnMask,
    /// A band's vertical sums, for the even columns and for the odd columns.
    sums: [Vec<u16>; 2],
}

impl Describer {
    pub fn new(image: &PaddedImage, width: usize, height: usize) -> Self {
        let offset = |point: u32| (point >> 16) * image.stride as u32 + (point & 0xffff);
        Self {
            offsets: Box::new(PATTERN.points.map(|halves| bytemuck::cast::<_, [u32; POINTS]>(halves).map(offset))),
            directions: [0, 1].map(|axis| PATTERN.directions.map(|direction| direction[axis])),
            covered: BitMask::new(width, height.div_ceil(BAND)),
            column_mask: ColumnMask::default(),
            sums: [(); 2].map(|()| vec![0; BAND * (image.stride / 2 + 1)]),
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

    /// Blurs the image with the weights 1 2 2 2 1, down and then across.
    #[inline(always)]
    fn smooth<S: Simd>(&mut self, simd: S, image: &PaddedImage, smooth: &mut PaddedImage) {
        let height = image.height;
        let line = image.stride / 2 + 1;
        for band in 0..self.covered.height {
            let lines = (band * BAND).max(2)..((band + 1) * BAND).min(height.saturating_sub(2));
            let strip = Strip::new(image, lines.end + 2, 2);
            for run in self.column_mask.set_from(&self.covered, band..band + 1).runs() {
                // Sum i is of the pixels 2 i - 2 and 2 i - 1, so the five sums that a pixel needs are at most two
                // entries further on.
                for x in (run.start..run.end + 4).step_by(S::u8s::LEN) {
                    let row = |y: usize| {
                        let pairs: S::u16s = S::u8s::from_slice(simd, strip.window(x, y, S::u8s::LEN)).bitcast();
                        [pairs & 255, pairs >> 8]
                    };
                    let mut last = [[S::u16s::splat(simd, 0); 2]; 5];
                    for y in lines.start - 2..lines.end + 2 {
                        last = [last[1], last[2], last[3], last[4], row(y)];
                        if y >= lines.start + 2 {
                            for (half, sums) in self.sums.iter_mut().enumerate() {
                                let five = [last[0][half], last[1][half], last[2][half], last[3][half], last[4][half]];
                                store(weighted_sum::<S>(five), sums, (y - 2) % BAND * line + x / 2);
                            }
                        }
                    }
                }

                for y in lines.clone() {
                    let [even, odd] = self.sums.each_ref().map(|sums| &sums[y % BAND * line..]);
                    let out = smooth.row_mut(y);
                    for x in run.clone().step_by(S::u8s::LEN) {
                        let even = &even[x / 2..][..S::u16s::LEN + 2];
                        let odd = &odd[x / 2..][..S::u16s::LEN + 2];
                        let at = load::<S, S::u16s>;
                        let b = at(simd, odd, 0);
                        let c = at(simd, even, 1);
                        let d = at(simd, odd, 1);
                        let e = at(simd, even, 2);
                        let first = weighted_sum::<S>([at(simd, even, 0), b, c, d, e]);
                        let second = weighted_sum::<S>([b, c, d, e, at(simd, odd, 2)]);
                        store(((first + 32) >> 6 | ((second + 32) << 2) & 0xff00).bitcast::<S::u8s>(), out, x);
                    }
                }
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

#[inline(always)]
fn weighted_sum<S: Simd>([a, b, c, d, e]: [S::u16s; 5]) -> S::u16s {
    let inner = b + c + d;
    a + inner + inner + e
}

/// The first moments of the disc around a pixel.
#[inline(always)]
fn moments<S: Simd>(simd: S, image: &PaddedImage, x: usize, y: usize) -> [i32; 2] {
    let square = &image.bytes[image.at(x - RADIUS, y - RADIUS)..][..2 * RADIUS * image.stride + 32];
    let mut columns = disc_row(simd, square, image.stride, RADIUS);
    let mut lower = i16x32::splat(simd, 0);
    let mut down = i16x32::splat(simd, 0);

    // Work from the rim inwards, so that adding the running sum at each row weights a row by its distance.
    for distance in (1..RADIUS + 1).rev() {
        let above = disc_row(simd, square, image.stride, RADIUS - distance);
        let below = disc_row(simd, square, image.stride, RADIUS + distance);
        columns += above + below;
        lower += below - above;
        down += lower;
    }

    let across = i16x32::from_fn(simd, |column| column as i16 - RADIUS as i16);
    [columns.pairwise_dot_product(across).reduce_sum(), down.pairwise_dot_product(i16x32::splat(simd, 1)).reduce_sum()]
}

#[inline(always)]
fn disc_row<S: Simd>(simd: S, square: &[u8], stride: usize, row: usize) -> i16x32<S> {
    let pixels = load::<S, u8x32<S>>(simd, square, row * stride) & u8x32::from_slice(simd, &DISC[row.abs_diff(RADIUS)]);
    let (left, right) = pixels.widen();
    left.combine(right).cast_signed()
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
