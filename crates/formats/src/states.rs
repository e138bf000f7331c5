//! Reads a CSV list of a vehicle's 3-D poses ("states"), each a position with yaw, pitch and roll. The visibility
//! evaluator scores what the vehicle's sensors see from each pose.

use std::path::Path;

use viewcast_core::Pose3;

use crate::{
    FormatError,
    table::{self, OptionalColumn},
};

const ROLL: OptionalColumn =
    OptionalColumn { name: "roll_deg", meaning: "degrees with the left side up", lookalikes: &["roll", "bank", "phi"] };

/// Reads a CSV with the columns `x_m`, `y_m`, `z_m`, `yaw_deg` and `pitch_deg` and, optionally, `roll_deg`.
pub fn read_states(file: &Path) -> Result<Vec<Pose3>, FormatError> {
    table::read(file, ["x_m", "y_m", "z_m", "yaw_deg", "pitch_deg"], [ROLL], |row| {
        let [x, y, z, yaw, pitch] = row.required;
        let [yaw, pitch, roll] = [yaw, pitch, row.optional[0].unwrap_or(0.0)].map(f64::to_radians);
        let state = Pose3 { position: [x, y, z], yaw, pitch, roll };
        state.validate("each value")?;
        Ok(state)
    })
    .map_err(|error| error.in_file(file))
}
