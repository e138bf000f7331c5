//! What odometry is expected to make of a sequence of views, whichever score chose them. It is scored with other
//! noise than any search saw.

use anyhow::Result;
use viewcast_core::View;
use viewcast_engine::{Drift, Odometry, StepEstimate, ViewScorer};
use viewcast_planners::mast::{Metric, Step};

use super::diagnosis::Cause;
use crate::{common::Listener, config::Config};

/// A step with this chance of failing is at risk.
const RISKY_CHANCE: f64 = 0.05;

#[derive(Clone)]
pub struct Forecast {
    pub views: Vec<View>,
    /// Metres driven by each view.
    pub distances: Vec<f64>,
    /// Seconds, on the path's clock.
    pub times: Vec<f64>,
    /// One fewer than the views.
    pub steps: Vec<StepForecast>,
    pub drift: Drift,
    /// J_E's odometry of each step.
    pub single_camera: Vec<Odometry>,
}

#[derive(Clone, Copy)]
pub struct StepForecast {
    /// J_E in metres, or `None` where its odometry fails.
    pub error: Option<f64>,
    /// These are stereo odometry's in a plan for drift, and J_E's in any other.
    pub step_error: Option<f64>,
    pub inliers: u32,
    pub fails: bool,
    pub at_risk: bool,
}

impl Forecast {
    /// `metric` is the one that chose the plan, if any did.
    pub fn along(
        scorer: &mut ViewScorer,
        stops: &[Step],
        metric: Option<Metric>,
        config: &Config,
        listener: &dyn Listener,
    ) -> Result<Self> {
        let views: Vec<View> = stops.iter().map(|stop| stop.view).collect();
        let drift = scorer.drift(&views, &mut *listener.task("checking"))?;
        let single_camera = scorer.odometry_along(&views, &mut *listener.task("checking"))?;

        let judge = |(stereo, single): (&StepEstimate, &Odometry)| {
            let (inliers, error) = match metric {
                Some(Metric::Drift) => (stereo.inliers, stereo.position_error()),
                _ => (single.inliers, single.expected_error),
            };
            StepForecast {
                error: single.expected_error,
                step_error: error,
                inliers,
                fails: error.is_none(),
                at_risk: (metric == Some(Metric::Drift) && stereo.failure_chance >= RISKY_CHANCE)
                    || single.is_ambiguous
                    || inliers < 2 * config.view_settings().min_inliers
                    || error.is_none_or(|error| error > config.risk_error()),
            }
        };
        let steps = drift.steps.iter().zip(&single_camera).map(judge).collect();
        let distances = stops.iter().map(|stop| stop.distance).collect();
        let times = stops.iter().map(|stop| stop.time).collect();
        Ok(Self { views, distances, times, steps, drift, single_camera })
    }

    /// The step that ends at view `index`.
    pub fn step_to(&self, index: usize) -> Option<StepForecast> {
        Some(self.steps[index.checked_sub(1)?])
    }

    /// J_E, summed over the steps on which its odometry does not fail.
    pub fn error(&self) -> f64 {
        self.steps.iter().filter_map(|step| step.error).fold(0.0, |sum, error| sum + error)
    }

    pub fn failed(&self) -> usize {
        self.steps.iter().filter(|step| step.fails).count()
    }

    pub fn always_fails(&self) -> bool {
        !self.steps.is_empty() && self.failed() == self.steps.len()
    }

    pub fn at_risk(&self) -> usize {
        self.steps.iter().filter(|step| step.at_risk).count()
    }

    pub fn warning(&self, cause: Option<Cause>) -> Option<String> {
        let at_risk = self.at_risk();
        let failed = self.failed();
        let worse = match cause {
            Some(cause) => format!(", and odometry is expected to fail on {failed}: {}", cause.advice()),
            None if self.single_camera.iter().any(|step| step.is_ambiguous) => {
                format!(": {}", Cause::RepeatingGround.advice())
            }
            None => String::new(),
        };
        (at_risk > 0).then(|| format!("{at_risk} of {} steps are at risk{worse}", self.steps.len()))
    }

    /// The first view's, in a few words.
    pub fn pointing(&self) -> String {
        // Adding zero drops the sign of one that was rounded up to it.
        let [pan, tilt] =
            [self.views[0].pan, self.views[0].tilt].map(|angle| (angle.to_degrees() * 10.0).round() / 10.0 + 0.0);
        format!("pan {pan} and tilt {tilt}")
    }

    /// The drift in a few words.
    pub fn outcome(&self) -> String {
        crate::common::drift::outcome(&self.drift)
    }

    /// J_E in a few words.
    pub fn error_outcome(&self) -> String {
        let failed = self.steps.iter().filter(|step| step.error.is_none()).count();
        let steps = self.steps.len();
        let millimetres = 1e3 * self.error();
        match failed {
            0 => format!("{millimetres:.1} mm"),
            _ if failed == steps => "every step fails".into(),
            _ => format!("{failed} of {steps} steps fail, and {millimetres:.1} mm over the rest"),
        }
    }
}
