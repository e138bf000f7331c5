//! `viewcast rocks detect`: finds the rocks in one image, and reports a bounding box and a score for each.

use std::{fmt::Write, path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use serde::Serialize;
use viewcast_core::ColourImage;
use viewcast_formats::read_photo;
use viewcast_perception::rocks::Detection;

use super::{
    models::{DetectorInputs, UNDISTORT_FIRST},
    report,
    settings::MethodFlag,
};
use crate::{
    common::{
        Caller, Job, Outcome, Source,
        columns::{Table, rows},
        run::Run,
        setup,
    },
    config::Config,
};

const MAX_ROCKS_IN_SUMMARY: usize = 20;

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    /// PNG, JPEG, TIFF or PDS3, best in colour
    pub image: Source<ColourImage>,
    #[command(flatten)]
    pub detector: DetectorInputs,
    /// Write rocks.json and report.html here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    method: MethodFlag,
    threshold: f32,
    rocks: Vec<BoxRow>,
}

rows! {
    #[derive(Serialize)]
    struct BoxRow {
        x: usize,
        y: usize,
        width: usize,
        height: usize,
        score: f32,
    }
}

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = UNDISTORT_FIRST;

    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let engine = setup::engine_without_gpu(&config, caller.listener)?;
        let detector = self.detector.load(&config)?;
        let image = self.image.read(read_photo)?;
        let files = self.image.file().into_iter().chain(&self.detector.model);
        let folder = caller.folder_if_asked(self.out.as_deref(), files, &["rocks.json", "report.html"])?;

        let started = Instant::now();
        let found = detector.detect(&image).with_context(|| self.image.to_string())?;
        let row =
            |&Detection { corner: [x, y], size: [width, height], score, .. }| BoxRow { x, y, width, height, score };
        let results = Results {
            run: Run::on(&engine, None, started.elapsed()),
            method: MethodFlag::of(&detector),
            threshold: detector.threshold(),
            rocks: found.iter().map(row).collect(),
        };

        if let Some(folder) = &folder {
            folder.write_json("rocks.json", &results)?;
        }
        let name = self.image.title();
        Outcome::new(&results, summary(&results)?)?
            .with_tables(vec![Table::new("/rocks", &results.rocks)])
            .with_report(move || report::detections(&name, &image, &found, results.threshold))
            .finish(folder, None)
    }
}

fn summary(Results { run, rocks, threshold, .. }: &Results) -> Result<String> {
    let mut text = format!("Rocks with a score of {threshold} or more: {}", rocks.len());
    write!(text, ", in {:.3} s on {}", run.timing.compute_s, run.device)?;
    if !rocks.is_empty() {
        text += "\n     x      y  width height  score";
    }
    for BoxRow { x, y, width, height, score } in rocks.iter().take(MAX_ROCKS_IN_SUMMARY) {
        write!(text, "\n{x:>6} {y:>6} {width:>6} {height:>6} {score:>6.3}")?;
    }
    if rocks.len() > MAX_ROCKS_IN_SUMMARY {
        write!(text, "\nand {} more in the JSON results", rocks.len() - MAX_ROCKS_IN_SUMMARY)?;
    }
    Ok(text)
}
