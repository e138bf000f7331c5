//! Augments the training data of the rock detector's U-Net: takes random crops of a labelled image, and varies their
//! geometry and lighting. This lets the network learn from only a hundred images.

use rand::{RngExt, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::ColourImage;

use super::{
    CELL,
    head::{CORE, ROCK, Target},
    input::{self, CHANNELS},
    labels::LabelledImage,
};
use crate::rocks::nn::Tensor;

/// The width and height of a crop in pixels.
const CROP_SIZE: usize = 320;
/// Positions are fixed-point numbers, with this many units to a pixel.
const UNITS_PER_PIXEL: i64 = 1 << 16;

/// The affine map from a crop's pixels to positions in the image. Beyond its edges the image is mirrored.
struct ImageFromCrop {
    origin: [i64; 2],
    /// The change in position for one pixel across the crop, and for one pixel down.
    axes: [[i64; 2]; 2],
    /// The maximum position that can be sampled.
    max: [i64; 2],
}

impl ImageFromCrop {
    fn random(random: &mut Random, image: &ColourImage) -> Self {
        let max = [image.width(), image.height()].map(|pixels| pixels as f32 - 1.01);
        let scale = random.random_range(-0.3..0.4f32).exp();
        let max_angle = if random.random::<f32>() < 0.08 { std::f32::consts::PI } else { 0.3 };
        let (sin, cos) = random.random_range(-max_angle..max_angle).sin_cos();
        let signed_width = scale * random.random_range(-0.2..0.2f32).exp() * if random.random() { 1.0 } else { -1.0 };
        let axes = [[signed_width * cos, signed_width * sin], [-scale * sin, scale * cos]];

        let origin = [0, 1].map(|i| {
            let margin = (0.3 * scale * CROP_SIZE as f32).min(0.45 * max[i]);
            random.random_range(margin..max[i] - margin) - (axes[0][i] + axes[1][i]) * CROP_SIZE as f32 / 2.0
        });

        let to_units = |pixels: [f32; 2]| pixels.map(|pixels| (pixels * UNITS_PER_PIXEL as f32) as i64);
        Self { origin: to_units(origin), axes: axes.map(to_units), max: to_units(max) }
    }

    #[inline(always)]
    fn apply(&self, x: usize, y: usize) -> [usize; 2] {
        [self.coordinate(0, x, y), self.coordinate(1, x, y)]
    }

    #[inline(always)]
    fn coordinate(&self, axis: usize, x: usize, y: usize) -> usize {
        let unfolded = (self.origin[axis] + x as i64 * self.axes[0][axis] + y as i64 * self.axes[1][axis]).abs();
        (self.max[axis] - (self.max[axis] - unfolded).abs()).max(0) as usize
    }
}

/// The network's input for a random crop, and the target of each output cell.
pub(super) fn random_crop(random: &mut Random, source: &LabelledImage) -> (Tensor, Vec<Target>) {
    let image_from_crop = ImageFromCrop::random(random, source.image);
    let mut pixels = Vec::with_capacity(CROP_SIZE * CROP_SIZE);
    for y in 0..CROP_SIZE {
        pixels.extend((0..CROP_SIZE).map(|x| sample(source.image, image_from_crop.apply(x, y))));
    }

    // Each cell's target is the mean of the labels at four of its pixels.
    let mut targets = vec![Target::default(); (CROP_SIZE / CELL).pow(2)];
    let nearest_pixel = |units: usize| (units + UNITS_PER_PIXEL as usize / 2) / UNITS_PER_PIXEL as usize;
    for y in (1..CROP_SIZE).step_by(2) {
        for x in (1..CROP_SIZE).step_by(2) {
            let [column, row] = image_from_crop.apply(x - x / 2 % 2, y - y / 2 % 2).map(nearest_pixel);
            let label = source.labels[row * source.image.width() + column];
            let target = &mut targets[y / CELL * (CROP_SIZE / CELL) + x / CELL];
            target.probabilities[ROCK] += f32::from(label.core.min(1)) / 4.0;
            target.probabilities[CORE] += f32::from(label.core) / (4.0 * 255.0);
            target.weight += f32::from(label.weight) / (4.0 * 16.0);
        }
    }

    let crop = ColourImage::new(CROP_SIZE, CROP_SIZE, pixels).expect("a value for each pixel");
    let mut input = input::tensor(&crop, source.medians);
    vary_lighting(random, &mut input);
    (input, targets)
}

/// Samples the image bilinearly, to a 64th of a pixel. The three colours are packed in one integer, to mix them at
/// once.
#[inline(always)]
fn sample(image: &ColourImage, position: [usize; 2]) -> [u8; 3] {
    let x = position[0] * 64 / UNITS_PER_PIXEL as usize;
    let y = position[1] * 64 / UNITS_PER_PIXEL as usize;
    let width = image.width();
    let index = y / 64 * width + x / 64;
    let across = x as u64 % 64;
    let down = y as u64 % 64;

    let packed = |[red, green, blue]: [u8; 3]| u64::from(red) | u64::from(green) << 21 | u64::from(blue) << 42;
    let along =
        |index: usize| packed(image.pixels()[index]) * (64 - across) + packed(image.pixels()[index + 1]) * across;
    let sum = along(index) * (64 - down) + along(index + width) * down;
    let colour = |shift: u32| (((sum >> shift) + 2048) >> 12) as u8;
    [colour(0), colour(21), colour(42)]
}

/// Varies exposure, contrast, colour and noise. Some crops lose their colour, as many cameras have none.
fn vary_lighting(random: &mut Random, cells: &mut Tensor) {
    let mut uniform = |limit: f32| limit * random.random_range(-1.0..1.0f32);
    let contrast = uniform(0.4).exp();
    let exposure = uniform(0.7);
    let has_colour = f32::from(uniform(0.5) + 0.5 > 0.25);
    let saturation = uniform(0.5).exp() * has_colour;
    let hue_shift = uniform(0.3) * has_colour;
    let red_shift = uniform(0.6) * has_colour;
    let blue_shift = uniform(0.6) * has_colour;
    let noise = uniform(0.3).max(0.0);

    for y in 0..cells.height {
        for cell in cells.row_mut(y).as_chunks_mut::<CHANNELS>().0 {
            for (brightness, random_byte) in cell.iter_mut().zip(random.random::<u32>().to_le_bytes()) {
                *brightness = contrast * *brightness + exposure + noise * (f32::from(random_byte) / 127.5 - 1.0);
            }
            let [.., redness, blueness] = *cell;
            cell[4] = saturation * redness + hue_shift * blueness + red_shift;
            cell[5] = saturation * blueness - hue_shift * redness + blue_shift;
        }
    }
}
