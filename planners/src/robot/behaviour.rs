//! The `Behaviour` trait, which a task such as driving or surveying implements to run on a robot one step at a time.
//! After an error the robot is halted, and refuses further steps.

use super::Robot;
use crate::LoopError;

/// A task that a [`Robot`] does one step at a time. Implement [`act`](Self::act), and call [`step`](Self::step).
///
/// Between two steps, another behaviour may have moved the mast or the base, corrected the pose, or used up time.
pub trait Behaviour {
    /// What a step reports.
    type Event;

    /// Performs the next action that is due, or returns `None` if there is nothing to do.
    fn act(&mut self, robot: &mut Robot) -> Result<Option<Self::Event>, LoopError>;

    /// Calls [`act`](Self::act), and halts the robot if that fails. From then on, every behaviour's step on that robot
    /// returns [`LoopError::Stopped`], unless you call [`Robot::resume`].
    fn step(&mut self, robot: &mut Robot) -> Result<Option<Self::Event>, LoopError> {
        if let Some(result) = robot.status.final_result() {
            return result;
        }

        robot.refresh_pose().and_then(|()| self.act(robot)).inspect_err(|_| robot.stop())
    }
}

/// One behaviour together with a robot that no other behaviour shares.
#[derive(Debug)]
pub struct Standalone<B> {
    pub(crate) robot: Robot,
    pub(crate) behaviour: B,
}

impl<B: Behaviour> Standalone<B> {
    /// Performs the next action that is due. Returns `None` once the task is finished, and on every later call.
    ///
    /// After an error the devices have been halted, and every later step returns [`LoopError::Stopped`].
    pub fn step(&mut self) -> Result<Option<B::Event>, LoopError> {
        let result = self.behaviour.step(&mut self.robot);
        self.robot.status = Status::after(&result);
        result
    }
}

/// Whether a loop may still command its devices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Status {
    Running,
    Finished,
    Failed,
}

impl Status {
    pub fn after<T>(step: &Result<Option<T>, LoopError>) -> Self {
        match step {
            Ok(Some(_)) => Self::Running,
            Ok(None) => Self::Finished,
            Err(_) => Self::Failed,
        }
    }

    /// What every step returns once the loop is over, or `None` while it is running.
    pub fn final_result<T>(self) -> Option<Result<Option<T>, LoopError>> {
        match self {
            Self::Running => None,
            Self::Finished => Some(Ok(None)),
            Self::Failed => Some(Err(LoopError::Stopped)),
        }
    }
}
