//! Blobs at every scale: the extrema of differences of Gaussians.

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

use super::{plane::Plane, unknown};

const LAYERS: usize = 3;
/// The blur of an octave's first layer, in its own pixels.
const BASE_BLUR: f32 = 1.6;
/// In grey levels. It is low so that dim pictures have features; the choice among them is by rank.
const MIN_RESPONSE: f32 = 0.3;
/// A blob that is this much longer than wide is an edge, and slides along itself.
const MAX_CURVATURE_RATIO: f32 = 10.0;
/// A blob's distance from the unknown, in its own sizes.
const MIN_CLEARANCE: f32 = 3.0;

pub(super) struct Blob {
    pub octave: usize,
    pub layer: usize,
    /// In the octave's pixels, like `size`.
    pub position: [f32; 2],
    pub size: f32,
    pub strength: f32,
}

/// The blurred layers of each octave, and up to `most` blobs, the most useful first.
pub(super) fn blobs(plane: Plane, most: usize) -> (Vec<Vec<Plane>>, Vec<Blob>) {
    let clearance = unknown::clearance(&plane);
    let mut octaves = Vec::new();
    let mut blobs = Vec::new();
    // A sharp image is blurred by half a pixel already.
    let mut base = unknown::filled(plane).blurred((BASE_BLUR.powi(2) - 0.25).sqrt());
    while base.width.min(base.height) >= 12 {
        let octave = octaves.len();
        let rows = 1..base.height - 1;
        let mut layers = vec![base];
        for layer in 0..LAYERS + 2 {
            let added = (blur(layer as f32 + 1.0).powi(2) - blur(layer as f32).powi(2)).sqrt();
            layers.push(layers[layer].blurred(added));
        }
        let is_clear = |blob: &Blob| {
            let [x, y] = blob.position.map(|along| along * blob.step());
            clearance.sample(x, y) >= MIN_CLEARANCE * blob.size * blob.step()
        };
        blobs.par_extend(rows.into_par_iter().flat_map_iter(|y| in_row(&layers, octave, y)).filter(is_clear));
        let last = &layers[LAYERS];
        base = Plane::from_fn(last.width.div_ceil(2), last.height.div_ceil(2), |x, y| last.at(2 * x, 2 * y));
        layers.truncate(LAYERS + 1);
        octaves.push(layers);
    }
    spread_out(&mut blobs, [clearance.width, clearance.height]);
    blobs.truncate(most);
    (octaves, blobs)
}

impl Blob {
    /// The plane's pixels along one of the octave's.
    pub fn step(&self) -> f32 {
        (1_u32 << self.octave) as f32
    }
}

fn blur(layer: f32) -> f32 {
    BASE_BLUR * (layer / LAYERS as f32).exp2()
}

fn in_row(layers: &[Plane], octave: usize, y: usize) -> Vec<Blob> {
    let mut found = Vec::new();
    for layer in 1..=LAYERS {
        let row: Vec<f32> = layers[layer + 1].row(y).iter().zip(layers[layer].row(y)).map(|(a, b)| a - b).collect();
        for (left, &[before, here, after]) in row.array_windows().enumerate() {
            if (here - before) * (here - after) <= 0.0 || here.abs() < MIN_RESPONSE {
                continue;
            }
            let response = |[dx, dy, ds]: [usize; 3]| {
                layers[layer + ds].at(left + dx, y + dy - 1) - layers[layer + ds - 1].at(left + dx, y + dy - 1)
            };
            let is_beaten = |ds| (0..9).any(|cell| (response([cell % 3, cell / 3, ds]) - here) * here > 0.0);
            if ![1, 0, 2].into_iter().any(is_beaten)
                && let Some(offset) = summit(response)
            {
                let size = blur(layer as f32 + offset.z);
                // Large blobs are few, and are all that two very different scales have in common.
                let strength = here.abs() * (size * (1_u32 << octave) as f32).sqrt();
                let position = [left as f32 + 1.0 + offset.x, y as f32 + offset.y];
                found.push(Blob { octave, layer, position, size, strength });
            }
        }
    }
    found
}

/// The offset from the middle of a 3 x 3 x 3 block to the top of the quadratic through it, unless that is a ridge.
fn summit(response: impl Fn([usize; 3]) -> f32) -> Option<Vector3<f32>> {
    let at = |offset: Vector3<i32>| response([0, 1, 2].map(|axis| (offset[axis] + 1) as usize));
    let unit = |axis| Vector3::ith(axis, 1);
    let slope = Vector3::from_fn(|axis, _| (at(unit(axis)) - at(-unit(axis))) / 2.0);
    let curvature = Matrix3::from_fn(|row, column| match (unit(row), unit(column)) {
        (a, _) if row == column => at(a) + at(-a) - 2.0 * at(Vector3::zeros()),
        (a, b) => (at(a + b) + at(-a - b) - at(a - b) - at(b - a)) / 4.0,
    });
    let trace = curvature.m11 + curvature.m22;
    let determinant = curvature.m11 * curvature.m22 - curvature.m12.powi(2);
    let is_round = trace.powi(2) * MAX_CURVATURE_RATIO < (MAX_CURVATURE_RATIO + 1.0).powi(2) * determinant;
    Some(-curvature.try_inverse()? * slope).filter(|offset| is_round && offset.iter().all(|along| along.abs() < 1.2))
}

/// Sorts by strength, marked down for stronger neighbours, so that one busy corner does not take every place.
fn spread_out(blobs: &mut [Blob], size: [usize; 2]) {
    const CELLS: usize = 12;
    let strongest_first = |a: &Blob, b: &Blob| b.strength.total_cmp(&a.strength);
    blobs.sort_by(strongest_first);
    let mut counts = [[0.0_f32; CELLS]; CELLS];
    for blob in blobs.iter_mut() {
        let [x, y] = [0, 1].map(|axis| (blob.position[axis] * blob.step()) as usize * CELLS / size[axis]);
        counts[y][x] += 1.0;
        blob.strength /= counts[y][x].sqrt();
    }
    blobs.sort_by(strongest_first);
}
