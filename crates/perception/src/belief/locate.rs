//! Localises the rover in an orbital or helicopter image, by aligning the belief (the map that it has built from its
//! own frames) with that image.

use nalgebra::Vector2;
use viewcast_core::{GreyImage, InvalidInput, Map, Pose};

use super::Belief;
use crate::align::{AlignError, AlignSettings, Effort, Picture, align};

/// The scale that the alignment finds may differ by this fraction from the ratio of the two resolutions.
const SCALE_TOLERANCE: f64 = 0.1;
/// Only the ground within this fraction of the range is compared. Further from the rover, rocks are smeared.
const MAX_RANGE_FRACTION: f64 = 0.65;

/// A square grid of pixels on the ground, with north up.
struct Square {
    north_west: Vector2<f64>,
    /// The width of a pixel in metres.
    resolution: f64,
    /// The number of pixels along a side.
    side: usize,
}

impl Square {
    fn world_position(&self, column: f64, row: f64) -> Vector2<f64> {
        self.north_west + Vector2::new(column + 0.5, -(row + 0.5)) * self.resolution
    }

    /// The column and row of every pixel, row by row.
    fn pixels(&self) -> impl Iterator<Item = [f64; 2]> {
        (0..self.side * self.side).map(|index| [(index % self.side) as f64, (index / self.side) as f64])
    }
}

impl Belief {
    /// Aligns the ground around `near` with an orbital or helicopter image, and returns the pose of the world's origin
    /// in that image's frame. Pass the result to [`fill_from`](Self::fill_from).
    pub fn locate_in(&self, overhead: &Map, near: [f64; 2], seed: u64) -> Result<Pose, AlignError> {
        let resolution = overhead.resolution().max(self.settings.resolution);
        let radius = MAX_RANGE_FRACTION * self.settings.range;
        let north_west = Vector2::new(near[0] - radius, near[1] + radius);
        let square = Square { north_west, resolution, side: (2.0 * radius / resolution).ceil() as usize };
        let (image, mask) = self.render(&square)?;

        let overhead_picture = match overhead.mask() {
            Some(mask) => Picture::masked(overhead.image(), mask)?,
            None => Picture::new(overhead.image()),
        };
        // Both images are seen from above, so no tilts are tried.
        let settings = AlignSettings { seed, effort: Effort::Dense };
        let homography = align(&Picture::masked(&image, &mask)?, &overhead_picture, &settings)?.homography;

        // The pose is the rigid motion that best fits the homography over the known ground.
        let overhead_position = |column: f64, row: f64| {
            let [u, v, w] = homography.map(|line| line[0] * column + line[1] * row + line[2]);
            let cells = Vector2::new(u / w + 0.5, overhead.image().height() as f64 - 0.5 - v / w);
            Vector2::from(overhead.origin()) + cells * overhead.resolution()
        };
        let mut pairs = Vec::new();
        for ([column, row], &known) in square.pixels().zip(mask.pixels()) {
            if known != 0 {
                pairs.push([square.world_position(column, row), overhead_position(column, row)]);
            }
        }
        fit_rigid(&pairs).ok_or(AlignError::Contradicted)
    }

    /// Averages the belief over each pixel of a square. The mask is 0 where any part of a pixel is unknown.
    fn render(&self, square: &Square) -> Result<(GreyImage, GreyImage), InvalidInput> {
        let taps = (square.resolution / self.settings.resolution).ceil().min(16.0) as usize;
        let offset = |tap: usize| (tap as f64 + 0.5) / taps as f64 - 0.5;
        let mean = |[column, row]: [f64; 2]| {
            let mut sum = 0.0;
            for tap in 0..taps * taps {
                let position = square.world_position(column + offset(tap % taps), row + offset(tap / taps));
                let [grey, _] = self.at(position.into())?;
                sum += grey;
            }
            Some((sum / (taps * taps) as f64) as u8)
        };

        let (greys, known) =
            square.pixels().map(mean).map(|grey| (grey.unwrap_or(0), u8::from(grey.is_some()))).unzip();
        Ok((GreyImage::new(square.side, square.side, greys)?, GreyImage::new(square.side, square.side, known)?))
    }
}

/// Fits the rigid motion from the first point of each correspondence to the second. `None` if their scales differ.
fn fit_rigid(pairs: &[[Vector2<f64>; 2]]) -> Option<Pose> {
    let centroid = |end: usize| pairs.iter().map(|pair| pair[end]).sum::<Vector2<f64>>() / pairs.len() as f64;
    let from = centroid(0);
    let to = centroid(1);

    let mut dot = 0.0;
    let mut cross = 0.0;
    let mut norm_squared = 0.0;
    for [a, b] in pairs {
        let a = a - from;
        let b = b - to;
        dot += a.dot(&b);
        cross += a.perp(&b);
        norm_squared += a.norm_squared();
    }

    let heading = f64::atan2(cross, dot);
    let scale = f64::hypot(cross, dot) / norm_squared;
    let (sin, cos) = heading.sin_cos();
    let pose = Pose { x: to.x - cos * from.x + sin * from.y, y: to.y - sin * from.x - cos * from.y, heading };
    ((scale - 1.0).abs() < SCALE_TOLERANCE).then_some(pose)
}
