//! The page about a drive.

mod growth;

use std::fmt::Write;

use anyhow::Result;
use viewcast_core::View;

pub use self::growth::Growth;
use super::{Results, StepRow};
use crate::{
    config::{Config, DeviceKinds},
    report::{
        chart::{Axis, Chart, legend, points, round_up},
        page::{self, escape},
    },
};

/// The planned mast's, and each fixed one's.
const COLOURS: [&str; 3] = ["#2f9bff", "#ff9a1f", "#c77dff"];

pub fn page(ground: &str, results: &Results, growth: Growth, config: &Config) -> Result<String> {
    let mut body = format!("<p>{}</p><dl class='facts'>", escape(&results.outcome()));
    let names = Results::names(config);
    for (name, totals) in names.iter().zip(results.masts.all()) {
        let drift =
            totals.drift_m.map_or("drift not known".into(), |_| format!("{} mm of drift", totals.millimetres()));
        write!(body, "<div><dt>{name}</dt><dd>{drift}")?;
        if totals.failed_steps > 0 {
            write!(body, ", <span class='risk'>{} failed</span>", totals.failed_steps)?;
        }
        body += "</dd></div>";
    }
    let DeviceKinds { mast, camera, base } = &results.devices;
    body += &match results.devices.are_all_simulated() {
        true => {
            "</dl><p>This is a simulation, not a field trial. Every mast took its frames at the same stops.</p>".into()
        }
        false => format!(
            "</dl><p>The drivers: {}.</p>",
            format!("mast {mast:?}, camera {camera:?}, base {base:?}").to_lowercase()
        ),
    };
    if !results.steps.is_empty() {
        tracks(&mut body, &results.steps, &growth, config)?;
    }
    if results.masts.planned.drift_m.is_some() {
        drift(&mut body, results, &names)?;
    }
    if !growth.early.is_empty() {
        body += "<h2>The map as it grew</h2><div class='pictures'>";
        let early = growth.early.iter().filter(|(stops, _)| *stops < results.steps.len());
        for (stops, picture) in early.chain([&(results.steps.len(), growth.picture(600)?)]) {
            body += "<figure>";
            open_map(&mut body, &growth, picture, &results.steps[..*stops])?;
            write!(body, "</svg><figcaption>After {:.1} m</figcaption></figure>", results.steps[stops - 1].distance_m)?;
        }
        body += "</div>";
    }
    page::settings(&mut body, config)?;
    let kind = if results.devices.are_all_simulated() { "Simulated drive" } else { "Drive" };
    Ok(page::document(&format!("{kind} on {ground}"), &body))
}

/// Starts a drawing with the map and the track.
fn open_map(out: &mut String, growth: &Growth, picture: &str, steps: &[StepRow]) -> Result<()> {
    let [width, height] = growth.size;
    let track = points(steps.iter().map(|step| growth.at([step.place().x_m, step.place().y_m])));
    write!(out, "<svg class='map' role='img' aria-label='The map and the track' viewBox='0 0 {width} {height}'>")?;
    write!(out, "<image href='{picture}' width='{width}' height='{height}' preserveAspectRatio='none'/>")?;
    Ok(write!(out, "<polyline points='{track}' fill='none' stroke='#fff' stroke-width='7' stroke-linejoin='round'/>")?)
}

fn tracks(out: &mut String, steps: &[StepRow], growth: &Growth, config: &Config) -> Result<()> {
    let worst = steps
        .iter()
        .flat_map(|step| step.masts.all().into_iter().take(2))
        .filter_map(|it| it.drift_m)
        .fold(1e-4, f64::max);
    let stretch = round_up((40.0 / growth.scale / worst).max(1.0));
    let drawn = if steps[0].truth.is_some() { steps[0].masts.all().len().min(2) } else { 0 };
    let (track, estimates) = match drawn {
        0 => ("estimated", String::new()),
        1 => ("true", format!("The estimated track is blue, with its error drawn {stretch} times too large.")),
        _ => (
            "true",
            format!(
                "The estimated tracks are blue for the planned mast and orange for the fixed one, with their errors drawn \
             {stretch} times too large."
            ),
        ),
    };
    write!(
        out,
        "<h2>The tracks</h2><p>The rover's own map, with north up and unknown ground black. The {track} track is white, \
         and a green line runs from each stop to where the planned mast aimed; a ring marks extra frames before it. \
         {estimates}</p>"
    )?;
    open_map(out, growth, &growth.picture(1600)?, steps)?;
    let size = (0.07 * growth.scale).min(7.0);
    for (index, step) in steps.iter().enumerate() {
        let at = step.place();
        let mast = step.masts.planned;
        let [heading, pan, tilt] = [at.heading_deg, mast.pan_deg, mast.tilt_deg].map(f64::to_radians);
        let aim = View::new(at.x_m, at.y_m, heading, pan, tilt).target(config.camera_height());
        let [x, y] = growth.at([at.x_m, at.y_m]);
        write!(
            out,
            "<path d='M{}' stroke='#3dff6e' stroke-width='{:.1}'/>",
            points([[x, y]].into_iter().chain(aim.map(|aim| growth.at(aim)))),
            size / 2.0
        )?;
        if steps.get(index + 1).is_some_and(|next| next.looks > 0) {
            write!(
                out,
                "<circle cx='{x:.1}' cy='{y:.1}' r='{:.1}' fill='none' stroke='#fff' stroke-width='{:.1}'/>",
                2.0 * size,
                size / 3.0
            )?;
        }
    }
    for mast in (0..drawn).rev() {
        let place = |step: &StepRow| {
            let at = step.place();
            let estimated = step.masts.all()[mast].estimated;
            growth.at([at.x_m + stretch * (estimated.x_m - at.x_m), at.y_m + stretch * (estimated.y_m - at.y_m)])
        };
        write!(
            out,
            "<polyline points='{}' fill='none' stroke='{}' stroke-width='4'/>",
            points(steps.iter().map(place)),
            COLOURS[mast]
        )?;
    }
    let metres = round_up(130.0 / growth.scale);
    let y = growth.size[1] - 24;
    write!(out, "<path d='M30 {y}h{:.1}' stroke='#fff' stroke-width='6'/>", metres * growth.scale)?;
    Ok(write!(
        out,
        "<text class='label' style='font-size:26px' x='30' y='{}'>{} m</text></svg>",
        y - 14,
        metres as f32
    )?)
}

fn drift(out: &mut String, results: &Results, names: &[String; 3]) -> Result<()> {
    out.push_str(
        "<h2>Drift along the way</h2><p>The distance between the estimated position and the true one. A red dot is a \
         step on which odometry failed, and the wheels stood in. A line may run off the top.</p>",
    );
    let millimetres =
        |step: &StepRow, mast: usize| 1e3 * step.masts.all().get(mast).and_then(|it| it.drift_m).unwrap_or(0.0);
    let [planned, fixed, steep] =
        [0, 1, 2].map(|mast| results.steps.iter().map(|step| millimetres(step, mast)).fold(0.1, f64::max));
    let top = 1.08 * planned.max(fixed).max(steep.min(3.0 * fixed));
    let chart = Chart {
        x: Axis { title: "distance driven (m)", range: [0.0, results.path_length_m.max(0.1)], finest: 0.0 },
        y: Axis { title: "drift (mm)", range: [0.0, top], finest: 0.0 },
        height: 340.0,
    };
    Ok(chart.draw(out, "Drift along the way", |out| {
        for (mast, (name, colour)) in names.iter().zip(COLOURS).enumerate().take(results.masts.all().len()).rev() {
            legend(out, mast, colour, name)?;
            let place = |step: &StepRow| chart.at(step.distance_m, millimetres(step, mast).min(top));
            write!(
                out,
                "<polyline points='{}' fill='none' stroke='{colour}' stroke-width='2.5'/>",
                points(results.steps.iter().map(place))
            )?;
            for [x, y] in
                results.steps.iter().filter(|step| step.masts.all().get(mast).is_some_and(|it| it.failed)).map(place)
            {
                write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='4' fill='var(--risk)'/>")?;
            }
        }
        Ok(())
    })?)
}
