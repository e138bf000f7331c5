//! The map at halving resolutions, laid out for bilinear sampling.

use viewcast_core::{GreyImage, Map};

/// One image with an apron of one repeated cell all round. Each entry is a cell and the one below it, so that two
/// entries side by side are a sample's four neighbours.
pub(crate) struct Plane {
    /// Entries in a row, the apron's included.
    pub stride: usize,
    pub rows: usize,
    pub entries: Vec<[u8; 2]>,
}

pub(crate) struct Level {
    pub brightness: Plane,
    /// 1 where any of the cell is unknown.
    pub holes: Option<Plane>,
}

pub(crate) struct Pyramid {
    /// From the map itself down to a single cell.
    pub levels: Vec<Level>,
}

impl Pyramid {
    pub fn new(map: &Map) -> Self {
        let mut levels = vec![Level {
            brightness: Plane::of(map.image(), |value| value),
            holes: map.mask().map(|mask| Plane::of(mask, |known| u8::from(known == 0))),
        }];
        while let Some(finer) = levels.last().filter(|level| level.brightness.size() != [1, 1]) {
            let mean = |cells: [u8; 4]| ((cells.into_iter().map(u16::from).sum::<u16>() + 2) / 4) as u8;
            let any = |[a, b, c, d]: [u8; 4]| a | b | c | d;
            let holes = finer.holes.as_ref().map(|holes| holes.halved(any));
            levels.push(Level { brightness: finer.brightness.halved(mean), holes });
        }
        Self { levels }
    }

    /// The map's columns and rows.
    pub fn size(&self) -> [usize; 2] {
        self.levels[0].brightness.size()
    }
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

    /// An odd side's last cell is paired with the apron, which repeats it.
    fn halved(&self, reduce: impl Fn([u8; 4]) -> u8) -> Self {
        Self::from_rows(self.size().map(|side| side.div_ceil(2)), |y, row| {
            let quads = self.entries[(2 * y + 1) * self.stride + 1..].as_flattened().as_chunks().0;
            for (cell, &quad) in row.iter_mut().zip(quads) {
                *cell = reduce(quad);
            }
        })
    }

    fn from_rows([width, height]: [usize; 2], fill: impl Fn(usize, &mut [u8])) -> Self {
        let (stride, rows) = (width + 2, height + 2);
        let read = |y: usize, row: &mut [u8]| {
            fill(y.min(height - 1), &mut row[1..=width]);
            (row[0], row[width + 1]) = (row[1], row[width]);
        };
        let mut entries = Vec::with_capacity(stride * rows);
        let (mut upper, mut lower) = (vec![0; stride], vec![0; stride]);
        read(0, &mut upper);
        for y in 0..rows {
            read(y, &mut lower);
            entries.extend(upper.iter().zip(&lower).map(|(&cell, &below)| [cell, below]));
            std::mem::swap(&mut upper, &mut lower);
        }
        Self { stride, rows, entries }
    }

    /// Columns and rows, without the apron.
    pub fn size(&self) -> [usize; 2] {
        [self.stride - 2, self.rows - 2]
    }

    /// Row `y` without the apron.
    pub fn row(&self, y: usize) -> &[[u8; 2]] {
        &self.entries[(y + 1) * self.stride + 1..][..self.stride - 2]
    }
}
