//! The report of a drive: the tracks on the rover's own map, the drift, and the map's growth.

mod charts;
mod growth;

use anyhow::Result;
use askama::Template;
use viewcast_core::View;

pub use self::growth::Growth;
use self::growth::{MAP_SIDE, SNAPSHOT_SIDE, position};
use super::results::{Results, StepRow};
use crate::{
    config::{Config, DeviceKinds},
    report::{Base, Figure, Report, WHITE, render, round_up},
};

/// The planned mast's colour, and each fixed mast's.
const MAST_COLOURS: [&str; 3] = ["#2f9bff", "#ff9a1f", "#c77dff"];

#[derive(Template)]
#[template(path = "../src/drive/report/report.html")]
struct Page<'a> {
    base: Base,
    results: &'a Results,
    names: Vec<String>,
    drivers: String,
    tracks: Option<Tracks>,
    drift: Option<Figure>,
    inliers: Option<Figure>,
    gallery: Vec<Figure>,
}

struct Tracks {
    figure: Figure,
    /// The number of estimated tracks beside the true one.
    estimates: usize,
    /// The factor on their errors.
    magnification: f64,
}

pub fn page(ground: &str, results: &Results, growth: Growth, config: &Config) -> Result<Report> {
    let Results { steps, devices: devices @ DeviceKinds { mast, camera, base }, .. } = results;
    let kind = if devices.are_all_simulated() { "Simulated drive" } else { "Drive" };
    let names = Results::names(config)?;
    let page = Page {
        base: Base::new(format!("{kind} on {ground}"), []).with_settings(config.text()?),
        results,
        drivers: format!("mast {mast:?}, camera {camera:?}, base {base:?}"),
        tracks: if steps.is_empty() { None } else { Some(tracks(steps, &growth, config)?) },
        drift: (!steps.is_empty()).then(|| charts::drift(results, &names)),
        inliers: charts::inliers(results),
        gallery: snapshots(steps, &growth)?,
        names,
    };
    render(&page, page.tracks.as_ref().map(|tracks| &tracks.figure).or(page.drift.as_ref()))
}

fn map_with_track(label: &str, growth: &Growth, image: String, steps: &[StepRow]) -> Figure {
    let mut figure = Figure::on_image(label, "map", growth.frame, image);
    figure.line(steps.iter().map(position), WHITE, 7.0);
    figure
}

fn snapshots(steps: &[StepRow], growth: &Growth) -> Result<Vec<Figure>> {
    let mut snapshots = growth.snapshots.clone();
    if !snapshots.is_empty() {
        snapshots.retain(|(stops, _)| *stops < steps.len());
        snapshots.push((steps.len(), growth.image(SNAPSHOT_SIDE)?));
    }

    let figure = |(stops, image): (usize, String)| {
        map_with_track(&format!("After {:.1} m", steps[stops - 1].distance_m), growth, image, &steps[..stops])
    };
    Ok(snapshots.into_iter().map(figure).collect())
}

fn tracks(steps: &[StepRow], growth: &Growth, config: &Config) -> Result<Tracks> {
    let scale = growth.frame.scale[0];
    let mut figure = map_with_track("The map and the track", growth, growth.image(MAP_SIDE)?, steps);
    figure.scale_bar(round_up(130.0 / scale), [30.0, 24.0], 6.0, "label huge");

    let size = (0.07 * scale).min(7.0);
    for (index, step) in steps.iter().enumerate() {
        let [x, y] = position(step);
        let mast = step.masts.planned;
        let [heading, pan, tilt] = [step.place().heading_deg, mast.pan_deg, mast.tilt_deg].map(f64::to_radians);
        if let Some(aim) = View::new(x, y, heading, pan, tilt).target(config.camera_height()) {
            figure.line([[x, y], aim], "#3dff6e", size / 2.0);
        }
        if steps.get(index + 1).is_some_and(|next| next.looks > 0) {
            figure.ring([x, y], 2.0 * size, WHITE, size / 3.0);
        }
    }

    let drifts = steps.iter().flat_map(|step| step.masts.all().into_iter().take(2)).filter_map(|mast| mast.drift_m);
    let magnification = round_up((40.0 / scale / drifts.fold(1e-4, f64::max)).max(1.0));
    let estimates = if steps[0].truth.is_some() { steps[0].masts.all().len().min(2) } else { 0 };
    for mast in (0..estimates).rev() {
        let magnified = |step: &StepRow| {
            let [x, y] = position(step);
            let estimate = step.masts.all()[mast].estimated;
            [x + magnification * (estimate.x_m - x), y + magnification * (estimate.y_m - y)]
        };
        figure.line(steps.iter().map(magnified), MAST_COLOURS[mast], 4.0);
    }
    Ok(Tracks { figure, estimates, magnification })
}
