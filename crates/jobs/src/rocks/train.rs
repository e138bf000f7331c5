//! `viewcast rocks train`: trains a rock detector on a folder of images and their rock masks, and optionally evaluates
//! it on a held-out part.

use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use rayon::prelude::*;
use serde::Serialize;
use viewcast_perception::rocks::{Detector, TrainSettings};

use super::{
    evaluation::{self, Judgement},
    labelled::{self, Fold, LabelledImage},
    models::{UNDISTORT_FIRST, training_error},
    report,
    settings::MethodFlag,
};
use crate::{
    common::{Caller, Job, Outcome, run::Run, setup},
    config::Config,
};

const MODEL_FILE: &str = "rocks.model";

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    /// A folder with images/ and masks/, in which rocks are white
    pub folder: PathBuf,
    /// What to train
    #[arg(long, value_enum, default_value_t)]
    pub method: MethodFlag,
    /// The network's training steps
    #[arg(long, value_name = "N", default_value_t = TrainSettings::default().steps)]
    pub steps: usize,
    /// Leave out part K of N, such as 1/4, and evaluate the detector on it; images whose names have the same first number stay together
    #[arg(long, value_name = "K/N")]
    pub hold_out: Option<Fold>,
    /// Write rocks.model and training.json here, and with --hold-out its evaluation
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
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

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = UNDISTORT_FIRST;

    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        let engine = setup::engine_without_gpu(&config, listener)?;
        let mut training = labelled::list(&self.folder, listener)?;
        let mut held_out = Vec::new();
        if let Some(fold) = self.hold_out {
            (held_out, training) = labelled::split(training, fold)?;
        }

        // A file that cannot be read should stop the command before the training, not after it.
        for image in &held_out {
            image.read()?;
        }
        // The results are collected in order first, so that the error does not depend on the threads.
        let examples: Vec<_> = training.par_iter().map(LabelledImage::read).collect();
        let examples = examples.into_iter().collect::<Result<Vec<_>>>()?;
        let names = [&[MODEL_FILE, "training.json"][..], &evaluation::FILES].concat();
        let folder = caller.required_folder(&self.out, [], &names)?;

        let started = Instant::now();
        let mut settings = TrainSettings::default();
        settings.method = self.method.into();
        settings.steps = self.steps;
        settings.seed = config.seed();
        let detector =
            Detector::train(&examples, &settings, &mut *listener.task("training")).map_err(training_error)?;
        let run = Run::on(&engine, None, started.elapsed());
        // The model is saved at once, so that it survives a failure of the evaluation.
        folder.write(MODEL_FILE, detector.to_bytes())?;
        folder.finish()?;

        let judgement = self.hold_out.map(|_| Judgement::of(&detector, &held_out, listener)).transpose()?;
        let results = Results {
            run: &run,
            method: self.method,
            steps: (self.method == MethodFlag::Network).then_some(self.steps),
            seed: settings.seed,
            trained_on: training.iter().map(|image| image.name.as_str()).collect(),
            held_out: held_out.iter().map(|image| image.name.as_str()).collect(),
            evaluation: judgement.as_ref(),
        };
        folder.write_json("training.json", &results)?;
        folder.finish()?;

        let summary = format!(
            "Images learned from: {}, in {:.0} s on {}\nFor --model: {}",
            training.len(),
            run.timing.compute_s,
            run.device,
            folder.file(MODEL_FILE).display()
        );
        let hint = "Add --hold-out 1/4 to evaluate a detector on images that it has not seen.";
        let ending = judgement.as_ref().map_or(hint.into(), Judgement::summary);
        let outcome = Outcome::new(&results, format!("{summary}\n{ending}"))?;
        let Some(judgement) = judgement else { return Ok(outcome) };
        judgement.write(&folder, &run)?;
        outcome.with_report(move || report::evaluation(&judgement)).finish(Some(folder), None)
    }
}
