//! The benchmark's page: every time on one logarithmic axis, and the table.

use std::fmt::Write;

use anyhow::Result;

use super::{CAVEAT, Results, Row};
use crate::{
    common::arguments::symbol,
    report::{
        chart::WIDTH,
        page::{document, escape},
    },
};

const COLOURS: [&str; 4] = ["var(--plan)", "#d9730d", "#2f9e44", "#9c36b5"];
const LEFT: f64 = 230.0;
const LINE: f64 = 30.0;

pub fn page(results: &Results) -> Result<String> {
    let mut body = format!(
        "<p>The time to plan 3 m from a bare map. A dot is the median run, and its bar spans them all. {CAVEAT}</p>"
    );
    plot(&mut body, &results.devices().collect::<Vec<_>>())?;
    write!(body, "<h2>The machine and the times</h2><pre>{}</pre>", escape(&results.summary()?))?;
    Ok(document("Viewcast benchmark", &body))
}

fn plot(out: &mut String, devices: &[&[Row]]) -> Result<()> {
    let times =
        || devices.iter().copied().flatten().flat_map(|row| [row.min_s, row.max_s].into_iter().chain(row.paper_s));
    let decade = |seconds: f64| (1e3 * seconds).max(1e-3).log10();
    let first = decade(times().fold(f64::MAX, f64::min)).floor();
    let last = decade(times().fold(0.0, f64::max)).ceil();
    let across = |decade: f64| LEFT + (decade - first) / (last - first) * (WIDTH - LEFT - 56.0);
    let top = LINE * (devices.len() as f64 + 2.0);
    let pitch = LINE + 8.0 * devices.len() as f64;
    let base = top + pitch * devices[0].len() as f64;
    write!(
        out,
        "<div class='wide'><svg viewBox='0 0 {WIDTH} {}' role='img' aria-label='Planning times'>",
        base + 62.0
    )?;
    for decade in first as i32..=last as i32 {
        let x = across(decade.into());
        write!(out, "<path class='grid' d='M{x:.1} {top}V{base}'/>")?;
        write!(out, "<text x='{x:.1}' y='{}' text-anchor='middle'>{}</text>", base + 26.0, 10f32.powi(decade))?;
    }
    write!(out, "<text x='{}' y='{}' text-anchor='middle'>milliseconds</text>", (LEFT + WIDTH) / 2.0, base + 54.0)?;

    let paper = |out: &mut String, x: f64, y: f64| {
        write!(
            out,
            "<path d='M{x:.1} {y:.1}m-6 0l6 6l6 -6l-6 -6z' fill='#fff' stroke='var(--faint)' stroke-width='1.5'/>"
        )
    };
    let key = |out: &mut String, line: usize, name: &str| {
        write!(out, "<text x='{}' y='{}'>{}</text>", LEFT + 16.0, LINE * line as f64 + 23.0, escape(name))
    };
    paper(out, LEFT, LINE * devices.len() as f64 + 16.0)?;
    key(out, devices.len(), "The paper, on other hardware")?;
    for (place, row) in devices[0].iter().enumerate() {
        let y = top + pitch * (place as f64 + 0.5);
        if place == 0 || devices[0][place - 1].metric != row.metric {
            write!(out, "<path class='grid' d='M0 {:.1}H{:.1}'/>", y - pitch / 2.0, across(last))?;
        }
        write!(out, "<text y='{:.1}'>{}, {} nodes</text>", y + 5.0, symbol(row.metric), row.nodes)?;
        row.paper_s.map_or(Ok(()), |seconds| paper(out, across(decade(seconds)), y))?;
    }
    for (device, (rows, colour)) in devices.iter().zip(COLOURS.iter().cycle()).enumerate() {
        write!(out, "<circle cx='{LEFT}' cy='{}' r='5' fill='{colour}'/>", LINE * device as f64 + 16.0)?;
        key(out, device, &rows[0].device)?;
        for (place, row) in rows.iter().enumerate() {
            let y = top + pitch * place as f64 + LINE / 2.0 + 8.0 * (device as f64 + 0.5);
            let [least, median, most] = [row.min_s, row.median_s, row.max_s].map(|it| across(decade(it)));
            write!(
                out,
                "<path d='M{least:.1} {y}H{most:.1}m0 -4v8M{least:.1} {y}m0 -4v8' stroke='{colour}' stroke-width='1.5'/>"
            )?;
            write!(
                out,
                "<circle cx='{median:.1}' cy='{y}' r='4' fill='{colour}'><title>{:.1} ms</title></circle>",
                1e3 * row.median_s
            )?;
        }
    }
    Ok(write!(out, "</svg></div>")?)
}
