//! `viewcast rocks classify`: labels each image as a type of rock or as background, or measures the classifier's
//! accuracy on labelled images.

use std::{collections::BTreeMap, fmt::Write, path::PathBuf, time::Instant};

use anyhow::{Result, bail};
use serde::Serialize;
use serde_json::json;
use viewcast_core::GreyImage;
use viewcast_perception::rocks::Classifier;

use super::folders;
use crate::{
    common::{Caller, Job, Outcome, error::BadInput, run::Run, setup, table, text::out_of},
    config::Config,
    rocks::models::{UNDISTORT_FIRST, load_classifier},
};

#[derive(clap::Args)]
#[group(skip)]
#[command(group = clap::ArgGroup::new("job").required(true).args(["images", "examples"]))]
pub struct Inputs {
    /// PNG, JPEG, TIFF or PDS3
    pub images: Vec<PathBuf>,
    /// Measure the accuracy instead, on a folder with one folder of images for each class
    #[arg(long, value_name = "FOLDER")]
    pub examples: Option<PathBuf>,
    /// A classifier that `rocks train-classifier` wrote
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
    /// Write labels.json and labels.csv here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    #[serde(flatten)]
    accuracy: Option<Accuracy>,
    images: Vec<ImageRow>,
}

#[derive(Serialize)]
struct ImageRow {
    file: String,
    label: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    truth: Option<String>,
    chances: BTreeMap<String, f32>,
    x: Option<f64>,
    y: Option<f64>,
    classify_s: f64,
}

#[derive(Serialize)]
struct Accuracy {
    right: usize,
    accuracy: f64,
    /// For each true class, how many images got each label.
    confusion: BTreeMap<String, BTreeMap<String, usize>>,
}

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = UNDISTORT_FIRST;

    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let Self { images, examples, model, out } = self;
        let listener = caller.listener;
        let engine = setup::engine_without_gpu(&config, listener)?;
        let classifier = load_classifier(model.as_deref())?;
        let labelled =
            examples.as_deref().map(|folder| folders::list(folder, listener)).transpose()?.unwrap_or_default();

        let is_known = |label: &String| {
            [Classifier::BACKGROUND, Classifier::UNTYPED].contains(&&**label) || classifier.types().contains(label)
        };
        if let Some((label, _)) = labelled.iter().find(|(label, _)| !is_known(label)) {
            let types = classifier.types();
            bail!(BadInput(format!(
                "the folder {label:?} is not `background`, `rock` or a type that the classifier knows: {types:?}"
            )));
        }
        if let Some(folder) = images.iter().find(|image| image.is_dir()) {
            bail!(BadInput(format!(
                "{} is a folder; name its images, or give a folder of classes to --examples",
                folder.display()
            )));
        }
        let files: Vec<_> = images.iter().chain(labelled.iter().map(|(_, file)| file)).collect();
        let folder =
            caller.folder_if_asked(out.as_deref(), images.iter().chain(model), &["labels.json", "labels.csv"])?;

        let started = Instant::now();
        let mut rows = Vec::new();
        let classify = |image: GreyImage| {
            let started = Instant::now();
            Ok((classifier.classify(&image)?, started.elapsed().as_secs_f64()))
        };
        folders::read_each(&files, listener.task("classifying"), classify, |index, (found, classify_s)| {
            let background = (Classifier::BACKGROUND.into(), (1.0 - found.chances.iter().sum::<f32>()).max(0.0));
            let [x, y] = found.pixel.map(|pixel| found.kind.map(|_| pixel));
            rows.push(ImageRow {
                file: files[index].display().to_string(),
                label: classifier.label(found.kind).into(),
                truth: labelled.get(index).map(|(label, _)| label.clone()),
                chances: classifier.types().iter().cloned().zip(found.chances).chain([background]).collect(),
                x,
                y,
                classify_s,
            });
        })?;

        let accuracy = examples.as_ref().map(|_| Accuracy::of(&rows));
        let results = Results { run: Run::on(&engine, None, started.elapsed()), accuracy, images: rows };
        if let Some(folder) = &folder {
            folder.write_json("labels.json", &results)?;
            folder.write("labels.csv", results.csv()?)?;
        }
        Outcome::new(&results, results.summary()?)?.finish(folder, None)
    }
}

impl Accuracy {
    fn of(rows: &[ImageRow]) -> Self {
        let mut right = 0;
        let mut confusion = BTreeMap::<_, BTreeMap<_, _>>::new();
        for (label, truth) in rows.iter().filter_map(|row| Some((&row.label, row.truth.as_ref()?))) {
            // If the true label is a rock of unknown type, any rock type counts as correct.
            right += usize::from(label == truth || (truth == Classifier::UNTYPED && label != Classifier::BACKGROUND));
            *confusion.entry(truth.clone()).or_default().entry(label.clone()).or_default() += 1;
        }
        Self { right, accuracy: right as f64 / rows.len() as f64, confusion }
    }
}

impl Results {
    fn csv(&self) -> Result<String> {
        let rows = self.images.iter().map(|ImageRow { file, label, truth, chances, x, y, .. }| {
            json!({"file": file, "label": label, "chance": chances[label], "x": x, "y": y, "truth": truth})
        });
        table::csv(rows, &["file", "label", "chance:4", "x:1", "y:1", "truth"], None)
    }

    fn summary(&self) -> Result<String> {
        let mut text = String::new();
        if let Some(Accuracy { right, confusion, .. }) = &self.accuracy {
            writeln!(text, "Right: {}", out_of(*right, self.images.len()))?;
            for (truth, labels) in confusion {
                let counts: Vec<_> = labels.iter().map(|(label, count)| format!("{count} {label}")).collect();
                writeln!(text, "{truth}/ was labelled: {}", counts.join(", "))?;
            }
        } else {
            for ImageRow { file, label, chances, x, y, .. } in &self.images {
                let position = x.zip(*y).map_or(String::new(), |(x, y)| format!(" at {x:.0}, {y:.0}"));
                writeln!(text, "{file}: {label} ({:.3}){position}", chances[label])?;
            }
        }
        let mean_ms = 1e3 * self.images.iter().map(|row| row.classify_s).sum::<f64>() / self.images.len() as f64;
        Ok(text + &format!("An image took {mean_ms:.1} ms on {}", self.run.device))
    }
}
