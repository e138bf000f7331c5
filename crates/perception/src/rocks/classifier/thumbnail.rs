//! An image as the network sees it.

use viewcast_core::GreyImage;

pub const WIDTH: usize = 160;
pub const HEIGHT: usize = 120;
/// Rows within a pixel that are compared.
const STRIPS: usize = 4;
/// Grey levels added to a brightness, so that the noise of dark pixels does not swell.
const PEDESTAL: f32 = 8.0;
/// They bring a rock's values to about 1.
const GAINS: [f32; 2] = [4.0, 2.0];
/// The change from strip to strip, as a share of the brightness, beyond which more counts for less.
const KNEE: f32 = 0.06;

/// For each pixel, the logarithm of its brightness and how much that changes down the pixel, which shows layers too
/// fine for the first. Each is less its median, so that exposure and noise do not matter.
pub struct Thumbnail(pub Vec<[f32; 2]>);

impl Thumbnail {
    pub fn of(image: &GreyImage) -> Self {
        let strips: Vec<_> = (0..STRIPS * HEIGHT).map(|index| strip(image, index)).collect();
        let pixel = |at: usize| {
            let grey = |strip: usize| strips[(at / WIDTH * STRIPS + strip).min(strips.len() - 1)][at % WIDTH];
            let mean = (0..STRIPS).map(grey).sum::<f32>() / STRIPS as f32 + PEDESTAL;
            let change = (0..STRIPS).map(|strip| (grey(strip + 1) - grey(strip)).abs()).sum::<f32>() / STRIPS as f32;
            [GAINS[0] * mean.ln(), GAINS[1] * (1.0 + change / (KNEE * mean)).ln()]
        };
        let pixels: Vec<[f32; 2]> = (0..WIDTH * HEIGHT).map(pixel).collect();
        let medians = [0, 1].map(|channel| {
            let mut values: Vec<f32> = pixels.iter().map(|pixel| pixel[channel]).collect();
            *values.select_nth_unstable_by(WIDTH * HEIGHT / 2, f32::total_cmp).1
        });
        Self(pixels.into_iter().map(|pixel| [pixel[0] - medians[0], pixel[1] - medians[1]]).collect())
    }

    pub fn is_blank(&self) -> bool {
        self.0.as_flattened().iter().all(|value| value.abs() < 1e-3)
    }
}

/// The mean grey under each column of one strip.
fn strip(image: &GreyImage, index: usize) -> [f32; WIDTH] {
    let span = |index: usize, parts: usize, pixels: usize| {
        let first = index * pixels / parts;
        first..((index + 1) * pixels / parts).max(first + 1)
    };
    let width = image.width();
    let rows = span(index, STRIPS * HEIGHT, image.height());
    std::array::from_fn(|column| {
        let columns = span(column, WIDTH, width);
        let greys = rows.clone().flat_map(|row| &image.pixels()[row * width..][columns.clone()]);
        greys.map(|&grey| u64::from(grey)).sum::<u64>() as f32 / (rows.len() * columns.len()) as f32
    })
}
