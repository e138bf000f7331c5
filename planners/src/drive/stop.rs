//! The results of one step of a `Drive` or a `Ride`. A "stop" is the end of a step, where a frame is taken and visual
//! odometry updates the pose.

use std::time::Duration;

use viewcast_core::{Pointing, Transform};
use viewcast_engine::{PoseCovariance, StepEstimate};

use super::{OdometryWarning, planner::HorizonPlan};
use crate::mast::Step;

/// What happened at one stop of a drive.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stop {
    /// When the planned frame was taken, on the devices' clock.
    pub time: Duration,
    /// The odometry estimate from the planned mast pointing. The rover steers by this estimate.
    pub planned: Estimate,
    /// The odometry of each baseline: the fixed pointings in [`Mission::witnesses`](super::Mission::witnesses).
    pub witnesses: Vec<Estimate>,
    /// The number of extra frames that were taken for the map or of the way ahead, before the plan or on arriving.
    pub looks: u32,
    /// The number of extra frames before this step on which visual odometry failed, so that the encoders and the wheels
    /// were used instead. Such frames are taken while the mast swings on the spot, after another behaviour's move,
    /// or just before a hand-over on a moving base.
    pub failed_hops: u32,
    /// The number of device calls that were retried.
    pub retries: u32,
    /// The number of scores that the plan reused from the one before, since the map had not changed in their views.
    pub kept_scores: usize,
    /// The seconds spent on odometry, mapping and planning. Waiting for devices does not count.
    pub computing: f64,
    /// The plan whose first step led here. It is empty at the start.
    pub plan: Vec<Step>,
    /// Whether that is a part of the [plan that was made beforehand](super::Course::Plan).
    pub is_as_planned: bool,
    /// What the map foretold of odometry on that first step.
    pub predicted: Option<StepEstimate>,
    /// The number of batches that the plan's search had scored, if the deadline stopped it.
    pub cut_short: Option<u32>,
}

impl Stop {
    pub(super) fn new(time: Duration, planned: Estimate) -> Self {
        Self {
            time,
            planned,
            witnesses: Vec::new(),
            looks: 0,
            failed_hops: 0,
            retries: 0,
            kept_scores: 0,
            computing: 0.0,
            plan: Vec::new(),
            is_as_planned: false,
            predicted: None,
            cut_short: None,
        }
    }

    pub(super) fn with_plan(self, plan: HorizonPlan) -> Self {
        let HorizonPlan { steps, is_as_planned, predicted, kept_scores, cut_short } = plan;
        Self { plan: steps, is_as_planned, predicted, kept_scores, cut_short, ..self }
    }
}

/// The odometry estimate at a stop, for the planned pointing or for one fixed pointing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Where the mast pointed, by its encoders.
    pub pointing: Pointing,
    /// The number of the fixed camera that took the frame, if the robot chooses among several.
    pub camera: Option<usize>,
    /// The body's pose in space.
    pub world_from_body: Transform,
    /// The covariance of that pose, given the first one. `None` once the odometer has given a motion without its own.
    pub covariance: Option<PoseCovariance>,
    /// The root mean square error in metres of the camera's displacement in this step, by the odometer's own fit.
    pub step_error: Option<f64>,
    /// Whether visual odometry failed, so that the wheel odometry was used for this step.
    pub failed: bool,
    /// How the motion disagreed with the wheels and the encoders, if it did.
    pub warning: Option<OdometryWarning>,
    /// The number of features that agreed with the motion.
    pub inliers: usize,
}
