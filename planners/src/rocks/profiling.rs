//! The `Profiling` behaviour, which drives a straight transect in short moves ("hops"), searches images for rocks, and
//! takes their spectra. It implements the travel and observe states of Thompson et al. (2011), Figure 7.

use std::time::Duration;

use viewcast_core::{ColourImage, InvalidInput, Pointing, Pose, Transform};
use viewcast_hal::{DeviceError, Devices, MastLimits, Spectrometer};
use viewcast_perception::rocks::Detector;

use super::{
    Attempt, Endmembers, Event, Look, Outcome, ProfileSettings, Rock, Step, Strategy,
    catalogue::Catalogue,
    measurement::world_from_camera,
    schedule::Schedule,
    servo::{Servo, ServoResult},
    target,
    transect::{GOAL_TOLERANCE, Transect},
};
use crate::{Behaviour, LoopError, PlanError, Robot, robot::Standalone};

/// A known rock is found again at this fraction of the detector's threshold.
const REDETECTION_THRESHOLD: f32 = 0.6;

/// [`Profiling`] on a robot of its own. Call [`step`](Standalone::step) until it returns `None` at the goal.
pub type Profile = Standalone<Profiling>;

impl Profile {
    /// The rover must stand at the transect's start, facing the goal, which makes that pose the world's origin. This
    /// reads the white reference, and then starts the clock.
    pub fn new(
        devices: Devices,
        spectrometer: impl Spectrometer + 'static,
        detector: Detector,
        endmembers: Endmembers,
        settings: &ProfileSettings,
    ) -> Result<Self, LoopError> {
        let mut robot = Robot::new(devices).with_spectrometer(spectrometer).with_timeout_setting(settings.timeout);
        let behaviour = Profiling::new(&mut robot, detector, endmembers, settings)?;
        Ok(Self { robot, behaviour })
    }

    /// The catalogue of rocks. See [`Profiling::rocks`].
    pub fn rocks(&self) -> &[Rock] {
        self.behaviour.rocks()
    }
}

/// Drives a [`Robot`] along a straight transect, catalogues the rocks that it sees, and stops to take their spectra.
/// Rocks that it sees again correct the robot's pose estimate.
///
/// It needs a mast, a camera and a spectrometer, and avoids no hazards. A step returns `None` once the rover is at the
/// goal and has no more to do. Nothing can fail between the taking of a spectrum and its return.
pub struct Profiling {
    settings: ProfileSettings,
    mast: MastLimits,
    detector: Detector,
    endmembers: Endmembers,
    catalogue: Catalogue,
    transect: Transect,
    schedule: Schedule,
    /// The robot's time at the start.
    started: Duration,
    /// The last reading of the wheels that the catalogue's filter has used.
    wheels: Pose,
    /// The side of the next search image, which is 1 for the left and -1 for the right.
    side: f64,
    /// The number of search images that are due before the next hop.
    looks_due: u32,
    target: Option<Target>,
    /// The rocks that have been tried since the last hop.
    tried: Vec<usize>,
    /// The distance from the goal at which a periodic spectrum is next due.
    next_sample_distance: f64,
}

/// The rock that the mast has turned to.
struct Target {
    rock: usize,
    /// Where the mast was told to point, and where its encoders then read.
    pointing: Pointing,
    encoders: Pointing,
    /// This is `None` if the rock was not found in the image.
    servo: Option<Servo>,
}

impl Profiling {
    /// Lays the transect straight ahead of the robot, reads the white reference, and then starts the clock. The time
    /// that other behaviours take counts against the budget too.
    pub fn new(
        robot: &mut Robot,
        detector: Detector,
        endmembers: Endmembers,
        settings: &ProfileSettings,
    ) -> Result<Self, LoopError> {
        let base = robot.base_limits();
        let mast = robot.mast_limits()?;
        let spectrometer = robot.spectrometer_limits()?;
        let optics = robot.optics()?;
        let mut settings = settings.clone();
        settings.rig.camera = optics.model.clone();
        settings.rig.baseline = optics.baseline.unwrap_or(settings.rig.baseline);

        settings.validate()?;
        robot.pose().validate("start")?;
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

        let threshold = detector.threshold();
        let detector = detector.with_threshold(REDETECTION_THRESHOLD * threshold)?;
        robot.calibrate()?;
        let wheels = robot.read_wheels()?.value;
        Ok(Self {
            mast,
            detector,
            endmembers,
            catalogue: Catalogue::new(robot.pose(), &settings, threshold),
            transect: Transect::new(robot.pose(), settings.length),
            schedule: Schedule::new(&settings, base, mast, spectrometer),
            started: robot.time(),
            wheels,
            side: 1.0,
            looks_due: 2,
            target: None,
            tried: Vec::new(),
            next_sample_distance: settings.length,
            settings,
        })
    }

    /// The catalogue. A rock keeps its index in it, and its position is refined while the rover is near.
    pub fn rocks(&self) -> &[Rock] {
        &self.catalogue.rocks
    }

    fn pose(&self) -> Pose {
        self.catalogue.filter.pose()
    }

    /// The distance in metres to the goal.
    fn remaining(&self) -> f64 {
        self.transect.remaining(self.pose())
    }

    /// Moves the filter to where another behaviour has left the robot.
    fn catch_up(&mut self, robot: &mut Robot) -> Result<(), LoopError> {
        self.wheels = robot.read_wheels()?.value;
        self.transect.discount(self.transect.remaining(robot.pose()) - self.remaining());
        self.catalogue.filter.predict(relative(self.pose(), robot.pose()), &self.settings);

        self.target = None;
        self.tried.clear();
        self.looks_due = self.looks_due.max(1);
        Ok(())
    }

    /// Moves the filter by the wheel odometry, and makes its estimate the robot's.
    fn read_wheels(&mut self, robot: &mut Robot) -> Result<(), LoopError> {
        let wheels = robot.read_wheels()?.value;
        if wheels != self.wheels {
            self.catalogue.filter.predict(relative(self.wheels, wheels), &self.settings);
        }
        self.wheels = wheels;
        self.schedule.now = robot.seconds_since(self.started);
        robot.set_pose(self.pose());
        Ok(())
    }

    fn next_action(&mut self, robot: &mut Robot) -> Result<Option<Event>, LoopError> {
        if let Some(target) = self.target.take() {
            return self.attempt(robot, target).map(Some);
        }

        let settings = &self.settings;
        let schedule = &self.schedule;
        let remaining = if self.remaining() > GOAL_TOLERANCE { self.remaining() } else { 0.0 };
        let spare = schedule.spare_time(remaining, settings);
        let needs_calibration = schedule.now >= schedule.next_calibration;
        let calibration = if needs_calibration { schedule.calibration } else { 0.0 };

        if settings.strategy == Strategy::Targeted {
            if self.looks_due > 0 && spare >= schedule.image_duration() {
                return self.search(robot).map(Some);
            }
            if schedule.spare_time_in_segment(remaining, settings) >= calibration + schedule.attempt_duration(settings)
                && let Some((rock, pointing)) = target::choose(&self.catalogue, &self.tried, &self.mast, settings)
            {
                if needs_calibration {
                    return self.calibrate(robot).map(Some);
                }
                return Ok(Some(Event::Looked(self.look(robot, pointing, Some(rock))?)));
            }
        } else if remaining <= self.next_sample_distance && spare >= calibration + schedule.exposure + 1.0 {
            if needs_calibration {
                return self.calibrate(robot).map(Some);
            }
            return self.sample(robot, remaining).map(Some);
        }

        if remaining == 0.0 {
            return Ok(None);
        }
        self.hop(robot, remaining).map(Some)
    }

    /// Takes the next search image, to the left and to the right by turns.
    fn search(&mut self, robot: &mut Robot) -> Result<Event, LoopError> {
        let [pan, tilt] = self.settings.sweep;
        let pointing = Pointing { pan: self.side * pan, tilt };
        self.side = -self.side;
        self.looks_due -= 1;

        let started = self.schedule.now;
        let look = self.look(robot, pointing, None)?;
        if self.looks_due == 0 {
            self.schedule.record_image(self.schedule.now - started);
        }
        Ok(Event::Looked(look))
    }

    /// Takes an image, and enters its rocks in the catalogue. Only an image of a target is worth the time for stereo.
    fn look(&mut self, robot: &mut Robot, pointing: Pointing, target: Option<usize>) -> Result<Look, LoopError> {
        let shot = robot.look(pointing)?;
        let detections = self.detector.detect(&ColourImage::from(&shot.frame.left))?;
        let found = self.catalogue.add_image(&shot.frame, shot.pointing, &detections, target.is_some(), &self.settings);

        if let Some(rock) = target {
            let servo = found.iter().find(|(sighting, _)| sighting.rock == rock).map(|(sighting, depth)| {
                Servo::new(&self.settings.rig, &shot.frame.left, shot.pointing, &sighting.detection, *depth)
            });
            self.target = Some(Target { rock, pointing, encoders: shot.pointing, servo });
        }
        self.read_wheels(robot)?;

        let sightings = found.into_iter().map(|(sighting, _)| sighting).collect();
        Ok(Look { image: shot.frame.left, pointing: shot.pointing, target, detections, sightings })
    }

    /// Servoes onto the target, and takes its spectrum.
    fn attempt(&mut self, robot: &mut Robot, mut target: Target) -> Result<Event, LoopError> {
        let rock = target.rock;
        // If another behaviour has moved the mast, the rock must be found again first.
        if robot.pointing() != Some(target.encoders) {
            self.look(robot, target.pointing, Some(rock))?;
            target.servo = self.target.take().and_then(|target| target.servo);
        }

        let result = match target.servo {
            Some(servo) => servo.run(robot, &self.settings)?,
            None => ServoResult::default(),
        };
        self.read_wheels(robot)?;
        let attempt = self.measure(robot, Some(rock), self.catalogue.rocks[rock].position, result)?;

        self.tried.push(rock);
        self.catalogue.rocks[rock].attempts += 1;
        self.catalogue.rocks[rock].is_measured = attempt.outcome == Outcome::Successful;
        Ok(Event::Attempted(attempt))
    }

    /// Takes a periodic spectrum. Those that the budget still allows are spread over the rest of the transect.
    fn sample(&mut self, robot: &mut Robot, remaining: f64) -> Result<Event, LoopError> {
        let settings = &self.settings;
        let schedule = &self.schedule;
        let calibrations = (settings.budget - schedule.now) / settings.calibration_period * schedule.calibration;
        let count = ((schedule.spare_time(remaining, settings) - calibrations) / schedule.exposure).floor().max(1.0);
        self.next_sample_distance = remaining - (remaining / count).max(0.01);

        // The spectrum's position is where the spectrometer's axis meets level ground.
        let settled = robot.point(Pointing { pan: 0.0, tilt: settings.sweep[1] })?;
        let world_from_camera = world_from_camera(&settings.rig, &self.catalogue.filter.rover_state(), settled.value);
        let near = world_from_camera.apply(settings.foreoptic.axis_at(0.0));
        let far = world_from_camera.apply(settings.foreoptic.axis_at(1.0));
        let position = [0, 1].map(|axis| near[axis] + (far[axis] - near[axis]) * near[2] / (near[2] - far[2]));

        let aimed = ServoResult { has_converged: true, ..ServoResult::default() };
        self.measure(robot, None, position, aimed).map(Event::Attempted)
    }

    /// Takes a spectrum if the servo converged, and judges it.
    fn measure(
        &mut self,
        robot: &mut Robot,
        rock: Option<usize>,
        position: [f64; 2],
        servo: ServoResult,
    ) -> Result<Attempt, LoopError> {
        let mut spectrum = None;
        if servo.has_converged {
            match robot.measure() {
                Ok(reading) => {
                    self.schedule.now = robot.seconds_since(self.started);
                    spectrum = Some(reading.value);
                }
                Err(LoopError::Device { error, .. }) if error.is_transient() => {}
                Err(error) => return Err(error),
            }
        }

        let basalt = spectrum.as_ref().and_then(|spectrum| self.endmembers.basalt_in(spectrum));
        let outcome = match basalt {
            Some(fraction) if fraction >= self.settings.least_basalt => Outcome::Successful,
            _ if spectrum.is_some() => Outcome::Missed,
            _ => Outcome::Lost,
        };
        Ok(Attempt { rock, position, outcome, servo_steps: servo.steps, error: servo.error, spectrum, basalt })
    }

    fn calibrate(&mut self, robot: &mut Robot) -> Result<Event, LoopError> {
        robot.calibrate()?;
        self.read_wheels(robot)?;
        self.schedule.next_calibration = self.schedule.now + self.settings.calibration_period;
        Ok(Event::Calibrated)
    }

    /// Drives on to where the next image or periodic spectrum is due.
    fn hop(&mut self, robot: &mut Robot, remaining: f64) -> Result<Event, LoopError> {
        let mut max_distance = self.settings.hop;
        if self.next_sample_distance < remaining {
            max_distance = max_distance.min(remaining - self.next_sample_distance + 1e-3);
        }
        let leg = self.transect.next_leg(self.pose(), max_distance);

        let started = self.schedule.now;
        if started + leg.duration(robot.base_limits()) > self.settings.budget + 1e-3 {
            let reason = format!("of {} s ran out {remaining:.1} m from the goal", self.settings.budget);
            return Err(PlanError::Infeasible { limit: "budget", reason }.into());
        }
        robot.follow(leg)?;
        self.read_wheels(robot)?;

        self.schedule.record_hop(self.schedule.now - started, remaining - self.remaining());
        self.looks_due = 1;
        self.tried.clear();
        if self.transect.check_stuck(self.remaining()) {
            return Err(LoopError::device("base", DeviceError::Failed("the goal is getting no nearer".into())));
        }
        Ok(Event::Moved)
    }
}

impl Behaviour for Profiling {
    type Event = Step;

    fn act(&mut self, robot: &mut Robot) -> Result<Option<Step>, LoopError> {
        if robot.has_moved_from(self.pose()) {
            self.catch_up(robot)?;
        }
        self.read_wheels(robot)?;
        let event = self.next_action(robot)?;
        Ok(event.map(|event| Step { time: self.schedule.now, pose: self.pose(), event }))
    }
}

/// The pose `to` in the frame of the pose `from`.
fn relative(from: Pose, to: Pose) -> Pose {
    (Transform::from(from).inverse() * Transform::from(to)).flattened()
}

impl std::fmt::Debug for Profiling {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Profiling({} rocks after {:.0} s)", self.catalogue.rocks.len(), self.schedule.now)
    }
}
