//! Says what is read from a file.

mod cameras;
mod images;
mod places;
mod recordings;
mod spectra;

use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use serde::Serialize;
use serde_json::{Value, json};
use viewcast_formats::{Contents, read_contents};

use crate::common::{
    arguments::{Common, point},
    ground::Frames,
    run::Run,
    setup, terminal,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A calibration, a map or an image, a path or a view list, a point cloud, a spectrum, a recording, or results
    file: PathBuf,
    /// The width of a map's pixel on the ground [default: what its files say]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    resolution: Option<f64>,
    /// The position of its lower-left corner in metres [default: what its files say, or 0,0]
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    origin: Option<[f64; 2]>,
    /// The recording's topic, or the GeoJSON's line, that holds the path
    #[arg(long, value_name = "NAME")]
    path_topic: Option<String>,
    #[command(flatten)]
    frames: Frames,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Description {
    kind: &'static str,
    /// An object.
    #[serde(flatten)]
    fields: Value,
    #[serde(skip)]
    summary: String,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    #[serde(flatten)]
    description: Description,
}

pub fn run(Arguments { file, resolution, origin, path_topic, frames, common }: &Arguments) -> Result<()> {
    let config = setup::config_for_files(common)?;
    let engine = setup::cpu_engine(&config)?;
    let started = Instant::now();
    let track_options = frames.track_options(path_topic.as_deref());
    let camera = common.camera_name.as_deref();
    let description = match read_contents(file, &frames.map_options(*resolution, *origin), &track_options)? {
        Contents::Array(shape) => Description {
            kind: "array",
            summary: format!("An array of the shape {shape:?}"),
            fields: json!({"shape": shape}),
        },
        Contents::Cameras(file) => cameras::describe(&file, camera)?,
        Contents::Cloud(cloud) => places::cloud(&cloud),
        Contents::Image(file, cameras) => images::describe(*file, cameras.as_ref())?,
        Contents::Recording(overview) => recordings::describe(overview)?,
        Contents::Results(names) => Description {
            kind: "results",
            summary: format!("Results, with {names:?}"),
            fields: json!({"fields": names}),
        },
        Contents::Spectrum(spectrum) => spectra::describe(&spectrum, &config)?,
        Contents::Track(track, None) => places::track(track.alone(&track_options)?)?,
        Contents::Track(track, Some(spectrum)) => {
            let path = places::track(*track)?;
            let other = spectra::describe(&spectrum, &config)?;
            path.with(Description { summary: "Its x and y could also be a spectrum".into(), ..other })
        }
    };
    match common.json {
        true => terminal::print_json(&Results { run: Run::on(&engine, None, started.elapsed()), description }),
        false => terminal::print(description.summary),
    }
}

impl Description {
    /// Adds the fields of another that it does not have.
    fn with(mut self, other: Self) -> Self {
        if let (Value::Object(own), Value::Object(more)) = (&mut self.fields, other.fields) {
            more.into_iter().for_each(|(key, value)| _ = own.entry(key).or_insert(value));
        }
        Self { summary: format!("{}\n{}", self.summary, other.summary), ..self }
    }
}
