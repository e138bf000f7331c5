mod log;
mod results;

use std::{path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use clap::ValueEnum;
use viewcast::{
    Backend, Engine, PlanError, Progress, Raster,
    ergodic::Density,
    explore::{CameraPolicy, Explorer, TraverseError},
    formats::read_raster,
    rocks::Classifier,
    sim::{Hills, Simulator},
};

pub use self::{
    log::{FOUND_WITHIN, Log},
    results::{Results, Search, Seconds},
};
use super::rocks::classifier;
use crate::{
    arguments::Common,
    config::{Config, explore_keyed},
    output::Folder,
    report,
    setup::{self, Run},
    terminal::{self, Bar},
};

const FILES: [&str; 5] = ["explore.json", "path.csv", "detections.csv", "information.npy", "report.html"];

#[derive(clap::Args)]
pub struct Arguments {
    /// Where the camera looks at each stop [default: ergodic]
    #[arg(long, value_enum)]
    camera_policy: Option<PolicyFlag>,
    /// Leave out the fixed and the random camera, which are otherwise run beside the ergodic one
    #[arg(long)]
    no_baselines: bool,
    /// The simulated time [default: 5400]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    budget: Option<f64>,
    /// Where rocks are thought likelier, in place of the favoured regions: an image or a NumPy array, with north up
    #[arg(long, value_name = "FILE")]
    prior: Option<PathBuf>,
    /// A classifier that `rocks train-classifier` wrote
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Write the results, the path, the detections, the last map, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, ValueEnum)]
enum PolicyFlag {
    /// Five images along an ergodic trajectory
    Ergodic,
    /// One image, straight ahead
    Fixed,
    /// Five images at random
    Random,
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
        let (mut settings, simulated) = (self.config.explore_settings()?, self.config.hill_rover_settings()?);
        settings.policy = policy;
        let rover = Simulator::in_hills(self.hills, settings.start, &simulated)?;
        let explorer = Explorer::new(self.engine, rover.devices(), self.classifier.clone(), &self.prior, &settings);
        let log = Log::new(&settings, self.hills, self.classifier.clone(), &self.config.hills_settings()?)?;
        Ok((rover, explorer.map_err(in_config_words)?, log))
    }
}

/// What stops the rover is given beside the log.
fn search((rover, mut explorer, mut log): (Simulator, Explorer, Log)) -> (Log, Option<TraverseError>) {
    let mut bar = Bar::new("exploring");
    loop {
        match explorer.step() {
            Ok(Some(step)) => {
                _ = bar.update(step.time as usize, log.budget as usize);
                log.note(step, &rover, &explorer);
            }
            ended => return (log.finish(&rover, &explorer, ended.is_err()), ended.err()),
        }
    }
}

pub fn run(Arguments { camera_policy, no_baselines, budget, prior, model, out, common }: &Arguments) -> Result<()> {
    let mut config = setup::config(common)?;
    let table = &mut config.explore;
    table.budget_s = budget.unwrap_or(table.budget_s);
    table.camera_policy = camera_policy.map_or(table.camera_policy, |flag| match flag {
        PolicyFlag::Ergodic => CameraPolicy::Ergodic,
        PolicyFlag::Fixed => CameraPolicy::Fixed,
        PolicyFlag::Random => CameraPolicy::Random,
    });
    let (policy, site, classifier) = (table.camera_policy, config.hills_settings()?, classifier(model.as_deref())?);
    let read = |file: &PathBuf| {
        let raster = read_raster(file, [0.0; 2], site.extent)?;
        anyhow::Ok(Density::from_raster(&raster).with_context(|| file.display().to_string()).and(Ok(raster))?)
    };
    let (map, engine) = (prior.as_ref().map_or_else(|| Ok(config.explore_prior()?), read)?, setup::engine(&config)?);
    setup::size_global_pool(&engine)?;

    let (started, hills) = (Instant::now(), Hills::new(&site, config.seed)?);
    let trial = Trial { config: &config, engine: &engine, hills: &hills, prior: map, classifier };
    let rover = trial.rover(policy)?;
    let folder = Folder::if_asked(out.as_deref(), [prior, model, &common.config].into_iter().flatten(), &FILES)?;
    let ((log, mut fault), mut baselines) = (search(rover), Vec::new());
    if policy == CameraPolicy::Ergodic && !no_baselines {
        for policy in [CameraPolicy::Fixed, CameraPolicy::Random] {
            let (log, own) = search(trial.rover(policy)?);
            baselines.push(log.search);
            fault = fault.or(own);
        }
    }

    let backend = if log.gpu_fault.is_none() && engine.adapter().is_some() { Backend::Gpu } else { Backend::Cpu };
    let run = Run::after(&engine, backend, log.gpu_fault.as_ref(), started.elapsed());
    let results = Results { run, search: &log.search, baselines };
    if let Some(folder) = &folder {
        results.write(folder, &log)?;
        folder.write_settings(&config)?;
        folder.finish_with_report(report::explore::page(&results, &log, &config)?)?;
    }
    if common.json {
        terminal::print_json(&results)?;
    } else {
        let ending = folder.map_or("Add --out DIR to write the results and a report.".into(), |it| it.report_line());
        terminal::print(results.summary()? + &ending)?;
    }
    fault.map_or(Ok(()), |fault| Err(in_config_words(fault)).context("a search stopped short"))
}

fn in_config_words(error: TraverseError) -> anyhow::Error {
    match error {
        TraverseError::Plan(PlanError::Input(fault)) => explore_keyed(fault).into(),
        error => error.into(),
    }
}
