//! Integral images, and the windows that are read from them.

use viewcast_core::GreyImage;

/// Units along a side of a window.
pub(super) const SIDE: usize = 12;
/// Windows that are read side by side. The sums run on past their end by as many.
pub(super) const LANES: usize = 8;
/// The sums at a window's corners of units, row by row.
pub(super) type Corners = [u32; (SIDE + 1) * (SIDE + 1)];

/// For each corner of a grid of square units, the sum of the pixels above it and to its left, and that of their
/// squares. The first wraps round, which leaves the sum within any window exact.
pub(super) struct Integral {
    /// Pixels along a unit.
    pub unit: usize,
    pub columns: usize,
    pub sums: Vec<u32>,
    squares: Vec<u64>,
}

/// What is known of a window before any feature is read.
#[derive(Clone, Copy)]
pub(super) struct Light {
    /// One over the deviation of its pixels, and over the pixels in a unit.
    pub scale: f32,
    /// That deviation over their mean.
    pub contrast: f32,
}

impl Integral {
    /// One for each size of window, from 24 pixels up by about a quarter each time.
    pub fn pyramid(image: &GreyImage) -> Vec<Self> {
        let width = image.width();
        let height = image.height();
        let units = std::iter::successors(Some(2usize), |unit| Some(unit + (unit / 4).max(1)));
        let blank = |unit: usize| {
            let columns = width / unit + 1;
            Self { unit, columns, sums: vec![0; columns], squares: vec![0; columns] }
        };
        let mut levels: Vec<_> =
            units.take_while(|unit| unit * SIDE <= width.min(height).min(2048)).map(blank).collect();
        let mut sums = vec![0u32; width + 1];
        let mut squares = vec![0u64; width + 1];
        for (y, row) in image.pixels().chunks(width).enumerate() {
            let mut along = (0, 0);
            for ((sum, square), &grey) in sums[1..].iter_mut().zip(&mut squares[1..]).zip(row) {
                along = (along.0 + u32::from(grey), along.1 + u64::from(grey).pow(2));
                *sum = sum.wrapping_add(along.0);
                *square = *square + along.1;
            }
            for level in levels.iter_mut().filter(|level| (y + 1) % level.unit == 0) {
                level.sums.extend(sums.iter().step_by(level.unit));
                level.squares.extend(squares.iter().step_by(level.unit));
            }
        }
        levels.iter_mut().for_each(|level| level.sums.extend([0; LANES]));
        levels
    }

    /// How many places a window has, across and down.
    pub fn places(&self) -> [usize; 2] {
        [self.columns - SIDE, self.squares.len() / self.columns - SIDE]
    }

    /// Of the window whose first corner is `at`.
    #[inline]
    pub fn light(&self, at: usize) -> Light {
        let below = at + SIDE * self.columns;
        let area = (self.unit * self.unit) as f64;
        let sum = self.sums[below + SIDE]
            .wrapping_sub(self.sums[below])
            .wrapping_sub(self.sums[at + SIDE])
            .wrapping_add(self.sums[at]);
        let squares = self.squares[below + SIDE] + self.squares[at] - self.squares[below] - self.squares[at + SIDE];
        let [mean, square] =
            [f64::from(sum), squares as f64].map(|total| total * (1.0 / (area * (SIDE * SIDE) as f64)));
        let deviation = ((square - mean * mean) as f32).max(1.0).sqrt();
        Light { scale: (deviation * area as f32).recip(), contrast: deviation / (mean as f32 + 16.0) }
    }

    /// A copy of that window.
    pub fn corners(&self, at: usize) -> Corners {
        std::array::from_fn(|corner| self.sums[at + corner / (SIDE + 1) * self.columns + corner % (SIDE + 1)])
    }
}
