//! The report of `inspect`: the path from above and from the side, over the cloud as each sensor saw it.

use anyhow::Result;
use askama::Template;
use viewcast_core::Cloud;

use super::results::{Results, SENSOR_COLOURS, colour_number};
use crate::{
    config::Config,
    report::{
        BLACK, Base, Figure, Frame, PlanView, Point, Report, Shape, WHITE, WIDTH, colour::css, filters, image, min_max,
        render,
    },
};

const WATER_COLOUR: [u8; 3] = [12, 22, 38];
const UNSEEN_COLOUR: [u8; 3] = [128, 132, 140];
/// The shades of each colour, from far to near.
const SHADES: usize = 32;
const IMAGE_WIDTH: f64 = 1400.0;
const MAX_POINT_PIXELS: f64 = 5.0;
const MAX_OBJECTIVES: usize = 2000;
/// The fraction of a cloud that may lie outside the frame at each side, so that outliers do not shrink the rest.
const OUTLIER_FRACTION: f64 = 0.002;

#[derive(Template)]
#[template(path = "../src/inspect/report.html")]
struct Page<'a> {
    base: Base,
    results: &'a Results,
    mode: String,
    has_current: bool,
    warnings: &'a [String],
    /// Each sensor's name and colour.
    key: Vec<(&'a str, String)>,
    views: [Figure; 2],
}

struct Scene<'a> {
    results: &'a Results,
    cloud: &'a Cloud,
    path: Vec<[f64; 3]>,
    /// The range of each coordinate that is shown.
    ranges: [[f64; 2]; 3],
}

/// An orthographic view along one of the world's axes.
#[derive(Clone, Copy)]
struct Projection {
    title: &'static str,
    /// The axes that run right and up.
    axes: [usize; 2],
    depth_axis: usize,
    /// This is 1 if the depth axis points at the viewer, and -1 if it points away.
    depth_sign: f64,
}

const ABOVE: Projection =
    Projection { title: "From above, with north up", axes: [0, 1], depth_axis: 2, depth_sign: 1.0 };
const SOUTH: Projection = Projection { title: "From the south", axes: [0, 2], depth_axis: 1, depth_sign: -1.0 };
const EAST: Projection = Projection { title: "From the east", axes: [1, 2], depth_axis: 0, depth_sign: 1.0 };

impl Projection {
    fn apply(self, point: [f64; 3]) -> Point {
        self.axes.map(|axis| point[axis])
    }
}

pub fn page(name: &str, results: &Results, warnings: &[String], cloud: &Cloud, config: &Config) -> Result<Report> {
    let scene = Scene::new(results, cloud);
    let [east, north] = [0, 1].map(|axis| (results.goal_m[axis] - scene.path[0][axis]).abs());
    let sensors = results.sensors.iter().enumerate();
    let key = sensors.map(|(index, sensor)| (&*sensor.name, css(SENSOR_COLOURS[index.min(SENSOR_COLOURS.len() - 1)])));

    let page = Page {
        base: Base::new(format!("Inspection of {name}"), results.facts()).with_settings(config.text()?),
        results,
        mode: serde_json::to_string(&results.mode)?.replace('"', ""),
        has_current: results.current_m_s[..2] != [0.0; 2],
        warnings,
        key: key.chain([("none", css(UNSEEN_COLOUR))]).collect(),
        views: [scene.figure(ABOVE)?, scene.figure(if east >= north { SOUTH } else { EAST })?],
    };
    render(&page, &page.views[0])
}

impl<'a> Scene<'a> {
    fn new(results: &'a Results, cloud: &'a Cloud) -> Self {
        let path: Vec<_> = results.waypoints.iter().map(|row| [row.x_m, row.y_m, row.z_m]).collect();
        let objectives = results.objectives.iter().map(|row| [row.x_m, row.y_m, row.z_m]);
        let marks: Vec<_> = objectives.chain(path.clone()).chain([results.goal_m]).collect();

        let ranges = [0, 1, 2].map(|axis| {
            let mut values: Vec<f64> = cloud.points().iter().map(|point| point[axis]).collect();
            let outliers = (OUTLIER_FRACTION * values.len() as f64) as usize;
            let ranks = [outliers, values.len() - 1 - outliers];
            let ends = ranks.map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1);
            min_max(marks.iter().map(|mark| mark[axis]).chain(ends))
        });
        Self { results, cloud, path, ranges }
    }

    fn figure(&self, projection: Projection) -> Result<Figure> {
        let ranges = projection.axes.map(|axis| self.ranges[axis]);
        let [width, height] = ranges.map(|[min, max]| max - min);
        let margin = 0.12 * width.max(height).max(1.0);
        // The figure is never taller than wide, so that the marks keep their size on the page.
        let extent = [width.max(height) + margin, height + margin];
        let frame = Frame::centred(ranges, extent);
        let mut figure = PlanView { frame, area: Vec::new() }.figure(projection.title, self.splat(projection, frame)?);

        let path = self.path.iter().map(|&point| projection.apply(point));
        figure.line(path.clone(), BLACK, 5.0);
        figure.line(path, WHITE, 2.5);
        for row in self.results.objectives.iter().take(MAX_OBJECTIVES) {
            let colour = if row.seen { "#3dff6e" } else { "#ff3b4e" };
            figure.dot(projection.apply([row.x_m, row.y_m, row.z_m]), 7.0, colour).stroke(BLACK, 1.0);
        }
        figure.dot(projection.apply(self.path[0]), 6.0, WHITE);
        figure.ring(projection.apply(self.results.goal_m), 8.0, WHITE, 3.0);
        Ok(figure)
    }

    /// Draws each point of the cloud as a square, with a depth buffer.
    fn splat(&self, projection: Projection, frame: Frame) -> Result<Shape> {
        let [columns, rows] = frame.size.map(|side| (IMAGE_WIDTH * (side / frame.size[0])).ceil() as usize);
        let mut pixels = vec![0; columns * rows];
        let mut nearest = vec![f64::NEG_INFINITY; columns * rows];
        let [min, max] = self.ranges[projection.depth_axis];
        let side =
            (pixels.len() as f64 / self.cloud.points().len() as f64).sqrt().clamp(2.0, MAX_POINT_PIXELS) as usize;

        for (&point, &sensors) in self.cloud.points().iter().zip(&self.results.seen) {
            let centre = frame.to_figure(projection.apply(point));
            let [x, y] = centre.map(|units| units * IMAGE_WIDTH / WIDTH - side as f64 / 2.0);
            if x < 0.0 || y < 0.0 {
                continue;
            }

            let depth = (point[projection.depth_axis] - min) / (max - min).max(1e-9);
            let nearness = 0.5 + projection.depth_sign * (depth - 0.5);
            let shade = (nearness.clamp(0.0, 1.0) * (SHADES - 1) as f64) as usize;
            let colour = 1 + SHADES * colour_number(sensors).unwrap_or(SENSOR_COLOURS.len()) + shade;
            for row in (y as usize..rows).take(side) {
                for at in (x as usize..columns).take(side).map(|column| row * columns + column) {
                    if nearness > nearest[at] {
                        nearest[at] = nearness;
                        pixels[at] = colour as u8;
                    }
                }
            }
        }

        let mut palette = vec![WATER_COLOUR];
        for colour in SENSOR_COLOURS.into_iter().chain([UNSEEN_COLOUR]) {
            let dimmed = |shade| colour.map(|level| (usize::from(level) * (shade + 20) / (SHADES + 19)) as u8);
            palette.extend((0..SHADES).map(dimmed));
        }
        Ok(Shape::filling(frame, image::indexed([columns, rows], pixels, &palette)?))
    }
}
