//! The report of the benchmark: every time on one logarithmic axis, and the table.

use anyhow::Result;
use askama::Template;

use super::{
    results::{CAVEAT, Results},
    timing::Row,
};
use crate::{
    common::arguments::symbol,
    report::{Base, Figure, Frame, PLAN, Point, RULE, Report, Shape, WHITE, WIDTH, min_max, render},
};

const DEVICE_COLOURS: [&str; 4] = [PLAN, "#d9730d", "#2f9e44", "#9c36b5"];
const LEFT: f64 = 230.0;
const RIGHT: f64 = WIDTH - 56.0;
const LINE_HEIGHT: f64 = 30.0;
const DEVICE_SPACING: f64 = 8.0;

#[derive(Template)]
#[template(path = "../src/bench/report.html")]
struct Page {
    base: Base,
    chart: Figure,
    summary: String,
}

pub fn page(results: &Results) -> Result<Report> {
    let chart = chart(&results.devices().collect::<Vec<_>>());
    let page = Page { base: Base::new("Viewcast benchmark", []), chart, summary: results.summary()? };
    render(&page, &page.chart)
}

/// Each device has the same cases in the same order.
fn chart(devices: &[&[Row]]) -> Figure {
    let cases = devices[0];
    let times = devices.iter().copied().flatten().flat_map(|row| [row.min_s, row.max_s].into_iter().chain(row.paper_s));
    let decade = |seconds: f64| (1e3 * seconds).max(1e-3).log10();
    let [min, max] = min_max(times.map(decade));
    let x_of = |decade: f64| LEFT + (decade - min.floor()) / (max.ceil() - min.floor()) * (RIGHT - LEFT);

    let top = LINE_HEIGHT * (devices.len() as f64 + 2.0);
    let pitch = LINE_HEIGHT + DEVICE_SPACING * devices.len() as f64;
    let bottom = top + pitch * cases.len() as f64;
    let mut chart = Figure::new("Planning times", "chart", Frame::identity([WIDTH, bottom + 62.0]));
    for decade in min.floor() as i32..=max.ceil() as i32 {
        let x = x_of(decade.into());
        chart.line([[x, top], [x, bottom]], RULE, 1.0);
        chart.text([x, bottom + 26.0], 10f32.powi(decade)).class("middle");
    }
    chart.text([(LEFT + WIDTH) / 2.0, bottom + 54.0], "milliseconds").class("middle");

    let paper_key = legend_line(&mut chart, devices.len(), "The paper, on other hardware");
    diamond(&mut chart, paper_key);
    for (index, case) in cases.iter().enumerate() {
        let y = top + pitch * index as f64;
        if index == 0 || cases[index - 1].metric != case.metric {
            chart.line([[0.0, y], [RIGHT, y]], RULE, 1.0);
        }
        chart.text([0.0, y + pitch / 2.0 + 5.0], format!("{}, {} nodes", symbol(case.metric), case.nodes));
        if let Some(seconds) = case.paper_s {
            diamond(&mut chart, [x_of(decade(seconds)), y + pitch / 2.0]);
        }
    }

    for (device, (rows, colour)) in devices.iter().zip(DEVICE_COLOURS.iter().cycle()).enumerate() {
        let key = legend_line(&mut chart, device, &rows[0].device);
        chart.dot(key, 5.0, colour);
        for (index, row) in rows.iter().enumerate() {
            let y = top + pitch * index as f64 + LINE_HEIGHT / 2.0 + DEVICE_SPACING * (device as f64 + 0.5);
            let [min, median, max] = [row.min_s, row.median_s, row.max_s].map(|seconds| x_of(decade(seconds)));
            let whisker = |x| vec![[x, y - 4.0], [x, y + 4.0]];
            chart.add(Shape::Lines(vec![whisker(min), vec![[min, y], [max, y]], whisker(max)])).stroke(colour, 1.5);
            chart.dot([median, y], 4.0, colour).title(format!("{:.1} ms", 1e3 * row.median_s));
        }
    }
    chart
}

/// Writes a line of the legend, and returns the position of its symbol.
fn legend_line(chart: &mut Figure, line: usize, name: &str) -> Point {
    let y = LINE_HEIGHT * line as f64;
    chart.text([LEFT + 16.0, y + 23.0], name);
    [LEFT, y + 16.0]
}

fn diamond(chart: &mut Figure, [x, y]: Point) {
    let corners = vec![[x - 6.0, y], [x, y + 6.0], [x + 6.0, y], [x, y - 6.0]];
    chart.add(Shape::Polygon(corners)).fill(WHITE).stroke("var(--faint)", 1.5);
}
