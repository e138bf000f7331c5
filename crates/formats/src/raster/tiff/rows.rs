//! Decodes a rectangular window of a TIFF row by row. It reads only the chunks (strips or tiles) that overlap the
//! window.
//!
//! The `tiff` crate is used only for the tags, since its pixel decoder holds a whole chunk in memory and supports few
//! layouts.

use std::io::{self, Read, SeekFrom};

use super::{
    layout::{Compression, Layout, Predictor},
    streams,
};
use crate::{
    decompression,
    error::ReadError,
    input::Seekable,
    raster::{Window, damaged},
    scalar::{Scalar, unsigned_integer},
};

/// A run of consecutive pixels in one row.
pub(super) struct Run<'a> {
    /// The first pixel's column and row in the window.
    pub position: [usize; 2],
    pub pixels: usize,
    /// The band, if each band is stored in separate chunks.
    pub plane: Option<usize>,
    /// Little-endian samples, each widened to whole bytes. `None` where the file is sparse.
    pub bytes: Option<&'a [u8]>,
}

impl Layout {
    /// Returns the bytes in one sample of a [`Run`].
    pub fn sample_bytes(&self) -> usize {
        self.bits.div_ceil(8)
    }

    pub fn value(&self, sample: &[u8]) -> f64 {
        Scalar { kind: self.kind, bytes: sample.len() }.interpret(little_endian(sample))
    }

    /// Returns the index, the plane, and the first column and row of each chunk that a window touches.
    fn overlapping_chunks(&self, window: &Window, bands: &[usize]) -> Vec<(usize, Option<usize>, [usize; 2])> {
        let [columns, rows] =
            [0, 1].map(|axis| window[axis].start / self.chunk[axis]..window[axis].end.div_ceil(self.chunk[axis]));
        let planes = if self.is_planar { bands.iter().copied().map(Some).collect() } else { vec![None] };
        let [across, down] = self.grid();
        let mut all = Vec::new();
        for plane in planes {
            for (row, column) in rows.clone().flat_map(|row| columns.clone().map(move |column| (row, column))) {
                let index = (plane.unwrap_or(0) * down + row) * across + column;
                all.push((index, plane, [column * self.chunk[0], row * self.chunk[1]]));
            }
        }
        all
    }

    /// Refuses a window whose chunks would decompress to far more than the file's size warrants.
    pub fn check_decompressed_size(&self, window: &Window, bands: &[usize], file_length: u64) -> Result<(), ReadError> {
        let mut stored = 0;
        let mut unpacked = 0u64;
        for (index, _, [_, top]) in self.overlapping_chunks(window, bands) {
            stored += self.chunks[index][1];
            if self.compression != Compression::None && self.chunks[index][1] > 0 {
                let rows = self.chunk[1].min(window[1].end - top);
                unpacked = unpacked.saturating_add((rows * self.row_bytes()) as u64);
            }
        }
        // Blank chunks around a small window are normal, so the limit is based on the whole file's size. Chunks may
        // share bytes.
        decompression::check_ratio(file_length, unpacked.max(stored))
    }

    /// Calls `take` with each run of pixels in the window.
    pub fn scan(
        &self,
        input: &mut dyn Seekable,
        window: &Window,
        bands: &[usize],
        mut take: impl FnMut(Run<'_>),
    ) -> Result<(), ReadError> {
        let mut row = Vec::new();
        let mut scratch = Vec::new();
        let pixel = self.interleaved() * self.sample_bytes();
        for (index, plane, corner) in self.overlapping_chunks(window, bands) {
            let [columns, rows] = [0, 1].map(|axis| {
                window[axis].start.saturating_sub(corner[axis])..self.chunk[axis].min(window[axis].end - corner[axis])
            });
            let mut emit_row = |y: usize, bytes: Option<&[u8]>| {
                let position = [corner[0] + columns.start - window[0].start, corner[1] + y - window[1].start];
                take(Run { position, pixels: columns.len(), plane, bytes });
            };
            let [offset, length] = self.chunks[index];
            if offset == 0 || length == 0 {
                for y in rows {
                    emit_row(y, None);
                }
            } else if self.compression == Compression::None && self.bits.is_multiple_of(8) {
                if (((rows.end - 1) * self.row_bytes() + columns.end * pixel) as u64) > length {
                    return Err(damaged("TIFF", "a strip or a tile is too short"));
                }
                row.resize(columns.len() * pixel, 0);
                input.seek(SeekFrom::Start(offset + (rows.start * self.row_bytes() + columns.start * pixel) as u64))?;
                for y in rows {
                    input.read_exact(&mut row).map_err(damaged_stream)?;
                    input.seek_relative((self.row_bytes() - row.len()) as i64)?;
                    self.decode_row(&mut row, &mut scratch);
                    emit_row(y, Some(&row));
                }
            } else {
                input.seek(SeekFrom::Start(offset))?;
                let rows_in_image = self.chunk[1].min(self.size[1] - corner[1]);
                let mut stream = streams::unpack(self, Read::take(&mut *input, length), rows_in_image)?;
                for y in 0..rows.end {
                    row.resize(self.row_bytes(), 0);
                    stream.read_exact(&mut row).map_err(damaged_stream)?;
                    if y >= rows.start {
                        self.decode_row(&mut row, &mut scratch);
                        emit_row(y, Some(&row[columns.start * pixel..columns.end * pixel]));
                    }
                }
                // The stream is read to its end, since that is where its checksum is verified.
                if rows.end == rows_in_image && matches!(self.compression, Compression::Deflate | Compression::Zstd) {
                    let padding = ((self.chunk[1] - rows_in_image) * self.row_bytes()).min(1 << 22);
                    io::copy(&mut stream.take(padding as u64 + 1), &mut io::sink()).map_err(damaged_stream)?;
                }
            }
        }
        Ok(())
    }

    /// Undoes a stored row's bit packing, predictor and byte order, which gives the samples of a [`Run`].
    fn decode_row(&self, row: &mut Vec<u8>, scratch: &mut Vec<u8>) {
        let size = self.sample_bytes();
        let step = self.interleaved();
        if !self.bits.is_multiple_of(8) {
            let sample = |index: usize| {
                let bits = index * self.bits..(index + 1) * self.bits;
                bits.fold(0u16, |sum, bit| sum << 1 | u16::from(row[bit / 8] >> (7 - bit % 8) & 1))
            };
            scratch.clear();
            scratch
                .extend((0..self.chunk[0] * step).flat_map(|index| sample(index).to_le_bytes().into_iter().take(size)));
            return std::mem::swap(row, scratch);
        }
        if self.predictor == Predictor::Float || (self.predictor == Predictor::Horizontal && size == 1) {
            for at in step..row.len() {
                row[at] = row[at].wrapping_add(row[at - step]);
            }
        }
        if self.predictor == Predictor::Float {
            // All of the highest bytes come first, whatever the file's byte order.
            let count = row.len() / size;
            let planes = &*row;
            scratch.clear();
            scratch.extend((0..count).flat_map(|index| (0..size).rev().map(move |byte| planes[byte * count + index])));
            return std::mem::swap(row, scratch);
        }
        if self.is_big_endian {
            row.chunks_exact_mut(size).for_each(<[u8]>::reverse);
        }
        if self.predictor == Predictor::Horizontal && size > 1 {
            for at in (step * size..row.len()).step_by(size) {
                let sum =
                    little_endian(&row[at..][..size]).wrapping_add(little_endian(&row[at - step * size..][..size]));
                row[at..][..size].copy_from_slice(&sum.to_le_bytes()[..size]);
            }
        }
    }
}

fn little_endian(sample: &[u8]) -> u64 {
    unsigned_integer(sample, false)
}

fn damaged_stream(cause: io::Error) -> ReadError {
    damaged("TIFF", cause)
}
