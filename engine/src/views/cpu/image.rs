//! The image and bit-mask buffers of the CPU's view renderer. Their rows are padded, so that SIMD kernels can always
//! read and write whole vectors.

use std::ops::Range;

use crate::simd::MAX_VECTOR_BYTES;

/// The height of a *band*, which is a group of rows that pass through the stages together.
pub(super) const BAND: usize = 8;

/// Words of a mask that one vector operation combines.
const VECTOR_WORDS: usize = 8;

/// An 8-bit image with padded rows.
pub(super) struct PaddedImage {
    pub stride: usize,
    pub height: usize,
    pub bytes: Vec<u8>,
    /// Where the first row starts, which is at the start of a cache line.
    origin: usize,
    /// A bit mask that maps a row's y to its row in storage. It has all bits set, unless this is a ring buffer.
    wrap: usize,
}

impl PaddedImage {
    pub fn new(width: usize, height: usize) -> Self {
        let stride = width.next_multiple_of(MAX_VECTOR_BYTES) + MAX_VECTOR_BYTES;
        let bytes = vec![0; stride * height + 3 * MAX_VECTOR_BYTES];
        Self {
            stride,
            height,
            origin: MAX_VECTOR_BYTES + bytes.as_ptr().addr().wrapping_neg() % MAX_VECTOR_BYTES,
            bytes,
            wrap: usize::MAX,
        }
    }

    /// A ring buffer that holds only the last two bands of an image, and so stays in the L1 cache.
    pub fn ring(width: usize) -> Self {
        Self { wrap: 2 * BAND - 1, ..Self::new(width, 2 * BAND) }
    }

    /// The index of a pixel in `bytes`.
    #[inline(always)]
    pub fn at(&self, x: usize, y: usize) -> usize {
        self.origin + (y & self.wrap) * self.stride + x
    }

    /// A row, with the padding after it.
    #[inline(always)]
    pub fn row(&self, y: usize) -> &[u8] {
        &self.bytes[self.at(0, y)..][..self.stride]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, y: usize) -> &mut [u8] {
        let start = self.at(0, y);
        &mut self.bytes[start..][..self.stride]
    }

    #[inline(always)]
    pub fn rows_mut(&mut self) -> RowsMut<'_> {
        RowsMut { bytes: &mut self.bytes[self.origin..], stride: self.stride, wrap: self.wrap }
    }
}

/// An image's rows, for kernels that write many short windows. It holds copies of the image's fields, which would
/// otherwise be read again after every store.
pub(super) struct RowsMut<'a> {
    bytes: &'a mut [u8],
    stride: usize,
    wrap: usize,
}

impl RowsMut<'_> {
    #[inline(always)]
    pub fn window(&mut self, x: usize, y: usize, length: usize) -> &mut [u8] {
        &mut self.bytes[(y & self.wrap) * self.stride + x..][..length]
    }
}

/// Two bands of an image, for kernels that read many short windows. One bounds check covers all the rows of a window.
pub(super) struct Strip<'a> {
    bytes: &'a [u8],
    /// The start of each row's window at x = 0, indexed by y modulo the number of rows. The first band is repeated at
    /// the end, so that neighbouring rows are always neighbours here.
    starts: [usize; 3 * BAND],
    length: usize,
}

impl<'a> Strip<'a> {
    /// Covers the two bands of rows before `end`. A window starts `before` pixels early, and may end as many late.
    #[inline(always)]
    pub fn new(image: &'a PaddedImage, end: usize, before: usize) -> Self {
        let mut starts = [0; 3 * BAND];
        let length = image.stride + 2 * before;
        for y in end.saturating_sub(2 * BAND)..end {
            starts[y % (2 * BAND)] = image.at(0, (y & image.wrap).min(image.height - 1)) - before;
        }
        starts.copy_within(..BAND, 2 * BAND);
        assert!(starts.iter().all(|start| start + length <= image.bytes.len()));
        Self { bytes: &image.bytes, starts, length }
    }

    /// The windows at `x` in `N` rows, from row `top` down.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn windows<const N: usize>(&self, x: usize, top: usize, length: usize) -> [&'a [u8]; N] {
        assert!(x.saturating_add(length) <= self.length);
        let from_x = &self.bytes[x..];
        let starts = &self.starts[top % (2 * BAND)..][..N];
        // SAFETY: `new` checked that every row has `self.length` bytes.
        std::array::from_fn(|row| unsafe { from_x.get_unchecked(starts[row]..starts[row] + length) })
    }
}

/// A mask with one bit per pixel. Each row ends with two or more zero words, which represent the area outside the
/// image.
pub(super) struct BitMask {
    pub stride: usize,
    pub height: usize,
    pub words: Vec<u32>,
}

impl BitMask {
    pub fn new(width: usize, height: usize) -> Self {
        let stride = (width.div_ceil(32) + 2).next_multiple_of(VECTOR_WORDS);
        Self { stride, height, words: vec![0; stride * height] }
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> &[u32] {
        &self.words[y * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, y: usize) -> &mut [u32] {
        &mut self.words[y * self.stride..][..self.stride]
    }

    /// Clears the words of these rows in which `keep` is clear.
    #[inline(always)]
    pub fn keep(&mut self, lines: Range<usize>, keep: &ColumnMask) {
        for row in self.words[lines.start * self.stride..lines.end * self.stride].chunks_exact_mut(self.stride) {
            for (words, keep) in
                row.as_chunks_mut::<VECTOR_WORDS>().0.iter_mut().zip(keep.0.as_chunks::<VECTOR_WORDS>().0)
            {
                *words = std::array::from_fn(|i| words[i] & keep[i]);
            }
        }
    }

    /// Clears these pixels of a row.
    pub fn clear(&mut self, y: usize, span: Range<usize>) {
        let below = |x: usize, word: usize| ((1u64 << x.saturating_sub(32 * word).min(32)) - 1) as u32;
        for word in span.start / 32..span.end.div_ceil(32) {
            self.row_mut(y)[word] &= below(span.start, word) | !below(span.end, word);
        }
    }

    /// The range from a row's first set bit to just past its last.
    #[inline(always)]
    pub fn span(&self, y: usize) -> Option<Range<usize>> {
        let row = self.row(y);
        let first = row.iter().position(|&word| word != 0)?;
        let last = row.iter().rposition(|&word| word != 0)?;
        Some(bits_of(row, first..last + 1))
    }
}

/// The columns in which some rows of a mask have a bit set.
#[derive(Default)]
pub(super) struct ColumnMask(Vec<u32>);

impl ColumnMask {
    /// Sets this to the union of these rows of `mask`. Rows beyond the mask are ignored.
    #[inline(always)]
    pub fn set_from(&mut self, mask: &BitMask, lines: Range<usize>) -> &mut Self {
        self.0.resize(mask.stride, 0);
        let chunks = mask.words.as_chunks::<VECTOR_WORDS>().0;
        let stride = mask.stride / VECTOR_WORDS;
        for (column, column_mask) in self.0.as_chunks_mut::<VECTOR_WORDS>().0.iter_mut().enumerate() {
            let mut all = [0; VECTOR_WORDS];
            for y in lines.start..lines.end.min(mask.height) {
                all.iter_mut().zip(chunks[y * stride + column]).for_each(|(all, word)| *all |= word);
            }
            *column_mask = all;
        }
        self
    }

    /// Clears each word whose index `is_wanted` rejects. Returns whether any was cleared.
    #[inline(always)]
    pub fn retain(&mut self, is_wanted: impl Fn(usize) -> bool) -> bool {
        let rejected = self.0.iter_mut().enumerate().filter(|(index, word)| **word != 0 && !is_wanted(*index));
        rejected.map(|(_, word)| *word = 0).count() > 0
    }

    /// The runs of set columns, from left to right. They are at least a word apart.
    #[inline(always)]
    pub fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        let mut end = 0;
        std::iter::from_fn(move || {
            let first = end + self.0[end..].iter().position(|&word| word != 0)?;
            end = first + self.0[first..].iter().position(|&word| word == 0)?;
            Some(bits_of(&self.0, first..end))
        })
    }
}

#[inline(always)]
fn bits_of(row: &[u32], words: Range<usize>) -> Range<usize> {
    32 * words.start + row[words.start].trailing_zeros() as usize
        ..32 * words.end - row[words.end - 1].leading_zeros() as usize
}

/// The bits of a row from `x` on: 64 of them if `x` is a multiple of 8, and at least 57.
#[inline(always)]
pub(super) fn bits_from(row: &[u32], x: usize) -> u64 {
    const { assert!(cfg!(target_endian = "little")) };
    bytemuck::pod_read_unaligned::<u64>(&bytemuck::cast_slice(row)[x / 8..][..8]) >> (x % 8)
}
