//! The FAST-9 corner detector with non-maximum suppression, in SIMD. It finds the corners of rendered views and of the
//! map itself, for the CPU's view scores.
//!
//! A pixel's score is its *excess*, the amount by which the contrast of its best arc exceeds the threshold.

use std::ops::Range;

use fearless_simd::{Level, dispatch, prelude::*};

use super::image::{BAND, BitMask, ColumnMask, PaddedImage, Strip, bits_from};
use crate::simd::load;

/// The border that a corner needs, in pixels: three for the ring, and one for suppression.
pub(crate) const CORNER_RADIUS: u32 = 4;

/// The FAST ring, clockwise from the top, as (column, row) from the top left of a 7 x 7 square.
#[rustfmt::skip]
const RING: [(usize, usize); 16] = [
    (3, 0), (4, 0), (5, 1), (6, 2), (6, 3), (6, 4), (5, 5), (4, 6),
    (3, 6), (2, 6), (1, 5), (0, 4), (0, 3), (0, 2), (1, 1), (2, 0),
];

/// Receives the corners that are found.
pub(super) trait Sink {
    /// Bit i of `corners` is set for a corner at (x + i, y).
    fn take(&mut self, x: usize, y: usize, corners: u64);
}

/// A sink that only counts the corners.
pub(super) struct Count(pub u32);

impl Sink for Count {
    #[inline(always)]
    fn take(&mut self, _: usize, _: usize, corners: u64) {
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

/// The image to search. Only the pixels set in `clear` can be corners, and they must be `CORNER_RADIUS` or more from
/// the border.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub image: &'a PaddedImage,
    pub clear: &'a BitMask,
    pub threshold: u8,
}

/// A vector of pixels that may hold a corner. It is packed into one word, so that listing it takes one store.
#[derive(Clone, Copy, Default)]
struct Candidate(u64);

impl Candidate {
    /// `end` is the column at which its run ends.
    #[inline(always)]
    fn new(x: usize, y: usize, end: usize) -> Self {
        Self(x as u64 | (y as u64) << 16 | (end as u64) << 32)
    }

    #[inline(always)]
    fn moved_right(self, pixels: usize) -> Self {
        Self(self.0 + pixels as u64)
    }

    #[inline(always)]
    fn x(self) -> usize {
        usize::from(self.0 as u16)
    }

    #[inline(always)]
    fn y(self) -> usize {
        usize::from((self.0 >> 16) as u16)
    }

    /// A bit for each of its pixels that lies within its run, since a run's last vector may reach into the next run.
    #[inline(always)]
    fn within_run(self) -> u64 {
        u64::MAX >> 64usize.saturating_sub((self.0 >> 32) as usize - self.x())
    }
}

/// Finds corners in three passes over each band of rows. Each pass lists the candidate vectors for the next, so that no
/// pass branches on pixel values.
#[derive(Default)]
pub(super) struct Detector {
    column_mask: ColumnMask,
    candidates: Vec<Candidate>,
    /// The candidates in which a pixel scored.
    scored: Vec<Candidate>,
    /// The number of entries at the start of `scored` left from the previous band, since suppression needs the row
    /// below them.
    waiting: usize,
}

impl Detector {
    /// Searches the whole image.
    pub fn all(&mut self, level: Level, search: &Search<'_>, scores: &mut PaddedImage, sink: &mut impl Sink) {
        for top in (0..search.clear.height).step_by(BAND) {
            self.band(level, search, top..top + BAND, scores, sink);
        }
    }

    /// Scores these rows, and finds the corners one row higher. Bands must follow each other from the top, and end
    /// below the last clear row.
    pub fn band(
        &mut self,
        level: Level,
        search: &Search<'_>,
        lines: Range<usize>,
        scores: &mut PaddedImage,
        sink: &mut impl Sink,
    ) {
        let lines = lines.start.max(3)..lines.end.min(search.clear.height.saturating_sub(3));
        if lines.is_empty() {
            return;
        }
        dispatch!(level, simd => {
            let screened = self.screen(simd, search, lines.clone(), scores);
            let scored = self.score(simd, search, screened, lines.end, scores);
            self.suppress(simd, search.clear, scored, lines.end, scores, sink);
        });
    }

    /// Zeroes the scores, and lists the vectors in which a pixel passes the quick four-point test. Returns the list's
    /// length.
    #[inline(always)]
    fn screen<'a, S: Simd>(
        &mut self,
        simd: S,
        search: &Search<'a>,
        lines: Range<usize>,
        scores: &mut PaddedImage,
    ) -> usize {
        let Search { image, clear, threshold } = *search;
        let lanes = S::u8s::LEN;
        self.candidates.resize((BAND + 1) * (image.stride / lanes + clear.stride), Candidate::default());
        self.scored.resize(self.candidates.len(), Default::default());
        let candidates = &mut self.candidates[..];
        let strip = Strip::new(image, lines.end + 3, 3);

        let mut count = 0;
        for run in self.column_mask.set_from(clear, lines.start - 1..lines.end + 1).runs() {
            let first = (run.start - 1) / 8 * 8;
            let end = run.end + 1;
            let length = (end - first).next_multiple_of(lanes);
            let aligned = first / lanes * lanes;

            // Aligned loads are faster. Use them if that takes no more vectors and does not overlap the previous run.
            let first = if aligned + length >= end && first - aligned <= 16 { aligned } else { first };
            for y in lines.clone() {
                let [above, _, _, beside, _, _, below] = strip.windows(first, y - 3, length + 6);
                let from = |row: &'a [u8], x: usize| row[x..][..length].chunks_exact(lanes);
                let across = from(beside, 0).zip(from(beside, 3)).zip(from(beside, 6));
                let cross = across.zip(from(above, 3).zip(from(below, 3)));
                let out = &mut scores.row_mut(y)[first..][..length];

                let mut candidate = Candidate::new(first, y, end);
                for ((((west, centre), east), (north, south)), out) in cross.zip(out.chunks_exact_mut(lanes)) {
                    let vector = |bytes| S::u8s::from_slice(simd, bytes);
                    let west = vector(west);
                    let east = vector(east);
                    let north = vector(north);
                    let south = vector(south);
                    // Any arc of nine pixels includes at least one of each two opposite pixels.
                    let high = north.max(south).min(west.max(east));
                    let low = north.min(south).max(west.min(east));

                    S::u8s::splat(simd, 0).store_slice(out);
                    candidates[count] = candidate;
                    count += usize::from(excess::<S>(vector(centre), high, low, threshold).simd_eq(0).any_false());
                    candidate = candidate.moved_right(lanes);
                }
            }
        }
        count
    }

    /// Scores the candidates, and keeps those in which a pixel scores.
    #[inline(always)]
    fn score<S: Simd>(
        &mut self,
        simd: S,
        search: &Search<'_>,
        screened: usize,
        end: usize,
        scores: &mut PaddedImage,
    ) -> usize {
        let Search { image, threshold, .. } = *search;
        let mut count = self.waiting;
        let strip = Strip::new(image, end + 3, 3);
        let scored = &mut self.scored[..];
        let mut out = scores.rows_mut();
        for &candidate in &self.candidates[..screened] {
            let square: [_; 7] = strip.windows(candidate.x(), candidate.y().wrapping_sub(3), S::u8s::LEN + 6);
            let centre: S::u8s = load(simd, square[3], 3);
            let mut ring = [centre; 16];
            for (pixel, (across, down)) in ring.iter_mut().zip(RING) {
                *pixel = load(simd, square[down], across);
            }

            let excess = excess::<S>(centre, best_arc::<S, true>(&ring), best_arc::<S, false>(&ring), threshold);
            excess.store_slice(out.window(candidate.x(), candidate.y(), S::u8s::LEN));
            scored[count] = candidate;
            count += usize::from(excess.simd_eq(0).any_false());
        }
        count
    }

    /// Passes the local maxima at clear pixels to `sink`.
    #[inline(always)]
    fn suppress<S: Simd>(
        &mut self,
        simd: S,
        clear: &BitMask,
        scored: usize,
        next_row: usize,
        scores: &PaddedImage,
        sink: &mut impl Sink,
    ) {
        let strip = Strip::new(scores, next_row, 1);
        let candidates = &mut self.scored[..scored];
        let mut waiting = 0;
        for index in 0..candidates.len() {
            let candidate = candidates[index];
            let x = candidate.x();
            let y = candidate.y();
            if y + 1 == next_row {
                candidates[waiting] = candidate;
                waiting += 1;
                continue;
            }

            let rows = strip.windows(x, y - 1, S::u8s::LEN + 2);
            let allowed = bits_from(clear.row(y), x) & candidate.within_run();
            sink.take(x, y, local_maxima(simd, rows) & allowed);
        }
        self.waiting = waiting;
    }
}

/// The amount by which `high` exceeds the centre plus the threshold, or `low` falls below the centre minus the
/// threshold.
#[inline(always)]
fn excess<S: Simd>(centre: S::u8s, high: S::u8s, low: S::u8s, threshold: u8) -> S::u8s {
    high.saturating_sub(centre.saturating_add(threshold)) | centre.saturating_sub(threshold).saturating_sub(low)
}

/// With `BRIGHT`, the highest value that nine consecutive pixels of the ring all reach. Otherwise, the lowest that they
/// all stay under.
#[inline(always)]
fn best_arc<S: Simd, const BRIGHT: bool>(ring: &[S::u8s; 16]) -> S::u8s {
    let worse = extreme::<S, BRIGHT, false>;
    let better = extreme::<S, BRIGHT, true>;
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

/// A bit for each pixel that beats its eight neighbours. The rows start one pixel early.
#[inline(always)]
fn local_maxima<S: Simd>(simd: S, [above, beside, below]: [&[u8]; 3]) -> u64 {
    let mut best_neighbour = load::<S, S::u8s>(simd, beside, 0).max(load::<S, S::u8s>(simd, beside, 2));
    for across in 0..3 {
        best_neighbour =
            best_neighbour.max(load::<S, S::u8s>(simd, above, across).max(load::<S, S::u8s>(simd, below, across)));
    }
    load::<S, S::u8s>(simd, beside, 1).simd_gt(best_neighbour).to_bitmask()
}
