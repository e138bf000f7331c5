//! The engine's scores as costs.

use std::{collections::HashMap, error::Error};

use serde::{Deserialize, Serialize};
use viewcast_core::View;
use viewcast_engine::{EngineError, ViewScorer};

use super::Cost;

/// Which of the engine's scores a plan minimises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Metric {
    /// J_E: the expected odometry error in metres.
    #[default]
    #[serde(rename = "je")]
    ExpectedError,
    /// J_D: one draw of the odometry error in metres.
    #[serde(rename = "jd")]
    DisplacementError,
    /// J_F: 1 / sqrt(1 + n), where n is the smaller of the two rendered views' counts of corners.
    #[serde(rename = "jf")]
    Corners,
    /// J_V: the same for the map's own corners that each view would see. It renders nothing.
    #[serde(rename = "jv")]
    Landmarks,
}

pub(super) struct MetricCost<'a> {
    scorer: &'a mut ViewScorer,
    metric: Metric,
    counts: HashMap<[u64; 5], u32>,
}

impl<'a> MetricCost<'a> {
    pub fn new(scorer: &'a mut ViewScorer, metric: Metric) -> Self {
        Self { scorer, metric, counts: HashMap::new() }
    }

    fn counts(&mut self, views: &[View]) -> Result<Vec<u32>, EngineError> {
        let key = |view: &View| [view.x, view.y, view.heading, view.pan, view.tilt].map(f64::to_bits);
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
        if let Metric::Corners | Metric::Landmarks = self.metric {
            let (counts, needed) = (self.counts(views)?, self.scorer.settings().min_inliers);
            let cost = |count: u32| (count >= needed).then(|| (1.0 + f64::from(count)).sqrt().recip());
            return Ok(steps.iter().map(|&[from, to]| cost(counts[from].min(counts[to]))).collect());
        }
        let results = self.scorer.odometry(views, steps, &mut ())?.into_iter();
        Ok(results
            .map(|result| if self.metric == Metric::ExpectedError { result.expected_error } else { result.error })
            .collect())
    }

    /// Above any cost: a count's is at most 1, and a pair with an error of the camera's height has failed.
    fn failure(&self) -> f64 {
        10.0 * self.scorer.settings().camera_height.floor().max(1.0)
    }
}
