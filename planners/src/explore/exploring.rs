//! The `Exploring` behaviour, which searches an area for rocks: take some images at each stop, then drive one step of
//! an ergodic path, and repeat. This is Algorithm 1 of Wittemyer and Abraham (2023). "Body" means the rover's base, as
//! opposed to its camera.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::{InvalidInput, Pointing, Points, Pose, Raster};
use viewcast_engine::{
    Backend, Engine, EngineError,
    ergodic::{Density, ErgodicScorer},
};
use viewcast_hal::Devices;
use viewcast_perception::rocks::Classifier;

use super::{
    CameraPolicy, ExploreSettings, Look, OptimiserSettings, Start, Step, camera_planner::CameraPlanner,
    information::InformationMap,
};
use crate::{
    Behaviour, LoopError, PlanError, Robot,
    robot::{Leg, Standalone},
};

/// [`Exploring`] on a robot of its own. Call [`step`](Standalone::step) until it returns `None`.
pub type Explorer = Standalone<Exploring>;

impl Explorer {
    /// Puts a robot at the settings' start. The arguments are those of [`Exploring::new`].
    pub fn new(
        engine: &Engine,
        devices: Devices,
        classifier: Classifier,
        prior: &Raster,
        settings: &ExploreSettings,
    ) -> Result<Self, LoopError> {
        let mut robot = Robot::new(devices).with_pose(settings.start).with_timeout_setting(settings.timeout);
        let behaviour = Exploring::new(engine, &mut robot, classifier, prior, settings)?;
        Ok(Self { robot, behaviour })
    }

    /// The current information map. See [`Exploring::information`].
    pub fn information(&self) -> Raster {
        self.behaviour.information()
    }

    /// The backend that currently computes the scores.
    pub fn backend(&self) -> Backend {
        self.behaviour.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.behaviour.gpu_fault()
    }
}

/// Searches a map for rocks with a [`Robot`]. At each stop the camera takes some images, and then the body takes a
/// step.
///
/// It needs a mast and a camera, and avoids no hazards. Each step takes one image or makes one move, and returns `None`
/// once the budget has no time for that. If another behaviour moves the base, a new stop begins there.
pub struct Exploring {
    settings: ExploreSettings,
    classifier: Classifier,
    information: InformationMap,
    body_scorer: ErgodicScorer,
    camera_planner: CameraPlanner,
    random: Random,
    /// The robot's time at the start.
    started: Duration,
    /// The number of moves that the body has made.
    move_count: usize,
    /// The longest that an image has taken, with its slew.
    longest_look: f64,
    /// The rest of the body's last plan, which warm-starts the next.
    body_plan: Option<Points>,
    stop: Stop,
}

/// Where the rover stands, and the camera's pointings there.
struct Stop {
    pose: Pose,
    taken: Vec<Pointing>,
    planned: VecDeque<Pointing>,
}

impl Stop {
    fn at(pose: Pose) -> Self {
        Self { pose, taken: Vec::new(), planned: VecDeque::new() }
    }
}

impl Exploring {
    /// `prior` covers the ground to search, and says where rocks are likelier. Its scale does not matter.
    ///
    /// The search starts from the robot's pose, which must lie on that ground, so the settings' own start is not used.
    /// The time that other behaviours take counts against the budget too.
    pub fn new(
        engine: &Engine,
        robot: &mut Robot,
        classifier: Classifier,
        prior: &Raster,
        settings: &ExploreSettings,
    ) -> Result<Self, LoopError> {
        settings.validate()?;
        let mast = robot.mast_limits()?;
        check_within("pan", settings.pan, mast.pan)?;
        check_within("tilt", settings.tilt, mast.tilt)?;
        let mut settings = settings.clone();
        settings.rig.camera = robot.optics()?.model.clone();

        let information = InformationMap::new(prior, &settings)?;
        let density = Density::from_raster(&information.raster())?;
        let start = robot.pose();
        for (coordinate, &[min, max]) in [start.x, start.y].into_iter().zip(density.bounds()) {
            InvalidInput::check("start", coordinate, min..=max)?;
        }

        robot.read_wheels()?;
        Ok(Self {
            body_scorer: ErgodicScorer::new(engine, density, &[settings.modes])?
                .with_length_scale(settings.length_scale)?,
            camera_planner: CameraPlanner::new(engine, &settings)?,
            random: Random::seed_from_u64(settings.body.seed),
            started: robot.time(),
            move_count: 0,
            longest_look: 0.0,
            body_plan: None,
            stop: Stop::at(robot.pose()),
            settings,
            classifier,
            information,
        })
    }

    /// The current map of information that the body plans on. The prior had a mean of 1.
    pub fn information(&self) -> Raster {
        self.information.raster()
    }

    /// The backend that currently computes the scores.
    pub fn backend(&self) -> Backend {
        if self.gpu_fault().is_some() { Backend::Cpu } else { self.body_scorer.backend() }
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.body_scorer.gpu_fault().or(self.camera_planner.scorer.gpu_fault())
    }

    /// Takes an image, classifies it, and updates the map.
    fn look(&mut self, robot: &mut Robot) -> Result<Step, LoopError> {
        let (target, planning) = self.choose_pointing(robot)?;
        let before = robot.seconds_since(self.started);
        let shot = robot.look(target)?;
        let time = robot.seconds_since(self.started);
        self.longest_look = self.longest_look.max(time - before);
        self.stop.taken.push(shot.pointing);

        let started = Instant::now();
        let classification = self.classifier.classify(&shot.frame.left)?;
        let classifying = started.elapsed().as_secs_f64();

        let pose = robot.pose();
        let mut sighting = None;
        if classification.kind.is_some() {
            let rock = self.information.record_rock(pose, shot.pointing, classification.pixel);
            // A new rock changes the camera's map, so the rest of the stop is planned again.
            if !rock.is_repeat {
                self.stop.planned.clear();
            }
            sighting = Some(rock);
        } else {
            self.information.record_empty(pose, shot.pointing);
        }

        let look = Look { pointing: shot.pointing, image: shot.frame.left, classification, classifying, sighting };
        Ok(Step { time, pose, look: Some(look), planning })
    }

    /// Returns the next pointing, and the planning time in seconds if a new plan was made.
    fn choose_pointing(&mut self, robot: &Robot) -> Result<(Pointing, Option<f64>), PlanError> {
        let ExploreSettings { pan, tilt, policy, .. } = self.settings;
        let straight_ahead = Pointing { pan: 0f64.clamp(pan[0], pan[1]), tilt: (tilt[0] + tilt[1]) / 2.0 };
        match policy {
            CameraPolicy::Fixed => Ok((straight_ahead, None)),
            CameraPolicy::Random => {
                let pan = self.random.random_range(pan[0]..pan[1]);
                let tilt = self.random.random_range(tilt[0]..tilt[1]);
                Ok((Pointing { pan, tilt }, None))
            }
            CameraPolicy::Ergodic => {
                let current = robot.pointing().unwrap_or(straight_ahead);
                let mut planning = None;
                if self.stop.planned.is_empty() {
                    let started = Instant::now();
                    let cells = self.information.cells_in_range(robot.pose());
                    let seed = self.random.random();
                    self.stop.planned = self.camera_planner.plan(&cells, current, &self.stop.taken, seed)?.into();
                    planning = Some(started.elapsed().as_secs_f64());
                }
                Ok((self.stop.planned.pop_front().unwrap_or(current), planning))
            }
        }
    }

    /// Plans for the body and takes the first step, unless that would leave no time for an image.
    fn travel(&mut self, robot: &mut Robot) -> Result<Option<Step>, LoopError> {
        let time = robot.seconds_since(self.started);
        let started = Instant::now();
        let next = self.plan_body(robot.pose(), time)?;
        let planning = Some(started.elapsed().as_secs_f64());

        let duration = Leg::between(robot.pose(), next).duration(robot.base_limits());
        if time + duration + self.longest_look >= self.settings.budget {
            return Ok(None);
        }
        robot.go_to(next)?;
        robot.read_wheels()?;

        self.move_count += 1;
        self.stop = Stop::at(robot.pose());
        Ok(Some(Step { time: robot.seconds_since(self.started), pose: robot.pose(), look: None, planning }))
    }

    /// Plans a trajectory that continues the one so far, and returns the end of its first step.
    fn plan_body(&mut self, pose: Pose, time: f64) -> Result<[f64; 2], PlanError> {
        let density = Density::from_raster(&self.information.raster())?;
        let bounds = density.bounds();
        let here = [pose.x.clamp(bounds[0][0], bounds[0][1]), pose.y.clamp(bounds[1][0], bounds[1][1])];
        self.body_scorer.set_density(density)?;
        self.body_scorer.remember(&Points::new(2, here.into())?)?;

        // Steps that there is no time for would draw the plan to ground that the rover will never reach.
        let steps_left = (self.settings.budget - time) / time * (self.move_count + 1) as f64;
        let steps = (steps_left.ceil() as usize).clamp(1, self.settings.body.steps);
        let settings = OptimiserSettings { steps, seed: self.random.random(), ..self.settings.body.clone() };
        let start = Start { point: here.into(), heading: Some(pose.heading), guess: self.body_plan.take() };
        let plan = super::plan(&mut self.body_scorer, &start, &settings, &mut ())?;

        let (next, rest) = plan.points.coordinates().split_at(2);
        self.body_plan = Some(Points::new(2, rest.into())?);
        Ok([next[0], next[1]])
    }
}

impl Behaviour for Exploring {
    type Event = Step;

    fn act(&mut self, robot: &mut Robot) -> Result<Option<Step>, LoopError> {
        if robot.seconds_since(self.started) + self.longest_look >= self.settings.budget {
            return Ok(None);
        }
        if robot.has_moved_from(self.stop.pose) {
            self.stop = Stop::at(robot.pose());
        }

        let images = if self.settings.policy == CameraPolicy::Fixed { 1 } else { self.settings.images };
        if self.stop.taken.len() < images { self.look(robot).map(Some) } else { self.travel(robot) }
    }
}

/// Refuses a setting's range of angles if the mast cannot reach all of it.
fn check_within(name: &'static str, setting: [f64; 2], mast: [f64; 2]) -> Result<(), InvalidInput> {
    for angle in setting {
        InvalidInput::check(name, angle.to_degrees(), mast[0].to_degrees()..=mast[1].to_degrees())?;
    }
    Ok(())
}

impl std::fmt::Debug for Exploring {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Exploring").field("pose", &self.stop.pose).finish_non_exhaustive()
    }
}
