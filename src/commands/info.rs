use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;
use viewcast::{Cloud, Spectrum, survey::Bands};
use viewcast_formats::{Contents, read_contents};

use crate::{
    arguments::Common,
    config::Config,
    setup::{self, Run},
    terminal,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A point cloud in PLY or PCD, or a spectrum: a file of the USGS library, an ASD file, or a CSV of wavelength and
    /// value
    file: PathBuf,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct SpectrumResults {
    #[serde(flatten)]
    run: Run,
    kind: &'static str,
    channels: usize,
    /// The channels that have a value.
    bands: usize,
    range_nm: Option<[f64; 2]>,
    /// Null if the spectrum does not reach all five.
    survey_bands: Option<[f64; 5]>,
}

#[derive(Serialize)]
struct CloudResults {
    #[serde(flatten)]
    run: Run,
    kind: &'static str,
    /// The finite ones.
    points: usize,
    centroid_m: Option<[f64; 3]>,
    bounds_m: Option<[[f64; 3]; 2]>,
}

pub fn run(Arguments { file, common }: &Arguments) -> Result<()> {
    let config = setup::config_without_camera(common)?;
    let (engine, started, contents) = (setup::cpu_engine(&config)?, Instant::now(), read_contents(file)?);
    let run = Run::on(&engine, None, started.elapsed());
    match contents {
        Contents::Cloud(own) => cloud(&own, run, common),
        Contents::Spectrum(own) => spectrum(&own, run, common, &config),
    }
}

fn cloud(cloud: &Cloud, run: Run, common: &Common) -> Result<()> {
    let (points, centroid_m, bounds_m) = (cloud.points().len(), cloud.centroid(), cloud.bounds());
    if common.json {
        return terminal::print_json(&CloudResults { run, kind: "cloud", points, centroid_m, bounds_m });
    }
    let place = |place: [f64; 3]| place.map(|metres| format!("{metres:.3}")).join(", ");
    let extent = centroid_m.zip(bounds_m).map_or(String::new(), |(centroid, [low, high])| {
        format!("\nCentroid ({}) m, in a box from ({}) to ({})", place(centroid), place(low), place(high))
    });
    terminal::print(format_args!("A cloud of {points} finite points{extent}"))
}

fn spectrum(spectrum: &Spectrum, run: Run, common: &Common, config: &Config) -> Result<()> {
    let ends = [f64::min, f64::max].map(|pick| spectrum.valid().map(|[wavelength, _]| wavelength).reduce(pick));
    let means = Bands::means(&config.survey_settings()?.bands, spectrum).ok();
    let results = SpectrumResults {
        run,
        kind: "spectrum",
        channels: spectrum.values().len(),
        bands: spectrum.values().iter().filter(|value| !value.is_nan()).count(),
        range_nm: ends[0].zip(ends[1]).map(Into::into),
        survey_bands: means.filter(|means| means.iter().all(|mean| mean.is_finite())),
    };
    if common.json {
        return terminal::print_json(&results);
    }
    let range = results.range_nm.map_or("with no wavelengths".into(), |[low, high]| format!("from {low} to {high} nm"));
    let means =
        results.survey_bands.map_or("not all covered".into(), |it| it.map(|mean| format!("{mean:.4}")).join(", "));
    let SpectrumResults { bands, channels, .. } = results;
    terminal::print(format_args!(
        "A spectrum of {bands} valid channels of {channels}, {range}\nThe survey's five bands: {means}"
    ))
}
