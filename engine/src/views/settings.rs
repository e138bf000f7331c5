use viewcast_core::{InvalidInput, Lens, Rig};
use viewcast_shaders::constants::MAX_FEATURES;

/// The camera's mounting, and how views are searched and matched.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ViewSettings {
    /// Metres up the mast, from the ground to where its axes cross.
    pub camera_height: f64,
    /// Metres from there to the camera: forward, left and up, in the frame that pans and tilts.
    pub camera_offset: [f64; 3],
    /// Metres to the right camera of the stereo pair, for drift. With 0 there is one camera, which knows the ground's
    /// shape.
    pub baseline: f64,
    /// Metres from below the mast to each of the four wheels: fore or aft, and to the side.
    pub wheels: [f64; 2],
    /// A box round the rover: the least and greatest metres forward, to the left, and up. Without it, the Athena
    /// rover's, shrunk in proportion under a lower camera.
    pub body: Option<[[f64; 2]; 3]>,
    /// Whether the body hides ground in images, J_F, J_D and J_E. In drift it always does.
    pub mask_body: bool,
    /// The wheels' error on a step that odometry fails, as a share of what they drive and turn.
    pub wheel_slip: f64,
    /// Their further error of heading on such a step, in radians.
    pub wheel_turn_error: f64,
    /// Grey levels by which a FAST corner's arc must differ from its centre, for J_F and J_V.
    pub corner_threshold: u32,
    /// The same for odometry, which takes the strongest corners and so needs weak ones only on poor ground.
    pub feature_threshold: u32,
    /// The standard deviation of the sensor's noise in grey levels. Only odometry sees it.
    pub noise: f64,
    /// The most features that odometry keeps in a view, up to 2048.
    pub max_features: u32,
    /// A pair with fewer inliers has failed.
    pub min_inliers: u32,
    /// Pixels within which a match agrees with a motion.
    pub inlier_pixels: f64,
    /// Seeds the noise and RANSAC.
    pub seed: u64,
    /// The real camera's lens. Views stay undistorted, and what it would not see of them is masked.
    pub lens: Lens,
}

impl Default for ViewSettings {
    fn default() -> Self {
        Self {
            camera_height: 1.4,
            camera_offset: [0.0; 3],
            baseline: 0.3,
            wheels: [0.4, 0.3],
            body: None,
            mask_body: false,
            wheel_slip: 0.1,
            wheel_turn_error: 1.15f64.to_radians(),
            corner_threshold: 15,
            feature_threshold: 10,
            noise: 2.0,
            max_features: 500,
            min_inliers: 15,
            inlier_pixels: 2.0,
            seed: 0,
            lens: Lens::Pinhole,
        }
    }
}

impl ViewSettings {
    /// The defaults for a camera this many metres high. The baseline and the wheels shrink in proportion under a lower one.
    pub fn for_camera_height(camera_height: f64) -> Self {
        let athena = Self::default();
        let shrink = (camera_height / athena.camera_height).min(1.0);
        let wheels = athena.wheels.map(|metres| (metres * shrink).max(1e-3));
        Self { camera_height, baseline: athena.baseline * shrink, wheels, ..athena }
    }

    /// Names the first setting that is out of range.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        self.lens.validate()?;
        InvalidInput::check("camera_height", self.camera_height, 1e-3..=1e6)?;
        for metres in self.camera_offset {
            InvalidInput::check("camera_offset", metres, -1e3..=1e3)?;
        }
        InvalidInput::check("baseline", self.baseline, 0.0..=1e3)?;
        for metres in self.wheels {
            InvalidInput::check("wheels", metres, 1e-3..=1e3)?;
        }
        for [least, greatest] in self.body_box() {
            InvalidInput::check("body", least, -1e3..=1e3)?;
            InvalidInput::check("body", greatest, least..=1e3)?;
        }
        InvalidInput::check("wheel_slip", self.wheel_slip, 1e-4..=10.0)?;
        InvalidInput::check("wheel_turn_error", self.wheel_turn_error.to_degrees(), 1e-3..=90.0)?;
        InvalidInput::check("corner_threshold", self.corner_threshold.into(), 1.0..=254.0)?;
        InvalidInput::check("feature_threshold", self.feature_threshold.into(), 1.0..=254.0)?;
        InvalidInput::check("noise", self.noise, 0.0..=64.0)?;
        InvalidInput::check("max_features", self.max_features.into(), 6.0..=MAX_FEATURES.into())?;
        // Any four matches fit a homography, so fewer than six are no evidence.
        InvalidInput::check("min_inliers", self.min_inliers.into(), 6.0..=self.max_features.into())?;
        InvalidInput::check("inlier_pixels", self.inlier_pixels, 0.1..=50.0)
    }

    pub(crate) fn body_box(&self) -> [[f64; 2]; 3] {
        self.body.unwrap_or(Rig::for_camera_height(self.camera_height).body)
    }
}
