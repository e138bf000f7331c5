//! The inputs of a drive, in which the rover goes to a goal while its mast is pointed to help visual odometry.
//! `Mission` says where to go and what is known beforehand. `DriveSettings` holds the limits and tolerances.

use std::f64::consts::FRAC_PI_2;

use viewcast_core::{InvalidInput, Map, Path, Pointing, Pose, Rig, Transform, View, settings, wrap_angle};
use viewcast_engine::ViewSettings;
use viewcast_hal::{Devices, Optics};

use crate::{
    LoopError, Robot,
    mast::{MastSettings, Metric, Steering},
    route::Obstacle,
};

/// Half the default of a one-off mast plan, since a drive uses only each plan's first step and needs it within a
/// second.
const DEFAULT_MAX_NEIGHBOURS: usize = 16;
/// Drift renders two images of each view, over heights, so it samples few nodes. This many for each step of a fixed
/// mast sweep seven pans, and refine the best.
const DRIFT_NODES_PER_STEP: usize = 17;
/// A fixed mast takes a step for this many radians of a turn.
const TURN_PER_STEP: f64 = 0.4;
/// A robot that steers by yaw keeps at least this multiple of its turning radius from obstacles.
const MIN_TURNING_CLEARANCE: f64 = 1.2;

/// Where to go, and what is known beforehand.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mission {
    /// Where the rover of a [`Drive`](super::Drive) stands, which fixes the world's frame. A shared robot has its own.
    pub start: Pose,
    /// The rover's height, pitch and roll at the start, from an inclinometer or an elevation model. This is
    /// `level_from_body`, where the level frame is that of `start`.
    pub start_attitude: Transform,
    /// Where to go.
    pub course: Course,
    /// Obstacles that are known beforehand. The rover adds those that it sees.
    pub obstacles: Vec<Obstacle>,
    /// An orbital or copter image that shows the start somewhere, at any rotation.
    pub overhead: Option<Map>,
    /// Fixed pointings, as baselines to compare with. At each stop the mast visits them too, and each has an odometer
    /// of its own. They all start from the planned mast's first frame. With no mast, a baseline is the body turned by
    /// that pan from its way, or the fixed camera that points most like it.
    pub witnesses: Vec<Pointing>,
}

/// Where a [`Mission`] goes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Course {
    /// To a point, around any obstacles.
    To([f64; 2]),
    /// Along the points of a path, as far as any obstacle on it. Its times and headings are not used.
    Along(Path),
    /// Through the views of a plan that was made beforehand, for the same kind of steering. The rover leaves its route
    /// only to go round an obstacle, and its pointing only where its own map shows a far better one.
    Plan(Vec<View>),
}

impl Mission {
    /// Makes a mission with nothing known beforehand, and no baselines.
    pub fn new(start: Pose, course: Course) -> Self {
        Self {
            start,
            start_attitude: Transform::IDENTITY,
            course,
            obstacles: Vec::new(),
            overhead: None,
            witnesses: Vec::new(),
        }
    }
}

settings! {
    /// How a [`Drive`](super::Drive) plans, and which failures it tolerates.
    /// Lengths are in metres, times in seconds and angles in radians.
    #[non_exhaustive]
    pub struct DriveSettings {
        /// The cameras and the body. The cameras must be those that the device reports.
        pub rig: Rig = Rig::default(),
        /// How views are scored. The camera's height is the rig's.
        pub views: ViewSettings = ViewSettings::default(),
        /// The planner's limits, which are narrowed to the devices' own. The first view is at the start pan and tilt.
        pub mast: MastSettings = MastSettings::default(),
        /// What the planner minimises.
        #[setting(shares = "plan.metric")]
        pub metric: Metric = Metric::Drift,
        /// The length of path that each plan covers. It scales with the camera's height.
        #[setting(key = "drive.horizon_m", range_from = Self::horizon_range, derived)]
        pub horizon: f64 = 3.0,
        /// The drive ends this near to the goal, by its own estimate. It scales with the camera's height.
        #[setting(key = "drive.goal_tolerance_m", range_from = |drive| drive.mast.min_step.max(1e-3)..=1e6, derived)]
        pub goal_tolerance: f64 = 0.2,
        /// The distance that the rover's origin keeps from obstacles. The default is half the rover's width plus a
        /// margin of 0.25 m, which shrinks for a lower camera.
        #[setting(key = "drive.clearance_m", range = 0.0..=1e6, derived)]
        pub clearance: f64 = 0.6,
        /// A step up or down of this much is an obstacle. The default shrinks under a lower camera.
        #[setting(key = "drive.obstacle_height_m", range = 1e-3..=1e6, derived)]
        pub obstacle_height: f64 = 0.22,
        /// A drive, and a scout's route over an elevation model, keep off steeper ground than this. A drive stops if
        /// the body tilts by more.
        #[setting(key = "base.max_slope_deg", range = 0.1..=90.0)]
        pub max_slope: f64 = 25f64.to_radians(),
        /// Whether the body enters only ground that it has seen to be clear. That takes a stereo pair and a mast that
        /// can look ahead. Turn it off only for ground that is known to be clear.
        #[setting(key = "drive.look_ahead")]
        pub looks_ahead: bool = true,
        /// The standard deviation of the error with which a mast's encoder measures a move of 45 degrees or more.
        #[setting(key = "drive.encoder_error_deg", range = 0.0..=10.0)]
        pub encoder_error: f64 = 0.1f64.to_radians(),
        /// The standard deviation of an inclinometer's reading, if the base has one. Its mounting need not be known.
        #[setting(key = "drive.inclinometer_error_deg", range = 1e-3..=30.0)]
        pub inclinometer_error: f64 = 0.2f64.to_radians(),
        /// The time-out for a frame or a reading. A motion may take this long beyond twice its expected time.
        #[setting(key = "drive.timeout_s", range = 1e-3..=3600.0)]
        pub timeout: f64 = 2.0,
        /// The number of retries after the mast stalls or a frame is dropped.
        #[setting(key = "drive.retries", range = 0.0..=100.0)]
        pub retries: u32 = 3,
        /// The drive stops when odometry has failed on more steps than this in a row.
        #[setting(key = "drive.max_blind_steps")]
        pub max_blind_steps: u32 = 10,
        /// How long a step may compute before it takes its best plan so far. It always finds one plan, so a very short
        /// deadline is overrun. Without it, each search runs to its end.
        #[setting(key = "drive.deadline_s", flag = "deadline", range = 1e-3..=3600.0, example = "1.0")]
        pub deadline: Option<f64> = None,
    }
    rules = Self::check_parts;
}

impl DriveSettings {
    /// The defaults for another rig, with lengths that follow its camera's height and its body's width.
    pub fn for_rig(rig: Rig) -> Self {
        let defaults = Self::default();
        let scale = rig.camera_height / defaults.rig.camera_height;
        let half_width = |rig: &Rig| rig.body[1][1].max(-rig.body[1][0]);
        let shrink = scale.min(1.0);
        Self {
            views: ViewSettings::for_camera_height(rig.camera_height),
            mast: MastSettings::for_camera_height(rig.camera_height),
            horizon: defaults.horizon * scale,
            goal_tolerance: (defaults.goal_tolerance * scale).max(1e-3),
            clearance: defaults.clearance * shrink + (half_width(&rig) - half_width(&defaults.rig) * shrink),
            obstacle_height: (defaults.obstacle_height * shrink).max(1e-3),
            rig,
            ..defaults
        }
    }

    fn check_parts(&self) -> Result<(), InvalidInput> {
        self.rig.validate()?;
        self.views.validate()?;
        // A drive maps and checks the ground where its views aim.
        match &self.mast.steering {
            Steering::Mast => InvalidInput::check("tilt", self.mast.tilt[0].to_degrees(), 1.0..=90.0)?,
            Steering::Yaw => (),
            Steering::Cameras(_) => return self.mast.validate(),
        }
        InvalidInput::check("start_tilt", self.mast.start_tilt.to_degrees(), 1.0..=90.0)?;
        self.mast.validate()
    }

    fn horizon_range(&self) -> std::ops::RangeInclusive<f64> {
        self.mast.max_step..=100.0 * self.mast.max_step
    }

    fn start_pointing(&self) -> Pointing {
        Pointing { pan: self.mast.start_pan, tilt: self.mast.start_tilt }
    }

    /// The number of nodes for a plan along `path`. The most follows its length alone, which bounds a step's time.
    pub(super) fn node_count(&self, path: &Path) -> usize {
        let length = path.length().max(self.horizon / 2.0);
        let most = self.mast.node_count(length, self.rig.camera_height);
        if self.metric != Metric::Drift || self.mast.nodes.is_some() {
            return most;
        }

        let headings: Vec<f64> = path.waypoints().iter().filter_map(|point| point.heading).collect();
        let turning: f64 = headings.array_windows().map(|[from, to]| wrap_angle(to - from).abs()).sum();
        let steps = (length / self.mast.max_step - 1e-6).ceil() + (turning / TURN_PER_STEP).round();
        most.min(DRIFT_NODES_PER_STEP.saturating_mul(steps.max(2.0) as usize))
    }

    /// The nearest pointing within the planner's ranges.
    pub(super) fn clamp(&self, pointing: Pointing) -> Pointing {
        clamp_pointing(pointing, self.mast.pan, self.mast.tilt)
    }

    /// Makes a robot with these settings' time-out and retries.
    pub(super) fn robot(&self, devices: Devices) -> Robot {
        Robot::new(devices).with_timeout_setting(self.timeout).with_retries(self.retries)
    }

    /// Checks these settings and the `baselines` against a robot's devices, and narrows the limits to theirs.
    pub(super) fn fitted_to(&self, robot: &Robot, baselines: &[Pointing]) -> Result<Self, LoopError> {
        self.validate()?;
        if self.views.camera_offset != [0.0; 3] || self.rig.camera_position != [0.0; 2] || self.rig.camera_roll != 0.0 {
            let problem = "must be zero in a drive, whose odometry has the camera on the mast's axes";
            return Err(InvalidInput::new("camera_offset", problem).into());
        }

        let mut fitted = self.clone();
        fitted.views.camera_height = self.rig.camera_height;
        fitted.views.body = Some(self.rig.body);
        fitted.views.cameras = Vec::new();
        fitted.mast.max_neighbours.get_or_insert(DEFAULT_MAX_NEIGHBOURS);
        fitted.mast.speed = robot.base_limits().speed;
        fitted.mast.turn_rate = robot.base_limits().turn_rate;

        match &self.mast.steering {
            Steering::Mast => fitted.fit_mast(robot, baselines)?,
            Steering::Yaw => {
                // These are the directions in which it looks around, from its way.
                fitted.mast.pan = [-FRAC_PI_2, FRAC_PI_2];
                fitted.mast.start_pan = 0.0;
                fitted.clearance = self.clearance.max(MIN_TURNING_CLEARANCE * fitted.views.turning_radius());
            }
            Steering::Cameras(cameras) => fitted.views.cameras.clone_from(cameras),
        }
        fitted.views.baseline = robot.optics()?.baseline.unwrap_or(0.0);
        fitted.check_optics(&robot.all_optics())?;
        fitted.validate()?;
        Ok(fitted)
    }

    fn fit_mast(&mut self, robot: &Robot, baselines: &[Pointing]) -> Result<(), LoopError> {
        let mast = robot.mast_limits()?;
        self.mast.pan = overlap("pan", self.mast.pan, mast.pan)?;
        self.mast.tilt = overlap("tilt", self.mast.tilt, mast.tilt)?;
        self.mast.slew_rate = self.mast.slew_rate.min(mast.slew_rate);

        if baselines.iter().chain([&self.start_pointing()]).any(|&pointing| mast.check(pointing).is_err()) {
            let problem = "and those compared with, must be within the mast's own range";
            return Err(InvalidInput::new("the start pan and tilt", problem).into());
        }
        Ok(())
    }

    /// Checks the cameras against what their devices report.
    fn check_optics(&self, devices: &[&Optics]) -> Result<(), InvalidInput> {
        let cameras = &self.views.cameras;
        if cameras.is_empty() {
            let optics = devices[0];
            if optics.model != self.rig.camera || optics.baseline.is_some_and(|metres| metres != self.rig.baseline) {
                let problem = format!("must have the camera that the device reports, {optics:?}");
                return Err(InvalidInput::new("the rig", problem));
            }
            return Ok(());
        }

        let reported = devices.iter().map(|optics| (&optics.model, optics.baseline.unwrap_or(0.0)));
        if !reported.eq(cameras.iter().map(|fixed| (&fixed.camera, fixed.baseline))) {
            return Err(InvalidInput::new(
                "the fixed cameras",
                format!("must be those that the devices report, {devices:?}"),
            ));
        }
        Ok(())
    }
}

/// The part of a setting's range of angles that the mast can reach.
fn overlap(name: &'static str, setting: [f64; 2], mast: [f64; 2]) -> Result<[f64; 2], InvalidInput> {
    let min = setting[0].max(mast[0]);
    let max = setting[1].min(mast[1]);
    if min > max {
        let problem = format!("must overlap the mast's own range, {:.1?}", mast.map(f64::to_degrees));
        return Err(InvalidInput::new(name, problem));
    }
    Ok([min, max])
}

/// The nearest pointing within ranges of pan and of tilt.
pub(super) fn clamp_pointing(pointing: Pointing, pan: [f64; 2], tilt: [f64; 2]) -> Pointing {
    Pointing { pan: pointing.pan.max(pan[0]).min(pan[1]), tilt: pointing.tilt.max(tilt[0]).min(tilt[1]) }
}
