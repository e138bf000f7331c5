//! `viewcast explore`: a simulated rover searches hills for rocks. Its path and its camera follow ergodic trajectories,
//! which spend time where rocks are likely. The result is compared with a fixed and a randomly pointed camera.

mod log;
mod report;
mod results;
pub mod settings;

use std::{path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use viewcast_core::Raster;
use viewcast_engine::ergodic::Density;
use viewcast_formats::{Array, read_raster};
use viewcast_planners::{
    LoopError,
    explore::{CameraPolicy, Explorer},
};
use viewcast_sim::{Hills, HillsSettings, Simulator};

use self::{log::Log, results::Results, settings::with_explore_key};
use crate::{
    common::{
        Caller, Job, Listener, Outcome, Source, error::to_user_error, run::Run, setup, source::file_of,
        stepping::step_to_end,
    },
    config::Config,
    rocks::models::load_classifier,
};

const FILES: [&str; 5] = ["explore.json", "path.csv", "detections.csv", "information.npy", "report.html"];

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    /// Where the camera looks at each stop: five images along an ergodic trajectory, one straight ahead, or five at random [default: ergodic]
    #[arg(long, value_parser = ["ergodic", "fixed", "random"])]
    pub camera_policy: Option<String>,
    /// The simulated time [default: 5400]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    pub budget: Option<f64>,
    /// Leave out the fixed and the random camera, which are otherwise run beside the ergodic one
    #[arg(long)]
    pub no_baselines: bool,
    /// Where rocks are thought likelier, in place of the favoured regions: an image or a NumPy array, with north up
    #[arg(long, value_name = "FILE")]
    pub prior: Option<Source<Array<f64>>>,
    /// A classifier that `rocks train-classifier` wrote
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
    /// Write the results, the path, the detections, the last map, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = None;

    fn run(&self, mut config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        config.set_if_given("explore.budget_s", self.budget)?;
        config.set_if_given("explore.camera_policy", self.camera_policy.as_ref())?;
        let settings = config.explore_settings()?;
        let site: HillsSettings = config.load()?;

        let classifier = load_classifier(self.model.as_deref())?;
        let prior = match &self.prior {
            Some(source) => read_prior(source, site.extent)?,
            None => config.explore_prior()?,
        };
        let engine = setup::engine(&config, listener)?;
        setup::size_global_pool(&engine)?;

        let started = Instant::now();
        let hills = Hills::new(&site, config.seed())?;
        let simulated = config.hill_rover_settings()?;
        let new_trial = |policy| {
            let mut settings = settings.clone();
            settings.policy = policy;
            let rover = Simulator::in_hills(&hills, settings.start, &simulated)?;
            let log = Log::new(&settings, &hills, classifier.clone(), &site)?;
            let explorer = Explorer::new(&engine, rover.devices(), classifier.clone(), &prior, &settings)
                .map_err(|error| to_user_error(error, with_explore_key))?;
            anyhow::Ok(Trial { rover, explorer, log })
        };
        let trial = new_trial(settings.policy)?;
        let files = file_of(&self.prior).into_iter().chain(&self.model);
        let folder = caller.folder_if_asked(self.out.as_deref(), files, &FILES)?;

        let (mut log, mut failure) = trial.run(listener)?;
        let mut baselines = Vec::new();
        if settings.policy == CameraPolicy::Ergodic && !self.no_baselines {
            for policy in [CameraPolicy::Fixed, CameraPolicy::Random] {
                let (log, baseline_failure) = new_trial(policy)?.run(listener)?;
                baselines.push(log.search);
                failure = failure.or(baseline_failure);
            }
        }

        let run = Run::after(&engine, log.gpu_fault.as_ref(), started.elapsed(), listener);
        let results = Results { run, search: std::mem::take(&mut log.search), baselines };
        let (_, information) = log.maps.last().expect("a finished log has the final map");
        if let Some(folder) = &folder {
            results.write(folder)?;
            folder.write_raster("information", information, None)?;
        }

        let mut outcome = Outcome::new(&results, results.summary()?)?.with_tables(results.tables());
        outcome.rasters = vec![("information", information.clone())];
        let report_config = config.clone();
        outcome
            .with_report(move || report::page(&results, &log, &report_config))
            .with_failure(failure.map(|error| to_user_error(error, with_explore_key).context("a search stopped short")))
            .finish(folder, Some(&config))
    }
}

/// A search with one camera policy, ready to start.
struct Trial {
    rover: Simulator,
    explorer: Explorer,
    log: Log,
}

impl Trial {
    /// Runs the search. Returns the log, and the error that stopped the rover if there was one.
    fn run(self, listener: &dyn Listener) -> Result<(Log, Option<LoopError>)> {
        let Self { rover, mut explorer, mut log } = self;
        let failure = step_to_end(&mut explorer, Explorer::step, listener.task("exploring"), |explorer, step| {
            log.record(step, &rover, explorer);
            Ok([log.search.elapsed_s, log.budget])
        })?;
        Ok((log.finish(&rover, &explorer, failure.as_ref()), failure))
    }
}

/// Reads a prior over the site, and checks that it is a valid density.
fn read_prior(source: &Source<Array<f64>>, extent: [f64; 2]) -> Result<Raster> {
    let raster = match source {
        Source::File(file) => read_raster(file, [0.0; 2], extent)?,
        given => given.overlay([0.0; 2], extent)?,
    };
    Density::from_raster(&raster).with_context(|| source.to_string())?;
    Ok(raster)
}
