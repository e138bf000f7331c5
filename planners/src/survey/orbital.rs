//! Turns an orbital image into four rasters ("layers"): brightness at three scales, and texture. They are inputs of the
//! survey's Gaussian process. Most lengths scale with the width of the corridor, the rectangle being surveyed.

use std::ops::Range;

use viewcast_core::{Grid, InvalidInput, Raster};

use super::{Corridor, material::min_max};

pub(super) const LAYERS: usize = 4;
/// The sigmas of the blurs for the near and the wide surroundings, and for the texture, in widths of the corridor.
const SURROUNDINGS_SIGMAS: [f64; 2] = [0.03, 0.08];
const TEXTURE_SIGMA: f64 = 0.025;
/// An image with more pixels than this in the widest blur's sigma is binned first.
const MAX_SIGMA_PIXELS: f64 = 16.0;
/// An image with more pixels than this, once binned, is cropped to the corridor's surroundings.
const MAX_PIXELS: f64 = 5e5;
/// Beyond its edge, a layer fades to its mean over this many widths of the corridor.
const FADE_DISTANCE: f64 = 0.1;
/// A blur's kernel ends at this many sigmas.
const KERNEL_RADIUS: f64 = 3.0;
/// If the corridor has fewer pixels than this, the whole image gives the statistics.
const MIN_CORRIDOR_PIXELS: usize = 16;

/// Returns the four layers: blurred brightness, brightness of the near and of the wide surroundings, and texture. Each
/// has a mean of 0 and a standard deviation of 1 in the corridor, or is 0 if it does not vary there.
pub(super) fn layers(image: &Raster, corridor: &Corridor, blur: f64, width: f64) -> Result<Vec<Raster>, InvalidInput> {
    let widest_sigma = blur.max(SURROUNDINGS_SIGMAS[1] * width);
    let bin_width = widest_sigma / MAX_SIGMA_PIXELS;
    let bins_along = |axis: usize| image.grid().extent()[axis] / bin_width.max(image.grid().resolution()[axis]);
    let is_small = bins_along(0) * bins_along(1) <= MAX_PIXELS;
    let margin = if is_small { f64::INFINITY } else { width.max(2.0 * KERNEL_RADIUS * widest_sigma) };
    let binned = crop_and_bin(image, corridor, bin_width, margin)?;

    let grid = *binned.grid();
    let mut inside: Vec<usize> = (0..grid.cells()).filter(|&cell| corridor.contains(grid.centre(cell))).collect();
    if inside.len() < MIN_CORRIDOR_PIXELS {
        inside = (0..grid.cells()).collect();
    }
    let blur_and_standardise = |values: &[f64], sigma: f64| standardised(&blurred(&grid, values, sigma), &inside);

    let clipped = standardised(&clip_outliers(binned.values(), &inside), &inside);
    let brightness = blur_and_standardise(&clipped, blur);
    let [near, wide] = SURROUNDINGS_SIGMAS.map(|sigma| blur_and_standardise(&brightness, sigma * width));
    let texture = standardised(&texture(&grid, &brightness, TEXTURE_SIGMA * width), &inside);
    [brightness, near, wide, texture].into_iter().map(|values| Raster::new(grid, values)).collect()
}

/// A layer's value at a point in the world.
pub(super) fn value_at(layer: &Raster, world: [f64; 2], width: f64) -> f64 {
    let origin = layer.grid().origin();
    let extent = layer.grid().extent();
    let outside = |axis: usize| (origin[axis] - world[axis]).max(world[axis] - origin[axis] - extent[axis]);
    let weight = 1.0 - outside(0).max(outside(1)) / (FADE_DISTANCE * width);
    weight.clamp(0.0, 1.0) * layer.between(world)
}

/// The logarithm of the local standard deviation.
fn texture(grid: &Grid, values: &[f64], sigma: f64) -> Vec<f64> {
    let squares: Vec<f64> = values.iter().map(|value| value * value).collect();
    let moments = blurred(grid, values, sigma).into_iter().zip(blurred(grid, &squares, sigma));
    moments.map(|(mean, square)| (0.05 + (square - mean * mean).max(0.0).sqrt()).ln()).collect()
}

/// Clips values that lie far outside the 1st and 99th percentiles. A few wild pixels would otherwise set the scale, and
/// leave the rest with no contrast.
fn clip_outliers(values: &[f64], inside: &[usize]) -> Vec<f64> {
    let mut sorted: Vec<f64> = inside.iter().map(|&cell| values[cell]).filter(|value| !value.is_nan()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let tail = sorted.len() / 100;
    match sorted[tail..sorted.len() - tail] {
        [low, .., high] if high > low => {
            values.iter().map(|value| value.clamp(low - (high - low), high + (high - low))).collect()
        }
        _ => values.into(),
    }
}

/// Crops the image to within `margin` metres of the corridor's bounds, and averages it in bins of whole pixels that are
/// up to `bin_width` metres wide.
fn crop_and_bin(image: &Raster, corridor: &Corridor, bin_width: f64, margin: f64) -> Result<Raster, InvalidInput> {
    let grid = image.grid();
    let corners = corridor.corners().map(|corner| grid.locate(corner));
    let crop = |axis: usize| -> Range<usize> {
        let margin_pixels = margin / grid.resolution()[axis];
        let count = grid.size()[axis];
        let [low, high] = min_max(&corners.map(|corner| corner[axis]));
        let first = ((low - margin_pixels - 1.0) as usize).min(count - 1);
        first..((high + margin_pixels + 2.0) as usize).clamp(first + 1, count)
    };
    let columns = crop(0);
    let rows = crop(1);

    let [width, height] = grid.resolution();
    let bin_columns = ((bin_width / width) as usize).clamp(1, columns.len());
    let bin_rows = ((bin_width / height) as usize).clamp(1, rows.len());
    let size = [columns.len() / bin_columns, rows.len() / bin_rows];
    let extent = [(size[0] * bin_columns) as f64 * width, (size[1] * bin_rows) as f64 * height];
    let west = grid.origin()[0] + columns.start as f64 * width;
    let north = grid.origin()[1] + grid.extent()[1] - rows.start as f64 * height;
    let binned = Grid::new(size, [west, north - extent[1]], extent)?;

    let mean = |cell: usize| {
        let column = columns.start + cell % size[0] * bin_columns;
        let row = rows.start + cell / size[0] * bin_rows;
        let pixels =
            (row..row + bin_rows).flat_map(|row| &image.values()[row * grid.size()[0] + column..][..bin_columns]);
        let mut sum = 0.0;
        let mut count = 0.0;
        for value in pixels.filter(|value| !value.is_nan()) {
            sum += value;
            count += 1.0;
        }
        sum / count
    };
    Raster::new(binned, (0..binned.cells()).map(mean).collect())
}

/// Scales values to a mean of 0 and a standard deviation of 1 over the cells `inside`. NaN becomes the mean.
fn standardised(values: &[f64], inside: &[usize]) -> Vec<f64> {
    let known = || inside.iter().map(|&cell| values[cell]).filter(|value| !value.is_nan());
    let count = known().count() as f64;
    // Dividing by the largest value first keeps the squares from overflowing.
    let scale = known().fold(0.0, |max, value| value.abs().max(max));
    let mean = known().map(|value| value / scale).sum::<f64>() / count;
    let sigma = (known().map(|value| (value / scale - mean).powi(2)).sum::<f64>() / count).sqrt();

    let z_score = |value: f64| if sigma > 1e-9 && !value.is_nan() { (value / scale - mean) / sigma } else { 0.0 };
    values.iter().map(|&value| z_score(value).clamp(-1e3, 1e3)).collect()
}

/// A Gaussian blur with a `sigma` in metres. Its weights are renormalised where it runs off the edge.
fn blurred(grid: &Grid, values: &[f64], sigma: f64) -> Vec<f64> {
    blurred_along(grid, &blurred_along(grid, values, sigma, 0), sigma, 1)
}

fn blurred_along(grid: &Grid, values: &[f64], sigma: f64, axis: usize) -> Vec<f64> {
    let sigma_pixels = sigma / grid.resolution()[axis];
    let count = grid.size()[axis];
    let stride = [1, grid.size()[0]][axis];
    let radius = ((KERNEL_RADIUS * sigma_pixels).ceil() as usize).min(count);
    let weight_at = |offset: usize| (-0.5 * (offset as f64 / sigma_pixels.max(1e-3)).powi(2)).exp();
    let weights: Vec<f64> = (0..=radius).map(weight_at).collect();

    let mean = |cell: usize| {
        let centre = cell / stride % count;
        let mut sum = 0.0;
        let mut total_weight = 0.0;
        for other in centre.saturating_sub(radius)..(centre + radius + 1).min(count) {
            let weight = weights[other.abs_diff(centre)];
            sum += weight * values[cell + other * stride - centre * stride];
            total_weight += weight;
        }
        sum / total_weight
    };
    (0..values.len()).map(mean).collect()
}
