//! `viewcast info`: detects what kind of data a file holds, and describes it as the other commands would read it.

mod cameras;
mod description;
mod images;
mod recordings;
mod spectra;
mod tracks;

use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;
use serde_json::json;
use viewcast_formats::{Contents, read_contents};

use self::description::Description;
use crate::{
    common::{Caller, Job, Outcome, arguments::point, ground::Frames, run::Run, setup},
    config::Config,
};

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    /// A calibration, a map or an image, a path or a view list, a point cloud, a spectrum, a recording, or results
    pub file: PathBuf,
    /// The width of a map's pixel on the ground [default: what its files say]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    pub resolution: Option<f64>,
    /// The position of its lower-left corner in metres [default: what its files say, or 0,0]
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    pub origin: Option<[f64; 2]>,
    /// The recording's topic, or the GeoJSON's line, that holds the path
    #[arg(long, value_name = "NAME")]
    pub path_topic: Option<String>,
    #[command(flatten)]
    pub frames: Frames,
    /// Which camera of a calibration to describe. The program takes it from the shared `--camera-name`.
    #[arg(skip)]
    pub camera_name: Option<String>,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    #[serde(flatten)]
    description: Description,
}

impl Job for Inputs {
    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        let engine = setup::cpu_engine(&config)?;
        let started = Instant::now();
        let map_options = self.frames.map_options(self.resolution, self.origin);
        let track_options = self.frames.track_options(self.path_topic.as_deref());

        let description = match read_contents(&self.file, &map_options, &track_options)? {
            Contents::Array(shape) => Description {
                kind: "array",
                summary: format!("An array of the shape {shape:?}"),
                fields: json!({"shape": shape}),
            },
            Contents::Cameras(file) => cameras::describe(&file, self.camera_name.as_deref())?,
            Contents::Cloud(cloud) => tracks::describe_cloud(&cloud),
            Contents::Image(file, None) => images::describe(*file, true)?,
            // A PDS3 product with a camera model is a camera image, so it cannot be an elevation model.
            Contents::Image(file, Some(camera)) => {
                images::describe(*file, false)?.merged_with(cameras::describe(&camera, None)?)
            }
            Contents::Recording(overview) => recordings::describe(overview, listener)?,
            Contents::Results(names) => Description {
                kind: "results",
                summary: format!("Results, with {names:?}"),
                fields: json!({"fields": names}),
            },
            Contents::Spectrum(spectrum) => spectra::describe(&spectrum, &config)?,
            Contents::Track(track, None) => tracks::describe(track.alone(&track_options)?, listener)?,
            Contents::Track(track, Some(spectrum)) => {
                let as_path = tracks::describe(*track, listener)?;
                let mut as_spectrum = spectra::describe(&spectrum, &config)?;
                as_spectrum.summary = "Its x and y could also be a spectrum".into();
                as_path.merged_with(as_spectrum)
            }
        };

        let results = Results { run: Run::on(&engine, None, started.elapsed()), description };
        Outcome::new(&results, &results.description.summary)
    }
}
