//! The receding-horizon loop of Strader et al. (2020), sections 4.3.4 and 5: map, plan a few metres, carry out the
//! first step, and do it again. It knows of the world only what the devices tell it.

mod course;
mod foresight;
mod lookout;
mod obstacles;
mod pace;
mod record;
mod ride;
mod settings;
mod track;
mod window;

use std::{mem::take, time::Instant};

use viewcast_core::{InvalidInput, Path, Pointing, Pose, View};
use viewcast_engine::{Engine, ViewScorer};
use viewcast_hal::Devices;
use viewcast_perception::{belief::Belief, odometry::Odometer};

use self::{course::Follower, foresight::Foresight, obstacles::Obstacles, pace::Pace, track::Track};
pub use self::{
    record::{DriveError, Estimate, Stop},
    ride::{Ride, RideEvent},
    settings::{Course, DriveSettings, Mission},
};
use crate::rover::{Rover, Shot};

/// The drive is stuck after this many steps in a row that bring the goal no nearer. A half turn takes about six.
const IDLE_STEPS: u32 = 60;
const FEW_POINTS: usize = 50;

/// A drive under way. Call [`step`](Self::step) until it gives no stop.
pub struct Drive {
    settings: DriveSettings,
    mission: Mission,
    rover: Rover,
    belief: Belief,
    foresight: Foresight,
    pace: Pace,
    follower: Follower,
    obstacles: Obstacles,
    /// The planned mast's, and then each witness's.
    tracks: Vec<Track>,
    now: Option<Estimate>,
    /// Where the world lies in the overhead image, once that is known.
    overhead: Option<Pose>,
    /// How many the odometer saw in the last planned frame.
    points: usize,
    looks: u32,
    failed_hops: u32,
    blind_steps: u32,
    /// The least distance to go so far, and the steps since it fell.
    nearest: (f64, u32),
    has_stopped: bool,
}

impl Drive {
    /// Moves nothing yet. `belief` is a new one or a saved one, and `odometer` is called once for each mast.
    pub fn new(
        engine: &Engine,
        devices: Devices,
        odometer: &mut dyn FnMut() -> Box<dyn Odometer>,
        belief: Belief,
        mission: Mission,
        settings: &DriveSettings,
    ) -> Result<Self, InvalidInput> {
        let settings = settings.fitted_to(&devices, &mission.witnesses)?;
        View::new(mission.start.x, mission.start.y, mission.start.heading, 0.0, 0.0).validate()?;
        mission.obstacles.iter().try_for_each(|obstacle| obstacle.validate())?;
        Ok(Self {
            rover: Rover::new(devices, settings.patience, settings.retries),
            belief,
            foresight: Foresight::new(engine),
            pace: Pace::new(settings.deadline),
            follower: Follower::new(mission.start, &mission.course)?,
            obstacles: Obstacles::new(mission.obstacles.clone(), &settings),
            tracks: (0..=mission.witnesses.len()).map(|_| Track::new(odometer(), mission.start)).collect(),
            now: None,
            overhead: None,
            points: 0,
            looks: 0,
            failed_hops: 0,
            blind_steps: 0,
            nearest: (f64::INFINITY, 0),
            has_stopped: false,
            settings,
            mission,
        })
    }

    /// The first call surveys the start, and each later one plans and takes a step. `None` means that the goal has
    /// been reached. After an error the devices have been halted, and the drive is over.
    pub fn step(&mut self) -> Result<Option<Stop>, DriveError> {
        if self.has_stopped {
            return Err(DriveError::Stopped);
        } else if self.now.is_some() && self.remaining() <= self.settings.goal_tolerance {
            return Ok(None);
        }
        self.pace.resume();
        let stop = self.advance().inspect_err(|_| {
            self.rover.halt();
            self.has_stopped = true;
        })?;
        Ok(Some(Stop { computing: self.pace.end_step(take(&mut self.rover.waited)), ..stop }))
    }

    /// For a replay: a step whose search stops where an earlier one's [`Stop::cut_short`] says, whatever the time.
    pub fn repeat_step(&mut self, cut_short: Option<u32>) -> Result<Option<Stop>, DriveError> {
        self.pace.dictate(cut_short);
        let stop = self.step();
        self.pace.dictated = None;
        stop
    }

    /// Metres still to go, by the rover's own estimate.
    pub fn remaining(&self) -> f64 {
        self.follower.remaining([self.pose().x, self.pose().y])
    }

    /// The map so far.
    pub fn belief(&self) -> &Belief {
        &self.belief
    }

    /// Whether the rover has found itself in the mission's overhead image, if there is one.
    pub fn has_found_overhead(&self) -> Option<bool> {
        self.mission.overhead.as_ref().map(|_| self.overhead.is_some())
    }

    /// What scored the last plan.
    pub fn scorer(&self) -> Option<&ViewScorer> {
        self.foresight.window.scorer.as_ref()
    }

    fn pose(&self) -> Pose {
        self.now.map_or(self.mission.start, |now| now.world_from_body.flattened())
    }

    fn advance(&mut self) -> Result<Stop, DriveError> {
        let Some(now) = self.now else {
            return self.observe(self.settings.start_pointing());
        };
        self.check_progress()?;
        let pose = self.pose();
        self.follower.avoid([pose.x, pose.y], &self.obstacles.all(), &self.settings)?;
        let stretch = self.follower.stretch(pose, &self.settings)?;
        for pointing in lookout::needed(&self.belief, pose, &stretch.path, &self.settings)? {
            self.look(pointing)?;
        }

        self.leave_bare_ground(&stretch.path)?;

        let last = self.now.unwrap_or(now).pointing;
        let (from, cutoff) =
            (Pointing { pan: last.pan - stretch.correction, ..last }, self.pace.cutoff(self.rover.waited));
        let foreseen = self.foresight.plan((&stretch.path, from), &self.belief, &self.settings, cutoff)?;
        self.pace.note_plan(self.rover.waited);
        let next = foreseen.steps[1];
        for motion in stretch.moves_to(&next) {
            self.rover.travel(motion)?;
        }
        let stop = self.observe(self.rover.nearest_allowed(Pointing { pan: next.view.pan, tilt: next.view.tilt }))?;
        let Pose { x, y, .. } = self.pose();
        self.follower.arrive([x, y], next.distance);
        Ok(stop.after(foreseen))
    }

    /// A step from a frame with few features is likely to fail, so the mast first swings to a better view. If odometry
    /// fails on the way there, the encoders stand in, and they do not slip.
    fn leave_bare_ground(&mut self, ahead: &Path) -> Result<(), DriveError> {
        let (Some(now), pose) = (self.now.filter(|_| self.points < FEW_POINTS), self.pose()) else { return Ok(()) };
        let scorer = self.foresight.scorer(ahead, &self.belief, &self.settings)?;
        for pointing in lookout::escape(scorer, pose, now.pointing, &self.settings)? {
            let (wheels, shot) = (self.rover.wheels()?.value, self.rover.shoot(self.rover.nearest_allowed(pointing))?);
            let (estimate, _) = self.tracks[0].advance(&self.settings.rig, &shot, wheels);
            (self.now, self.failed_hops) = (Some(estimate), self.failed_hops + u32::from(estimate.failed));
            self.looks += 1;
            self.fuse(&shot)?;
        }
        Ok(())
    }

    fn check_progress(&mut self) -> Result<(), DriveError> {
        let (remaining, (least, idle)) = (self.remaining(), self.nearest);
        self.nearest =
            if remaining < least - 0.1 * self.settings.mast.max_step { (remaining, 0) } else { (least, idle + 1) };
        match (self.blind_steps > self.settings.max_blind_steps, self.nearest.1 > IDLE_STEPS) {
            (true, _) => Err(DriveError::Blind(self.blind_steps)),
            (_, true) => Err(DriveError::Stuck),
            _ => Ok(()),
        }
    }

    /// Takes the frames of a stop. Only the planned one, and the looks, go into the map.
    fn observe(&mut self, pointing: Pointing) -> Result<Stop, DriveError> {
        let (wheels, shot, rig) = (self.rover.wheels()?.value, self.rover.shoot(pointing)?, self.settings.rig.clone());
        let (planned, points) = self.tracks[0].advance(&rig, &shot, wheels);
        let is_first = self.now.replace(planned).is_none();
        self.points = points.len();
        self.obstacles.note(&points, &self.pose().into());
        self.blind_steps = if planned.failed { self.blind_steps + 1 } else { 0 };
        if planned.failed {
            self.belief.doubt();
        }
        self.fuse(&shot)?;
        if is_first || planned.failed {
            lookout::survey(&self.settings).into_iter().try_for_each(|pointing| self.look(pointing))?;
        }
        self.use_overhead()?;

        let (mut witnesses, waited, started) = (Vec::new(), self.rover.waited, Instant::now());
        for (track, &fixed) in self.tracks[1..].iter_mut().zip(&self.mission.witnesses) {
            let own = if is_first { None } else { Some(self.rover.shoot(fixed)?) };
            witnesses.push(track.advance(&rig, own.as_ref().unwrap_or(&shot), wheels).0);
        }
        self.rover.waited = waited + started.elapsed();
        let counts = [&mut self.looks, &mut self.failed_hops, &mut self.rover.retries].map(take);
        Ok(Stop::new(shot.time, planned, witnesses, counts))
    }

    /// Until the rover finds itself in the image, it does with its own frames, and tries again as its map grows.
    fn use_overhead(&mut self) -> Result<(), InvalidInput> {
        let (Some(image), Pose { x, y, .. }) = (&self.mission.overhead, self.pose()) else { return Ok(()) };
        if self.overhead.is_none() && (self.foresight.plans == 0 || self.foresight.plans.is_power_of_two()) {
            self.overhead = self.belief.locate_in(image, [x, y], self.settings.mast.seed).ok();
        }
        self.overhead.map_or(Ok(()), |pose| self.belief.fill_from(image, pose, [x, y]))
    }

    fn look(&mut self, pointing: Pointing) -> Result<(), DriveError> {
        let shot = self.rover.shoot(pointing)?;
        self.looks += 1;
        self.fuse(&shot)
    }

    fn fuse(&mut self, shot: &Shot) -> Result<(), DriveError> {
        let (Pose { x, y, heading }, Pointing { pan, tilt }) = (self.pose(), shot.pointing);
        Ok(self.belief.fuse(&shot.frame.left, &self.settings.rig, &View::new(x, y, heading, pan, tilt))?)
    }
}

impl std::fmt::Debug for Drive {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Drive").field("now", &self.now).finish_non_exhaustive()
    }
}
