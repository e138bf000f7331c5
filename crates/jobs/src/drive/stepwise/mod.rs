//! Turns a drive inside out, for a caller that keeps its own loop. The drive runs on a thread of its own, and each call
//! that it makes to a device becomes a [`Request`], which the caller answers when it is ready.

mod relay;

use std::{
    sync::mpsc::{self, Receiver, RecvTimeoutError, Sender},
    time::Duration,
};

use anyhow::{Result, anyhow, bail};
use viewcast_core::{Frame, Pointing, Pose, Transform};
use viewcast_engine::Engine;
use viewcast_hal::{Devices, Move};
use viewcast_perception::{
    belief::Belief,
    odometry::{Odometer, Tracking},
};
use viewcast_planners::drive::{Course, Drive, Mission, Stop};

use self::relay::Relay;
use super::{controller::built_in_odometer, settings::with_drive_key, termination::Termination};
use crate::{
    common::{
        error::{BadInput, to_user_error},
        setup,
    },
    config::{Config, Steer},
};

/// The caller may take as long as it likes, so its devices never count as hung. This is about a century.
const GRACE: Duration = Duration::from_secs(3_000_000_000);

pub enum Request {
    /// Point the mast and take a frame. Answer with [`Answer::Shot`].
    Look(Pointing),
    /// Answer with [`Answer::Wheels`].
    Move(Move),
    /// The arguments of [`Odometer::track`]. Answer with [`Answer::Tracking`].
    Track(Frame, Pointing, Transform),
    /// A step has ended. This needs no answer.
    Stop(Box<Stop>),
    /// The rover is at its goal, or has stopped for this error. Nothing follows.
    End(Option<anyhow::Error>),
}

pub enum Answer {
    /// The encoders' reading, and the frame.
    Shot(Pointing, Frame),
    Wheels(Pose),
    Tracking(Box<Tracking>),
}

pub struct Inputs {
    pub world_from_body: Transform,
    /// What the wheel odometry reads at the start.
    pub wheels: Pose,
    pub course: Course,
    /// Whether the caller measures the motion, in place of the built-in odometry.
    pub has_odometry: bool,
}

/// Dropping it ends the drive, at its next call to a device.
pub struct SteppedDrive {
    requests: Receiver<Request>,
    answers: Sender<Answer>,
}

impl SteppedDrive {
    pub fn start(engine: &Engine, config: &Config, inputs: Inputs) -> Result<Self> {
        if !config.devices().are_all_simulated() {
            bail!(BadInput("your own code stands for the devices here, so leave [devices] out of the config".into()));
        }
        if config.steer() != Steer::Mast {
            bail!(BadInput("plan.steer must be \"mast\" in a drive that your own code steps".into()));
        }
        let settings = config.drive_settings()?;
        let belief = Belief::new(&config.belief_settings()?)?;
        let start = inputs.world_from_body.flattened();
        let mut mission = Mission::new(start, inputs.course);
        mission.start_attitude = Transform::from(start).inverse() * inputs.world_from_body;
        mission.obstacles = config.obstacles()?;
        setup::size_global_pool(engine)?;

        let (request_sender, requests) = mpsc::channel();
        let (answers, answer_receiver) = mpsc::channel();
        let relay = Relay::new(request_sender.clone(), answer_receiver, &settings, inputs.wheels);
        let devices = Devices::new(relay.clone(), relay.clone(), relay.clone()).with_grace(GRACE);
        let mut built_in = built_in_odometer(&settings.rig, settings.views.baseline > 0.0)?;
        let mut odometer =
            || if inputs.has_odometry { Box::new(relay.clone()) as Box<dyn Odometer> } else { built_in() };
        let drive = Drive::new(engine, devices, &mut odometer, belief, &mission, &settings)
            .map_err(|error| to_user_error(error, with_drive_key))?;

        std::thread::Builder::new().spawn(move || run(drive, &request_sender))?;
        Ok(Self { requests, answers })
    }

    /// Returns `None` if the drive is still computing after `timeout`.
    pub fn next_request(&self, timeout: Duration) -> Result<Option<Request>> {
        match self.requests.recv_timeout(timeout) {
            Ok(request) => Ok(Some(request)),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => Err(has_ended()),
        }
    }

    pub fn answer(&self, answer: Answer) -> Result<()> {
        self.answers.send(answer).map_err(|_| has_ended())
    }
}

fn has_ended() -> anyhow::Error {
    anyhow!("the drive has ended")
}

fn run(mut drive: Drive, requests: &Sender<Request>) {
    let error = loop {
        match drive.step() {
            Ok(Some(stop)) => _ = requests.send(Request::Stop(stop.into())),
            Ok(None) => break None,
            Err(error) => break Termination::Failed(error).into_error(false),
        }
    };
    _ = requests.send(Request::End(error));
}
