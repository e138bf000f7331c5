//! Finds the rocks in one image.

pub mod command;

use std::{fmt::Write, time::Instant};

use anyhow::{Context, Result};
use serde::Serialize;
use viewcast_core::ColourImage;
use viewcast_formats::read_photo;
use viewcast_perception::rocks::Detection;

use super::models::Choice;
use crate::{
    common::{Caller, Outcome, Source, run::Run, setup},
    config::Config,
    rocks::settings::MethodFlag,
};

/// Rocks that the summary lists.
const LISTED: usize = 20;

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

pub fn run(source: &Source<ColourImage>, choice: &Choice, config: &Config, caller: &Caller<'_>) -> Result<Outcome> {
    let engine = setup::engine_without_gpu(config, caller.listener)?;
    let detector = choice.detector(config.get::<crate::rocks::settings::RocksOptions>().method)?;
    let image = source.read(read_photo)?;
    let folder = caller.folder(source.file().into_iter().chain(&choice.model), &["rocks.json", "report.html"])?;

    let started = Instant::now();
    let found = detector.detect(&image).with_context(|| source.to_string())?;
    let results = Results {
        run: Run::on(&engine, None, started.elapsed()),
        method: MethodFlag::of(&detector),
        threshold: detector.threshold(),
        rocks: found.iter().map(BoxRow::from).collect(),
    };
    folder.as_ref().map_or(Ok(()), |folder| folder.write_json("rocks.json", &results))?;
    let summary = summary(&results)?;
    let name = source.title();
    Outcome::new(&results, summary)?
        .with_report(move || crate::rocks::report::detections(&name, &image, &found, results.threshold))
        .finish(folder, None)
}

fn summary(Results { run, rocks, threshold, .. }: &Results) -> Result<String> {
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
    Ok(text)
}
