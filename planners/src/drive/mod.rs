//! The receding-horizon loop of Strader et al. (2020), sections 4.3.4 and 5: map, plan a few metres, carry out the
//! first step, and do it again. It knows of the world only what the devices tell it.

mod course;
mod lookout;
mod obstacles;
mod record;
mod settings;
mod track;
mod window;

use std::{mem::take, time::Instant};

use viewcast_core::{InvalidInput, Path, Pointing, Pose, View};
use viewcast_engine::{Engine, ViewScorer};
use viewcast_hal::Devices;
use viewcast_perception::{belief::Belief, odometry::Odometer};

use self::{course::Follower, obstacles::Obstacles, track::Track, window::Window};
pub use self::{
    record::{DriveError, Estimate, Stop},
    settings::{Course, DriveSettings, Mission},
};
use crate::mast::{MastSettings, Search};
use crate::rover::{Rover, Shot};

/// The drive is stuck after this many steps in a row that bring the goal no nearer. A half turn takes about six.
const IDLE_STEPS: u32 = 60;
const FEW_POINTS: usize = 50;

/// A drive under way. Call [`step`](Self::step) until it gives no stop.
pub struct Drive {
    engine: Engine,
    settings: DriveSettings,
    mission: Mission,
    rover: Rover,
    belief: Belief,
    window: Window,
    /// The last step's.
    search: Option<Search>,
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
    steps: u64,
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
            engine: engine.clone(),
            rover: Rover::new(devices, settings.patience, settings.retries),
            belief,
            window: Window::default(),
            search: None,
            follower: Follower::new(mission.start, &mission.course)?,
            obstacles: Obstacles::new(mission.obstacles.clone(), &settings),
            tracks: (0..=mission.witnesses.len()).map(|_| Track::new(odometer(), mission.start)).collect(),
            now: None,
            overhead: None,
            points: 0,
            looks: 0,
            failed_hops: 0,
            steps: 0,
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
        let started = Instant::now();
        let stop = self.advance().inspect_err(|_| {
            self.rover.halt();
            self.has_stopped = true;
        })?;
        Ok(Some(Stop { computing: started.elapsed().saturating_sub(take(&mut self.rover.waited)), ..stop }))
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
        self.window.scorer.as_ref()
    }

    fn pose(&self) -> Pose {
        self.now.map_or(self.mission.start, |now| now.world_from_body.flattened())
    }

    fn advance(&mut self) -> Result<Stop, DriveError> {
        let Some(now) = self.now else {
            return self.observe(Pointing { pan: self.settings.mast.start_pan, tilt: self.settings.mast.start_tilt });
        };
        self.check_progress()?;
        let pose = self.pose();
        self.follower.avoid([pose.x, pose.y], &self.obstacles.all(), &self.settings)?;
        let stretch = self.follower.stretch(pose, &self.settings)?;
        for pointing in lookout::needed(&self.belief, pose, &stretch.path, &self.settings)? {
            self.look(pointing)?;
        }

        self.leave_bare_ground(&stretch.path)?;

        self.steps += 1;
        let from = self.now.unwrap_or(now).pointing;
        let settings = MastSettings {
            start_pan: from.pan - stretch.correction,
            start_tilt: from.tilt.clamp(1f64.to_radians(), 90f64.to_radians()),
            // By length alone, so that turns do not make a step slower.
            nodes: Some(self.settings.mast.node_count(stretch.path.length().max(self.settings.horizon / 2.0))),
            seed: self.settings.mast.seed.wrapping_add(self.steps << 32),
            ..self.settings.mast.clone()
        };
        let scorer = self.window.over(&stretch.path, &self.belief, &self.engine, &self.settings)?;
        let mut search = Search::over(scorer, &stretch.path, &settings)?;
        let earlier = self.search.take();
        let kept_scores = earlier.map_or(0, |earlier| search.inherit(&earlier, |view| scorer.holds_features_of(view)));
        let next = search.finish(&mut self.settings.metric.cost(scorer), &mut ())?.steps[1];
        self.search = Some(search);
        for motion in stretch.moves_to(&next) {
            self.rover.travel(motion)?;
        }
        let stop = self.observe(Pointing { pan: next.view.pan, tilt: next.view.tilt })?;
        let Pose { x, y, .. } = self.pose();
        self.follower.arrive([x, y], next.distance);
        Ok(Stop { kept_scores, ..stop })
    }

    /// A step from a frame with few features is likely to fail, so the mast first swings to a better view. If odometry
    /// fails on the way there, the encoders stand in, and they do not slip.
    fn leave_bare_ground(&mut self, ahead: &Path) -> Result<(), DriveError> {
        let (Some(now), pose) = (self.now.filter(|_| self.points < FEW_POINTS), self.pose()) else { return Ok(()) };
        let scorer = self.window.over(ahead, &self.belief, &self.engine, &self.settings)?;
        for pointing in lookout::escape(scorer, pose, now.pointing, &self.settings)? {
            let (wheels, shot) = (self.rover.wheels()?.value, self.rover.shoot(pointing)?);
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
        let (looks, retries) = (take(&mut self.looks), take(&mut self.rover.retries));
        Ok(Stop {
            time: shot.time,
            planned,
            witnesses,
            looks,
            failed_hops: take(&mut self.failed_hops),
            retries,
            kept_scores: 0,
            computing: Default::default(),
        })
    }

    /// Until the rover finds itself in the image, it does with its own frames, and tries again as its map grows.
    fn use_overhead(&mut self) -> Result<(), InvalidInput> {
        let (Some(image), Pose { x, y, .. }) = (&self.mission.overhead, self.pose()) else { return Ok(()) };
        if self.overhead.is_none() && (self.steps == 0 || self.steps.is_power_of_two()) {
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
