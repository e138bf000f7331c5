//! Images and bit masks with slack round their rows, so that kernels can read and write whole vectors.

use crate::simd::WIDEST;

pub(super) struct Canvas {
    pub stride: usize,
    pub bytes: Vec<u8>,
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Self {
        let stride = width.next_multiple_of(WIDEST) + WIDEST;
        Self { stride, bytes: vec![0; stride * height + 2 * WIDEST] }
    }

    /// The index of a pixel in `bytes`.
    #[inline(always)]
    pub fn at(&self, x: usize, y: usize) -> usize {
        WIDEST + y * self.stride + x
    }

    /// A row and the slack after it.
    #[inline(always)]
    pub fn row(&self, y: usize) -> &[u8] {
        &self.bytes[self.at(0, y)..][..self.stride]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, y: usize) -> &mut [u8] {
        let start = self.at(0, y);
        &mut self.bytes[start..][..self.stride]
    }
}

/// One bit a pixel. Each row ends with a word of zeros, which stands for all that is outside the image.
pub(super) struct Bits {
    pub stride: usize,
    pub words: Vec<u32>,
}

impl Bits {
    pub fn new(width: usize, height: usize) -> Self {
        let stride = width.div_ceil(32) + 1;
        Self { stride, words: vec![0; stride * height] }
    }

    pub fn height(&self) -> usize {
        self.words.len() / self.stride
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> &[u32] {
        &self.words[y * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, y: usize) -> &mut [u32] {
        &mut self.words[y * self.stride..][..self.stride]
    }

    /// From a row's first set bit to just past its last.
    #[inline(always)]
    pub fn span(&self, y: usize) -> Option<(usize, usize)> {
        let row = self.row(y);
        let (first, last) = (row.iter().position(|&word| word != 0)?, row.iter().rposition(|&word| word != 0)?);
        Some((32 * first + row[first].trailing_zeros() as usize, 32 * (last + 1) - row[last].leading_zeros() as usize))
    }
}

/// The bits of a row from `x` on, for a vector of up to 64 pixels that starts at a multiple of its length.
#[inline(always)]
pub(super) fn bits_from(row: &[u32], x: usize) -> u64 {
    (u64::from(row[x / 32]) | u64::from(row[x / 32 + 1]) << 32) >> (x % 32)
}
