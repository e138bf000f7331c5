use std::{fmt::Write, path::PathBuf, time::Instant};

use anyhow::{Result, bail};
use rayon::prelude::*;
use serde::Serialize;
use viewcast_core::Progress;
use viewcast_perception::rocks::{Detection, Detector, Evaluation, Example, Rates, Verdict};

use super::{
    labelled::{self, Labelled, Part},
    models::Choice,
};
use crate::{
    common::{
        arguments::Common,
        error::BadInput,
        output::Folder,
        run::Run,
        setup,
        terminal::{self, Bar},
    },
    rocks::settings::MethodFlag,
};

pub(super) const FILES: [&str; 3] = ["evaluation.json", "curve.csv", "report.html"];
/// Images that the report shows, and that are held in memory at once.
const SHOWN: usize = 24;

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder with images/ and masks/, in which rocks are white
    folder: PathBuf,
    #[command(flatten)]
    choice: Choice,
    /// Only the part that `rocks train --hold-out` left out, such as 1/4
    #[arg(long, value_name = "K/N")]
    part: Option<Part>,
    /// Write evaluation.json, curve.csv and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Results<'a> {
    #[serde(flatten)]
    run: Run,
    #[serde(flatten)]
    judgement: &'a Judgement,
}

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

pub struct Judged {
    pub name: String,
    pub example: Example,
    /// Those that reach the threshold.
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
    pub(super) fn of(detector: &Detector, pairs: &[Labelled]) -> Result<Self> {
        let threshold = detector.threshold();
        let eager = detector.clone().with_threshold(0.0)?;
        let mut evaluation = Evaluation::default();
        let mut shown = Vec::new();
        let mut bar = Bar::new("evaluating");
        let mut marks = [false; 2];
        let search = |pair: &Labelled| pair.read().and_then(|example| Ok((eager.detect(example.image())?, example)));
        for (batch, some) in pairs.chunks(SHOWN).enumerate() {
            let found: Vec<_> = some.par_iter().map(search).collect();
            for (index, (pair, found)) in (batch * SHOWN..).zip(some.iter().zip(found)) {
                let (found, example) = found?;
                example.mask().pixels().iter().for_each(|&label| marks[usize::from(label > 0)] = true);
                let verdicts = evaluation.add(&found, example.mask());
                if index % pairs.len().div_ceil(SHOWN) == 0 {
                    let detections = found.into_iter().zip(verdicts).filter(|it| it.0.score >= threshold).collect();
                    shown.push(Judged { name: pair.name.clone(), example, detections });
                }
                _ = bar.update(index, pairs.len());
            }
        }
        match marks {
            [false, _] => bail!(BadInput("the masks mark no ground, so nothing could be wrong; paint it black".into())),
            [_, false] => {
                terminal::say("warning: the masks mark no rock, so every detection is wrong; rocks are white")
            }
            _ => {}
        }
        let rates = evaluation.at(threshold).into();
        let curve = evaluation.curve().into_iter().map(Into::into).collect();
        Ok(Self { method: MethodFlag::of(detector), images: pairs.len(), rates, curve, shown })
    }

    pub fn facts(&self) -> [(&'static str, String); 3] {
        let RatesRow { right, wrong, repeats, half_rock, found, sought, .. } = self.rates;
        [
            ("Precision, by centres on rocks", super::report::share(right, right + wrong)),
            ("Recall of rocks 32 px each way", super::report::share(found, sought)),
            ("Boxes that are half rock", super::report::share(half_rock, right + wrong + repeats)),
        ]
    }

    pub(super) fn summary(&self) -> String {
        let facts = self.facts().map(|(name, value)| format!("{name}: {value}")).join("\n");
        format!("Images judged: {}, at a threshold of {}\n{facts}", self.images, self.rates.threshold)
    }

    pub(super) fn write(&self, folder: &Folder, run: &Run) -> Result<()> {
        let mut csv =
            String::from("threshold,precision,recall,box_precision,right,wrong,repeats,half_rock,found,sought\n");
        for row in &self.curve {
            let shares = [row.precision, row.recall, row.box_precision]
                .map(|it| it.map_or(String::new(), |it| format!("{it:.4}")));
            let counts =
                [row.right, row.wrong, row.repeats, row.half_rock, row.found, row.sought].map(|it| it.to_string());
            writeln!(csv, "{},{},{}", row.threshold, shares.join(","), counts.join(","))?;
        }
        folder.write_json("evaluation.json", &Results { run: run.clone(), judgement: self })?;
        folder.write("curve.csv", csv)?;
        folder.finish_with_report(crate::rocks::report::evaluation(self)?)
    }
}

pub fn run(Arguments { folder: source, choice, part, out, common }: &Arguments) -> Result<()> {
    let config = setup::config(common)?;
    let engine = setup::image_engine(common, &config)?;
    let detector = choice.detector(config.get::<crate::rocks::settings::RocksOptions>().method)?;
    let pairs = match (labelled::list(source)?, part) {
        (all, Some(part)) => labelled::split(all, *part)?.0,
        (all, None) => all,
    };
    let folder = Folder::if_asked(out.as_deref(), choice.model.iter().chain(&common.config), &FILES)?;

    let started = Instant::now();
    let judgement = Judgement::of(&detector, &pairs)?;
    let run = Run::on(&engine, None, started.elapsed());
    folder.iter().try_for_each(|folder| judgement.write(folder, &run))?;
    if common.json {
        return terminal::print_json(&Results { run, judgement: &judgement });
    }
    terminal::print(judgement.summary() + &folder.map_or(String::new(), |folder| format!("\n{}", folder.report_line())))
}
