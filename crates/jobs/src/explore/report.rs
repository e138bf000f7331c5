//! The report of `explore`: the paper's Figure 4, the rocks found over time, and some labelled images.

use anyhow::Result;
use askama::Template;

use super::{
    log::{FOUND_WITHIN, Log},
    results::{Results, Search},
};
use crate::{
    common::text::out_of,
    config::Config,
    report::{Axis, Base, ColourScale, FIXED, Figure, PLAN, PlanView, RISK, Report, filters, image, render},
};

const POLICY_COLOURS: [&str; 3] = [PLAN, FIXED, "#f08c00"];

#[derive(Template)]
#[template(path = "../src/explore/report.html")]
struct Page<'a> {
    base: Base,
    results: &'a Results,
    gallery: Vec<Figure>,
    scale: ColourScale,
    found: Figure,
    images: Vec<LabelledImage>,
}

struct LabelledImage {
    figure: Figure,
    truth: &'static str,
    minutes: f64,
    /// The pointing is in whole degrees.
    pan: i32,
    tilt: i32,
}

pub fn page(results: &Results, log: &Log, config: &Config) -> Result<Report> {
    let Results { search, run, .. } = results;
    let facts = [
        ("Rocks found", out_of(search.rocks_found, search.rocks.len())),
        ("Path", format!("{:.0} m in {} steps", search.path_length_m, search.path.len() - 1)),
        ("Images labelled correctly", out_of(search.labels_right, search.images)),
        ("Computed in", format!("{:.1} s on {}", run.timing.compute_s, run.device)),
    ];
    let information = log.maps.iter().flat_map(|(_, map)| map.values()).copied();
    let scale =
        ColourScale::spanning(information.chain([0.0]), |fraction| [(250.0 - 215.0 * fraction.sqrt()) as u8; 3]);

    let page = Page {
        base: Base::new("Simulated ergodic search for rocks", facts).with_settings(config.text()?),
        results,
        gallery: information_maps(search, log, &scale)?,
        scale,
        found: found_over_time(results, log.budget),
        images: images(log)?,
    };
    render(&page, page.gallery.first().unwrap_or(&page.found))
}

fn information_maps(search: &Search, log: &Log, scale: &ColourScale) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for &(time, ref map) in &log.maps {
        let label = format!("At minute {:.1$}", time / 60.0, usize::from(log.budget < 600.0));
        let figure = figures.push_mut(PlanView::over(map.grid()).raster_figure(&label, map, scale)?);
        figure.line(search.path.iter().filter(|stop| stop.t_s <= time).map(|stop| [stop.x_m, stop.y_m]), PLAN, 5.0);
        for rock in &search.rocks {
            let colour = if rock.found_s.is_some_and(|found| found <= time) { "#12c160" } else { RISK };
            figure.cross([rock.x_m, rock.y_m], 12.0, colour, 7.0);
        }
    }
    Ok(figures)
}

fn found_over_time(results: &Results, budget: f64) -> Figure {
    let minutes = Axis::new("Time (minutes)", [0.0, budget.max(1.0) / 60.0]);
    let rocks = Axis::new("Rocks found", [0.0, results.search.rocks.len().max(1) as f64]).min_tick_step(1.0);
    let mut chart = Figure::chart("Rocks found against time", minutes, rocks, 380.0);
    chart.legend(results.each().map(Search::name).zip(POLICY_COLOURS));

    for (search, colour) in results.each().zip(POLICY_COLOURS) {
        let mut times: Vec<_> = search.rocks.iter().filter_map(|rock| rock.found_s).collect();
        times.extend([0.0, search.elapsed_s]);
        times.sort_by(f64::total_cmp);
        let stair = |(count, ends): (usize, &[f64; 2])| ends.map(|time| [time / 60.0, count as f64]);
        chart.line(times.array_windows().enumerate().flat_map(stair), colour, 2.5);
    }
    chart
}

fn images(log: &Log) -> Result<Vec<LabelledImage>> {
    let mut images = Vec::new();
    for logged in &log.pictures {
        let look = &logged.look;
        let mut figure = image::grey_figure(&logged.label, "", &look.image, 320)?;
        if look.sighting.is_some() {
            let width = figure.frame.size[0];
            figure.ring(look.classification.pixel, width / 10.0, "#2ee66b", width / 160.0);
        }

        let [pan, tilt] = [look.pointing.pan, look.pointing.tilt].map(|angle| angle.to_degrees().round() as i32);
        images.push(LabelledImage { figure, truth: logged.truth, minutes: logged.time / 60.0, pan, tilt });
    }
    Ok(images)
}
