//! Detects SIFT keypoints for image alignment, as the extrema of differences of Gaussians over position and scale.

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

use super::{float_image::FloatImage, masking};

/// The number of scales that are searched in each octave.
const LAYERS: usize = 3;
/// The sigma of the blur of an octave's first layer, in its own pixels.
const BASE_SIGMA: f32 = 1.6;
/// The weakest extremum that counts, in grey levels. It is low so that dim images have keypoints, which are then
/// ranked.
const MIN_RESPONSE: f32 = 0.3;
/// An extremum whose principal curvatures differ by this factor is an edge, and cannot be located along it.
const MAX_CURVATURE_RATIO: f32 = 10.0;
/// A keypoint must lie this many times its size away from the border and from masked pixels.
const MIN_EDGE_DISTANCE: f32 = 3.0;

pub(super) struct Keypoint {
    pub octave: usize,
    pub layer: usize,
    /// The position and the size are in the octave's pixels.
    pub position: [f32; 2],
    pub size: f32,
    pub strength: f32,
}

/// Returns the blurred layers of each octave, and up to `max_count` keypoints, the most useful first.
pub(super) fn keypoints(image: FloatImage, max_count: usize) -> (Vec<Vec<FloatImage>>, Vec<Keypoint>) {
    let edge_distances = masking::edge_distances(&image);
    let mut octaves = Vec::new();
    let mut keypoints = Vec::new();

    // A sharp image is blurred by half a pixel already.
    let mut base = masking::inpaint(image).blurred((BASE_SIGMA.powi(2) - 0.25).sqrt());
    while base.width.min(base.height) >= 12 {
        let octave = octaves.len();
        let rows = 1..base.height - 1;
        let mut layers = vec![base];
        for layer in 0..LAYERS + 2 {
            let extra_sigma = (sigma_of(layer as f32 + 1.0).powi(2) - sigma_of(layer as f32).powi(2)).sqrt();
            layers.push(layers[layer].blurred(extra_sigma));
        }

        let is_clear = |keypoint: &Keypoint| {
            let [x, y] = keypoint.position.map(|along| along * keypoint.step());
            edge_distances.sample(x, y) >= MIN_EDGE_DISTANCE * keypoint.size * keypoint.step()
        };
        keypoints
            .par_extend(rows.into_par_iter().flat_map_iter(|y| keypoints_in_row(&layers, octave, y)).filter(is_clear));

        let last = &layers[LAYERS];
        base = FloatImage::from_fn(last.width.div_ceil(2), last.height.div_ceil(2), |x, y| last.at(2 * x, 2 * y));
        layers.truncate(LAYERS + 1);
        octaves.push(layers);
    }

    spread_out(&mut keypoints, [edge_distances.width, edge_distances.height]);
    keypoints.truncate(max_count);
    (octaves, keypoints)
}

impl Keypoint {
    /// The width of one of the octave's pixels, in the image's pixels.
    pub fn step(&self) -> f32 {
        (1_u32 << self.octave) as f32
    }
}

fn sigma_of(layer: f32) -> f32 {
    BASE_SIGMA * (layer / LAYERS as f32).exp2()
}

/// The keypoints in one row of an octave.
fn keypoints_in_row(layers: &[FloatImage], octave: usize, y: usize) -> Vec<Keypoint> {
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
            let has_stronger_neighbour =
                |ds| (0..9).any(|cell| (response([cell % 3, cell / 3, ds]) - here) * here > 0.0);
            if ![1, 0, 2].into_iter().any(has_stronger_neighbour)
                && let Some(offset) = subpixel_offset(response)
            {
                let size = sigma_of(layer as f32 + offset.z);
                // Large keypoints are favoured, since they are all that images of very different scales share.
                let strength = here.abs() * (size * (1_u32 << octave) as f32).sqrt();
                let position = [left as f32 + 1.0 + offset.x, y as f32 + offset.y];
                found.push(Keypoint { octave, layer, position, size, strength });
            }
        }
    }
    found
}

/// Fits a quadratic to 3 x 3 x 3 responses, and returns its extremum's offset from the middle. `None` on an edge.
fn subpixel_offset(response: impl Fn([usize; 3]) -> f32) -> Option<Vector3<f32>> {
    let at = |offset: Vector3<i32>| response([0, 1, 2].map(|axis| (offset[axis] + 1) as usize));
    let unit = |axis| Vector3::ith(axis, 1);
    let gradient = Vector3::from_fn(|axis, _| (at(unit(axis)) - at(-unit(axis))) / 2.0);
    let hessian = Matrix3::from_fn(|row, column| match (unit(row), unit(column)) {
        (a, _) if row == column => at(a) + at(-a) - 2.0 * at(Vector3::zeros()),
        (a, b) => (at(a + b) + at(-a - b) - at(a - b) - at(b - a)) / 4.0,
    });

    let trace = hessian.m11 + hessian.m22;
    let determinant = hessian.m11 * hessian.m22 - hessian.m12.powi(2);
    let is_round = trace.powi(2) * MAX_CURVATURE_RATIO < (MAX_CURVATURE_RATIO + 1.0).powi(2) * determinant;
    let offset = -hessian.try_inverse()? * gradient;
    (is_round && offset.iter().all(|along| along.abs() < 1.2)).then_some(offset)
}

/// Sorts by strength, reduced where there are stronger neighbours, so that the keypoints spread over the whole image.
fn spread_out(keypoints: &mut [Keypoint], size: [usize; 2]) {
    const CELLS: usize = 12;
    let strongest_first = |a: &Keypoint, b: &Keypoint| b.strength.total_cmp(&a.strength);
    keypoints.sort_by(strongest_first);

    let mut counts = [[0.0_f32; CELLS]; CELLS];
    for keypoint in keypoints.iter_mut() {
        let [x, y] = [0, 1].map(|axis| (keypoint.position[axis] * keypoint.step()) as usize * CELLS / size[axis]);
        counts[y][x] += 1.0;
        keypoint.strength /= counts[y][x].sqrt();
    }
    keypoints.sort_by(strongest_first);
}
