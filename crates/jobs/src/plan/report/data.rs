//! Everything that the report of a mast plan is drawn from.

use viewcast_core::{Map, Path, View};
use viewcast_engine::ViewScorer;
use viewcast_planners::mast::{Metric, Plan};

use crate::{
    common::{arguments::symbol, drift::MapSupport, run::Run},
    config::{Config, Steer},
    plan::comparison::Comparison,
};

pub struct MastReport {
    /// The section on how the path was chosen, as HTML.
    pub route_section: Option<String>,
    pub map_name: String,
    pub map: Map,
    pub path: Path,
    pub config: Config,
    pub run: Run,
    pub chosen_by: &'static str,
    pub plan: Plan,
    pub is_finished: bool,
    pub comparison: Comparison,
    pub support: MapSupport,
}

impl MastReport {
    /// What is steered, as it is in a view.
    pub(super) fn pointing_of(&self, view: &View, scorer: &ViewScorer) -> String {
        match view.camera {
            Some(index) => scorer.settings().cameras[index].name.clone(),
            None if self.comparison.steer == Steer::Yaw => format!("heading {:.0}°", view.heading.to_degrees()),
            None => format!("pan {:.0}°, tilt {:.0}°", view.pan.to_degrees(), view.tilt.to_degrees()),
        }
    }

    pub(super) fn is_for_drift(&self) -> bool {
        self.chosen_by == symbol(Metric::Drift)
    }
}
