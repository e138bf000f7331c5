//! What a drive and a ride share: the devices, the map, and the plan and the timing of each step.

use std::{mem::take, time::Duration};

use viewcast_core::{InvalidInput, Path, Pointing, Pose, View};
use viewcast_engine::Engine;
use viewcast_hal::Devices;
use viewcast_perception::belief::Belief;

use super::{
    DriveError, DriveSettings,
    foresight::{Foreseen, Foresight},
    pace::{Pace, Timing},
};
use crate::{
    PlanError,
    rover::{Rover, Shot},
};

pub(super) struct Onboard {
    pub settings: DriveSettings,
    pub rover: Rover,
    pub belief: Belief,
    pub foresight: Foresight,
    /// Frames that were taken for the map alone, since the last stop.
    pub looks: u32,
    pace: Pace,
    has_stopped: bool,
}

impl Onboard {
    pub fn new(
        engine: &Engine,
        devices: Devices,
        belief: Belief,
        witnesses: &[Pointing],
        settings: &DriveSettings,
    ) -> Result<Self, InvalidInput> {
        let settings = settings.fitted_to(&devices, witnesses)?;
        Ok(Self {
            rover: Rover::new(devices, Duration::from_secs_f64(settings.timeout), settings.retries),
            belief,
            foresight: Foresight::new(engine),
            looks: 0,
            pace: Pace::new(settings.deadline.map(Duration::from_secs_f64)),
            has_stopped: false,
            settings,
        })
    }

    pub fn with_grace(self, grace: Duration) -> Self {
        Self { rover: self.rover.with_grace(grace), ..self }
    }

    /// Starts the clock on a call, unless an error has ended the loop.
    pub fn resume(&mut self, timing: Timing) -> Result<(), DriveError> {
        self.pace.resume(timing);
        if self.has_stopped { Err(DriveError::Stopped) } else { Ok(()) }
    }

    /// For good.
    pub fn halt(&mut self) {
        self.rover.halt();
        self.has_stopped = true;
    }

    /// For a step that goes on in the next call. This call's computing counts towards it if it `has_planned`.
    pub fn pause(&mut self, has_planned: bool) {
        let waited = take(&mut self.rover.waited);
        if has_planned {
            self.pace.pause(waited);
        }
    }

    /// Gives the step's seconds of computing.
    pub fn end_step(&mut self) -> f64 {
        self.pace.end_step(take(&mut self.rover.waited)).as_secs_f64()
    }

    /// Within what is left of the step's deadline.
    pub fn plan(&mut self, ahead: &Path, from: Pointing) -> Result<Foreseen, PlanError> {
        let cutoff = self.pace.cutoff(self.rover.waited);
        let foreseen = self.foresight.plan((ahead, from), &self.belief, &self.settings, cutoff)?;
        self.pace.note_plan(self.rover.waited);
        Ok(foreseen)
    }

    /// Puts a frame into the map, with the body at a pose in the world.
    pub fn fuse(&mut self, shot: &Shot, Pose { x, y, heading }: Pose) -> Result<(), DriveError> {
        let view = View::new(x, y, heading, shot.pointing.pan, shot.pointing.tilt);
        Ok(self.belief.fuse(&shot.frame.left, &self.settings.rig, &view)?)
    }
}
