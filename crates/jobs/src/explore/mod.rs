//! Searches simulated hills for rocks, beside the baselines.

pub mod command;
mod log;
mod report;
mod results;
pub mod settings;

use std::{path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use viewcast_core::Raster;
use viewcast_engine::{Engine, ergodic::Density};
use viewcast_formats::{Array, read_raster};
use viewcast_perception::rocks::Classifier;
use viewcast_planners::{
    LoopError,
    explore::{CameraPolicy, Explorer},
};
use viewcast_sim::{Hills, Simulator};

pub use self::{
    log::{FOUND_WITHIN, Log},
    results::{Results, Search},
};
use crate::{
    common::error::in_config_words,
    common::{
        Caller, Listener, Outcome,
        run::Run,
        setup,
        source::{Source, file_of},
    },
    config::Config,
    explore::settings::explore_keyed,
    rocks::models::classifier,
};

const FILES: [&str; 5] = ["explore.json", "path.csv", "detections.csv", "information.npy", "report.html"];

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    /// Leave out the fixed and the random camera, which are otherwise run beside the ergodic one
    #[arg(long)]
    pub no_baselines: bool,
    /// Where rocks are thought likelier, in place of the favoured regions: an image or a NumPy array, with north up
    #[arg(long, value_name = "FILE")]
    pub prior: Option<Source<Array<f64>>>,
    /// A classifier that `rocks train-classifier` wrote
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
}

/// What every policy is given.
struct Trial<'a> {
    config: &'a Config,
    engine: &'a Engine,
    hills: &'a Hills,
    prior: Raster,
    classifier: Classifier,
}

impl Trial<'_> {
    fn rover(&self, policy: CameraPolicy) -> Result<(Simulator, Explorer, Log)> {
        let mut settings = self.config.explore_settings()?;
        let simulated = self.config.hill_rover_settings()?;
        settings.policy = policy;
        let rover = Simulator::in_hills(self.hills, settings.start, &simulated)?;
        let explorer = Explorer::new(self.engine, rover.devices(), self.classifier.clone(), &self.prior, &settings);
        let log = Log::new(
            &settings,
            self.hills,
            self.classifier.clone(),
            &self.config.load::<viewcast_sim::HillsSettings>()?,
        )?;
        Ok((rover, explorer.map_err(|error| in_config_words(error, explore_keyed))?, log))
    }
}

/// What stops the rover is given beside the log.
fn search(
    (rover, mut explorer, mut log): (Simulator, Explorer, Log),
    listener: &dyn Listener,
) -> Result<(Log, Option<LoopError>)> {
    let mut task = listener.task("exploring");
    loop {
        match explorer.step() {
            Ok(Some(step)) => {
                task.reach(step.time as usize, log.budget as usize)?;
                log.note(step, &rover, &explorer);
            }
            ended => return Ok((log.finish(&rover, &explorer, ended.as_ref().err()), ended.err())),
        }
    }
}

fn read_prior(source: &Source<Array<f64>>, extent: [f64; 2]) -> Result<Raster> {
    let raster = match source {
        Source::File(file) => read_raster(file, [0.0; 2], extent)?,
        given => given.overlay([0.0; 2], extent)?,
    };
    Density::from_raster(&raster).with_context(|| source.to_string()).and(Ok(raster))
}

pub fn run(inputs: &Inputs, config: Config, caller @ &Caller { listener, .. }: &Caller<'_>) -> Result<Outcome> {
    let policy = config.explore_settings()?.policy;
    let site = config.load::<viewcast_sim::HillsSettings>()?;
    let classifier = classifier(inputs.model.as_deref())?;
    let prior = inputs.prior.as_ref().map_or_else(|| Ok(config.explore_prior()?), |it| read_prior(it, site.extent))?;
    let engine = setup::engine(&config, listener)?;
    setup::size_global_pool(&engine)?;

    let started = Instant::now();
    let hills = Hills::new(&site, config.seed())?;
    let trial = Trial { config: &config, engine: &engine, hills: &hills, prior, classifier };
    let rover = trial.rover(policy)?;
    let folder = caller.folder(file_of(&inputs.prior).into_iter().chain(&inputs.model), &FILES)?;
    let (mut log, mut fault) = search(rover, listener)?;
    let mut baselines = Vec::new();
    if policy == CameraPolicy::Ergodic && !inputs.no_baselines {
        for policy in [CameraPolicy::Fixed, CameraPolicy::Random] {
            let (log, own) = search(trial.rover(policy)?, listener)?;
            baselines.push(log.search);
            fault = fault.or(own);
        }
    }

    let run = Run::after(&engine, log.gpu_fault.as_ref(), started.elapsed(), listener);
    let results = Results { run, search: std::mem::take(&mut log.search), baselines };
    folder.as_ref().map_or(Ok(()), |folder| results.write(folder, &log))?;
    let summary = results.summary()?;
    let settings = config.clone();
    let rasters = log.maps.last().map(|(_, map)| ("information", map.clone())).into_iter().collect();
    let mut outcome = Outcome::new(&results, summary)?.with_report(move || report::page(&results, &log, &config));
    outcome.rasters = rasters;
    outcome.failure = fault.map(|fault| in_config_words(fault, explore_keyed).context("a search stopped short"));
    outcome.finish(folder, Some(&settings))
}
