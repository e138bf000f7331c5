//! `report.html`: one page with its pictures inside it, and no script.

mod along;
pub mod bench;
mod chart;
pub mod cover;
pub mod drive;
mod errors;
pub mod explore;
mod growth;
mod headline;
pub mod inspect;
pub mod mosaic;
mod overview;
mod page;
mod pictures;
mod plan_view;
mod profile;
mod risk;
pub mod rocks;
mod route;
pub mod scout;
pub mod survey;
mod tree;

use std::ops::Range;

use anyhow::Result;
use viewcast::{
    Map, Path, ViewScorer,
    mast::{Metric, Plan},
};

use crate::{
    arguments::symbol,
    config::Config,
    jobs::{drift::MapSupport, plan::Comparison},
    run::Run,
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

/// Up to `most` of the indices below `count`, evenly spread, with the first and the last.
fn spread(count: usize, most: usize) -> impl DoubleEndedIterator<Item = usize> {
    let shown = count.min(most);
    (0..shown).map(move |index| index * (count - 1) / (shown - 1).max(1))
}
