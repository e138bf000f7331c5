//! Formats drift forecasts for `viewcast plan` and `viewcast score`, and checks that the map is fine enough for them.
//! Drift is the position error that stereo odometry has accumulated at the end of a path.

use serde::Serialize;
use viewcast_engine::{Drift, ViewScorer};

/// Whether the map is fine enough for a forecast of drift.
#[derive(Clone, Copy, Serialize)]
pub struct MapSupport {
    pub supports_forecast: bool,
    pub cell_m: f64,
    /// The largest cell size that would support a forecast.
    pub max_cell_m: f64,
    /// Whether texture finer than the cells was synthesised from the map's own.
    pub detail_added: bool,
}

impl MapSupport {
    pub fn of(scorer: &ViewScorer) -> Self {
        Self {
            supports_forecast: scorer.resolution() <= scorer.max_cell_for_drift(),
            cell_m: scorer.resolution(),
            max_cell_m: scorer.max_cell_for_drift(),
            detail_added: scorer.adds_detail(),
        }
    }

    pub fn warning(&self) -> Option<String> {
        (!self.supports_forecast).then(|| {
            format!(
                "the map's cells of {:.3} m are too coarse to forecast this camera's drift, which needs {:.3} m or \
                 finer; take the figures as a ranking at most",
                self.cell_m, self.max_cell_m
            )
        })
    }
}

/// The drift and the failed steps, as text for a summary.
pub fn describe(drift: &Drift) -> String {
    let millimetres = 1e3 * drift.expected();
    let steps = drift.steps.len();
    match drift.failed_steps() {
        0 => format!("{millimetres:.1} mm"),
        failed if failed == steps => format!("{millimetres:.1} mm by the wheels, since every step fails"),
        failed => format!("{millimetres:.1} mm, with {failed} of {steps} steps failing"),
    }
}
