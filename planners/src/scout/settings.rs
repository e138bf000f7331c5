//! The settings of the scout planner, which plans a rover's route together with the images that a helicopter takes of
//! the ground ahead.

use viewcast_core::{InvalidInput, settings};

use super::CopterCamera;

/// A route may be at most this many correlation lengths long, so that its samples fit in memory.
const MAX_ROUTE_CORRELATIONS: f64 = 5000.0;

settings! {
    /// The rover's errors, the copter, and the search. The defaults are those of Sasaki et al. (2020), where stated.
    /// Lengths are in metres, times in seconds and angles in radians.
    #[non_exhaustive]
    pub struct ScoutSettings {
        /// The cost is this quantile of the trace of the rover's covariance at its goal. It is at least 0.5.
        #[setting(key = "scout.quantile", flag = "quantile", range = 0.5..=0.999_999)]
        pub quantile: f64 = 0.95,
        /// The correlation length of the map's errors: at a distance d, they correlate by exp(-d² / 2 length²).
        #[setting(key = "scout.correlation_m", range = 0.1..=1e9)]
        pub correlation: f64 = 5.0,
        /// The errors in tilt and in heading that come with a metre of error in position. Gravity gives the tilt, and
        /// gyros help with the heading; a camera alone has about 15 degrees for both.
        #[setting(key = "scout.attitude_error_deg_per_m", range = 0.0..=1e3)]
        pub attitude_error: [f64; 2] = [0.0, 1f64.to_radians()],
        /// The standard deviation at the start of each coordinate, and of each angle.
        pub start_error: [f64; 2] = [0.0; 2],
        /// The minimum distance from the route to any hazard. The default is that of route.clearance_m.
        #[setting(key = "scout.clearance_m", range = 0.0..=1e6, derived)]
        pub clearance: f64 = 0.6,
        /// The minimum horizontal distance from the copter to the waiting rover, and from the rover to the landed
        /// copter.
        #[setting(key = "scout.margin_m", range = 0.0..=1e4)]
        pub margin: f64 = 5.0,
        /// The maximum number of images. With none the copter does not fly, and stands where it would land.
        #[setting(key = "scout.images", flag = "images", range = 0.0..=100.0)]
        pub images: usize = 3,
        /// The copter's camera.
        pub camera: CopterCamera = CopterCamera::HIGH_RESOLUTION,
        /// The minimum and maximum height for an image.
        #[setting(key = "scout.heights_m", range = 0.1..=1e4, ordered)]
        pub heights: [f64; 2] = [2.0, 10.0],
        /// The maximum flight time.
        #[setting(key = "scout.flight_s", range = 0.0..=1e6)]
        pub flight_time: f64 = 90.0,
        /// The copter's speed.
        #[setting(key = "scout.speed_m_s", range = 1e-3..=1e3)]
        pub speed: f64 = 3.0,
        /// How long the copter hovers for each image.
        #[setting(key = "scout.hover_s", range = 0.0..=1e4)]
        pub hover: f64 = 0.0,
        /// Nodes in each graph of the route's search.
        #[setting(key = "scout.nodes", range = 4.0..=4e6)]
        pub nodes: usize = 25_600,
        /// The maximum number of rounds of planning the route and the flight in turn.
        #[setting(key = "scout.rounds", range = 1.0..=1e3)]
        pub rounds: usize = 20,
    }
    nested {
        /// The standard deviation of each coordinate at the start.
        #[setting(key = "scout.start_error_m", names = &["start_position_error"], range = 0.0..=1e3)]
        start_error[0],
        /// The standard deviation of each angle at the start.
        #[setting(key = "scout.start_error_deg", names = &["start_attitude_error"], range = 0.0..=45.0)]
        start_error[1],
        /// The field of view of the copter's camera, from side to side.
        #[setting(key = "scout.field_of_view_deg")]
        camera.field_of_view,
    }
    rules = Self::check_parts;
}

impl ScoutSettings {
    fn check_parts(&self) -> Result<(), InvalidInput> {
        self.camera.validate()
    }

    /// The maximum length of a sample, on a route of `length` metres.
    pub(super) fn sample_length(&self, length: f64) -> Result<f64, InvalidInput> {
        let min_correlation = length / MAX_ROUTE_CORRELATIONS;
        if self.correlation < min_correlation {
            let problem =
                format!("must be over {min_correlation:.3} for a route of {length:.0} m, not {}", self.correlation);
            return Err(InvalidInput::new("correlation", problem));
        }
        Ok(self.correlation.min(self.camera.width(self.heights[0]).max(5.0 * min_correlation)) / 10.0)
    }
}
