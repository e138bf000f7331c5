//! The view that the mast is waiting at, and when the base has come to it.

use viewcast_core::{Pointing, Pose, shorter_way};
use viewcast_hal::Stamped;

use crate::{
    drive::{DriveSettings, foresight::Foreseen},
    geometry::distance,
    mast::PROGRESS_PER_RADIAN,
    rover::clamped,
};

/// Radians by which the base's turn may differ from the plan's.
const OFF_COURSE: f64 = 0.3;

pub(super) struct Aim {
    pub foreseen: Foreseen,
    pub target: Pointing,
    /// The mast's reading, for as long as it is fresh.
    pub settled: Option<Stamped<Pointing>>,
    /// The navigation's pose at the plan's start.
    pub from: Pose,
}

/// Metres of driving, with each radian of turning counted as the planner counts it.
pub(super) fn progress(from: Pose, to: Pose) -> f64 {
    distance([from.x, from.y], [to.x, to.y]) + PROGRESS_PER_RADIAN * shorter_way(to.heading - from.heading).abs()
}

impl Aim {
    fn planned_turn(&self) -> f64 {
        shorter_way(self.foreseen.steps[1].view.heading - self.foreseen.steps[0].view.heading)
    }

    /// Whether the base has gone as far as the view, or another way, or to the end of its route.
    pub fn is_due(&self, at: Pose, goal: Option<[f64; 2]>, tolerance: f64, settings: &DriveSettings) -> bool {
        let planned = self.planned_turn();
        let turned = shorter_way(at.heading - self.from.heading);
        let is_near = |pose: Pose| goal.is_some_and(|goal| distance(goal, [pose.x, pose.y]) <= tolerance);
        progress(self.from, at) >= 0.98 * (self.foreseen.steps[1].distance + PROGRESS_PER_RADIAN * planned.abs())
            || distance([self.from.x, self.from.y], [at.x, at.y]) >= settings.mast.max_step
            || !(planned.min(0.0) - OFF_COURSE..=planned.max(0.0) + OFF_COURSE).contains(&turned)
            || (is_near(at) && !is_near(self.from))
    }

    /// If the mast is aimed for a turn that was not made, what brings it back to the ground that it saw at `last`.
    pub fn fallback(&self, at: Pose, last: Pointing, settings: &DriveSettings) -> Option<Pointing> {
        let turned = shorter_way(at.heading - self.from.heading);
        let back = Pointing { pan: last.pan - turned, ..last };
        ((turned - self.planned_turn()).abs() > OFF_COURSE)
            .then(|| clamped(back, settings.mast.pan, settings.mast.tilt))
    }
}
