use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;
use viewcast_core::InvalidInput;

use super::profile::catalogue::{AttemptRow, Contents, EXPORTS, Placement, RockRow};
use crate::{
    common::{arguments::point, output::Folder, run::Run, setup, terminal},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// The catalogue.sqlite of a profile, finished or not, or its folder
    catalogue: PathBuf,
    /// Where the transect starts in WGS 84, so that the GeoJSON is in degrees and not metres
    #[arg(long, value_name = "LONGITUDE,LATITUDE", value_parser = point, allow_hyphen_values = true)]
    origin: Option<[f64; 2]>,
    /// Its direction in degrees counter-clockwise from east [default: 0]
    #[arg(long, value_name = "DEGREES", requires = "origin", allow_negative_numbers = true)]
    heading: Option<f64>,
    /// Write rocks.csv, attempts.csv, spectra.csv and rocks.geojson here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON object instead of the summary
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Results<'a> {
    #[serde(flatten)]
    run: Run,
    reached: bool,
    rocks: &'a [RockRow],
    attempts: &'a [AttemptRow],
}

pub fn run(Arguments { catalogue, origin, heading, out, json }: &Arguments) -> Result<()> {
    let placement = origin.map(|origin| Placement { origin, heading: heading.unwrap_or(0.0) });
    if let Some(Placement { origin: [longitude, latitude], heading }) = placement {
        InvalidInput::check("--origin's longitude", longitude, -180.0..=180.0)?;
        InvalidInput::check("--origin's latitude, which comes second,", latitude, -90.0..=90.0)?;
        InvalidInput::check("--heading", heading, -360.0..=360.0)?;
    }
    let started = Instant::now();
    let contents = Contents::read(catalogue)?;
    let folder = Folder::if_asked(out.as_deref(), [catalogue], &EXPORTS)?;
    folder.iter().try_for_each(|folder| contents.export(folder, placement))?;
    let Contents { reached, rocks, attempts } = &contents;
    if *json {
        let run = Run::on(&setup::cpu_engine(&crate::schema::defaults())?, None, started.elapsed());
        return terminal::print_json(&Results { run, reached: *reached, rocks, attempts });
    }
    terminal::print(format_args!(
        "Rocks: {}. Attempts: {}. Spectra: {}. The rover {} its goal.\n{}",
        rocks.len(),
        attempts.len(),
        attempts.iter().filter(|attempt| !attempt.spectrum.is_empty()).count(),
        if *reached { "reached" } else { "had not reached" },
        out.as_ref().map_or("Add --out DIR to write them as CSV and GeoJSON.".into(), |out| {
            format!("In {}: {}", out.display(), EXPORTS.join(", "))
        })
    ))
}
