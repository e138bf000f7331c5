//! The map's image pyramid (its mip levels), which the view renderers sample. It is laid out for fast bilinear
//! sampling, and records where the map has no data (*holes*). A *cell* is one pixel of a level.

use std::ops::Range;

use viewcast_core::{GreyImage, Map};

/// Columns and rows of a level's cells.
pub(crate) type Region = [Range<usize>; 2];

pub(crate) const SOME_UNKNOWN: u8 = 1;
pub(crate) const ALL_UNKNOWN: u8 = 2;

/// One image, with a border of one repeated cell on every side. Each entry is a cell and the one below it, so that two
/// adjacent entries are a sample's four neighbours.
#[derive(Clone)]
pub(crate) struct Plane {
    /// Cells in a row.
    width: usize,
    /// Entries in a row, including the border and any padding.
    pub stride: usize,
    pub rows: usize,
    pub entries: Vec<[u8; 2]>,
}

/// One mip level of the map.
#[derive(Clone)]
pub(crate) struct Level {
    pub brightness: Plane,
    /// `SOME_UNKNOWN` where any of the cell is unknown, with `ALL_UNKNOWN` if all of it is.
    pub holes: Option<Plane>,
}

/// The map at resolutions that halve from one level to the next.
#[derive(Clone)]
pub(crate) struct Pyramid {
    /// The levels, from the map itself down to a single cell.
    pub levels: Vec<Level>,
}

impl Pyramid {
    pub fn new(map: &Map) -> Self {
        let mut levels = vec![Level {
            brightness: Plane::of(map.image(), |value| value),
            holes: map.mask().map(|mask| Plane::of(mask, |known| hole(known == 0))),
        }];
        while let Some(finer) = levels.last().filter(|level| level.brightness.size() != [1, 1]) {
            let holes = finer.holes.as_ref().map(|holes| holes.halved(merge_holes));
            levels.push(Level { brightness: finer.brightness.halved(mean), holes });
        }
        Self { levels }
    }

    /// The centre of each block of a region in which `patch` differs from the map. Cells that are unknown in both count
    /// as equal.
    pub fn differences(&self, patch: &Map, [columns, rows]: &Region, block: usize) -> Vec<[f64; 2]> {
        let level = &self.levels[0];
        let middle = (block - 1) as f64 / 2.0;
        let differs = |x: usize, y: usize| {
            let at = (y - rows.start) * columns.len() + x - columns.start;
            let old =
                level.holes.as_ref().is_none_or(|holes| holes.row(y)[x][0] == 0).then(|| level.brightness.row(y)[x][0]);
            old != patch.mask().is_none_or(|mask| mask.pixels()[at] != 0).then(|| patch.image().pixels()[at])
        };

        let corners = rows.clone().step_by(block).flat_map(|y| columns.clone().step_by(block).map(move |x| (x, y)));
        let changed = corners.filter(|&(left, top)| {
            (top..rows.end.min(top + block)).any(|y| (left..columns.end.min(left + block)).any(|x| differs(x, y)))
        });
        changed.map(|(left, top)| [left as f64 + middle, top as f64 + middle]).collect()
    }

    /// Replaces a region of the map, and updates the cells that cover it on each coarser level.
    pub fn paste(&mut self, patch: &Map, region: &Region) {
        let at = |image: &GreyImage, x: usize, y: usize| {
            image.pixels()[(y - region[1].start) * image.width() + x - region[0].start]
        };
        if patch.mask().is_some() {
            for level in &mut self.levels {
                level.holes.get_or_insert_with(|| Plane::from_rows(level.brightness.size(), |_, _| ()));
            }
        }
        self.levels[0].brightness.rewrite(region, |x, y| at(patch.image(), x, y));
        if let Some(holes) = &mut self.levels[0].holes {
            holes.rewrite(region, |x, y| hole(patch.mask().is_some_and(|mask| at(mask, x, y) == 0)));
        }

        for index in 1..self.levels.len() {
            let ([.., finer], [level, ..]) = self.levels.split_at_mut(index) else { continue };
            level.brightness.rewrite(&on_level(region, index), |x, y| mean(finer.brightness.quad(x, y)));
            if let Some((holes, finer)) = level.holes.as_mut().zip(finer.holes.as_ref()) {
                holes.rewrite(&on_level(region, index), |x, y| merge_holes(finer.quad(x, y)));
            }
        }
    }

    /// The map's columns and rows.
    pub fn size(&self) -> [usize; 2] {
        self.levels[0].brightness.size()
    }
}

/// The cells of a level that cover a region of the map.
pub(crate) fn on_level(region: &Region, level: usize) -> Region {
    region.clone().map(|cells| cells.start >> level..cells.end.div_ceil(1 << level))
}

/// Pads a long row to an odd number of cache lines. If rows were about a power of two apart, as on many maps, a column
/// would fall in a few of the cache's sets.
fn padded_stride(entries: usize) -> usize {
    const LINE: usize = 64 / size_of::<[u8; 2]>();
    if entries < 16 * LINE { entries } else { (entries.div_ceil(LINE) | 1) * LINE }
}

fn mean(cells: [u8; 4]) -> u8 {
    ((cells.into_iter().map(u16::from).sum::<u16>() + 2) / 4) as u8
}

fn hole(is_unknown: bool) -> u8 {
    if is_unknown { SOME_UNKNOWN | ALL_UNKNOWN } else { 0 }
}

fn merge_holes([a, b, c, d]: [u8; 4]) -> u8 {
    (a | b | c | d) & SOME_UNKNOWN | a & b & c & d & ALL_UNKNOWN
}

impl std::fmt::Debug for Pyramid {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Pyramid({:?})", self.size())
    }
}

impl Plane {
    fn of(image: &GreyImage, convert: impl Fn(u8) -> u8) -> Self {
        Self::from_rows([image.width(), image.height()], |y, row| {
            for (cell, &value) in row.iter_mut().zip(&image.pixels()[y * image.width()..]) {
                *cell = convert(value);
            }
        })
    }

    /// The next level. The last cell of an odd side is paired with the border, which repeats it.
    fn halved(&self, reduce: impl Fn([u8; 4]) -> u8) -> Self {
        Self::from_rows(self.size().map(|side| side.div_ceil(2)), |y, row| {
            let quads = self.entries[(2 * y + 1) * self.stride + 1..].as_flattened().as_chunks().0;
            for (cell, &quad) in row.iter_mut().zip(quads) {
                *cell = reduce(quad);
            }
        })
    }

    /// The four cells under one of the next level.
    fn quad(&self, x: usize, y: usize) -> [u8; 4] {
        let at = (2 * y + 1) * self.stride + 2 * x + 1;
        bytemuck::cast([self.entries[at], self.entries[at + 1]])
    }

    fn rewrite(&mut self, region: &Region, value: impl Fn(usize, usize) -> u8) {
        let size = self.size();
        let [columns, rows] = self.entries_of(region);
        for row in rows {
            let halves = [row.max(1) - 1, row].map(|y| y.min(size[1] - 1));
            for (half, y) in halves.into_iter().enumerate().filter(|(_, y)| region[1].contains(y)) {
                for column in columns.clone() {
                    let x = column.clamp(1, size[0]) - 1;
                    if region[0].contains(&x) {
                        self.entries[row * self.stride + column][half] = value(x, y);
                    }
                }
            }
        }
    }

    /// Columns and rows of entries that include all those which hold a region's cells.
    pub fn entries_of(&self, region: &Region) -> Region {
        region.clone().map(|cells| cells.start..cells.end + 2)
    }

    fn from_rows([width, height]: [usize; 2], fill: impl Fn(usize, &mut [u8])) -> Self {
        let stride = padded_stride(width + 2);
        let rows = height + 2;
        let read = |y: usize, row: &mut [u8]| {
            fill(y.min(height - 1), &mut row[1..=width]);
            row[0] = row[1];
            let last = row[width];
            row[width + 1..].fill(last);
        };

        let mut entries = Vec::with_capacity(stride * rows);
        let mut upper = vec![0; stride];
        let mut lower = vec![0; stride];
        read(0, &mut upper);
        for y in 0..rows {
            read(y, &mut lower);
            entries.extend(upper.iter().zip(&lower).map(|(&cell, &below)| [cell, below]));
            std::mem::swap(&mut upper, &mut lower);
        }
        Self { width, stride, rows, entries }
    }

    /// Columns and rows, without the border.
    pub fn size(&self) -> [usize; 2] {
        [self.width, self.rows - 2]
    }

    /// Row `y` without the border.
    pub fn row(&self, y: usize) -> &[[u8; 2]] {
        &self.entries[(y + 1) * self.stride + 1..][..self.width]
    }
}
