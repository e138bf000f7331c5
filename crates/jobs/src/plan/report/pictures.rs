//! Each chosen view with its features, beside what the starting pointing shows from the same place.

use std::{collections::BTreeSet, fmt::Write};

use anyhow::Result;
use viewcast_core::View;
use viewcast_engine::ViewScorer;

use super::MastReport;
use crate::{
    plan::StepForecast,
    report::{page::picture, spread},
};

const MAX_VIEWS: usize = 48;

pub fn section(out: &mut String, report: &MastReport, scorer: &mut ViewScorer) -> Result<()> {
    let planned = &report.comparison.planned;
    let count = planned.views.len();
    let is_at_risk = |index: &usize| planned.step_to(*index).is_some_and(|step| step.at_risk);
    let at_risk: Vec<usize> = (0..count).filter(is_at_risk).collect();
    let mut shown: BTreeSet<usize> = spread(at_risk.len(), MAX_VIEWS / 2).map(|index| at_risk[index]).collect();
    shown.extend(spread(count, if count <= MAX_VIEWS { count } else { MAX_VIEWS - shown.len() }));

    out.push_str(
        "<h2>The views</h2><p>Each planned view is beside what the mast would see from the same place if it were held \
         as it starts. Dots are the features that odometry keeps. The sky and unknown ground are black. The forecast \
         of drift also masks the rover's body",
    );
    out.push_str(if report.support.detail_added { " and adds finer texture." } else { "." });
    if shown.len() < count {
        write!(
            out,
            " {} of the {count} views are shown, steps at risk first; <code>viewcast render</code> on steps.csv writes them all.",
            shown.len()
        )?;
    }
    out.push_str("</p><div class='pictures'>");

    let start = report.config.start_pointing();
    for index in shown {
        let risk = if is_at_risk(&index) { " <span class='risk'>at risk</span>" } else { "" };
        let time = planned.times[index];
        let distance = planned.distances[index];
        write!(out, "<section><h3>View {index}, at {time:.1} s and {distance:.2} m{risk}</h3><div class='pair'>")?;

        let view = planned.views[index];
        figure(out, "Planned", &view, planned.step_to(index), scorer)?;
        figure(out, "Held", &View::new(view.x, view.y, view.heading, start.pan, start.tilt), None, scorer)?;
        out.push_str("</div></section>");
    }
    out.push_str("</div>");
    Ok(())
}

/// `step` is the one that ends at the view, if it was forecast.
fn figure(
    out: &mut String,
    mast: &str,
    view: &View,
    step: Option<StepForecast>,
    scorer: &mut ViewScorer,
) -> Result<()> {
    let image = scorer.render(&[*view])?.remove(0).image;
    let features = scorer.features(view)?;
    let width = image.width();
    let height = image.height();
    let source = picture(&image, None, &[0..width, 0..height], 400)?;

    write!(out, "<figure><svg viewBox='0 0 {width} {height}' role='img' aria-label='{mast} view'>")?;
    write!(out, "<image width='{width}' height='{height}' preserveAspectRatio='none' href='{source}'/>")?;
    write!(out, "<path stroke='#3dff6e' stroke-width='{:.1}' stroke-linecap='round' d='M0 0", width as f64 / 100.0)?;
    features.iter().try_for_each(|[x, y]| write!(out, "M{x:.0} {y:.0}h0"))?;
    write!(
        out,
        "'/></svg><figcaption>{mast}: pan {:.0}°, tilt {:.0}°<br>",
        view.pan.to_degrees(),
        view.tilt.to_degrees()
    )?;
    write!(out, "{} features", features.len())?;
    match step.map(|step| (step.inliers, step.step_error)) {
        Some((inliers, Some(error))) => write!(out, ", {inliers} inliers, {:.1} mm", 1e3 * error)?,
        Some((_, None)) => out.push_str(", <span class='risk'>odometry fails</span>"),
        None => {}
    }
    out.push_str("</figcaption></figure>");
    Ok(())
}
