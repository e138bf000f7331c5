//! The main loop of `viewcast drive`. It steps the controller on live devices or a recording until the drive ends, and
//! logs each stop (a pose at which the rover takes images).

use std::time::Duration;

use anyhow::Result;
use viewcast_drivers::RosSettings;
use viewcast_engine::Engine;
use viewcast_planners::drive::{Course, RideEvent};
use viewcast_sim::Simulator;

use super::{
    controller::Controller,
    inputs::Inputs,
    recording::{Recorder, Replay, StepEnd},
    report::Growth,
    results::{MastName, ReplayResult, Results, StepRow},
    rover::{BaseControl, Ground, Rover},
    termination::Termination,
};
use crate::{
    common::{Listener, Task, run::Run},
    config::{Config, Steer},
    devices::{Hardware, Node},
};

const PROGRESS_TICKS: usize = 1000;

/// Where the devices' readings come from.
pub enum DeviceSource<'a> {
    Live(Box<Hardware<'a>>),
    Recorded(Box<Replay>),
}

pub struct Runner<'a> {
    pub controller: Controller,
    pub ground: Ground,
    /// Images of the map for the report, if there is to be one and the route is known beforehand.
    pub growth: Option<Growth>,
    config: &'a Config,
    listener: &'a dyn Listener,
    simulator: Option<Simulator>,
    has_deadline: bool,
    has_plan: bool,
    main_mast: MastName,
    goal: Option<[f64; 2]>,
    route_length: Option<f64>,
    steps: Vec<StepRow>,
    progress: Option<Box<dyn Task + 'a>>,
    /// Whether the base has reached the end of its last route.
    has_arrived: bool,
}

impl<'a> Runner<'a> {
    pub fn start(
        engine: &Engine,
        mut rover: Rover,
        config: &'a Config,
        inputs: &Inputs,
        listener: &'a dyn Listener,
    ) -> Result<Self> {
        let settings = config.drive_settings()?;
        let map_range = config.belief_settings()?.range;
        let route = rover.route();
        let has_plan =
            matches!(&rover.base, BaseControl::Commanded(_, mission) if matches!(mission.course, Course::Plan(_)));
        let ground = rover.ground.clone();
        let simulator = rover.simulator.take();

        let controller = Controller::start(engine, rover, &settings, config.devices().is_camera_simulated())?;
        let route_length = controller.remaining();
        Ok(Self {
            controller,
            ground,
            growth: route.as_ref().filter(|_| inputs.out.is_some()).map(|route| Growth::around(route, map_range)),
            config,
            listener,
            simulator,
            has_deadline: settings.deadline.is_some(),
            has_plan,
            main_mast: inputs.mast,
            goal: route.and_then(|route| route.last().copied()),
            route_length,
            steps: Vec::new(),
            progress: route_length.map(|_| listener.task("driving")),
            has_arrived: false,
        })
    }

    pub fn run(&mut self, source: &mut DeviceSource, recorder: Option<&Recorder>) -> Result<Termination> {
        let termination = match source {
            DeviceSource::Recorded(replay) => self.run_replay(replay)?,
            DeviceSource::Live(hardware) => {
                let termination = self.run_live(hardware, recorder)?;
                if let Some(node) = &hardware.node {
                    let has_failed = matches!(termination, Termination::Failed(_));
                    node.publish_end(termination.reason().filter(|_| has_failed).as_deref());
                }
                termination
            }
        };
        self.progress = None;
        Ok(termination)
    }

    /// Builds the results, and empties the log of stops.
    pub fn results(&mut self, engine: &Engine, source: &DeviceSource, termination: &Termination) -> Results {
        let steps = std::mem::take(&mut self.steps);
        let compute_time = Duration::from_secs_f64(steps.iter().map(|step| step.compute_s).sum());
        let run = Run::after(engine, self.controller.gpu_fault(), compute_time, self.listener);

        let mut results = Results::new(run, self.main_mast, steps, self.goal, termination, self.config);
        results.overhead_found = self.controller.has_found_overhead();
        results.steps_as_planned = self.has_plan.then(|| results.steps.iter().filter(|step| step.as_planned).count());
        if let DeviceSource::Recorded(replay) = source {
            let same_decisions = !matches!(termination, Termination::Diverged(_));
            results.replay = Some(ReplayResult { same_decisions, cut_off: replay.is_cut_off() });
        }
        results
    }

    fn run_live(&mut self, hardware: &mut Hardware, recorder: Option<&Recorder>) -> Result<Termination> {
        let is_ride = self.controller.is_ride();
        let ends_at_goal = !is_ride || self.config.get::<RosSettings>().exit_at_goal;
        let mut last_status = "";

        while !hardware.context.is_interrupted() {
            let result = self.controller.step();
            let step_end = StepEnd::new(&result, self.simulator.as_ref());
            if let Some(recorder) = recorder {
                self.record(recorder, result.as_ref().ok(), &step_end);
            }
            let event = match result {
                Ok(RideEvent::Arrived) if ends_at_goal => return Ok(Termination::Reached),
                Ok(event) => event,
                Err(_) if hardware.context.is_interrupted() => break,
                Err(error) => return Ok(Termination::Failed(error)),
            };
            self.log(&event, &step_end)?;

            let status = match (self.controller.remaining(), self.config.steer()) {
                (None, _) => "waiting for a path",
                (Some(_), Steer::Mast) => "pointing the mast",
                (Some(_), Steer::Yaw) => "planning headings",
                (Some(_), Steer::Cameras) => "choosing cameras",
            };
            if is_ride && status != last_status {
                self.listener.status(status);
                last_status = status;
            }
            if let Some(node) = &mut hardware.node {
                self.publish(node, status, &event);
            }
        }
        Ok(Termination::Interrupted { has_arrived: self.has_arrived })
    }

    fn run_replay(&mut self, replay: &mut Replay) -> Result<Termination> {
        while let Some(mut step_end) = replay.load_step()? {
            let result = self.controller.repeat_step(step_end.cut_short);
            let diverged = |cause: String| Termination::Diverged(format!("before stop {}, {cause}", self.steps.len()));
            let event = match (result, step_end.error.take(), replay.difference()) {
                (Ok(event), None, None) => event,
                (Err(_), Some(recorded_error), None) => return Ok(Termination::AsRecorded(recorded_error)),
                // A step that failed did not record how far its search had got, so with a deadline it may differ.
                (_, Some(recorded_error), Some(_)) if self.has_deadline => {
                    return Ok(Termination::AsRecorded(recorded_error));
                }
                (_, _, Some(difference)) => return Ok(diverged(difference)),
                (Err(error), None, None) => return Ok(diverged(error.to_string())),
                (Ok(_), Some(recorded_error), None) => {
                    return Ok(Termination::Diverged(format!("it got past the recorded error: {recorded_error}")));
                }
            };
            self.log(&event, &step_end)?;
        }

        if self.has_arrived {
            return Ok(Termination::Reached);
        }
        let reason = if replay.is_cut_off() { "the recording was cut off here" } else { "the recording ends here" };
        Ok(Termination::AsRecorded(reason.into()))
    }

    fn record(&self, recorder: &Recorder, event: Option<&RideEvent>, step_end: &StepEnd) {
        match event {
            Some(RideEvent::Planned { steps, .. }) => recorder.write_plan(steps, "odom"),
            Some(RideEvent::Tracked(stop)) => {
                recorder.write_estimate(stop);
                // In a `Ride`, the plan was already written with its `Planned` event.
                if !self.controller.is_ride() && !stop.plan.is_empty() {
                    recorder.write_plan(&stop.plan, "map");
                }
            }
            _ => (),
        }
        recorder.end_step(step_end.clone());
        if let Some(warning) = recorder.take_warning() {
            self.listener.warn(&warning);
        }
    }

    fn log(&mut self, event: &RideEvent, step_end: &StepEnd) -> Result<()> {
        let remaining = self.controller.remaining();
        self.has_arrived = matches!(event, RideEvent::Arrived) || (self.has_arrived && remaining.is_none());
        let RideEvent::Tracked(stop) = event else { return Ok(()) };
        self.steps.push(StepRow::new(stop, step_end.ground_truth(), self.steps.last(), self.main_mast));

        let fraction_done = match (remaining, self.route_length) {
            (Some(remaining), Some(length)) => (1.0 - remaining / length).max(0.0),
            _ => 0.0,
        };
        if let Some(progress) = &mut self.progress {
            // Ignore a cancel request here: a drive is stopped through its devices, so that they halt.
            _ = progress.update((PROGRESS_TICKS as f64 * fraction_done) as usize, PROGRESS_TICKS);
        }
        if let Some(growth) = &mut self.growth {
            growth.note(self.controller.belief(), self.steps.len(), fraction_done)?;
        }
        Ok(())
    }

    /// Publishes the plan, the pose and the diagnostics on ROS.
    fn publish(&self, node: &mut Node, status: &str, event: &RideEvent) {
        match event {
            RideEvent::Planned { steps, .. } => node.publish_plan(steps),
            RideEvent::Tracked(stop) if self.controller.is_ride() => node.publish_pose(stop),
            _ => (),
        }
        let Some(last) = self.steps.last() else { return };
        let odometry = last.masts.planned;
        let mut values = vec![
            ("frames", self.steps.len().to_string()),
            ("inliers", odometry.inliers.to_string()),
            ("compute_s", format!("{:.3}", last.compute_s)),
            ("cut_short", last.cut_short.to_string()),
            ("remaining_m", format!("{:.2}", self.controller.remaining().unwrap_or(0.0))),
        ];
        let name = |index: usize| self.config.view_settings().cameras.swap_remove(index).name;
        values.extend(odometry.fixed_camera.map(|index| ("camera", name(index))));
        let status = if odometry.failed { "visual odometry failed on the last frame" } else { status };
        if let Some(warning) = node.publish_status(status, !odometry.failed, &values) {
            self.listener.warn(&warning);
        }
    }
}
