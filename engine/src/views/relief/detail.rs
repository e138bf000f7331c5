//! Synthesises ground texture that is finer than a map's resolution, for predicting odometry drift on coarse maps.
//!
//! A magnified coarse map is a blur that no camera would see, so simulated odometry fails on it where real odometry
//! would not. Natural ground has about the same contrast in each octave of scale. The missing octaves are therefore
//! filled with noise that is fixed to the ground, and is locally as strong as the map's own finest octave.

use viewcast_core::{Camera, GreyImage, Map};
use viewcast_shaders::constants::{DETAIL_BORDER, DETAIL_SIDE};

use crate::views::{noise::RAW_NOISE_SIGMA, pose::hash, pyramid::Pyramid};

/// The size of the finest map cell that matters to corner features, in pixels as seen straight below the camera. It is
/// about two pixels at the centre of a view that is tilted by 37 degrees.
const FINEST_CELL_PIXELS: f64 = 4.2;
/// The noise is a fair substitute for real texture if the map's cells are at most this many times the finest useful
/// cell.
pub(crate) const MAX_TRUSTED_COARSENING: f64 = 8.0;
const MAX_OCTAVES: f64 = 4.0;
/// Less than this fraction of an octave is not worth drawing.
const MIN_OCTAVES: f64 = 0.35;
/// The stored noise's standard deviation, in grey levels.
const NOISE_SIGMA: f32 = 24.0;
/// An octave's standard deviation, as a multiple of the difference between the map and its next mip level.
const OCTAVE_GAIN: f32 = 1.7;
const SIDE: usize = DETAIL_SIDE as usize;
const BORDER: usize = DETAIL_BORDER as usize;

/// Noise around grey level 128, which repeats after `DETAIL_SIDE` cells. It is stored with a border of `DETAIL_BORDER`.
#[derive(Debug)]
pub(crate) struct Detail {
    pub pyramid: Pyramid,
    /// How many times a map's cell is halved to give a cell of the noise.
    pub octaves: u32,
}

/// The width in metres of the coarsest cells that hold all the texture which odometry uses, for a camera at this
/// height.
pub(crate) fn finest_useful_cell(camera: &Camera, camera_height: f64) -> f64 {
    let [fx, fy] = camera.focal();
    FINEST_CELL_PIXELS * camera_height / (fx * fy).sqrt()
}

impl Detail {
    /// `ReliefJob::detail_gain`.
    pub const GAIN: f32 = OCTAVE_GAIN / NOISE_SIGMA;

    pub fn is_needed(cell: f64, finest_cell: f64) -> bool {
        (cell / finest_cell).log2() > MIN_OCTAVES
    }

    pub fn new(cell: f64, finest_cell: f64) -> Option<Self> {
        let missing = (cell / finest_cell).log2().min(MAX_OCTAVES);
        let octaves = (missing - MIN_OCTAVES).ceil().max(1.0) as u32;

        let mut sum = vec![0.0; SIDE * SIDE];
        for octave in 0..octaves {
            let weight = (missing - f64::from(octave)).min(1.0).sqrt() as f32;
            add_octave(&mut sum, 1 << (octaves - 1 - octave), weight);
        }

        let repeated = || (SIDE - BORDER..2 * SIDE + BORDER).map(|cell| cell % SIDE);
        let cells = repeated().flat_map(|y| repeated().map(move |x| y * SIDE + x));
        let pixels = cells.map(|cell| (128.5 + NOISE_SIGMA * sum[cell]) as u8).collect();
        let map = Map::new(GreyImage::new(SIDE + 2 * BORDER, SIDE + 2 * BORDER, pixels).ok()?, 1.0).ok()?;
        Some(Self { pyramid: Pyramid::new(&map), octaves })
    }
}

/// Adds random values that lie `spacing` cells apart. Each 2 x 2 of them sums to zero, so no coarser octave changes.
fn add_octave(sum: &mut [f32], spacing: usize, weight: f32) {
    let side = SIDE / spacing;
    // This is the sum of four random bytes, scaled to a standard deviation of one.
    let random = |x: usize, y: usize| {
        let bytes = hash(spacing as u32, (y * side + x) as u32).to_le_bytes();
        (bytes.into_iter().map(f32::from).sum::<f32>() - 510.0) / RAW_NOISE_SIGMA as f32
    };

    let zero_mean = |x: usize, y: usize| {
        random(x, y) - (random(x, y) + random(x ^ 1, y) + random(x, y ^ 1) + random(x ^ 1, y ^ 1)) / 4.0
    };
    let values: Vec<f32> = (0..side * side).map(|index| weight * zero_mean(index % side, index / side)).collect();

    let neighbours = |cell: usize| {
        let position = (cell as f32 + 0.5) / spacing as f32 - 0.5 + side as f32;
        ([position as usize % side, (position as usize + 1) % side], position.fract())
    };
    for (y, row) in sum.chunks_mut(SIDE).enumerate() {
        let ([above, below], down) = neighbours(y);
        for (x, total) in row.iter_mut().enumerate() {
            let ([left, right], across) = neighbours(x);
            let along = |row: usize| values[row * side + left] * (1.0 - across) + values[row * side + right] * across;
            *total += along(above) * (1.0 - down) + along(below) * down;
        }
    }
}
