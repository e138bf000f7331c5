//! A grid of cells with several channels each, and the steps on it that have no weights.

use super::layer::LANES;

/// Cells row by row, inside a border of zeros one cell wide, so that a convolution needs no case for the edges.
#[derive(Clone, Debug, Default)]
pub(super) struct Tensor {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub values: Vec<f32>,
}

/// Cells after the last row, so that the convolution's last tile may overhang.
const SLACK: usize = 4;

impl Tensor {
    pub fn zeros(width: usize, height: usize, channels: usize) -> Self {
        Self { width, height, channels, values: vec![0.0; ((width + 2) * (height + 2) + SLACK) * channels] }
    }

    pub fn zeros_like(&self) -> Self {
        Self::zeros(self.width, self.height, self.channels)
    }

    /// Cells from one row to the next.
    pub fn stride(&self) -> usize {
        self.width + 2
    }

    fn span(&self, y: usize) -> std::ops::Range<usize> {
        let first = ((y + 1) * self.stride() + 1) * self.channels;
        first..first + self.width * self.channels
    }

    pub fn row(&self, y: usize) -> &[f32] {
        &self.values[self.span(y)]
    }

    pub fn row_mut(&mut self, y: usize) -> &mut [f32] {
        let span = self.span(y);
        &mut self.values[span]
    }

    pub fn cells(&self) -> impl Iterator<Item = &[f32]> {
        (0..self.height).flat_map(|y| self.row(y).chunks_exact(self.channels))
    }

    /// The greatest of each two by two cells, none of which is negative.
    pub fn pooled(&self) -> Self {
        let mut coarse = Self::zeros(self.width.div_ceil(2), self.height.div_ceil(2), self.channels);
        for y in 0..self.height {
            pair_up(
                coarse.row_mut(y / 2),
                self.row(y),
                self.channels,
                |most, value| if value > most { value } else { most },
            );
        }
        coarse
    }

    /// Adds to each cell the coarser one that covers it.
    pub fn add_enlarged(&mut self, coarse: &Self) {
        let vectors = self.channels / LANES;
        for y in 0..self.height {
            let coarse = coarse.row(y / 2).as_chunks::<LANES>().0;
            for (x, cell) in self.row_mut(y).as_chunks_mut::<LANES>().0.chunks_exact_mut(vectors).enumerate() {
                cell.iter_mut().zip(&coarse[x / 2 * vectors..]).for_each(|(sums, from)| add(sums, from));
            }
        }
    }

    /// The sum of each two by two cells: what [`add_enlarged`](Self::add_enlarged) passes back.
    pub fn summed(&self) -> Self {
        let mut coarse = Self::zeros(self.width.div_ceil(2), self.height.div_ceil(2), self.channels);
        for y in 0..self.height {
            pair_up(coarse.row_mut(y / 2), self.row(y), self.channels, |sum, value| sum + value);
        }
        coarse
    }

    /// Gives each of the `slopes` of `self.pooled()`, which is `pooled`, to the cell that was the greatest.
    pub fn unpool(&self, pooled: &Self, slopes: &Self) -> Self {
        let mut fine = self.zeros_like();
        let channels = self.channels;
        let mut most = vec![0.0; 2 * pooled.width * channels];
        let mut due = vec![0.0; 2 * pooled.width * channels];
        for y in 0..self.height {
            // Doubled rows make one long loop, which the compiler vectorises.
            for (doubled, coarse) in [(&mut most, pooled), (&mut due, slopes)].into_iter().filter(|_| y % 2 == 0) {
                let twice = coarse.row(y / 2).chunks_exact(channels).flat_map(|cell| [cell; 2]);
                doubled.chunks_exact_mut(channels).zip(twice).for_each(|(to, from)| to.copy_from_slice(from));
            }
            for ((out, &value), (&most, &slope)) in
                fine.row_mut(y).iter_mut().zip(self.row(y)).zip(most.iter().zip(&due))
            {
                *out = if value == most { slope } else { 0.0 };
            }
        }
        fine
    }
}

#[inline(always)]
fn pair_up(coarse: &mut [f32], fine: &[f32], channels: usize, fold: impl Fn(f32, f32) -> f32) {
    let coarse = coarse.as_chunks_mut::<LANES>().0;
    let fine = fine.as_chunks::<LANES>().0;
    let vectors = channels / LANES;
    for (x, cell) in fine.chunks_exact(vectors).enumerate() {
        for (folded, from) in coarse[x / 2 * vectors..].iter_mut().zip(cell) {
            *folded = std::array::from_fn(|lane| fold(folded[lane], from[lane]));
        }
    }
}

#[inline]
pub(super) fn add(sums: &mut [f32], values: &[f32]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
}
