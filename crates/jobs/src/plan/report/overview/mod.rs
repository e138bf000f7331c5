//! The map with the path, each view's direction and footprint (the paper's Figure 7), and the drift.

mod ellipses;
mod footprint;
mod terrain;

use std::ops::Range;

use anyhow::Result;
use viewcast_core::Pose;
use viewcast_engine::ViewScorer;

use self::{
    ellipses::Ellipses,
    footprint::{Footprint, RayCaster},
    terrain::Terrain,
};
use super::{MastReport, risk::Risk, route::Route};
use crate::{
    plan::forecast::Forecast,
    report::{BLACK, Figure, Frame, Point, Shape, WIDTH, bounds, corners, distance, image, round_up, spread},
};

pub const MAX_VIEWS: usize = 80;
const MAX_LABELS: usize = 25;
/// More footprints than this would hide the ground, so the rest show only under the pointer.
const MAX_FOOTPRINTS: usize = 8;
/// With more views than this, their dots are drawn small so as not to hide the route.
const MAX_LARGE_DOTS: usize = 40;
const VIEW_COLOUR: &str = "#4fd2ff";

pub struct Overview {
    pub figure: Figure,
    /// What each colour means.
    pub key: Vec<(String, &'static str)>,
}

struct ShownView {
    index: usize,
    pointing: String,
    position: Point,
    footprint: Footprint,
}

impl Overview {
    pub fn new(report: &MastReport, scorer: &ViewScorer, views: Range<usize>) -> Result<Self> {
        let planned = &report.comparison.planned;
        let route = Route::of(&report.path);
        let line = route.between(planned.distances[views.start], planned.distances[views.end - 1]);
        let shown = spread(views.len(), MAX_VIEWS).map(|nth| ShownView::new(report, scorer, views.start + nth));
        let shown = shown.collect::<Result<Vec<_>>>()?;

        let mut points = line.clone();
        points.extend(shown.iter().flat_map(|view| &view.footprint.outline));
        let ellipses = Ellipses::along(planned, &views, WIDTH / frame_around(&points).scale[0]);
        points.extend(ellipses.corners());
        let frame = frame_around(&points);

        let mut figure = Figure::new("The plan on the map", "map clipped", frame);
        figure.add(Shape::Polygon(corners([0.0; 2], frame.size)));
        figure.add(image::map_in_frame(&report.map, frame, 1600)?).opacity(0.85);
        figure.scale_bar(round_up(frame.size[0] / frame.scale[0] / 12.0), [20.0, 18.0], 4.0, "label");
        let mut key = Risk::ALL.map(|risk| (risk.name(), risk.colour())).to_vec();
        key.push(("views".into(), VIEW_COLOUR));

        if let Some(heights) = report.map.heights() {
            let terrain = Terrain::sample(heights, frame);
            let mut marks =
                frame.project(shown.iter().flat_map(|view| view.footprint.aim.into_iter().chain([view.position])));
            let scale_bar = [50.0, frame.size[1] - 25.0];
            marks.push(scale_bar);
            terrain.draw(&mut figure, marks)?;
            key.push((terrain.name(), terrain::CONTOUR_COLOUR));
        }

        let outlined: Vec<usize> = spread(shown.len(), MAX_FOOTPRINTS).collect();
        for (nth, view) in shown.iter().enumerate() {
            view.draw(&mut figure, if outlined.contains(&nth) { "view outlined" } else { "view" });
        }
        ellipses.draw(&mut figure);
        key.push((ellipses.name(), ellipses::COLOUR));

        figure.line(line, BLACK, 10.0).class("round");
        draw_risks(&mut figure, &route, planned, views.start..views.end - 1);
        for view in &shown {
            figure.dot(view.position, if shown.len() > MAX_LARGE_DOTS { 1.5 } else { 3.0 }, BLACK).class("passive");
        }
        draw_labels(&mut figure, &shown);
        Ok(Self { figure, key })
    }
}

impl ShownView {
    fn new(report: &MastReport, scorer: &ViewScorer, index: usize) -> Result<Self> {
        let view = report.comparison.planned.views[index];
        let caster = RayCaster {
            world_from_camera: scorer.camera_pose(&view)?,
            heights: scorer.heights(),
            level: match view.z {
                Some(z) => scorer
                    .heights()
                    .map_or(0.0, |heights| heights.at([view.x, view.y]).unwrap_or(z - report.config.camera_height())),
                None => scorer.body_pose(Pose { x: view.x, y: view.y, heading: view.heading })?.translation[2],
            },
        };
        let (camera, _) = scorer.camera_of(&view)?;
        let pointing = report.pointing_of(&view, scorer);
        Ok(Self { index, pointing, position: [view.x, view.y], footprint: caster.footprint(camera) })
    }

    fn draw(&self, figure: &mut Figure, class: &'static str) {
        let Self { index, pointing, position, footprint } = self;
        let frame = figure.frame;
        let mark = figure.add(Shape::Polygon(frame.project(footprint.outline.clone())));
        if let Some(aim) = footprint.aim.map(|aim| frame.to_figure(aim)) {
            mark.with(Shape::segment(frame.to_figure(*position), aim)).with(Shape::Circle(aim, 3.0));
        }

        let tooltip = format!("View {index}: {pointing}");
        mark.class(class).fill(VIEW_COLOUR).stroke(VIEW_COLOUR, 2.0).title(tooltip);
    }
}

/// The frame has a margin, and is never very thin.
fn frame_around(points: &[Point]) -> Frame {
    let ranges = bounds(points);
    let extent = ranges.map(|[min, max]| max - min);
    let longer = extent[0].max(extent[1]).max(1e-3);
    Frame::centred(ranges, extent.map(|side| side.max(0.15 * longer) + 0.08 * longer))
}

/// The worst risk is drawn last, so that a short risky stretch of a long route shows.
fn draw_risks(figure: &mut Figure, route: &Route, forecast: &Forecast, steps: Range<usize>) {
    let steps: Vec<_> = steps.map(|step| (Risk::of(forecast, step), step)).collect();
    let mut stretches: Vec<_> = steps.chunk_by(|a, b| a.0 == b.0).collect();
    stretches.sort();

    for stretch in stretches {
        let (risk, first) = stretch[0];
        let [from, to] = [first, first + stretch.len()].map(|view| forecast.distances[view]);
        // A turn on the spot has no length, and must stand out from under its views' dots.
        let width = if from == to && risk > Risk::Low { 22.0 } else { 7.0 };
        figure.line(route.between(from, to), risk.colour(), width).class("round").title(risk.name());
    }
}

/// A number that would overlap another is left out. In a turn on the spot, it goes where its view aims.
fn draw_labels(figure: &mut Figure, shown: &[ShownView]) {
    let mut labelled = Vec::new();
    // Labelling from the goal backwards ensures that the goal has its number.
    for nth in spread(shown.len(), MAX_LABELS).rev() {
        let ShownView { index, position, footprint, .. } = &shown[nth];
        let is_turning = shown.iter().filter(|other| other.position == *position).count() > 1;
        let [x, y] = figure.frame.to_figure(footprint.aim.filter(|_| is_turning).unwrap_or(*position));

        let min_spacing = 16.0 * f64::from((*index).max(10).ilog10()) + 26.0;
        if labelled.iter().all(|&other| distance(other, [x, y]) > min_spacing) {
            figure.text([x, y + 28.0], index).class("label middle");
            labelled.push([x, y]);
        }
    }
}
