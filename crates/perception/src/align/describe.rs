//! Gives each blob a direction, and histograms of the gradients around it (RootSIFT).

use std::f32::consts::TAU;

use rayon::prelude::*;

use super::{
    detect::{Blob, blobs},
    homography::Point,
    plane::Plane,
};

/// The length of every descriptor.
pub(crate) const DESCRIPTOR_NORM: f32 = 2048.0;
/// Samples along a side of what is described.
pub(crate) const GRID: usize = 20;
/// Between samples, in the blob's sizes.
const SPACING: f32 = 0.75;

pub(super) struct Feature {
    pub position: Point,
    pub size: f64,
    pub direction: f64,
    pub descriptor: [i16; 128],
}

/// Up to `most` features, the most useful first.
pub(super) fn features(plane: Plane, most: usize) -> Vec<Feature> {
    let (octaves, blobs) = blobs(plane, most);
    let of_blob = |blob: &Blob| {
        let layer = &octaves[blob.octave][blob.layer];
        let feature = |direction| Feature {
            position: Point::from(blob.position.map(|along| f64::from(along * blob.step()))),
            size: f64::from(blob.size * blob.step()),
            direction: f64::from(direction),
            descriptor: descriptor(layer, blob, direction),
        };
        directions(layer, blob).map(feature).collect::<Vec<_>>()
    };
    let mut features: Vec<_> = blobs.par_iter().flat_map_iter(of_blob).collect();
    features.truncate(most);
    features
}

/// The descriptor of a grid of samples, given by column and row, without turning it.
pub(crate) fn upright(sample: impl Fn(usize, usize) -> f32) -> [i16; 128] {
    let values = (0..GRID * GRID).map(|at| sample(at % GRID, at / GRID)).collect();
    let blob =
        Blob { octave: 0, layer: 0, position: [(GRID - 1) as f32 / 2.0; 2], size: SPACING.recip(), strength: 0.0 };
    descriptor(&Plane { width: GRID, height: GRID, values }, &blob, 0.0)
}

/// Visits the inside of an `N` x `N` grid that is turned to `direction`, giving each point's offset in samples, and
/// its gradient's length and its angle in turns.
fn gradients<const N: usize>(layer: &Plane, blob: &Blob, direction: f32, mut visit: impl FnMut([f32; 2], f32, f32)) {
    let [sin, cos] = <[f32; 2]>::from(direction.sin_cos()).map(|part| part * SPACING * blob.size);
    let offset = |index: usize| index as f32 - (N - 1) as f32 / 2.0;
    let grid: [[f32; N]; N] = std::array::from_fn(|row| {
        std::array::from_fn(|column| {
            let u = offset(column);
            let v = offset(row);
            layer.sample_clamped(blob.position[0] + cos * u - sin * v, blob.position[1] + sin * u + cos * v)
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

/// The two bins on either side of a position that is not negative, with their shares.
fn shares(position: f32) -> [(usize, f32); 2] {
    let bin = position as u32 as usize;
    let beyond = position - bin as f32;
    [(bin, 1.0 - beyond), (bin + 1, beyond)]
}

/// Every direction in which the gradients point nearly as much as in any.
fn directions(layer: &Plane, blob: &Blob) -> impl Iterator<Item = f32> {
    const BINS: usize = 36;
    let mut votes = [0.0_f32; BINS];
    gradients::<13>(layer, blob, 0.0, |[u, v], length, turns| {
        let weight = length * (-(u * u + v * v) / 8.0).exp();
        shares(turns * BINS as f32).into_iter().for_each(|(bin, share)| votes[bin % BINS] += weight * share);
    });
    let around = |votes: &[f32; BINS], bin: usize| [BINS - 1, 0, 1].map(|step| votes[(bin + step) % BINS]);
    for _ in 0..3 {
        votes = std::array::from_fn(|bin| around(&votes, bin).iter().sum());
    }
    let most = votes.iter().copied().fold(0.0, f32::max);
    (0..BINS).filter_map(move |bin| {
        let [before, here, after] = around(&votes, bin);
        let peak = bin as f32 + (before - after) / (2.0 * (before - 2.0 * here + after));
        (here > before && here >= after && here >= 0.8 * most).then_some(peak * TAU / BINS as f32)
    })
}

fn descriptor(layer: &Plane, blob: &Blob, direction: f32) -> [i16; 128] {
    // 4 x 4 cells of 8 directions, within a rim that catches what spills.
    let mut cells = [[[0.0_f32; 8]; 6]; 6];
    gradients::<GRID>(layer, blob, direction, |[u, v], length, turns| {
        let weight = length * (-(u * u + v * v) / 128.0).exp();
        for (row, down) in shares(v / 4.0 + 2.5) {
            for (column, across) in shares(u / 4.0 + 2.5) {
                for (bin, share) in shares(turns * 8.0) {
                    cells[row][column][bin % 8] += weight * down * across * share;
                }
            }
        }
    });
    let sums: [f32; 128] = std::array::from_fn(|index| cells[1 + index / 32][1 + index / 8 % 4][index % 8]);
    // The cap keeps one hard shadow from outweighing the rest.
    let cap = 0.2 * sums.iter().map(|sum| sum * sum).sum::<f32>().sqrt();
    let total: f32 = sums.iter().map(|sum| sum.min(cap)).sum();
    sums.map(|sum| ((sum.min(cap) / total).sqrt() * DESCRIPTOR_NORM + 0.5) as i16)
}
