//! Mixes the layers, cell by cell.

use rayon::prelude::*;
use viewcast_core::{GreyImage, InvalidInput, Progress};

use super::{
    MosaicError,
    exposure::Exposure,
    layer::{Layer, Projection, Sight},
    report,
};
use crate::align::homography::Point;

/// A frame with a tenth more pixels on a cell counts ten times, so finer frames win and the coarse do not blur them.
const DENSITY_POWER: i32 = 24;
/// The share of the way from a frame's edge to its centre over which it fades in.
const FEATHER: f64 = 0.3;
/// High enough that a frame several times finer still fades in, and does not start at its edge.
const FADE_POWER: i32 = 6;
/// Layers that count for less than this share of the best are not sampled.
const NEGLIGIBLE: f64 = 0.005;
const ROWS_AT_ONCE: usize = 64;

/// The image, and a mask that is 0 where no layer sees.
pub(super) fn blend<P: Projection>(
    layers: &[Layer<'_, P>],
    exposure: &Exposure,
    [width, height]: [usize; 2],
    progress: &mut dyn Progress,
) -> Result<(GreyImage, GreyImage), MosaicError> {
    let mut image = vec![0; width * height];
    let mut mask = vec![0; width * height];
    let bands = image.chunks_mut(width * ROWS_AT_ONCE).zip(mask.chunks_mut(width * ROWS_AT_ONCE));
    for (band, (image, mask)) in bands.enumerate() {
        report(progress, 1, band * ROWS_AT_ONCE, height)?;
        image.par_chunks_mut(width).zip(mask.par_chunks_mut(width)).enumerate().for_each(|(row, (image, mask))| {
            let mut seen = Vec::new();
            for column in 0..width {
                let cell = Point::new(column as f64, (band * ROWS_AT_ONCE + row) as f64);
                if let Some(brightness) = mix(layers, exposure, cell, &mut seen) {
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

/// `seen` is scratch space.
fn mix<P: Projection>(
    layers: &[Layer<'_, P>],
    exposure: &Exposure,
    cell: Point,
    seen: &mut Vec<(f64, usize, Sight, Point)>,
) -> Option<f64> {
    seen.clear();
    seen.extend(layers.iter().enumerate().filter_map(|(index, layer)| {
        let (sight, place) = layer.look(cell)?;
        let fade = place.map(|along| ((1.0 - along.abs()) / FEATHER).min(1.0)).product();
        Some((sight.density.clamp(1e-9, 1e9).powi(DENSITY_POWER) * fade.powi(FADE_POWER), index, sight, place))
    }));
    seen.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut sum = 0.0;
    let mut total = 0.0;
    for &(weight, index, sight, place) in seen.iter() {
        if weight < NEGLIGIBLE * total {
            break;
        }
        if let Some(brightness) = layers[index].brightness(sight.pixel, sight.step) {
            sum += weight * brightness * exposure.gain(index, &sight, place);
            total += weight;
        }
    }
    (total > 0.0).then(|| sum / total)
}
