use std::{
    collections::BTreeMap,
    fmt::Write,
    path::{Path, PathBuf},
    time::Instant,
};

use anyhow::{Result, bail};
use serde::Serialize;
use viewcast_core::GreyImage;
use viewcast_perception::rocks::Classifier;

use super::folders;
use crate::{
    common::{
        arguments::Common,
        error::BadInput,
        output::{Folder, csv_text},
        run::Run,
        setup, terminal,
    },
    rocks::{models::classifier, report::share},
};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("job").required(true).args(["images", "examples"]))]
pub struct Arguments {
    /// PNG, JPEG, TIFF or PDS3
    images: Vec<PathBuf>,
    /// Measure the accuracy instead, on a folder with one folder of images for each class
    #[arg(long, value_name = "FOLDER")]
    examples: Option<PathBuf>,
    /// A classifier that `rocks train-classifier` wrote
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Write labels.json and labels.csv here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    #[serde(flatten)]
    marks: Option<Marks>,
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
struct Marks {
    right: usize,
    accuracy: f64,
    /// For each true class, how many images got each label.
    confusion: BTreeMap<String, BTreeMap<String, usize>>,
}

pub fn run(Arguments { images, examples, model, out, common }: &Arguments) -> Result<()> {
    let config = setup::config(common)?;
    let engine = setup::image_engine(common, &config)?;
    let classifier = classifier(model.as_deref())?;
    let labelled = examples.as_deref().map(folders::list).transpose()?.unwrap_or_default();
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
    let files: Vec<&Path> = images.iter().chain(labelled.iter().map(|it| &it.1)).map(PathBuf::as_path).collect();
    let inputs = images.iter().chain(model).chain(&common.config);
    let folder = Folder::if_asked(out.as_deref(), inputs, &["labels.json", "labels.csv"])?;

    let started = Instant::now();
    let mut rows = Vec::new();
    let study = |image: GreyImage| {
        let started = Instant::now();
        Ok((classifier.classify(&image)?, started.elapsed().as_secs_f64()))
    };
    folders::read_each(&files, "classifying", study, |index, (found, classify_s)| {
        let background = (Classifier::BACKGROUND.into(), (1.0 - found.chances.iter().sum::<f32>()).max(0.0));
        let [x, y] = found.pixel.map(|pixel| found.kind.map(|_| pixel));
        rows.push(ImageRow {
            file: files[index].display().to_string(),
            label: classifier.label(found.kind).into(),
            truth: labelled.get(index).map(|it| it.0.clone()),
            chances: classifier.types().iter().cloned().zip(found.chances).chain([background]).collect(),
            x,
            y,
            classify_s,
        });
    })?;
    let marks = examples.as_ref().map(|_| Marks::of(&rows));
    let results = Results { run: Run::on(&engine, None, started.elapsed()), marks, images: rows };
    if let Some(folder) = &folder {
        folder.write_json("labels.json", &results)?;
        folder.write("labels.csv", results.csv()?)?;
        folder.finish()?;
    }
    if common.json { terminal::print_json(&results) } else { terminal::print(results.summary()?) }
}

impl Marks {
    fn of(rows: &[ImageRow]) -> Self {
        let mut right = 0;
        let mut confusion = BTreeMap::<_, BTreeMap<_, _>>::new();
        for (label, truth) in rows.iter().filter_map(|row| Some((&row.label, row.truth.as_ref()?))) {
            right += usize::from(label == truth || (truth == Classifier::UNTYPED && label != Classifier::BACKGROUND));
            *confusion.entry(truth.clone()).or_default().entry(label.clone()).or_default() += 1;
        }
        Self { right, accuracy: right as f64 / rows.len() as f64, confusion }
    }
}

impl Results {
    fn csv(&self) -> Result<String> {
        let mut csv = String::from("file,label,chance,x,y,truth\n");
        for ImageRow { file, label, truth, chances, x, y, .. } in &self.images {
            let [x, y] = [x, y].map(|pixel| pixel.map_or(String::new(), |pixel| format!("{pixel:.1}")));
            let truth = csv_text(truth.as_deref().unwrap_or_default());
            writeln!(csv, "{},{},{:.4},{x},{y},{truth}", csv_text(file), csv_text(label), chances[label])?;
        }
        Ok(csv)
    }

    fn summary(&self) -> Result<String> {
        let mut text = String::new();
        if let Some(Marks { right, confusion, .. }) = &self.marks {
            writeln!(text, "Right: {}", share(*right, self.images.len()))?;
            for (truth, labels) in confusion {
                let counts: Vec<_> = labels.iter().map(|(label, count)| format!("{count} {label}")).collect();
                writeln!(text, "{truth}/ was labelled: {}", counts.join(", "))?;
            }
        } else {
            for ImageRow { file, label, chances, x, y, .. } in &self.images {
                let place = x.zip(*y).map_or(String::new(), |(x, y)| format!(" at {x:.0}, {y:.0}"));
                writeln!(text, "{file}: {label} ({:.3}){place}", chances[label])?;
            }
        }
        let each = 1e3 * self.images.iter().map(|row| row.classify_s).sum::<f64>() / self.images.len() as f64;
        Ok(text + &format!("An image took {each:.1} ms on {}", self.run.device))
    }
}
