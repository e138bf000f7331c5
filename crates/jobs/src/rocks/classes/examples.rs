//! `viewcast rocks examples`: writes training images for the rock classifier, in one folder for each class. They are
//! rendered in simulated worlds, or cropped from images that have rock masks.

use std::{collections::BTreeMap, path::PathBuf, time::Instant};

use anyhow::{Result, bail};
use rayon::prelude::*;
use serde::Serialize;
use viewcast_core::InvalidInput;
use viewcast_formats::encode_jpeg;

use super::{crops, views};
use crate::{
    common::{Caller, Job, Outcome, error::BadInput, run::Run, setup},
    config::Config,
    rocks::labelled::{self, Fold},
};

const JPEG_QUALITY: u8 = 92;

#[derive(clap::Args)]
#[group(skip)]
#[command(group = clap::ArgGroup::new("source").required(true).args(["worlds", "crops"]))]
pub struct Inputs {
    /// Take views of this many simulated worlds, whose seeds count up from --seed
    #[arg(long, value_name = "N")]
    pub worlds: Option<u32>,
    /// Or cut rocks and background from a folder with images/ and masks/
    #[arg(long, value_name = "FOLDER")]
    pub crops: Option<PathBuf>,
    /// Cut only from part K of N, such as 1/4; images whose names have the same first number stay together
    #[arg(long, value_name = "K/N", conflicts_with_all = ["worlds", "hold_out"])]
    pub part: Option<Fold>,
    /// Cut from all but that part
    #[arg(long, value_name = "K/N", conflicts_with = "worlds")]
    pub hold_out: Option<Fold>,
    /// Examples from each world or image, half of them background
    #[arg(long, value_name = "N", default_value_t = 64)]
    pub each: usize,
    /// A new or empty folder, which gets a folder for each class
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    images: BTreeMap<&'static str, usize>,
}

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = None;

    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let &Self { worlds, each, ref out, .. } = self;
        let engine = setup::cpu_engine(&config)?;
        let started = Instant::now();
        setup::size_global_pool(&engine)?;
        InvalidInput::check("--each", each as f64, 2.0..=1000.0)?;
        InvalidInput::check("--worlds", worlds.unwrap_or(1).into(), 1.0..=10_000.0)?;

        let mut sources = Vec::new();
        if let Some(folder) = &self.crops {
            sources = labelled::list(folder, caller.listener)?;
        }
        if let Some(fold) = self.part {
            (sources, _) = labelled::split(sources, fold)?;
        } else if let Some(fold) = self.hold_out {
            (_, sources) = labelled::split(sources, fold)?;
        }
        // Examples left from another run could put one sol (Mars day) or world in both the training and the test set.
        if std::fs::read_dir(out).is_ok_and(|mut entries| entries.next().is_some()) {
            bail!(BadInput(format!("--out {} is not empty; give a new folder", out.display())));
        }

        // Returns the name of one source image or world, and its examples as JPEG files.
        let make = |index: usize| {
            let seed = config.seed() + index as u64;
            let (name, examples) = match sources.get(index) {
                Some(source) => (source.name.clone(), crops::cut(&source.read()?, each, seed)?),
                None => (format!("world{seed}"), views::render(&config, each, seed)?),
            };
            let files: Vec<_> =
                examples.iter().map(|(label, image)| (*label, encode_jpeg(image, JPEG_QUALITY))).collect();
            anyhow::Ok((name, files))
        };

        let count = worlds.map_or(sources.len(), |worlds| worlds as usize);
        let mut images = BTreeMap::new();
        let mut task = caller.listener.task("writing");
        for first in (0..count).step_by(engine.threads()) {
            task.reach(first, count)?;
            let batch: Vec<_> = (first..count.min(first + engine.threads())).into_par_iter().map(make).collect();
            for result in batch {
                let (name, files) = result?;
                for (number, (label, jpeg)) in files.into_iter().enumerate() {
                    let folder = caller.required_folder(&out.join(label), [], &[])?;
                    folder.write(&format!("{name}-{number}.jpg"), jpeg)?;
                    folder.finish()?;
                    *images.entry(label).or_default() += 1;
                }
            }
        }

        let summary = format!("In {}: {images:?}", out.display());
        Outcome::new(&Results { run: Run::on(&engine, None, started.elapsed()), images }, summary)
    }
}
