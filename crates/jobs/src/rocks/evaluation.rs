//! Runs a rock detector on images with ground-truth masks, and computes its precision and recall at every threshold.
//! `viewcast rocks evaluate` and `viewcast rocks train --hold-out` both use it.

use std::fmt::Write;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use serde::Serialize;
use viewcast_perception::rocks::{Detection, Detector, Evaluation, Example, Rates, Verdict};

use super::{labelled::LabelledImage, settings::MethodFlag};
use crate::common::{Listener, error::BadInput, output::Folder, run::Run, text::out_of};

pub const FILES: [&str; 3] = ["evaluation.json", "curve.csv", "report.html"];
/// The report shows at most this many images, and as many are read at a time.
const MAX_IMAGES: usize = 24;

/// What `evaluation.json` holds.
#[derive(Serialize)]
pub struct Results<'a> {
    #[serde(flatten)]
    pub run: &'a Run,
    #[serde(flatten)]
    pub judgement: &'a Judgement,
}

/// The rates at the detector's own threshold, and the curve over all thresholds.
#[derive(Serialize)]
pub struct Judgement {
    method: MethodFlag,
    pub images: usize,
    #[serde(flatten)]
    pub rates: RatesRow,
    pub curve: Vec<RatesRow>,
    #[serde(skip)]
    pub shown: Vec<Judged>,
}

#[derive(Clone, Copy, Serialize)]
pub struct RatesRow {
    pub threshold: f32,
    pub precision: Option<f64>,
    pub recall: Option<f64>,
    pub box_precision: Option<f64>,
    pub right: usize,
    pub wrong: usize,
    pub repeats: usize,
    pub half_rock: usize,
    pub found: usize,
    pub sought: usize,
}

/// An image for the report.
pub struct Judged {
    pub name: String,
    pub example: Example,
    /// The detections that reach the threshold.
    pub detections: Vec<(Detection, Verdict)>,
}

impl From<Rates> for RatesRow {
    fn from(rates: Rates) -> Self {
        let Rates { threshold, right, wrong, repeats, half_rock, found, sought, .. } = rates;
        let precision = rates.precision();
        let recall = rates.recall();
        let box_precision = rates.box_precision();
        Self { threshold, precision, recall, box_precision, right, wrong, repeats, half_rock, found, sought }
    }
}

impl Judgement {
    pub fn of(detector: &Detector, images: &[LabelledImage], listener: &dyn Listener) -> Result<Self> {
        let threshold = detector.threshold();
        // The curve needs every detection, whatever its score.
        let unfiltered = detector.clone().with_threshold(0.0)?;
        let detect = |image: &LabelledImage| {
            let example = image.read()?;
            anyhow::Ok((unfiltered.detect(example.image())?, example))
        };

        let mut evaluation = Evaluation::default();
        let mut shown = Vec::new();
        let mut has_ground = false;
        let mut has_rock = false;
        let mut task = listener.task("evaluating");
        for (number, batch) in images.chunks(MAX_IMAGES).enumerate() {
            let results: Vec<_> = batch.par_iter().map(detect).collect();
            for (index, result) in (number * MAX_IMAGES..).zip(results) {
                let (found, example) = result?;
                has_ground |= example.mask().pixels().contains(&0);
                has_rock |= example.mask().pixels().iter().any(|&label| label > 0);
                let verdicts = evaluation.add(&found, example.mask());
                if index % images.len().div_ceil(MAX_IMAGES) == 0 {
                    let detections =
                        found.into_iter().zip(verdicts).filter(|(rock, _)| rock.score >= threshold).collect();
                    shown.push(Judged { name: images[index].name.clone(), example, detections });
                }
                task.reach(index, images.len())?;
            }
        }

        ensure!(has_ground, BadInput("the masks mark no ground, so nothing could be wrong; paint it black".into()));
        if !has_rock {
            listener.warn("the masks mark no rock, so every detection is wrong; rocks are white");
        }
        let rates = evaluation.at(threshold).into();
        let curve = evaluation.curve().into_iter().map(Into::into).collect();
        Ok(Self { method: MethodFlag::of(detector), images: images.len(), rates, curve, shown })
    }

    pub fn facts(&self) -> [(&'static str, String); 3] {
        let RatesRow { right, wrong, repeats, half_rock, found, sought, .. } = self.rates;
        [
            ("Precision, by centres on rocks", out_of(right, right + wrong)),
            ("Recall of rocks 32 px each way", out_of(found, sought)),
            ("Boxes that are half rock", out_of(half_rock, right + wrong + repeats)),
        ]
    }

    pub fn summary(&self) -> String {
        let facts = self.facts().map(|(name, value)| format!("{name}: {value}")).join("\n");
        format!("Images evaluated: {}, at a threshold of {}\n{facts}", self.images, self.rates.threshold)
    }

    pub fn write(&self, folder: &Folder, run: &Run) -> Result<()> {
        // `table::csv` would widen the threshold to 64 bits, and so give it spurious digits.
        let mut csv =
            String::from("threshold,precision,recall,box_precision,right,wrong,repeats,half_rock,found,sought\n");
        for row @ RatesRow { threshold, right, wrong, repeats, half_rock, found, sought, .. } in &self.curve {
            let rates = [row.precision, row.recall, row.box_precision];
            let rates = rates.map(|rate| rate.map_or(String::new(), |rate| format!("{rate:.4}"))).join(",");
            writeln!(csv, "{threshold},{rates},{right},{wrong},{repeats},{half_rock},{found},{sought}")?;
        }
        folder.write_json("evaluation.json", &Results { run, judgement: self })?;
        folder.write("curve.csv", csv)
    }
}
