//! Reads a CSV list of the aerial pictures that a scouting helicopter has already taken, for the `scout` planner. Each
//! row gives the camera's position and, optionally, the width of ground that the picture covers.

use std::path::Path;

use viewcast_core::InvalidInput;

use crate::{
    FormatError,
    table::{self, OptionalColumn},
};

const WIDTH: OptionalColumn =
    OptionalColumn { name: "width_m", meaning: "the footprint's side in metres", lookalikes: &[] };

/// Reads a CSV with the columns `x_m`, `y_m`, `z_m` and, optionally, `width_m`. An error from `make_item` gets its
/// row's line.
pub fn read_pictures<T>(
    file: &Path,
    make_item: impl Fn([f64; 3], Option<f64>) -> Result<T, InvalidInput>,
) -> Result<Vec<T>, FormatError> {
    table::read(file, ["x_m", "y_m", "z_m"], [WIDTH], |row| Ok(make_item(row.required, row.optional[0])?))
        .map_err(|error| error.in_file(file))
}
