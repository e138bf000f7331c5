//! The loop of a survey: drive, read a spectrum, read the white reference, and plan again.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use viewcast_core::{InvalidInput, Pose, Transform, limits, shorter_way};
use viewcast_hal::{Base, DeviceError, GuardedBase, GuardedSpectrometer, Move, Spectrometer, Stamped};

use super::{Event, Pace, Planner, Step, Strategy, schedule::Schedule};
use crate::{
    LoopError, PlanError,
    geometry::{bearing, distance},
    loops::{RETRIES, Stage, allowing, insist},
};

/// Of the time left, the share that a plan leaves spare beside the reserve, so that a small hitch needs no new one.
const SLACK: f64 = 0.005;
/// Radians by which the heading may stray on a leg. Turning for less would stop a real rover at every step.
const STRAY: f64 = 0.02;
/// Steps in a row on which the devices' clock may stand still.
const MAX_IDLE: u32 = 1000;
/// Seconds that rounding may add or take.
const SOON: f64 = 1e-3;

/// A survey under way. The rover stands at its corridor's start, facing the goal, when this is made.
#[derive(Debug)]
pub struct Traverse {
    planner: Planner,
    base: GuardedBase,
    spectrometer: GuardedSpectrometer,
    schedule: Schedule,
    patience: Duration,
    started: Duration,
    world_from_wheels: Transform,
    pose: Pose,
    waypoints: VecDeque<[f64; 2]>,
    is_straight: bool,
    last_sample: Option<[f64; 2]>,
    idle: u32,
    last_move: LastMove,
    stage: Stage,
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
    ) -> Result<Self, LoopError> {
        let mut base = GuardedBase::new(base);
        let mut spectrometer = GuardedSpectrometer::new(spectrometer);
        let settings = planner.settings();
        let limits = base.limits();
        let start = planner.corridor().start();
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
        let patience = Duration::from_secs_f64(settings.timeout);
        let timeout = allowing(spectrometer.limits().calibration, patience);
        insist("spectrometer", RETRIES, || spectrometer.calibrate(timeout))?;
        let wheels = insist("base", RETRIES, || base.read(patience))?;
        Ok(Self {
            schedule: Schedule::new(budget, limits, spectrometer.limits(), settings),
            patience,
            started: wheels.time,
            world_from_wheels: Transform::from(start) * Transform::from(wheels.value).inverse(),
            pose: start,
            waypoints: VecDeque::new(),
            is_straight: false,
            last_sample: None,
            idle: 0,
            last_move: LastMove::None,
            stage: Stage::UnderWay,
            planner,
            base,
            spectrometer,
        })
    }

    /// Does the next thing that is due. `None` once the rover is at the goal.
    pub fn step(&mut self) -> Result<Option<Step>, LoopError> {
        if let Some(ending) = self.stage.ending() {
            return ending;
        }
        // The fault that led here is the one to report, so one in halting is not.
        let step = self.act_and_time().inspect_err(|_| _ = self.base.halt(self.patience));
        self.stage = Stage::after(&step);
        step
    }

    /// Ends the traverse, and gives back the planner with all that it has learned.
    pub fn into_planner(self) -> Planner {
        self.planner
    }

    fn act_and_time(&mut self) -> Result<Option<Step>, LoopError> {
        let before = self.schedule.now;
        let event = self.act()?;
        self.read_wheels()?;
        let now = self.schedule.now;
        let schedule = &mut self.schedule;
        match event {
            Some(Event::Planned { .. }) => schedule.planning = schedule.planning.max(now - before),
            Some(Event::Calibrated) => {}
            _ => schedule.speedometer.note(now - before, 0.0),
        }
        self.idle = if now > before { 0 } else { self.idle + 1 };
        if event.is_some() && self.idle > MAX_IDLE {
            return Err(failed("base")(DeviceError::Failed("its clock stands still".into())));
        }
        Ok(event.map(|event| Step { time: now, pose: self.pose, event }))
    }

    fn act(&mut self) -> Result<Option<Event>, LoopError> {
        let here = [self.pose.x, self.pose.y];
        let goal = self.planner.corridor().goal();
        let left = distance(here, goal);
        let schedule = &self.schedule;
        let settings = self.planner.settings();
        let is_there = left <= settings.goal_tolerance;
        if schedule.plan_at > 0.0 && self.waypoints.is_empty() && is_there {
            return Ok(None);
        } else if schedule.now >= schedule.budget - SOON {
            let reason = format!("of {} s ran out {left:.1} m from the goal", schedule.budget);
            return if is_there { Ok(None) } else { Err(PlanError::Infeasible { limit: "budget", reason }.into()) };
        }
        // Nothing is done that could make the rover late. One that is late anyway may as well go on with its work.
        let spare = schedule.spare(self.pose, goal);
        let is_hopeless = schedule.is_hopeless(self.pose, goal);
        let is_due = |at: f64, takes: f64| {
            schedule.now >= at && schedule.now + takes <= schedule.budget && (is_hopeless || spare >= takes)
        };
        let event = if is_due(schedule.calibrate_at - SOON, schedule.calibration) {
            self.calibrate()?
        } else if is_due(schedule.earliest_sample(settings), schedule.exposure) && self.last_sample != Some(here) {
            self.sample()?
        } else if self.needs_plan() {
            self.plan()?
        } else {
            self.advance()?
        };
        Ok(Some(event))
    }

    fn calibrate(&mut self) -> Result<Event, LoopError> {
        let settings = self.planner.settings();
        let timeout = allowing(self.spectrometer.limits().calibration, self.patience);
        self.schedule.calibrate_at = self.schedule.now + settings.calibration_period;
        match self.spectrometer.calibrate(timeout) {
            Ok(_) => Ok(Event::Calibrated),
            Err(error) => {
                self.schedule.calibrate_at = self.schedule.now + settings.calibration_period / 4.0;
                missed(error)
            }
        }
    }

    fn sample(&mut self) -> Result<Event, LoopError> {
        let settings = self.planner.settings();
        let (sin, cos) = self.pose.heading.sin_cos();
        let spot = [self.pose.x + settings.spot_ahead * cos, self.pose.y + settings.spot_ahead * sin];
        self.last_sample = Some([self.pose.x, self.pose.y]);
        self.schedule.note_sample(settings);
        match self.spectrometer.measure(allowing(self.spectrometer.limits().exposure, self.patience)) {
            Ok(Stamped { value, .. }) => {
                Ok(Event::Sampled { is_used: self.planner.add(spot, &value)?, spectrum: value })
            }
            Err(error) => missed(error),
        }
    }

    fn needs_plan(&self) -> bool {
        let schedule = &self.schedule;
        let settings = self.planner.settings();
        let goal = self.planner.corridor().goal();
        let ahead = self.waypoints.iter().copied();
        let path: Vec<_> = [[self.pose.x, self.pose.y]].into_iter().chain(ahead).chain([goal]).collect();
        let is_behind = !self.is_straight
            && schedule.pace(settings).time(Some(self.pose.heading), &path) > schedule.driving_time(settings);
        // A plan made while stuck is stale by the time it is used, and matters only if one wrong move would.
        let can_wait =
            self.last_move == LastMove::Stuck && schedule.spare(self.pose, goal) > 4.0 * settings.sample_period;
        self.waypoints.is_empty() || (!can_wait && (schedule.now >= schedule.plan_at - SOON || is_behind))
    }

    fn plan(&mut self) -> Result<Event, LoopError> {
        let started = Instant::now();
        let schedule = &self.schedule;
        let settings = self.planner.settings();
        let time = schedule.driving_time(settings) * (1.0 - SLACK) - schedule.planning;
        let pace = schedule.pace(settings);
        let plan = self.planner.plan(self.pose, time, pace)?;
        let settings = self.planner.settings();
        let is_adaptive = settings.strategy == Strategy::Adaptive;
        self.schedule.plan_at = if is_adaptive { self.schedule.now + settings.replan_period } else { f64::INFINITY };
        self.waypoints = plan.waypoints[1..].iter().copied().collect();
        self.is_straight = plan.is_late || plan.waypoints.len() == 2;
        self.last_move = LastMove::None;
        Ok(Event::Planned { plan, computing: started.elapsed().as_secs_f64() })
    }

    /// Turns to the next waypoint, or drives towards it until a spectrum is due.
    fn advance(&mut self) -> Result<Event, LoopError> {
        let here = [self.pose.x, self.pose.y];
        let next = self.waypoints[0];
        let settings = self.planner.settings();
        let left = distance(here, next);
        let turn = shorter_way(bearing(here, next) - self.pose.heading);
        let Schedule { now, sample_at, budget, .. } = self.schedule;
        let until =
            if now < self.schedule.earliest_sample(settings) { sample_at } else { now + settings.sample_period };
        let reach = self.base.limits().speed * (until - now);
        let must_turn = match self.last_move {
            LastMove::None | LastMove::Stuck => turn.abs() * left > 0.1 * settings.goal_tolerance,
            LastMove::Drive => turn.abs() > STRAY,
            // One turn and then a drive, so that a base which turns coarsely does not hunt.
            LastMove::Turn => false,
        };
        let motion = if must_turn { Move::Turn(turn) } else { Move::Drive(left.min(reach)) };
        let due = self.base.limits().duration(motion).map_err(failed("base"))?;
        let timeout = allowing(due, self.patience).min(Duration::from_secs_f64(budget - now + SOON / 2.0));
        match self.base.travel(motion, timeout) {
            Err(DeviceError::TimedOut | DeviceError::Dropped) => return self.note_delay(),
            // Wheels that stall may be pushing against something.
            outcome => outcome.map_err(failed("base"))?,
        };
        // No plan allows for a correction.
        let is_correction = must_turn && self.last_move == LastMove::Drive;
        self.schedule.speedometer.note(0.0, if is_correction { 0.0 } else { due.as_secs_f64() });
        self.last_move = if must_turn { LastMove::Turn } else { LastMove::Drive };
        if !must_turn && left <= reach {
            self.waypoints.pop_front();
            self.last_move = LastMove::None;
        }
        Ok(Event::Moved)
    }

    fn note_delay(&mut self) -> Result<Event, LoopError> {
        let before = [self.pose.x, self.pose.y];
        let started = self.schedule.now;
        self.read_wheels()?;
        let due = distance(before, [self.pose.x, self.pose.y]) / self.base.limits().speed;
        self.schedule.speedometer.note(0.0, due);
        self.last_move = if due < 0.01 * (self.schedule.now - started) { LastMove::Stuck } else { LastMove::None };
        Ok(Event::Delayed)
    }

    fn read_wheels(&mut self) -> Result<(), LoopError> {
        let wheels = insist("base", RETRIES, || self.base.read(self.patience))?;
        self.schedule.now = wheels.time.saturating_sub(self.started).as_secs_f64().max(self.schedule.now);
        self.pose = (self.world_from_wheels * Transform::from(wheels.value)).flattened();
        Ok(())
    }
}

fn missed(error: DeviceError) -> Result<Event, LoopError> {
    if error.is_transient() { Ok(Event::Missed(error)) } else { Err(failed("spectrometer")(error)) }
}

fn failed(device: &'static str) -> impl Fn(DeviceError) -> LoopError {
    move |error| LoopError::Device { device, error }
}
