//! The page about a survey.

use std::fmt::Write;

use anyhow::Result;
use viewcast_core::Raster;

use super::{
    log::PlanRow,
    results::{Maps, Results},
    scenario::Scenario,
};
use crate::{
    common::rows::PlaceRow,
    config::Config,
    report::{
        chart::{colour, css},
        page::{self, escape},
        plan_view::{PlanView, Scale},
        spread,
    },
};

const MAX_PLANS: usize = 24;
const MAX_SAMPLES: usize = 2000;
const PATH: &str = "stroke='#fff' stroke-width='3'";
const PLAN: &str = "stroke='#ff3b30' stroke-width='5'";

pub fn page(scenario: &Scenario, results: &Results, maps: &Maps, config: &Config) -> Result<String> {
    let corridor = &scenario.corridor;
    let Maps { inferred, classes, truth, .. } = maps;
    let view = PlanView::around(scenario.cube.grid(), corridor.corners());
    let path: Vec<_> = results.path.iter().map(PlaceRow::reckoned).collect();
    let values = || results.samples.iter().map(|sample| sample.value);
    let material = Scale::spanning(values().chain(inferred.mean.values().iter().copied()), colour);
    let ground = scenario.orbital.as_ref().map(|image| {
        let shades = Scale::spanning(view.values(image), |share| [(30.0 + 200.0 * share) as u8; 3]);
        view.picture(image, &shades)
    });
    let mut out = format!("<p>{} This is a simulation, not a field trial.</p>", results.outcome());
    facts(&mut out, results)?;
    // Defined once, since every plan is drawn on it.
    let ground = ground.transpose()?.unwrap_or(view.blank());
    write!(out, "<svg style='height:0' aria-hidden='true'><defs><g id='ground'>{ground}</g></defs></svg>")?;

    let over =
        if scenario.orbital.is_some() { "The orbital image, with north up and the" } else { "With north up, the" };
    write!(
        out,
        "<h2>The path and its spectra</h2><p>{over} corridor dashed. Each dot is a spectrum, in the map's colours."
    )?;
    let has_drifted = results.drift_m > 1e-3;
    if has_drifted {
        out += " The white line is the path by dead reckoning, and the orange one is where the rover really went.";
    }
    out += "</p>";
    view.draw(&mut out, "The path and its spectra", "<use href='#ground'/>", |out| {
        if has_drifted {
            view.line(out, results.path.iter().map(PlaceRow::truth), "stroke='#ff9a1f' stroke-width='2.5'")?;
        }
        view.line(out, path.iter().copied(), PATH)?;
        spread(results.samples.len(), MAX_SAMPLES).map(|index| &results.samples[index]).try_for_each(|sample| {
            let [x, y] = view.at(sample.place.reckoned());
            let fill = css(material.colour(sample.value));
            write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='4.5' fill='{fill}' stroke='#000' stroke-width='0.6'/>")
        })
    })?;

    let map = |out: &mut String, label: &str, raster: &Raster, scale: &Scale| {
        view.draw(out, label, &view.picture(raster, scale)?, |out| view.line(out, path.iter().copied(), PATH))
    };
    out += "<h2>The inferred map</h2><p>Where each cell's spectrum is expected to lie on the first principal \
            component of the samples' five bands.</p>";
    map(&mut out, "The inferred map", &inferred.mean, &material)?;
    material.legend(&mut out)?;
    out +=
        "<h2>Its variance</h2><p>Bright ground is far from every sample, in place or in how it looks from orbit.</p>";
    let doubt = Scale::spanning(view.values(&inferred.variance).chain([0.0]), |share| {
        [(255.0 * share.sqrt()) as u8, (225.0 * share) as u8, (70.0 + 90.0 * share) as u8]
    });
    map(&mut out, "The variance", &inferred.variance, &doubt)?;
    doubt.legend(&mut out)?;

    out += "<h2>Two classes, and the truth</h2><p>k-means splits the inferred map within the corridor. The rover never \
            sees the truth.</p><div class='pictures'>";
    let binary = Scale::spanning([0.0, 1.0].into_iter(), colour);
    // Basalt is drawn in the colour of the class that holds most of it.
    let same = truth.classes.values().iter().zip(classes.values()).map(|(a, b)| (a - 0.5) * (b - 0.5));
    let is_same = same.filter(|product| !product.is_nan()).sum::<f64>() >= 0.0;
    let paired = Scale::spanning([0.0, 1.0].into_iter(), if is_same { colour } else { |share| colour(1.0 - share) });
    let true_classes = match (maps.has_basalt, is_same) {
        (true, true) => "The site's basalt (yellow) and clay",
        (true, false) => "The site's basalt (blue) and clay",
        (false, _) => "The whole cube's two classes",
    };
    for (caption, raster, scale) in [
        ("The inferred classes", classes, &binary),
        (true_classes, &truth.classes, &paired),
        ("The inferred map", &inferred.mean, &material),
        ("The whole cube on its own first component", &truth.material, &material),
    ] {
        out += "<figure>";
        map(&mut out, &escape(caption), raster, scale)?;
        write!(out, "<figcaption>{}</figcaption></figure>", escape(caption))?;
    }
    out += "</div>";
    plans(&mut out, &view, results)?;
    page::settings(&mut out, config)?;
    Ok(page::document(&format!("Simulated survey of {}", scenario.name), &out))
}

fn facts(out: &mut String, results: &Results) -> Result<()> {
    let figure = |value: Option<f64>| value.map_or("unknown".into(), |value| format!("{value:.3}"));
    page::facts(
        out,
        [
            ("Strategy", format!("{:?}", results.strategy)),
            ("Two-class accuracy", figure(results.accuracy)),
            ("Correlation with the truth", figure(results.correlation)),
            ("Error of dead reckoning", format!("{:.1} m", results.drift_m)),
            ("Slowest plan", format!("{:.3} s", results.slowest_plan_s())),
        ],
    )?;
    Ok(results.warnings().iter().try_for_each(|warning| write!(out, "<p class='risk'>Warning: {warning}.</p>"))?)
}

fn plans(out: &mut String, view: &PlanView, Results { plans, path, .. }: &Results) -> Result<()> {
    *out += "<h2>The plans</h2><p>White is the path so far, and red is the plan.";
    if plans.len() > MAX_PLANS {
        write!(out, " {MAX_PLANS} of the {} plans are shown.", plans.len())?;
    }
    *out += "</p><div class='pictures'>";
    for PlanRow { t_s, samples, late, waypoints, .. } in spread(plans.len(), MAX_PLANS).map(|index| &plans[index]) {
        *out += "<figure>";
        view.draw(out, "A plan", "<use href='#ground'/>", |out| {
            view.line(
                out,
                path.iter().take_while(|place| place.t_s <= *t_s).map(PlaceRow::reckoned),
                "stroke='#fff' stroke-width='5'",
            )?;
            view.line(out, waypoints.iter().map(|it| [it.x_m, it.y_m]), PLAN)
        })?;
        let haste = if *late { " <span class='risk'>Late, so straight to the goal.</span>" } else { "" };
        write!(out, "<figcaption>At {t_s:.0} s. Spectra so far: {samples}.{haste}</figcaption></figure>")?;
    }
    *out += "</div>";
    Ok(())
}
