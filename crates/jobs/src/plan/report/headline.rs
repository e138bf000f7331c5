//! The drift at the goal beside the baselines', and how far to trust it.

use std::fmt::{Result, Write};

use super::MastReport;
use crate::{
    plan::{Comparison, Forecast},
    report::page::escape,
};

pub fn section(out: &mut String, report: &MastReport) -> Result {
    let MastReport { path, run, plan, comparison, .. } = report;
    write!(
        out,
        "<p>{} views over {:.2} m, chosen by {} from {} nodes and {} edges in {:.3} s on {}.</p>",
        plan.steps.len(),
        path.length(),
        report.chosen_by,
        plan.tree.len(),
        plan.edges,
        run.timing.compute_s,
        escape(&run.device),
    )?;

    facts(out, comparison)?;
    write!(out, "<p class='verdict'>{}</p>", escape(&comparison.verdict()))?;
    if let Some(fixed) = &comparison.fixed_by_error {
        let [planned, fixed] = [&comparison.planned, fixed].map(Forecast::error_outcome);
        write!(out, "<p>Expected odometry error, by J_E: {planned}; with a fixed mast, {fixed}.</p>")?;
    }
    caveats(out, report)
}

fn facts(out: &mut String, Comparison { planned, fixed, best_fixed, .. }: &Comparison) -> Result {
    out.push_str("<dl class='facts'>");
    drift(out, "Expected drift at the goal", planned, "planned")?;
    drift(out, "With the mast held as it starts", fixed, &fixed.pointing())?;
    if let Some(best) = best_fixed {
        drift(out, "With the best fixed mast", best, &best.pointing())?;
    }

    let class = if planned.at_risk() > 0 { " class='risk'" } else { "" };
    write!(
        out,
        "<div><dt>Steps at risk</dt><dd{class}>{} of {}</dd></div></dl>",
        planned.at_risk(),
        planned.steps.len()
    )
}

fn drift(out: &mut String, name: &str, forecast: &Forecast, mast: &str) -> Result {
    let class = if forecast.drift.failed_steps() > 0 { " class='risk'" } else { "" };
    write!(out, "<div><dt>{name}</dt><dd{class}>{}</dd>", forecast.outcome())?;
    write!(out, "<dd class='note'>{mast}; {} views</dd></div>", forecast.views.len())
}

fn caveats(out: &mut String, MastReport { map, support, is_finished, .. }: &MastReport) -> Result {
    if let Some(warning) = support.warning() {
        write!(out, "<p class='risk'>Warning: {}.</p>", escape(&warning))?;
    }
    if !is_finished {
        out.push_str("<p class='risk'>The search was stopped early. This is the best plan that it had found.</p>");
    }

    let ground = if map.heights().is_some() { "the terrain" } else { "flat ground" };
    write!(
        out,
        "<p>Drift is the root mean square distance between where the rover is and where its odometry puts it. \
         These are predictions from synthetic views of {ground}, not measurements."
    )?;
    if support.detail_added {
        write!(
            out,
            " The map's cells of {:.3} m are coarser than the camera sees, so finer texture was made up from the \
             map's own.",
            support.cell_m
        )?;
    }
    write!(out, "</p>")
}
