//! Marks the pixels that show known ground.

use fearless_simd::{Level, dispatch, prelude::*};
use viewcast_shaders::layouts::Row;

use super::{canvas::Bits, warp};
use crate::{simd::load, views::pyramid::Pyramid};

/// `spare` is a canvas row to work in.
pub(super) fn mark(level: Level, pyramid: &Pyramid, rows: &[Row], spare: &mut [u8], known: &mut Bits) {
    dispatch!(level, simd => mark_with(simd, pyramid, rows, spare, known));
}

#[inline(always)]
fn mark_with<S: Simd>(simd: S, pyramid: &Pyramid, rows: &[Row], spare: &mut [u8], known: &mut Bits) {
    known.words.fill(0);
    for (y, row) in rows.iter().enumerate().filter(|(_, row)| row.first < row.end) {
        let (first, last) = (row.first as usize, row.end as usize - 1);
        let words = known.row_mut(y);
        words[first / 32..=last / 32].fill(u32::MAX);
        words[first / 32] &= u32::MAX << (first % 32);
        words[last / 32] &= u32::MAX >> (31 - last % 32);
        if let Some(holes) = &pyramid.levels[row.level as usize].holes {
            warp::sample_row::<S, true>(simd, holes, row, spare);
            for (index, word) in words[..=last / 32].iter_mut().enumerate().skip(first / 32) {
                let touched: fearless_simd::u8x32<S> = load(simd, spare, 32 * index);
                *word &= touched.simd_eq(0).to_bitmask() as u32;
            }
        }
    }
}
