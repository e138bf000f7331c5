//! In a `Ride`, the mast turns to the next planned view and waits while the rover's own navigation drives there. This
//! file decides when to take the frame, and where to point instead if the base has left the plan.

use viewcast_core::{Pointing, Pose, wrap_angle};
use viewcast_hal::Stamped;

use crate::{
    drive::{DriveSettings, aim::Aim, planner::HorizonPlan},
    geometry::distance,
    mast::PROGRESS_PER_RADIAN,
};

/// The radians by which the base's turn may differ from the plan's.
const MAX_TURN_ERROR: f64 = 0.3;

pub(super) struct NextView {
    pub plan: HorizonPlan,
    pub target: Aim,
    /// The mast's reading at the target, for as long as it can be trusted.
    pub settled: Option<Stamped<Pointing>>,
    /// The navigation's pose at the plan's start.
    pub from: Pose,
}

/// The distance in metres between two poses, with each radian of turning counted as the planner counts it.
pub(super) fn progress(from: Pose, to: Pose) -> f64 {
    distance([from.x, from.y], [to.x, to.y]) + PROGRESS_PER_RADIAN * wrap_angle(to.heading - from.heading).abs()
}

impl NextView {
    /// Whether it is time for the frame. That is when the base has gone as far as the view, has turned off the plan,
    /// or has come to the end of its route.
    pub fn is_due(&self, at: Pose, goal: Option<[f64; 2]>, goal_tolerance: f64, settings: &DriveSettings) -> bool {
        let planned_turn = self.planned_turn();
        let planned_progress = self.plan.steps[1].distance + PROGRESS_PER_RADIAN * planned_turn.abs();
        let has_gone_far_enough = progress(self.from, at) >= 0.98 * planned_progress
            || distance([self.from.x, self.from.y], [at.x, at.y]) >= settings.mast.max_step;

        let expected_turns = planned_turn.min(0.0) - MAX_TURN_ERROR..=planned_turn.max(0.0) + MAX_TURN_ERROR;
        let is_off_course = !expected_turns.contains(&self.turn_to(at));

        let is_at_goal = |pose: Pose| goal.is_some_and(|goal| distance(goal, [pose.x, pose.y]) <= goal_tolerance);
        has_gone_far_enough || is_off_course || (is_at_goal(at) && !is_at_goal(self.from))
    }

    /// If the base has not made the planned turn, returns the pointing that looks back at the ground of the `last`
    /// frame.
    pub fn fallback(&self, at: Pose, last: Pointing, settings: &DriveSettings) -> Option<Pointing> {
        let turned = self.turn_to(at);
        let is_off_course = (turned - self.planned_turn()).abs() > MAX_TURN_ERROR;
        (is_off_course && settings.has_mast()).then(|| settings.clamp(Pointing { pan: last.pan - turned, ..last }))
    }

    fn planned_turn(&self) -> f64 {
        wrap_angle(self.plan.steps[1].view.heading - self.plan.steps[0].view.heading)
    }

    fn turn_to(&self, at: Pose) -> f64 {
        wrap_angle(at.heading - self.from.heading)
    }
}
