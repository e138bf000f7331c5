//! What the network is shown: brightness and colour as logarithms, relative to the image's usual ones.

use std::sync::LazyLock;

use viewcast_core::ColourImage;

use super::tensor::Tensor;

/// Two by two pixels make a cell: the brightness of each, and their redness and blueness.
pub(super) const CHANNELS: usize = 6;
/// Brings each channel's spread near to 1.
const GAINS: [f32; 3] = [4.0, 20.0, 12.0];
/// Grey levels added before a logarithm, so that the noise in shadows stays small.
const PEDESTAL: f32 = 16.0;
/// About this many cells set the usual brightness and colour.
const SAMPLES: usize = 4096;

/// Of four pixels' sum.
static LOGARITHMS: LazyLock<[f32; 1024]> =
    LazyLock::new(|| std::array::from_fn(|sum| (sum as f32 / 4.0 + PEDESTAL).ln()));

/// Of an image: the median brightness, redness and blueness.
#[derive(Clone, Copy, Debug)]
pub(super) struct Usual(pub [f32; 3]);

impl Usual {
    pub fn of(image: &ColourImage) -> Self {
        let [width, height] = size(image);
        // An odd step does not keep to one column of the usual widths.
        let sampled = (0..width * height).step_by((width * height / SAMPLES) | 1);
        let cells: Vec<_> = sampled.map(|at| cell(&LOGARITHMS, rows(image, at / width), at % width)).collect();
        Self([0, 4, 5].map(|channel| {
            let mut values: Vec<f32> = cells.iter().map(|cell| cell[channel]).collect();
            *values.select_nth_unstable_by(cells.len() / 2, f32::total_cmp).1
        }))
    }
}

/// The channel that a mirror turns this one into.
pub(super) fn counterpart(channel: usize) -> usize {
    if channel < 4 { channel ^ 1 } else { channel }
}

/// In cells.
fn size(image: &ColourImage) -> [usize; 2] {
    [image.width(), image.height()].map(|pixels| pixels.div_ceil(2))
}

pub(super) fn cells(image: &ColourImage, Usual(usual): Usual) -> Tensor {
    let mut tensor = Tensor::zeros(size(image)[0], size(image)[1], CHANNELS);
    let logarithms = &*LOGARITHMS;
    let [usual, gains] =
        [usual, GAINS].map(|[brightness, red, blue]| [brightness, brightness, brightness, brightness, red, blue]);
    for y in 0..tensor.height {
        let rows = rows(image, y);
        for (x, out) in tensor.row_mut(y).as_chunks_mut::<CHANNELS>().0.iter_mut().enumerate() {
            let values = cell(logarithms, rows, x);
            *out = std::array::from_fn(|channel| gains[channel] * (values[channel] - usual[channel]));
        }
    }
    tensor
}

/// The two rows of pixels in a row of cells.
fn rows(image: &ColourImage, y: usize) -> [&[[u8; 3]]; 2] {
    [2 * y, (2 * y + 1).min(image.height() - 1)].map(|row| &image.pixels()[row * image.width()..][..image.width()])
}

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
