//! Each chosen view with its features, beside what the starting pointing shows from the same position.

use std::collections::BTreeSet;

use anyhow::Result;
use viewcast_core::View;
use viewcast_engine::ViewScorer;

use super::MastReport;
use crate::{
    config::Steer,
    plan::comparison::Comparison,
    report::{Figure, Shape, image::grey_figure, spread},
};

const MAX_VIEWS: usize = 48;

pub struct ViewPair {
    pub index: usize,
    pub is_at_risk: bool,
    /// The planned mast's image and the held mast's.
    pub images: [ViewImage; 2],
}

pub struct ViewImage {
    pub figure: Figure,
    pub features: usize,
}

pub fn pairs(report: &MastReport, scorer: &mut ViewScorer) -> Result<Vec<ViewPair>> {
    let planned = &report.comparison.planned;
    let count = planned.views.len();
    let is_at_risk = |index: &usize| planned.step_to(*index).is_some_and(|step| step.at_risk);
    let at_risk: Vec<usize> = (0..count).filter(is_at_risk).collect();
    let mut shown: BTreeSet<usize> = spread(at_risk.len(), MAX_VIEWS / 2).map(|index| at_risk[index]).collect();
    shown.extend(spread(count, if count <= MAX_VIEWS { count } else { MAX_VIEWS - shown.len() }));

    let pair = |index: usize| {
        let view = planned.views[index];
        let held = held_view(report, index);
        let images = [render("Planned", view, report, scorer)?, render("Held", held, report, scorer)?];
        Ok(ViewPair { index, is_at_risk: is_at_risk(&index), images })
    };
    shown.into_iter().map(pair).collect()
}

/// The view from a planned one's position, of a robot that does not steer.
fn held_view(report: &MastReport, index: usize) -> View {
    let Comparison { planned, fixed, steer, .. } = &report.comparison;
    let nearest = fixed.distances.partition_point(|&driven| driven < planned.distances[index]);
    let mut held = fixed.views[nearest.min(fixed.views.len() - 1)];
    let View { x, y, z, heading, .. } = planned.views[index];
    held.x = x;
    held.y = y;
    held.z = z;
    if *steer != Steer::Yaw {
        held.heading = heading;
    }
    held
}

fn render(mast: &str, view: View, report: &MastReport, scorer: &mut ViewScorer) -> Result<ViewImage> {
    let image = scorer.render(&[view])?.remove(0).image;
    let features = scorer.features(&view)?;
    let label = format!("{mast}: {}", report.pointing_of(&view, scorer));

    let mut figure = grey_figure(&label, "", &image, 400)?;
    let dots = features.iter().map(|feature| feature.map(f64::from)).collect();
    figure.add(Shape::Dots(dots)).class("round").stroke("#3dff6e", image.width() as f64 / 100.0);
    Ok(ViewImage { figure, features: features.len() })
}
