//! FAST-9 with suppression, a vector of pixels at a time.
//!
//! A pixel's score is its excess: by how much its best arc's contrast is above the threshold.

use fearless_simd::{Level, dispatch, prelude::*};

use super::canvas::{Bits, Canvas, bits_from};
use crate::simd::{load, store};

/// Pixels that a corner needs round it: the ring's three, and one for suppression.
pub(crate) const REACH: u32 = 4;

/// Clockwise from the top, as (column, row) from the top left of a 7 x 7 square.
#[rustfmt::skip]
const RING: [(usize, usize); 16] = [
    (3, 0), (4, 0), (5, 1), (6, 2), (6, 3), (6, 4), (5, 5), (4, 6),
    (3, 6), (2, 6), (1, 5), (0, 4), (0, 3), (0, 2), (1, 1), (2, 0),
];

/// What becomes of the corners.
pub(super) trait Sink {
    /// Whether it reads the scores afterwards. If not, they pass through four rows that stay in cache.
    const KEEPS_SCORES: bool;

    /// Bit i of `corners` is set for a corner at (x + i, y). `scores` is that row's.
    fn take(&mut self, x: usize, y: usize, corners: u64, scores: &[u8]);
}

pub(super) struct Count(pub u32);

impl Sink for Count {
    const KEEPS_SCORES: bool = false;

    #[inline(always)]
    fn take(&mut self, _: usize, _: usize, corners: u64, _: &[u8]) {
        self.0 += corners.count_ones();
    }
}

/// The positions of the set bits.
#[inline(always)]
pub(super) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// Finds the corners among the pixels of `clear`, which must keep `REACH` from the border.
pub(super) fn find(
    level: Level,
    image: &Canvas,
    clear: &Bits,
    threshold: u8,
    scores: &mut Canvas,
    sink: &mut impl Sink,
) {
    dispatch!(level, simd => find_with(simd, image, clear, threshold, scores, sink));
}

#[inline(always)]
fn find_with<S: Simd, K: Sink>(
    simd: S,
    image: &Canvas,
    clear: &Bits,
    threshold: u8,
    scores: &mut Canvas,
    sink: &mut K,
) {
    let line = |y: usize| if K::KEEPS_SCORES { y } else { y % 4 };
    let mut spans = [None; 3];
    let mut last_row_scored = false;
    for y in 1..clear.height().saturating_sub(1) {
        spans = [spans[1], spans[2], clear.span(y + 1)];
        let Some((first, end)) = spans.into_iter().flatten().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) else {
            continue;
        };
        let scored = score_row(simd, image, y, (first - 1, end + 1), threshold, scores.row_mut(line(y)));
        if let Some((first, end)) = spans[0].filter(|_| last_row_scored) {
            let window = |y: usize| &scores.bytes[scores.at(0, line(y)) - 1..][..scores.stride + 2];
            let (rows, allowed) = ([window(y - 2), window(y - 1), window(y)], clear.row(y - 1));
            for x in (first / S::u8s::LEN * S::u8s::LEN..end).step_by(S::u8s::LEN) {
                sink.take(x, y - 1, peaks(simd, rows, x) & bits_from(allowed, x), &rows[1][1..]);
            }
        }
        last_row_scored = scored;
    }
}

/// Returns whether any pixel passed the first test.
#[inline(always)]
fn score_row<S: Simd>(
    simd: S,
    image: &Canvas,
    y: usize,
    span: (usize, usize),
    threshold: u8,
    scores: &mut [u8],
) -> bool {
    let mut rows = [&image.bytes[..]; 7];
    for (down, row) in rows.iter_mut().enumerate() {
        *row = &image.bytes[image.at(0, y + down - 3) - 3..][..image.stride + 6];
    }
    let mut any = false;
    for x in (span.0..span.1).step_by(S::u8s::LEN) {
        let mut square = rows;
        for row in &mut square {
            *row = &row[x..][..S::u8s::LEN + 6];
        }
        let centre: S::u8s = load(simd, square[3], 3);
        let (bright, dark) = (centre.saturating_add(threshold), centre.saturating_sub(threshold));
        let mut ring = [centre; 16];
        for i in [0, 4, 8, 12] {
            ring[i] = load(simd, square[RING[i].1], RING[i].0);
        }
        // An arc of nine holds one of each opposite pair.
        let high = ring[0].max(ring[8]).min(ring[4].max(ring[12]));
        let low = ring[0].min(ring[8]).max(ring[4].min(ring[12]));
        let mut excess = high.saturating_sub(bright) | dark.saturating_sub(low);
        if excess.simd_eq(0).any_false() {
            for (pixel, (across, down)) in ring.iter_mut().zip(RING) {
                *pixel = load(simd, square[down], across);
            }
            let (high, low) = (best_arc::<S, true>(&ring), best_arc::<S, false>(&ring));
            excess = high.saturating_sub(bright) | dark.saturating_sub(low);
            any = true;
        }
        store(excess, scores, x);
    }
    any
}

/// The highest value that nine pixels in a row all reach, or without `BRIGHT` the lowest that they all stay under.
#[inline(always)]
fn best_arc<S: Simd, const BRIGHT: bool>(ring: &[S::u8s; 16]) -> S::u8s {
    let (worse, better) = (extreme::<S, BRIGHT, false>, extreme::<S, BRIGHT, true>);
    let mut pairs = [ring[0]; 8];
    for (i, pair) in pairs.iter_mut().enumerate() {
        *pair = worse(ring[2 * i + 1], ring[(2 * i + 2) % 16]);
    }
    // Four arcs in a row share six pixels, and two in a row share eight.
    let mut fours = [ring[0]; 4];
    for (quarter, four) in fours.iter_mut().enumerate() {
        let i = 2 * quarter;
        let shared = worse(worse(pairs[i + 1], pairs[(i + 2) % 8]), pairs[(i + 3) % 8]);
        let early = worse(pairs[i], better(ring[2 * i], ring[(2 * i + 9) % 16]));
        let late = worse(pairs[(i + 4) % 8], better(ring[2 * i + 2], ring[(2 * i + 11) % 16]));
        *four = worse(shared, better(early, late));
    }
    better(better(fours[0], fours[1]), better(fours[2], fours[3]))
}

#[inline(always)]
fn extreme<S: Simd, const BRIGHT: bool, const BETTER: bool>(a: S::u8s, b: S::u8s) -> S::u8s {
    if BRIGHT == BETTER { a.max(b) } else { a.min(b) }
}

/// A bit for each pixel from `x` on that beats its eight neighbours. The rows start one pixel early.
#[inline(always)]
fn peaks<S: Simd>(simd: S, rows: [&[u8]; 3], x: usize) -> u64 {
    let width = S::u8s::LEN + 2;
    let (above, beside, below) = (&rows[0][x..][..width], &rows[1][x..][..width], &rows[2][x..][..width]);
    let mut rival = load::<S, S::u8s>(simd, beside, 0).max(load::<S, S::u8s>(simd, beside, 2));
    for across in 0..3 {
        rival = rival.max(load::<S, S::u8s>(simd, above, across).max(load::<S, S::u8s>(simd, below, across)));
    }
    load::<S, S::u8s>(simd, beside, 1).simd_gt(rival).to_bitmask()
}
