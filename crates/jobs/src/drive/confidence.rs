//! What a drive claims of its own error, and what each plan predicted of its first step.

use nalgebra::{Matrix2, Vector2};
use serde::Serialize;
use viewcast_engine::StepEstimate;
use viewcast_planners::drive::Estimate;

/// The squared Mahalanobis distance within which 95% of errors in a plane lie.
const CHI_SQUARED_95: f64 = 5.991;

#[derive(Clone, Copy, Default, Serialize)]
pub struct Confidence {
    pub expected_drift_m: Option<f64>,
    drift_covariance_m2: Option<[[f64; 3]; 3]>,
    /// Whether the true position lies within the level 95% ellipse, if both are known.
    pub within_ellipse: Option<bool>,
}

#[derive(Clone, Copy, Serialize)]
pub struct Prediction {
    pub inliers: u32,
    failure_chance: f64,
    step_error_m: Option<f64>,
}

impl Confidence {
    pub fn new(estimate: &Estimate, true_position: Option<[f64; 2]>) -> Self {
        let Some(covariance) = estimate.covariance else { return Self::default() };
        let level = Matrix2::from_fn(|row, column| covariance[row][column]);
        let is_within = |truth: [f64; 2]| {
            let error = Vector2::from_fn(|axis, _| estimate.world_from_body.translation[axis] - truth[axis]);
            Some(error.dot(&level.cholesky()?.solve(&error)) <= CHI_SQUARED_95)
        };
        Self {
            expected_drift_m: Some((level.trace() + covariance[2][2]).sqrt()),
            drift_covariance_m2: Some([0, 1, 2].map(|row| [0, 1, 2].map(|column| covariance[row][column]))),
            within_ellipse: true_position.and_then(is_within),
        }
    }

    pub fn millimetres(&self) -> String {
        self.expected_drift_m.map_or("-".into(), |metres| format!("{:.1}", 1e3 * metres))
    }
}

impl From<StepEstimate> for Prediction {
    fn from(step: StepEstimate) -> Self {
        Self { inliers: step.inliers, failure_chance: step.failure_chance, step_error_m: step.position_error() }
    }
}
