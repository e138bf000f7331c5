//! The keys, and their defaults.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use viewcast::{
    EngineSettings,
    explore::CameraPolicy,
    inspect::Mode,
    mast::Metric,
    rocks,
    survey::{Bands, KernelChoice, Reward, SearchChoice, Strategy},
};
use viewcast_drivers::RosSettings;

use super::{
    BaseKind, CameraKind, CopterCameraFlag, CopterPolicy, MastKind, MethodFlag, VERSION, inspect::SensorTable,
};

macro_rules! tables {
    ($(struct $name:ident { $($key:ident: $kind:ty = $default:expr,)* })*) => {$(
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct $name { $(pub $key: $kind,)* }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default,)* }
            }
        }
    )*};
}

tables! {
    struct Config {
        version: u32 = VERSION,
        seed: u64 = 0,
        engine: EngineSettings = EngineSettings::default(),
        camera: CameraTable = CameraTable::default(),
        odometry: OdometryTable = OdometryTable::default(),
        base: BaseTable = BaseTable::default(),
        mast: MastTable = MastTable::default(),
        plan: PlanTable = PlanTable::default(),
        drive: DriveTable = DriveTable::default(),
        map: MapTable = MapTable::default(),
        simulator: SimulatorTable = SimulatorTable::default(),
        devices: DevicesTable = DevicesTable::default(),
        mast_driver: MastDriverTable = MastDriverTable::default(),
        camera_driver: CameraDriverTable = CameraDriverTable::default(),
        ros: RosSettings = RosSettings::default(),
        survey: SurveyTable = SurveyTable::default(),
        survey_simulator: SurveySimulatorTable = SurveySimulatorTable::default(),
        rocks: RocksTable = RocksTable::default(),
        rocks_simulator: RocksSimulatorTable = RocksSimulatorTable::default(),
        explore: ExploreTable = ExploreTable::default(),
        explore_simulator: ExploreSimulatorTable = ExploreSimulatorTable::default(),
        cover: CoverTable = CoverTable::default(),
        scout: ScoutTable = ScoutTable::default(),
        inspect: InspectTable = InspectTable::default(),
        inspect_simulator: InspectSimulatorTable = InspectSimulatorTable::default(),
    }

    struct CameraTable {
        height_m: f64 = 1.4,
        offset_m: Exactly<f64, 3> = Exactly([0.0; 3]),
        baseline_m: Option<f64> = None,
        size_px: Pair<usize> = Exactly([640, 480]),
        field_of_view_deg: Option<Pair<f64>> = None,
        focal_px: Option<Pair<f64>> = None,
        centre_px: Option<Pair<f64>> = None,
        lens: String = "pinhole".into(),
        distortion: Vec<f64> = Vec::new(),
    }

    struct OdometryTable {
        corner_threshold: u32 = 15,
        feature_threshold: u32 = 10,
        noise_grey: f64 = 2.0,
        max_features: u32 = 500,
        min_inliers: u32 = 15,
        inlier_px: f64 = 2.0,
    }

    struct BaseTable {
        speed_m_s: f64 = 0.042,
        turn_rate_deg_s: f64 = 10.0,
        body_m: Option<Exactly<Pair<f64>, 3>> = None,
        wheels_m: Option<Pair<f64>> = None,
        max_slope_deg: f64 = 25.0,
        slip: f64 = 0.1,
        turn_error_deg: f64 = 1.15,
    }

    struct MastTable {
        pan_deg: Pair<f64> = Exactly([-90.0, 90.0]),
        tilt_deg: Pair<f64> = Exactly([30.0, 45.0]),
        start_pan_deg: f64 = 0.0,
        start_tilt_deg: f64 = 30.0,
        slew_rate_deg_s: f64 = 60.0,
    }

    struct PlanTable {
        metric: Option<Metric> = None,
        nodes: Option<usize> = None,
        min_step_m: Option<f64> = None,
        max_step_m: Option<f64> = None,
        max_target_shift_m: Option<f64> = None,
        search_window_s: Option<f64> = None,
        discount_per_m: f64 = 1.0,
        refine_rounds: usize = 3,
        max_neighbours: Option<usize> = None,
        risk_error_m: Option<f64> = None,
    }

    struct DriveTable {
        horizon_m: Option<f64> = None,
        goal_tolerance_m: Option<f64> = None,
        clearance_m: Option<f64> = None,
        obstacle_height_m: Option<f64> = None,
        look_ahead: bool = true,
        obstacles_m: Vec<Exactly<f64, 3>> = Vec::new(),
        timeout_s: f64 = 2.0,
        retries: u32 = 3,
        max_blind_steps: u32 = 10,
        deadline_s: Option<f64> = None,
    }

    struct MapTable {
        resolution_m: Option<f64> = None,
        range_m: Option<f64> = None,
        pixel_noise_grey: f64 = 4.0,
        process_noise_grey: f64 = 4.0,
        max_tiles: usize = 512,
    }

    struct SimulatorTable {
        noise_grey: f64 = 2.0,
        encoder_error_deg: f64 = 0.1,
        slip: f64 = 0.05,
        stall_chance: f64 = 0.0,
        drop_chance: f64 = 0.0,
    }

    struct DevicesTable {
        mast: MastKind = MastKind::Simulator,
        camera: CameraKind = CameraKind::Simulator,
        base: BaseKind = BaseKind::Simulator,
    }

    struct MastDriverTable {
        port: String = "/dev/ttyUSB0".into(),
        baud: Option<u32> = None,
        ids: Pair<u32> = Exactly([1, 2]),
        pan_sign: f64 = 1.0,
        tilt_sign: Option<f64> = None,
        pan_zero_deg: f64 = 0.0,
        tilt_zero_deg: f64 = 0.0,
        pan_limits_deg: Option<Pair<f64>> = None,
        tilt_limits_deg: Option<Pair<f64>> = None,
        tolerance_deg: f64 = 0.8,
        settling_s: f64 = 0.2,
        reply_timeout_s: f64 = 0.25,
        patience_s: f64 = 2.0,
    }

    struct CameraDriverTable {
        calibrations: Vec<PathBuf> = Vec::new(),
        names: Vec<String> = Vec::new(),
        pipelines: Vec<String> = Vec::new(),
        folders: Vec<PathBuf> = Vec::new(),
        watch: bool = false,
        latency_s: f64 = 0.1,
        startup_s: f64 = 10.0,
        frozen_after_s: f64 = 1.5,
    }

    struct SurveyTable {
        strategy: Strategy = Strategy::default(),
        reward: Reward = Reward::default(),
        search: SearchChoice = SearchChoice::default(),
        kernel: KernelChoice = KernelChoice::default(),
        budget_s: f64 = 1440.0,
        reserve_s: f64 = 1.0,
        band_edges_nm: Exactly<f64, 6> = Exactly(Bands::default().0),
        blur_m: f64 = 1.0,
        sample_period_s: f64 = 7.0,
        calibration_period_s: f64 = 420.0,
        replan_period_s: f64 = 180.0,
        spot_ahead_m: f64 = 0.0,
        horizon_widths: f64 = 5.0,
        depth: u32 = 2,
        path_points: usize = 40,
        goal_tolerance_m: f64 = 0.25,
        timeout_s: f64 = 2.0,
    }

    struct SurveySimulatorTable {
        speed_m_s: f64 = 0.33,
        turn_rate_deg_s: f64 = 30.0,
        spectrum_s: f64 = 0.05,
        calibration_s: f64 = 10.0,
        orbital_resolution_m: f64 = 1.0,
        delays_s: Vec<Pair<f64>> = Vec::new(),
        position_error: Option<f64> = None,
        light_drift: Option<f64> = None,
        noise: Option<f64> = None,
    }

    struct RocksTable {
        strategy: rocks::Strategy = rocks::Strategy::default(),
        length_m: f64 = 50.0,
        budget_s: f64 = 2400.0,
        segments: usize = 10,
        method: MethodFlag = MethodFlag::default(),
        threshold: f64 = 0.5,
        hop_m: f64 = 1.0,
        sweep_deg: Pair<f64> = Exactly([30.0, 30.0]),
        sight_m: Pair<f64> = Exactly([2.0, 6.5]),
        least_size_m: f64 = 0.1,
        match_radius_m: f64 = 1.0,
        servo_gain: f64 = 1.0,
        servo_tolerance_px: f64 = 3.0,
        servo_steps: u32 = 5,
        tries: u32 = 3,
        least_basalt: f64 = 0.5,
        calibration_period_s: f64 = 420.0,
        timeout_s: f64 = 2.0,
        camera_height_m: f64 = 2.0,
        body_m: Exactly<Pair<f64>, 3> = Exactly([[-1.0, 1.0], [-0.8, 0.8], [0.0, 0.6]].map(Exactly)),
        offset_m: Exactly<f64, 3> = Exactly([0.12, 0.03, 0.0]),
        boresight_deg: Pair<f64> = Exactly([0.0, 0.0]),
        cone_deg: f64 = 1.0,
        range_m: f64 = 5.0,
        pointing_error_deg: f64 = 0.6,
        tipping_deg: f64 = 1.0,
        slip: f64 = 0.04,
    }

    struct RocksSimulatorTable {
        size_px: Pair<usize> = Exactly([1280, 960]),
        field_of_view_deg: f64 = 60.0,
        baseline_m: f64 = 0.6,
        speed_m_s: f64 = 0.1,
        slew_rate_deg_s: f64 = 60.0,
        image_s: f64 = 1.0,
        spectrum_s: f64 = 20.0,
        calibration_s: f64 = 10.0,
        noise_grey: f64 = 2.0,
        spectrum_noise: f64 = 0.005,
        encoder_error_deg: f64 = 0.5,
        backlash_deg: f64 = 0.05,
        tipping_deg: f64 = 1.0,
        boresight_error_deg: f64 = 0.05,
        slip: f64 = 0.025,
        stall_chance: f64 = 0.0,
        drop_chance: f64 = 0.0,
    }

    struct ExploreTable {
        camera_policy: CameraPolicy = CameraPolicy::Ergodic,
        budget_s: f64 = 5400.0,
        extent_m: Pair<f64> = Exactly([100.0, 100.0]),
        start_m: Pair<f64> = Exactly([50.0, 50.0]),
        heading_deg: f64 = 0.0,
        favoured_m: Vec<Exactly<f64, 4>> = vec![Exactly([15.0, 60.0, 35.0, 80.0]), Exactly([65.0, 20.0, 85.0, 40.0])],
        favoured_weight: f64 = 3.0,
        modes: usize = 16,
        length_scale_m: f64 = 3.0,
        steps: usize = 48,
        step_m: Pair<f64> = Exactly([0.0, 6.0]),
        turn_deg: f64 = 90.0,
        effort: Pair<f64> = Exactly([0.0, 0.02]),
        starts: usize = 512,
        refined: usize = 8,
        iterations: usize = 100,
        images: usize = 5,
        pan_deg: Pair<f64> = Exactly([-135.0, 135.0]),
        tilt_deg: Pair<f64> = Exactly([0.0, 60.0]),
        slew_deg: f64 = 120.0,
        sight_m: f64 = 5.0,
        empty_share: f64 = 0.5,
        detection_weight: f64 = 3.0,
        same_place_m: f64 = 2.5,
        timeout_s: f64 = 2.0,
    }

    struct ExploreSimulatorTable {
        rocks: usize = 21,
        sight_m: f64 = 5.0,
        speed_m_s: f64 = 0.3,
        turn_rate_deg_s: f64 = 10.0,
        slew_rate_deg_s: f64 = 60.0,
        image_s: f64 = 1.0,
        noise_grey: f64 = 2.0,
        slip: f64 = 0.0,
        stall_chance: f64 = 0.0,
        drop_chance: f64 = 0.0,
    }

    struct CoverTable {
        steps: usize = 48,
        step_m: Pair<f64> = Exactly([0.0, 6.0]),
        turn_deg: f64 = 90.0,
        effort: Pair<f64> = Exactly([1e-4, 1e-4]),
        starts: usize = 512,
        refined: usize = 8,
        iterations: usize = 100,
    }

    struct ScoutTable {
        quantile: f64 = 0.95,
        correlation_m: f64 = 5.0,
        attitude_error_deg_per_m: Pair<f64> = Exactly([0.0, 1.0]),
        start_error_m: f64 = 0.0,
        start_error_deg: f64 = 0.0,
        clearance_m: f64 = 0.5,
        margin_m: f64 = 5.0,
        copter_policy: CopterPolicy = CopterPolicy::Planned,
        random_draws: usize = 0,
        images: usize = 3,
        heights_m: Pair<f64> = Exactly([2.0, 10.0]),
        copter_camera: CopterCameraFlag = CopterCameraFlag::High,
        field_of_view_deg: f64 = 90.0,
        noise_per_m: Pair<f64> = Exactly([0.0075, 0.03]),
        flight_s: f64 = 90.0,
        speed_m_s: f64 = 3.0,
        hover_s: f64 = 0.0,
        pixel_m: f64 = 0.2,
        blind_error_m2_per_m: f64 = 1e-3,
        doubt: f64 = 0.3,
        nodes: usize = 25_600,
        rounds: usize = 20,
    }

    struct InspectTable {
        mode: Mode = Mode::Dual,
        clearance_m: f64 = 0.6,
        buffer_m: f64 = 0.08,
        steepest_deg: f64 = 45.0,
        heights_m: Option<Pair<f64>> = None,
        goal_tolerance_m: f64 = 0.2,
        look_out: bool = true,
        cluster_radius_m: f64 = 0.4,
        cluster_points: usize = 5,
        piece_size_m: f64 = 1.5,
        horizon_m: f64 = 8.0,
        max_objectives: usize = 40,
        worth_m_per_m2: f64 = 2.0,
        given_worth_m: f64 = 50.0,
        detour: f64 = 3.0,
        samples: Exactly<usize, 3> = Exactly([1; 3]),
        spacing_m: f64 = 0.6,
        visibility_weight: f64 = 1.0,
        alignment_weight: f64 = 4.0,
        turn_weight: f64 = 2.0,
        iterations: usize = 30,
        scan_period_s: f64 = 0.25,
        replan_period_s: f64 = 1.0,
        budget_s: Option<f64> = None,
        timeout_s: f64 = 5.0,
        sensors: Vec<SensorTable> = SensorTable::front_and_back(),
    }

    struct InspectSimulatorTable {
        speed_m_s: f64 = 0.4,
        lag_s: f64 = 0.25,
        turn_rate_deg_s: f64 = 60.0,
        max_pitch_deg: f64 = 85.0,
        current_m_s: f64 = 0.0,
        current_deg: Option<f64> = None,
        pushes: Vec<Exactly<f64, 4>> = Vec::new(),
        range_noise_m: f64 = 0.0,
        drop_chance: f64 = 0.0,
    }
}

/// A plain array would let one more value pass unread.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<T>", into = "Vec<T>")]
pub struct Exactly<T: Clone, const N: usize>(pub [T; N]);

pub type Pair<T> = Exactly<T, 2>;

impl<T: Clone, const N: usize> TryFrom<Vec<T>> for Exactly<T, N> {
    type Error = String;

    fn try_from(values: Vec<T>) -> Result<Self, String> {
        values.try_into().map(Self).map_err(|values: Vec<T>| format!("expected {N} values, not {}", values.len()))
    }
}

impl<T: Clone, const N: usize> From<Exactly<T, N>> for Vec<T> {
    fn from(values: Exactly<T, N>) -> Self {
        values.0.into()
    }
}
