//! Drift as rows: of the views in order, or of given pairs.

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use viewcast_core::{Progress, View};
use viewcast_engine::{PoseCovariance, StepEstimate, ViewScorer};

use crate::common::drift::{self, MapSupport};

#[derive(Serialize)]
pub struct DriftRows {
    map: MapSupport,
    #[serde(flatten)]
    scored: Scored,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Scored {
    Drive {
        expected_drift_m: f64,
        drift_covariance_m2: [[f64; 3]; 3],
        failed_steps: usize,
        steps: Vec<StepRow>,
        #[serde(skip)]
        outcome: String,
    },
    Pairs {
        pairs: Vec<StepRow>,
    },
}

#[derive(Serialize)]
pub struct StepRow {
    pub from: usize,
    pub to: usize,
    pub ok: bool,
    matches: u32,
    inliers: u32,
    failure_chance: f64,
    error_m: Option<f64>,
    /// So far, in a drive.
    #[serde(skip_serializing_if = "Option::is_none")]
    expected_drift_m: Option<f64>,
    covariance: Option<PoseCovariance>,
}

impl StepRow {
    fn new([from, to]: [usize; 2], step: &StepEstimate, expected_drift_m: Option<f64>) -> Self {
        Self {
            from,
            to,
            ok: !step.fails(),
            matches: step.matches,
            inliers: step.inliers,
            failure_chance: step.failure_chance,
            error_m: step.position_error(),
            expected_drift_m,
            covariance: step.covariance,
        }
    }
}

impl DriftRows {
    pub fn score(
        scorer: &mut ViewScorer,
        views: &[View],
        pairs: Option<&[[usize; 2]]>,
        progress: &mut dyn Progress,
    ) -> Result<Self> {
        let map = MapSupport::of(scorer);
        if let Some(pairs) = pairs {
            let steps = scorer.estimate_steps(views, pairs, progress)?;
            let pairs = pairs.iter().zip(&steps).map(|(&pair, step)| StepRow::new(pair, step, None)).collect();
            return Ok(Self { map, scored: Scored::Pairs { pairs } });
        }

        let drift = scorer.drift(views, progress)?;
        let steps = drift.steps.iter().zip(drift.so_far().skip(1)).enumerate();
        let scored = Scored::Drive {
            steps: steps.map(|(from, (step, so_far))| StepRow::new([from, from + 1], step, Some(so_far))).collect(),
            expected_drift_m: drift.expected(),
            drift_covariance_m2: drift.covariance(),
            failed_steps: drift.failed_steps(),
            outcome: drift::outcome(&drift),
        };
        Ok(Self { map, scored })
    }

    pub fn rows(&self) -> &[StepRow] {
        let (Scored::Drive { steps, .. } | Scored::Pairs { pairs: steps }) = &self.scored;
        steps
    }

    pub fn warning(&self) -> Option<String> {
        self.map.warning()
    }

    /// The drift at the end, if the views were a drive.
    pub fn outcome(&self) -> Option<&str> {
        match &self.scored {
            Scored::Drive { outcome, .. } => Some(outcome),
            Scored::Pairs { .. } => None,
        }
    }

    pub fn csv(&self, most: usize) -> Result<String> {
        let mut csv = "from,to,ok,matches,inliers,failure_chance,error_m,expected_drift_m\n".to_owned();
        for row @ StepRow { from, to, ok, matches, inliers, failure_chance, .. } in self.rows().iter().take(most) {
            let [error, drift] = [row.error_m, row.expected_drift_m]
                .map(|metres| metres.map(|it| format!("{it:.7}")).unwrap_or_default());
            writeln!(csv, "{from},{to},{ok},{matches},{inliers},{failure_chance:.6},{error},{drift}")?;
        }
        Ok(csv)
    }
}
