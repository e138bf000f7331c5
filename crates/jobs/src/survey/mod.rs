//! `viewcast survey`: a simulated rover crosses a corridor within a time budget, chooses where to take spectra, and
//! infers a map of the surface material from them. The method is from Thompson et al. (2011).

mod inputs;
mod log;
mod report;
mod results;
mod scenario;
pub mod settings;
mod truth;

use std::time::Instant;

use anyhow::Result;
use viewcast_planners::survey::{Planner, SurveySettings, Traverse};
use viewcast_sim::{Surveyor, SurveyorSettings};

pub use self::inputs::Inputs;
use self::{
    log::Log,
    results::{Maps, Results},
    scenario::Scenario,
    settings::{SurveyOptions, with_survey_key},
};
use crate::{
    common::{Caller, Job, Outcome, error::to_user_error, run::Run, setup, stepping::step_to_end},
    config::Config,
};

const FILES: [&str; 7] =
    ["survey.json", "path.csv", "samples.csv", "map.npy", "variance.npy", "classes.npy", "report.html"];

impl Job for Inputs {
    fn run(&self, mut config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        self.override_config(&mut config)?;
        let SurveyOptions { budget, .. } = config.load()?;
        let simulated: SurveyorSettings = config.load()?;
        let mut settings: SurveySettings = config.load()?;
        settings.compare = self.compare;

        let scenario = Scenario::new(self, &config, &settings.bands)?;
        let engine = setup::engine(&config, listener)?;
        let folder = caller.folder_if_asked(self.out.as_deref(), self.files(), &FILES)?;

        let started = Instant::now();
        let rover =
            Surveyor::new(scenario.cube.clone(), scenario.corridor.start(), &simulated).map_err(with_survey_key)?;
        let planner = Planner::new(&engine, &scenario.corridor, scenario.orbital.as_ref(), &settings)?;
        let mut traverse = Traverse::new(planner, rover.clone(), rover.clone(), budget)
            .map_err(|error| to_user_error(error, with_survey_key))?;

        let mut log = Log::new(&rover);
        let failure = step_to_end(&mut traverse, Traverse::step, listener.task("surveying"), |_, step| {
            log.record(step, &rover);
            Ok([log.elapsed_s, budget])
        })?;
        let failure = failure.map(|error| to_user_error(error, with_survey_key).context("the rover stopped"));

        let mut planner = traverse.into_planner();
        let map = planner.map(scenario.cube.grid(), &mut *listener.task("mapping"))?;
        let run = Run::after(&engine, planner.gpu_fault(), started.elapsed(), listener);
        let maps = Maps::new(map, &scenario, &settings.bands)?;
        let results = Results::new(run, settings.strategy, budget, log, planner.samples(), &maps, failure.is_none());
        results.warnings().iter().for_each(|warning| listener.warn(warning));

        let mut outcome = Outcome::new(&results, results.summary(&scenario.name)?)?.with_tables(results.tables());
        outcome.rasters = maps.rasters();
        if let Some(folder) = &folder {
            results.write(folder)?;
            for (name, raster) in &outcome.rasters {
                folder.write_raster(name, raster, scenario.georeference.as_ref())?;
            }
        }
        let report_config = config.clone();
        outcome
            .with_report(move || report::page(&scenario, &results, &maps, &report_config))
            .with_failure(failure)
            .finish(folder, Some(&config))
    }
}
