use std::path::Path;

use viewcast_core::InvalidInput;

use crate::{
    FormatError,
    table::{self, OptionalColumn},
};

const WIDTH: OptionalColumn =
    OptionalColumn { name: "width_m", meaning: "the footprint's side in metres", lookalikes: &[] };

/// Reads a CSV of a copter's pictures, with the columns `x_m`, `y_m`, `z_m` and, optionally, `width_m`. A fault from
/// `make_item` gets its row's line.
pub fn read_pictures<T>(
    file: &Path,
    make_item: impl Fn([f64; 3], Option<f64>) -> Result<T, InvalidInput>,
) -> Result<Vec<T>, FormatError> {
    table::read(file, ["x_m", "y_m", "z_m"], [WIDTH], |row| Ok(make_item(row.required, row.optional[0])?))
        .map_err(|fault| fault.in_file(file))
}
