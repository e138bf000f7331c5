//! Defines the motions that a step of a drive is made of.

use viewcast_core::{Pose, Transform};
use viewcast_hal::Move;

use crate::{LoopError, Robot};

#[derive(Clone, Copy, Debug)]
pub(super) enum Motion {
    /// Radians to the left, on the spot.
    Turn(f64),
    /// Metres ahead.
    Drive(f64),
    /// Metres ahead and to the left, at one heading.
    Slide([f64; 2]),
}

impl Motion {
    /// Where it ends, in the frame of the body at its start.
    pub fn end(self) -> Pose {
        match self {
            Self::Turn(heading) => Pose { heading, ..Pose::default() },
            Self::Drive(x) => Pose { x, ..Pose::default() },
            Self::Slide([x, y]) => Pose { x, y, heading: 0.0 },
        }
    }

    /// In metres.
    pub fn length(self) -> f64 {
        self.end().x.hypot(self.end().y)
    }

    /// In radians, whichever way it turns.
    pub fn angle(self) -> f64 {
        self.end().heading.abs()
    }

    pub fn scaled(self, fraction: f64) -> Self {
        match self {
            Self::Turn(angle) => Self::Turn(fraction * angle),
            Self::Drive(metres) => Self::Drive(fraction * metres),
            Self::Slide(offset) => Self::Slide(offset.map(|metres| fraction * metres)),
        }
    }

    pub fn applied_to(self, pose: Pose) -> Pose {
        (Transform::from(pose) * self.end().into()).flattened()
    }

    pub fn execute(self, robot: &mut Robot) -> Result<(), LoopError> {
        match self {
            Self::Turn(angle) => robot.travel(Move::Turn(angle)),
            Self::Drive(metres) => robot.travel(Move::Drive(metres)),
            Self::Slide(offset) => robot.slide(offset),
        }
    }
}
