use std::{fmt::Write, path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;
use viewcast::{Cloud, Path, Spectrum, survey::Bands};
use viewcast_formats::{Contents, Overview, read_contents};

use crate::{
    arguments::Common,
    config::Config,
    setup::{self, Run},
    terminal,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A point cloud in PLY or PCD, a recording in MCAP, or a spectrum: a file of the USGS library, an ASD file, or a
    /// CSV of wavelength and value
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

#[derive(Serialize)]
struct RecordingResults {
    #[serde(flatten)]
    run: Run,
    kind: &'static str,
    duration_s: f64,
    cut_off: bool,
    topics: Vec<TopicRow>,
    /// These are of the path that `--path` would take from it.
    path_topic: Option<String>,
    poses: Option<usize>,
    length_m: Option<f64>,
    bounds_m: Option<[[f64; 2]; 2]>,
}

#[derive(Serialize)]
struct TopicRow {
    name: String,
    #[serde(rename = "type")]
    kind: String,
    messages: usize,
}

pub fn run(Arguments { file, common }: &Arguments) -> Result<()> {
    let config = setup::config_without_camera(common)?;
    let (engine, started, contents) = (setup::cpu_engine(&config)?, Instant::now(), read_contents(file)?);
    let run = Run::on(&engine, None, started.elapsed());
    match contents {
        Contents::Cloud(own) => cloud(&own, run, common),
        Contents::Spectrum(own) => spectrum(&own, run, common, &config),
        Contents::Recording(own) => recording(own, run, common),
    }
}

fn recording(Overview { topics, duration, is_cut_off, path }: Overview, run: Run, common: &Common) -> Result<()> {
    let (name, found) = path.as_ref().ok().map(|(name, path)| (name.clone(), path)).unzip();
    let extreme = |path: &Path, pick: fn(f64, f64) -> f64| {
        path.waypoints().iter().fold([f64::NAN; 2], |[x, y], at| [pick(x, at.x), pick(y, at.y)])
    };
    let results = RecordingResults {
        run,
        kind: "recording",
        duration_s: duration.as_secs_f64(),
        cut_off: is_cut_off,
        topics: topics.into_iter().map(|it| TopicRow { name: it.name, kind: it.kind, messages: it.messages }).collect(),
        path_topic: name,
        poses: found.map(|path| path.waypoints().len()),
        length_m: found.map(Path::length),
        bounds_m: found.map(|path| [f64::min, f64::max].map(|pick| extreme(path, pick))),
    };
    if common.json {
        return terminal::print_json(&results);
    }
    let ending = if is_cut_off { ", cut off before its end" } else { "" };
    let mut text = format!("A recording of {:.1} s{ending}\n", results.duration_s);
    for TopicRow { name, kind, messages } in &results.topics {
        writeln!(text, "{messages:>8}  {}  {}", name.escape_debug(), kind.escape_debug())?;
    }
    match &path {
        Ok((name, path)) => {
            let (poses, [low, high]) = (path.waypoints().len(), results.bounds_m.unwrap_or_default());
            write!(
                text,
                "The path on {name:?} has {poses} poses over {:.2} m, from {low:.2?} to {high:.2?}",
                path.length()
            )?;
        }
        Err(why) => write!(text, "It gives no path: {why}")?,
    }
    terminal::print(text)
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
