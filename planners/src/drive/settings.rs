use viewcast_core::{InvalidInput, Map, Path, Pointing, Pose, Rig, Transform};
use viewcast_engine::ViewSettings;
use viewcast_hal::Devices;

use crate::{
    mast::{MastSettings, Metric},
    route::Obstacle,
};

/// Half of what a single plan has. Only the first step is used, and it must be ready within a second.
const NEIGHBOURS: usize = 16;

/// Where to go, and what is known beforehand.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mission {
    /// Where the rover stands now. It fixes the world's frame.
    pub start: Pose,
    /// Its height, pitch and roll there, as an inclinometer or an elevation model gives them: `level_from_body`, where
    /// the level frame is that of `start`.
    pub start_lean: Transform,
    /// Where to go.
    pub course: Course,
    /// Obstacles known beforehand. The rover adds those that it sees.
    pub obstacles: Vec<Obstacle>,
    /// An orbital or copter image that shows the start somewhere, at any rotation.
    pub overhead: Option<Map>,
    /// Fixed pointings to compare with. At each stop the mast visits them too, and each has an odometer of its own.
    /// They all start from the planned mast's first frame.
    pub witnesses: Vec<Pointing>,
}

/// Where a [`Mission`] goes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Course {
    /// To a place, round obstacles.
    To([f64; 2]),
    /// Along the places of a path, as far as any obstacle on it. Its times and headings are not used.
    Along(Path),
}

impl Mission {
    /// With nothing known beforehand, and nothing to compare with.
    pub fn new(start: Pose, course: Course) -> Self {
        Self {
            start,
            start_lean: Transform::IDENTITY,
            course,
            obstacles: Vec::new(),
            overhead: None,
            witnesses: Vec::new(),
        }
    }
}

/// How a [`Drive`](super::Drive) plans, and what it puts up with.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DriveSettings {
    /// The cameras and the body. The cameras must be those that the device reports.
    pub rig: Rig,
    /// How views are scored. The camera's height is the rig's.
    pub views: ViewSettings,
    /// The planner's limits, which are narrowed to the devices' own. The first view is at the start pan and tilt.
    pub mast: MastSettings,
    /// What the planner minimises.
    pub metric: Metric,
    /// Metres of path that each plan covers.
    pub horizon: f64,
    /// The drive ends this many metres or fewer from the goal, by its own estimate. It is at least the least step.
    pub goal_tolerance: f64,
    /// Metres that the body's origin keeps from obstacles.
    pub clearance: f64,
    /// A step up or down of this many metres is an obstacle.
    pub obstacle_height: f64,
    /// Ground that slopes by more radians than this is an obstacle too, and the drive stops if the body leans by more.
    pub max_slope: f64,
    /// Whether the body enters only ground that it has seen to be clear. That takes a stereo pair and a mast that can look ahead. Turn it off only for ground that is known to be clear.
    pub looks_ahead: bool,
    /// Seconds that a frame or a reading may take, and that a motion may take beyond twice its due.
    pub timeout: f64,
    /// How often a stalled mast or a dropped frame is tried again.
    pub retries: u32,
    /// The drive stops when odometry has failed on more steps than this in a row.
    pub max_blind_steps: u32,
    /// Seconds that a step may compute. The search gives way in time for the odometry and the map, with its best
    /// plan so far. It always finds one plan, so a very short deadline is overrun.
    pub deadline: Option<f64>,
}

impl Default for DriveSettings {
    fn default() -> Self {
        Self {
            rig: Rig::default(),
            views: ViewSettings::default(),
            mast: MastSettings::default(),
            metric: Metric::ExpectedError,
            horizon: 3.0,
            goal_tolerance: 0.2,
            clearance: 0.6,
            obstacle_height: 0.22,
            max_slope: 25f64.to_radians(),
            looks_ahead: true,
            timeout: 2.0,
            retries: 3,
            max_blind_steps: 10,
            deadline: None,
        }
    }
}

impl DriveSettings {
    /// The defaults for another rig, with lengths that follow its camera's height and its body's width.
    pub fn for_rig(rig: Rig) -> Self {
        let athena = Self::default();
        let scale = rig.camera_height / athena.rig.camera_height;
        let half_width = |rig: &Rig| rig.body[1][1].max(-rig.body[1][0]);
        let shrink = scale.min(1.0);
        Self {
            views: ViewSettings::for_camera_height(rig.camera_height),
            mast: MastSettings::for_camera_height(rig.camera_height),
            horizon: athena.horizon * scale,
            goal_tolerance: (athena.goal_tolerance * scale).max(1e-3),
            clearance: athena.clearance * shrink + (half_width(&rig) - half_width(&athena.rig) * shrink),
            obstacle_height: (athena.obstacle_height * shrink).max(1e-3),
            rig,
            ..athena
        }
    }

    /// Names the first setting that is out of range.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        self.rig.validate().and(self.views.validate()).and(self.mast.validate())?;
        InvalidInput::check("horizon", self.horizon, self.mast.max_step..=100.0 * self.mast.max_step)?;
        InvalidInput::check("goal_tolerance", self.goal_tolerance, self.mast.min_step.max(1e-3)..=1e6)?;
        InvalidInput::check("clearance", self.clearance, 0.0..=1e6)?;
        InvalidInput::check("obstacle_height", self.obstacle_height, 1e-3..=1e6)?;
        InvalidInput::check("max_slope", self.max_slope.to_degrees(), 0.1..=90.0)?;
        InvalidInput::check("timeout", self.timeout, 1e-3..=3600.0)?;
        InvalidInput::check("deadline", self.deadline.unwrap_or(1.0), 1e-3..=3600.0)?;
        InvalidInput::check("retries", self.retries.into(), 0.0..=100.0)
    }

    pub(super) fn start_pointing(&self) -> Pointing {
        Pointing { pan: self.mast.start_pan, tilt: self.mast.start_tilt }
    }

    /// These settings within what the devices can do.
    pub(super) fn fitted_to(&self, devices: &Devices, witnesses: &[Pointing]) -> Result<Self, InvalidInput> {
        self.validate()?;
        if self.views.camera_offset != [0.0; 3] {
            return Err(InvalidInput::new(
                "camera_offset",
                "must be zero in a drive, whose odometry has the camera on the mast's axes",
            ));
        }
        let optics = devices.optics();
        let mast = devices.mast_limits();
        let base = devices.base_limits();
        if optics.model != self.rig.camera || optics.baseline.is_some_and(|metres| metres != self.rig.baseline) {
            return Err(InvalidInput::new(
                "the rig",
                format!("must have the camera that the device reports, {optics:?}"),
            ));
        }
        let mut fitted = self.clone();
        fitted.views.camera_height = self.rig.camera_height;
        fitted.views.baseline = optics.baseline.unwrap_or(0.0);
        fitted.views.body = Some(self.rig.body);
        let planned = &mut fitted.mast;
        for (name, range, able) in [("pan", &mut planned.pan, mast.pan), ("tilt", &mut planned.tilt, mast.tilt)] {
            *range = [range[0].max(able[0]), range[1].min(able[1])];
            if range[0] > range[1] {
                return Err(InvalidInput::new(
                    name,
                    format!("must overlap the mast's own range, {:.1?}", able.map(f64::to_degrees)),
                ));
            }
        }
        planned.max_neighbours.get_or_insert(NEIGHBOURS);
        planned.speed = base.speed;
        planned.turn_rate = base.turn_rate;
        planned.slew_rate = planned.slew_rate.min(mast.slew_rate);
        let start = self.start_pointing();
        if witnesses.iter().chain([&start]).any(|&pointing| mast.check(pointing).is_err()) {
            return Err(InvalidInput::new(
                "the start pan and tilt",
                "and those compared with, must be within the mast's own range",
            ));
        }
        fitted.validate().and(Ok(fitted))
    }
}
