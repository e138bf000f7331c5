//! Handles masked pixels for keypoint detection, so that the edge of a mask is not mistaken for texture. It inpaints
//! the masked pixels, and measures each pixel's distance from them.

use super::float_image::FloatImage;

/// Inpaints the unknown pixels smoothly from the known ones, coarse to fine.
pub(super) fn inpaint(image: FloatImage) -> FloatImage {
    let FloatImage { width, height, .. } = image;
    if width * height == 1 || !image.values.iter().any(|value| value.is_nan()) {
        return image;
    }

    let coarse = inpaint(FloatImage::from_fn(width.div_ceil(2), height.div_ceil(2), |x, y| {
        let block = [(0, 0), (1, 0), (0, 1), (1, 1)]
            .map(|(dx, dy)| image.at((2 * x + dx).min(width - 1), (2 * y + dy).min(height - 1)));
        let known = block.iter().filter(|value| !value.is_nan());
        known.clone().sum::<f32>() / known.count() as f32
    }));

    FloatImage::from_fn(width, height, |x, y| match image.at(x, y) {
        value if value.is_nan() => coarse.sample_clamped(x as f32 / 2.0 - 0.25, y as f32 / 2.0 - 0.25),
        value => value,
    })
}

/// Each pixel's chessboard distance from the border or from an unknown pixel, whichever is nearer.
pub(super) fn edge_distances(image: &FloatImage) -> FloatImage {
    let FloatImage { width, height, .. } = *image;
    let mut distances = FloatImage::from_fn(width, height, |x, y| {
        let is_edge = x == 0 || y == 0 || x == width - 1 || y == height - 1 || image.at(x, y).is_nan();
        if is_edge { 0.0 } else { f32::MAX }
    });

    // Reversing the pixels makes the second sweep run from the opposite corner, and then restores their order.
    for _ in 0..2 {
        let cells = &mut distances.values;
        for at in width + 1..cells.len() {
            let above = cells[at - width - 1].min(cells[at - width]).min(cells[at - width + 1]);
            cells[at] = cells[at].min(above.min(cells[at - 1]) + 1.0);
        }
        cells.reverse();
    }
    distances
}
