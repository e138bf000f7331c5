//! Marks the pixels that show known ground through the real lens.

use fearless_simd::{Level, dispatch, prelude::*, u8x32};
use viewcast_core::limits;
use viewcast_shaders::layouts::Row;

use super::{
    canvas::{Bits, Canvas},
    tiles::{self, Band, HEIGHT, WIDTH},
    warp::Warper,
};
use crate::{
    simd::load,
    views::{
        pyramid::{ALL_UNKNOWN, Pyramid},
        scene::Scene,
    },
};

/// `spare` is a canvas to work in. Each row's span is trimmed to its known pixels, so that less is rendered.
pub(super) fn mark(
    level: Level,
    warper: &mut Warper,
    Scene { pyramid, aperture, .. }: &Scene,
    rows: &mut [Row],
    spare: &mut Canvas,
    known: &mut Bits,
) {
    known.words.fill(0);
    for (y, row) in rows.iter().enumerate().filter(|(_, row)| row.first < row.end) {
        let first = row.first as usize;
        let last = row.end as usize - 1;
        let words = known.row_mut(y);
        words[first / 32..=last / 32].fill(u32::MAX);
        words[first / 32] &= u32::MAX << (first % 32);
        words[last / 32] &= u32::MAX >> (31 - last % 32);
    }
    if let Some(aperture) = aperture {
        known.words.iter_mut().zip(&aperture.seen.words).for_each(|(word, seen)| *word &= seen);
    }
    if pyramid.levels[0].holes.is_none() {
        return;
    }
    let mut verdicts = [(0, None); limits::CAMERA_SIDE / WIDTH];
    for top in (0..rows.len()).step_by(HEIGHT) {
        let lines = top..rows.len().min(top + HEIGHT);
        let Some(band) = Band::new(&rows[lines.clone()]) else { continue };
        let tiles = band.columns.start / WIDTH..band.columns.end.div_ceil(WIDTH);
        let count = tiles.len();
        for (verdict, tile) in verdicts.iter_mut().zip(tiles) {
            *verdict = (tile * WIDTH, is_known(pyramid, &band, tile * WIDTH));
        }
        for run in verdicts[..count].chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1 != Some(true)) {
            let columns = run[0].0..band.columns.end.min(run[0].0 + run.len() * WIDTH);
            let is_mixed = run[0].1.is_none();
            if is_mixed {
                warper.render::<true>(pyramid, rows, [columns.clone(), lines.clone()], spare);
            }
            dispatch!(level, simd => for y in lines.clone() {
                for (index, word) in (columns.start / 32..).zip(&mut known.row_mut(y)[columns.start / 32..columns.end.div_ceil(32)]) {
                    *word &= if is_mixed { untouched(simd, spare.row(y), 32 * index) } else { 0 };
                }
            });
        }
        for y in lines {
            (rows[y].first, rows[y].end) = known.span(y).map_or((0, 0), |span| (span.start as u32, span.end as u32));
        }
    }
}

/// Whether all of a tile is known or none of it, where a coarse level can tell.
fn is_known(pyramid: &Pyramid, band: &Band, left: usize) -> Option<bool> {
    let reach = band.reach(left..left + WIDTH, pyramid);
    let level = tiles::level_for(&reach, 0, pyramid);
    let cells = tiles::cells(pyramid.levels[level].holes.as_ref()?, level, &reach);
    let (any, all) = cells.fold((0, ALL_UNKNOWN), |(any, all), cell| (any | cell, all & cell));
    (any == 0 || all != 0).then_some(any == 0)
}

#[inline(always)]
fn untouched<S: Simd>(simd: S, touched: &[u8], x: usize) -> u32 {
    load::<S, u8x32<S>>(simd, touched, x).simd_eq(0).to_bitmask() as u32
}
