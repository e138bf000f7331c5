//! Takes a journey to its end, on devices or from a recording.

use anyhow::Result;
use viewcast_core::{Pose, Progress};
use viewcast_planners::drive::DriveError;
use viewcast_sim::Simulator;

use super::{
    Journey, MastName, StepRow, Turn,
    recording::{Ending, Recorder, Replay},
    report::Growth,
    results::Truth,
};
use crate::{
    common::terminal::{self, Bar},
    devices::{Hardware, Node},
};

/// Why a journey is over.
pub enum End {
    Reached,
    /// `has_arrived` if the base had come to the end of its last route.
    Interrupted {
        has_arrived: bool,
    },
    Failed(DriveError),
    /// What stopped the recorded drive, or that the recording ends.
    AsRecorded(String),
    Diverged(String),
}

/// The stops so far.
pub struct Log {
    pub rows: Vec<StepRow>,
    pub growth: Option<Growth>,
    lead: MastName,
    length: Option<f64>,
    bar: Option<Bar>,
    /// Whether the base has come to the end of its last route.
    has_arrived: bool,
}

impl Log {
    pub fn new(journey: &Journey, lead: MastName, growth: Option<Growth>) -> Self {
        let length = journey.remaining();
        Self { rows: Vec::new(), growth, lead, length, bar: length.map(|_| Bar::new("driving")), has_arrived: false }
    }

    pub fn close(&mut self) {
        self.bar = None;
    }

    fn note(&mut self, turn: &Turn, truth: Option<Truth>, journey: &Journey) -> Result<()> {
        self.has_arrived = matches!(turn, Turn::Arrived) || (self.has_arrived && journey.remaining().is_none());
        let Turn::Stop { stop, .. } = turn else { return Ok(()) };
        self.rows.push(StepRow::new(stop, truth, self.rows.last(), self.lead));
        let done = journey.remaining().zip(self.length).map_or(0.0, |(left, length)| (1.0 - left / length).max(0.0));
        _ = self.bar.as_mut().map(|bar| bar.update((1000.0 * done) as usize, 1000));
        self.growth.as_mut().map_or(Ok(()), |growth| growth.note(journey.belief(), self.rows.len(), done))
    }
}

pub struct Live<'a> {
    pub hardware: &'a mut Hardware,
    pub simulator: Option<Simulator>,
    pub recorder: Option<&'a Recorder>,
    pub ends_at_goal: bool,
}

impl Live<'_> {
    pub fn run(self, journey: &mut Journey, log: &mut Log) -> Result<End> {
        let mut last_state = "";
        while !self.hardware.context.is_interrupted() {
            let outcome = journey.step(None);
            let truth = self.simulator.as_ref().map(Truth::of);
            if let Some(recorder) = self.recorder {
                let turn = outcome.as_ref().ok();
                let fault = outcome.as_ref().err().map(ToString::to_string);
                let ending = Ending {
                    cut_short: turn.and_then(Turn::cut_short),
                    truth: truth.map(|Truth { pose, driven, .. }| [pose.x, pose.y, pose.heading, driven]),
                    true_height: truth.map(|truth| truth.z).filter(|&z| z != 0.0),
                    fault,
                };
                recorder.end_step(turn, ending);
            }
            let turn = match outcome {
                Ok(Turn::Arrived) if self.ends_at_goal => return Ok(End::Reached),
                Err(_) if self.hardware.context.is_interrupted() => break,
                Err(fault) => return Ok(End::Failed(fault)),
                Ok(turn) => turn,
            };
            log.note(&turn, truth, journey)?;
            let state = if journey.remaining().is_some() { "pointing the mast" } else { "waiting for a path" };
            if matches!(journey, Journey::Ride(_)) && std::mem::replace(&mut last_state, state) != state {
                terminal::say(state);
            }
            if let Some(node) = &mut self.hardware.node {
                announce(node, state, &turn, journey, &log.rows);
            }
        }
        Ok(End::Interrupted { has_arrived: log.has_arrived })
    }
}

fn announce(node: &mut Node, state: &str, turn: &Turn, journey: &Journey, rows: &[StepRow]) {
    if let Turn::Planned { steps, .. } = turn {
        node.publish_plan(steps);
    }
    let Some(last) = rows.last() else { return };
    let planned = last.masts.planned;
    let remaining = journey.remaining().unwrap_or(0.0);
    let values = [
        ("frames", rows.len().to_string()),
        ("inliers", planned.inliers.to_string()),
        ("compute_s", format!("{:.3}", last.compute_s)),
        ("cut_short", last.cut_short.to_string()),
        ("remaining_m", format!("{remaining:.2}")),
    ];
    node.report(
        if planned.failed { "visual odometry failed on the last frame" } else { state },
        !planned.failed,
        &values,
    );
}

/// `has_deadline` excuses a step that failed, since how far its search had got was never told.
pub fn replay(replay: &mut Replay, journey: &mut Journey, log: &mut Log, has_deadline: bool) -> Result<End> {
    while let Some(Ending { cut_short, truth, true_height, fault }) = replay.load_step()? {
        let z = true_height.unwrap_or(0.0);
        let truth = truth.map(|[x, y, heading, driven]| Truth { pose: Pose { x, y, heading }, z, driven });
        let outcome = journey.step(Some(cut_short));
        let stop = log.rows.len();
        let turn = match (outcome, fault, replay.difference()) {
            (_, Some(fault), Some(_)) if has_deadline => return Ok(End::AsRecorded(fault)),
            (_, _, Some(difference)) => return Ok(End::Diverged(format!("before stop {stop}, {difference}"))),
            (Err(_), Some(fault), None) => return Ok(End::AsRecorded(fault)),
            (Err(fault), None, None) => return Ok(End::Diverged(format!("before stop {stop}, {fault}"))),
            (Ok(_), Some(fault), None) => return Ok(End::Diverged(format!("it got past the end: {fault}"))),
            (Ok(turn), None, None) => turn,
        };
        log.note(&turn, truth, journey)?;
    }
    let ending = if replay.is_cut_off() { "the recording was cut off here" } else { "the recording ends here" };
    Ok(if log.has_arrived { End::Reached } else { End::AsRecorded(ending.into()) })
}

impl End {
    /// Nothing if the goal was reached.
    pub fn reason(&self) -> Option<String> {
        match self {
            Self::Reached | Self::Interrupted { has_arrived: true } => None,
            Self::Interrupted { .. } => Some("it was interrupted".into()),
            Self::Failed(fault) => Some(fault.to_string()),
            Self::AsRecorded(why) => Some(why.clone()),
            Self::Diverged(why) => Some(format!("the replay decided otherwise: {why}")),
        }
    }
}
