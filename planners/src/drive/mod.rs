//! The receding-horizon loop of Strader et al. (2020), sections 4.3.4 and 5: map, plan a few metres, carry out the
//! first step, and do it again. It knows of the world only what the devices tell it.
//!
//! A [`Drive`] commands the base. A [`Ride`] only points the mast, on a rover whose own navigation drives.
//!
//! ```
//! use viewcast_core::Pose;
//! use viewcast_engine::Engine;
//! use viewcast_hal::Devices;
//! use viewcast_perception::{belief::Belief, odometry::{Odometer, StereoOdometer}};
//! use viewcast_planners::drive::{Course, Drive, DriveSettings, Mission};
//!
//! fn ten_metres_ahead(engine: &Engine, devices: Devices) -> Result<(), Box<dyn std::error::Error>> {
//!     let (settings, belief) = (DriveSettings::default(), Belief::new(&Default::default())?);
//!     let stereo = StereoOdometer::new(&settings.rig)?;
//!     let mut odometer = || Box::new(stereo.clone()) as Box<dyn Odometer>;
//!     let mission = Mission::new(Pose::default(), Course::To([10.0, 0.0]));
//!
//!     let mut drive = Drive::new(engine, devices, &mut odometer, belief, &mission, &settings)?;
//!     while let Some(stop) = drive.step()? {
//!         println!("{:?}", stop.planned.world_from_body.translation);
//!     }
//!     Ok(())
//! }
//! ```

mod course;
mod doubt;
mod foresight;
mod ground_map;
mod guard;
mod lookout;
mod onboard;
mod pace;
mod record;
mod ride;
mod settings;
mod track;
mod window;

use std::{mem::take, time::Instant};

use viewcast_core::{GreyImage, InvalidInput, Path, Pointing, Pose, Transform, View};
use viewcast_engine::{Backend, Engine, EngineError};
use viewcast_hal::{Devices, Move};
use viewcast_perception::{
    belief::Belief,
    odometry::{Odometer, surface_points},
};

use self::{
    course::{Follower, Stretch},
    ground_map::GroundMap,
    guard::{Barrier, Guard},
    onboard::Onboard,
    pace::Timing,
    track::Track,
};
pub use self::{
    doubt::Doubt,
    record::{DriveError, Estimate, Stop},
    ride::{Ride, RideEvent},
    settings::{Course, DriveSettings, Mission},
};
use crate::rover::Shot;

/// The drive is stuck after this many steps in a row that bring the goal no nearer. A half turn takes about six.
const IDLE_STEPS: u32 = 60;
const FEW_POINTS: usize = 50;
const MAX_LOOKS_AHEAD: usize = 4;
/// A step that is cut short must still drive this share of the longest step, or turn this many radians.
const MIN_DRIVE: f64 = 0.05;
const MIN_TURN: f64 = 0.1;
/// A rover that is blocked backs by this share of the longest step, and at most this often until it gets further.
const RETREAT: f64 = 0.6;
const MAX_RETREATS: u32 = 3;

/// A drive under way. Call [`step`](Self::step) until it gives no stop.
pub struct Drive {
    onboard: Onboard,
    mission: Mission,
    follower: Follower,
    ground: GroundMap,
    last_image: Option<GreyImage>,
    /// The planned mast's, and then each witness's.
    tracks: Vec<Track>,
    now: Option<Estimate>,
    /// Where the world lies in the overhead image, once that is known.
    overhead: Option<Pose>,
    /// How many the odometer saw in the last planned frame.
    points: usize,
    failed_hops: u32,
    blind_steps: u32,
    retreats: u32,
    /// The least distance to go so far, and the steps since it fell.
    nearest: (f64, u32),
}

impl Drive {
    /// Moves nothing yet. `belief` is a new one or a saved one, and `odometer` is called once for each mast.
    pub fn new(
        engine: &Engine,
        devices: Devices,
        odometer: &mut dyn FnMut() -> Box<dyn Odometer>,
        belief: Belief,
        mission: &Mission,
        settings: &DriveSettings,
    ) -> Result<Self, DriveError> {
        let onboard = Onboard::new(engine, devices, belief, &mission.witnesses, settings)?;
        View::new(mission.start.x, mission.start.y, mission.start.heading, 0.0, 0.0).validate()?;
        mission.obstacles.iter().try_for_each(|obstacle| obstacle.validate())?;
        if !track::is_rigid(&mission.start_lean) {
            return Err(InvalidInput::new("start_lean", "must be a rigid motion").into());
        }
        let start = Transform::from(mission.start) * mission.start_lean;
        let mut ground = GroundMap::new(mission.obstacles.clone(), &onboard.settings);
        ground.trust(Guard { map: &ground, settings: &onboard.settings }.blind_at_start(mission.start));
        Ok(Self {
            follower: Follower::new(mission.start, &mission.course)?,
            ground,
            last_image: None,
            tracks: (0..=mission.witnesses.len()).map(|_| Track::new(odometer(), Some(start))).collect(),
            now: None,
            overhead: None,
            points: 0,
            failed_hops: 0,
            blind_steps: 0,
            retreats: 0,
            nearest: (f64::INFINITY, 0),
            onboard,
            mission: mission.clone(),
        })
    }

    /// The first call surveys the start, and each later one plans and takes a step. `None` means that the goal has
    /// been reached. After an error the devices have been halted, and the drive is over.
    pub fn step(&mut self) -> Result<Option<Stop>, DriveError> {
        self.timed_step(Timing::Live)
    }

    /// For a replay: a step whose search stops where an earlier one's [`Stop::cut_short`] says, whatever the time.
    #[doc(hidden)]
    pub fn repeat_step(&mut self, cut_short: Option<u32>) -> Result<Option<Stop>, DriveError> {
        self.timed_step(Timing::AsBefore(cut_short))
    }

    /// Metres still to go, by the rover's own estimate.
    pub fn remaining(&self) -> f64 {
        self.follower.remaining([self.pose().x, self.pose().y])
    }

    /// The map so far.
    pub fn belief(&self) -> &Belief {
        &self.onboard.belief
    }

    /// Whether the rover has found itself in the mission's overhead image, if there is one.
    pub fn has_found_overhead(&self) -> Option<bool> {
        self.mission.overhead.as_ref().map(|_| self.overhead.is_some())
    }

    /// Where its scores are computed now.
    pub fn backend(&self) -> Backend {
        self.onboard.foresight.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.onboard.foresight.gpu_fault()
    }

    fn pose(&self) -> Pose {
        self.now.map_or(self.mission.start, |now| now.world_from_body.flattened())
    }

    fn timed_step(&mut self, timing: Timing) -> Result<Option<Stop>, DriveError> {
        self.onboard.resume(timing)?;
        if self.now.is_some() && self.remaining() <= self.onboard.settings.goal_tolerance {
            return Ok(None);
        }
        let stop = self.advance().inspect_err(|_| self.onboard.halt())?;
        Ok(Some(Stop { computing: self.onboard.end_step(), ..stop }))
    }

    fn advance(&mut self) -> Result<Stop, DriveError> {
        let Some(now) = self.now else {
            return self.observe(self.onboard.settings.start_pointing());
        };
        self.check_progress()?;
        let lean = now.world_from_body.rotation[2][2].min(1.0).acos();
        if self.onboard.settings.looks_ahead && lean > self.onboard.settings.max_slope {
            return Err(DriveError::Steep(lean));
        }
        let stretch = self.stretch()?;
        for pointing in lookout::needed(&self.onboard.belief, self.pose(), &stretch.path, &self.onboard.settings)? {
            self.look(pointing)?;
        }
        let stretch = self.look_ahead()?;
        self.leave_bare_ground(&stretch.path)?;

        let last = self.now.unwrap_or(now).pointing;
        let foreseen = self.onboard.plan(&stretch.path, Pointing { pan: last.pan - stretch.correction, ..last })?;
        let next = foreseen.steps[1];
        let driven = match self.travel(&stretch.moves_to(&next)) {
            Err(blocked @ DriveError::Blocked(_)) => return self.back_away(blocked, last),
            Err(unseen @ DriveError::Unseen(place)) if self.ground.obstacles().iter().any(|it| it.centre == place) => {
                return self.back_away(unseen, last);
            }
            driven => driven?,
        };
        let target = self.onboard.rover.nearest_allowed(Pointing { pan: next.view.pan, tilt: next.view.tilt });
        let stop = self.observe(target)?;
        let Pose { x, y, .. } = self.pose();
        self.follower.arrive([x, y], driven);
        Ok(stop.after(foreseen))
    }

    /// An obstacle that is found late can leave no room to turn. The rover backs over the ground that it came by, and
    /// finds another route from there.
    fn back_away(&mut self, blocked: DriveError, pointing: Pointing) -> Result<Stop, DriveError> {
        self.retreats += 1;
        if !matches!(self.mission.course, Course::To(_)) || self.retreats > MAX_RETREATS {
            return Err(blocked);
        }
        let settings = &self.onboard.settings;
        let back = Move::Drive(-RETREAT * settings.mast.max_step);
        let (moves, _) = Guard { map: &self.ground, settings }.allowed(self.pose(), &[back]);
        self.onboard.rover.travel(*moves.first().ok_or(blocked)?)?;
        self.observe(self.onboard.rover.nearest_allowed(pointing))
    }

    /// The way ahead, round the obstacles that are known by now.
    fn stretch(&mut self) -> Result<Stretch, DriveError> {
        let pose = self.pose();
        self.follower.avoid([pose.x, pose.y], &self.ground.obstacles(), &self.onboard.settings)?;
        Ok(self.follower.stretch(pose, &self.onboard.settings)?)
    }

    /// The same, once the mast has looked at its unseen ground. Each look may find an obstacle, and change the way.
    fn look_ahead(&mut self) -> Result<Stretch, DriveError> {
        let mut tried = Vec::new();
        loop {
            let stretch = self.stretch()?;
            let guard = Guard { map: &self.ground, settings: &self.onboard.settings };
            let may_look = guard.settings.looks_ahead && tried.len() < MAX_LOOKS_AHEAD;
            let Some(pointing) = may_look.then(|| guard.next_look(self.pose(), &stretch.path, &tried)).flatten() else {
                return Ok(stretch);
            };
            self.look(pointing)?;
            tried.push(pointing);
        }
    }

    /// Takes as much of a step as is safe, and gives the metres that it drove.
    fn travel(&mut self, moves: &[Move]) -> Result<f64, DriveError> {
        let settings = &self.onboard.settings;
        let (moves, barrier) = Guard { map: &self.ground, settings }.allowed(self.pose(), moves);
        let [driven, turned] = moves.iter().fold([0.0; 2], |[driven, turned], motion| match motion {
            Move::Drive(metres) => [driven + metres, turned],
            Move::Turn(angle) => [driven, turned + angle.abs()],
        });
        match barrier.filter(|_| driven < MIN_DRIVE * settings.mast.max_step && turned < MIN_TURN) {
            Some(Barrier::Obstacle(place)) => return Err(DriveError::Blocked(place)),
            Some(Barrier::Unseen(place)) => return Err(DriveError::Unseen(place)),
            None => moves.into_iter().try_for_each(|motion| self.onboard.rover.travel(motion))?,
        }
        Ok(driven)
    }

    /// `points` are the odometer's, in the body's frame. One camera with none shows nothing, nor does a frozen one.
    fn note_ground(&mut self, shot: &Shot, mut points: Vec<[f64; 3]>) {
        // A noiseless view of bare ground repeats too, but is the same in both cameras.
        let is_frozen = self.last_image.replace(shot.frame.left.clone()).as_ref() == Some(&shot.frame.left)
            && shot.frame.right.as_ref() != Some(&shot.frame.left);
        if is_frozen || (points.is_empty() && shot.frame.right.is_none()) {
            return;
        }
        // The top of a near obstacle is seen against ground that lies well beyond it.
        let max_range = 2.0 * self.ground.max_clear_range();
        points.extend(surface_points(&self.onboard.settings.rig, &shot.frame, shot.pointing, max_range));
        self.ground.note(&shot.frame.left, &points, shot.pointing, self.pose());
    }

    /// A step from a frame with few features is likely to fail, so the mast first swings to a better view. If odometry
    /// fails on the way there, the encoders stand in, and they do not slip.
    fn leave_bare_ground(&mut self, ahead: &Path) -> Result<(), DriveError> {
        let (Some(now), pose) = (self.now.filter(|_| self.points < FEW_POINTS), self.pose()) else { return Ok(()) };
        let Onboard { foresight, belief, settings, .. } = &mut self.onboard;
        for pointing in lookout::escape(foresight.scorer(ahead, belief, settings)?, pose, now.pointing, settings)? {
            let Onboard { rover, settings, .. } = &mut self.onboard;
            let wheels = rover.wheels()?.value;
            let shot = rover.shoot(rover.nearest_allowed(pointing))?;
            let (estimate, points) = self.tracks[0].advance(&settings.rig, &shot, wheels);
            self.now = Some(estimate);
            self.failed_hops = self.failed_hops + u32::from(estimate.failed);
            self.note_ground(&shot, points);
            self.onboard.looks += 1;
            self.onboard.fuse(&shot, self.pose())?;
        }
        Ok(())
    }

    fn check_progress(&mut self) -> Result<(), DriveError> {
        let remaining = self.remaining();
        let (least, idle) = self.nearest;
        let settings = &self.onboard.settings;
        self.nearest =
            if remaining < least - 0.1 * settings.mast.max_step { (remaining, 0) } else { (least, idle + 1) };
        self.retreats = if self.nearest.1 == 0 { 0 } else { self.retreats };
        match (self.blind_steps > settings.max_blind_steps, self.nearest.1 > IDLE_STEPS) {
            (true, _) => Err(DriveError::Blind(self.blind_steps)),
            (_, true) => Err(DriveError::Stuck),
            _ => Ok(()),
        }
    }

    /// Takes the frames of a stop. Only the planned one, and the looks, go into the map.
    fn observe(&mut self, pointing: Pointing) -> Result<Stop, DriveError> {
        let wheels = self.onboard.rover.wheels()?.value;
        let shot = self.onboard.rover.shoot(pointing)?;
        let (planned, points) = self.tracks[0].advance(&self.onboard.settings.rig, &shot, wheels);
        let is_first = self.now.replace(planned).is_none();
        self.points = points.len();
        self.note_ground(&shot, points);
        self.blind_steps = if planned.failed { self.blind_steps + 1 } else { 0 };
        if planned.failed {
            self.onboard.belief.inflate_variances();
        }
        self.onboard.fuse(&shot, self.pose())?;
        // More frames from a camera that is in doubt would be no better.
        if is_first || (planned.failed && planned.doubt.is_none()) {
            lookout::survey(&self.onboard.settings).into_iter().try_for_each(|pointing| self.look(pointing))?;
        }
        self.use_overhead()?;

        let mut witnesses = Vec::new();
        let waited = self.onboard.rover.waited;
        let started = Instant::now();
        for (track, &fixed) in self.tracks[1..].iter_mut().zip(&self.mission.witnesses) {
            let own = if is_first { None } else { Some(self.onboard.rover.shoot(fixed)?) };
            witnesses.push(track.advance(&self.onboard.settings.rig, own.as_ref().unwrap_or(&shot), wheels).0);
        }
        self.onboard.rover.waited = waited + started.elapsed();
        let counts = [&mut self.onboard.looks, &mut self.failed_hops, &mut self.onboard.rover.retries].map(take);
        Ok(Stop::new(shot.time, planned, witnesses, counts))
    }

    /// Until the rover finds itself in the image, it does with its own frames, and tries again as its map grows.
    fn use_overhead(&mut self) -> Result<(), InvalidInput> {
        let (Some(image), Pose { x, y, .. }) = (&self.mission.overhead, self.pose()) else { return Ok(()) };
        let Onboard { foresight, belief, settings, .. } = &mut self.onboard;
        if self.overhead.is_none() && (foresight.plans == 0 || foresight.plans.is_power_of_two()) {
            self.overhead = belief.locate_in(image, [x, y], settings.mast.seed).ok();
        }
        self.overhead.map_or(Ok(()), |pose| belief.fill_from(image, pose, [x, y]))
    }

    fn look(&mut self, pointing: Pointing) -> Result<(), DriveError> {
        let shot = self.onboard.rover.shoot(pointing)?;
        self.note_ground(&shot, Vec::new());
        self.onboard.looks += 1;
        self.onboard.fuse(&shot, self.pose())
    }
}

impl std::fmt::Debug for Drive {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Drive").field("now", &self.now).finish_non_exhaustive()
    }
}
