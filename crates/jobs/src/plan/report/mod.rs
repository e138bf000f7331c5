//! The report of a mast plan.

mod along;
mod errors;
mod growth;
mod headline;
mod overview;
mod pictures;
mod profile;
mod risk;
mod route;
mod tree;

use std::ops::Range;

use anyhow::Result;
use viewcast_core::{Map, Path};
use viewcast_engine::ViewScorer;
use viewcast_planners::mast::{Metric, Plan};

use super::Comparison;
use crate::report::page;
use crate::{
    common::{arguments::symbol, drift::MapSupport, run::Run},
    config::Config,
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
    fn is_for_drift(&self) -> bool {
        self.chosen_by == symbol(Metric::Drift)
    }

    /// For a plan too long to read whole, the views round its worst step.
    fn close_up(&self) -> Option<Range<usize>> {
        const VIEWS: usize = 14;
        let planned = &self.comparison.planned;
        let count = planned.views.len();
        let error = |step: usize| planned.steps[step].step_error.unwrap_or(f64::MAX);

        let worst = (0..count - 1).max_by(|&a, &b| error(a).total_cmp(&error(b))).filter(|_| count > 3 * VIEWS)?;
        let first = (worst + 1).saturating_sub(VIEWS / 2).min(count - VIEWS);
        Some(first..first + VIEWS)
    }
}

pub fn mast(report: &MastReport, scorer: &mut ViewScorer) -> Result<String> {
    let mut body = String::new();
    headline::section(&mut body, report)?;
    overview::section(&mut body, report, scorer)?;
    growth::section(&mut body, report)?;
    errors::section(&mut body, report)?;
    profile::section(&mut body, report)?;
    tree::section(&mut body, report)?;
    pictures::section(&mut body, report, scorer)?;
    page::settings(&mut body, &report.config)?;
    Ok(page::document(&format!("Mast plan on {}", report.map_name), &body))
}
