//! The report of a survey: the path, the inferred map beside the truth, and the plans.

use anyhow::Result;
use askama::Template;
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
        BLACK, Base, ColourScale, Figure, PlanView, Report, Shape, WHITE, bounds, colour::ramp, filters, render, spread,
    },
};

const MAX_PLANS: usize = 24;
const MAX_SAMPLES: usize = 2000;
/// The true path is drawn if dead reckoning errs by more than this many metres.
const MIN_SHOWN_DRIFT: f64 = 1e-3;

#[derive(Template)]
#[template(path = "../src/survey/report.html")]
struct Page<'a> {
    base: Base,
    results: &'a Results,
    has_orbital_image: bool,
    overview: Figure,
    mean: Figure,
    variance: Figure,
    gallery: [Figure; 4],
    material_scale: ColourScale,
    variance_scale: ColourScale,
    plans: Vec<(&'a PlanRow, Figure)>,
}

pub fn page(scenario: &Scenario, results: &Results, maps: &Maps, config: &Config) -> Result<Report> {
    let Maps { inferred, classes, truth, .. } = maps;
    let view = corridor_view(scenario);
    let map = |label, raster: &Raster, scale: &ColourScale| -> Result<Figure> {
        let mut figure = view.raster_figure(label, raster, scale)?;
        figure.line(results.path.iter().map(PlaceRow::reckoned), WHITE, 3.0);
        Ok(figure)
    };

    let sampled = results.samples.iter().map(|sample| sample.value);
    let material_scale = ColourScale::spanning(sampled.chain(inferred.mean.values().iter().copied()), ramp);
    let variance_scale = ColourScale::spanning(view.values(&inferred.variance).chain([0.0]), |fraction| {
        [255.0 * fraction.sqrt(), 225.0 * fraction, 70.0 + 90.0 * fraction].map(|level| level as u8)
    });

    // Basalt is drawn in the colour of the inferred class that holds most of it.
    let agreement = truth.classes.values().iter().zip(classes.values()).map(|(a, b)| (a - 0.5) * (b - 0.5));
    let is_swapped = agreement.filter(|product| !product.is_nan()).sum::<f64>() < 0.0;
    let truth_scale =
        ColourScale::spanning([0.0, 1.0], if is_swapped { |fraction| ramp(1.0 - fraction) } else { ramp });
    let truth_label = match (maps.has_basalt, is_swapped) {
        (true, false) => "The site's basalt (yellow) and clay",
        (true, true) => "The site's basalt (blue) and clay",
        (false, _) => "The whole cube's two classes",
    };

    let mean = map("The inferred map", &inferred.mean, &material_scale)?;
    let page = Page {
        base: Base::new(format!("Simulated survey of {}", scenario.name), facts(results)).with_settings(config.text()?),
        results,
        has_orbital_image: scenario.orbital.is_some(),
        overview: overview(&view, scenario, results, &material_scale)?,
        variance: map("The variance", &inferred.variance, &variance_scale)?,
        gallery: [
            map("The inferred classes", classes, &ColourScale::spanning([0.0, 1.0], ramp))?,
            map(truth_label, &truth.classes, &truth_scale)?,
            mean.clone(),
            map("The whole cube on its own first component", &truth.material, &material_scale)?,
        ],
        mean,
        material_scale,
        variance_scale,
        plans: spread(results.plans.len(), MAX_PLANS).map(|index| plan(&view, results, index)).collect(),
    };
    render(&page, &page.overview)
}

fn facts(results: &Results) -> [(&'static str, String); 5] {
    let score = |value: Option<f64>| value.map_or("unknown".into(), |value| format!("{value:.3}"));
    [
        ("Strategy", format!("{:?}", results.strategy)),
        ("Two-class accuracy", score(results.accuracy)),
        ("Correlation with the truth", score(results.correlation)),
        ("Error of dead reckoning", format!("{:.1} m", results.drift_m)),
        ("Slowest plan", format!("{:.3} s", results.slowest_plan_s())),
    ]
}

fn corridor_view(scenario: &Scenario) -> PlanView {
    let grid = scenario.cube.grid();
    let area = scenario.corridor.corners().to_vec();
    let ranges = bounds(&area);
    let [width, height] = [0, 1].map(|axis| (ranges[axis][1] - ranges[axis][0]).min(grid.extent()[axis]));
    PlanView { area, ..PlanView::within(grid, ranges, 0.04 * (width + height)) }
}

fn overview(view: &PlanView, scenario: &Scenario, results: &Results, scale: &ColourScale) -> Result<Figure> {
    let label = "The path and its spectra";
    let mut figure = match &scenario.orbital {
        Some(image) => {
            let greys = ColourScale::spanning(view.values(image), |fraction| [(30.0 + 200.0 * fraction) as u8; 3]);
            view.raster_figure(label, image, &greys)?
        }
        None => view.figure(label, view.blank()?),
    };
    figure.shares_ground = true;

    if results.drift_m > MIN_SHOWN_DRIFT {
        figure.line(results.path.iter().map(PlaceRow::truth), "#ff9a1f", 2.5);
    }
    figure.line(results.path.iter().map(PlaceRow::reckoned), WHITE, 3.0);
    for index in spread(results.samples.len(), MAX_SAMPLES) {
        let sample = &results.samples[index];
        figure.dot(sample.place.reckoned(), 4.5, &scale.colour(sample.value)).stroke(BLACK, 0.6);
    }
    Ok(figure)
}

fn plan<'a>(view: &PlanView, results: &'a Results, index: usize) -> (&'a PlanRow, Figure) {
    let plan = &results.plans[index];
    let mut figure = view.figure("A plan", Shape::SharedGround);
    figure.line(results.path.iter().take_while(|row| row.t_s <= plan.t_s).map(PlaceRow::reckoned), WHITE, 5.0);
    figure.line(plan.waypoints.iter().map(|point| [point.x_m, point.y_m]), "#ff3b30", 5.0);
    (plan, figure)
}
