//! The page of `inspect`: the path from above and from the side, over the cloud as each sensor saw it.

use std::fmt::Write;

use anyhow::Result;
use viewcast_core::{Cloud, GreyImage, Grid};
use viewcast_formats::encode_palette_png;

use super::{Results, SENSOR_COLOURS, colour_number};
use crate::{
    config::Config,
    report::{
        chart::{WIDTH, css},
        page::{self, data_uri, escape},
        plan_view::PlanView,
    },
};

const WATER: [u8; 3] = [12, 22, 38];
const UNSEEN: [u8; 3] = [128, 132, 140];
/// Of each colour, from far to near.
const SHADES: usize = 32;
/// Pixels across a picture, and the most that a point is wide.
const PIXELS: f64 = 1400.0;
const WIDEST_POINT: f64 = 5.0;
/// The share of a cloud that may lie out of the frame at each side, so that a few strays do not shrink the rest.
const STRAYS: f64 = 0.002;

/// The axes that run right and up, and the one towards the eye with its sign.
struct Projection {
    title: &'static str,
    axes: [usize; 2],
    nearness: (usize, f64),
}

pub fn page(name: &str, results: &Results, alarms: &[String], cloud: &Cloud, config: &Config) -> Result<String> {
    let mut out = String::new();
    let Results { run, waypoints, goal_m, current_m_s: [east, north, _], .. } = results;
    let mode = serde_json::to_string(&results.mode)?.replace('"', "");
    let water = if east.hypot(*north) > 0.0 {
        format!("a current of {east:.2} m/s east and {north:.2} north")
    } else {
        "still water".into()
    };
    write!(out, "<p>Simulated in the mode {mode}, in {water}, on {}.</p>", escape(&run.device))?;
    alarms.iter().try_for_each(|alarm| write!(out, "<p class='risk'><b>Warning:</b> {}</p>", escape(alarm)))?;
    page::facts(&mut out, results.facts().into_iter().map(|(name, value)| (name, escape(&value))))?;
    legend(&mut out, results)?;

    let path: Vec<[f64; 3]> = waypoints.iter().map(|it| [it.x_m, it.y_m, it.z_m]).collect();
    let side = if (goal_m[0] - path[0][0]).abs() >= (goal_m[1] - path[0][1]).abs() {
        Projection { title: "From the south", axes: [0, 2], nearness: (1, -1.0) }
    } else {
        Projection { title: "From the east", axes: [1, 2], nearness: (0, 1.0) }
    };
    let objectives = results.objectives.iter().map(|it| [it.x_m, it.y_m, it.z_m]);
    let bounds = frame(cloud, &path.iter().copied().chain([*goal_m]).chain(objectives).collect::<Vec<_>>());
    for projection in [Projection { title: "From above, with north up", axes: [0, 1], nearness: (2, 1.0) }, side] {
        write!(out, "<h2>{}</h2>", projection.title)?;
        projection.draw(&mut out, results, cloud, &path, bounds)?;
    }
    page::settings(&mut out, config)?;
    Ok(page::document(&format!("Inspection of {name}"), &out))
}

fn legend(out: &mut String, results: &Results) -> std::fmt::Result {
    let swatch = |colour, name: &str| format!("<span style='color:{}'>■</span>&nbsp;{}", css(colour), escape(name));
    let sensors = results.sensors.iter().enumerate();
    let sensors = sensors.map(|(number, it)| swatch(SENSOR_COLOURS[number.min(SENSOR_COLOURS.len() - 1)], &it.name));
    write!(
        out,
        "<p>A point has the colour of the first of these that saw it, and is brighter the nearer it is: {}. The path \
         is white, from the dot, and the goal is a ring.{}</p>",
        sensors.chain([swatch(UNSEEN, "none")]).collect::<Vec<_>>().join(", "),
        if results.objectives.is_empty() {
            ""
        } else {
            " Your objectives are green if they were seen, and red if not."
        }
    )
}

/// The least and the greatest of each coordinate.
fn frame(cloud: &Cloud, marks: &[[f64; 3]]) -> [[f64; 2]; 3] {
    [0, 1, 2].map(|axis| {
        let mut values: Vec<f64> = cloud.points().iter().map(|point| point[axis]).collect();
        let strays = (STRAYS * values.len() as f64) as usize;
        let [low, high] =
            [strays, values.len() - 1 - strays].map(|at| *values.select_nth_unstable_by(at, f64::total_cmp).1);
        marks.iter().fold([low, high], |[low, high], mark| [low.min(mark[axis]), high.max(mark[axis])])
    })
}

impl Projection {
    fn draw(
        &self,
        out: &mut String,
        results: &Results,
        cloud: &Cloud,
        path: &[[f64; 3]],
        bounds: [[f64; 2]; 3],
    ) -> Result<()> {
        let spans = self.axes.map(|axis| bounds[axis][1] - bounds[axis][0]);
        let extent = spans.map(|span| span + 0.12 * spans[0].max(spans[1]).max(1.0));
        // Never taller than wide, so that the marks keep their size on the page.
        let extent = [extent[0].max(extent[1]), extent[1]];
        let corner = [0, 1].map(|at| bounds[self.axes[at]][0] - (extent[at] - spans[at]) / 2.0);
        // The grid is about the frame's own corner, since a grid's origin has limits of its own.
        let flat = |place: [f64; 3]| [0, 1].map(|at| place[self.axes[at]] - corner[at]);
        let view = PlanView::whole(&Grid::new([1, 1], [0.0; 2], extent)?, [[0.0; 2]; 4]);

        let [columns, rows] = extent.map(|metres| (PIXELS * metres / extent[0]).ceil() as usize);
        let mut pixels = vec![0; columns * rows];
        let mut nearest = vec![f64::NEG_INFINITY; columns * rows];
        let (axis, sign) = self.nearness;
        let count = cloud.points().len() as f64;
        let [far, near] = bounds[axis];
        let size = (pixels.len() as f64 / count).sqrt().clamp(2.0, WIDEST_POINT) as usize;
        for (&point, &sensors) in cloud.points().iter().zip(&results.seen) {
            let nearness = 0.5 + sign * ((point[axis] - far) / (near - far).max(1e-9) - 0.5);
            let shade = (nearness.clamp(0.0, 1.0) * (SHADES - 1) as f64) as usize;
            let colour = 1 + SHADES * colour_number(sensors).unwrap_or(SENSOR_COLOURS.len()) + shade;
            let [x, y] = view.at(flat(point)).map(|units| units * PIXELS / WIDTH - size as f64 / 2.0);
            for row in (y as usize..rows).take(if x < 0.0 || y < 0.0 { 0 } else { size }) {
                for at in (x as usize..columns).take(size).map(|column| row * columns + column) {
                    if nearness > nearest[at] {
                        nearest[at] = nearness;
                        pixels[at] = colour as u8;
                    }
                }
            }
        }
        let shades = |colour: [u8; 3]| {
            (0..SHADES).map(move |shade| colour.map(|it| (usize::from(it) * (shade + 20) / (SHADES + 19)) as u8))
        };
        let palette: Vec<_> =
            [WATER].into_iter().chain(SENSOR_COLOURS.into_iter().chain([UNSEEN]).flat_map(shades)).collect();
        let source = data_uri("png", &encode_palette_png(&GreyImage::new(columns, rows, pixels)?, &palette));
        let height = WIDTH * extent[1] / extent[0];
        let picture =
            format!("<image href='{source}' width='{WIDTH}' height='{height:.1}' preserveAspectRatio='none'/>");
        view.draw(out, self.title, &picture, |out| {
            for style in ["stroke='#000' stroke-width='5'", "stroke='#fff' stroke-width='2.5'"] {
                view.line(out, path.iter().map(|&place| flat(place)), style)?;
            }
            let ends =
                [(path[0], "r='6' fill='#fff'"), (results.goal_m, "r='8' fill='none' stroke='#fff' stroke-width='3'")];
            let objectives = results.objectives.iter().map(|it| {
                (
                    [it.x_m, it.y_m, it.z_m],
                    if it.seen { "r='7' fill='#3dff6e' stroke='#000'" } else { "r='7' fill='#ff3b4e' stroke='#000'" },
                )
            });
            objectives.take(2000).chain(ends).try_for_each(|(place, style)| {
                let [x, y] = view.at(flat(place));
                write!(out, "<circle cx='{x:.1}' cy='{y:.1}' {style}/>")
            })
        })
    }
}
