//! The travel and observe states of the paper's Figure 7.

use std::time::Duration;

use viewcast_core::{ColourImage, InvalidInput, Pointing, Pose, Transform, shorter_way};
use viewcast_hal::{DeviceError, Devices, GuardedSpectrometer, Move, Spectrometer};
use viewcast_perception::rocks::Detector;

use super::{
    Attempt, Endmembers, Event, Look, Outcome, ProfileSettings, Rock, Step, Strategy,
    aim::{Lock, Servoed},
    catalogue::Catalogue,
    schedule::Schedule,
    sighting::world_from_camera,
    target,
};
use crate::{
    LoopError, PlanError,
    loops::{Fault, RETRIES, Stage, insist},
    rover::Rover,
};

/// Metres from the goal that count as there, and ahead on the transect that the rover steers for.
const GOAL: f64 = 0.25;
const LOOKAHEAD: f64 = 4.0;
/// Radians by which the heading may stray.
const STRAY: f64 = 0.03;
/// Hops in a row that may bring the goal no nearer.
const MAX_IDLE: u32 = 20;
/// The share of the detector's threshold at which a known rock is found again.
const FAMILIAR: f32 = 0.6;

/// A transect under way. The rover stands at its start, facing the goal, when this is made.
pub struct Profile {
    settings: ProfileSettings,
    rover: Rover,
    spectrometer: GuardedSpectrometer,
    detector: Detector,
    endmembers: Endmembers,
    catalogue: Catalogue,
    schedule: Schedule,
    started: Duration,
    wheels: Pose,
    /// The side of the next image, and how many are due from here.
    side: f64,
    looks_due: u32,
    /// The rock that the mast has turned to, and where it was found.
    target: Option<(usize, Option<Lock>)>,
    /// The rocks that have been tried since the last hop.
    tried: Vec<usize>,
    /// The metres from the goal at which a periodic spectrum is next due.
    sample_at: f64,
    /// The nearest that the goal has been, and the hops since.
    headway: (f64, u32),
    stage: Stage,
}

impl Profile {
    /// Reads the white reference, and then starts the clock.
    pub fn new(
        devices: Devices,
        spectrometer: impl Spectrometer + 'static,
        detector: Detector,
        endmembers: Endmembers,
        settings: &ProfileSettings,
    ) -> Result<Self, LoopError> {
        let mut settings = settings.clone();
        let base = devices.base_limits();
        let mast = devices.mast_limits();
        settings.rig.camera = devices.optics().model.clone();
        settings.rig.baseline = devices.optics().baseline.unwrap_or(settings.rig.baseline);
        settings.validate()?;
        InvalidInput::check("speed", base.speed, 1e-6..=1e3)?;
        let [pan, tilt] = settings.sweep;
        if [pan, -pan].into_iter().any(|pan| mast.check(Pointing { pan, tilt }).is_err()) {
            return Err(InvalidInput::new("sweep", "must lie within the mast's limits").into());
        }
        let needed = settings.length / base.speed;
        if needed > settings.budget {
            let reason =
                format!("is {} s, and the straight drive to the goal takes {:.0} s", settings.budget, needed.ceil());
            return Err(PlanError::Infeasible { limit: "budget", reason }.into());
        }
        let spectrometer = GuardedSpectrometer::new(spectrometer);
        let threshold = detector.threshold();
        let mut profile = Self {
            rover: Rover::new(devices, Duration::from_secs_f64(settings.timeout), RETRIES),
            catalogue: Catalogue::new(&settings, threshold),
            schedule: Schedule::new(&settings, base, mast, spectrometer.limits()),
            started: Duration::ZERO,
            wheels: Pose::default(),
            side: 1.0,
            looks_due: 2,
            target: None,
            tried: Vec::new(),
            sample_at: settings.length,
            headway: (settings.length, 0),
            stage: Stage::UnderWay,
            settings,
            spectrometer,
            detector: detector.with_threshold(FAMILIAR * threshold)?,
            endmembers,
        };
        profile.calibrate()?;
        let wheels = profile.rover.wheels()?;
        profile.started = wheels.time;
        profile.wheels = wheels.value;
        Ok(profile)
    }

    /// Does the next thing that is due. `None` once the rover is at the goal and has no more to do.
    ///
    /// Nothing can fail between the taking of a spectrum and its return.
    pub fn step(&mut self) -> Result<Option<Step>, LoopError> {
        if let Some(ending) = self.stage.ending() {
            return ending;
        }
        let event = self.act().inspect_err(|_| self.rover.halt());
        self.stage = Stage::after(&event);
        Ok(event?.map(|event| Step { time: self.schedule.now, pose: self.catalogue.chart.pose(), event }))
    }

    /// The catalogue. A rock keeps its place in it, and its position is refined while the rover is near.
    pub fn rocks(&self) -> &[Rock] {
        &self.catalogue.rocks
    }

    fn act(&mut self) -> Result<Option<Event>, LoopError> {
        self.read_wheels()?;
        if let Some((rock, lock)) = self.target.take() {
            return self.attempt(rock, lock).map(Some);
        }
        let settings = &self.settings;
        let schedule = &self.schedule;
        let left = Some(self.left()).filter(|&left| left > GOAL).unwrap_or(0.0);
        let spare = schedule.spare(left, settings);
        let is_targeted = settings.strategy == Strategy::Targeted;
        let is_stale = schedule.now >= schedule.calibrate_at;
        let before_spectrum = if is_stale { schedule.calibration } else { 0.0 };
        if is_targeted && self.looks_due > 0 && spare >= schedule.image() {
            let pointing = Pointing { pan: self.side * settings.sweep[0], tilt: settings.sweep[1] };
            self.side = -self.side;
            self.looks_due = self.looks_due - 1;
            return self.look(pointing, None).map(Some);
        }
        let has_time = schedule.spare_in_segment(left, settings) >= before_spectrum + schedule.attempt(settings);
        let choose = || target::choose(&self.catalogue, &self.tried, &self.rover.devices().mast_limits(), settings);
        let target = (is_targeted && has_time).then(choose).flatten();
        let is_due = !is_targeted && left <= self.sample_at && spare >= before_spectrum + schedule.exposure + 1.0;
        Ok(Some(match target {
            _ if is_stale && (target.is_some() || is_due) => self.recalibrate()?,
            Some((rock, pointing)) => self.look(pointing, Some(rock))?,
            None if is_due => self.sample(left)?,
            None if left == 0.0 => return Ok(None),
            None => self.hop(left)?,
        }))
    }

    /// With a target the rover is at rest, and has time for stereo.
    fn look(&mut self, pointing: Pointing, target: Option<usize>) -> Result<Event, LoopError> {
        let before = self.schedule.now;
        let shot = self.rover.shoot(pointing)?;
        let detections = self.detector.detect(&ColourImage::from(&shot.frame.left))?;
        let found = self.catalogue.enter(&shot.frame, shot.pointing, &detections, target.is_some(), &self.settings);
        self.target = target.map(|rock| {
            let own = found.iter().find(|(sighting, _)| sighting.rock == rock);
            (
                rock,
                own.map(|(it, depth)| {
                    Lock::new(&self.settings.rig, &shot.frame.left, shot.pointing, &it.detection, *depth)
                }),
            )
        });
        self.read_wheels()?;
        if target.is_none() && self.looks_due == 0 {
            self.schedule.note_image(self.schedule.now - before);
        }
        let sightings = found.into_iter().map(|(sighting, _)| sighting).collect();
        Ok(Event::Looked(Look { image: shot.frame.left, pointing: shot.pointing, target, detections, sightings }))
    }

    fn attempt(&mut self, rock: usize, lock: Option<Lock>) -> Result<Event, LoopError> {
        let servoed = lock.map(|lock| lock.servo(&mut self.rover, &self.settings)).transpose()?.unwrap_or_default();
        self.read_wheels()?;
        let attempt = self.measure(Some(rock), self.catalogue.rocks[rock].position, servoed)?;
        self.tried.push(rock);
        self.catalogue.rocks[rock].attempts += 1;
        self.catalogue.rocks[rock].is_measured = attempt.outcome == Outcome::Successful;
        Ok(Event::Attempted(attempt))
    }

    /// A periodic spectrum. Those that the budget still allows are spread over what is left.
    fn sample(&mut self, left: f64) -> Result<Event, LoopError> {
        let settings = &self.settings;
        let schedule = &self.schedule;
        let references = (settings.budget - schedule.now) / settings.calibration_period * schedule.calibration;
        let count = ((schedule.spare(left, settings) - references) / schedule.exposure).floor().max(1.0);
        self.sample_at = left - (left / count).max(0.01);
        let settled = self.rover.point(Pointing { pan: 0.0, tilt: settings.sweep[1] })?;
        let camera = world_from_camera(&settings.rig, &self.catalogue.chart.attitude(), settled.value);
        let [near, far] = [0.0, 1.0].map(|depth| camera.apply(settings.foreoptic.axis_at(depth)));
        let position = [0, 1].map(|axis| near[axis] + (far[axis] - near[axis]) * near[2] / (near[2] - far[2]));
        self.measure(None, position, Servoed { has_arrived: true, ..Servoed::default() }).map(Event::Attempted)
    }

    fn measure(&mut self, rock: Option<usize>, position: [f64; 2], servoed: Servoed) -> Result<Attempt, LoopError> {
        let timeout = self.rover.allowing(self.spectrometer.limits().exposure);
        let reading = match servoed.has_arrived.then(|| self.spectrometer.measure(timeout)) {
            Some(Err(error)) if !error.is_transient() => {
                return Err(LoopError::Device { device: "spectrometer", error });
            }
            reading => reading.and_then(Result::ok),
        };
        reading.iter().for_each(|reading| self.note_time(reading.time));
        let spectrum = reading.map(|reading| reading.value);
        let basalt = spectrum.as_ref().and_then(|spectrum| self.endmembers.basalt_in(spectrum));
        let outcome = match basalt {
            Some(share) if share >= self.settings.least_basalt => Outcome::Successful,
            _ if spectrum.is_some() => Outcome::Missed,
            _ => Outcome::Lost,
        };
        Ok(Attempt { rock, position, outcome, servo_steps: servoed.steps, error: servoed.error, spectrum, basalt })
    }

    fn recalibrate(&mut self) -> Result<Event, LoopError> {
        self.calibrate()?;
        self.read_wheels()?;
        self.schedule.calibrate_at = self.schedule.now + self.settings.calibration_period;
        Ok(Event::Calibrated)
    }

    fn calibrate(&mut self) -> Result<(), Fault> {
        let timeout = self.rover.allowing(self.spectrometer.limits().calibration);
        insist("spectrometer", RETRIES, || self.spectrometer.calibrate(timeout)).map(drop)
    }

    fn hop(&mut self, left: f64) -> Result<Event, LoopError> {
        let settings = &self.settings;
        let before = self.schedule.now;
        let Pose { x, y, heading } = self.catalogue.chart.pose();
        let turn = shorter_way((-y).atan2((x + LOOKAHEAD).min(settings.length) - x) - heading);
        let reach = if self.sample_at < left { (left - self.sample_at + 1e-3).min(settings.hop) } else { settings.hop };
        let metres = if left < reach + GOAL { left } else { reach };
        let limits = self.rover.devices().base_limits();
        let moves = (turn.abs() > STRAY).then_some(Move::Turn(turn)).into_iter().chain([Move::Drive(metres)]);
        let due: f64 = moves.clone().map(|motion| limits.duration(motion).unwrap_or_default().as_secs_f64()).sum();
        if before + due > settings.budget + 1e-3 {
            let reason = format!("of {} s ran out {left:.1} m from the goal", settings.budget);
            return Err(PlanError::Infeasible { limit: "budget", reason }.into());
        }
        moves.into_iter().try_for_each(|motion| self.rover.travel(motion))?;
        self.read_wheels()?;
        self.schedule.note_hop(self.schedule.now - before, left - self.left());
        self.looks_due = 1;
        self.tried.clear();
        self.headway =
            if self.left() < self.headway.0 - 1e-3 { (self.left(), 0) } else { (self.headway.0, self.headway.1 + 1) };
        if self.headway.1 > MAX_IDLE {
            let error = DeviceError::Failed("the goal is getting no nearer".into());
            return Err(LoopError::Device { device: "base", error });
        }
        Ok(Event::Moved)
    }

    fn read_wheels(&mut self) -> Result<(), LoopError> {
        let wheels = self.rover.wheels()?;
        if wheels.value != self.wheels {
            let motion = Transform::from(self.wheels).inverse() * Transform::from(wheels.value);
            self.catalogue.chart.drive(motion.flattened(), &self.settings);
        }
        self.wheels = wheels.value;
        self.note_time(wheels.time);
        Ok(())
    }

    fn note_time(&mut self, time: Duration) {
        self.schedule.now = time.saturating_sub(self.started).as_secs_f64().max(self.schedule.now);
    }

    /// Metres to the goal.
    fn left(&self) -> f64 {
        let Pose { x, y, .. } = self.catalogue.chart.pose();
        (self.settings.length - x).hypot(y)
    }
}

impl std::fmt::Debug for Profile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Profile({} rocks after {:.0} s)", self.catalogue.rocks.len(), self.schedule.now)
    }
}
