//! Puts the library's messages in the config file's words.

use viewcast::{InvalidInput, LoopError, PlanError};

use crate::failure::Infeasible;

/// The library's name for each setting whose key differs or lies in a table.
const KEYS: &[(&str, &str)] = &[
    ("camera_height", "camera.height_m"),
    ("the camera's width", "camera.size_px"),
    ("the camera's height", "camera.size_px"),
    ("the camera's field of view in degrees", "camera.field_of_view_deg"),
    ("the camera's fx", "camera.focal_px"),
    ("the camera's fy", "camera.focal_px"),
    ("the camera's cx", "camera.centre_px"),
    ("the camera's cy", "camera.centre_px"),
    ("the lens", "camera.lens"),
    ("a distortion coefficient", "camera.distortion"),
    ("corner_threshold", "odometry.corner_threshold"),
    ("feature_threshold", "odometry.feature_threshold"),
    ("noise", "odometry.noise_grey"),
    ("max_features", "odometry.max_features"),
    ("min_inliers", "odometry.min_inliers"),
    ("inlier_pixels", "odometry.inlier_px"),
    ("speed", "base.speed_m_s"),
    ("turn_rate", "base.turn_rate_deg_s"),
    ("pan", "mast.pan_deg"),
    ("tilt", "mast.tilt_deg"),
    ("start_pan", "mast.start_pan_deg"),
    ("start_tilt", "mast.start_tilt_deg"),
    ("slew_rate", "mast.slew_rate_deg_s"),
    ("nodes", "plan.nodes (--nodes)"),
    ("min_step", "plan.min_step_m"),
    ("max_step", "plan.max_step_m"),
    ("max_target_shift", "plan.max_target_shift_m"),
    ("search_window", "plan.search_window_s"),
    ("discount", "plan.discount_per_m"),
    ("refine_rounds", "plan.refine_rounds"),
    ("max_neighbours", "plan.max_neighbours"),
    ("baseline", "camera.baseline_m"),
    ("body", "base.body_m"),
    ("camera_offset", "camera.offset_m"),
    ("wheels", "base.wheels_m"),
    ("max_slope", "base.max_slope_deg"),
    ("wheel_slip", "base.slip"),
    ("wheel_turn_error", "base.turn_error_deg"),
    ("horizon", "drive.horizon_m"),
    ("goal_tolerance", "drive.goal_tolerance_m"),
    ("clearance", "drive.clearance_m"),
    ("obstacle_height", "drive.obstacle_height_m"),
    ("timeout", "drive.timeout_s"),
    ("deadline", "drive.deadline_s (--deadline)"),
    ("retries", "drive.retries"),
    ("resolution", "map.resolution_m"),
    ("range", "map.range_m"),
    ("pixel_noise", "map.pixel_noise_grey"),
    ("process_noise", "map.process_noise_grey"),
    ("max_tiles", "map.max_tiles"),
    ("sensor_noise", "simulator.noise_grey"),
    ("encoder_error", "simulator.encoder_error_deg"),
    ("slip", "simulator.slip"),
    ("stall_chance", "simulator.stall_chance"),
    ("drop_chance", "simulator.drop_chance"),
    ("budget", "survey.budget_s (--budget)"),
];

/// The same for the drivers of real devices.
const DEVICE_KEYS: &[(&str, &str)] = &[
    ("port", "mast_driver.port"),
    ("baud", "mast_driver.baud"),
    ("ids", "mast_driver.ids"),
    ("pan_sign", "mast_driver.pan_sign"),
    ("tilt_sign", "mast_driver.tilt_sign"),
    ("pan_zero", "mast_driver.pan_zero_deg"),
    ("tilt_zero", "mast_driver.tilt_zero_deg"),
    ("pan_limits", "mast_driver.pan_limits_deg"),
    ("tilt_limits", "mast_driver.tilt_limits_deg"),
    ("tolerance", "mast_driver.tolerance_deg"),
    ("calibrations", "camera_driver.calibrations"),
    ("pipelines", "camera_driver.pipelines"),
    ("folders", "camera_driver.folders"),
    ("folders:", "camera_driver.folders:"),
];

/// The same for `survey`, whose rover has settings of the same names as the mast's.
const SURVEY_KEYS: &[(&str, &str)] = &[
    ("start", "--start"),
    ("goal", "--goal"),
    ("half_width", "--half-width"),
    ("basalt", "--basalt"),
    ("clay", "--clay"),
    ("bands", "survey.band_edges_nm"),
    ("reserve", "survey.reserve_s"),
    ("blur", "survey.blur_m"),
    ("sample_period", "survey.sample_period_s"),
    ("calibration_period", "survey.calibration_period_s"),
    ("replan_period", "survey.replan_period_s"),
    ("spot_ahead", "survey.spot_ahead_m"),
    ("horizon", "survey.horizon_widths"),
    ("depth", "survey.depth"),
    ("path_points", "survey.path_points"),
    ("goal_tolerance", "survey.goal_tolerance_m"),
    ("timeout", "survey.timeout_s"),
    ("speed", "survey_simulator.speed_m_s"),
    ("turn_rate", "survey_simulator.turn_rate_deg_s"),
    ("orbital_resolution", "survey_simulator.orbital_resolution_m (--orbital-resolution)"),
    ("delays", "survey_simulator.delays_s"),
    ("position_error", "survey_simulator.position_error"),
    ("light_drift", "survey_simulator.light_drift"),
    ("spectrum_noise", "survey_simulator.noise"),
];

/// The same for `rocks profile`, and for its simulator.
const ROCKS_KEYS: &[(&str, &str)] = &[
    ("basalt", "--basalt"),
    ("clay", "--clay"),
    ("the two endmembers", "--basalt and --clay"),
    ("length", "rocks.length_m (--length)"),
    ("budget", "rocks.budget_s (--budget)"),
    ("segments", "rocks.segments"),
    ("threshold", "rocks.threshold (--threshold)"),
    ("hop", "rocks.hop_m"),
    ("sweep", "rocks.sweep_deg"),
    ("sight", "rocks.sight_m"),
    ("least_size", "rocks.least_size_m"),
    ("match_radius", "rocks.match_radius_m"),
    ("servo_gain", "rocks.servo_gain"),
    ("servo_tolerance", "rocks.servo_tolerance_px"),
    ("servo_steps", "rocks.servo_steps"),
    ("tries", "rocks.tries"),
    ("least_basalt", "rocks.least_basalt"),
    ("calibration_period", "rocks.calibration_period_s"),
    ("timeout", "rocks.timeout_s"),
    ("camera_height", "rocks.camera_height_m"),
    ("body", "rocks.body_m"),
    ("offset", "rocks.offset_m"),
    ("boresight", "rocks.boresight_deg"),
    ("cone", "rocks.cone_deg"),
    ("range", "rocks.range_m"),
    ("pointing_error", "rocks.pointing_error_deg"),
    ("tipping", "rocks.tipping_deg"),
    ("slip", "rocks.slip"),
];
const PROSPECTOR_KEYS: &[(&str, &str)] = &[
    ("the camera's width", "rocks_simulator.size_px"),
    ("the camera's height", "rocks_simulator.size_px"),
    ("the camera's fx", "rocks_simulator.field_of_view_deg"),
    ("baseline", "rocks_simulator.baseline_m"),
    ("speed", "rocks_simulator.speed_m_s"),
    ("slew_rate", "rocks_simulator.slew_rate_deg_s"),
    ("sensor_noise", "rocks_simulator.noise_grey"),
    ("spectrum_noise", "rocks_simulator.spectrum_noise"),
    ("encoder_error", "rocks_simulator.encoder_error_deg"),
    ("backlash", "rocks_simulator.backlash_deg"),
    ("tipping", "rocks_simulator.tipping_deg"),
    ("boresight_error", "rocks_simulator.boresight_error_deg"),
    ("slip", "rocks_simulator.slip"),
    ("stall_chance", "rocks_simulator.stall_chance"),
    ("drop_chance", "rocks_simulator.drop_chance"),
];
const EXPLORE_KEYS: &[(&str, &str)] = &[
    ("budget", "explore.budget_s (--budget)"),
    ("start", "explore.start_m"),
    ("heading", "explore.heading_deg"),
    ("modes", "explore.modes"),
    ("length_scale", "explore.length_scale_m"),
    ("steps", "explore.steps"),
    ("step", "explore.step_m"),
    ("turn", "explore.turn_deg"),
    ("effort", "explore.effort"),
    ("starts", "explore.starts"),
    ("refined", "explore.refined"),
    ("iterations", "explore.iterations"),
    ("images", "explore.images"),
    ("pan", "explore.pan_deg"),
    ("tilt", "explore.tilt_deg"),
    ("slew", "explore.slew_deg"),
    ("sight", "explore.sight_m"),
    ("empty_share", "explore.empty_share"),
    ("detection_weight", "explore.detection_weight"),
    ("same_place", "explore.same_place_m"),
    ("timeout", "explore.timeout_s"),
];
const HILLS_KEYS: &[(&str, &str)] = &[
    ("extent", "explore.extent_m"),
    ("rocks", "explore_simulator.rocks"),
    ("sight", "explore_simulator.sight_m"),
    ("speed", "explore_simulator.speed_m_s"),
    ("turn_rate", "explore_simulator.turn_rate_deg_s"),
    ("slew_rate", "explore_simulator.slew_rate_deg_s"),
    ("sensor_noise", "explore_simulator.noise_grey"),
    ("slip", "explore_simulator.slip"),
    ("stall_chance", "explore_simulator.stall_chance"),
    ("drop_chance", "explore_simulator.drop_chance"),
];
const COVER_KEYS: &[(&str, &str)] = &[
    ("steps", "cover.steps (--steps)"),
    ("step", "cover.step_m (--step)"),
    ("turn", "cover.turn_deg"),
    ("effort", "cover.effort"),
    ("starts", "cover.starts"),
    ("refined", "cover.refined"),
    ("iterations", "cover.iterations"),
];
const SCOUT_KEYS: &[(&str, &str)] = &[
    ("start", "--start"),
    ("goal", "--goal"),
    ("take_off", "--take-off"),
    ("landing", "--landing"),
    ("quantile", "scout.quantile (--quantile)"),
    ("correlation", "scout.correlation_m"),
    ("attitude_error", "scout.attitude_error_deg_per_m"),
    ("start_position_error", "scout.start_error_m"),
    ("start_attitude_error", "scout.start_error_deg"),
    ("clearance", "scout.clearance_m"),
    ("margin", "scout.margin_m"),
    ("images", "scout.images (--images)"),
    ("heights", "scout.heights_m"),
    ("field_of_view", "scout.field_of_view_deg"),
    ("flight_time", "scout.flight_s"),
    ("speed", "scout.speed_m_s"),
    ("hover", "scout.hover_s"),
    ("pixel", "scout.pixel_m"),
    ("blind_error", "scout.blind_error_m2_per_m"),
    ("doubt", "scout.doubt"),
    ("nodes", "scout.nodes"),
    ("rounds", "scout.rounds"),
];
const INSPECT_KEYS: &[(&str, &str)] = &[
    ("goal", "--goal"),
    ("the distance to the goal", "the distance from --start to --goal"),
    ("heights", "inspect.heights_m (--heights)"),
    ("clearance", "inspect.clearance_m"),
    ("buffer", "inspect.buffer_m"),
    ("steepest", "inspect.steepest_deg"),
    ("goal_tolerance", "inspect.goal_tolerance_m"),
    ("cluster_radius", "inspect.cluster_radius_m (--radius)"),
    ("cluster_points", "inspect.cluster_points (--min-points)"),
    ("piece_size", "inspect.piece_size_m (--piece-size)"),
    ("horizon", "inspect.horizon_m"),
    ("max_objectives", "inspect.max_objectives"),
    ("worth", "inspect.worth_m_per_m2"),
    ("given_worth", "inspect.given_worth_m"),
    ("detour", "inspect.detour"),
    ("samples", "inspect.samples (--samples)"),
    ("spacing", "inspect.spacing_m"),
    ("visibility_weight", "inspect.visibility_weight"),
    ("alignment_weight", "inspect.alignment_weight"),
    ("turn_weight", "inspect.turn_weight"),
    ("iterations", "inspect.iterations"),
    ("scan_period", "inspect.scan_period_s"),
    ("replan_period", "inspect.replan_period_s"),
    ("budget", "inspect.budget_s (--budget)"),
    ("timeout", "inspect.timeout_s"),
    ("sensors", "inspect.sensors"),
    ("speed", "inspect_simulator.speed_m_s"),
    ("lag", "inspect_simulator.lag_s"),
    ("turn_rate", "inspect_simulator.turn_rate_deg_s"),
    ("max_pitch", "inspect_simulator.max_pitch_deg"),
    ("pushes", "inspect_simulator.pushes"),
    ("range_noise", "inspect_simulator.range_noise_m"),
    ("drop_chance", "inspect_simulator.drop_chance"),
];
const SENSOR_KEYS: &[(&str, &str)] = &[
    ("position", "position_m"),
    ("yaw", "pan_deg"),
    ("pitch", "tilt_deg"),
    ("roll", "roll_deg"),
    ("field_of_view", "field_of_view_deg"),
    ("range", "range_m"),
    ("standoff", "standoff_m"),
];

/// The key for one of the library's settings.
pub fn key_of(name: &str) -> &str {
    look_up(KEYS, name).unwrap_or(name)
}

/// A planner's error, with the setting that it names under the key that `keyed` gives.
pub fn in_config_words(error: impl Into<LoopError>, keyed: fn(InvalidInput) -> InvalidInput) -> anyhow::Error {
    match error.into() {
        LoopError::Plan(PlanError::Input(fault)) => keyed(fault).into(),
        LoopError::Plan(PlanError::Infeasible { limit, reason, .. }) => {
            Infeasible(keyed(InvalidInput::new(limit, reason)).to_string()).into()
        }
        LoopError::Plan(error) => error.into(),
        error => error.into(),
    }
}

/// The same fault, under its key.
pub fn keyed(fault: InvalidInput) -> InvalidInput {
    InvalidInput::new(key_of(fault.name()), fault.problem())
}

/// The same for a fault in a survey's settings.
pub fn survey_keyed(fault: InvalidInput) -> InvalidInput {
    keyed_first_by(SURVEY_KEYS, fault)
}

pub fn devices_keyed(fault: InvalidInput) -> InvalidInput {
    keyed_first_by(DEVICE_KEYS, fault)
}

pub fn rocks_keyed(fault: InvalidInput) -> InvalidInput {
    keyed_first_by(ROCKS_KEYS, fault)
}

pub fn prospector_keyed(fault: InvalidInput) -> InvalidInput {
    keyed_first_by(PROSPECTOR_KEYS, fault)
}

pub fn explore_keyed(fault: InvalidInput) -> InvalidInput {
    keyed_first_by(EXPLORE_KEYS, fault)
}

pub fn hills_keyed(fault: InvalidInput) -> InvalidInput {
    keyed_first_by(HILLS_KEYS, fault)
}

pub fn cover_keyed(fault: InvalidInput) -> InvalidInput {
    keyed_first_by(COVER_KEYS, fault)
}

pub fn scout_keyed(fault: InvalidInput) -> InvalidInput {
    keyed_first_by(SCOUT_KEYS, fault)
}

pub fn inspect_keyed(fault: InvalidInput) -> InvalidInput {
    keyed_first_by(INSPECT_KEYS, fault)
}

pub fn sensor_keyed(fault: InvalidInput, sensor: &str) -> InvalidInput {
    let key = look_up(SENSOR_KEYS, fault.name()).unwrap_or(fault.name());
    InvalidInput::new(format!("inspect.sensors.{key} of {sensor:?}"), fault.problem())
}

fn keyed_first_by(keys: &[(&str, &'static str)], fault: InvalidInput) -> InvalidInput {
    match look_up(keys, fault.name()) {
        Some(key) => InvalidInput::new(key, fault.problem()),
        None => keyed(fault),
    }
}

fn look_up(keys: &[(&str, &'static str)], name: &str) -> Option<&'static str> {
    keys.iter().find(|(known, _)| *known == name).map(|&(_, key)| key)
}
