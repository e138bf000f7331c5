//! The trait that every behaviour implements, and the one way in which a loop ends.

use super::Robot;
use crate::LoopError;

/// A job that a [`Robot`] does one step at a time. Implement [`act`](Self::act), and call [`step`](Self::step).
///
/// Between two steps, another behaviour may have moved the mast or the base, corrected the pose, or used up time.
pub trait Behaviour {
    /// What a step reports.
    type Event;

    /// Does the next thing that is due, or gives `None` if there is nothing to do.
    fn act(&mut self, robot: &mut Robot) -> Result<Option<Self::Event>, LoopError>;

    /// Calls [`act`](Self::act), and halts the robot if that fails. From then on, every behaviour's step on that robot
    /// gives [`LoopError::Stopped`], unless you call [`Robot::resume`].
    fn step(&mut self, robot: &mut Robot) -> Result<Option<Self::Event>, LoopError> {
        if let Some(result) = robot.status.final_result() {
            return result;
        }

        let result = self.act(robot);
        if result.is_err() {
            robot.halt();
            robot.status = Status::Failed;
        }
        result
    }
}

/// One behaviour on a robot of its own.
#[derive(Debug)]
pub struct Standalone<B> {
    pub(crate) robot: Robot,
    pub(crate) behaviour: B,
}

impl<B: Behaviour> Standalone<B> {
    /// Does the next thing that is due. `None` means that the job is finished, and every later step gives it too.
    ///
    /// After an error the devices have been halted, and every later step gives [`LoopError::Stopped`].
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

    /// What every step gives once the loop is over, or `None` while it is running.
    pub fn final_result<T>(self) -> Option<Result<Option<T>, LoopError>> {
        match self {
            Self::Running => None,
            Self::Finished => Some(Ok(None)),
            Self::Failed => Some(Err(LoopError::Stopped)),
        }
    }
}
