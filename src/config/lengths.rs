//! The lengths whose defaults follow the camera's height.

use viewcast::{Rig, ViewSettings};

use super::{Config, Exactly, FIELD_OF_VIEW_DEG};

impl Config {
    /// The camera's height, over the Athena rover's.
    pub(super) fn scale(&self) -> f64 {
        self.camera.height_m / Rig::default().camera_height
    }

    fn default_views(&self) -> ViewSettings {
        ViewSettings::for_camera_height(self.camera.height_m)
    }

    pub fn baseline(&self) -> f64 {
        self.camera.baseline_m.unwrap_or(self.default_views().baseline)
    }

    pub fn wheels(&self) -> [f64; 2] {
        self.base.wheels_m.map_or(self.default_views().wheels, |wheels| wheels.0)
    }

    pub(super) fn body(&self) -> [[f64; 2]; 3] {
        let default = Rig::for_camera_height(self.camera.height_m).body;
        self.base.body_m.map_or(default, |Exactly(ranges)| ranges.map(|range| range.0))
    }

    pub fn risk_error(&self) -> f64 {
        self.plan.risk_error_m.unwrap_or(0.02 * self.scale())
    }

    /// With the Athena rover's steps and field of view wherever they are left out, as a stored checkpoint may have them.
    pub fn with_unscaled_plan(&self) -> Self {
        let athena = Self::default().mast_settings();
        let mut config = self.clone();
        config.camera.field_of_view_deg.get_or_insert(Exactly(FIELD_OF_VIEW_DEG));
        config.plan.min_step_m.get_or_insert(athena.min_step);
        config.plan.max_step_m.get_or_insert(athena.max_step);
        config.plan.max_target_shift_m.get_or_insert(athena.max_target_shift);
        config
    }
}
