//! The report of `scout`: the paper's Figure 6, and the belief before and after the copter's images.

use anyhow::Result;
use askama::Template;
use viewcast_core::{Path, Raster};
use viewcast_planners::scout::{Picture, Plan};

use super::{beliefs::Beliefs, results::Results};
use crate::{
    config::Config,
    report::{
        BLACK, Base, ColourBar, ColourScale, Figure, PlanView, Point, Report, Shape, WHITE, bounds, colour::ramp,
        corners, image, render,
    },
};

const FIRST_ROUTE_COLOUR: &str = "#38b6ff";
const ROUTE_COLOUR: &str = "#ffb000";
const FLIGHT_COLOUR: &str = "#ff3b4e";
const HAZARD_COLOUR: &str = "#9628be";

#[derive(Template)]
#[template(path = "../src/scout/report.html")]
struct Page<'a> {
    base: Base,
    results: &'a Results,
    beliefs: &'a Beliefs,
    plan: &'a Plan,
    quantile: f64,
    has_hazards: bool,
    overview: Figure,
    maps: Vec<(Figure, ColourBar)>,
}

pub fn page(results: &Results, beliefs: &Beliefs, plan: &Plan, config: &Config) -> Result<Report> {
    let prior = &beliefs.prior;
    let view = view(beliefs, plan);
    let (hazards, hazard_width) = view.cover(|position| prior.is_hazard(prior.grid().cell_at(position)));
    let figure = |label, ground| {
        let mut figure = view.figure(label, ground);
        figure.add(Shape::Lines(hazards.clone())).stroke(HAZARD_COLOUR, hazard_width).opacity(0.75);
        figure
    };
    let logarithms = |raster: &Raster, power: f64| view.values(raster).map(|value| power * value.ln()).collect();

    let ground = match &beliefs.image {
        Some(map) => image::map_in_frame(map, view.frame, 1200)?,
        None => {
            let errors: Vec<f64> = logarithms(beliefs.latest().mean(), 1.0);
            let greys = ColourScale::spanning(errors.clone(), |fraction| [(220.0 - 170.0 * fraction) as u8; 3]);
            view.image(errors.into_iter(), &greys)?
        }
    };
    let mut overview = figure("The route and the flight", ground);
    draw_plan(&mut overview, plan, beliefs.flown());

    let predicted = beliefs.latest().predicted(&plan.flight.pictures)?;
    let mean = logarithms(predicted.mean(), 1.0);
    let [before, after] = [prior, &predicted].map(|belief| logarithms(belief.variance(), 0.5));
    let mean_scale = ColourScale::spanning(mean.clone(), ramp);
    let sigma_scale = ColourScale::spanning(before.iter().chain(&after).copied(), ramp);
    let mut maps = Vec::new();
    for (label, values, scale) in [
        ("The expected error", mean, &mean_scale),
        ("Its standard deviation before the images", before, &sigma_scale),
        ("Its standard deviation after them", after, &sigma_scale),
    ] {
        let mut map = figure(label, view.image(values.into_iter(), scale)?);
        edged_line(&mut map, &positions(&plan.route), WHITE, 5.0, "");
        maps.push((map, ColourScale::spanning(scale.range.map(f64::exp), ramp).bar()));
    }

    let base = Base::new(format!("Scouting {}", beliefs.name), facts(results)).with_settings(config.text()?);
    let quantile = config.scout_settings()?.quantile;
    let page = Page { base, results, beliefs, plan, quantile, has_hazards: !hazards.is_empty(), overview, maps };
    render(&page, &page.overview)
}

fn facts(results: &Results) -> Vec<(&'static str, String)> {
    let Results { run, before, after, path_length_m, observations, flight_s, .. } = results;
    let extra_cost = 100.0 * (results.first_route_cost / after.quantile - 1.0);
    let mut facts = vec![
        ("Expected drift", format!("{:.3} m", results.expected_drift_m)),
        (
            "On the straight line",
            results.straight_drift_m.map_or("not known".into(), |metres| format!("{metres:.3} m")),
        ),
        ("At the quantile", format!("{:.3} m, from {:.3} m", after.drift_at_quantile_m, before.drift_at_quantile_m)),
        ("Route", format!("{path_length_m:.1} m")),
        match results.copter_path.len() {
            1 => ("The first route costs", format!("{extra_cost:.1}% more")),
            _ => ("Images", format!("{} in {flight_s:.1} s", observations.len())),
        },
        ("Planned in", format!("{:.2} s on {}", run.timing.compute_s, run.device)),
    ];
    if let Some(random) = &results.random {
        facts.insert(3, ("With random images", format!("{:.3} m, over {}", random.drift_at_quantile_m, random.draws)));
    }
    facts
}

/// The part of the map around the routes and the flights.
fn view(beliefs: &Beliefs, plan: &Plan) -> PlanView {
    let mut points = [positions(&plan.route), positions(&plan.first_route), flight(plan)].concat();
    points.extend(plan.flight.pictures.iter().chain(beliefs.flown()).flat_map(footprint));
    let ranges @ [[west, east], [south, north]] = bounds(&points);
    PlanView::within(beliefs.prior.grid(), ranges, 0.25 * (east - west).max(north - south))
}

fn draw_plan(figure: &mut Figure, plan: &Plan, earlier_images: &[Picture]) {
    let route = positions(&plan.route);
    let flight = flight(plan);
    for image in earlier_images {
        edged_line(figure, &footprint(image), WHITE, 2.0, "");
    }
    edged_line(figure, &positions(&plan.first_route), FIRST_ROUTE_COLOUR, 6.0, "");
    edged_line(figure, &route, ROUTE_COLOUR, 4.0, "dashed");
    edged_line(figure, &flight, FLIGHT_COLOUR, 2.5, "");

    for (image, number) in plan.flight.pictures.iter().zip(1..) {
        let [east, north, height] = image.position();
        let [x, y] = figure.frame.to_figure([east, north]);
        edged_line(figure, &footprint(image), FLIGHT_COLOUR, 2.0, "");
        figure.dot([east, north], 6.0, FLIGHT_COLOUR).stroke(BLACK, 1.0);
        figure.text([x + 9.0, y + 20.0], format!("{number}: {height:.1} m")).class("label");
    }

    figure.ring(route[0], 9.0, ROUTE_COLOUR, 4.0).fill(ROUTE_COLOUR);
    figure.ring(route[route.len() - 1], 9.0, ROUTE_COLOUR, 4.0);
    if flight.len() > 1 {
        let corner = figure.frame.to_figure(flight[0]).map(|centre| centre - 7.0);
        figure.add(Shape::Polygon(corners(corner, [14.0; 2]))).fill(FLIGHT_COLOUR).stroke(BLACK, 1.0);
    }
    figure.cross(flight[flight.len() - 1], 9.0, FLIGHT_COLOUR, 5.0);
}

/// The dark edge makes a line visible on any ground.
fn edged_line(figure: &mut Figure, points: &[Point], colour: &str, width: f64, class: &'static str) {
    figure.line(points.to_vec(), BLACK, width + 2.5).class(class).opacity(0.6);
    figure.line(points.to_vec(), colour, width).class(class);
}

fn positions(path: &Path) -> Vec<Point> {
    path.waypoints().iter().map(|point| [point.x, point.y]).collect()
}

fn flight(plan: &Plan) -> Vec<Point> {
    plan.flight.waypoints.iter().map(|&[x, y, _]| [x, y]).collect()
}

/// The closed outline of the ground in an image.
fn footprint(image: &Picture) -> Vec<Point> {
    let [x, y, _] = image.position();
    let mut outline = corners([x, y].map(|centre| centre - 0.5 * image.width()), [image.width(); 2]);
    outline.push(outline[0]);
    outline
}
