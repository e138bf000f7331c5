//! Declares and resolves the settings that many commands share: the random seed, the camera, the rover's geometry and
//! the mast planner. Defaults describe Athena, the rover of Strader et al. (2020), and default lengths scale with the
//! camera's height.

use serde::{Deserialize, Serialize};
use viewcast_core::{Camera, InvalidInput, Lens, Pointing, Rig, argument, settings, settings::Settings};
use viewcast_engine::{EngineSettings, ViewSettings};
use viewcast_planners::{
    mast::{MastSettings, Metric, Steering},
    route::RouteSettings,
};

use super::values::Config;

pub(super) const VERSION: u32 = 1;
const DEFAULT_FIELD_OF_VIEW_DEG: [f64; 2] = [82.0, 66.0];

settings! {
    pub struct GeneralSettings {
        /// The version of this file's format.
        #[setting(key = "version")]
        pub version: u32 = VERSION,
        /// Seeds the sampling, the sensor noise and RANSAC.
        #[setting(key = "seed")]
        pub seed: u64 = 0,
    }
}

settings! {
    pub struct CameraSettings {
        /// The image's width and height. --camera replaces this and the rest of the table.
        #[setting(key = "camera.size_px", names = &["the camera's width", "the camera's height"])]
        pub size: [usize; 2] = [640, 480],
        /// The horizontal and vertical field of view. The default is these angles for a 4:3 image; any other shape gets
        /// the same horizontal angle, and square pixels.
        #[setting(key = "camera.field_of_view_deg", example = "[82.0, 66.0]",
            names = &["the camera's field of view in degrees"])]
        pub field_of_view: Option<[f64; 2]> = None,
        /// fx and fy. If given, they replace the field of view.
        #[setting(key = "camera.focal_px", example = "[368.1, 369.6]", names = &["the camera's fx", "the camera's fy"])]
        pub focal: Option<[f64; 2]> = None,
        /// cx and cy; pixel centres are at integer coordinates. The default is the middle of the image.
        #[setting(key = "camera.centre_px", example = "[319.5, 239.5]",
            names = &["the camera's cx", "the camera's cy"])]
        pub centre: Option<[f64; 2]> = None,
        /// Views are undistorted, and masked to what this lens sees: pinhole, radial_tangential, equidistant or cahvore.
        #[setting(key = "camera.lens", names = &["the lens"])]
        pub lens: String = "pinhole".into(),
        /// The lens's distortion coefficients, in OpenCV's order.
        #[setting(key = "camera.distortion", names = &["a distortion coefficient"])]
        pub distortion: Vec<f64> = Vec::new(),
    }
}

impl CameraSettings {
    pub(super) fn camera(&self) -> Result<Camera, InvalidInput> {
        let Self { size: [width, height], field_of_view, focal, centre, .. } = *self;
        let angles = field_of_view.unwrap_or(DEFAULT_FIELD_OF_VIEW_DEG.map(f64::to_radians));
        let centred = Camera::from_field_of_view(width, height, angles)?;

        // The default angles are for a 4:3 image. Other shapes keep the horizontal angle, and get square pixels.
        let has_square_pixels = field_of_view.is_none() && 3 * width != 4 * height;
        let default_focal = if has_square_pixels { [centred.focal()[0]; 2] } else { centred.focal() };
        Camera::new(width, height, focal.unwrap_or(default_focal), centre.unwrap_or(centred.centre()))
    }

    pub(super) fn lens(&self) -> Result<Lens, InvalidInput> {
        Lens::named(&self.lens, &self.distortion)
    }
}

/// What a plan moves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Steer {
    Mast,
    Yaw,
    Cameras,
}

impl settings::SerdeValue for Steer {}

settings! {
    pub struct PlanOptions {
        /// What a plan moves: a pan-tilt "mast"; the body's "yaw", on a holonomic base or a multicopter; or which of the
        /// fixed "cameras" is processed.
        #[setting(key = "plan.steer")]
        pub steer: Steer = Steer::Mast,
        /// "drift", "je", "jd", "jf" or "jv". Without it, "drift" is taken.
        #[setting(key = "plan.metric", example = "\"drift\"")]
        pub metric: Option<Metric> = None,
        /// A step is at risk if it fails, has under twice min_inliers, or is expected to err by more than this. In a plan
        /// for drift, a 5% chance of failing is a risk too. It scales with the camera's height.
        #[setting(key = "plan.risk_error_m", range = 0.0..=1e6, derived)]
        pub risk_error: f64 = 0.02,
    }
}

/// If the error is about one of the shared settings, replaces its name with the config key.
pub fn with_config_key(error: InvalidInput) -> InvalidInput {
    MastSettings::with_config_key(ViewSettings::with_config_key(CameraSettings::with_config_key(error)))
}

impl Config {
    /// Checks the shared settings. A job checks its own, so that they cannot get in the way of other jobs.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        self.camera().map_err(with_config_key)?;
        self.lens().map_err(with_config_key)?;
        if self.fixed_cameras()?.is_empty() && self.steer() == Steer::Cameras {
            let problem = format!(
                "is \"cameras\", and there are none; list them as base.cameras, or give {}",
                argument("cameras")
            );
            return Err(InvalidInput::new("plan.steer", problem));
        }
        self.view_settings().validate().map_err(with_config_key)?;
        self.mast_settings().checked()?;
        self.load::<EngineSettings>()?;
        self.load::<PlanOptions>().map(drop)
    }

    pub fn seed(&self) -> u64 {
        self.get::<GeneralSettings>().seed
    }

    pub fn camera(&self) -> Result<Camera, InvalidInput> {
        self.get::<CameraSettings>().camera()
    }

    fn lens(&self) -> Result<Lens, InvalidInput> {
        self.get::<CameraSettings>().lens()
    }

    pub fn set_camera(&mut self, camera: &Camera, lens: Lens) -> Result<(), InvalidInput> {
        self.set("camera.size_px", [camera.width(), camera.height()])?;
        self.set("camera.focal_px", camera.focal())?;
        self.set("camera.centre_px", camera.centre())?;
        self.set("camera.lens", lens.name())?;
        self.set("camera.distortion", lens.coefficients())
    }

    pub fn camera_height(&self) -> f64 {
        self.get::<ViewSettings>().camera_height
    }

    /// The camera's height divided by the Athena rover's. Default lengths are multiplied by this.
    pub fn length_scale(&self) -> f64 {
        self.camera_height() / Rig::default().camera_height
    }

    pub fn view_settings(&self) -> ViewSettings {
        let mut settings = self.apply(ViewSettings::for_camera_height(self.camera_height()));
        // Saved settings list the Athena rover's body explicitly. Treat that as unset, since it would block the view of
        // a lower camera.
        settings.body = settings.body.filter(|body| *body != Rig::default().body);
        // `validate` has already rejected an invalid lens or camera.
        settings.lens = self.lens().unwrap_or_default();
        settings.cameras = self.fixed_cameras().unwrap_or_default();
        settings
    }

    pub fn rig(&self) -> Result<Rig, InvalidInput> {
        let mut rig = Rig::for_camera_height(self.camera_height());
        rig.camera = self.camera()?;
        rig.baseline = self.view_settings().baseline;
        rig.body = self.get::<ViewSettings>().body.unwrap_or(rig.body);
        Ok(rig)
    }

    pub fn mast_settings(&self) -> MastSettings {
        let mut settings = self.apply(MastSettings::for_camera_height(self.camera_height()));
        // If only one end of the step range is set, adjust the other end's default to be consistent with it.
        if self.has("plan.min_step_m") && !self.has("plan.max_step_m") {
            settings.max_step = settings.max_step.max(settings.min_step).min(1e6);
        }
        if !self.has("plan.min_step_m") && settings.min_step > settings.max_step {
            settings.min_step = 0.2 * settings.max_step;
        }
        settings.steering = match self.steer() {
            Steer::Mast => Steering::Mast,
            Steer::Yaw => Steering::Yaw,
            Steer::Cameras => Steering::Cameras(self.fixed_cameras().unwrap_or_default()),
        };
        settings
    }

    pub fn route_settings(&self) -> RouteSettings {
        let mut settings = self.apply(RouteSettings::for_rover(&self.view_settings()));
        settings.mast = self.mast_settings();
        settings
    }

    pub fn steer(&self) -> Steer {
        self.get::<PlanOptions>().steer
    }

    pub fn start_pointing(&self) -> Pointing {
        let mast = self.mast_settings();
        Pointing { pan: if self.steer() == Steer::Yaw { 0.0 } else { mast.start_pan }, tilt: mast.start_tilt }
    }

    /// What `plan` minimises.
    pub fn metric(&self) -> Metric {
        self.get::<PlanOptions>().metric.unwrap_or_default()
    }

    pub fn risk_error(&self) -> f64 {
        let mut defaults = PlanOptions::default();
        defaults.risk_error *= self.length_scale();
        self.apply(defaults).risk_error
    }

    /// Returns a copy whose unset step lengths and field of view are the Athena rover's, unscaled. A stored checkpoint
    /// may have been made with those values.
    pub fn with_unscaled_plan(&self) -> Result<Self, InvalidInput> {
        let athena = MastSettings::default();
        let mut config = self.clone();
        config.set_default("camera.field_of_view_deg", DEFAULT_FIELD_OF_VIEW_DEG)?;
        config.set_default("plan.min_step_m", athena.min_step)?;
        config.set_default("plan.max_step_m", athena.max_step)?;
        config.set_default("plan.max_target_shift_m", athena.max_target_shift)?;
        Ok(config)
    }
}
