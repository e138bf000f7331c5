//! Surveys a corridor with a simulated spectrometer, and maps it.

mod log;
mod results;
mod scenario;
mod truth;

use std::time::Instant;

use anyhow::Result;
use viewcast::{
    sim::Surveyor,
    survey::{Planner, Traverse},
};

use self::log::Log;
pub use self::{
    log::PlanRow,
    results::{Maps, Results},
    scenario::{Inputs, Scenario},
};
use super::{Caller, Outcome, PlaceRow};
use crate::{
    config::{Config, in_config_words, survey_keyed},
    report,
    run::Run,
    setup,
};

const FILES: [&str; 7] =
    ["survey.json", "path.csv", "samples.csv", "map.npy", "variance.npy", "classes.npy", "report.html"];

pub fn run(inputs: &Inputs, mut config: Config, caller @ &Caller { listener, .. }: &Caller<'_>) -> Result<Outcome> {
    inputs.settle(&mut config);
    let mut settings = config.survey_settings()?;
    let simulated = config.surveyor_settings()?;
    settings.compare = inputs.compare;
    settings.position_error = simulated.position_error;
    let scenario = inputs.set_up(&config, &settings.bands)?;
    let engine = setup::engine(&config, listener)?;
    let folder = caller.folder(inputs.files(), &FILES)?;

    let started = Instant::now();
    let budget = config.survey.budget_s;
    let rover = Surveyor::new(scenario.cube.clone(), scenario.corridor.start(), &simulated).map_err(survey_keyed)?;
    let planner = Planner::new(&engine, &scenario.corridor, scenario.orbital.as_ref(), &settings)?;
    let traverse = Traverse::new(planner, rover.clone(), rover.clone(), budget);
    let mut traverse = traverse.map_err(|error| in_config_words(error, survey_keyed))?;
    let mut log = Log::new(&rover);
    let mut task = listener.task("surveying");
    let fault = loop {
        match traverse.step() {
            Ok(Some(step)) => log.note(step, &rover),
            ended => break ended.err(),
        }
        task.reach(log.elapsed_s as usize, budget as usize)?;
    };
    drop(task);
    let mut planner = traverse.into_planner();
    let map = planner.map(scenario.cube.grid(), &mut *listener.task("mapping"))?;
    let run = Run::after(&engine, planner.gpu_fault(), started.elapsed(), listener);

    let maps = Maps::new(map, &scenario, &settings.bands)?;
    let results = Results::new(run, &config, log, planner.samples(), &maps, fault.is_none());
    results.warnings().iter().for_each(|warning| listener.warn(warning));
    let rasters = [("map", &maps.inferred.mean), ("variance", &maps.inferred.variance), ("classes", &maps.classes)];
    let rasters = rasters.map(|(name, raster)| (name, raster.clone()));
    if let Some(folder) = &folder {
        folder.write_json("survey.json", &results)?;
        folder.write("path.csv", results.path_csv()?)?;
        folder.write("samples.csv", results.samples_csv()?)?;
        rasters.iter().try_for_each(|(name, map)| folder.write_raster(name, map, scenario.georeference.as_ref()))?;
    }
    let summary = results.summary(&scenario.name)?;
    let settings = config.clone();
    let mut outcome = Outcome::new(results, summary, move |it| report::survey::page(&scenario, it, &maps, &config))?;
    outcome.rasters = rasters.into();
    outcome.fault = fault.map(|fault| in_config_words(fault, survey_keyed).context("the rover stopped"));
    outcome.finish(folder, Some(&settings))
}
