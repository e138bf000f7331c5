//! `viewcast rocks train-classifier`: trains the rock classifier from folders that have one subfolder of images for
//! each class.

use std::{collections::BTreeMap, path::PathBuf, time::Instant};

use anyhow::Result;
use viewcast_core::InvalidInput;
use viewcast_perception::rocks::{Classifier, ClassifierSettings, TrainingSet};

use super::folders;
use crate::{
    common::{Caller, Job, Outcome, run::Run, setup},
    config::Config,
    rocks::models::{UNDISTORT_FIRST, training_error},
};

const MODEL_FILE: &str = "classifier.model";

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    /// Folders that each hold background/, a folder for each type of rock, and rock/ for those of no known type
    #[arg(required = true)]
    pub folders: Vec<PathBuf>,
    /// Steps of 16 images [default: 6000]
    #[arg(long, value_name = "N")]
    pub steps: Option<usize>,
    /// Write classifier.model and training.json here
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
}

#[derive(serde::Serialize)]
struct Results<'a> {
    #[serde(flatten)]
    run: Run,
    steps: usize,
    seed: u64,
    types: &'a [String],
    images: BTreeMap<&'a str, usize>,
}

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = UNDISTORT_FIRST;

    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        let engine = setup::engine_without_gpu(&config, listener)?;
        let mut settings = ClassifierSettings::default();
        settings.steps = self.steps.unwrap_or(settings.steps);
        settings.seed = config.seed();
        InvalidInput::check("--steps", settings.steps as f64, 1.0..=1e7)?;

        let mut labelled = Vec::new();
        for folder in &self.folders {
            labelled.extend(folders::list(folder, listener)?);
        }
        let files: Vec<_> = labelled.iter().map(|(_, file)| file).collect();
        let mut set = TrainingSet::default();
        let mut images = BTreeMap::new();
        folders::read_each(&files, listener.task("reading"), Ok, |index, image| {
            let (label, _) = &labelled[index];
            set.add(label, &image);
            *images.entry(label.as_str()).or_default() += 1;
        })?;
        let folder = caller.required_folder(&self.out, [], &[MODEL_FILE, "training.json"])?;

        let started = Instant::now();
        let classifier = Classifier::train(&set, &settings, &mut *listener.task("training")).map_err(training_error)?;
        let run = Run::on(&engine, None, started.elapsed());
        let summary = format!(
            "Learned from {images:?}, in {:.0} s on {}\nFor --model: {}\n\
             `rocks classify --examples` evaluates it on other images.",
            run.timing.compute_s,
            run.device,
            folder.file(MODEL_FILE).display()
        );
        let results = Results { run, steps: settings.steps, seed: settings.seed, types: classifier.types(), images };
        folder.write(MODEL_FILE, classifier.to_bytes())?;
        folder.write_json("training.json", &results)?;
        Outcome::new(&results, summary)?.finish(Some(folder), None)
    }
}
