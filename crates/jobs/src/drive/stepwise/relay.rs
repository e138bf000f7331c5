//! A mast, a camera, a base and an odometer that pass each call on as a request, and wait for its answer.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        mpsc::{Receiver, Sender},
    },
    time::{Duration, Instant},
};

use viewcast_core::{Frame, Pointing, Pose, Transform};
use viewcast_hal::{Attitude, Base, BaseLimits, Camera, DeviceError, Mast, MastLimits, Move, Optics, Reading, Stamped};
use viewcast_perception::odometry::{Odometer, Tracking};
use viewcast_planners::drive::DriveSettings;

use super::{Answer, Message, Request};

#[derive(Clone)]
pub struct Relay {
    state: Arc<Mutex<State>>,
    mast_limits: MastLimits,
    base_limits: BaseLimits,
    optics: Optics,
    started: Instant,
}

struct State {
    requests: Sender<Message>,
    answers: Receiver<Answer>,
    pointing: Pointing,
    /// The frame that came with the mast's last reading, until the camera is asked for it.
    frame: Option<Frame>,
    wheels: Pose,
    attitude: Option<Attitude>,
}

impl State {
    /// Returns `None` if the caller has gone.
    fn ask(&self, request: Request) -> Option<Answer> {
        self.requests.send(Message::Request(request)).ok()?;
        self.answers.recv().ok()
    }
}

fn no_answer() -> DeviceError {
    DeviceError::Failed("it gave no answer".into())
}

impl Relay {
    pub fn new(
        requests: Sender<Message>,
        answers: Receiver<Answer>,
        settings: &DriveSettings,
        wheels: Pose,
        attitude: Option<Attitude>,
    ) -> Self {
        let mast = &settings.mast;
        let pointing = Pointing { pan: mast.start_pan, tilt: mast.start_tilt };
        let including = |[min, max]: [f64; 2], angle: f64| [min.min(angle), max.max(angle)];
        Self {
            state: Arc::new(Mutex::new(State { requests, answers, pointing, frame: None, wheels, attitude })),
            mast_limits: MastLimits::new(
                including(mast.pan, pointing.pan),
                including(mast.tilt, pointing.tilt),
                mast.slew_rate,
            ),
            base_limits: BaseLimits::new(mast.speed, mast.turn_rate),
            optics: Optics::new(settings.rig.camera.clone(), Some(settings.rig.baseline)),
            started: Instant::now(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn stamp<T>(&self, value: T) -> Reading<T> {
        Ok(Stamped { time: self.started.elapsed(), value })
    }
}

// The caller finishes each move before it answers, so there is never anything to halt.
impl Mast for Relay {
    fn limits(&self) -> MastLimits {
        self.mast_limits
    }

    fn point(&mut self, target: Pointing, _: Duration) -> Reading<Pointing> {
        let mut state = self.state();
        let Some(Answer::Shot(pointing, frame)) = state.ask(Request::Look(target)) else { return Err(no_answer()) };
        state.pointing = pointing;
        state.frame = Some(frame);
        self.stamp(pointing)
    }

    fn read(&mut self, _: Duration) -> Reading<Pointing> {
        self.stamp(self.state().pointing)
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

impl Camera for Relay {
    fn optics(&self) -> Optics {
        self.optics.clone()
    }

    fn capture(&mut self, _: Duration) -> Reading<Frame> {
        self.stamp(self.state().frame.take().ok_or_else(no_answer)?)
    }
}

impl Base for Relay {
    fn limits(&self) -> BaseLimits {
        self.base_limits
    }

    fn travel(&mut self, motion: Move, _: Duration) -> Reading<Pose> {
        let mut state = self.state();
        let Some(Answer::Wheels(wheels, attitude)) = state.ask(Request::Move(motion)) else { return Err(no_answer()) };
        state.wheels = wheels;
        state.attitude = attitude;
        self.stamp(wheels)
    }

    fn read(&mut self, _: Duration) -> Reading<Pose> {
        self.stamp(self.state().wheels)
    }

    fn attitude(&mut self, _: Duration) -> Result<Option<Attitude>, DeviceError> {
        Ok(self.state().attitude)
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

impl Odometer for Relay {
    fn track(&mut self, frame: &Frame, pointing: Pointing, guess: &Transform) -> Tracking {
        match self.state().ask(Request::Track(frame.clone(), pointing, *guess)) {
            Some(Answer::Tracking(tracking)) => *tracking,
            _ => Tracking::default(),
        }
    }
}
