//! Marches one ray at a time over an elevation model, in small steps.

use nalgebra::Vector3;
use viewcast_core::{Heights, Map};

use super::pinhole::Pinhole;

const STEP: f64 = 0.01;
const REACH: f64 = 16.0;

/// Where a pixel's ray first passes from above the ground to below it, and its depth there.
pub fn hit(heights: &Heights, camera: &Pinhole, pixel: [f64; 2]) -> Option<(Vector3<f64>, f64)> {
    let ray = camera.ray(pixel);
    let step = STEP / ray.norm();
    let clearance = |depth: f64| {
        let point = camera.centre + ray * depth;
        heights.at([point.x, point.y]).map(|ground| point.z - ground)
    };
    let mut before = clearance(0.0);
    for index in 1..(REACH / STEP) as usize {
        let depth = index as f64 * step;
        let here = clearance(depth);
        if let Some(below) = here.filter(|&clearance| clearance <= 0.0) {
            let depth = depth + step * below / (before? - below);
            return Some((camera.centre + ray * depth, depth));
        }
        before = here;
    }
    None
}

/// The mean of the map, blended between its cells, over 4 x 4 rays of a pixel.
pub fn brightness(map: &Map, camera: &Pinhole, [u, v]: [f64; 2]) -> Option<f64> {
    let offsets = [-0.375, -0.125, 0.125, 0.375];
    let rays = offsets.iter().flat_map(|du| offsets.map(|dv| [u + du, v + dv]));
    let samples = rays.map(|pixel| Some(blended(map, hit(map.heights()?, camera, pixel)?.0)));
    Some(samples.sum::<Option<f64>>()? / 16.0)
}

pub fn blended(map: &Map, point: Vector3<f64>) -> f64 {
    let image = map.image();
    let column = (point.x / map.resolution() - 0.5).clamp(0.0, image.width() as f64 - 1.0);
    let row = (image.height() as f64 - 0.5 - point.y / map.resolution()).clamp(0.0, image.height() as f64 - 1.0);
    let cell = |column: f64, row: f64| f64::from(image.pixels()[row as usize * image.width() + column as usize]);
    let along =
        |row: f64| cell(column.floor(), row) * (1.0 - column.fract()) + cell(column.ceil(), row) * column.fract();
    along(row.floor()) * (1.0 - row.fract()) + along(row.ceil()) * row.fract()
}
