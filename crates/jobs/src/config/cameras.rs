//! Declares `base.cameras`, the list of cameras that are fixed to a robot's body.

use serde::{Deserialize, Serialize};
use viewcast_core::{FixedCamera, InvalidInput, settings};
use viewcast_engine::ViewSettings;

use super::{rover::CameraSettings, values::Config};

settings! {
    pub struct FixedCameras {
        /// The cameras that are fixed to the body, for plan.steer = "cameras". Each has a name, and may have pan_deg,
        /// tilt_deg, roll_deg, position_m (forward, left and up) and baseline_m, and the keys of [camera] from size_px
        /// to distortion. What it leaves out is as for the camera on the mast, at its start. An example is
        /// [{ name = "ahead" }, { name = "left", pan_deg = 90.0, position_m = [0.0, 0.3, 1.0] }].
        #[setting(key = "base.cameras")]
        pub cameras: Vec<CameraEntry> = Vec::new(),
    }
}

/// One of `[[base.cameras]]`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CameraEntry {
    name: String,
    pan_deg: Option<f64>,
    tilt_deg: Option<f64>,
    roll_deg: Option<f64>,
    position_m: Option<[f64; 3]>,
    baseline_m: Option<f64>,
    size_px: Option<[usize; 2]>,
    field_of_view_deg: Option<[f64; 2]>,
    focal_px: Option<[f64; 2]>,
    centre_px: Option<[f64; 2]>,
    lens: Option<String>,
    distortion: Option<Vec<f64>>,
}

impl settings::SerdeValue for CameraEntry {}

impl CameraEntry {
    pub fn of(fixed: &FixedCamera) -> Self {
        Self {
            name: fixed.name.clone(),
            pan_deg: Some(fixed.pan.to_degrees()),
            tilt_deg: Some(fixed.tilt.to_degrees()),
            roll_deg: Some(fixed.roll.to_degrees()),
            position_m: Some(fixed.position),
            baseline_m: Some(fixed.baseline),
            size_px: Some([fixed.camera.width(), fixed.camera.height()]),
            field_of_view_deg: None,
            focal_px: Some(fixed.camera.focal()),
            centre_px: Some(fixed.camera.centre()),
            lens: Some(fixed.lens.name().into()),
            distortion: Some(fixed.lens.coefficients().into()),
        }
    }

    /// The optics of the camera on the mast, as far as this one has none of its own.
    fn optics(&self, mut optics: CameraSettings) -> CameraSettings {
        // A calibration holds for one size and one field of view.
        if self.size_px.is_some() || self.field_of_view_deg.is_some() {
            optics = CameraSettings { size: self.size_px.unwrap_or(optics.size), ..CameraSettings::default() };
        }
        CameraSettings {
            size: optics.size,
            field_of_view: self.field_of_view_deg.map(|angles| angles.map(f64::to_radians)).or(optics.field_of_view),
            focal: self.focal_px.or(optics.focal),
            centre: self.centre_px.or(optics.centre),
            distortion: self.distortion.clone().unwrap_or(if self.lens.is_some() {
                Vec::new()
            } else {
                optics.distortion
            }),
            lens: self.lens.clone().unwrap_or(optics.lens),
        }
    }

    fn camera(&self, config: &Config) -> Result<FixedCamera, InvalidInput> {
        let mast = config.get::<viewcast_planners::mast::MastSettings>();
        let views = config.apply(ViewSettings::for_camera_height(config.camera_height()));
        let angle = |degrees: Option<f64>, default: f64| degrees.map_or(default, f64::to_radians);
        let optics = self.optics(config.get());

        let mut fixed =
            FixedCamera::new(&self.name, angle(self.pan_deg, mast.start_pan), angle(self.tilt_deg, mast.start_tilt));
        fixed.roll = angle(self.roll_deg, 0.0);
        fixed.position = self.position_m.unwrap_or([0.0, 0.0, views.camera_height]);
        fixed.baseline = self.baseline_m.unwrap_or(views.baseline);
        fixed.camera = optics.camera()?;
        fixed.lens = optics.lens()?;
        fixed.validate()?;
        Ok(fixed)
    }
}

impl Config {
    pub(super) fn fixed_cameras(&self) -> Result<Vec<FixedCamera>, InvalidInput> {
        let entries = self.get::<FixedCameras>().cameras;
        InvalidInput::check("the number of base.cameras", entries.len() as f64, 0.0..=FixedCamera::MAX_COUNT as f64)?;
        let camera = |(index, entry): (usize, &CameraEntry)| {
            if entries[..index].iter().any(|earlier| earlier.name == entry.name) {
                return Err(InvalidInput::new("base.cameras", format!("has two cameras named {:?}", entry.name)));
            }
            entry
                .camera(self)
                .map_err(|error| InvalidInput::new(format!("base.cameras, number {index}:"), error.to_string()))
        };
        entries.iter().enumerate().map(camera).collect()
    }
}
