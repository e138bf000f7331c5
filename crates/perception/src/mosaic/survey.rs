//! Reads the layers' brightness where they overlap.

use nalgebra::SVector;

use super::layer::{Layer, Projection, Sight};
use crate::align::homography::{Point, grid};

/// A frame's own terms: 1, x, y and the three of second order.
pub(super) const OWN: usize = 6;
/// Outside these grey levels, a pixel is too noisy or may be clipped.
pub(super) const TRUSTED: std::ops::Range<f64> = 8.0..250.0;
/// Places along a side of a layer at which it is compared with the others.
const PLACES: usize = 48;
/// The frames that each place is compared with.
const PARTNERS: usize = 3;

/// A frame's own terms, and then the one that all share.
pub(super) type Terms = SVector<f64, { OWN + 1 }>;

#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub layer: usize,
    pub terms: Terms,
    pub logarithm: f64,
}

pub(super) fn terms(sight: &Sight, place: Point) -> Terms {
    let [x, y] = place.into();
    Terms::from([1.0, x, y, x * x, x * y, y * y, sight.off_axis])
}

/// Readings all over each layer, and pairs of readings of the same ground.
pub(super) fn survey<P: Projection>(layers: &[Layer<'_, P>]) -> (Vec<Reading>, Vec<[Reading; 2]>) {
    let mut readings = Vec::new();
    let mut pairs = Vec::new();
    for (index, layer) in layers.iter().enumerate() {
        // Averaging over some cells forgives a small error of alignment.
        let cells = ((layer.bounds[1] - layer.bounds[0]).min() / 128.0).max(1.0);
        for (turn, cell) in grid(layer.bounds, [PLACES; 2]).enumerate() {
            let read = |layer: usize| {
                let (sight, place) = layers[layer].look(cell)?;
                let brightness = layers[layer].brightness(sight.pixel, cells * sight.density.sqrt())?;
                TRUSTED.contains(&brightness).then(|| Reading {
                    layer,
                    terms: terms(&sight, place),
                    logarithm: brightness.ln(),
                })
            };
            let Some(own) = read(index) else { continue };
            let others = (0..layers.len()).map(|other| (other + turn) % layers.len()).filter(|&other| other != index);
            pairs.extend(others.filter_map(read).take(PARTNERS).map(|other| [own, other]));
            readings.push(own);
        }
    }
    (readings, pairs)
}
