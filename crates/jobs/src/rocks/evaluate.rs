//! `viewcast rocks evaluate`: measures a rock detector's precision and recall on a folder of images and their rock
//! masks.

use std::{path::PathBuf, time::Instant};

use anyhow::Result;

use super::{
    evaluation::{FILES, Judgement, Results},
    labelled::{self, Fold},
    models::{DetectorInputs, UNDISTORT_FIRST},
    report,
};
use crate::{
    common::{Caller, Job, Outcome, run::Run, setup},
    config::Config,
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    /// A folder with images/ and masks/, in which rocks are white
    pub folder: PathBuf,
    #[command(flatten)]
    pub detector: DetectorInputs,
    /// Only the part that `rocks train --hold-out` left out, such as 1/4
    #[arg(long, value_name = "K/N")]
    pub part: Option<Fold>,
    /// Write evaluation.json, curve.csv and report.html here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = UNDISTORT_FIRST;

    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let engine = setup::engine_without_gpu(&config, caller.listener)?;
        let detector = self.detector.load(&config)?;
        let mut images = labelled::list(&self.folder, caller.listener)?;
        if let Some(fold) = self.part {
            (images, _) = labelled::split(images, fold)?;
        }
        let folder = caller.folder_if_asked(self.out.as_deref(), &self.detector.model, &FILES)?;

        let started = Instant::now();
        let judgement = Judgement::of(&detector, &images, caller.listener)?;
        let run = Run::on(&engine, None, started.elapsed());
        if let Some(folder) = &folder {
            judgement.write(folder, &run)?;
        }
        Outcome::new(&Results { run: &run, judgement: &judgement }, judgement.summary())?
            .with_report(move || report::evaluation(&judgement))
            .finish(folder, None)
    }
}
