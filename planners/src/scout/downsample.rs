//! Downsamples a map by averaging it into larger cells. The scout planner uses it to bring an orbital image to the
//! resolution at which it estimates odometry error.

use viewcast_core::{GreyImage, InvalidInput, Map};

/// Returns a map with cells of `resolution` metres, and the same south-west corner. A cell with any unknown ground in
/// it is unknown.
pub(super) fn downsample(map: &Map, resolution: f64) -> Result<Map, InvalidInput> {
    let ratio = resolution / map.resolution();
    let image = box_filter(map.image(), ratio, f64::from, |mean| mean.round() as u8)?;
    let coarse = Map::new(image, resolution)?.with_origin(map.origin())?;

    let Some(mask) = map.mask() else { return Ok(coarse) };
    coarse.with_mask(box_filter(mask, ratio, |known| f64::from(known == 0), |unknown| u8::from(unknown < 1e-6))?)
}

/// Shrinks an image by `ratio`. The old pixels are averaged after `decode`, and `encode` makes a new pixel of each
/// mean.
fn box_filter(
    image: &GreyImage,
    ratio: f64,
    decode: impl Fn(u8) -> f64,
    encode: impl Fn(f64) -> u8,
) -> Result<GreyImage, InvalidInput> {
    let width = image.width();
    let height = image.height();
    let [columns, rows] = [width, height].map(|cells| (cells as f64 / ratio + 1e-6) as usize);

    // Along one axis, returns the old cells under a new cell, and the fraction of the new cell that each covers.
    let overlaps = |index: usize, cells: usize| {
        let from = index as f64 * ratio;
        let to = (index + 1) as f64 * ratio;
        let weight = move |old: usize| (to.min(old as f64 + 1.0) - from.max(old as f64)) / ratio;
        (from as usize..(to.ceil() as usize).min(cells)).map(move |old| (old, weight(old)))
    };

    let mut pixels = Vec::with_capacity(columns * rows);
    let mut column_sums = vec![0.0; width];
    for row_from_south in (0..rows).rev() {
        column_sums.fill(0.0);
        for (old, weight) in overlaps(row_from_south, height) {
            let row = &image.pixels()[(height - 1 - old) * width..][..width];
            for (sum, &pixel) in column_sums.iter_mut().zip(row) {
                *sum += weight * decode(pixel);
            }
        }
        for column in 0..columns {
            pixels.push(encode(overlaps(column, width).map(|(old, weight)| weight * column_sums[old]).sum()));
        }
    }
    GreyImage::new(columns, rows, pixels)
}
