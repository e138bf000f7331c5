//! The map with the path, each view's direction and footprint (the paper's Figure 7), and the drift.

mod ellipses;
mod footprint;
mod frame;
mod terrain;

use std::{fmt::Write, ops::Range};

use anyhow::Result;
use viewcast_core::{Pose, View};
use viewcast_engine::ViewScorer;

use self::{
    ellipses::Ellipses,
    footprint::{Footprint, Sight},
    frame::Frame,
    terrain::Terrain,
};
use super::{MastReport, risk::Risk, route::Route};
use crate::{
    plan::Forecast,
    report::{
        chart::{WIDTH, points},
        spread,
    },
};

const MAX_VIEWS: usize = 80;
const MAX_LABELS: usize = 25;
/// More footprints than this would hide the ground, so the rest show only under the pointer.
const MAX_FOOTPRINTS: usize = 8;
/// With more views than this, their dots are drawn small so as not to hide the route.
const MAX_LARGE_DOTS: usize = 40;
const VIEW_COLOUR: &str = "#4fd2ff";

struct ShownView {
    index: usize,
    view: View,
    footprint: Footprint,
}

impl ShownView {
    fn stop(&self) -> [f64; 2] {
        [self.view.x, self.view.y]
    }
}

pub fn section(out: &mut String, report: &MastReport, scorer: &ViewScorer) -> Result<()> {
    let count = report.comparison.planned.views.len();
    out.push_str(
        "<h2>Where the mast looks</h2><p>North is up, and unknown ground is black. Each view has a line to where it \
         aims, and some have the near part of their footprint. The route is coloured by each step's risk.",
    );
    if report.map.heights().is_some() {
        out.push_str(" Slopes are lit from the north-west.");
    }
    if MAX_VIEWS < count {
        write!(out, " {MAX_VIEWS} of the {count} views are drawn.")?;
    }
    out.push_str("</p>");
    draw(out, report, scorer, 0..count)?;

    let Some(near) = report.close_up() else { return Ok(()) };
    write!(out, "<p>Views {} to {}, round the step with the largest expected error.</p>", near.start, near.end - 1)?;
    draw(out, report, scorer, near)
}

fn draw(out: &mut String, report: &MastReport, scorer: &ViewScorer, views: Range<usize>) -> Result<()> {
    let planned = &report.comparison.planned;
    let route = Route::of(&report.path);
    let line = route.between(planned.distances[views.start], planned.distances[views.end - 1]);
    let shown = spread(views.len(), MAX_VIEWS).map(|nth| show(report, scorer, views.start + nth));
    let shown = shown.collect::<Result<Vec<_>>>()?;

    let mut places = line.clone();
    places.extend(shown.iter().flat_map(|view| &view.footprint.outline));
    let ellipses = Ellipses::along(planned, &views, WIDTH / Frame::around(&places).scale);
    places.extend(ellipses.corners());
    let frame = Frame::around(&places);
    let terrain = report.map.heights().map(|heights| Terrain::sample(heights, &frame));

    let [across, down] = frame.size;
    write!(out, "<svg class='map' viewBox='0 0 {across:.1} {down:.1}' role='img' aria-label='The plan on the map'>")?;
    // Nested, so that what sticks out of the frame is clipped.
    write!(out, "<svg width='{across:.1}' height='{down:.1}'>")?;
    frame.draw_map(out, &report.map)?;
    if let Some(terrain) = &terrain {
        let marks = shown.iter().flat_map(|view| view.footprint.aim.into_iter().chain([view.stop()]));
        let scale_bar = [50.0, down - 25.0];
        terrain.draw(out, &frame, marks.map(|place| frame.at(place)).chain([scale_bar]).collect())?;
    }
    let outlined: Vec<usize> = spread(shown.len(), MAX_FOOTPRINTS).collect();
    for (nth, view) in shown.iter().enumerate() {
        draw_view(out, &frame, view, outlined.contains(&nth))?;
    }
    ellipses.draw(out, &frame)?;

    write!(out, "<polyline class='curve' points='{}' stroke='#000' stroke-width='10'/>", drawn(&frame, &line))?;
    draw_risks(out, &frame, &route, planned, views.start..views.end - 1)?;
    draw_stops(out, &frame, &shown)?;
    draw_labels(out, &frame, &shown)?;
    frame.draw_scale_bar(out)?;
    out.push_str("</svg></svg>");

    key(out, &ellipses, terrain.as_ref())
}

fn show(report: &MastReport, scorer: &ViewScorer, index: usize) -> Result<ShownView> {
    let view = report.comparison.planned.views[index];
    let body = scorer.body_pose(Pose { x: view.x, y: view.y, heading: view.heading })?;
    let sight =
        Sight { world_from_camera: scorer.camera_pose(&view)?, heights: scorer.heights(), level: body.translation[2] };
    Ok(ShownView { index, view, footprint: sight.footprint(&report.config.camera()?) })
}

fn drawn(frame: &Frame, places: &[[f64; 2]]) -> String {
    points(places.iter().map(|&place| frame.at(place)))
}

fn draw_view(out: &mut String, frame: &Frame, shown: &ShownView, is_outlined: bool) -> Result<()> {
    let ShownView { index, view, footprint } = shown;
    let class = if is_outlined { "view outlined" } else { "view" };
    write!(
        out,
        "<g class='{class}' fill='{VIEW_COLOUR}' stroke='{VIEW_COLOUR}'><title>View {index}: pan {:.1}°, tilt {:.1}°</title>",
        view.pan.to_degrees(),
        view.tilt.to_degrees()
    )?;
    write!(out, "<polygon points='{}'/>", drawn(frame, &footprint.outline))?;
    if let Some(aim) = footprint.aim {
        let [x, y] = frame.at(aim);
        write!(out, "<path d='M{}' stroke-width='2'/>", drawn(frame, &[shown.stop(), aim]))?;
        write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='3.5'/>")?;
    }
    Ok(write!(out, "</g>")?)
}

/// The worst is drawn last, so that a short risky stretch of a long route shows.
fn draw_risks(out: &mut String, frame: &Frame, route: &Route, forecast: &Forecast, steps: Range<usize>) -> Result<()> {
    let steps: Vec<usize> = steps.collect();
    let mut stretches: Vec<_> = steps.chunk_by(|&a, &b| Risk::of(forecast, a) == Risk::of(forecast, b)).collect();
    stretches.sort_by_key(|stretch| Risk::of(forecast, stretch[0]));

    for stretch in stretches {
        let [from, to] = [stretch[0], stretch[0] + stretch.len()].map(|view| forecast.distances[view]);
        let risk = Risk::of(forecast, stretch[0]);
        // A turn on the spot has no length, and must stand out from under its views' dots.
        let width = if from == to && risk > Risk::Low { 22 } else { 7 };
        write!(
            out,
            "<polyline class='curve route' points='{}' stroke='{}' stroke-width='{width}'><title>{}</title></polyline>",
            drawn(frame, &route.between(from, to)),
            risk.colour(),
            risk.name()
        )?;
    }
    Ok(())
}

fn draw_stops(out: &mut String, frame: &Frame, shown: &[ShownView]) -> Result<()> {
    let radius = if shown.len() > MAX_LARGE_DOTS { 1.5 } else { 3.0 };
    for [x, y] in shown.iter().map(|view| frame.at(view.stop())) {
        write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='{radius}' pointer-events='none'/>")?;
    }
    Ok(())
}

/// A number that would lie on another is left out. In a turn on the spot, it goes where its view aims.
fn draw_labels(out: &mut String, frame: &Frame, shown: &[ShownView]) -> Result<()> {
    let mut taken: Vec<[f64; 2]> = Vec::new();
    // From the goal backwards, so that the goal always has its number.
    for nth in spread(shown.len(), MAX_LABELS).rev() {
        let view @ ShownView { index, footprint, .. } = &shown[nth];
        let is_turning = shown.iter().filter(|other| other.stop() == view.stop()).count() > 1;
        let [x, y] = frame.at(footprint.aim.filter(|_| is_turning).unwrap_or(view.stop()));

        let room = 16.0 * f64::from((*index).max(10).ilog10()) + 26.0;
        if taken.iter().all(|other| (other[0] - x).hypot(other[1] - y) > room) {
            write!(out, "<text class='label' x='{x:.1}' y='{:.1}' text-anchor='middle'>{index}</text>", y + 28.0)?;
            taken.push([x, y]);
        }
    }
    Ok(())
}

fn key(out: &mut String, ellipses: &Ellipses, terrain: Option<&Terrain>) -> Result<()> {
    let mut entries = Risk::ALL.map(|risk| (risk.colour(), risk.name())).to_vec();
    entries.push((VIEW_COLOUR, "views".into()));
    entries.extend(terrain.map(|terrain| (terrain::CONTOUR_COLOUR, terrain.name())));
    entries.push((ellipses::COLOUR, ellipses.name()));

    out.push_str("<ul class='key'>");
    for (colour, name) in entries {
        write!(out, "<li><i style='background:{colour}'></i>{name}</li>")?;
    }
    Ok(write!(out, "</ul>")?)
}
