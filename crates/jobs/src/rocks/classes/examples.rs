use std::{collections::BTreeMap, path::PathBuf, time::Instant};

use anyhow::{Result, bail};
use rayon::prelude::*;
use serde::Serialize;
use viewcast_core::{GreyImage, InvalidInput, Progress};
use viewcast_formats::encode_jpeg;

use super::{crops, views};
use crate::{
    common::{
        arguments::Common,
        error::BadInput,
        output::Folder,
        run::Run,
        setup,
        terminal::{self, Bar},
    },
    rocks::labelled::{self, Part},
};

const QUALITY: u8 = 92;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("source").required(true).args(["worlds", "crops"]))]
pub struct Arguments {
    /// Take views of this many simulated worlds, whose seeds count up from --seed
    #[arg(long, value_name = "N")]
    worlds: Option<u32>,
    /// Or cut rocks and background from a folder with images/ and masks/
    #[arg(long, value_name = "FOLDER")]
    crops: Option<PathBuf>,
    /// Cut only from part K of N, such as 1/4; images whose names have the same first number stay together
    #[arg(long, value_name = "K/N", conflicts_with_all = ["worlds", "hold_out"])]
    part: Option<Part>,
    /// Cut from all but that part
    #[arg(long, value_name = "K/N", conflicts_with = "worlds")]
    hold_out: Option<Part>,
    /// Examples from each world or image, half of them background
    #[arg(long, value_name = "N", default_value_t = 64)]
    each: usize,
    /// A new or empty folder, which gets a folder for each class
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    images: BTreeMap<&'static str, usize>,
}

pub type Examples = Vec<(&'static str, GreyImage)>;

pub fn run(&Arguments { worlds, ref crops, part, hold_out, each, ref out, ref common }: &Arguments) -> Result<()> {
    let config = setup::config(common)?;
    let engine = setup::cpu_engine(&config)?;
    let started = Instant::now();
    setup::size_global_pool(&engine)?;
    InvalidInput::check("--each", each as f64, 2.0..=1000.0)?;
    InvalidInput::check("--worlds", worlds.unwrap_or(1).into(), 1.0..=10_000.0)?;
    let pairs = match (crops.as_deref().map(labelled::list).transpose()?.unwrap_or_default(), part, hold_out) {
        (all, Some(part), _) => labelled::split(all, part)?.0,
        (all, _, Some(part)) => labelled::split(all, part)?.1,
        (all, ..) => all,
    };
    // Examples left from another run could put one sol or world on both sides of a test.
    if std::fs::read_dir(out).is_ok_and(|mut entries| entries.next().is_some()) {
        bail!(BadInput(format!("--out {} is not empty; give a new folder", out.display())));
    }

    let make = |index: usize| {
        let seed = config.seed() + index as u64;
        let (name, examples) = match pairs.get(index) {
            Some(pair) => (pair.name.clone(), crops::cut(&pair.read()?, each, seed)?),
            None => (format!("world{seed}"), views::take(&config, each, seed)?),
        };
        let write = |(number, (label, image)): (usize, (&'static str, GreyImage))| {
            let folder = Folder::create(&out.join(label), [])?;
            folder.write(&format!("{name}-{number}.jpg"), encode_jpeg(&image, QUALITY))?;
            folder.finish().and(Ok(label))
        };
        examples.into_iter().enumerate().map(write).collect::<Result<Vec<_>>>()
    };
    let count = worlds.map_or(pairs.len(), |worlds| worlds as usize);
    let mut images = BTreeMap::new();
    let mut bar = Bar::new("writing");
    for first in (0..count).step_by(engine.threads()) {
        _ = bar.update(first, count);
        let labels: Vec<_> = (first..count.min(first + engine.threads())).into_par_iter().map(make).collect();
        for labels in labels {
            labels?.into_iter().for_each(|label| *images.entry(label).or_default() += 1);
        }
    }
    drop(bar);
    let results = Results { run: Run::on(&engine, None, started.elapsed()), images };
    if common.json {
        terminal::print_json(&results)
    } else {
        terminal::print(format_args!("In {}: {:?}", out.display(), results.images))
    }
}
