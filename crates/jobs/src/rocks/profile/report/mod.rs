//! A profile: the paper's Table 1, the maps of its Figure 11, the spectra, and some images.

mod density;
mod maps;

use std::fmt::{self, Write};

use anyhow::Result;
use viewcast_core::Spectrum;
use viewcast_perception::rocks::Detection;
use viewcast_planners::rocks::Outcome;

use super::{Log, Results, Tally};
use crate::{
    common::text::out_of,
    config::Config,
    report::{
        chart::{Axis, Chart, legend, points},
        page::{self, escape},
        spread,
    },
    rocks::report::boxes,
};

const MAX_SPECTRA: usize = 200;
const PURE: [&str; 2] = ["var(--ink)", "var(--plan)"];
const TARGET: &str = "#ffb020";

pub fn page(results: &Results, log: &Log, endmembers: &[Spectrum; 2], config: &Config) -> Result<String> {
    let mut out = format!("<p>{} This is a simulation, not a field trial.</p>", results.outcome());
    page::facts(&mut out, results.facts())?;
    table(&mut out, results)?;
    maps::sections(&mut out, results, log, config)?;
    spectra(&mut out, results, endmembers)?;
    pictures(&mut out, log)?;
    page::settings(&mut out, config)?;
    Ok(page::document("Simulated profile of the rock garden", &out))
}

fn colour(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Successful => "#12a150",
        Outcome::Missed => "#f08c00",
        _ => "#d1242f",
    }
}

fn table(out: &mut String, Results { tally, baseline, catalogue, .. }: &Results) -> fmt::Result {
    let basalt = |tally: &Tally| out_of(tally.successful, tally.spectra());
    let targeted = baseline.as_ref().map_or_else(Default::default, |_| {
        [out_of(catalogue.half_rock, catalogue.entries), out_of(tally.spectra(), tally.attempts()), basalt(tally)]
    });
    *out += "<h2>Beside the paper's Table 1</h2><p>A detection is right if half of its first box is rock. Tracking \
             succeeds if the servo arrives, and a spectrum is basalt by linear unmixing. The paper's figures are from \
             four field trials at Amboy Crater, and three of the baseline.</p><div class='scroll'><table><tr><th></th>\
             <th>Detection precision</th><th>Tracking successes</th><th>Basalt spectra</th><th>Periodic: basalt spectra</th></tr>";
    for (name, cells, periodic) in [
        ("This run, simulated", targeted, basalt(baseline.as_ref().unwrap_or(tally))),
        ("Thompson et al., in the field", [out_of(1160, 1277), out_of(113, 191), out_of(84, 114)], out_of(0, 199)),
    ] {
        write!(out, "<tr><th>{name}</th><td>{}</td><td>{periodic}</td></tr>", cells.join("</td><td>"))?;
    }
    write!(out, "</table></div>")
}

fn spectra(out: &mut String, Results { attempts, .. }: &Results, endmembers: &[Spectrum; 2]) -> fmt::Result {
    let taken = spread(attempts.len(), MAX_SPECTRA).map(|index| &attempts[index]).map(|attempt| {
        let channels = attempt.spectrum.iter().filter_map(|it| Some([it.wavelength_nm?, it.reflectance?]));
        (channels.collect::<Vec<_>>(), format!("stroke='{}' stroke-opacity='0.45'", colour(attempt.outcome)))
    });
    let pure = endmembers.iter().zip(PURE);
    let pure = pure.map(|(it, colour)| (it.valid().collect(), format!("stroke='{colour}' stroke-width='2.5'")));
    let lines: Vec<_> = taken.chain(pure).collect();
    let ends = |axis: usize| {
        lines
            .iter()
            .flat_map(|line| &line.0)
            .fold([f64::MAX, f64::MIN], |[a, b], it| [a.min(it[axis]), b.max(it[axis])])
    };
    let chart = Chart {
        x: Axis { title: "Wavelength (nm)", range: ends(0), finest: 1.0 },
        y: Axis { title: "Reflectance", range: [ends(1)[0].min(0.0), 1.05 * ends(1)[1].max(0.01)], finest: 1e-3 },
        height: 380.0,
    };
    *out += "<h2>The spectra</h2><p>Shade and a rock's own tone make a spectrum darker or brighter than its material's.</p>";
    chart.draw(out, "The spectra", |out| {
        legend(out, 0, colour(Outcome::Successful), "Successful")?;
        legend(out, 1, colour(Outcome::Missed), "Missed")?;
        legend(out, 2, PURE[0], "Pure basalt")?;
        legend(out, 3, PURE[1], "Pure clay")?;
        lines.iter().try_for_each(|(line, style)| {
            write!(
                out,
                "<polyline points='{}' fill='none' {style}/>",
                points(line.iter().map(|&[x, y]| chart.at(x, y)))
            )
        })
    })
}

fn pictures(out: &mut String, log: &Log) -> Result<()> {
    if log.pictures.is_empty() {
        return Ok(());
    }
    *out += "<h2>Detections</h2><p>Green rocks are new, blue ones are known, and orange is the target. White ones are \
             left out: too small, too near, too far, cut by the edge, or in doubt.</p><div class='pictures'>";
    for (time, look) in &log.pictures {
        let size = [look.image.width(), look.image.height()];
        let mark = |detection: &Detection| match look.sightings.iter().find(|it| it.detection == *detection) {
            Some(it) if look.target == Some(it.rock) => (TARGET, format!("Rock {}", it.rock + 1)),
            Some(it) => (if it.is_new { boxes::FOUND } else { boxes::KNOWN }, format!("Rock {}", it.rock + 1)),
            None => (boxes::IGNORED, "Left out".into()),
        };
        let marks = look.detections.iter().map(|it| (it, mark(it))).map(|(it, (colour, note))| (it, colour, note));
        let state = look.target.map_or("travelling".into(), |rock| format!("observing rock {}", rock + 1));
        let caption = escape(&format!("At {time:.0} s, {state}, with a pan of {:.0}°", look.pointing.pan.to_degrees()));
        *out += "<figure>";
        boxes::draw(
            out,
            &caption,
            &page::picture(&look.image, None, &size.map(|pixels| 0..pixels), 700)?,
            size,
            marks,
        )?;
        write!(out, "<figcaption>{caption}</figcaption></figure>")?;
    }
    *out += "</div>";
    Ok(())
}
