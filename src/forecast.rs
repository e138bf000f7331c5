//! What odometry is expected to make of a sequence of views, whichever score chose them.

use anyhow::Result;
use viewcast::{Odometry, View, ViewScorer};

use crate::{config::Config, terminal::Bar};

pub struct Forecast {
    pub views: Vec<View>,
    /// One fewer than the views.
    pub steps: Vec<StepForecast>,
}

#[derive(Clone, Copy)]
pub struct StepForecast {
    pub inliers: u32,
    /// J_E in metres, or `None` where odometry fails.
    pub error: Option<f64>,
    pub at_risk: bool,
}

impl Forecast {
    pub fn along(scorer: &mut ViewScorer, views: Vec<View>, config: &Config) -> Result<Self> {
        let pairs: Vec<_> = (1..views.len()).map(|to| [to - 1, to]).collect();
        let judge = |result: &Odometry| StepForecast {
            inliers: result.inliers,
            error: result.expected_error,
            at_risk: result.inliers < 2 * config.odometry.min_inliers
                || result.expected_error.is_none_or(|error| error > config.plan.risk_error_m),
        };
        let steps = scorer.odometry(&views, &pairs, &mut Bar::new("checking"))?.iter().map(judge).collect();
        Ok(Self { views, steps })
    }

    /// For a mast that stops at the same places, and keeps the first view's pan and tilt.
    pub fn with_fixed_mast(&self, scorer: &mut ViewScorer, config: &Config) -> Result<Self> {
        let View { pan, tilt, .. } = self.views[0];
        Self::along(
            scorer,
            self.views.iter().map(|view| View::new(view.x, view.y, view.heading, pan, tilt)).collect(),
            config,
        )
    }

    /// The step that ends at view `index`.
    pub fn step_to(&self, index: usize) -> Option<StepForecast> {
        Some(self.steps[index.checked_sub(1)?])
    }

    /// Summed over the steps that do not fail.
    pub fn error(&self) -> f64 {
        self.steps.iter().filter_map(|step| step.error).fold(0.0, |sum, error| sum + error)
    }

    pub fn failed(&self) -> usize {
        self.steps.iter().filter(|step| step.error.is_none()).count()
    }

    pub fn at_risk(&self) -> usize {
        self.steps.iter().filter(|step| step.at_risk).count()
    }

    /// A few words for a summary.
    pub fn outcome(&self) -> String {
        let (failed, steps, millimetres) = (self.failed(), self.steps.len(), 1e3 * self.error());
        match failed {
            0 => format!("{millimetres:.1} mm"),
            _ if failed == steps => "every step fails".into(),
            _ => format!("{failed} of {steps} steps fail, and {millimetres:.1} mm over the rest"),
        }
    }
}
