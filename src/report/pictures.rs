//! Each chosen view with its features, beside what a fixed mast sees from the same place.

use std::{collections::BTreeSet, fmt::Write};

use anyhow::Result;
use viewcast::ViewScorer;

use super::{MastReport, page::picture, spread};
use crate::jobs::plan::Forecast;

const MOST_VIEWS: usize = 48;

pub fn section(
    out: &mut String,
    MastReport { plan, comparison: crate::jobs::plan::Comparison { planned, .. }, .. }: &MastReport,
    scorer: &mut ViewScorer,
) -> Result<()> {
    let count = planned.views.len();
    let is_at_risk = |index: &usize| planned.step_to(*index).is_some_and(|step| step.at_risk);
    let at_risk: Vec<usize> = (0..count).filter(is_at_risk).collect();
    let mut shown: BTreeSet<usize> = spread(at_risk.len(), MOST_VIEWS / 2).map(|index| at_risk[index]).collect();
    shown.extend(spread(count, if count <= MOST_VIEWS { count } else { MOST_VIEWS - shown.len() }));

    out.push_str(
        "<h2>The views</h2><p>Dots are the features that odometry keeps. The sky and unknown ground are black.",
    );
    if shown.len() < count {
        write!(
            out,
            " {} of the {count} views are shown, steps at risk first; <code>viewcast render</code> on steps.csv writes them all.",
            shown.len()
        )?;
    }
    out.push_str("</p><div class='pictures'>");
    for index in shown {
        let risk = if is_at_risk(&index) { " <span class='risk'>at risk</span>" } else { "" };
        let (time, distance) = (plan.steps[index].time, plan.steps[index].distance);
        write!(out, "<section><h3>View {index}, at {time:.1} s and {distance:.2} m{risk}</h3><div class='pair'>")?;
        figure(out, "Planned", planned, index, scorer)?;
        out.push_str("</div></section>");
    }
    out.push_str("</div>");
    Ok(())
}

fn figure(out: &mut String, mast: &str, forecast: &Forecast, index: usize, scorer: &mut ViewScorer) -> Result<()> {
    let view = forecast.views[index];
    let (image, features) = (scorer.render(&[view])?.remove(0).image, scorer.features(&view)?);
    let (width, height) = (image.width(), image.height());
    let source = picture(&image, None, &[0..width, 0..height], 400)?;
    write!(out, "<figure><svg viewBox='0 0 {width} {height}' role='img' aria-label='{mast} view {index}'>")?;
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
    match forecast.step_to(index).map(|step| (step.inliers, step.error)) {
        Some((inliers, Some(error))) => write!(out, ", {inliers} inliers, {:.1} mm", 1e3 * error)?,
        Some((_, None)) => out.push_str(", <span class='risk'>odometry fails</span>"),
        None => {}
    }
    out.push_str("</figcaption></figure>");
    Ok(())
}
