use std::{fmt::Write, path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use serde::Serialize;
use viewcast::{formats::read_photo, rocks::Detection};

use super::model::Choice;
use crate::{
    arguments::Common,
    config::MethodFlag,
    output::Folder,
    report,
    setup::{self, Run},
    terminal,
};

/// Rocks that the summary lists.
const LISTED: usize = 20;

#[derive(clap::Args)]
pub struct Arguments {
    /// PNG, JPEG, TIFF or PDS3, best in colour
    image: PathBuf,
    #[command(flatten)]
    choice: Choice,
    /// Write rocks.json and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    method: MethodFlag,
    threshold: f32,
    rocks: Vec<BoxRow>,
}

#[derive(Serialize)]
struct BoxRow {
    x: usize,
    y: usize,
    width: usize,
    height: usize,
    score: f32,
}

impl From<&Detection> for BoxRow {
    fn from(&Detection { corner: [x, y], size: [width, height], score, .. }: &Detection) -> Self {
        Self { x, y, width, height, score }
    }
}

pub fn run(Arguments { image: file, choice, out, common }: &Arguments) -> Result<()> {
    let config = setup::config(common)?;
    let (engine, detector, image) =
        (setup::image_engine(common, &config)?, choice.detector(config.rocks.method)?, read_photo(file)?);
    let inputs = [file].into_iter().chain(&choice.model).chain(&common.config);
    let folder = Folder::if_asked(out.as_deref(), inputs, &["rocks.json", "report.html"])?;

    let started = Instant::now();
    let found = detector.detect(&image).with_context(|| file.display().to_string())?;
    let results = Results {
        run: Run::on(&engine, None, started.elapsed()),
        method: MethodFlag::of(&detector),
        threshold: detector.threshold(),
        rocks: found.iter().map(BoxRow::from).collect(),
    };
    if let Some(folder) = &folder {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        folder.write_json("rocks.json", &results)?;
        folder.finish_with_report(report::rocks::detections(&name, &image, &found, detector.threshold())?)?;
    }
    if common.json {
        return terminal::print_json(&results);
    }
    let Results { run, rocks, threshold, .. } = &results;
    let mut text = format!("Rocks with a score of {threshold} or more: {}", rocks.len());
    write!(text, ", in {:.3} s on {}", run.timing.compute_s, run.device)?;
    if !rocks.is_empty() {
        text += "\n     x      y  width height  score";
    }
    for BoxRow { x, y, width, height, score } in rocks.iter().take(LISTED) {
        write!(text, "\n{x:>6} {y:>6} {width:>6} {height:>6} {score:>6.3}")?;
    }
    if rocks.len() > LISTED {
        write!(text, "\nand {} more, which --json lists", rocks.len() - LISTED)?;
    }
    terminal::print(text + &folder.map_or(String::new(), |folder| format!("\n{}", folder.report_line())))
}
