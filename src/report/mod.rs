//! `report.html`: one page with its pictures inside it, and no script.

pub mod bench;
mod chart;
pub mod cover;
pub mod drive;
mod errors;
pub mod explore;
pub mod inspect;
pub mod mosaic;
mod overview;
mod page;
mod pictures;
mod plan_view;
pub mod rocks;
pub mod scout;
pub mod survey;
mod tree;

use std::{fmt::Write, ops::Range};

use anyhow::Result;
use viewcast::{Map, Path, ViewScorer, mast::Plan};

use self::page::escape;
use crate::{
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
    /// For a plan too long to read whole, the views round its worst step.
    fn close_up(&self) -> Option<Range<usize>> {
        const VIEWS: usize = 14;
        let (count, error) = (self.comparison.planned.views.len(), |step: usize| {
            self.comparison.planned.steps[step].error.unwrap_or(f64::MAX)
        });
        let worst = (0..count - 1).max_by(|&a, &b| error(a).total_cmp(&error(b))).filter(|_| count > 3 * VIEWS)?;
        let first = (worst + 1).saturating_sub(VIEWS / 2).min(count - VIEWS);
        Some(first..first + VIEWS)
    }
}

pub fn mast(report: &MastReport, scorer: &mut ViewScorer) -> Result<String> {
    let MastReport { map_name, path, config, run, plan, comparison: Comparison { planned, fixed, .. }, .. } = report;
    let mut body = format!(
        "<p>{} views over {:.2} m, chosen by {} from {} nodes and {} edges in {:.3} s on {}.</p><dl class='facts'>",
        plan.steps.len(),
        path.length(),
        report.chosen_by,
        plan.tree.len(),
        plan.edges,
        run.timing.compute_s,
        escape(&run.device),
    );
    let facts = [
        ("Expected drift at the goal", planned.outcome(), planned.failed()),
        ("With a fixed mast", fixed.outcome(), 0),
        ("Steps at risk", format!("{} of {}", planned.at_risk(), planned.steps.len()), planned.at_risk()),
    ];
    for (name, value, trouble) in facts {
        write!(body, "<div><dt>{name}</dt><dd{}>{value}</dd></div>", if trouble > 0 { " class='risk'" } else { "" })?;
    }
    body += "</dl><p>These are predictions from synthetic views of flat ground, not measurements.</p>";
    if !report.is_finished {
        body += "<p class='risk'>The search was stopped early. This is the best plan that it had found.</p>";
    }
    overview::section(&mut body, report)?;
    errors::section(&mut body, report)?;
    tree::section(&mut body, report)?;
    pictures::section(&mut body, report, scorer)?;
    page::settings(&mut body, config)?;
    Ok(page::document(&format!("Mast plan on {map_name}"), &body))
}

/// Up to `most` of the indices below `count`, evenly spread, with the first and the last.
fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let shown = count.min(most);
    (0..shown).map(move |index| index * (count - 1) / (shown - 1).max(1))
}
