//! Adapts the engine's view scores (drift, J_E, J_D, J_F and J_V) to the `Cost` trait that the mast planner minimises.

use std::{
    error::Error,
    time::{Duration, Instant},
};

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use viewcast_core::View;
use viewcast_engine::{EngineError, StepEstimate, ViewScorer};

use super::{Cost, cost::DEFAULT_BATCH};

/// A batch should take about this long: soon enough for a search to stop when it is asked to, and long enough for a GPU
/// to idle little between batches.
const BATCH_TIME: Duration = Duration::from_millis(50);
/// A batch is at most this many times the size of the last, whose steps may have been unusually quick to score.
const MAX_BATCH_GROWTH: f64 = 4.0;
/// This bounds the memory of a batch, to about 12 MB.
const MAX_BATCH: usize = 1 << 17;

/// Which of the engine's scores a plan minimises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Metric {
    /// The variance, in square metres, that a step of stereo odometry leaves at the goal. The square root of the sum
    /// over all steps is the expected drift. No step fails: where visual odometry would lose track, the cost is the
    /// error of wheel odometry.
    #[default]
    #[serde(rename = "drift")]
    Drift,
    /// J_E: the expected odometry error in metres.
    #[serde(rename = "je")]
    ExpectedError,
    /// J_D: one random sample of the odometry error in metres.
    #[serde(rename = "jd")]
    DisplacementError,
    /// J_F: 1 / sqrt(1 + n), where n is the smaller of the two rendered views' corner counts. The cost rises as the two
    /// views aim further apart.
    #[serde(rename = "jf")]
    Corners,
    /// J_V: the formula of J_F, applied to the map's own corners (landmarks) that each view would see. It renders
    /// nothing.
    #[serde(rename = "jv")]
    Landmarks,
}

impl viewcast_core::settings::SerdeValue for Metric {}

impl Metric {
    /// The metric as a cost, for a [`Search`](super::Search). Drift is evaluated at the end of each step until
    /// `set_goal` is called, which a search always does.
    pub fn cost(self, scorer: &mut ViewScorer) -> impl Cost + use<'_> {
        self.cost_in_drive(scorer, None)
    }

    /// The same for a drive whose camera ends at `destination`, which may lie beyond the path and the map. A step's drift
    /// is then its error there in metres, and not the square. Much of odometry's error is
    /// a bias that its steps share, so errors add, and a sum of variances would favour too many short steps.
    pub(crate) fn cost_in_drive(self, scorer: &mut ViewScorer, destination: Option<[f64; 3]>) -> impl Cost + use<'_> {
        MetricCost { scorer, metric: self, goal: None, destination, counts: HashMap::default(), batch: DEFAULT_BATCH }
    }
}

struct MetricCost<'a> {
    scorer: &'a mut ViewScorer,
    metric: Metric,
    goal: Option<View>,
    /// In a drive, it takes the place of `goal`, and drift's costs are errors instead of variances.
    destination: Option<[f64; 3]>,
    /// The feature count of each view that has been scored, keyed by the bits of its pose.
    counts: HashMap<[u64; 7], u32>,
    /// The size of batch that suits the engine's speed so far.
    batch: usize,
}

impl MetricCost<'_> {
    fn feature_counts(&mut self, views: &[View]) -> Result<Vec<u32>, EngineError> {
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

    fn drift_costs(&mut self, views: &[View], steps: &[[usize; 2]]) -> Result<Vec<Option<f64>>, EngineError> {
        let goal = match &self.goal {
            Some(goal) => Some(self.scorer.camera_pose(goal)?.translation),
            None => None,
        };
        let cost = |step: &StepEstimate| match self.destination {
            Some(destination) => step.variance_at(destination).sqrt(),
            None => step.variance_at(goal.unwrap_or(step.end)),
        };
        Ok(self.scorer.estimate_steps(views, steps, &mut ())?.iter().map(cost).map(Some).collect())
    }

    fn count_costs(&mut self, views: &[View], steps: &[[usize; 2]]) -> Result<Vec<Option<f64>>, EngineError> {
        let counts = self.feature_counts(views)?;
        let settings = self.scorer.settings();
        let targets: Vec<_> = views.iter().map(|view| view.target(settings.camera_height)).collect();
        let cost = |&[from, to]: &[usize; 2]| {
            let count = counts[from].min(counts[to]);
            let penalty = aim_shift_penalty(targets[from], targets[to], settings.camera_height);
            (count >= settings.min_inliers).then(|| penalty / (1.0 + f64::from(count)).sqrt())
        };
        Ok(steps.iter().map(cost).collect())
    }
}

impl Cost for MetricCost<'_> {
    fn costs(
        &mut self,
        views: &[View],
        steps: &[[usize; 2]],
    ) -> Result<Vec<Option<f64>>, Box<dyn Error + Send + Sync>> {
        let started = Instant::now();
        let costs = match self.metric {
            Metric::Drift => self.drift_costs(views, steps)?,
            Metric::Corners | Metric::Landmarks => self.count_costs(views, steps)?,
            Metric::ExpectedError => {
                self.scorer.odometry(views, steps, &mut ())?.iter().map(|result| result.expected_error).collect()
            }
            Metric::DisplacementError => {
                self.scorer.odometry(views, steps, &mut ())?.iter().map(|result| result.error).collect()
            }
        };
        self.batch = next_batch_size(self.batch, steps.len(), started.elapsed());
        Ok(costs)
    }

    fn batch(&self) -> usize {
        self.batch
    }

    fn set_goal(&mut self, goal: &View) {
        self.goal = Some(*goal);
    }

    /// This exceeds the cost of any step that succeeds. A cost from counts is under 8, and odometry whose error reaches
    /// the camera's height has failed.
    fn failure(&self) -> f64 {
        10.0 * self.scorer.settings().camera_height.floor().max(1.0)
    }
}

/// The size of batch to ask for in place of `current`, after a call that scored `steps` in `elapsed`. It is a multiple
/// of the default size, so that batches end in the same places or fewer, however fast the engine is.
fn next_batch_size(current: usize, steps: usize, elapsed: Duration) -> usize {
    let speed_up = BATCH_TIME.div_duration_f64(elapsed);
    let size = (steps as f64 * speed_up.min(MAX_BATCH_GROWTH)) as usize;
    // A round's last batch may be small, which is no reason to shrink the next.
    let size = if speed_up >= 1.0 { size.max(current) } else { size };
    size.clamp(DEFAULT_BATCH, MAX_BATCH) / DEFAULT_BATCH * DEFAULT_BATCH
}

/// A feature count does not say how many features the other view would match, and fewer match as the aim point on the
/// ground moves. This factor is 1 for equal aim points, and stops growing once they are one camera height apart.
fn aim_shift_penalty(from: Option<[f64; 2]>, to: Option<[f64; 2]>, height: f64) -> f64 {
    let shift = from.zip(to).map_or(1.0, |(from, to)| (to[0] - from[0]).hypot(to[1] - from[1]) / height);
    (2.0 * shift.min(1.0).powi(2)).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_settle_at_the_size_that_takes_their_time() {
        let settled = |start: usize, steps_per_second: f64| {
            let call = |size, _| next_batch_size(size, size, Duration::from_secs_f64(size as f64 / steps_per_second));
            (0..4).fold(start, call)
        };
        for start in [DEFAULT_BATCH, MAX_BATCH] {
            let sizes = [1e3, 1e6, f64::INFINITY].map(|speed| settled(start, speed));
            assert_eq!(sizes, [2048, 49_152, 131_072]);
        }
        assert_eq!(next_batch_size(49_152, 10, Duration::from_millis(1)), 49_152);
    }
}
