//! The `Surveying` behaviour, which carries out a spectrometer survey on a robot within a time budget. Each step does
//! whichever is due: calibrate on the white reference, read a spectrum, replan, or move.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use viewcast_core::{InvalidInput, Pose, limits};
use viewcast_hal::{Base, DeviceError, Move, Spectrometer};

use super::{Event, Pace, Planner, Step, Strategy, schedule::Schedule};
use crate::{
    Behaviour, LoopError, PlanError, Robot,
    geometry::distance,
    robot::{Leg, Standalone},
};

/// A plan leaves this fraction of its time unused, beside the reserve, so that a small delay needs no new plan.
const SLACK_FRACTION: f64 = 0.005;
/// The radians by which the heading may be wrong on a leg. Turning for less would stop a real rover at every step.
const MAX_HEADING_ERROR: f64 = 0.02;
/// The steps in a row on which the devices' clock may stand still.
const MAX_STEPS_WITHOUT_TIME: u32 = 1000;
/// The seconds that rounding may add to a time or take from it.
const TIME_TOLERANCE: f64 = 1e-3;

/// [`Surveying`] on a robot of its own. Call [`step`](Standalone::step) until it returns `None` at the goal.
pub type Traverse = Standalone<Surveying>;

impl Traverse {
    /// The rover must stand at its corridor's start, facing the goal. This reads the white reference, and then starts
    /// the clock on `budget` seconds.
    pub fn new(
        planner: Planner,
        base: impl Base + 'static,
        spectrometer: impl Spectrometer + 'static,
        budget: f64,
    ) -> Result<Self, LoopError> {
        let mut robot = Robot::without_mast(base)
            .with_spectrometer(spectrometer)
            .with_pose(planner.corridor().start())
            .with_timeout_setting(planner.settings().timeout);
        let behaviour = Surveying::new(planner, &mut robot, budget)?;
        Ok(Self { robot, behaviour })
    }

    /// Ends the traverse, and returns the planner with all that it has learned.
    pub fn into_planner(self) -> Planner {
        self.behaviour.into_planner()
    }
}

/// Drives a [`Robot`] from wherever it stands to its corridor's goal, and reads spectra on the way.
///
/// It needs a base and a spectrometer, and avoids no hazards. It never points a mast, so a spectrometer on one must be
/// left aimed at the settings' spot. A step returns `None` at the goal.
#[derive(Debug)]
pub struct Surveying {
    planner: Planner,
    schedule: Schedule,
    /// The robot's time at the start.
    started: Duration,
    /// The robot's pose at the end of the last step.
    pose: Pose,
    waypoints: VecDeque<[f64; 2]>,
    /// Whether the current plan goes straight to its end, so that no other could be quicker.
    is_plan_straight: bool,
    last_sample_position: Option<[f64; 2]>,
    steps_without_time: u32,
    last_move: LastMove,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum LastMove {
    /// No move has been made towards this waypoint.
    None,
    Turn,
    Drive,
    /// The move timed out where it began.
    Stuck,
}

impl Surveying {
    /// Reads the white reference, and then starts the clock on `budget` seconds. The time that other behaviours take
    /// counts against the budget too.
    pub fn new(planner: Planner, robot: &mut Robot, budget: f64) -> Result<Self, LoopError> {
        let settings = planner.settings();
        let base = robot.base_limits();
        let spectrometer = robot.spectrometer_limits()?;
        let pose = robot.pose();
        pose.validate("start")?;
        Pace::new(base.speed, base.turn_rate).validate()?;
        InvalidInput::check("budget", budget, 0.0..=settings.sample_period * (limits::OBSERVATIONS - 2) as f64)?;
        let min_period = 2.0 * spectrometer.exposure.as_secs_f64();
        InvalidInput::check("sample_period", settings.sample_period, min_period..=f64::INFINITY)?;

        let needed = distance([pose.x, pose.y], planner.corridor().goal()) / base.speed;
        if needed > budget {
            let rounded_up = (needed * 10.0).ceil() / 10.0;
            let reason = format!("is {budget} s, and the straight drive to the goal takes {rounded_up:.1} s");
            return Err(PlanError::Infeasible { limit: "budget", reason }.into());
        }

        robot.calibrate()?;
        robot.read_wheels()?;
        Ok(Self {
            schedule: Schedule::new(budget, base, spectrometer, settings),
            started: robot.time(),
            pose: robot.pose(),
            waypoints: VecDeque::new(),
            is_plan_straight: false,
            last_sample_position: None,
            steps_without_time: 0,
            last_move: LastMove::None,
            planner,
        })
    }

    /// Ends the survey, and returns the planner with all that it has learned.
    pub fn into_planner(self) -> Planner {
        self.planner
    }

    fn position(&self) -> [f64; 2] {
        [self.pose.x, self.pose.y]
    }

    /// Allows for what other behaviours have done since the last step.
    fn catch_up(&mut self, robot: &Robot) {
        if robot.has_moved_from(self.pose) {
            self.last_move = LastMove::None;
        }
        let pose = robot.pose();
        if distance(self.position(), [pose.x, pose.y]) > self.planner.settings().goal_tolerance {
            self.waypoints.clear();
        }
        self.pose = pose;
        self.schedule.now = robot.seconds_since(self.started);
    }

    fn read_wheels(&mut self, robot: &mut Robot) -> Result<(), LoopError> {
        robot.read_wheels()?;
        self.pose = robot.pose();
        self.schedule.now = robot.seconds_since(self.started);
        Ok(())
    }

    fn next_action(&mut self, robot: &mut Robot) -> Result<Option<Event>, LoopError> {
        let schedule = &self.schedule;
        let settings = self.planner.settings();
        let goal = self.planner.corridor().goal();
        let remaining = distance(self.position(), goal);
        let is_out_of_time = schedule.now >= schedule.budget - TIME_TOLERANCE;
        let has_finished_plan = schedule.next_plan > 0.0 && self.waypoints.is_empty();
        if remaining <= settings.goal_tolerance && (has_finished_plan || is_out_of_time) {
            return Ok(None);
        }
        if is_out_of_time {
            let reason = format!("of {} s ran out {remaining:.1} m from the goal", schedule.budget);
            return Err(PlanError::Infeasible { limit: "budget", reason }.into());
        }

        // Skip any action that could make the rover late. If it is late anyway, carry on sampling.
        let spare = schedule.spare_time(self.pose, goal);
        let is_late = schedule.is_late_at_top_speed(self.pose, goal);
        let is_due = |time: f64, duration: f64| {
            schedule.now >= time && schedule.now + duration <= schedule.budget && (is_late || spare >= duration)
        };
        let has_sampled_here = self.last_sample_position == Some(self.position());

        let event = if is_due(schedule.next_calibration - TIME_TOLERANCE, schedule.calibration) {
            self.calibrate(robot)?
        } else if is_due(schedule.earliest_sample(settings), schedule.exposure) && !has_sampled_here {
            self.sample(robot)?
        } else if self.needs_plan() {
            self.plan()?
        } else {
            self.advance(robot)?
        };
        Ok(Some(event))
    }

    fn calibrate(&mut self, robot: &mut Robot) -> Result<Event, LoopError> {
        let period = self.planner.settings().calibration_period;
        match robot.calibrate_with_retries(0) {
            Ok(()) => {
                self.schedule.next_calibration = self.schedule.now + period;
                Ok(Event::Calibrated)
            }
            Err(error) => {
                self.schedule.next_calibration = self.schedule.now + period / 4.0;
                missed_if_transient(error)
            }
        }
    }

    fn sample(&mut self, robot: &mut Robot) -> Result<Event, LoopError> {
        let settings = self.planner.settings();
        let (sin, cos) = self.pose.heading.sin_cos();
        let spot = [self.pose.x + settings.spot_ahead * cos, self.pose.y + settings.spot_ahead * sin];
        self.last_sample_position = Some(self.position());
        self.schedule.record_sample(settings);

        match robot.measure() {
            Ok(reading) => {
                let is_used = self.planner.add(spot, &reading.value)?;
                Ok(Event::Sampled { spectrum: reading.value, is_used })
            }
            Err(error) => missed_if_transient(error),
        }
    }

    fn needs_plan(&self) -> bool {
        if self.waypoints.is_empty() {
            return true;
        }

        let schedule = &self.schedule;
        let settings = self.planner.settings();
        let goal = self.planner.corridor().goal();
        // A plan made while stuck is stale by the time it is used, so it can wait unless time is short.
        if self.last_move == LastMove::Stuck && schedule.spare_time(self.pose, goal) > 4.0 * settings.sample_period {
            return false;
        }

        let mut path = vec![self.position()];
        path.extend(&self.waypoints);
        path.push(goal);
        let duration = schedule.pace(settings).duration(Some(self.pose.heading), &path);
        let is_behind = !self.is_plan_straight && duration > schedule.driving_time(settings);
        is_behind || schedule.now >= schedule.next_plan - TIME_TOLERANCE
    }

    fn plan(&mut self) -> Result<Event, LoopError> {
        let started = Instant::now();
        let settings = self.planner.settings();
        let time = self.schedule.driving_time(settings) * (1.0 - SLACK_FRACTION) - self.schedule.longest_planning;
        let pace = self.schedule.pace(settings);
        let replan_period =
            if settings.strategy == Strategy::Adaptive { settings.replan_period } else { f64::INFINITY };
        let plan = self.planner.plan(self.pose, time, pace)?;

        self.schedule.next_plan = self.schedule.now + replan_period;
        self.waypoints = plan.waypoints[1..].iter().copied().collect();
        self.is_plan_straight = plan.is_late || plan.waypoints.len() == 2;
        self.last_move = LastMove::None;
        Ok(Event::Planned { plan, computing: started.elapsed().as_secs_f64() })
    }

    /// Makes one move of the leg to the next waypoint: the turn, or the drive until a spectrum is due.
    fn advance(&mut self, robot: &mut Robot) -> Result<Event, LoopError> {
        let settings = self.planner.settings();
        let turn = Leg::between(self.pose, self.waypoints[0]).turn;
        let remaining = distance(self.position(), self.waypoints[0]);
        let must_turn = match self.last_move {
            LastMove::None | LastMove::Stuck => turn.abs() * remaining > 0.1 * settings.goal_tolerance,
            LastMove::Drive => turn.abs() > MAX_HEADING_ERROR,
            // A turn is always followed by a drive, so that a base which turns coarsely does not oscillate.
            LastMove::Turn => false,
        };

        let Schedule { now, next_sample, budget, .. } = self.schedule;
        let until =
            if now < self.schedule.earliest_sample(settings) { next_sample } else { now + settings.sample_period };
        let reach = robot.base_limits().speed * (until - now);
        let motion = if must_turn { Move::Turn(turn) } else { Move::Drive(remaining.min(reach)) };
        let expected = robot.base_limits().duration(motion).map_err(|error| LoopError::device("base", error))?;

        match robot.travel_within(motion, Duration::from_secs_f64(budget - now + TIME_TOLERANCE / 2.0)) {
            Ok(()) => {}
            Err(LoopError::Device { error: DeviceError::TimedOut | DeviceError::Dropped, .. }) => {
                return self.record_delay(robot);
            }
            // Any other error ends the survey. That includes a stall, since the wheels may be pushing against
            // something.
            Err(error) => return Err(error),
        }

        // No plan allows time for correcting the heading, so a correction counts as a slowdown.
        if !(must_turn && self.last_move == LastMove::Drive) {
            self.schedule.slowdown.add_expected(expected.as_secs_f64());
        }
        self.last_move = if must_turn { LastMove::Turn } else { LastMove::Drive };
        if !must_turn && remaining <= reach {
            self.waypoints.pop_front();
            self.last_move = LastMove::None;
        }
        Ok(Event::Moved)
    }

    /// Finds out how far a move got before it timed out.
    fn record_delay(&mut self, robot: &mut Robot) -> Result<Event, LoopError> {
        let from = self.position();
        let started = self.schedule.now;
        self.read_wheels(robot)?;

        let expected = distance(from, self.position()) / robot.base_limits().speed;
        self.schedule.slowdown.add_expected(expected);
        self.last_move = if expected < 0.01 * (self.schedule.now - started) { LastMove::Stuck } else { LastMove::None };
        Ok(Event::Delayed)
    }
}

impl Behaviour for Surveying {
    type Event = Step;

    fn act(&mut self, robot: &mut Robot) -> Result<Option<Step>, LoopError> {
        self.catch_up(robot);
        let started = self.schedule.now;
        let event = self.next_action(robot)?;
        self.read_wheels(robot)?;
        let Some(event) = event else {
            return Ok(None);
        };

        let duration = self.schedule.now - started;
        match event {
            Event::Planned { .. } => self.schedule.longest_planning = self.schedule.longest_planning.max(duration),
            Event::Calibrated => {}
            _ => self.schedule.slowdown.add_actual(duration),
        }

        self.steps_without_time = if duration > 0.0 { 0 } else { self.steps_without_time + 1 };
        if self.steps_without_time > MAX_STEPS_WITHOUT_TIME {
            return Err(LoopError::device("base", DeviceError::Failed("its clock stands still".into())));
        }
        Ok(Some(Step { time: self.schedule.now, pose: self.pose, event }))
    }
}

/// The survey goes on without a reading that was lost to a transient error.
fn missed_if_transient(error: LoopError) -> Result<Event, LoopError> {
    match error {
        LoopError::Device { error, .. } if error.is_transient() => Ok(Event::Missed(error)),
        error => Err(error),
    }
}
