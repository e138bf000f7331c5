//! The engine's scores as costs.

use std::{collections::HashMap, error::Error};

use serde::{Deserialize, Serialize};
use viewcast_core::View;
use viewcast_engine::{EngineError, StepEstimate, ViewScorer};

use super::Cost;

/// Which of the engine's scores a plan minimises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Metric {
    /// The variance, in square metres, that a step of stereo odometry leaves at the goal. The root of their sum is the
    /// expected drift. No step fails: one that odometry would lose costs the error of the wheels.
    #[default]
    #[serde(rename = "drift")]
    Drift,
    /// J_E: the expected odometry error in metres.
    #[serde(rename = "je")]
    ExpectedError,
    /// J_D: one draw of the odometry error in metres.
    #[serde(rename = "jd")]
    DisplacementError,
    /// J_F: 1 / sqrt(1 + n), where n is the smaller of the two rendered views' counts of corners, and more as the
    /// two views aim further apart.
    #[serde(rename = "jf")]
    Corners,
    /// J_V: the same for the map's own corners that each view would see. It renders nothing.
    #[serde(rename = "jv")]
    Landmarks,
}

impl viewcast_core::settings::SerdeValue for Metric {}

impl Metric {
    /// The metric as a cost, for a [`Search`](super::Search). Drift is taken at the end of each step until the cost is
    /// told a goal, as a search does.
    pub fn cost(self, scorer: &mut ViewScorer) -> impl Cost + use<'_> {
        MetricCost { scorer, metric: self, goal: None, counts: HashMap::new() }
    }
}

struct MetricCost<'a> {
    scorer: &'a mut ViewScorer,
    metric: Metric,
    goal: Option<View>,
    counts: HashMap<[u64; 7], u32>,
}

impl MetricCost<'_> {
    fn counts(&mut self, views: &[View]) -> Result<Vec<u32>, EngineError> {
        let key = |view: &View| {
            [view.x, view.y, view.z.unwrap_or(f64::INFINITY), view.heading, view.pan, view.tilt, view.roll]
                .map(f64::to_bits)
        };
        let new: Vec<View> = views.iter().filter(|view| !self.counts.contains_key(&key(view))).copied().collect();
        let counts = match self.metric {
            Metric::Landmarks => self.scorer.count_landmarks(&new, &mut ())?,
            _ => self.scorer.count_corners(&new, &mut ())?,
        };
        self.counts.extend(new.iter().map(key).zip(counts));
        Ok(views.iter().map(|view| self.counts[&key(view)]).collect())
    }
}

impl Cost for MetricCost<'_> {
    fn costs(
        &mut self,
        views: &[View],
        steps: &[[usize; 2]],
    ) -> Result<Vec<Option<f64>>, Box<dyn Error + Send + Sync>> {
        if self.metric == Metric::Drift {
            let goal = self.goal.map(|goal| self.scorer.camera_pose(&goal)).transpose().map_err(EngineError::from)?;
            let variance = |step: &StepEstimate| Some(step.variance_at(goal.map_or(step.end, |goal| goal.translation)));
            return Ok(self.scorer.estimate_steps(views, steps, &mut ())?.iter().map(variance).collect());
        }
        if let Metric::Corners | Metric::Landmarks = self.metric {
            let counts = self.counts(views)?;
            let settings = self.scorer.settings();
            let cost = |&[from, to]: &[usize; 2]| {
                let count = counts[from].min(counts[to]);
                let change = change_of_view(&views[from], &views[to], settings.camera_height);
                (count >= settings.min_inliers).then(|| change / (1.0 + f64::from(count)).sqrt())
            };
            return Ok(steps.iter().map(cost).collect());
        }
        let results = self.scorer.odometry(views, steps, &mut ())?.into_iter();
        Ok(results
            .map(|result| if self.metric == Metric::ExpectedError { result.expected_error } else { result.error })
            .collect())
    }

    fn set_goal(&mut self, goal: &View) {
        self.goal = Some(*goal);
    }

    /// Above any cost: a count's is under 8, and a pair with an error of the camera's height has failed.
    fn failure(&self) -> f64 {
        10.0 * self.scorer.settings().camera_height.floor().max(1.0)
    }
}

/// A count cannot tell how many of its features the other view would match, and fewer do as the aim moves. The factor
/// is 1 for the same aim, and stops growing when the aims are a camera's height apart.
fn change_of_view(from: &View, to: &View, height: f64) -> f64 {
    let targets = from.target(height).zip(to.target(height));
    let shift = targets.map_or(1.0, |(from, to)| (to[0] - from[0]).hypot(to[1] - from[1]) / height);
    (2.0 * shift.min(1.0).powi(2)).exp()
}
