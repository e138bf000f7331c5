//! The benchmark's workloads that score camera views. All take their views from one drive around the ground's track.

use anyhow::Result;
use viewcast_core::View;
use viewcast_engine::ViewScorer;

use super::{ground::view_after, workloads::Evaluator};

/// J_E pairs each of `POOL` views with the `NEIGHBOURS` after it. They are few enough to stay in the scorer's cache.
const POOL: usize = 512;
const NEIGHBOURS: usize = 16;
/// Steps of the drive between two views of that pool.
const POOL_SPACING: f64 = 0.1;

#[derive(Clone, Copy)]
pub enum Score {
    /// J_V of one view.
    Landmarks,
    /// J_F of one view.
    Corners,
    /// The matches between two new views. Nearly all of the time goes on finding their features.
    Features,
    /// J_E of two views whose features are cached.
    ExpectedError,
    /// The error of one step of stereo odometry. In a batch of consecutive steps, each has one new stereo view.
    Drift,
}

pub struct Views {
    scorer: ViewScorer,
    score: Score,
    views: Vec<View>,
    pairs: Vec<[usize; 2]>,
}

impl Views {
    pub fn new(scorer: ViewScorer, score: Score) -> Self {
        Self { scorer, score, views: Vec::new(), pairs: Vec::new() }
    }

    /// Takes pairs from the pool, and finds the features of those of their views that are not cached yet.
    fn load_cached_pairs(&mut self, candidates: &[usize]) -> Result<()> {
        self.views = (0..POOL + NEIGHBOURS).map(|index| view_after(index as f64 * POOL_SPACING)).collect();
        let pair = |candidate: &usize| {
            let from = candidate / NEIGHBOURS % POOL;
            [from, from + 1 + candidate % NEIGHBOURS]
        };
        self.pairs = candidates.iter().map(pair).collect();

        let mut is_used = vec![false; self.views.len()];
        self.pairs.as_flattened().iter().for_each(|&view| is_used[view] = true);
        let is_new = |&view: &usize| is_used[view] && !self.scorer.holds_features_of(&self.views[view]);
        let with_itself: Vec<_> = (0..self.views.len()).filter(is_new).map(|view| [view; 2]).collect();
        self.scorer.odometry(&self.views, &with_itself, &mut ())?;
        Ok(())
    }

    /// Pairs the view after each of these numbers of steps with the next.
    fn load_steps(&mut self, steps: impl Iterator<Item = usize>) {
        self.views = steps.flat_map(|step| [step, step + 1]).map(|step| view_after(step as f64)).collect();
        self.pairs = (0..self.views.len()).step_by(2).map(|from| [from, from + 1]).collect();
    }
}

impl Evaluator for Views {
    fn load(&mut self, candidates: &[usize]) -> Result<()> {
        match self.score {
            Score::Landmarks | Score::Corners => {
                self.views = candidates.iter().map(|&candidate| view_after(candidate as f64)).collect();
            }
            Score::Features => self.load_steps(candidates.iter().map(|candidate| 2 * candidate)),
            Score::ExpectedError => self.load_cached_pairs(candidates)?,
            Score::Drift => self.load_steps(candidates.iter().copied()),
        }
        Ok(())
    }

    fn score(&mut self) -> Result<Vec<f64>> {
        let Self { scorer, views, pairs, .. } = self;
        Ok(match self.score {
            Score::Landmarks => scorer.count_landmarks(views, &mut ())?.into_iter().map(f64::from).collect(),
            Score::Corners => scorer.count_corners(views, &mut ())?.into_iter().map(f64::from).collect(),
            Score::Features => scorer.odometry(views, pairs, &mut ())?.iter().map(|pair| pair.matches.into()).collect(),
            Score::ExpectedError => {
                let solved = scorer.odometry(views, pairs, &mut ())?;
                solved.iter().map(|pair| pair.expected_error.unwrap_or(f64::NAN)).collect()
            }
            Score::Drift => {
                let steps = scorer.estimate_steps(views, pairs, &mut ())?;
                steps.iter().map(|step| step.position_error().unwrap_or(f64::NAN)).collect()
            }
        })
    }
}
