//! Computes an orientation and a RootSIFT descriptor (histograms of nearby gradients) for each keypoint, so that image
//! alignment can match keypoints between images.

use std::f32::consts::TAU;

use rayon::prelude::*;

use super::{
    float_image::FloatImage,
    homography::Point,
    keypoints::{Keypoint, keypoints},
};

/// The Euclidean norm of every descriptor.
pub(crate) const DESCRIPTOR_NORM: f32 = 2048.0;
/// A descriptor is made from a square grid of samples this wide.
pub(crate) const GRID: usize = 20;
/// The distance between samples, as a fraction of the keypoint's size.
const SAMPLE_SPACING: f32 = 0.75;

pub(super) struct Feature {
    pub position: Point,
    pub size: f64,
    pub orientation: f64,
    pub descriptor: [i16; 128],
}

/// Finds up to `max_count` features, the most useful first.
pub(super) fn features(image: FloatImage, max_count: usize) -> Vec<Feature> {
    let (octaves, keypoints) = keypoints(image, max_count);
    let describe = |keypoint: &Keypoint| {
        let layer = &octaves[keypoint.octave][keypoint.layer];
        let feature = |orientation| Feature {
            position: Point::from(keypoint.position.map(|along| f64::from(along * keypoint.step()))),
            size: f64::from(keypoint.size * keypoint.step()),
            orientation: f64::from(orientation),
            descriptor: descriptor(layer, keypoint, orientation),
        };
        orientations(layer, keypoint).map(feature).collect::<Vec<_>>()
    };

    let mut features: Vec<_> = keypoints.par_iter().flat_map_iter(describe).collect();
    features.truncate(max_count);
    features
}

/// The descriptor of a grid of samples, given by column and row, with no rotation.
pub(crate) fn upright(sample: impl Fn(usize, usize) -> f32) -> [i16; 128] {
    let values = (0..GRID * GRID).map(|at| sample(at % GRID, at / GRID)).collect();
    let keypoint = Keypoint {
        octave: 0,
        layer: 0,
        position: [(GRID - 1) as f32 / 2.0; 2],
        size: SAMPLE_SPACING.recip(),
        strength: 0.0,
    };
    descriptor(&FloatImage { width: GRID, height: GRID, values }, &keypoint, 0.0)
}

/// Visits the inside of an `N` x `N` grid that is rotated to `orientation`. `visit` gets each point's offset in
/// samples, its gradient's magnitude, and its gradient's angle in full turns.
fn gradients<const N: usize>(
    layer: &FloatImage,
    keypoint: &Keypoint,
    orientation: f32,
    mut visit: impl FnMut([f32; 2], f32, f32),
) {
    let (sin, cos) = orientation.sin_cos();
    let sin = sin * SAMPLE_SPACING * keypoint.size;
    let cos = cos * SAMPLE_SPACING * keypoint.size;
    let offset = |index: usize| index as f32 - (N - 1) as f32 / 2.0;
    let grid: [[f32; N]; N] = std::array::from_fn(|row| {
        std::array::from_fn(|column| {
            let u = offset(column);
            let v = offset(row);
            layer.sample_clamped(keypoint.position[0] + cos * u - sin * v, keypoint.position[1] + sin * u + cos * v)
        })
    });

    for row in 1..N - 1 {
        for column in 1..N - 1 {
            let dx = grid[row][column + 1] - grid[row][column - 1];
            let dy = grid[row + 1][column] - grid[row - 1][column];
            visit([offset(column), offset(row)], (dx * dx + dy * dy).sqrt(), dy.atan2(dx) / TAU + 1.0);
        }
    }
}

/// The two bins on either side of a non-negative position, with their weights for linear interpolation.
fn linear_bins(position: f32) -> [(usize, f32); 2] {
    let bin = position as u32 as usize;
    let fraction = position - bin as f32;
    [(bin, 1.0 - fraction), (bin + 1, fraction)]
}

/// The peaks of the histogram of gradient angles that reach 80% of its maximum.
fn orientations(layer: &FloatImage, keypoint: &Keypoint) -> impl Iterator<Item = f32> {
    const BINS: usize = 36;
    let mut histogram = [0.0_f32; BINS];
    gradients::<13>(layer, keypoint, 0.0, |[u, v], magnitude, turns| {
        let weight = magnitude * (-(u * u + v * v) / 8.0).exp();
        linear_bins(turns * BINS as f32)
            .into_iter()
            .for_each(|(bin, fraction)| histogram[bin % BINS] += weight * fraction);
    });

    let around = |histogram: &[f32; BINS], bin: usize| [BINS - 1, 0, 1].map(|step| histogram[(bin + step) % BINS]);
    for _ in 0..3 {
        histogram = std::array::from_fn(|bin| around(&histogram, bin).iter().sum());
    }

    let max = histogram.iter().copied().fold(0.0, f32::max);
    (0..BINS).filter_map(move |bin| {
        let [before, here, after] = around(&histogram, bin);
        let peak = bin as f32 + (before - after) / (2.0 * (before - 2.0 * here + after));
        (here > before && here >= after && here >= 0.8 * max).then_some(peak * TAU / BINS as f32)
    })
}

fn descriptor(layer: &FloatImage, keypoint: &Keypoint, orientation: f32) -> [i16; 128] {
    // There are 4 x 4 histograms of 8 directions, with a border that absorbs the votes which fall outside them.
    let mut cells = [[[0.0_f32; 8]; 6]; 6];
    gradients::<GRID>(layer, keypoint, orientation, |[u, v], magnitude, turns| {
        let weight = magnitude * (-(u * u + v * v) / 128.0).exp();
        for (row, down) in linear_bins(v / 4.0 + 2.5) {
            for (column, across) in linear_bins(u / 4.0 + 2.5) {
                for (bin, fraction) in linear_bins(turns * 8.0) {
                    cells[row][column][bin % 8] += weight * down * across * fraction;
                }
            }
        }
    });

    let sums: [f32; 128] = std::array::from_fn(|index| cells[1 + index / 32][1 + index / 8 % 4][index % 8]);
    // Clipping keeps one hard shadow from outweighing the rest.
    let clip = 0.2 * sums.iter().map(|sum| sum * sum).sum::<f32>().sqrt();
    let total: f32 = sums.iter().map(|sum| sum.min(clip)).sum();
    sums.map(|sum| ((sum.min(clip) / total).sqrt() * DESCRIPTOR_NORM + 0.5) as i16)
}
