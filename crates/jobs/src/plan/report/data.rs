//! Everything that the report of a mast plan is drawn from.

use viewcast_core::{Map, Path};
use viewcast_planners::mast::{Metric, Plan};

use crate::{
    common::{arguments::symbol, drift::MapSupport, run::Run},
    config::Config,
    plan::comparison::Comparison,
};

pub struct MastReport {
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
    pub(super) fn is_for_drift(&self) -> bool {
        self.chosen_by == symbol(Metric::Drift)
    }
}
