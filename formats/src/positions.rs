use std::path::Path;

use viewcast_core::InvalidInput;

use crate::{FormatError, table};

/// Reads a CSV with the columns `x_m`, `y_m` and `z_m`, and makes an item of each row. A fault in one gets its line.
pub fn read_positions<T>(
    file: &Path,
    make_item: impl Fn([f64; 3]) -> Result<T, InvalidInput>,
) -> Result<Vec<T>, FormatError> {
    table::read(file, ["x_m", "y_m", "z_m"], [], |row| Ok(make_item(row.required)?))
        .map_err(|fault| fault.in_file(file))
}
