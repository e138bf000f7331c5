//! The page about a mosaic.

use std::fmt::Write;

use anyhow::Result;
use viewcast_core::Map;

pub use super::results::Results;
use crate::report::page::{self, escape};

/// The drawing's longer side, in the units that the style sheet's text is sized for.
const DRAWING: f64 = 1000.0;
/// Labels that are nearer than this would run into each other.
const LABEL_SPACING: f64 = 24.0;

pub fn page(results: &Results, map: &Map) -> Result<String> {
    let mut body = format!("<p>{}</p><dl class='facts'>", results.summary());
    let [east, north] = map.extent();
    let [x, y] = map.origin();
    let known = results.known_cells as f64 * map.resolution().powi(2);
    let facts = [
        ("Frames used", format!("{} of {}", results.frames_used, results.frames.len()), true),
        ("Scale", "Not known".into(), !results.metric),
        ("Lens distortion removed", format!("k = {:.3}", results.distortion), results.distortion != 0.0),
        ("Extent", format!("{east:.1} x {north:.1} m"), results.metric),
        ("Known ground", format!("{known:.1} m²"), results.metric),
        ("Lower-left corner", format!("{x:.2}, {y:.2} m"), results.posed),
    ];
    for (name, value, _) in facts.iter().filter(|fact| fact.2) {
        write!(body, "<div><dt>{name}</dt><dd>{value}</dd></div>")?;
    }
    body += "</dl>";
    drawing(&mut body, results, map)?;
    table(&mut body, results)?;
    let settings = serde_json::to_string_pretty(&results.settings)?;
    write!(body, "<details><summary>Settings</summary><pre>{}</pre></details>", escape(&settings))?;
    Ok(page::document("Mosaic", &body))
}

fn drawing(body: &mut String, results: &Results, map: &Map) -> Result<()> {
    let plane = if results.settings.level_ground { "level" } else { "the slope that the rover stands on" };
    let about = match results.posed {
        true => format!("North is up. The ground is taken to be {plane}, out to {} m.", results.settings.range_m),
        false => "It lies in the plane of the first frame that is used, and north is not known.".into(),
    };
    let zoom = DRAWING / results.width.max(results.height) as f64;
    let width = results.width as f64 * zoom;
    let height = results.height as f64 * zoom;
    let picture = page::picture(map.image(), map.mask(), &[0..results.width, 0..results.height], 1600)?;
    write!(
        body,
        "<h2>The map</h2><p>{about} Black is unknown, and numbers mark the frames' centres where there is room.</p>\
         <svg class='map' role='img' aria-label='The mosaic' viewBox='0 0 {width:.1} {height:.1}'>\
         <image href='{picture}' width='{width:.1}' height='{height:.1}' preserveAspectRatio='none'/>"
    )?;
    let mut labelled: Vec<[f64; 2]> = Vec::new();
    for (index, frame) in results.frames.iter().enumerate() {
        let Some([x, y]) = frame.centre_px.map(|centre| centre.map(|along| along * zoom)) else { continue };
        if labelled.iter().all(|other| (other[0] - x).hypot(other[1] - y) >= LABEL_SPACING) {
            write!(body, "<text class='label' text-anchor='middle' x='{x:.0}' y='{y:.0}'>{index}</text>")?;
            labelled.push([x, y]);
        }
    }
    if results.metric {
        let metres = 10_f64.powi((map.extent()[0] / 3.0).log10().floor() as i32);
        let length = metres / map.resolution() * zoom;
        let y = height - 16.0;
        write!(body, "<path d='M16 {y:.0}h{length:.1}' stroke='#fff' stroke-width='4'/>")?;
        write!(body, "<text class='label' x='16' y='{:.0}'>{metres} m</text>", y - 10.0)?;
    }
    Ok(write!(body, "</svg>")?)
}

fn table(body: &mut String, results: &Results) -> Result<()> {
    write!(body, "<h2>The frames</h2><div class='scroll'><table><tr>")?;
    for heading in ["Frame", "File", "Gain", "Placed"] {
        write!(body, "<th>{heading}</th>")?;
    }
    for (index, frame) in results.frames.iter().enumerate() {
        let placed = match (&frame.reason, frame.aligned_to.zip(frame.inliers).zip(frame.residual_px)) {
            (Some(reason), _) => format!("<span class='risk'>Left out: {}</span>", escape(reason)),
            (None, Some(((other, inliers), residual))) => {
                format!("On frame {other}: {inliers} inliers, {residual:.2} px")
            }
            (None, None) => if results.posed { "By its pose" } else { "Gives the plane" }.into(),
        };
        let name = std::path::Path::new(&frame.file).file_name().unwrap_or_default().to_string_lossy();
        let gain = frame.gain.map(|gain| format!("{gain:.2}")).unwrap_or_default();
        write!(body, "</tr><tr>")?;
        write!(body, "<td>{index}</td><td class='file'>{}</td><td>{gain}</td><td>{placed}</td>", escape(&name))?;
    }
    Ok(write!(body, "</tr></table></div>")?)
}
