//! What the orbital image says of each place, as inputs of the model.

use viewcast_core::{Grid, InvalidInput, Raster};

use super::Corridor;

pub(super) const LAYERS: usize = 4;
/// In widths of the corridor: the deviations of the blurs that give the near and wide surroundings, and the texture.
const SURROUNDINGS: [f64; 2] = [0.03, 0.08];
const TEXTURE: f64 = 0.025;
/// Pixels of the widest blur's deviation. A finer image is binned first.
const FINEST: f64 = 16.0;
/// An image of more pixels than this, once binned, is cropped to the corridor's surroundings.
const MAX_PIXELS: f64 = 5e5;
/// In widths, how far beyond a layer's edge it fades to the average.
const FADE: f64 = 0.1;
/// Deviations at which a blur ends.
const REACH: f64 = 3.0;

/// The blurred brightness, that of the near and of the wide surroundings, and the texture. Each has mean 0 and
/// deviation 1 in the corridor, or is 0 if it does not vary there.
pub(super) fn layers(image: &Raster, corridor: &Corridor, blur: f64, width: f64) -> Result<Vec<Raster>, InvalidInput> {
    let widest = blur.max(SURROUNDINGS[1] * width);
    let pixel = widest / FINEST;
    let pixels: f64 =
        (0..2).map(|axis| image.grid().extent()[axis] / pixel.max(image.grid().resolution()[axis])).product();
    let margin = if pixels <= MAX_PIXELS { f64::INFINITY } else { width.max(2.0 * REACH * widest) };
    let part = crop_and_bin(image, corridor, pixel, margin)?;
    let grid = *part.grid();
    let mut inside: Vec<usize> = (0..grid.cells()).filter(|&cell| corridor.contains(grid.centre(cell))).collect();
    if inside.len() < 16 {
        inside = (0..grid.cells()).collect();
    }
    let standard = |values: Vec<f64>| standardised(values, &inside);
    let smooth = |values: &[f64], deviation: f64| blurred(&grid, values, deviation);

    let brightness = standard(smooth(&standard(without_outliers(part.values(), &inside)), blur));
    let squares: Vec<f64> = brightness.iter().map(|value| value * value).collect();
    let roughness = |(mean, square): (f64, f64)| (0.05 + (square - mean * mean).max(0.0).sqrt()).ln();
    let [means, squares] = [&brightness, &squares].map(|values| smooth(values, TEXTURE * width));
    let texture = standard(means.into_iter().zip(squares).map(roughness).collect());
    let [near, wide] = SURROUNDINGS.map(|share| standard(smooth(&brightness, share * width)));
    [brightness, near, wide, texture].into_iter().map(|values| Raster::new(grid, values)).collect()
}

/// A layer's value at a place in the world.
pub(super) fn value_at(layer: &Raster, world: [f64; 2], width: f64) -> f64 {
    let origin = layer.grid().origin();
    let extent = layer.grid().extent();
    let beyond = |axis: usize| (origin[axis] - world[axis]).max(world[axis] - origin[axis] - extent[axis]);
    (1.0 - beyond(0).max(beyond(1)) / (FADE * width)).clamp(0.0, 1.0) * layer.between(world)
}

/// A few wild pixels would otherwise set the scale, and leave the rest with no contrast.
fn without_outliers(values: &[f64], inside: &[usize]) -> Vec<f64> {
    let mut sorted: Vec<f64> = inside.iter().map(|&cell| values[cell]).filter(|value| !value.is_nan()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    match sorted[sorted.len() / 100..sorted.len() - sorted.len() / 100] {
        [low, .., high] if high > low => {
            values.iter().map(|it| it.clamp(low - (high - low), high + (high - low))).collect()
        }
        _ => values.into(),
    }
}

/// The part within `margin` of the corridor's bounds, in pixels of whole multiples that are up to `pixel` wide.
fn crop_and_bin(image: &Raster, corridor: &Corridor, pixel: f64, margin: f64) -> Result<Raster, InvalidInput> {
    let grid = image.grid();
    let corners = corridor.corners().map(|corner| image.grid().locate(corner));
    let [(columns, across), (rows, down)] = [0, 1].map(|axis| {
        let step = grid.resolution()[axis];
        let count = grid.size()[axis];
        let [low, high] =
            [f64::min, f64::max].map(|pick| corners.iter().map(|it| it[axis]).fold(corners[0][axis], pick));
        let first = ((low - margin / step - 1.0) as usize).min(count - 1);
        let range = first..((high + margin / step + 2.0) as usize).clamp(first + 1, count);
        (range.clone(), ((pixel / step) as usize).clamp(1, range.len()))
    });
    let size = [columns.len() / across, rows.len() / down];
    let [width, height] = grid.resolution();
    let extent = [(size[0] * across) as f64 * width, (size[1] * down) as f64 * height];
    let north = grid.origin()[1] + grid.extent()[1] - rows.start as f64 * height;
    let binned = Grid::new(size, [grid.origin()[0] + columns.start as f64 * width, north - extent[1]], extent)?;
    let mean = |cell: usize| {
        let column = columns.start + cell % size[0] * across;
        let row = rows.start + cell / size[0] * down;
        let pixels = (row..row + down).flat_map(|row| &image.values()[row * grid.size()[0] + column..][..across]);
        let (sum, count) =
            pixels.filter(|it| !it.is_nan()).fold((0.0, 0.0), |(sum, count), it| (sum + it, count + 1.0));
        sum / count
    };
    Raster::new(binned, (0..binned.cells()).map(mean).collect())
}

/// What is unknown becomes the mean.
fn standardised(values: Vec<f64>, inside: &[usize]) -> Vec<f64> {
    let known = || inside.iter().map(|&cell| values[cell]).filter(|value| !value.is_nan());
    let count = known().count() as f64;
    let size = known().fold(0.0, |most, value| value.abs().max(most));
    let mean = known().map(|value| value / size).sum::<f64>() / count;
    let deviation = (known().map(|value| (value / size - mean).powi(2)).sum::<f64>() / count).sqrt();
    let standard =
        |value: &f64| if deviation > 1e-9 && !value.is_nan() { (value / size - mean) / deviation } else { 0.0 };
    values.iter().map(|value| standard(value).clamp(-1e3, 1e3)).collect()
}

/// A Gaussian blur, whose weights are scaled up where it runs off the edge.
fn blurred(grid: &Grid, values: &[f64], deviation: f64) -> Vec<f64> {
    let pass = |values: &[f64], axis: usize| -> Vec<f64> {
        let pixels = deviation / grid.resolution()[axis];
        let count = grid.size()[axis];
        let stride = [1, grid.size()[0]][axis];
        let reach = ((REACH * pixels).ceil() as usize).min(count);
        let weights: Vec<f64> = (0..=reach).map(|gap| (-0.5 * (gap as f64 / pixels.max(1e-3)).powi(2)).exp()).collect();
        let mean = |cell: usize| {
            let at = cell / stride % count;
            let mut sum = 0.0;
            let mut total = 0.0;
            for other in at.saturating_sub(reach)..(at + reach + 1).min(count) {
                let weight = weights[other.abs_diff(at)];
                sum = sum + weight * values[cell + other * stride - at * stride];
                total = total + weight;
            }
            sum / total
        };
        (0..values.len()).map(mean).collect()
    };
    pass(&pass(values, 0), 1)
}
