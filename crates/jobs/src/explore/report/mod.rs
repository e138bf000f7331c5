//! The page of `explore`.

mod maps;

use std::fmt::{self, Write};

use anyhow::Result;

use super::{FOUND_WITHIN, Log, Results, Search};
use crate::{
    common::text::out_of,
    config::Config,
    report::{
        chart::{Axis, Chart, legend, points},
        page::{self, escape},
    },
};

const COLOURS: [&str; 3] = ["var(--plan)", "var(--fixed)", "#f08c00"];

pub fn page(results: &Results, log: &Log, config: &Config) -> Result<String> {
    let search = &results.search;
    let mut out = format!(
        "<p>{} camera, for {:.0} minutes. This is a simulation, not a field trial.</p>",
        search.name(),
        search.elapsed_s / 60.0
    );
    page::facts(
        &mut out,
        [
            ("Rocks found", out_of(search.rocks_found, search.rocks.len())),
            ("Path", format!("{:.0} m in {} steps", search.path_length_m, search.path.len() - 1)),
            ("Images labelled rightly", out_of(search.labels_right, search.images)),
            ("Computed in", format!("{:.1} s on {}", results.run.timing.compute_s, escape(&results.run.device))),
        ],
    )?;
    maps::section(&mut out, search, log)?;
    found_by_time(&mut out, results, log.budget)?;
    pictures(&mut out, log)?;
    page::settings(&mut out, config)?;
    Ok(page::document("Simulated ergodic search for rocks", &out))
}

fn found_by_time(out: &mut String, results: &Results, budget: f64) -> fmt::Result {
    write!(
        out,
        "<h2>Rocks found</h2><p>A rock is found when a detection is placed within {FOUND_WITHIN} m of it, and a detection \
         is false if it is further than that from every rock. A rock is shown if it was itself in an image labelled as one. \
         Each policy has the same ground and the same clock.</p>"
    )?;
    let chart = Chart {
        x: Axis { title: "Time (minutes)", range: [0.0, budget.max(1.0) / 60.0], finest: 0.0 },
        y: Axis { title: "Rocks found", range: [0.0, results.search.rocks.len().max(1) as f64], finest: 1.0 },
        height: 380.0,
    };
    chart.draw(out, "Rocks found against time", |out| {
        for (index, (search, colour)) in results.each().zip(COLOURS).enumerate() {
            let mut times: Vec<f64> =
                search.rocks.iter().filter_map(|rock| rock.found_s).chain([0.0, search.elapsed_s]).collect();
            times.sort_by(f64::total_cmp);
            let treads = times.array_windows().zip(0..).flat_map(|(ends, count)| {
                let [from, to]: [f64; 2] = *ends;
                [from, to].map(|time| chart.at(time / 60.0, f64::from(count)))
            });
            write!(out, "<polyline points='{}' fill='none' stroke='{colour}' stroke-width='2.5'/>", points(treads))?;
            legend(out, index, colour, search.name())?;
        }
        Ok(())
    })?;
    write!(out, "<div class='scroll'><table><tr><th>{}</th></tr>", Search::COLUMNS.join("</th><th>"))?;
    results.each().try_for_each(|search| write!(out, "<tr><td>{}</td></tr>", search.cells().join("</td><td>")))?;
    write!(out, "</table></div>")
}

fn pictures(out: &mut String, log: &Log) -> Result<()> {
    *out += "<h2>Images and their labels</h2><p>The first images that showed a rock or were said to, and a few of the \
             ground alone. A ring marks where the classifier saw its rock.</p><div class='tiles'>";
    for picture in &log.pictures {
        let look = &picture.look;
        let label = escape(&picture.label);
        let width = look.image.width();
        let height = look.image.height();
        let [x, y] = look.classification.pixel;
        let source = page::picture(&look.image, None, &[0..width, 0..height], 320)?;
        write!(out, "<figure><svg viewBox='0 0 {width} {height}' role='img' aria-label='{label}'>")?;
        write!(out, "<image width='{width}' height='{height}' href='{source}'/>")?;
        if look.sighting.is_some() {
            let radius = width as f64 / 10.0;
            let line = width as f64 / 160.0;
            write!(
                out,
                "<circle cx='{x:.0}' cy='{y:.0}' r='{radius}' fill='none' stroke='#2ee66b' stroke-width='{line}'/>"
            )?;
        }
        write!(out, "</svg><figcaption><b>{label}</b>")?;
        if picture.label != picture.truth {
            write!(out, ", <span class='risk'>but it is {}</span>", picture.truth)?;
        }
        let [pan, tilt] = [look.pointing.pan, look.pointing.tilt].map(|angle| angle.to_degrees().round() + 0.0);
        write!(out, "<br>{:.1} min, pan {pan}°, tilt {tilt}°</figcaption></figure>", picture.time / 60.0)?;
    }
    *out += "</div>";
    Ok(())
}
