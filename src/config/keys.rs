//! Puts the library's messages in the config file's words.

use viewcast::InvalidInput;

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
    ("horizon", "drive.horizon_m"),
    ("goal_tolerance", "drive.goal_tolerance_m"),
    ("clearance", "drive.clearance_m"),
    ("obstacle_height", "drive.obstacle_height_m"),
    ("patience", "drive.timeout_s"),
    ("retries", "drive.retries"),
    ("map_resolution", "map.resolution_m"),
    ("map_range", "map.range_m"),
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
    ("patience", "survey.timeout_s"),
    ("speed", "survey_simulator.speed_m_s"),
    ("turn_rate", "survey_simulator.turn_rate_deg_s"),
    ("orbital_resolution", "survey_simulator.orbital_resolution_m (--orbital-resolution)"),
    ("delays", "survey_simulator.delays_s"),
    ("position_error", "survey_simulator.position_error"),
    ("light_drift", "survey_simulator.light_drift"),
    ("spectrum_noise", "survey_simulator.noise"),
];

/// The key for one of the library's settings.
pub fn key_of(name: &str) -> &str {
    KEYS.iter().find(|(known, _)| *known == name).map_or(name, |(_, key)| key)
}

/// The same fault, under its key.
pub fn keyed(fault: InvalidInput) -> InvalidInput {
    InvalidInput::new(key_of(fault.name()), fault.problem())
}

/// The same for a fault in a survey's settings.
pub fn survey_keyed(fault: InvalidInput) -> InvalidInput {
    match SURVEY_KEYS.iter().find(|(known, _)| *known == fault.name()) {
        Some((_, key)) => InvalidInput::new(*key, fault.problem()),
        None => keyed(fault),
    }
}
