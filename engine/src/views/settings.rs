//! Declares [`ViewSettings`], the settings of view scoring: how the camera is mounted on the rover, and how the
//! simulated visual odometry detects and matches features.

use super::relief::{MAX_TRUSTED_COARSENING, finest_useful_cell};
use viewcast_core::{Camera, FixedCamera, InvalidInput, Lens, Rig, settings};
use viewcast_shaders::constants::MAX_FEATURES;

const ATHENA_BODY: &str = "[[-0.8, 0.3], [-0.35, 0.35], [0.0, 0.45]]";

settings! {
    /// The camera's mounting, and how features are detected and matched.
    /// Lengths are in metres, times in seconds and angles in radians.
    #[non_exhaustive]
    pub struct ViewSettings {
        /// The height of the point where the mast's axes cross.
        #[setting(key = "camera.height_m", range = 1e-3..=1e6)]
        pub camera_height: f64 = 1.4,
        /// The offset from the mast's axes to the left camera: forward, left and up, in the frame that pans and tilts.
        /// A drive accepts only zeros.
        #[setting(key = "camera.offset_m", range = -1e3..=1e3)]
        pub camera_offset: [f64; 3] = [0.0; 3],
        /// The distance between the stereo cameras. With 0, drift assumes a single camera and known terrain. The
        /// default shrinks under a lower camera.
        #[setting(key = "camera.baseline_m", range = 0.0..=1e3, derived)]
        pub baseline: f64 = 0.3,
        /// How long each image is exposed. With `base.speed_m_s` it gives the motion blur that drift allows for. It is 0
        /// for a robot that stops for each image.
        #[setting(key = "camera.exposure_s", range = 0.0..=10.0)]
        pub exposure: f64 = 0.005,
        /// The robot's speed while it takes an image.
        #[setting(shares = "base.speed_m_s", range = 0.0..=1e3)]
        pub speed: f64 = 0.042,
        /// Grey levels by which a FAST corner's arc must differ from its centre, for J_F and J_V.
        #[setting(key = "odometry.corner_threshold", range = 1.0..=254.0)]
        pub corner_threshold: u32 = 15,
        /// The FAST threshold for the features of drift, J_E and J_D. Odometry takes the strongest corners, and so
        /// needs weak ones only on poor ground. Keep it at five times the noise or more.
        #[setting(key = "odometry.feature_threshold", range = 1.0..=254.0)]
        pub feature_threshold: u32 = 10,
        /// The standard deviation of the sensor's noise, in grey levels. Only odometry sees it.
        #[setting(key = "odometry.noise_grey", range = 0.0..=64.0)]
        pub noise: f64 = 2.0,
        /// The most features kept in a view, up to 2048. Drift keeps twice as many, up to the same limit.
        #[setting(key = "odometry.max_features", range = 6.0..=MAX_FEATURES.into())]
        pub max_features: u32 = 500,
        /// A pair of views with fewer inliers has failed. Any four matches fit a homography, so the minimum is 6.
        #[setting(key = "odometry.min_inliers", range_from = |views| 6.0..=views.max_features.into())]
        pub min_inliers: u32 = 15,
        /// A match within this many pixels of where a motion puts it is an inlier.
        #[setting(key = "odometry.inlier_px", range = 0.1..=50.0)]
        pub inlier_pixels: f64 = 2.0,
        /// In drift, a step fails if less than this fraction of the ground that the first view has features on is in
        /// the second view.
        #[setting(key = "odometry.min_overlap", range = 0.0..=1.0)]
        pub min_overlap: f64 = 0.15,
        /// A box round the rover, as ranges forward, to the left and up from below the mast. Drift and a drive mask
        /// it, and a drive keeps it off obstacles. Without it, the Athena rover's, shrunk under a lower camera.
        #[setting(key = "base.body_m", range = -1e3..=1e3, ordered, example = ATHENA_BODY)]
        pub body: Option<[[f64; 2]; 3]> = None,
        /// From below the mast to each of the four wheels: fore or aft, and to the side. The body tilts with the ground
        /// under them. The default shrinks under a lower camera.
        #[setting(key = "base.wheels_m", range = 1e-3..=1e3, derived)]
        pub wheels: [f64; 2] = [0.4, 0.3],
        /// Wheel odometry's error on a step that visual odometry fails, as a fraction of the distance and the rotation.
        #[setting(key = "base.slip", range = 1e-4..=10.0)]
        pub wheel_slip: f64 = 0.1,
        /// Wheel odometry's additional heading error on a step that visual odometry fails.
        #[setting(key = "base.turn_error_deg", range = 1e-3..=90.0)]
        pub wheel_turn_error: f64 = 1.15f64.to_radians(),
        /// Whether the rover's chassis hides ground in images, J_F, J_D and J_E. In drift it always does.
        pub mask_body: bool = false,
        /// Seeds the noise and RANSAC.
        #[setting(shares = "seed")]
        pub seed: u64 = 0,
        /// The real camera's lens. Views stay undistorted, and what the lens would not see of them is masked.
        pub lens: Lens = Lens::Pinhole,
        /// The cameras that are fixed to the body. A view names one by its place in this list.
        pub cameras: Vec<FixedCamera> = Vec::new(),
    }
    rules = Self::check_parts;
}

impl ViewSettings {
    /// The defaults for a camera this many metres high. Under a camera lower than the default, the baseline and the
    /// wheels shrink in proportion.
    pub fn for_camera_height(camera_height: f64) -> Self {
        let athena = Self::default();
        let shrink = (camera_height / athena.camera_height).min(1.0);
        let wheels = athena.wheels.map(|metres| (metres * shrink).max(1e-3));
        Self { camera_height, baseline: athena.baseline * shrink, wheels, ..athena }
    }

    fn check_parts(&self) -> Result<(), InvalidInput> {
        let count = self.cameras.len() as f64;
        InvalidInput::check("the number of fixed cameras", count, 0.0..=FixedCamera::MAX_COUNT as f64)?;
        self.cameras.iter().try_for_each(FixedCamera::validate)?;
        self.lens.validate()
    }

    /// The box round the rover, whether it is set or follows from the camera's height.
    pub fn body_box(&self) -> [[f64; 2]; 3] {
        self.body.unwrap_or(Rig::for_camera_height(self.camera_height).body)
    }

    /// The width in metres of the coarsest cells from which drift can be forecast for a camera.
    pub fn max_cell_for_drift(&self, camera: &Camera) -> f64 {
        MAX_TRUSTED_COARSENING * finest_useful_cell(camera, self.camera_height)
    }

    /// The metres from the rover's origin to the furthest corner of its body or its wheels.
    pub fn turning_radius(&self) -> f64 {
        let [along, across, _] = self.body_box().map(|[min, max]| max.max(-min));
        along.max(self.wheels[0]).hypot(across.max(self.wheels[1]))
    }
}
