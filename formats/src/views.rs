use std::path::Path;

use viewcast_core::View;

use crate::{FormatError, table};

/// Reads a CSV with the columns `x_m`, `y_m`, `heading_deg`, `pan_deg` and `tilt_deg`.
pub fn read_views(file: &Path) -> Result<Vec<View>, FormatError> {
    table::read(file, ["x_m", "y_m", "heading_deg", "pan_deg", "tilt_deg"], [], |row| {
        let [x, y, heading, pan, tilt] = row.required;
        let view = View::new(x, y, heading.to_radians(), pan.to_radians(), tilt.to_radians());
        view.validate()?;
        Ok(view)
    })
    .map_err(|fault| fault.in_file(file))
}
