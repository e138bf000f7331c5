//! Reads a rectangular window from an uncompressed grid of heights, as NumPy and PDS3 files store it. It seeks to each
//! row, so the rest of the file is never loaded.

use std::io::SeekFrom;

use crate::{
    error::ReadError,
    input::Seekable,
    raster::{Window, zeroed},
    scalar::{Scalar, unsigned_integer},
};

pub(crate) struct RawGrid {
    pub input: Box<dyn Seekable>,
    /// Columns and rows.
    pub size: [usize; 2],
    /// The byte at which the first number starts.
    pub start: u64,
    /// Bytes from one stored line to the next.
    pub stride: u64,
    /// Whether a stored line is a column, as in Fortran's order.
    pub is_transposed: bool,
    pub scalar: Scalar,
    pub is_big_endian: bool,
    pub no_data: Vec<f32>,
}

impl RawGrid {
    /// Returns the window's values row by row, with NaN for no data.
    pub(super) fn read(&mut self, window: &Window) -> Result<Vec<f64>, ReadError> {
        let [columns, rows] = window;
        let [along, lines] = if self.is_transposed { [rows, columns] } else { [columns, rows] };
        let mut values = zeroed(columns.len() * rows.len())?;
        let mut bytes = vec![0; along.len() * self.scalar.bytes];

        for (line, stored_line) in lines.clone().enumerate() {
            let skipped = stored_line as u64 * self.stride + (along.start * self.scalar.bytes) as u64;
            self.input.seek(SeekFrom::Start(self.start + skipped))?;
            self.input.read_exact(&mut bytes)?;

            for (step, sample) in bytes.chunks_exact(self.scalar.bytes).enumerate() {
                let value = self.scalar.interpret(unsigned_integer(sample, self.is_big_endian));
                let index = if self.is_transposed { step * columns.len() + line } else { line * columns.len() + step };
                values[index] = if self.no_data.contains(&(value as f32)) { f64::NAN } else { value };
            }
        }
        Ok(values)
    }
}
