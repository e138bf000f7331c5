use viewcast_core::{InvalidInput, Lens};
use viewcast_shaders::constants::MAX_FEATURES;

/// The camera's mounting, and how views are searched and matched.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ViewSettings {
    /// Metres from the ground to the camera.
    pub camera_height: f64,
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
    /// Names the first setting that is out of range.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        self.lens.validate()?;
        InvalidInput::check("camera_height", self.camera_height, 1e-3..=1e6)?;
        InvalidInput::check("corner_threshold", self.corner_threshold.into(), 1.0..=254.0)?;
        InvalidInput::check("feature_threshold", self.feature_threshold.into(), 1.0..=254.0)?;
        InvalidInput::check("noise", self.noise, 0.0..=64.0)?;
        InvalidInput::check("max_features", self.max_features.into(), 6.0..=MAX_FEATURES.into())?;
        // Any four matches fit a homography, so fewer than six are no evidence.
        InvalidInput::check("min_inliers", self.min_inliers.into(), 6.0..=self.max_features.into())?;
        InvalidInput::check("inlier_pixels", self.inlier_pixels, 0.1..=50.0)
    }
}
