//! Samples the brightness of a mosaic's frames (layers), on their own and where they overlap. The exposure correction
//! is fitted to these samples.

use nalgebra::SVector;

use super::layer::{Layer, ProjectedCell, Projection};
use crate::align::homography::{Point, grid};

/// The number of terms in each frame's log gain: 1, x, y, x², xy and y².
pub(super) const FRAME_TERMS: usize = 6;
/// Outside these grey levels, a pixel is too noisy or may be clipped.
pub(super) const TRUSTED_GREYS: std::ops::Range<f64> = 8.0..250.0;
/// A layer is sampled on a grid with this many points a side.
const GRID_SIZE: usize = 48;
/// Each sample is compared with at most this many other frames.
const MAX_COMPARISONS: usize = 3;

/// A frame's own terms, and then the vignetting term that all frames share.
pub(super) type Terms = SVector<f64, { FRAME_TERMS + 1 }>;

#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub layer: usize,
    pub terms: Terms,
    pub log_brightness: f64,
}

pub(super) fn terms(projected: &ProjectedCell, normalised: Point) -> Terms {
    let [x, y] = normalised.into();
    Terms::from([1.0, x, y, x * x, x * y, y * y, projected.off_axis])
}

/// Returns samples from all over each layer, and pairs of samples of the same ground.
pub(super) fn sample_layers<P: Projection>(layers: &[Layer<'_, P>]) -> (Vec<Sample>, Vec<[Sample; 2]>) {
    let mut samples = Vec::new();
    let mut pairs = Vec::new();
    for (index, layer) in layers.iter().enumerate() {
        // Averaging over some cells tolerates a small error of alignment.
        let cells = ((layer.bounds[1] - layer.bounds[0]).min() / 128.0).max(1.0);
        for (start, cell) in grid(layer.bounds, [GRID_SIZE; 2]).enumerate() {
            let read = |layer: usize| {
                let (projected, normalised) = layers[layer].locate(cell)?;
                let brightness = layers[layer].brightness(projected.pixel, cells * projected.density.sqrt())?;
                TRUSTED_GREYS.contains(&brightness).then(|| Sample {
                    layer,
                    terms: terms(&projected, normalised),
                    log_brightness: brightness.ln(),
                })
            };

            let Some(own) = read(index) else { continue };
            // The first layer to be tried varies, so that the same few are not always chosen.
            let others = (0..layers.len()).map(|other| (other + start) % layers.len()).filter(|&other| other != index);
            pairs.extend(others.filter_map(read).take(MAX_COMPARISONS).map(|other| [own, other]));
            samples.push(own);
        }
    }
    (samples, pairs)
}
