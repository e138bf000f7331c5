//! `viewcast score`: scores camera views on a map by one of the mast planner's metrics. A single view is scored by its
//! number of corners; a pair or a sequence of views by the error that visual odometry would make.

mod results;

use std::{path::PathBuf, time::Instant};

use anyhow::{Result, bail, ensure};
use viewcast_formats::read_pairs;
use viewcast_planners::mast::Metric;

use self::results::{Results, Scores};
use crate::{
    common::{
        Caller, Job, Outcome,
        arguments::{METRICS, one_of},
        drift::MapSupport,
        error::BadInput,
        ground::ViewInputs,
        run::Run,
        setup,
    },
    config::Config,
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    #[command(flatten)]
    pub views: ViewInputs,
    /// For je, jd and drift: a CSV with from,to, which are rows of the views, counted from 0 [default for drift: the views in order]
    #[arg(long, value_name = "CSV")]
    pub pairs: Option<PathBuf>,
    /// The score [default: je with --pairs, and otherwise jf]
    #[arg(long, value_parser = one_of(METRICS), ignore_case = true)]
    pub metric: Option<Metric>,
    /// Write scores.json, scores.csv and the settings here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = None;

    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        let metric = self.metric()?;
        let (ground, views) = self.views.read(&config, listener)?;
        let pairs = self.pairs.as_deref().map(|file| read_pairs(file, views.len())).transpose()?;
        let engine = setup::engine(&config, listener)?;
        let inputs = self.views.files().chain(&self.pairs);
        let folder = caller.folder_if_asked(self.out.as_deref(), inputs, &["scores.json", "scores.csv"])?;

        let started = Instant::now();
        let mut scorer = setup::masking_scorer(&engine, &ground.map, &config, self.views.mask_body)?;
        let support = (metric == Metric::Drift).then(|| MapSupport::of(&scorer));
        let mut task = listener.task("scoring");
        let scores = match (metric, &pairs) {
            (Metric::Drift, Some(pairs)) => {
                Scores::of_stereo(pairs, &scorer.estimate_steps(&views, pairs, &mut *task)?)
            }
            (Metric::Drift, None) => {
                ensure!(views.len() > 1, BadInput("drift needs two views or more".into()));
                Scores::of_drive(&scorer.drift(&views, &mut *task)?)
            }
            (_, Some(pairs)) => Scores::of_odometry(pairs, &scorer.odometry(&views, pairs, &mut *task)?, metric),
            (Metric::Landmarks, None) => Scores::of_views(scorer.count_landmarks(&views, &mut *task)?),
            (_, None) => Scores::of_views(scorer.count_corners(&views, &mut *task)?),
        };
        drop(task);

        if let Some(warning) = support.and_then(|support| support.warning()) {
            listener.warn(&warning);
        }
        let run = Run::after(&engine, scorer.gpu_fault(), started.elapsed(), listener);
        let results = Results { run, metric, map: support, scores };

        if let Some(folder) = &folder {
            folder.write_json("scores.json", &results)?;
            folder.write("scores.csv", results.csv(usize::MAX)?)?;
            if let Some(georeference) = &ground.georeference {
                folder.write("scores.geojson", results.geojson(&views, georeference))?;
            }
        }
        Outcome::new(&results, results.summary()?)?.finish(folder, Some(&config))
    }
}

impl Inputs {
    fn metric(&self) -> Result<Metric> {
        Ok(match (self.metric, &self.pairs) {
            (Some(Metric::ExpectedError | Metric::DisplacementError), None) => {
                bail!(BadInput("je and jd score pairs of views: give --pairs, a CSV with from,to".into()))
            }
            (Some(Metric::Corners | Metric::Landmarks), Some(_)) => {
                bail!(BadInput("jf and jv score single views: leave out --pairs, or use drift, je or jd".into()))
            }
            (Some(metric), _) => metric,
            (None, Some(_)) => Metric::ExpectedError,
            (None, None) => Metric::Corners,
        })
    }
}
