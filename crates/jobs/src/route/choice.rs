//! Describes how a route was chosen among others: as JSON, as text, and as a section of the report.

use std::fmt::Write;

use anyhow::Result;
use askama::Template;
use serde::Serialize;
use serde_json::json;
use viewcast_core::{Grid, Map, Path};
use viewcast_planners::route::{Mission, Routes};

use crate::{
    plan::RouteChoice,
    report::{Axis, BLACK, Figure, PLAN, PlanView, RISK, Shape, WHITE, bounds, filters, image},
};

const OTHER_COLOUR: &str = "#ffb347";
const CHOSEN_COLOUR: &str = "#4fd2ff";

#[derive(Serialize)]
pub struct Corner {
    x_m: f64,
    y_m: f64,
}

#[derive(Serialize)]
struct RouteRow {
    length_m: f64,
    /// The length over that of the straight line.
    detour: f64,
    expected_drift_m: f64,
    cautious_drift_m: f64,
    is_chosen: bool,
    corners: Vec<Corner>,
}

#[derive(Template)]
#[template(path = "../src/route/choice.html")]
struct Section<'a> {
    rows: &'a [RouteRow],
    map: Figure,
    chart: Figure,
    has_hazards: bool,
}

pub fn corners(path: &Path) -> Vec<Corner> {
    path.waypoints().iter().map(|point| Corner { x_m: point.x, y_m: point.y }).collect()
}

pub fn describe(routes: &Routes, mission: &Mission, map: &Map) -> Result<RouteChoice> {
    let mut rows = Vec::new();
    for (index, route) in routes.options.iter().enumerate() {
        rows.push(RouteRow {
            length_m: route.path.length(),
            detour: route.path.length() / mission.distance(),
            expected_drift_m: route.expected_drift,
            cautious_drift_m: route.cautious_drift,
            is_chosen: index == routes.chosen,
            corners: corners(&route.path),
        });
    }

    let mut summary = String::from(" length_m  detour  drift_mm  cautious_mm\n");
    for RouteRow { length_m, detour, expected_drift_m, cautious_drift_m, is_chosen, .. } in &rows {
        let mark = if *is_chosen { "  chosen" } else { "" };
        writeln!(
            summary,
            "{length_m:>9.2} {detour:>7.2} {:>9.1} {:>12.1}{mark}",
            1e3 * expected_drift_m,
            1e3 * cautious_drift_m
        )?;
    }
    let section = Section {
        rows: &rows,
        map: on_map(&rows, mission, map)?,
        chart: drift_against_length(&rows),
        has_hazards: mission.hazards.is_some(),
    };
    let json = json!({
        "length_m": routes.best().path.length(),
        "straight_m": mission.distance(),
        "max_length_m": routes.max_length,
        "corners": rows[routes.chosen].corners,
        "options": rows,
    });
    Ok(RouteChoice { json, summary: summary + "\n", html: section.render()? })
}

fn on_map(rows: &[RouteRow], mission: &Mission, map: &Map) -> Result<Figure> {
    let line = |row: &RouteRow| row.corners.iter().map(|corner| [corner.x_m, corner.y_m]).collect::<Vec<_>>();
    let grid = Grid::new([1, 1], map.origin(), map.extent())?;
    let view =
        PlanView::within(&grid, bounds(&rows.iter().flat_map(line).collect::<Vec<_>>()), 0.3 * mission.distance());
    let mut figure = view.figure("The routes that were compared", image::map_in_frame(map, view.frame, 1200)?);

    if let Some(hazards) = &mission.hazards {
        let cells = Grid::new([hazards.width(), hazards.height()], map.origin(), map.extent())?;
        let (lines, width) = view.cover(|position| hazards.pixels()[cells.cell_at(position)] != 0);
        figure.add(Shape::Lines(lines)).stroke(RISK, width).opacity(0.55);
    }
    // The chosen route is drawn last.
    for row in rows.iter().filter(|row| !row.is_chosen).chain(rows.iter().filter(|row| row.is_chosen)) {
        let (colour, width) = if row.is_chosen { (CHOSEN_COLOUR, 6.0) } else { (OTHER_COLOUR, 3.0) };
        figure.line(line(row), BLACK, width + 3.0).class("round");
        figure.line(line(row), colour, width).class("round").title(row.label());
    }
    for (name, position) in [("start", mission.start), ("goal", mission.goal)] {
        figure.dot(position, 7.0, WHITE);
        let [x, y] = figure.frame.to_figure(position);
        figure.text([x, y - 14.0], name).class("label middle");
    }
    Ok(figure)
}

fn drift_against_length(rows: &[RouteRow]) -> Figure {
    let point = |row: &RouteRow| [row.length_m, 1e3 * row.expected_drift_m];
    let cautious = |row: &RouteRow| [row.length_m, 1e3 * row.cautious_drift_m];
    let [[shortest, longest], [_, worst]] = bounds(&rows.iter().map(cautious).collect::<Vec<_>>());
    let margin = 0.02 * longest;
    let lengths = Axis::new("length (m)", [shortest - margin, longest + margin]);
    let drifts = Axis::new("drift (mm)", [0.0, 1.1 * worst.max(0.01)]);

    let mut chart = Figure::chart("Drift against length", lengths, drifts, 330.0);
    chart.legend([("chosen", PLAN), ("others", OTHER_COLOUR)]);
    chart.line(rows.iter().map(point), OTHER_COLOUR, 2.0);
    for row in rows {
        let colour = if row.is_chosen { PLAN } else { OTHER_COLOUR };
        chart.line([point(row), cautious(row)], colour, 3.0);
        chart.dot(point(row), 8.0, colour).title(row.label());
    }
    chart
}

impl RouteRow {
    fn label(&self) -> String {
        format!("{:.2} m, with {:.1} mm of drift", self.length_m, 1e3 * self.expected_drift_m)
    }
}
