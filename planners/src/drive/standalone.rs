//! `Drive` bundles the `Driving` behaviour with a robot, for callers who only want to drive to a goal and need not
//! share the robot with other behaviours.

use viewcast_engine::{Backend, Engine, EngineError};
use viewcast_hal::Devices;
use viewcast_perception::{belief::Belief, odometry::Odometer};

use super::{DriveSettings, Driving, Mission, Stop};
use crate::{LoopError, robot::Standalone};

/// [`Driving`] on a robot of its own. Call [`step`](Standalone::step) until it returns `None` at the goal.
pub type Drive = Standalone<Driving>;

impl Drive {
    /// Puts a robot at the mission's start, and moves nothing yet. The arguments are those of [`Driving::new`].
    pub fn new(
        engine: &Engine,
        devices: Devices,
        odometer: &mut dyn FnMut() -> Box<dyn Odometer>,
        belief: Belief,
        mission: &Mission,
        settings: &DriveSettings,
    ) -> Result<Self, LoopError> {
        let mut robot = settings.robot(devices).with_pose(mission.start);
        robot.set_attitude(mission.start_attitude);
        let behaviour = Driving::new(engine, &robot, odometer, belief, mission, settings)?;
        Ok(Self { robot, behaviour })
    }

    /// Replays a step. Its search stops where the recorded [`Stop::cut_short`] says, however long that takes.
    #[doc(hidden)]
    pub fn repeat_step(&mut self, cut_short: Option<u32>) -> Result<Option<Stop>, LoopError> {
        self.behaviour.planner.timer.replay_next(cut_short);
        self.step()
    }

    /// The remaining distance in metres, by the rover's own estimate.
    pub fn remaining(&self) -> f64 {
        self.behaviour.remaining(&self.robot)
    }

    /// The map so far.
    pub fn belief(&self) -> &Belief {
        self.behaviour.belief()
    }

    /// Whether the rover has located itself in the mission's overhead image, if there is one.
    pub fn has_found_overhead(&self) -> Option<bool> {
        self.behaviour.has_found_overhead()
    }

    /// The backend that currently computes the scores.
    pub fn backend(&self) -> Backend {
        self.behaviour.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.behaviour.gpu_fault()
    }
}
