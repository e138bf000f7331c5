//! Blends a mosaic's layers (its frames, each with a projection from the output map) into one image. Each output pixel,
//! or cell, is a weighted mean that favours the frames with the finest resolution there.

use rayon::prelude::*;
use viewcast_core::{GreyImage, InvalidInput, Progress};

use super::{
    MosaicError, Phase,
    exposure::Exposure,
    layer::{Layer, ProjectedCell, Projection},
    report,
};
use crate::align::homography::Point;

/// The exponent on pixels per cell in a frame's weight. 10% more pixels weigh ten times as much, so coarse frames do
/// not blur fine ones.
const DENSITY_POWER: i32 = 24;
/// A frame fades in over this fraction of the distance from its edge to its centre.
const FEATHER_FRACTION: f64 = 0.3;
/// The exponent on the fade. It is high so that a frame several times finer still fades in, and has no hard edge.
const FADE_POWER: i32 = 6;
/// A layer is not sampled if its weight is below this fraction of the total so far.
const MIN_WEIGHT_FRACTION: f64 = 0.005;
/// Progress is reported after each band of this many rows.
const BAND_ROWS: usize = 64;

/// Returns the image, and a mask that is 0 where no layer shows the ground.
pub(super) fn blend<P: Projection>(
    layers: &[Layer<'_, P>],
    exposure: &Exposure,
    [width, height]: [usize; 2],
    progress: &mut dyn Progress,
) -> Result<(GreyImage, GreyImage), MosaicError> {
    let mut image = vec![0; width * height];
    let mut mask = vec![0; width * height];

    let bands = image.chunks_mut(width * BAND_ROWS).zip(mask.chunks_mut(width * BAND_ROWS));
    for (band, (image, mask)) in bands.enumerate() {
        report(progress, Phase::Blending, band * BAND_ROWS, height)?;
        image.par_chunks_mut(width).zip(mask.par_chunks_mut(width)).enumerate().for_each(|(row, (image, mask))| {
            let mut seen = Vec::new();
            for column in 0..width {
                let cell = Point::new(column as f64, (band * BAND_ROWS + row) as f64);
                if let Some(brightness) = blend_cell(layers, exposure, cell, &mut seen) {
                    image[column] = (brightness + 0.5) as u8;
                    mask[column] = 255;
                }
            }
        });
    }

    if !mask.contains(&255) {
        let problem = "would be empty: its cells are so large that none lies in a frame, or the frames are transparent";
        return Err(InvalidInput::new("the mosaic", problem).into());
    }
    Ok((GreyImage::new(width, height, image)?, GreyImage::new(width, height, mask)?))
}

/// The blended brightness of one cell. `seen` is scratch space, which holds each layer's weight, index and projection.
fn blend_cell<P: Projection>(
    layers: &[Layer<'_, P>],
    exposure: &Exposure,
    cell: Point,
    seen: &mut Vec<(f64, usize, ProjectedCell, Point)>,
) -> Option<f64> {
    seen.clear();
    seen.extend(layers.iter().enumerate().filter_map(|(index, layer)| {
        let (projected, normalised) = layer.locate(cell)?;
        let fade = normalised.map(|along| ((1.0 - along.abs()) / FEATHER_FRACTION).min(1.0)).product();
        Some((
            projected.density.clamp(1e-9, 1e9).powi(DENSITY_POWER) * fade.powi(FADE_POWER),
            index,
            projected,
            normalised,
        ))
    }));
    seen.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut sum = 0.0;
    let mut total = 0.0;
    for &(weight, index, projected, normalised) in seen.iter() {
        if weight < MIN_WEIGHT_FRACTION * total {
            break;
        }
        if let Some(brightness) = layers[index].brightness(projected.pixel, projected.step) {
            sum += weight * brightness * exposure.gain(index, &projected, normalised);
            total += weight;
        }
    }
    (total > 0.0).then(|| sum / total)
}
