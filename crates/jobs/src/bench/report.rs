//! The report of the benchmark: the rates and the planning times, each on one logarithmic axis, and the tables.

use anyhow::Result;
use askama::Template;

use super::{
    device::Device,
    plans::Case,
    results::{CAVEAT, Results},
    samples::Times,
    tables::{self, Table, number, plan_of, rate_of},
    workloads::{WORKLOADS, Workload},
};
use crate::report::{Base, Figure, Frame, PLAN, Point, RULE, Report, Shape, WHITE, WIDTH, min_max, render};

const DEVICE_COLOURS: [&str; 5] = [PLAN, "#d9730d", "#2f9e44", "#9c36b5", "#0c8599"];
const LEFT: f64 = 330.0;
const RIGHT: f64 = WIDTH - 56.0;
const LINE_HEIGHT: f64 = 30.0;
const DEVICE_SPACING: f64 = 8.0;

#[derive(Template)]
#[template(path = "../src/bench/report.html")]
struct Page {
    base: Base,
    conditions: String,
    /// Each device's verdict, and whether it failed.
    verdicts: Vec<(String, bool)>,
    remarks: Vec<String>,
    rates: Option<Figure>,
    plans: Option<Figure>,
    tables: Vec<Table>,
    markdown: String,
}

/// One row of a chart.
struct Row {
    label: String,
    /// The least, the median and the greatest value of each device that has them.
    values: Vec<Option<[f64; 3]>>,
    paper: Option<f64>,
}

pub fn page(results: &Results) -> Result<Report> {
    let devices = &results.devices;
    let rates = WORKLOADS.iter().map(|workload| rate_row(devices, workload));
    let plans = Case::all().map(|case| plan_row(devices, &case));
    let page = Page {
        base: Base::new("Viewcast benchmark", results.hardware.facts()),
        conditions: tables::conditions(results),
        verdicts: devices.iter().map(|device| (tables::verdict(device), !device.failures.is_empty())).collect(),
        remarks: tables::remarks(results),
        rates: chart("Rates", "a second", devices, rates.collect()),
        plans: chart("Planning times", "milliseconds", devices, plans.collect()),
        tables: tables::all(results),
        markdown: tables::markdown(results)?,
    };
    render(&page, page.rates.as_ref().or(page.plans.as_ref()))
}

fn rate_row(devices: &[Device], workload: &Workload) -> Row {
    let values = |device| {
        let rate = rate_of(device, workload)?;
        let Times { min_s, median_s, max_s, .. } = rate.times;
        Some([max_s, median_s, min_s].map(|seconds| rate.batch as f64 / seconds))
    };
    Row { label: workload.label.into(), values: devices.iter().map(values).collect(), paper: None }
}

fn plan_row(devices: &[Device], case: &Case) -> Row {
    let values = |device| {
        let Times { min_s, median_s, max_s, .. } = plan_of(device, case)?.times;
        Some([min_s, median_s, max_s].map(|seconds| 1e3 * seconds))
    };
    let paper = case.paper_s.map(|seconds| 1e3 * seconds);
    Row { label: case.label(), values: devices.iter().map(values).collect(), paper }
}

/// Returns `None` if no row has a value.
fn chart(title: &str, unit: &str, devices: &[Device], mut rows: Vec<Row>) -> Option<Figure> {
    rows.retain(|row| row.values.iter().any(Option::is_some));
    if rows.is_empty() {
        return None;
    }

    let decade = |value: f64| value.clamp(1e-3, 1e12).log10();
    let values = rows.iter().flat_map(|row| row.values.iter().flatten().flatten().copied().chain(row.paper));
    let [min, max] = min_max(values.map(decade));
    let first = min.floor();
    let last = max.floor() + 1.0;
    let x_of = |decade: f64| LEFT + (decade - first) / (last - first) * (RIGHT - LEFT);

    let has_paper = rows.iter().any(|row| row.paper.is_some());
    let top = LINE_HEIGHT * (devices.len() + usize::from(has_paper)) as f64 + LINE_HEIGHT / 2.0;
    let pitch = LINE_HEIGHT + DEVICE_SPACING * (devices.len() - 1) as f64;
    let bottom = top + pitch * rows.len() as f64;
    let mut chart = Figure::new(title, "chart", Frame::identity([WIDTH, bottom + 62.0]));
    for decade in first as i32..=last as i32 {
        let x = x_of(decade.into());
        chart.line([[x, top], [x, bottom]], RULE, 1.0);
        chart.text([x, bottom + 26.0], power_of_ten(decade)).class("middle");
    }
    chart.text([(LEFT + RIGHT) / 2.0, bottom + 54.0], unit).class("middle");

    for (index, (device, colour)) in devices.iter().zip(DEVICE_COLOURS.iter().cycle()).enumerate() {
        let key = legend_line(&mut chart, index, &format!("{}: {}", device.label, device.name));
        chart.dot(key, 5.0, colour);
    }
    if has_paper {
        let key = legend_line(&mut chart, devices.len(), "The paper, on other hardware");
        diamond(&mut chart, key);
    }

    for (index, row) in rows.iter().enumerate() {
        let y = top + pitch * index as f64;
        chart.line([[0.0, y], [RIGHT, y]], RULE, 1.0);
        chart.text([0.0, y + pitch / 2.0 + 5.0], &row.label);
        if let Some(value) = row.paper {
            diamond(&mut chart, [x_of(decade(value)), y + pitch / 2.0]);
        }

        for (device, (values, colour)) in row.values.iter().zip(DEVICE_COLOURS.iter().cycle()).enumerate() {
            let Some(values) = values else { continue };
            let y = y + LINE_HEIGHT / 2.0 + DEVICE_SPACING * device as f64;
            let [min, median, max] = values.map(|value| x_of(decade(value)));
            let whisker = |x| vec![[x, y - 4.0], [x, y + 4.0]];
            chart.add(Shape::Lines(vec![whisker(min), vec![[min, y], [max, y]], whisker(max)])).stroke(colour, 1.5);
            chart.dot([median, y], 4.0, colour).title(format!("{} {unit}", number(values[1])));
        }
    }
    Some(chart)
}

/// A tick's label, such as 0.1, 100, 10k or 1M.
fn power_of_ten(exponent: i32) -> String {
    let thousands = (exponent / 3).clamp(0, 3);
    format!("{}{}", 10f32.powi(exponent - 3 * thousands), ["", "k", "M", "G"][thousands as usize])
}

/// Writes a line of the legend, and returns the position of its symbol.
fn legend_line(chart: &mut Figure, line: usize, name: &str) -> Point {
    let y = LINE_HEIGHT * line as f64;
    chart.text([24.0, y + 22.0], name);
    [8.0, y + 16.0]
}

fn diamond(chart: &mut Figure, [x, y]: Point) {
    let corners = vec![[x - 6.0, y], [x, y + 6.0], [x + 6.0, y], [x, y - 6.0]];
    chart.add(Shape::Polygon(corners)).fill(WHITE).stroke("var(--faint)", 1.5);
}
