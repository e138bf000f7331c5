//! Defines the results of `viewcast score`, and formats them as JSON, CSV, GeoJSON and text: a corner count for each
//! camera view, or an odometry error for each pair of views.

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use serde_json::json;
use viewcast_core::View;
use viewcast_engine::{Drift, Odometry, PoseCovariance, StepEstimate};
use viewcast_formats::Georeference;
use viewcast_planners::mast::Metric;

use crate::common::{
    arguments::symbol,
    drift::{self, MapSupport},
    geojson::Layer,
    output::degrees,
    run::Run,
};

const MAX_SUMMARY_ROWS: usize = 20;

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    pub metric: Metric,
    /// Only drift has this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub map: Option<MapSupport>,
    #[serde(flatten)]
    pub scores: Scores,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Scores {
    Views {
        views: Vec<ViewRow>,
    },
    Pairs {
        pairs: Vec<PairRow>,
    },
    /// The drift along the views, taken in order.
    Drive {
        expected_drift_m: f64,
        drift_covariance_m2: [[f64; 3]; 3],
        failed_steps: usize,
        steps: Vec<PairRow>,
        #[serde(skip)]
        description: String,
    },
}

#[derive(Serialize)]
pub struct ViewRow {
    features: u32,
}

#[derive(Default, Serialize)]
pub struct PairRow {
    from: usize,
    to: usize,
    ok: bool,
    matches: u32,
    inliers: u32,
    /// Only drift has this.
    #[serde(skip_serializing_if = "Option::is_none")]
    failure_chance: Option<f64>,
    error_m: Option<f64>,
    /// The drift accumulated up to this step of a drive.
    #[serde(skip_serializing_if = "Option::is_none")]
    expected_drift_m: Option<f64>,
    /// Only drift has this, and it is null where the step fails.
    #[serde(skip_serializing_if = "Option::is_none")]
    covariance: Option<Option<PoseCovariance>>,
}

impl PairRow {
    fn of_stereo([from, to]: [usize; 2], step: &StepEstimate, expected_drift_m: Option<f64>) -> Self {
        Self {
            from,
            to,
            ok: !step.fails(),
            matches: step.matches,
            inliers: step.inliers,
            failure_chance: Some(step.failure_chance),
            error_m: step.position_error(),
            expected_drift_m,
            covariance: Some(step.covariance),
        }
    }
}

impl Scores {
    pub fn of_views(counts: Vec<u32>) -> Self {
        Self::Views { views: counts.into_iter().map(|features| ViewRow { features }).collect() }
    }

    /// Builds the rows for pairs of views. `metric` selects the expected error (J_E) or one noise sample of it (J_D).
    pub fn of_odometry(pairs: &[[usize; 2]], results: &[Odometry], metric: Metric) -> Self {
        let rows = pairs.iter().zip(results).map(|(&[from, to], result)| {
            let Odometry { matches, inliers, .. } = *result;
            let error_m = if metric == Metric::ExpectedError { result.expected_error } else { result.error };
            PairRow { from, to, ok: error_m.is_some(), matches, inliers, error_m, ..PairRow::default() }
        });
        Self::Pairs { pairs: rows.collect() }
    }

    pub fn of_stereo(pairs: &[[usize; 2]], steps: &[StepEstimate]) -> Self {
        Self::Pairs {
            pairs: pairs.iter().zip(steps).map(|(&pair, step)| PairRow::of_stereo(pair, step, None)).collect(),
        }
    }

    pub fn of_drive(drift: &Drift) -> Self {
        let steps = drift.steps.iter().zip(drift.so_far().skip(1)).enumerate();
        let rows = steps.map(|(from, (step, so_far))| PairRow::of_stereo([from, from + 1], step, Some(so_far)));
        Self::Drive {
            expected_drift_m: drift.expected(),
            drift_covariance_m2: drift.covariance(),
            failed_steps: drift.failed_steps(),
            steps: rows.collect(),
            description: drift::describe(drift),
        }
    }
}

impl Results {
    /// Draws each view as a point, or each pair as a line.
    pub fn geojson(&self, views: &[View], georeference: &Georeference) -> String {
        let mut layer = Layer::new(Some(georeference));
        match &self.scores {
            Scores::Views { views: rows } => {
                for (view, row) in views.iter().zip(rows) {
                    let properties = json!({
                        "heading_deg": degrees(view.heading),
                        "pan_deg": degrees(view.pan),
                        "tilt_deg": degrees(view.tilt),
                        "features": row.features,
                    });
                    layer.point("view", [view.x, view.y], properties);
                }
            }
            Scores::Pairs { pairs } | Scores::Drive { steps: pairs, .. } => {
                for row in pairs {
                    layer.line("pair", [views[row.from], views[row.to]].iter().map(|view| [view.x, view.y]), row);
                }
            }
        }
        layer.text()
    }

    /// The columns differ in their decimals, which `table::csv` cannot do.
    pub fn csv(&self, max_rows: usize) -> Result<String> {
        let pairs = match &self.scores {
            Scores::Views { views } => {
                let rows = views.iter().take(max_rows).zip(0..).map(|(row, view)| format!("{view},{}\n", row.features));
                return Ok(format!("view,features\n{}", rows.collect::<String>()));
            }
            Scores::Pairs { pairs } | Scores::Drive { steps: pairs, .. } => pairs,
        };

        let errors = if self.metric == Metric::Drift { "failure_chance,error_m,expected_drift_m" } else { "error_m" };
        let mut csv = format!("from,to,ok,matches,inliers,{errors}\n");
        let cell = |metres: Option<f64>| metres.map(|metres| format!("{metres:.7}")).unwrap_or_default();
        for row in pairs.iter().take(max_rows) {
            write!(csv, "{},{},{},{},{},", row.from, row.to, row.ok, row.matches, row.inliers)?;
            match row.failure_chance {
                Some(chance) => writeln!(csv, "{chance:.6},{},{}", cell(row.error_m), cell(row.expected_drift_m))?,
                None => writeln!(csv, "{}", cell(row.error_m))?,
            }
        }
        Ok(csv)
    }

    pub fn summary(&self) -> Result<String> {
        let (count, what) = match &self.scores {
            Scores::Views { views } => {
                let featureless = views.iter().filter(|row| row.features == 0).count();
                (views.len(), format!("views ({featureless} with no feature)"))
            }
            Scores::Pairs { pairs } | Scores::Drive { steps: pairs, .. } => {
                let noun = if self.metric == Metric::Drift { "steps" } else { "pairs" };
                (pairs.len(), format!("{noun} ({} failed)", pairs.iter().filter(|row| !row.ok).count()))
            }
        };

        let mut text = self.csv(MAX_SUMMARY_ROWS)?;
        if count > MAX_SUMMARY_ROWS {
            writeln!(text, "and {} more; --json or --out gives them all", count - MAX_SUMMARY_ROWS)?;
        }
        writeln!(text, "\n{} of {count} {what} {}", symbol(self.metric), self.run.time_and_device())?;
        if let Scores::Drive { description, .. } = &self.scores {
            writeln!(text, "Expected drift at the goal: {description}")?;
        }
        Ok(text)
    }
}
