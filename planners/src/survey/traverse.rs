//! The loop of a survey: drive, read a spectrum, read the white reference, and plan again.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use viewcast_core::{InvalidInput, Pose, Transform, limits, shorter_way};
use viewcast_hal::{Base, DeviceError, GuardedBase, GuardedSpectrometer, Move, Spectrometer, Stamped};

use super::{Event, Pace, Planner, Step, Strategy, TraverseError, corridor::distance, speedometer::Speedometer};
use crate::PlanError;

/// Of the time left, the share that a plan leaves spare beside the reserve, so that a small hitch needs no new one.
const SLACK: f64 = 0.005;
/// Radians by which the heading may stray on a leg. Turning for less would stop a real rover at every step.
const STRAY: f64 = 0.02;
/// The share of its period by which a spectrum may be early, to spare the base a tiny drive.
const EARLY: f64 = 0.03;
/// Steps in a row on which the devices' clock may stand still.
const MOST_IDLE: u32 = 1000;
/// Seconds that rounding may add or take.
const SOON: f64 = 1e-3;

/// A survey under way. The rover stands at its corridor's start, facing the goal, when this is made.
#[derive(Debug)]
pub struct Traverse {
    planner: Planner,
    base: GuardedBase,
    spectrometer: GuardedSpectrometer,
    budget: f64,
    started: Duration,
    world_from_wheels: Transform,
    now: f64,
    pose: Pose,
    waypoints: VecDeque<[f64; 2]>,
    is_straight: bool,
    /// When each is next due.
    sample_at: f64,
    calibrate_at: f64,
    plan_at: f64,
    last_sample: Option<[f64; 2]>,
    speedometer: Speedometer,
    /// The longest that a plan has taken, on the devices' clock.
    planning: f64,
    idle: u32,
    last_move: LastMove,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum LastMove {
    /// None has been made towards this waypoint.
    None,
    Turn,
    Drive,
    /// It timed out where it began.
    Stuck,
}

impl Traverse {
    /// Reads the white reference, and then starts the clock on `budget` seconds.
    pub fn new(
        planner: Planner,
        base: impl Base + 'static,
        spectrometer: impl Spectrometer + 'static,
        budget: f64,
    ) -> Result<Self, TraverseError> {
        let (mut base, mut spectrometer) = (GuardedBase::new(base), GuardedSpectrometer::new(spectrometer));
        let (settings, limits, start) = (planner.settings(), base.limits(), planner.corridor().start());
        Pace::new(limits.speed, limits.turn_rate).validate()?;
        InvalidInput::check("budget", budget, 0.0..=settings.sample_period * (limits::OBSERVATIONS - 2) as f64)?;
        let shortest = 2.0 * spectrometer.limits().exposure.as_secs_f64();
        InvalidInput::check("sample_period", settings.sample_period, shortest..=f64::INFINITY)?;
        let needed = planner.corridor().length() / limits.speed;
        if needed > budget {
            let reason = format!(
                "is {budget} s, and the straight drive to the goal takes {:.1} s",
                (needed * 10.0).ceil() / 10.0
            );
            return Err(PlanError::Infeasible { limit: "budget", reason }.into());
        }
        let timeout = allowing(spectrometer.limits().calibration, settings.patience);
        insist(|| spectrometer.calibrate(timeout)).map_err(failed("spectrometer"))?;
        let wheels = insist(|| base.read(allowing(Duration::ZERO, settings.patience))).map_err(failed("base"))?;
        Ok(Self {
            budget,
            started: wheels.time,
            world_from_wheels: Transform::from(start) * Transform::from(wheels.value).inverse(),
            now: 0.0,
            pose: start,
            waypoints: VecDeque::new(),
            is_straight: false,
            sample_at: 0.0,
            calibrate_at: settings.calibration_period,
            plan_at: 0.0,
            last_sample: None,
            speedometer: Speedometer::default(),
            planning: 0.0,
            idle: 0,
            last_move: LastMove::None,
            planner,
            base,
            spectrometer,
        })
    }

    /// Does the next thing that is due. `None` once the rover is at the goal.
    pub fn step(&mut self) -> Result<Option<Step>, TraverseError> {
        let before = self.now;
        let outcome = self.act().and_then(|event| {
            self.read_wheels()?;
            match event {
                Some(Event::Planned { .. }) => self.planning = self.planning.max(self.now - before),
                Some(Event::Calibrated) => {}
                _ => self.speedometer.note(self.now - before, 0.0),
            }
            self.idle = if self.now > before { 0 } else { self.idle + 1 };
            match event {
                Some(_) if self.idle > MOST_IDLE => {
                    Err(failed("base")(DeviceError::Failed("its clock stands still".into())))
                }
                _ => Ok(event.map(|event| Step { time: self.now, pose: self.pose, event })),
            }
        });
        // The fault that led here is the one to report, so one in halting is not.
        outcome.inspect_err(|_| _ = self.base.halt(self.allowing(Duration::ZERO)))
    }

    /// Ends the traverse, and gives back the planner with all that it has learned.
    pub fn into_planner(self) -> Planner {
        self.planner
    }

    fn act(&mut self) -> Result<Option<Event>, TraverseError> {
        let (here, goal) = ([self.pose.x, self.pose.y], self.planner.corridor().goal());
        let (left, limits) = (distance(here, goal), self.spectrometer.limits());
        if self.plan_at > 0.0 && self.waypoints.is_empty() && left <= self.planner.settings().goal_tolerance {
            return Ok(None);
        } else if self.now >= self.budget - SOON {
            let reason = format!("of {} s ran out {left:.1} m from the goal", self.budget);
            let is_there = left <= self.planner.settings().goal_tolerance;
            return if is_there { Ok(None) } else { Err(PlanError::Infeasible { limit: "budget", reason }.into()) };
        }
        // Nothing is done that could make the rover late. One that is late anyway may as well go on with its work.
        let (spare, is_hopeless) = (self.spare(self.speedometer.slowness()), self.spare(1.0) < -1.0);
        let is_due = |at: f64, takes: Duration| {
            let takes = takes.as_secs_f64();
            self.now >= at && self.now + takes <= self.budget && (is_hopeless || spare >= takes)
        };
        let event = if is_due(self.calibrate_at - SOON, limits.calibration) {
            self.calibrate()?
        } else if is_due(self.earliest_sample(), limits.exposure) && self.last_sample != Some(here) {
            self.sample()?
        } else if self.needs_plan() {
            self.plan()?
        } else {
            self.advance()?
        };
        Ok(Some(event))
    }

    fn calibrate(&mut self) -> Result<Event, TraverseError> {
        let (settings, timeout) = (self.planner.settings(), self.allowing(self.spectrometer.limits().calibration));
        self.calibrate_at = self.now + settings.calibration_period;
        match self.spectrometer.calibrate(timeout) {
            Ok(_) => Ok(Event::Calibrated),
            Err(error) => {
                self.calibrate_at = self.now + settings.calibration_period / 4.0;
                missed(error)
            }
        }
    }

    fn sample(&mut self) -> Result<Event, TraverseError> {
        let (settings, timeout) = (self.planner.settings(), self.allowing(self.spectrometer.limits().exposure));
        let (period, (sin, cos)) = (settings.sample_period, self.pose.heading.sin_cos());
        let spot = [self.pose.x + settings.spot_ahead * cos, self.pose.y + settings.spot_ahead * sin];
        self.sample_at = if self.now - self.sample_at < period / 2.0 { self.sample_at } else { self.now } + period;
        self.last_sample = Some([self.pose.x, self.pose.y]);
        self.speedometer.end_cycle();
        self.speedometer.note(0.0, self.spectrometer.limits().exposure.as_secs_f64());
        match self.spectrometer.measure(timeout) {
            Ok(Stamped { value, .. }) => {
                Ok(Event::Sampled { is_used: self.planner.add(spot, &value)?, spectrum: value })
            }
            Err(error) => missed(error),
        }
    }

    fn needs_plan(&self) -> bool {
        let ends = [[self.pose.x, self.pose.y], self.planner.corridor().goal()];
        let path: Vec<_> = [ends[0]].into_iter().chain(self.waypoints.iter().copied()).chain([ends[1]]).collect();
        let is_behind = !self.is_straight && self.pace().time(Some(self.pose.heading), &path) > self.driving_time();
        // A plan made while stuck is stale by the time it is used, and matters only if one wrong move would.
        let can_wait = self.last_move == LastMove::Stuck
            && self.spare(self.speedometer.slowness()) > 4.0 * self.planner.settings().sample_period;
        self.waypoints.is_empty() || (!can_wait && (self.now >= self.plan_at - SOON || is_behind))
    }

    fn plan(&mut self) -> Result<Event, TraverseError> {
        let (started, time) = (Instant::now(), self.driving_time() * (1.0 - SLACK) - self.planning);
        let (plan, settings) = (self.planner.plan(self.pose, time, self.pace())?, self.planner.settings());
        let is_adaptive = settings.strategy == Strategy::Adaptive;
        self.plan_at = if is_adaptive { self.now + settings.replan_period } else { f64::INFINITY };
        (self.waypoints, self.is_straight) =
            (plan.waypoints[1..].iter().copied().collect(), plan.is_late || plan.waypoints.len() == 2);
        self.last_move = LastMove::None;
        Ok(Event::Planned { plan, compute: started.elapsed() })
    }

    /// Turns to the next waypoint, or drives towards it until a spectrum is due.
    fn advance(&mut self) -> Result<Event, TraverseError> {
        let (here, next, settings) = ([self.pose.x, self.pose.y], self.waypoints[0], self.planner.settings());
        let (left, turn) =
            (distance(here, next), shorter_way((next[1] - here[1]).atan2(next[0] - here[0]) - self.pose.heading));
        let until = if self.now < self.earliest_sample() { self.sample_at } else { self.now + settings.sample_period };
        let reach = self.base.limits().speed * (until - self.now);
        let must_turn = match self.last_move {
            LastMove::None | LastMove::Stuck => turn.abs() * left > 0.1 * settings.goal_tolerance,
            LastMove::Drive => turn.abs() > STRAY,
            // One turn and then a drive, so that a base which turns coarsely does not hunt.
            LastMove::Turn => false,
        };
        let motion = if must_turn { Move::Turn(turn) } else { Move::Drive(left.min(reach)) };
        let due = self.base.limits().duration(motion).map_err(failed("base"))?;
        let timeout = self.allowing(due).min(Duration::from_secs_f64(self.budget - self.now + SOON / 2.0));
        match self.base.travel(motion, timeout) {
            Err(DeviceError::TimedOut | DeviceError::Dropped) => return self.note_delay(),
            // Wheels that stall may be pushing against something.
            outcome => outcome.map_err(failed("base"))?,
        };
        // No plan allows for a correction.
        let is_correction = must_turn && self.last_move == LastMove::Drive;
        self.speedometer.note(0.0, if is_correction { 0.0 } else { due.as_secs_f64() });
        self.last_move = if must_turn { LastMove::Turn } else { LastMove::Drive };
        if !must_turn && left <= reach {
            self.waypoints.pop_front();
            self.last_move = LastMove::None;
        }
        Ok(Event::Moved)
    }

    fn note_delay(&mut self) -> Result<Event, TraverseError> {
        let (before, started) = ([self.pose.x, self.pose.y], self.now);
        self.read_wheels()?;
        let due = distance(before, [self.pose.x, self.pose.y]) / self.base.limits().speed;
        self.speedometer.note(0.0, due);
        self.last_move = if due < 0.01 * (self.now - started) { LastMove::Stuck } else { LastMove::None };
        Ok(Event::Delayed)
    }

    fn read_wheels(&mut self) -> Result<(), TraverseError> {
        let timeout = self.allowing(Duration::ZERO);
        let wheels = insist(|| self.base.read(timeout)).map_err(failed("base"))?;
        self.now = wheels.time.saturating_sub(self.started).as_secs_f64().max(self.now);
        self.pose = (self.world_from_wheels * Transform::from(wheels.value)).flattened();
        Ok(())
    }

    fn earliest_sample(&self) -> f64 {
        self.sample_at - EARLY * self.planner.settings().sample_period
    }

    /// The seconds that a straight drive with no stops would leave over.
    fn spare(&self, slowness: f64) -> f64 {
        let (limits, path) = (self.base.limits(), [[self.pose.x, self.pose.y], self.planner.corridor().goal()]);
        self.budget
            - self.now
            - slowness * Pace::new(limits.speed, limits.turn_rate).time(Some(self.pose.heading), &path)
    }

    /// What the rover has lately achieved, with its stops for spectra.
    fn pace(&self) -> Pace {
        let moving = 1.0 - self.spectrometer.limits().exposure.as_secs_f64() / self.planner.settings().sample_period;
        let (limits, share) = (self.base.limits(), moving / self.speedometer.slowness());
        Pace::new((share * limits.speed).max(1e-6), (share * limits.turn_rate).max(1e-6))
    }

    /// The time left, less the reserve and the white references still to come.
    fn driving_time(&self) -> f64 {
        let references =
            ((self.budget - self.calibrate_at.max(self.now)) / self.planner.settings().calibration_period).ceil();
        let calibrating = references.max(0.0) * self.spectrometer.limits().calibration.as_secs_f64();
        self.budget - self.now - calibrating - self.planner.settings().reserve
    }

    fn allowing(&self, due: Duration) -> Duration {
        allowing(due, self.planner.settings().patience)
    }
}

fn allowing(due: Duration, patience: f64) -> Duration {
    due.saturating_mul(2).saturating_add(Duration::from_secs_f64(patience))
}

fn insist<T>(mut call: impl FnMut() -> Result<T, DeviceError>) -> Result<T, DeviceError> {
    (0..3).fold(call(), |outcome, _| outcome.or_else(|error| if error.is_transient() { call() } else { Err(error) }))
}

fn missed(error: DeviceError) -> Result<Event, TraverseError> {
    if error.is_transient() { Ok(Event::Missed(error)) } else { Err(failed("spectrometer")(error)) }
}

fn failed(device: &'static str) -> impl Fn(DeviceError) -> TraverseError {
    move |error| TraverseError::Device { device, error }
}
