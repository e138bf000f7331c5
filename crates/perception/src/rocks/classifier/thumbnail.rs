//! Resizes and normalises an image into a thumbnail, the 160 x 120 two-channel input of the rock classifier's network.

use viewcast_core::GreyImage;

pub const WIDTH: usize = 160;
pub const HEIGHT: usize = 120;
/// Each row of the thumbnail is measured in this many horizontal strips.
const STRIPS_PER_ROW: usize = 4;
/// Grey levels added before a logarithm, so that the noise of dark pixels stays small.
const LOG_OFFSET: f32 = 8.0;
/// Scale factors that bring each channel's values on a rock to about 1.
const GAINS: [f32; 2] = [4.0, 2.0];
/// A change from strip to strip counts linearly up to about this fraction of the brightness, and logarithmically above.
const CHANGE_SCALE: f32 = 0.06;

/// Each pixel has two channels: the logarithm of its brightness, and how much the brightness changes from strip to
/// strip within it. The second shows rock layers that are too thin for the first. Each channel's median is subtracted,
/// so that exposure and noise do not matter.
pub struct Thumbnail(pub Vec<[f32; 2]>);

impl Thumbnail {
    pub fn of(image: &GreyImage) -> Self {
        let strips: Vec<_> = (0..STRIPS_PER_ROW * HEIGHT).map(|index| strip(image, index)).collect();
        let pixel = |at: usize| {
            let grey = |strip: usize| strips[(at / WIDTH * STRIPS_PER_ROW + strip).min(strips.len() - 1)][at % WIDTH];
            let mean = (0..STRIPS_PER_ROW).map(grey).sum::<f32>() / STRIPS_PER_ROW as f32 + LOG_OFFSET;
            let change = (0..STRIPS_PER_ROW).map(|strip| (grey(strip + 1) - grey(strip)).abs()).sum::<f32>()
                / STRIPS_PER_ROW as f32;
            [GAINS[0] * mean.ln(), GAINS[1] * (1.0 + change / (CHANGE_SCALE * mean)).ln()]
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
    let pixel_range = |index: usize, parts: usize, pixels: usize| {
        let first = index * pixels / parts;
        first..((index + 1) * pixels / parts).max(first + 1)
    };

    let width = image.width();
    let rows = pixel_range(index, STRIPS_PER_ROW * HEIGHT, image.height());
    std::array::from_fn(|column| {
        let columns = pixel_range(column, WIDTH, width);
        let greys = rows.clone().flat_map(|row| &image.pixels()[row * width..][columns.clone()]);
        greys.map(|&grey| u64::from(grey)).sum::<u64>() as f32 / (rows.len() * columns.len()) as f32
    })
}
