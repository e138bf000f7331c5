//! Detects FAST corners on the map itself, one tile at a time. These corners are the landmarks that the view score J_V
//! counts.

use fearless_simd::Level;

use super::{
    clearance,
    fast::{CORNER_RADIUS, Detector, Search, Sink, set_bits},
    image::{BitMask, PaddedImage},
};
use crate::views::pyramid;

/// Collects the corners of one tile.
struct TileCorners {
    /// Where the tile starts in the image that is searched.
    inset: [usize; 2],
    found: Vec<u32>,
}

impl Sink for TileCorners {
    #[inline(always)]
    fn take(&mut self, x: usize, y: usize, corners: u64) {
        self.found
            .extend(set_bits(corners).map(|i| (x + i - self.inset[0]) as u32 | ((y - self.inset[1]) as u32) << 16));
    }
}

/// Returns the corners in the square of `side` map cells that starts at `corner`, each packed as `x | y << 16` relative
/// to the square.
pub(crate) fn map_corners(
    level: Level,
    map: &pyramid::Level,
    corner: [usize; 2],
    side: usize,
    threshold: u8,
) -> Vec<u32> {
    let size = map.brightness.size();
    let border = CORNER_RADIUS as usize;
    let [left, top] = corner.map(|start| start.saturating_sub(border));
    let width = size[0].min(corner[0] + side + border) - left;
    let height = size[1].min(corner[1] + side + border) - top;

    let mut image = PaddedImage::new(width, height);
    let mut clear = BitMask::new(width, height);
    for y in 0..height {
        for (pixel, entry) in image.row_mut(y).iter_mut().zip(&map.brightness.row(top + y)[left..][..width]) {
            *pixel = entry[0];
        }

        for (word, x) in clear.row_mut(y).iter_mut().zip((0..width).step_by(32)) {
            let count = (width - x).min(32);
            let holes = map.holes.iter().flat_map(|holes| &holes.row(top + y)[left + x..][..count]);
            *word = (0..)
                .zip(holes)
                .fold(u32::MAX >> (32 - count), |word, (bit, hole)| word & !(u32::from(hole[0] != 0) << bit));
        }
    }
    clearance::erode(level, CORNER_RADIUS, &mut clear, &mut BitMask::new(width, height));
    let mut points = TileCorners { inset: [corner[0] - left, corner[1] - top], found: Vec::new() };
    let search = Search { image: &image, clear: &clear, threshold };
    Detector::default().all(level, &search, &mut PaddedImage::ring(width), &mut points);
    points.found
}
