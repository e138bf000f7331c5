//! The report of a mast plan.

mod charts;
mod data;
mod overview;
mod risk;
mod route;
mod tree;
mod views;

use std::ops::Range;

use anyhow::Result;
use askama::Template;
use viewcast_engine::ViewScorer;

pub use self::data::MastReport;
use self::{overview::Overview, tree::Tree, views::ViewPair};
use super::forecast::Forecast;
use crate::{
    config::Steer,
    report::{Base, Report, filters, render},
};

const CLOSE_UP_VIEWS: usize = 14;

#[derive(Template)]
#[template(path = "../src/plan/report/report.html")]
struct Page<'a> {
    base: Base,
    report: &'a MastReport,
    /// The views in the second overview and the second tree, which only a long plan has.
    close_up: Range<usize>,
    overviews: Vec<Overview>,
    trees: Vec<Tree>,
    views: Vec<ViewPair>,
}

pub fn mast(report: &MastReport, scorer: &mut ViewScorer) -> Result<Report> {
    let planned = &report.comparison.planned;
    let mut overviews = vec![Overview::new(report, scorer, 0..planned.views.len())?];
    let mut trees = vec![Tree::new(report, &report.plan.steps, tree::MAX_NODES)];
    let close_up = close_up(planned);
    if let Some(views) = &close_up {
        overviews.push(Overview::new(report, scorer, views.clone())?);
        trees.push(Tree::new(report, &report.plan.steps[views.clone()], tree::MAX_NODES / 3));
    }

    let kind = match report.comparison.steer {
        _ if report.route_section.is_some() => "Route",
        Steer::Mast => "Mast plan",
        Steer::Yaw => "Plan of headings",
        Steer::Cameras => "Plan of cameras",
    };
    let base = Base::new(format!("{kind} on {}", report.map_name), []).with_settings(report.config.text()?);
    let views = views::pairs(report, scorer)?;
    let page = Page { base, report, close_up: close_up.unwrap_or_default(), overviews, trees, views };
    render(&page, &page.overviews[0].figure)
}

/// For a plan that is too long to read whole, the views around its worst step.
fn close_up(planned: &Forecast) -> Option<Range<usize>> {
    let count = planned.views.len();
    if count <= 3 * CLOSE_UP_VIEWS {
        return None;
    }

    let error = |step: usize| planned.steps[step].step_error.unwrap_or(f64::MAX);
    let worst = (0..count - 1).max_by(|&a, &b| error(a).total_cmp(&error(b)))?;
    let first = (worst + 1).saturating_sub(CLOSE_UP_VIEWS / 2).min(count - CLOSE_UP_VIEWS);
    Some(first..first + CLOSE_UP_VIEWS)
}
