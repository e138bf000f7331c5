use viewcast_core::{InvalidInput, Map, Path, Pointing, Pose, Rig, Transform, settings};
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
        pub metric: Metric = Metric::ExpectedError,
        /// The length of path that each plan covers. It scales with the camera's height.
        #[setting(key = "drive.horizon_m", range_from = Self::horizon_range, derived)]
        pub horizon: f64 = 3.0,
        /// The drive ends this near to the goal, by its own estimate. It scales with the camera's height.
        #[setting(key = "drive.goal_tolerance_m", range_from = |drive| drive.mast.min_step.max(1e-3)..=1e6, derived)]
        pub goal_tolerance: f64 = 0.2,
        /// What the body's origin keeps from obstacles. The default is half the body's width and a further 0.25 m,
        /// which shrinks under a lower camera.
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
        /// What a frame or a reading may take, and what a motion may take beyond twice its expected time.
        #[setting(key = "drive.timeout_s", range = 1e-3..=3600.0)]
        pub timeout: f64 = 2.0,
        /// Further tries after the mast stalls or a frame is dropped.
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

    fn check_parts(&self) -> Result<(), InvalidInput> {
        self.rig.validate()?;
        self.views.validate()?;
        self.mast.validate()
    }

    fn horizon_range(&self) -> std::ops::RangeInclusive<f64> {
        self.mast.max_step..=100.0 * self.mast.max_step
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
