//! Builds integral images (summed-area tables) at each scale of the Viola-Jones rock detector, so that it can sum any
//! rectangle of a search window in constant time.

use viewcast_core::GreyImage;

/// A window is this many units wide and high. A unit is a square of pixels, whose size sets the window's scale.
pub(super) const WINDOW_UNITS: usize = 12;
/// This many windows are read at once, so the sums are padded by as many.
pub(super) const LANES: usize = 8;
/// The part of an integral image that one window covers, row by row.
pub(super) type Corners = [u32; (WINDOW_UNITS + 1) * (WINDOW_UNITS + 1)];

/// An integral image, sampled at the corners of a grid of square units: the sum of the pixels above and to the left,
/// and the sum of their squares. `sums` may wrap on overflow, which still leaves the sum within any window exact.
pub(super) struct Integral {
    /// The width of a unit in pixels.
    pub unit: usize,
    pub columns: usize,
    pub sums: Vec<u32>,
    squares: Vec<u64>,
}

/// The statistics that normalise a window's features for its lighting.
#[derive(Clone, Copy)]
pub(super) struct WindowStatistics {
    /// 1 / (the standard deviation of the window's pixels x the number of pixels in a unit).
    pub scale: f32,
    /// The standard deviation of the window's pixels, divided by their mean.
    pub contrast: f32,
}

impl Integral {
    /// One integral image for each size of window, from 24 pixels up by about a quarter each time.
    pub fn pyramid(image: &GreyImage) -> Vec<Self> {
        let width = image.width();
        let height = image.height();
        let units = std::iter::successors(Some(2usize), |unit| Some(unit + (unit / 4).max(1)));
        let empty_level = |unit: usize| {
            let columns = width / unit + 1;
            Self { unit, columns, sums: vec![0; columns], squares: vec![0; columns] }
        };
        let mut levels: Vec<_> =
            units.take_while(|unit| unit * WINDOW_UNITS <= width.min(height).min(2048)).map(empty_level).collect();

        let mut sums = vec![0u32; width + 1];
        let mut squares = vec![0u64; width + 1];
        for (y, row) in image.pixels().chunks(width).enumerate() {
            let mut row_sum = 0;
            let mut row_squares = 0;
            for ((sum, square), &grey) in sums[1..].iter_mut().zip(&mut squares[1..]).zip(row) {
                row_sum += u32::from(grey);
                row_squares += u64::from(grey).pow(2);
                *sum = sum.wrapping_add(row_sum);
                *square += row_squares;
            }
            for level in levels.iter_mut().filter(|level| (y + 1) % level.unit == 0) {
                level.sums.extend(sums.iter().step_by(level.unit));
                level.squares.extend(squares.iter().step_by(level.unit));
            }
        }

        levels.iter_mut().for_each(|level| level.sums.extend([0; LANES]));
        levels
    }

    /// The number of positions that a window can take, across and down.
    pub fn positions(&self) -> [usize; 2] {
        [self.columns - WINDOW_UNITS, self.squares.len() / self.columns - WINDOW_UNITS]
    }

    /// The statistics of the window whose top-left corner is at `index`.
    #[inline]
    pub fn statistics(&self, index: usize) -> WindowStatistics {
        let below = index + WINDOW_UNITS * self.columns;
        let area = (self.unit * self.unit) as f64;
        let sum = self.sums[below + WINDOW_UNITS]
            .wrapping_sub(self.sums[below])
            .wrapping_sub(self.sums[index + WINDOW_UNITS])
            .wrapping_add(self.sums[index]);
        let squares = self.squares[below + WINDOW_UNITS] + self.squares[index]
            - self.squares[below]
            - self.squares[index + WINDOW_UNITS];

        let per_pixel = 1.0 / (area * (WINDOW_UNITS * WINDOW_UNITS) as f64);
        let mean = f64::from(sum) * per_pixel;
        let mean_square = squares as f64 * per_pixel;
        let sigma = ((mean_square - mean * mean) as f32).max(1.0).sqrt();
        WindowStatistics { scale: (sigma * area as f32).recip(), contrast: sigma / (mean as f32 + 16.0) }
    }

    /// A copy of the sums in the window whose top-left corner is at `index`.
    pub fn corners(&self, index: usize) -> Corners {
        std::array::from_fn(|corner| {
            self.sums[index + corner / (WINDOW_UNITS + 1) * self.columns + corner % (WINDOW_UNITS + 1)]
        })
    }
}
