//! The paper's Algorithm 1.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::{InvalidInput, Pointing, Points, Pose, Raster, Transform, shorter_way};
use viewcast_engine::{
    Backend, Engine, EngineError,
    ergodic::{Density, ErgodicScorer},
};
use viewcast_hal::{Devices, Move};
use viewcast_perception::rocks::Classifier;

use super::{
    CameraPolicy, ExploreSettings, Look, OptimiserSettings, Start, Step, gaze::Gaze, information::Information,
};
use crate::{
    LoopError, PlanError,
    loops::{RETRIES, Stage},
    rover::Rover,
};

/// Metres. A shorter step has no direction worth turning to.
const MIN_STEP: f64 = 1e-3;

/// A rover that searches a map for rocks. At each stop its camera takes some images, and then its body takes one step.
///
/// It trusts its base for its pose, and avoids no hazards.
pub struct Explorer {
    rover: Rover,
    classifier: Classifier,
    settings: ExploreSettings,
    information: Information,
    body: ErgodicScorer,
    gaze: Gaze,
    random: Random,
    /// The devices' clock at the start, and the frame of the wheels.
    began: Duration,
    world_from_wheels: Transform,
    time: f64,
    pose: Pose,
    pointing: Pointing,
    moves: usize,
    /// The longest that an image has taken, with its slew.
    longest_look: f64,
    /// What is left of the body's plan.
    ahead: Option<Points>,
    /// At this stop.
    taken: Vec<Pointing>,
    planned: VecDeque<Pointing>,
    stage: Stage,
}

impl Explorer {
    /// `prior` covers the ground to search, and says where rocks are likelier. Its scale does not matter.
    pub fn new(
        engine: &Engine,
        devices: Devices,
        classifier: Classifier,
        prior: &Raster,
        settings: &ExploreSettings,
    ) -> Result<Self, LoopError> {
        settings.validate()?;
        let mut settings = settings.clone();
        let mast = devices.mast_limits();
        settings.rig.camera = devices.optics().model.clone();
        for (name, own, allowed) in [("pan", settings.pan, mast.pan), ("tilt", settings.tilt, mast.tilt)] {
            let [low, high] = allowed.map(f64::to_degrees);
            own.iter().try_for_each(|angle| InvalidInput::check(name, angle.to_degrees(), low..=high))?;
        }
        let information = Information::new(prior, &settings)?;
        let start = settings.start;
        let density = Density::from_raster(&information.raster())?;
        for (&at, &[low, high]) in [start.x, start.y].iter().zip(density.bounds()) {
            InvalidInput::check("start", at, low..=high)?;
        }
        let mut rover = Rover::new(devices, Duration::from_secs_f64(settings.timeout), RETRIES);
        let wheels = rover.wheels()?;
        Ok(Self {
            body: ErgodicScorer::new(engine, density, &[settings.modes])
                .and_then(|it| it.with_length_scale(settings.length_scale))
                .map_err(PlanError::from)?,
            gaze: Gaze::new(engine, &settings)?,
            random: Random::seed_from_u64(settings.body.seed),
            began: wheels.time,
            world_from_wheels: Transform::from(start) * Transform::from(wheels.value).inverse(),
            time: 0.0,
            pose: start,
            pointing: ahead(&settings),
            moves: 0,
            longest_look: 0.0,
            ahead: None,
            taken: Vec::new(),
            planned: VecDeque::new(),
            stage: Stage::UnderWay,
            rover,
            classifier,
            settings,
            information,
        })
    }

    /// Takes the next image, or moves on. `None` once the budget has no time for that.
    pub fn step(&mut self) -> Result<Option<Step>, LoopError> {
        if let Some(ending) = self.stage.ending() {
            return ending;
        }
        let images = if self.settings.policy == CameraPolicy::Fixed { 1 } else { self.settings.images };
        let step = match self.taken.len() < images {
            _ if self.time + self.longest_look >= self.settings.budget => Ok(None),
            true => self.look().map(Some),
            false => self.travel(),
        };
        self.stage = Stage::after(&step);
        step.inspect_err(|_| self.rover.halt())
    }

    /// The body's map as it now is. The prior had a mean of 1.
    pub fn information(&self) -> Raster {
        self.information.raster()
    }

    /// Where its scores are computed now.
    pub fn backend(&self) -> Backend {
        if self.gpu_fault().is_some() { Backend::Cpu } else { self.body.backend() }
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.body.gpu_fault().or(self.gaze.scorer.gpu_fault())
    }

    fn look(&mut self) -> Result<Step, LoopError> {
        let started = Instant::now();
        let mut planning = None;
        let target = match self.settings.policy {
            CameraPolicy::Fixed => ahead(&self.settings),
            CameraPolicy::Random => {
                let [pan, tilt] =
                    [self.settings.pan, self.settings.tilt].map(|[low, high]| self.random.random_range(low..high));
                Pointing { pan, tilt }
            }
            CameraPolicy::Ergodic => {
                if self.planned.is_empty() {
                    let near = self.information.near(self.pose);
                    self.planned = self.gaze.plan(&near, self.pointing, &self.taken, self.random.random())?.into();
                    planning = Some(started.elapsed().as_secs_f64());
                }
                self.planned.pop_front().unwrap_or(self.pointing)
            }
        };
        let shot = self.rover.shoot(target)?;
        let time = self.since_start(shot.time);
        let pointing = shot.pointing;
        let image = shot.frame.left;
        self.longest_look = self.longest_look.max(time - self.time);
        self.time = time;
        self.pointing = pointing;
        self.taken.push(pointing);

        let started = Instant::now();
        let classification = self.classifier.classify(&image)?;
        let classifying = started.elapsed().as_secs_f64();
        let sighting =
            classification.kind.map(|_| self.information.saw_rock(self.pose, pointing, classification.pixel));
        match sighting {
            None => self.information.saw_nothing(self.pose, pointing),
            Some(sighting) if sighting.is_repeat => {}
            Some(_) => self.planned.clear(),
        }
        let look = Look { pointing, image, classification, classifying, sighting };
        Ok(Step { time, pose: self.pose, look: Some(look), planning })
    }

    fn travel(&mut self) -> Result<Option<Step>, LoopError> {
        let started = Instant::now();
        let next = self.plan_body()?;
        let planning = Some(started.elapsed().as_secs_f64());
        let east = next[0] - self.pose.x;
        let north = next[1] - self.pose.y;
        let moves = [Move::Turn(shorter_way(north.atan2(east) - self.pose.heading)), Move::Drive(east.hypot(north))];
        let limits = self.rover.devices().base_limits();
        let due: f64 = moves.iter().map(|&it| limits.duration(it).map_or(f64::INFINITY, |due| due.as_secs_f64())).sum();
        if self.time + due + self.longest_look >= self.settings.budget {
            return Ok(None);
        }
        if east.hypot(north) >= MIN_STEP {
            moves.into_iter().try_for_each(|motion| self.rover.travel(motion))?;
        }
        let wheels = self.rover.wheels()?;
        self.pose = (self.world_from_wheels * Transform::from(wheels.value)).flattened();
        self.time = self.since_start(wheels.time);
        self.moves = self.moves + 1;
        self.taken.clear();
        self.planned.clear();
        Ok(Some(Step { time: self.time, pose: self.pose, look: None, planning }))
    }

    /// Plans from here, after the path so far, and gives the end of the first step.
    fn plan_body(&mut self) -> Result<[f64; 2], PlanError> {
        let density = Density::from_raster(&self.information.raster())?;
        let here = [(self.pose.x, 0), (self.pose.y, 1)]
            .map(|(at, axis)| at.clamp(density.bounds()[axis][0], density.bounds()[axis][1]));
        self.body.set_density(density)?;
        self.body.remember(&Points::new(2, here.into())?)?;

        // Steps that there is no time for would draw the plan to ground that the rover will never reach.
        let left = (self.settings.budget - self.time) / self.time * (self.moves + 1) as f64;
        let steps = (left.ceil() as usize).clamp(1, self.settings.body.steps);
        let settings = OptimiserSettings { steps, seed: self.random.random(), ..self.settings.body.clone() };
        let start = Start { point: here.into(), heading: Some(self.pose.heading), guess: self.ahead.take() };
        let plan = super::plan(&mut self.body, &start, &settings, &mut ())?;
        let (next, rest) = plan.points.coordinates().split_at(2);
        self.ahead = Some(Points::new(2, rest.into())?);
        Ok([next[0], next[1]])
    }

    fn since_start(&self, time: Duration) -> f64 {
        time.saturating_sub(self.began).as_secs_f64()
    }
}

fn ahead(&ExploreSettings { pan, tilt, .. }: &ExploreSettings) -> Pointing {
    Pointing { pan: 0f64.clamp(pan[0], pan[1]), tilt: (tilt[0] + tilt[1]) / 2.0 }
}

impl std::fmt::Debug for Explorer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Explorer").field("time", &self.time).field("pose", &self.pose).finish_non_exhaustive()
    }
}
