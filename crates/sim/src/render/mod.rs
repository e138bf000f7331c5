//! Holds the parts of the simulator's rendering that every kind of ground shares: lighting, textures, haze, the rover's
//! deck and the camera's sensor.

mod exposure;
pub(crate) mod lighting;
mod texture;

use nalgebra::Vector3;
use viewcast_core::Pointing;

pub(crate) use self::{
    exposure::{Exposure, vignette},
    texture::Texture,
};

/// The grey level of the sky, and of the haze that distant ground fades into.
pub(crate) const HAZE_GREY: f32 = 165.0;

/// Blends a grey level into the haze, which starts at one depth and hides everything at another.
#[inline]
pub(crate) fn with_haze(grey: f32, depth: f32, [start, end]: [f32; 2]) -> f32 {
    grey + (HAZE_GREY - grey) * ((depth - start) / (end - start)).max(0.0)
}

/// The camera's right, down and forward axes in the body's frame.
pub(crate) fn camera_axes(Pointing { pan, tilt }: Pointing) -> [Vector3<f32>; 3] {
    let right = Vector3::new(pan.sin(), -pan.cos(), 0.0);
    let forward = Vector3::new(pan.cos() * tilt.cos(), pan.sin() * tilt.cos(), -tilt.sin());
    [right, forward.cross(&right), forward].map(|axis| axis.map(|part| part as f32))
}

/// The grey level where a ray in the body's frame meets the rover's deck, which is tiled with solar cells.
#[inline]
pub(crate) fn deck_grey(body: [[f32; 2]; 3], origin: Vector3<f32>, direction: Vector3<f32>) -> Option<f32> {
    let [[back, front], [right, left], [_, top]] = body;
    let range = (top - origin.z) / direction.z;
    let point = origin + direction * range;

    let is_on_deck = range > 0.0 && back < point.x && point.x < front && right < point.y && point.y < left;
    let is_between_cells = |metres: f32| metres.rem_euclid(0.06) < 0.008;
    is_on_deck.then(|| if is_between_cells(point.x) || is_between_cells(point.y) { 210.0 } else { 45.0 })
}
