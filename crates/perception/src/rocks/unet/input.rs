//! Converts a colour image to the input of the rock detector's U-Net: the logarithms of brightness and colour, minus
//! their medians over the image.

use std::sync::LazyLock;

use viewcast_core::ColourImage;

use crate::rocks::nn::Tensor;

/// An input cell covers 2 x 2 pixels. Its channels are the brightness of each, and their mean redness and blueness.
pub(super) const CHANNELS: usize = 6;
/// Scale factors that bring the standard deviations of brightness, redness and blueness near to 1.
const GAINS: [f32; 3] = [4.0, 20.0, 12.0];
/// Grey levels added before a logarithm, so that the noise in shadows stays small.
const LOG_OFFSET: f32 = 16.0;
/// The medians are taken over about this many cells.
const MEDIAN_SAMPLES: usize = 4096;

/// The logarithm of the mean of four grey levels, indexed by their sum.
static LOGARITHMS: LazyLock<[f32; 1024]> =
    LazyLock::new(|| std::array::from_fn(|sum| (sum as f32 / 4.0 + LOG_OFFSET).ln()));

/// An image's median brightness, redness and blueness.
#[derive(Clone, Copy, Debug)]
pub(super) struct Medians(pub [f32; 3]);

impl Medians {
    pub fn of(image: &ColourImage) -> Self {
        let [width, height] = size_in_cells(image);
        // An odd step visits many columns, since most widths are even.
        let sampled = (0..width * height).step_by((width * height / MEDIAN_SAMPLES) | 1);
        let cells: Vec<_> =
            sampled.map(|index| cell(&LOGARITHMS, pixel_rows(image, index / width), index % width)).collect();

        Self([0, 4, 5].map(|channel| {
            let mut values: Vec<f32> = cells.iter().map(|cell| cell[channel]).collect();
            *values.select_nth_unstable_by(cells.len() / 2, f32::total_cmp).1
        }))
    }
}

/// The channel that a mirror turns this one into.
pub(super) fn mirrored_channel(channel: usize) -> usize {
    if channel < 4 { channel ^ 1 } else { channel }
}

fn size_in_cells(image: &ColourImage) -> [usize; 2] {
    [image.width(), image.height()].map(|pixels| pixels.div_ceil(2))
}

pub(super) fn tensor(image: &ColourImage, Medians(medians): Medians) -> Tensor {
    let [width, height] = size_in_cells(image);
    let mut tensor = Tensor::zeros(width, height, CHANNELS);
    let logarithms = &*LOGARITHMS;
    let per_channel = |[brightness, red, blue]: [f32; 3]| [brightness, brightness, brightness, brightness, red, blue];
    let medians = per_channel(medians);
    let gains = per_channel(GAINS);

    for y in 0..tensor.height {
        let rows = pixel_rows(image, y);
        for (x, out) in tensor.row_mut(y).as_chunks_mut::<CHANNELS>().0.iter_mut().enumerate() {
            let values = cell(logarithms, rows, x);
            *out = std::array::from_fn(|channel| gains[channel] * (values[channel] - medians[channel]));
        }
    }
    tensor
}

/// The two rows of pixels in a row of cells.
fn pixel_rows(image: &ColourImage, y: usize) -> [&[[u8; 3]]; 2] {
    [2 * y, (2 * y + 1).min(image.height() - 1)].map(|row| &image.pixels()[row * image.width()..][..image.width()])
}

/// One cell's channels, before the medians and gains are applied.
#[inline(always)]
fn cell(logarithms: &[f32; 1024], [top, bottom]: [&[[u8; 3]]; 2], x: usize) -> [f32; CHANNELS] {
    let left = 2 * x;
    let right = (2 * x + 1).min(top.len() - 1);

    let mut sums = [0; 3];
    let mut values = [0.0; CHANNELS];
    for (value, &[red, green, blue]) in values.iter_mut().zip([&top[left], &top[right], &bottom[left], &bottom[right]])
    {
        let red = usize::from(red);
        let green = usize::from(green);
        let blue = usize::from(blue);
        *value = logarithms[red + 2 * green + blue];
        sums = [sums[0] + red, sums[1] + green, sums[2] + blue];
    }

    values[4] = logarithms[sums[0]] - logarithms[sums[1]];
    values[5] = logarithms[sums[2]] - logarithms[sums[1]];
    values
}
