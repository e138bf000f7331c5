//! `viewcast rocks export`: converts a catalogue to CSV and GeoJSON. The catalogue is the SQLite database of rocks and
//! spectra that `viewcast rocks profile` writes as it drives a straight line (the transect).

use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;
use viewcast_core::InvalidInput;

use super::profile::catalogue::{Contents, EXPORTS, Placement};
use crate::{
    common::{Caller, Job, Outcome, arguments::point, run::Run, setup},
    config::Config,
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    /// The catalogue.sqlite of a profile, finished or not, or its folder
    pub catalogue: PathBuf,
    /// Where the transect starts in WGS 84, so that the GeoJSON is in degrees and not metres
    #[arg(long, value_name = "LONGITUDE,LATITUDE", value_parser = point, allow_hyphen_values = true)]
    pub origin: Option<[f64; 2]>,
    /// Its direction in degrees counter-clockwise from east [default: 0]
    #[arg(long, value_name = "DEGREES", requires = "origin", allow_negative_numbers = true)]
    pub heading: Option<f64>,
    /// Write rocks.csv, attempts.csv, spectra.csv and rocks.geojson here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    #[serde(flatten)]
    contents: Contents,
}

impl Job for Inputs {
    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let placement = self.origin.map(|origin| Placement { origin, heading: self.heading.unwrap_or(0.0) });
        if let Some(Placement { origin: [longitude, latitude], heading }) = placement {
            InvalidInput::check("--origin's longitude", longitude, -180.0..=180.0)?;
            InvalidInput::check("--origin's latitude, which comes second,", latitude, -90.0..=90.0)?;
            InvalidInput::check("--heading", heading, -360.0..=360.0)?;
        }

        let started = Instant::now();
        let contents = Contents::read(&self.catalogue)?;
        let mut ending = String::from("Add --out DIR to write them as CSV and GeoJSON.");
        if let Some(out) = &self.out {
            contents.export(&caller.required_folder(out, [&self.catalogue], &EXPORTS)?, placement)?;
            ending = format!("In {}: {}", out.display(), EXPORTS.join(", "));
        }

        let summary = format!(
            "Rocks: {}. Attempts: {}. Spectra: {}. The rover {} its goal.\n{ending}",
            contents.rocks.len(),
            contents.attempts.len(),
            contents.attempts.iter().filter(|attempt| !attempt.spectrum.is_empty()).count(),
            if contents.reached { "reached" } else { "had not reached" },
        );
        let run = Run::on(&setup::cpu_engine(&config)?, None, started.elapsed());
        Outcome::new(&Results { run, contents }, summary)
    }
}
