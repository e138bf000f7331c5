use std::path::PathBuf;

use crate::common::arguments::Common;

#[derive(clap::Args)]
pub struct Arguments {
    /// Folders that each hold background/, a folder for each type of rock, and rock/ for those of no known type
    #[arg(required = true)]
    folders: Vec<PathBuf>,
    /// Steps of 16 images [default: 6000]
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// Write classifier.model and training.json here
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    common: Common,
}

#[cfg(not(feature = "training"))]
pub fn run(_: &Arguments) -> anyhow::Result<()> {
    anyhow::bail!("this Viewcast was built without training; build it with `--features training`")
}

#[cfg(feature = "training")]
pub fn run(Arguments { folders, steps, out, common }: &Arguments) -> anyhow::Result<()> {
    use std::{collections::BTreeMap, time::Instant};

    use viewcast_core::InvalidInput;
use viewcast_perception::{
        rocks::{Classifier, ClassifierSettings, TrainError, TrainingSet},
    };

    use super::folders::{list, read_each};
    use crate::common::{
        output::Folder,
        run::Run,
        setup,
        terminal::{self, Bar},
    };

    const MODEL: &str = "classifier.model";

    #[derive(serde::Serialize)]
    struct Results<'a> {
        #[serde(flatten)]
        run: Run,
        steps: usize,
        seed: u64,
        types: &'a [String],
        images: BTreeMap<&'a str, usize>,
    }

    let config = setup::config(common)?;
    let engine = setup::image_engine(common, &config)?;
    let mut settings = ClassifierSettings::default();
    settings.steps = steps.unwrap_or(settings.steps);
    settings.seed = config.seed();
    InvalidInput::check("--steps", settings.steps as f64, 1.0..=1e7)?;
    let labelled = folders.iter().map(|folder| list(folder)).collect::<Result<Vec<_>, _>>()?.concat();
    let files: Vec<_> = labelled.iter().map(|it| &*it.1).collect();
    let mut set = TrainingSet::default();
    let mut images = BTreeMap::new();
    read_each(&files, "reading", Ok, |index, image| {
        set.add(&labelled[index].0, &image);
        *images.entry(&*labelled[index].0).or_default() += 1;
    })?;
    let folder = Folder::create(out, &common.config)?;
    folder.reserve(&[MODEL, "training.json"])?;

    let started = Instant::now();
    let classifier = Classifier::train(&set, &settings, &mut Bar::new("training")).map_err(|error| match error {
        TrainError::Input(fault) => fault.into(),
        error => anyhow::Error::from(error),
    })?;
    let run = Run::on(&engine, None, started.elapsed());
    let results = Results { run, steps: settings.steps, seed: config.seed(), types: classifier.types(), images };
    folder.write(MODEL, classifier.to_bytes())?;
    folder.write_json("training.json", &results)?;
    folder.finish()?;
    if common.json {
        return terminal::print_json(&results);
    }
    terminal::print(format_args!(
        "Learned from {:?}, in {:.0} s on {}\nFor --model: {}\n`rocks classify --examples` judges it on other images.",
        results.images,
        results.run.timing.compute_s,
        results.run.device,
        folder.file(MODEL).display()
    ))
}
