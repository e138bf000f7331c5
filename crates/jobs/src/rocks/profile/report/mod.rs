//! The report of a profile: the paper's Table 1, the maps of its Figure 11, the spectra, and some images.

mod density;

use anyhow::Result;
use askama::Template;
use viewcast_core::{Grid, Raster, Spectrum};
use viewcast_planners::rocks::{Outcome, ProfileSettings};

use super::{
    log::Log,
    results::{Results, Tally},
};
use crate::{
    common::{rows::PlaceRow, text::out_of},
    config::Config,
    report::{
        Axis, BLACK, Base, ColourScale, Figure, PLAN, PlanView, Point, RISK, Report, WHITE, bounds,
        colour::{INK, ramp},
        corners, image, render, spread,
    },
    rocks::report::boxes,
};

const MAX_SPECTRA: usize = 200;
/// The cells along the density's longer side.
const DENSITY_CELLS: f64 = 400.0;
const TARGET_COLOUR: &str = "#ffb020";

#[derive(Template)]
#[template(path = "../src/rocks/profile/report/report.html")]
struct Page<'a> {
    base: Base,
    results: &'a Results,
    table: [(&'a str, [String; 4]); 2],
    rocks: Figure,
    density: Option<(Figure, ColourScale)>,
    spectra: Figure,
    gallery: Vec<Figure>,
}

pub fn page(results: &Results, log: &Log, endmembers: &[Spectrum; 2], config: &Config) -> Result<Report> {
    let mut settings = config.load::<ProfileSettings>()?;
    settings.rig = config.prospector_settings()?.rover.rig;
    let range = settings.foreoptic.range;
    let margin = settings.sight[1].max(range) + 0.5;
    let extent = [results.length_m + 2.0 * margin, 2.0 * margin];
    let grid = Grid::new(extent.map(|side| (DENSITY_CELLS * side / extent[0]).ceil() as usize), [-margin; 2], extent)?;
    let view = PlanView { area: corners([0.0, -range], [results.length_m, 2.0 * range]), ..PlanView::over(&grid) };

    let positions: Vec<_> = results.rocks.iter().map(|rock| [rock.x_m, rock.y_m]).collect();
    let density = density::estimate(&grid, &positions, &log.views, &settings)?;
    let page = Page {
        base: Base::new("Simulated profile of the rock garden", results.facts()).with_settings(config.text()?),
        results,
        table: table(results),
        rocks: rock_map(&view, results, &density)?,
        density: if log.views.is_empty() { None } else { Some(density_map(&view, results, &density)?) },
        spectra: spectra(results, endmembers),
        gallery: detections(log)?,
    };
    render(&page, &page.rocks)
}

fn colour(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Successful => "#12a150",
        Outcome::Missed => "#f08c00",
        _ => RISK,
    }
}

fn table(Results { tally, baseline, catalogue, .. }: &Results) -> [(&str, [String; 4]); 2] {
    let basalt = |tally: &Tally| out_of(tally.successful, tally.spectra());
    let simulated = match baseline {
        Some(baseline) => [
            out_of(catalogue.half_rock, catalogue.entries),
            out_of(tally.spectra(), tally.attempts()),
            basalt(tally),
            basalt(baseline),
        ],
        // A run with no baseline is the periodic one itself.
        None => [String::new(), String::new(), String::new(), basalt(tally)],
    };
    let paper = [out_of(1160, 1277), out_of(113, 191), out_of(84, 114), out_of(0, 199)];
    [("This run, simulated", simulated), ("Thompson et al., in the field", paper)]
}

fn rock_map(view: &PlanView, results: &Results, density: &Raster) -> Result<Figure> {
    let searched = view.values(density).map(|value| f64::from(!value.is_nan()));
    let greys =
        ColourScale::spanning([0.0, 1.0], |light| [176.0, 168.0, 156.0].map(|dark| (dark + 48.0 * light) as u8));
    let mut figure = view.figure("The rocks and their spectra", view.image(searched, &greys)?);
    figure.line(results.path.iter().map(PlaceRow::reckoned), PLAN, 2.0);
    for rock in &results.rocks {
        let radius = (rock.size_m / 2.0 * view.frame.scale[0]).max(1.2);
        figure.dot([rock.x_m, rock.y_m], radius, BLACK).title(format!(
            "Rock {}, {:.0} cm",
            rock.id,
            100.0 * rock.size_m
        ));
    }

    // The successes go on top, since they end a rock's attempts.
    for outcome in [Outcome::Lost, Outcome::Missed, Outcome::Successful] {
        for attempt in results.attempts.iter().filter(|attempt| attempt.outcome == outcome) {
            let rock = results.rocks.iter().find(|rock| Some(rock.id) == attempt.rock);
            figure.ring(
                rock.map_or([attempt.x_m, attempt.y_m], |rock| [rock.x_m, rock.y_m]),
                5.0,
                colour(outcome),
                2.0,
            );
        }
    }
    Ok(figure)
}

fn density_map(view: &PlanView, results: &Results, density: &Raster) -> Result<(Figure, ColourScale)> {
    let scale = ColourScale::spanning(density.values().iter().copied().chain([0.0]), ramp);
    let mut figure = view.raster_figure("The density of rocks", density, &scale)?;
    figure.line(results.path.iter().map(PlaceRow::reckoned), WHITE, 2.0);
    Ok((figure, scale))
}

fn spectra(Results { attempts, .. }: &Results, endmembers: &[Spectrum; 2]) -> Figure {
    let shown = || spread(attempts.len(), MAX_SPECTRA).map(|index| &attempts[index]);
    let measured: Vec<Vec<Point>> = shown()
        .map(|attempt| attempt.spectrum.iter().filter_map(|row| Some([row.wavelength_nm?, row.reflectance?])).collect())
        .collect();
    let pure: [Vec<Point>; 2] = endmembers.each_ref().map(|spectrum| spectrum.valid().collect());

    let [wavelengths, [min, max]] = bounds(&[measured.concat(), pure.concat()].concat());
    let x_axis = Axis::new("Wavelength (nm)", wavelengths).min_tick_step(1.0);
    let y_axis = Axis::new("Reflectance", [min.min(0.0), 1.05 * max.max(0.01)]).min_tick_step(1e-3);
    let mut chart = Figure::chart("The spectra", x_axis, y_axis, 380.0);
    chart.legend([
        ("Successful", colour(Outcome::Successful)),
        ("Missed", colour(Outcome::Missed)),
        ("Pure basalt", INK),
        ("Pure clay", PLAN),
    ]);

    for (line, attempt) in measured.into_iter().zip(shown()) {
        chart.line(line, colour(attempt.outcome), 1.0).opacity(0.45);
    }
    for (line, colour) in pure.into_iter().zip([INK, PLAN]) {
        chart.line(line, colour, 2.5);
    }
    chart
}

fn detections(log: &Log) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for (time, look) in &log.pictures {
        let state = look.target.map_or("travelling".into(), |rock| format!("observing rock {}", rock + 1));
        let caption = format!("At {time:.0} s, {state}, with a pan of {:.0}°", look.pointing.pan.to_degrees());
        let figure = figures.push_mut(image::grey_figure(&caption, "map", &look.image, 700)?);

        for detection in &look.detections {
            let sighting = look.sightings.iter().find(|sighting| sighting.detection == *detection);
            let colour = match sighting {
                Some(sighting) if look.target == Some(sighting.rock) => TARGET_COLOUR,
                Some(sighting) if sighting.is_new => boxes::FOUND,
                Some(_) => boxes::KNOWN,
                None => boxes::IGNORED,
            };
            let tooltip = sighting.map_or("Left out".into(), |sighting| format!("Rock {}", sighting.rock + 1));
            boxes::draw(figure, detection, colour, tooltip);
        }
    }
    Ok(figures)
}
