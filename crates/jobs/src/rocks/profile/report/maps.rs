//! The rocks, the spectra and the rocks' density, from above.

use std::fmt::Write;

use anyhow::Result;
use viewcast_core::{Grid, Raster};
use viewcast_planners::rocks::Outcome;

use super::{colour, density};
use crate::{
    common::rows::PlaceRow,
    config::Config,
    report::{
        chart,
        plan_view::{PlanView, Scale},
    },
    rocks::profile::{Log, Results},
};

/// Cells along the density's longer side.
const CELLS: f64 = 400.0;

pub fn sections(out: &mut String, results: &Results, log: &Log, config: &Config) -> Result<()> {
    let mut settings = config.load::<viewcast_planners::rocks::ProfileSettings>()?;
    settings.rig = config.prospector_settings()?.rover.rig;
    let length = results.length_m;
    let range = settings.foreoptic.range;
    let reach = settings.sight[1].max(settings.foreoptic.range) + 0.5;
    let extent = [length + 2.0 * reach, 2.0 * reach];
    let grid = Grid::new(extent.map(|metres| (CELLS * metres / extent[0]).ceil() as usize), [-reach; 2], extent)?;
    let view = PlanView::whole(&grid, [[0.0, -range], [length, -range], [length, range], [0.0, range]]);
    let path = || results.path.iter().map(PlaceRow::reckoned);
    let places: Vec<_> = results.rocks.iter().map(|rock| [rock.x_m, rock.y_m]).collect();
    let density = density::estimate(&grid, &places, &log.views, &settings)?;

    *out += "<h2>The rocks and their spectra</h2><p>The rover drives from left to right, and the dashes mark its \
             spectrometer's range to each side of the transect. Black dots are the catalogue's rocks. Rings are \
             attempts: green successful, orange missed and red lost. Light ground was searched.</p>";
    let searched =
        Raster::new(grid, density.values().iter().map(|value| if value.is_nan() { 0.0 } else { 1.0 }).collect())?;
    let shades =
        Scale::spanning([0.0, 1.0].into_iter(), |share| [176.0, 168.0, 156.0].map(|grey| (grey + 48.0 * share) as u8));
    view.draw(out, "The rocks and their spectra", &view.picture(&searched, &shades)?, |out| {
        view.line(out, path(), "stroke='var(--plan)' stroke-width='2'")?;
        for rock in &results.rocks {
            let [x, y] = view.at([rock.x_m, rock.y_m]);
            let [edge, _] = view.at([rock.x_m + rock.size_m / 2.0, 0.0]);
            let note = format!("Rock {}, {:.0} cm", rock.id, 100.0 * rock.size_m);
            write!(
                out,
                "<circle cx='{x:.1}' cy='{y:.1}' r='{:.1}'><title>{note}</title></circle>",
                (edge - x).max(1.2)
            )?;
        }
        // The successes go on top, since they end a rock's attempts.
        let by_outcome = [Outcome::Lost, Outcome::Missed, Outcome::Successful].into_iter();
        by_outcome.flat_map(|outcome| results.attempts.iter().filter(move |it| it.outcome == outcome)).try_for_each(
            |attempt| {
                let entry = attempt.rock.and_then(|id| results.rocks.iter().find(|rock| rock.id == id));
                let [x, y] = view.at(entry.map_or([attempt.x_m, attempt.y_m], |rock| [rock.x_m, rock.y_m]));
                write!(
                    out,
                    "<circle cx='{x:.1}' cy='{y:.1}' r='5' fill='none' stroke='{}' stroke-width='2'/>",
                    colour(attempt.outcome)
                )
            },
        )
    })?;
    if log.views.is_empty() {
        return Ok(());
    }
    write!(
        out,
        "<h2>Their density</h2><p>Rocks in a square metre, as the intensity of a Poisson process: a Gaussian kernel of \
         {} m, corrected for the ground that was not searched, which is grey.</p>",
        density::BANDWIDTH
    )?;
    let scale = Scale::spanning(density.values().iter().copied().chain([0.0]), chart::colour);
    view.draw(out, "The density of rocks", &view.picture(&density, &scale)?, |out| {
        view.line(out, path(), "stroke='#fff' stroke-width='2'")
    })?;
    Ok(scale.legend(out)?)
}
