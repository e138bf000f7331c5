//! Turns a drive inside out, for a caller that keeps its own loop. The drive runs on a thread of its own, and each call
//! that it makes to a device becomes a [`Request`], which the caller answers when it is ready.

mod relay;

use std::{
    sync::mpsc::{self, Receiver, RecvTimeoutError, Sender},
    time::Duration,
};

use anyhow::{Result, anyhow, bail};
use viewcast_core::{Frame, Pointing, Pose, Transform, wrap_angle};
use viewcast_engine::Engine;
use viewcast_hal::{Attitude, Devices, Move};
use viewcast_perception::{
    belief::Belief,
    odometry::{Odometer, StereoOdometer, Tracking},
};
use viewcast_planners::drive::{Course, Drive, Mission, Stop};

use self::relay::Relay;
use super::{settings::with_drive_key, termination::Termination};
use crate::{
    common::{
        error::{BadInput, JobError, to_user_error},
        setup,
    },
    config::{Config, Steer},
};

/// The caller may take as long as it likes, so its devices never count as hung. This is about a century.
const GRACE: Duration = Duration::from_secs(3_000_000_000);
/// The wheels may differ from a move by this fraction of it, and by these camera heights and radians besides.
const MAX_MISS_FRACTION: f64 = 0.2;
const MAX_MISS: [f64; 2] = [0.04, 0.07];

#[derive(Clone)]
pub enum Request {
    /// Point the mast and take a frame. Answer with [`Answer::Shot`].
    Look(Pointing),
    /// Answer with [`Answer::Wheels`].
    Move(Move),
    /// The arguments of [`Odometer::track`]. Answer with [`Answer::Tracking`].
    Track(Frame, Pointing, Transform),
    /// The rover is at its goal, or has stopped for this error. It takes no answer, and nothing follows.
    End(Option<JobError>),
}

/// What the drive's thread sends.
enum Message {
    Request(Request),
    Stop(Box<Stop>),
}

pub enum Answer {
    /// The encoders' reading, and the frame.
    Shot(Pointing, Frame),
    /// The wheel odometry, and the inclinometer if there is one.
    Wheels(Pose, Option<Attitude>),
    Tracking(Box<Tracking>),
}

pub struct Inputs {
    pub world_from_body: Transform,
    /// What the wheel odometry reads at the start.
    pub wheels: Pose,
    pub attitude: Option<Attitude>,
    pub course: Course,
    /// Whether the caller measures the motion, in place of the built-in odometry.
    pub has_odometry: bool,
}

/// Dropping it ends the drive, at its next call to a device.
pub struct SteppedDrive {
    /// The end of each step so far.
    pub stops: Vec<Stop>,
    messages: Receiver<Message>,
    answers: Sender<Answer>,
    /// It is kept until it is answered, so that a caller who is interrupted loses nothing.
    pending: Option<Request>,
    answer_count: u64,
    wheels: Pose,
    camera_height: f64,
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

        let (sender, messages) = mpsc::channel();
        let (answers, answer_receiver) = mpsc::channel();
        let relay = Relay::new(sender.clone(), answer_receiver, &settings, inputs.wheels, inputs.attitude);
        let devices = Devices::new(relay.clone(), relay.clone(), relay.clone()).with_grace(GRACE);
        let built_in = StereoOdometer::new(&settings.rig)?;
        let mut odometer = || -> Box<dyn Odometer> {
            if inputs.has_odometry { Box::new(relay.clone()) } else { Box::new(built_in.clone()) }
        };
        let drive = Drive::new(engine, devices, &mut odometer, belief, &mission, &settings)
            .map_err(|error| to_user_error(error, with_drive_key))?;

        std::thread::Builder::new().spawn(move || run(drive, &sender))?;
        Ok(Self {
            stops: Vec::new(),
            messages,
            answers,
            pending: None,
            answer_count: 0,
            wheels: inputs.wheels,
            camera_height: settings.rig.camera_height,
        })
    }

    /// The request that awaits an answer, with its number. Returns `None` if the drive is still computing after
    /// `timeout`.
    pub fn request(&mut self, timeout: Duration) -> Result<Option<(u64, Request)>> {
        while self.pending.is_none() {
            match self.messages.recv_timeout(timeout) {
                Ok(Message::Request(request)) => self.pending = Some(request),
                Ok(Message::Stop(stop)) => self.stops.push(*stop),
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => return Err(has_ended()),
            }
        }
        Ok(self.pending.clone().map(|request| (self.answer_count, request)))
    }

    /// An answer that is refused leaves the request as it was.
    pub fn answer(&mut self, answer: Answer) -> Result<()> {
        match (&self.pending, &answer) {
            (Some(Request::Move(motion)), &Answer::Wheels(wheels, _)) => {
                self.check_move(*motion, wheels)?;
                self.wheels = wheels;
            }
            (Some(Request::Look(_)), Answer::Shot(..)) | (Some(Request::Track(..)), Answer::Tracking(_)) => (),
            _ => bail!("no command of that kind is waiting for an answer"),
        }
        self.pending = None;
        self.answer_count += 1;
        self.answers.send(answer).map_err(|_| has_ended())
    }

    /// The next move may have been checked for hazards from where this one should end. So a base that stalled, or that
    /// reads in another unit or frame, must not go on.
    fn check_move(&self, motion: Move, wheels: Pose) -> Result<()> {
        let (metres, angle) = match motion {
            Move::Drive(metres) => (metres, 0.0),
            Move::Turn(angle) => (0.0, angle),
        };
        let Pose { x, y, heading } = (Transform::from(self.wheels).inverse() * wheels.into()).flattened();
        let is_near = (x - metres).hypot(y) <= MAX_MISS_FRACTION * metres.abs() + MAX_MISS[0] * self.camera_height;
        let is_aligned = wrap_angle(heading - angle).abs() <= MAX_MISS_FRACTION * angle.abs() + MAX_MISS[1];
        if !(is_near && is_aligned) {
            bail!(BadInput(format!(
                "the move was {metres:.3} m ahead and {:.1} degrees, but since their last reading the wheels have gone \
                 {x:.3} m ahead, {y:.3} m left and {:.1} degrees; finish the move, or check their units and first reading",
                angle.to_degrees(),
                heading.to_degrees()
            )));
        }
        Ok(())
    }
}

fn has_ended() -> anyhow::Error {
    anyhow!("the drive has ended")
}

fn run(mut drive: Drive, messages: &Sender<Message>) {
    let error = loop {
        match drive.step() {
            Ok(Some(stop)) => _ = messages.send(Message::Stop(stop.into())),
            Ok(None) => break None,
            Err(error) => break Termination::Failed(error).into_error(false),
        }
    };
    _ = messages.send(Message::Request(Request::End(error.as_ref().map(JobError::of))));
}
