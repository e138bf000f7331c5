//! Speeds up corner counting (J_F) on the CPU, by skipping ground that has too little contrast to contain a FAST corner
//! before it is rendered. The counts do not change. A *cell* is a pixel of the map, and a *tap* is one bilinear sample
//! of the map.
//!
//! A FAST arc of nine pixels includes the pixel three to the left of its centre, or the one three to the right. Both
//! are in the centre's row, so they sample the same mip level, within a few cells of the centre's taps. If no two cells
//! that close together differ by more than the threshold, there is no corner.

use std::ops::Range;

use fearless_simd::{Level, dispatch, prelude::*, u8x16};
use viewcast_shaders::layouts::Row;

use super::{
    image::{BAND, BitMask, ColumnMask, bits_from},
    warp::line,
};
use crate::views::{
    pyramid::{Plane, Pyramid, Region, on_level},
    scene::Scene,
};

/// Cells along a block's side.
const BLOCK: usize = 8;
/// The largest step between pixels, in 16.16 fixed-point cells, for which three steps plus one cell of bilinear
/// interpolation fit within a block.
const MAX_STRIDE: u32 = (7 << 16) / 3;
/// A tile of the image is one word of its mask wide, and this many rows high.
const TILE_HEIGHT: usize = 2 * BAND;

/// Where on each level of a map there may be corners.
pub struct ContrastMap {
    threshold: u8,
    levels: Vec<Blocks>,
}

/// The contrast of one mip level, in square blocks of cells.
struct Blocks {
    size: [usize; 2],
    /// Each block's darkest cell and its brightest.
    extremes: Vec<[u8; 2]>,
    /// Whether a block and the eight around it span more than the threshold.
    textured: BitMask,
}

impl ContrastMap {
    /// Measures the contrast of the scene's map against its corner threshold.
    pub fn new(level: Level, scene: &Scene) -> Self {
        let pyramid = &scene.pyramid;
        let threshold = scene.params.threshold as u8;
        let blocks = |plane: &Plane| {
            let [across, down] = [plane.stride, plane.rows].map(|cells| cells.div_ceil(BLOCK));
            Blocks { size: [across, down], extremes: vec![[0; 2]; across * down], textured: BitMask::new(across, down) }
        };
        let mut contrast =
            Self { threshold, levels: pyramid.levels.iter().map(|planes| blocks(&planes.brightness)).collect() };
        contrast.update(level, pyramid, &pyramid.size().map(|side| 0..side));
        contrast
    }

    /// Measures a region of the map again after it has changed.
    pub(super) fn update(&mut self, level: Level, pyramid: &Pyramid, region: &Region) {
        for (index, (blocks, planes)) in self.levels.iter_mut().zip(&pyramid.levels).enumerate() {
            let entries = planes.brightness.entries_of(&on_level(region, index));
            let changed = entries.map(|cells| cells.start / BLOCK..cells.end.div_ceil(BLOCK));
            dispatch!(level, simd => blocks.measure(simd, &planes.brightness, &changed));
            blocks.classify(&changed, self.threshold);
        }
    }

    /// Clears the tiles of `clear` that can hold no corner.
    #[inline(always)]
    pub(super) fn rule_out(&self, rows: &[Row], clear: &mut BitMask, column_mask: &mut ColumnMask) {
        let mut top = 0;
        for same_level in rows.chunk_by(|a, b| (a.level, a.first < a.end) == (b.level, b.first < b.end)) {
            for band in same_level.chunks(TILE_HEIGHT) {
                let lines = top..top + band.len();
                top = lines.end;

                // Rows run in order over the ground, so the outermost taps bound the others.
                let upper = &band[0];
                let lower = &band[band.len() - 1];
                let edges = [0, 1].map(|axis| {
                    [(upper, 0), (lower, (1 << lower.taps_log2) - 1)]
                        .map(|(row, tap)| (row.cell[axis], line(row, tap, axis)))
                });
                if edges.as_flattened().iter().any(|(_, [_, stride])| stride.unsigned_abs() > MAX_STRIDE) {
                    continue;
                }

                let blocks = &self.levels[upper.level as usize];
                let is_textured =
                    |word| blocks.is_any_textured([cells_under(&edges[0], word), cells_under(&edges[1], word)]);
                if column_mask.set_from(clear, lines.clone()).retain(is_textured) {
                    clear.keep(lines, column_mask);
                }
            }
        }
    }
}

/// Along one axis, the first and the last cell in which a tile's taps lie, with one to spare for rounding.
#[inline(always)]
fn cells_under(edges: &[(i32, [i32; 2]); 2], word: usize) -> [i32; 2] {
    let mut first = i32::MAX;
    let mut last = i32::MIN;
    for &(cell, [start, stride]) in edges {
        for pixel in [32 * word as i32, 32 * word as i32 + 31] {
            let reached = cell + (start.wrapping_add(stride.wrapping_mul(pixel)) >> 16);
            first = first.min(reached);
            last = last.max(reached);
        }
    }
    [first - 1, last + 1]
}

impl Blocks {
    /// Finds the darkest and brightest cell of each block in a region.
    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, plane: &Plane, [columns, rows]: &Region) {
        for (y, x) in rows.clone().flat_map(|y| columns.clone().map(move |x| (y, x))) {
            let mut darkest = u8x16::splat(simd, u8::MAX);
            let mut brightest = u8x16::splat(simd, 0);

            // An entry holds two rows. A block at the edge includes cells of its neighbours, which is harmless.
            for row in (y * BLOCK..(y + 1) * BLOCK).step_by(2) {
                let entries = &plane.entries[row.min(plane.rows - 1) * plane.stride..][..plane.stride];
                let cells = match entries[x * BLOCK..].first_chunk::<BLOCK>() {
                    Some(whole) => *whole,
                    None => std::array::from_fn(|column| entries[(x * BLOCK + column).min(plane.stride - 1)]),
                };

                let cells = u8x16::from_slice(simd, cells.as_flattened());
                darkest = darkest.min(cells);
                brightest = brightest.max(cells);
            }
            self.extremes[y * self.size[0] + x] = [darkest.reduce_min(), brightest.reduce_max()];
        }
    }

    /// Marks the blocks in and around a region whose neighbourhoods span more than the threshold.
    fn classify(&mut self, [columns, rows]: &Region, threshold: u8) {
        let grown = |range: &Range<usize>, axis: usize| range.start.max(1) - 1..(range.end + 1).min(self.size[axis]);
        let join = |a: [u8; 2], b: [u8; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        for y in grown(rows, 1) {
            let lines = [y.max(1) - 1, y, (y + 1).min(self.size[1] - 1)].map(|y| &self.extremes[y * self.size[0]..]);
            let column = |x: usize| join(join(lines[0][x], lines[1][x]), lines[2][x]);
            let columns = grown(columns, 0);
            let textured = self.textured.row_mut(y);

            let mut before = column(columns.start.max(1) - 1);
            let mut here = column(columns.start);
            for x in columns {
                let after = column((x + 1).min(self.size[0] - 1));
                let [darkest, brightest] = join(join(before, here), after);
                textured[x / 32] =
                    textured[x / 32] & !(1 << (x % 32)) | u32::from(brightest - darkest > threshold) << (x % 32);
                before = here;
                here = after;
            }
        }
    }

    #[inline(always)]
    fn is_any_textured(&self, cells: [[i32; 2]; 2]) -> bool {
        let block = |axis: usize, end: usize| (cells[axis][end].max(0) as usize / BLOCK).min(self.size[axis] - 1);
        let left = block(0, 0);
        let count = block(0, 1) - block(0, 0) + 1;
        let lines = &self.textured.words[block(1, 0) * self.textured.stride..(block(1, 1) + 1) * self.textured.stride];
        let under = |line: &[u32]| bits_from(line, left) << (64 - count) != 0;
        count > 56 || lines.chunks_exact(self.textured.stride).any(under)
    }
}
