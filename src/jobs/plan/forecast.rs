//! What odometry is expected to make of a sequence of views, whichever score chose them.

use anyhow::Result;
use viewcast::{
    Odometry, Path, View, ViewScorer,
    mast::{Plan, Schedule, Step},
};
use viewcast_core::shorter_way;

use crate::{config::Config, jobs::Listener};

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
    pub fn along(scorer: &mut ViewScorer, views: Vec<View>, config: &Config, listener: &dyn Listener) -> Result<Self> {
        let pairs: Vec<_> = (1..views.len()).map(|to| [to - 1, to]).collect();
        let judge = |result: &Odometry| StepForecast {
            inliers: result.inliers,
            error: result.expected_error,
            at_risk: result.inliers < 2 * config.odometry.min_inliers
                || result.expected_error.is_none_or(|error| error > config.plan.risk_error_m),
        };
        let steps = scorer.odometry(&views, &pairs, &mut *listener.task("checking"))?.iter().map(judge).collect();
        Ok(Self { views, steps })
    }

    /// For a mast that stops at the same places, and keeps the first view's pan and tilt. Where its views would be
    /// too far apart, as in a turn, it stops in between as well.
    pub fn with_fixed_mast(
        &self,
        scorer: &mut ViewScorer,
        path: &Path,
        plan: &Plan,
        config: &Config,
        listener: &dyn Listener,
    ) -> Result<Self> {
        let View { pan, tilt, .. } = self.views[0];
        let views: Vec<_> = self.views.iter().map(|view| View::new(view.x, view.y, view.heading, pan, tilt)).collect();
        let schedule = Schedule::new(path, &config.mast_settings())?;
        let stops = |(step, to): (&[Step], &View)| stops_until(to, &schedule, [step[0].time, step[1].time], config);
        let parts: Vec<_> = plan.steps.windows(2).zip(&views[1..]).map(stops).collect();
        let mut fine =
            Self::along(scorer, [&views[..1], &parts.concat()].concat(), config, listener)?.steps.into_iter();
        let joined = |a: StepForecast, b: StepForecast| StepForecast {
            inliers: a.inliers.min(b.inliers),
            error: a.error.zip(b.error).map(|(a, b)| a + b),
            at_risk: a.at_risk || b.at_risk,
        };
        let steps = parts.iter().filter_map(|stops| fine.by_ref().take(stops.len()).reduce(joined)).collect();
        Ok(Self { views, steps })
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

    pub fn warning(&self) -> Option<String> {
        let (at_risk, steps, failed) = (self.at_risk(), self.steps.len(), self.failed());
        let worse = if failed > 0 { format!(", and odometry is expected to fail on {failed}") } else { String::new() };
        (at_risk > 0).then(|| format!("{at_risk} of {steps} steps are at risk{worse}"))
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

/// Stops along the path up to `to`, enough that a still mast's aim moves less than the limit between them.
fn stops_until(to: &View, schedule: &Schedule, [from_s, to_s]: [f64; 2], config: &Config) -> Vec<View> {
    const MOST: f64 = 64.0;
    const SAMPLES: u32 = 512;
    let pose_at = |sample: u32| schedule.pose_at(from_s + (to_s - from_s) * f64::from(sample) / f64::from(SAMPLES));
    let sweep = |swept: &mut f64, sample: u32| {
        let (last, pose) = (pose_at(sample - 1), pose_at(sample));
        let turn = shorter_way(pose.heading - last.heading).abs();
        *swept += (pose.x - last.x).hypot(pose.y - last.y) + turn * config.camera.height_m / to.tilt.tan();
        Some((*swept, View::new(pose.x, pose.y, pose.heading, to.pan, to.tilt)))
    };
    let samples: Vec<_> = (1..=SAMPLES).scan(0.0, sweep).collect();
    let swept = samples[samples.len() - 1].0;
    let count = ((swept / config.plan.max_target_shift_m).floor() + 1.0).min(MOST);
    let stop = |stop: u32| samples[samples.partition_point(|it| it.0 < swept * f64::from(stop) / count)].1;
    (1..count as u32).map(stop).chain([*to]).collect()
}
