//! Defines the feature map of the rock networks: a grid of cells, each with several channels. It also has the
//! operations without weights (ReLU, max pooling and upsampling), and their gradients.

use std::ops::Range;

use super::{LANES, add};

/// Spare cells after the last row, so that a convolution's last tile may read past the end.
const SPARE_CELLS: usize = 4;

/// A grid of cells with several channels each.
#[derive(Clone, Debug, Default)]
pub struct Tensor {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    /// The cells, row by row, inside a border of zeros one cell wide. A 3 x 3 convolution thus has no case for edges.
    pub values: Vec<f32>,
}

impl Tensor {
    pub fn zeros(width: usize, height: usize, channels: usize) -> Self {
        Self { width, height, channels, values: vec![0.0; ((width + 2) * (height + 2) + SPARE_CELLS) * channels] }
    }

    /// `values` are the cells, row by row, with no border.
    pub fn from_cells(width: usize, height: usize, channels: usize, values: &[f32]) -> Self {
        let mut tensor = Self::zeros(width, height, channels);
        for (y, row) in values.chunks(width * channels).enumerate() {
            tensor.row_mut(y).copy_from_slice(row);
        }
        tensor
    }

    pub fn zeros_like(&self) -> Self {
        Self::zeros(self.width, self.height, self.channels)
    }

    /// The number of cells from one row to the next.
    pub fn stride(&self) -> usize {
        self.width + 2
    }

    fn row_range(&self, y: usize) -> Range<usize> {
        let start = ((y + 1) * self.stride() + 1) * self.channels;
        start..start + self.width * self.channels
    }

    pub fn row(&self, y: usize) -> &[f32] {
        &self.values[self.row_range(y)]
    }

    pub fn row_mut(&mut self, y: usize) -> &mut [f32] {
        let range = self.row_range(y);
        &mut self.values[range]
    }

    /// The channels of each cell, row by row.
    pub fn cells(&self) -> impl Iterator<Item = &[f32]> {
        (0..self.height).flat_map(|y| self.row(y).chunks_exact(self.channels))
    }

    /// The sum of each channel over all cells. For a layer's output gradients, these are its biases' gradients.
    pub fn channel_sums(&self) -> Vec<f32> {
        let mut sums = vec![0.0; self.channels];
        self.cells().for_each(|cell| add(&mut sums, cell));
        sums
    }

    /// Sets negative values to zero.
    pub fn relu(&mut self) {
        for value in &mut self.values {
            *value = value.max(0.0);
        }
    }

    /// Carries these gradients back through the ReLU that gave `output`.
    pub fn relu_backward(&mut self, output: &Self) {
        for (gradient, &value) in self.values.iter_mut().zip(&output.values) {
            *gradient = if value > 0.0 { *gradient } else { 0.0 };
        }
    }

    /// The maximum of each 2 x 2 cells. No value may be negative.
    pub fn max_pooled(&self) -> Self {
        self.pooled(|max, value| if value > max { value } else { max })
    }

    /// The sum of each 2 x 2 cells, which carries gradients back through [`add_upsampled`](Self::add_upsampled).
    pub fn sum_pooled(&self) -> Self {
        self.pooled(|sum, value| sum + value)
    }

    #[inline(always)]
    fn pooled(&self, fold: impl Fn(f32, f32) -> f32) -> Self {
        let mut coarse = Self::zeros(self.width.div_ceil(2), self.height.div_ceil(2), self.channels);
        let vectors_per_cell = self.channels / LANES;
        for y in 0..self.height {
            let coarse_row = coarse.row_mut(y / 2).as_chunks_mut::<LANES>().0;
            let fine_row = self.row(y).as_chunks::<LANES>().0;
            for (x, cell) in fine_row.chunks_exact(vectors_per_cell).enumerate() {
                for (folded, values) in coarse_row[x / 2 * vectors_per_cell..].iter_mut().zip(cell) {
                    *folded = std::array::from_fn(|lane| fold(folded[lane], values[lane]));
                }
            }
        }
        coarse
    }

    /// Carries `gradients` back through the max pooling that made `pooled` from this tensor. Each goes to the cell that
    /// held the maximum.
    pub fn max_pool_backward(&self, pooled: &Self, gradients: &Self) -> Self {
        let mut fine = self.zeros_like();
        // Upsampling whole rows first leaves one long loop, which the compiler vectorises.
        let mut row_maxima = vec![0.0; 2 * pooled.width * self.channels];
        let mut row_gradients = row_maxima.clone();
        for y in 0..self.height {
            if y % 2 == 0 {
                pooled.upsample_row(y / 2, &mut row_maxima);
                gradients.upsample_row(y / 2, &mut row_gradients);
            }
            let cells = fine.row_mut(y).iter_mut().zip(self.row(y));
            for ((result, &value), (&max, &gradient)) in cells.zip(row_maxima.iter().zip(&row_gradients)) {
                *result = if value == max { gradient } else { 0.0 };
            }
        }
        fine
    }

    /// Writes each cell of a row twice.
    fn upsample_row(&self, y: usize, doubled: &mut [f32]) {
        let cells = self.row(y).chunks_exact(self.channels).flat_map(|cell| [cell; 2]);
        for (to, from) in doubled.chunks_exact_mut(self.channels).zip(cells) {
            to.copy_from_slice(from);
        }
    }

    /// Adds to each cell the cell of `coarse` that covers it.
    pub fn add_upsampled(&mut self, coarse: &Self) {
        let vectors_per_cell = self.channels / LANES;
        for y in 0..self.height {
            let coarse_row = coarse.row(y / 2).as_chunks::<LANES>().0;
            let fine_row = self.row_mut(y).as_chunks_mut::<LANES>().0;
            for (x, cell) in fine_row.chunks_exact_mut(vectors_per_cell).enumerate() {
                for (sums, values) in cell.iter_mut().zip(&coarse_row[x / 2 * vectors_per_cell..]) {
                    add(sums, values);
                }
            }
        }
    }
}
