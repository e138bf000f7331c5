//! Adds sensor noise to a rendered view on the CPU, from the scene's table.

use std::ops::Range;

use fearless_simd::{Level, dispatch, prelude::*};
use viewcast_shaders::layouts::Row;

use super::image::PaddedImage;
use crate::views::noise::NoiseTable;

/// Adds the noise of the view with this key to each row's span, and to the rest of the vectors that the span touches.
pub(super) fn add(level: Level, table: &NoiseTable, key: u32, rows: &[Row], image: &mut PaddedImage) {
    dispatch!(level, simd => for (y, row) in rows.iter().enumerate() {
        add_to_span(simd, table, key, y, row.first as usize..row.end as usize, image.row_mut(y));
    });
}

/// Adds noise to the aligned vectors that `span` touches in `pixels`, which is the whole of row `y` with its padding.
#[inline(always)]
pub(super) fn add_to_span<S: Simd>(
    simd: S,
    table: &NoiseTable,
    key: u32,
    y: usize,
    span: Range<usize>,
    pixels: &mut [u8],
) {
    let lanes = S::u8s::LEN;
    let span = span.start / lanes * lanes..span.end.next_multiple_of(lanes);
    let start = NoiseTable::start(key, y);

    for term in &table.terms {
        let samples = term[start..][span.clone()].chunks_exact(lanes);
        for (pixels, samples) in pixels[span.clone()].chunks_exact_mut(lanes).zip(samples) {
            // Flipping the top bit makes a pixel signed, so that one addition saturates at both 0 and 255.
            let signed: S::i8s = (S::u8s::from_slice(simd, pixels) ^ 0x80).bitcast();
            let noisy: S::u8s = signed.saturating_add(S::i8s::from_slice(simd, samples)).bitcast();
            (noisy ^ 0x80).store_slice(pixels);
        }
    }
}
