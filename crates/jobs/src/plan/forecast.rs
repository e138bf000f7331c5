//! Forecasts visual odometry along a planned sequence of camera views, for `viewcast plan`: the stereo drift at the
//! goal, and each step's expected single-camera error (J_E). It uses different sensor noise from the search, so that a
//! plan cannot profit from lucky noise.

use anyhow::Result;
use viewcast_core::View;
use viewcast_engine::{Drift, Odometry, StepEstimate, ViewScorer};
use viewcast_planners::mast::{Metric, Step};

use crate::{
    common::{Listener, drift},
    config::Config,
};

/// A step with this chance of failing is at risk.
const AT_RISK_FAILURE_CHANCE: f64 = 0.05;

#[derive(Clone)]
pub struct Forecast {
    pub views: Vec<View>,
    /// The metres driven up to each view.
    pub distances: Vec<f64>,
    /// The time of each view in seconds, on the path's clock.
    pub times: Vec<f64>,
    /// There is one step between each view and the next.
    pub steps: Vec<StepForecast>,
    pub drift: Drift,
    /// Each step's result in the single-camera odometry that J_E uses.
    pub single_camera: Vec<Odometry>,
    /// The name of the fixed camera that takes the first view, if one does.
    pub first_camera: Option<String>,
}

#[derive(Clone, Copy)]
pub struct StepForecast {
    /// J_E in metres, or `None` where its odometry fails.
    pub error: Option<f64>,
    /// This and the fields below come from stereo odometry in a plan for drift, and from J_E's odometry otherwise.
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

        let is_for_drift = metric == Some(Metric::Drift);
        let min_inliers = config.view_settings().min_inliers;
        let max_error = config.risk_error();
        let forecast_step = |(stereo, single): (&StepEstimate, &Odometry)| {
            let inliers = if is_for_drift { stereo.inliers } else { single.inliers };
            let error = if is_for_drift { stereo.position_error() } else { single.expected_error };
            StepForecast {
                error: single.expected_error,
                step_error: error,
                inliers,
                fails: error.is_none(),
                at_risk: (is_for_drift && stereo.failure_chance >= AT_RISK_FAILURE_CHANCE)
                    || single.is_ambiguous
                    || (inliers < 2 * min_inliers && !stereo.is_hand_over)
                    || error.is_none_or(|error| error > max_error),
            }
        };

        let steps = drift.steps.iter().zip(&single_camera).map(forecast_step).collect();
        let distances = stops.iter().map(|stop| stop.distance).collect();
        let times = stops.iter().map(|stop| stop.time).collect();
        let first_camera = views[0].camera.map(|index| scorer.settings().cameras[index].name.clone());
        Ok(Self { views, distances, times, steps, drift, single_camera, first_camera })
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
        self.failed() > 0
            && self.drift.steps.iter().zip(&self.steps).all(|(stereo, step)| step.fails || stereo.is_hand_over)
    }

    pub fn at_risk(&self) -> usize {
        self.steps.iter().filter(|step| step.at_risk).count()
    }

    /// The first view's fixed camera, or else its pan and tilt in degrees, as text.
    pub fn pointing(&self) -> String {
        if let Some(name) = &self.first_camera {
            return format!("the camera {name:?}");
        }
        // Adding zero turns -0 into 0.
        let rounded = |angle: f64| (angle.to_degrees() * 10.0).round() / 10.0 + 0.0;
        format!("pan {} and tilt {}", rounded(self.views[0].pan), rounded(self.views[0].tilt))
    }

    /// The drift, as text.
    pub fn outcome(&self) -> String {
        drift::describe(&self.drift)
    }

    /// J_E, as text.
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
