//! The CPU's `mask` stage, for views of flat ground. It marks the *known* pixels: those that show a mapped part of the
//! ground, and that the real lens can see.

use fearless_simd::{Level, dispatch, prelude::*, u8x32};
use viewcast_core::limits;
use viewcast_shaders::layouts::Row;

use super::{
    image::{BitMask, PaddedImage},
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

/// Fills `known`, using `scratch` as scratch space. Each row's span is trimmed to its known pixels, so that less is
/// rendered.
pub(super) fn mark(
    level: Level,
    warper: &mut Warper,
    Scene { pyramid, lens_mask, .. }: &Scene,
    rows: &mut [Row],
    scratch: &mut PaddedImage,
    known: &mut BitMask,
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

    if let Some(lens_mask) = lens_mask {
        known.words.iter_mut().zip(&lens_mask.seen.words).for_each(|(word, seen)| *word &= seen);
    }
    if pyramid.levels[0].holes.is_none() {
        return;
    }

    let mut tile_states = [(0, None); limits::CAMERA_SIDE / WIDTH];
    for top in (0..rows.len()).step_by(HEIGHT) {
        let lines = top..rows.len().min(top + HEIGHT);
        let Some(band) = Band::new(&rows[lines.clone()]) else { continue };
        let tiles = band.columns.start / WIDTH..band.columns.end.div_ceil(WIDTH);
        let count = tiles.len();
        for (state, tile) in tile_states.iter_mut().zip(tiles) {
            *state = (tile * WIDTH, is_known(pyramid, &band, tile * WIDTH));
        }

        for run in tile_states[..count].chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1 != Some(true)) {
            let columns = run[0].0..band.columns.end.min(run[0].0 + run.len() * WIDTH);
            let is_mixed = run[0].1.is_none();
            if is_mixed {
                warper.render::<true>(pyramid, rows, [columns.clone(), lines.clone()], scratch);
            }
            dispatch!(level, simd => for y in lines.clone() {
                let words = &mut known.row_mut(y)[columns.start / 32..columns.end.div_ceil(32)];
                for (index, word) in (columns.start / 32..).zip(words) {
                    *word &= if is_mixed { untouched(simd, scratch.row(y), 32 * index) } else { 0 };
                }
            });
        }

        for y in lines {
            (rows[y].first, rows[y].end) = known.span(y).map_or((0, 0), |span| (span.start as u32, span.end as u32));
        }
    }
}

/// `Some(true)` if all of a tile is known and `Some(false)` if none of it is. `None` if a coarse level cannot tell.
fn is_known(pyramid: &Pyramid, band: &Band, left: usize) -> Option<bool> {
    let bounds = band.bounds(left..left + WIDTH, pyramid);
    let level = tiles::level_for(&bounds, 0, pyramid);
    let cells = tiles::cells(pyramid.levels[level].holes.as_ref()?, level, &bounds);
    let (any, all) = cells.fold((0, ALL_UNKNOWN), |(any, all), cell| (any | cell, all & cell));
    (any == 0 || all != 0).then_some(any == 0)
}

#[inline(always)]
fn untouched<S: Simd>(simd: S, touched: &[u8], x: usize) -> u32 {
    load::<S, u8x32<S>>(simd, touched, x).simd_eq(0).to_bitmask() as u32
}
