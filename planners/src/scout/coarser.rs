//! Averages a map into larger cells.

use viewcast_core::{GreyImage, InvalidInput, Map};

/// Cells of `resolution` metres from the same south-west corner. One with any unknown ground in it is unknown.
pub(super) fn coarser(map: &Map, resolution: f64) -> Result<Map, InvalidInput> {
    let ratio = resolution / map.resolution();
    let image = averaged(map.image(), ratio, f64::from, |mean| mean.round() as u8)?;
    let coarse = Map::new(image, resolution)?.with_origin(map.origin())?;
    let Some(mask) = map.mask() else { return Ok(coarse) };
    coarse.with_mask(averaged(mask, ratio, |known| f64::from(known == 0), |unknown| u8::from(unknown < 1e-6))?)
}

fn averaged(
    image: &GreyImage,
    ratio: f64,
    value: impl Fn(u8) -> f64,
    grey: impl Fn(f64) -> u8,
) -> Result<GreyImage, InvalidInput> {
    let width = image.width();
    let height = image.height();
    let [columns, rows] = [width, height].map(|cells| (cells as f64 / ratio + 1e-6) as usize);
    // The old cells under a new one, and their shares of it.
    let under = |index: usize, cells: usize| {
        let from = index as f64 * ratio;
        let to = (index + 1) as f64 * ratio;
        let share = move |old: usize| (to.min(old as f64 + 1.0) - from.max(old as f64)) / ratio;
        (from as usize..(to.ceil() as usize).min(cells)).map(move |old| (old, share(old)))
    };
    let mut pixels = Vec::with_capacity(columns * rows);
    let mut band = vec![0.0; width];
    for northwards in (0..rows).rev() {
        band.fill(0.0);
        for (old, share) in under(northwards, height) {
            let row = &image.pixels()[(height - 1 - old) * width..][..width];
            band.iter_mut().zip(row).for_each(|(sum, &pixel)| *sum += share * value(pixel));
        }
        pixels
            .extend((0..columns).map(|column| grey(under(column, width).map(|(old, share)| share * band[old]).sum())));
    }
    GreyImage::new(columns, rows, pixels)
}
