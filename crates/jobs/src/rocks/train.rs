use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use rayon::prelude::*;
use serde::Serialize;
use viewcast_core::InvalidInput;
use viewcast_perception::rocks::{Detector, TrainError, TrainSettings};

use super::{
    evaluate::{self, Judgement},
    labelled::{self, Labelled, Part},
};
use crate::{
    common::{
        arguments::Common,
        output::Folder,
        run::Run,
        setup,
        terminal::{self, Bar},
    },
    rocks::settings::MethodFlag,
};

const MODEL: &str = "rocks.model";

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder with images/ and masks/, in which rocks are white
    folder: PathBuf,
    /// What to train
    #[arg(long, value_enum, default_value_t)]
    method: MethodFlag,
    /// The network's steps
    #[arg(long, value_name = "N", default_value_t = TrainSettings::default().steps)]
    steps: usize,
    /// Leave out part K of N, such as 1/4, and judge the detector on it; images whose names have the same first number stay together
    #[arg(long, value_name = "K/N")]
    hold_out: Option<Part>,
    /// Write rocks.model and training.json here, and with --hold-out its evaluation
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Results<'a> {
    #[serde(flatten)]
    run: &'a Run,
    method: MethodFlag,
    steps: Option<usize>,
    seed: u64,
    trained_on: Vec<&'a str>,
    held_out: Vec<&'a str>,
    evaluation: Option<&'a Judgement>,
}

pub fn run(&Arguments { ref folder, method, steps, hold_out, ref out, ref common }: &Arguments) -> Result<()> {
    let config = setup::config(common)?;
    let engine = setup::image_engine(common, &config)?;
    let all = labelled::list(folder)?;
    let (held, taught) = match hold_out {
        Some(part) => labelled::split(all, part)?,
        None => (Vec::new(), all),
    };
    // A file that cannot be read should stop the command before the training, not after it.
    held.iter().try_for_each(|pair| pair.read().map(drop))?;
    let examples = taught.par_iter().map(Labelled::read).collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>>>()?;
    let folder = Folder::create(out, &common.config)?;
    folder.reserve(&[&[MODEL, "training.json"][..], &evaluate::FILES].concat())?;

    let started = Instant::now();
    let mut settings = TrainSettings::default();
    settings.method = method.into();
    settings.steps = steps;
    settings.seed = config.seed();
    let detector = Detector::train(&examples, &settings, &mut Bar::new("training")).map_err(|error| match error {
        TrainError::Input(fault) if fault.name() == "steps" => InvalidInput::new("--steps", fault.problem()).into(),
        TrainError::Input(fault) => fault.into(),
        error => anyhow::Error::from(error),
    })?;
    let run = Run::on(&engine, None, started.elapsed());
    folder.write(MODEL, detector.to_bytes())?;
    folder.finish()?;

    let judgement = hold_out.map(|_| Judgement::of(&detector, &held)).transpose()?;
    let [trained_on, held_out] = [&taught, &held].map(|pairs| pairs.iter().map(|pair| pair.name.as_str()).collect());
    let steps = (method == MethodFlag::Network).then_some(steps);
    let results =
        Results { run: &run, method, steps, seed: config.seed(), trained_on, held_out, evaluation: judgement.as_ref() };
    folder.write_json("training.json", &results)?;
    folder.finish()?;
    judgement.iter().try_for_each(|judgement| judgement.write(&folder, &run))?;
    if common.json {
        return terminal::print_json(&results);
    }
    terminal::print(format_args!(
        "Images learned from: {}, in {:.0} s on {}\nFor --model: {}\n{}",
        taught.len(),
        run.timing.compute_s,
        run.device,
        folder.file(MODEL).display(),
        judgement
            .map_or("Add --hold-out 1/4 to judge a detector on images that it has not seen.".into(), |judgement| {
                format!("{}\n{}", judgement.summary(), folder.report_line())
            })
    ))
}
