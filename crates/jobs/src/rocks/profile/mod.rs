//! Takes a spectrum of each rock along a simulated transect, beside the baseline.

pub(crate) mod catalogue;
pub mod command;
mod log;
mod report;
mod results;
mod truth;

use std::{path::PathBuf, sync::Arc, time::Instant};

use anyhow::Result;
use viewcast_formats::read_spectrum;
use viewcast_perception::rocks::Detector;
use viewcast_planners::{
    LoopError,
    rocks::{Endmembers, Profile, ProfileSettings, Strategy},
};
use viewcast_sim::{Garden, Prospector, ProspectorSettings};

use self::catalogue::{EXPORTS, Recorder};
pub use self::{
    log::Log,
    results::{Results, Tally},
};
use super::models::Choice;
use crate::{
    common::error::in_config_words,
    common::{Caller, Listener, Outcome, run::Run, setup},
    config::Config,
    rocks::settings::rocks_keyed,
};

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    #[command(flatten)]
    pub choice: Choice,
    /// A spectrum for the garden's basalt: USGS, ASD or CSV
    #[arg(long, value_name = "FILE")]
    pub basalt: Option<PathBuf>,
    /// The same for its clay
    #[arg(long, value_name = "FILE")]
    pub clay: Option<PathBuf>,
}

/// A rover at the start of the garden.
struct Trial {
    rover: Prospector,
    profile: Profile,
}

impl Trial {
    fn new(
        garden: &Arc<Garden>,
        simulated: &ProspectorSettings,
        detector: &Detector,
        settings: &ProfileSettings,
    ) -> Result<Self> {
        let rover = Prospector::new(garden.clone(), simulated).map_err(rocks_keyed)?;
        let [basalt, clay] = rover.endmembers()?;
        let endmembers = Endmembers::new(basalt, clay).map_err(rocks_keyed)?;
        let profile = Profile::new(rover.rover().devices(), rover.clone(), detector.clone(), endmembers, settings);
        Ok(Self { profile: profile.map_err(|error| in_config_words(error, rocks_keyed))?, rover })
    }

    /// Fails only if the catalogue cannot be written. What stops the rover is given beside the log.
    fn drive(
        mut self,
        recorder: &mut Recorder,
        budget: f64,
        listener: &dyn Listener,
    ) -> Result<(Log, Option<LoopError>)> {
        let mut log = Log::new(budget);
        let mut task = listener.task("profiling");
        loop {
            match self.profile.step() {
                Ok(Some(step)) => {
                    recorder.record(&step, self.profile.rocks())?;
                    task.reach(step.time as usize, budget as usize)?;
                    log.note(step, &self.rover);
                }
                ended => return Ok((log, ended.err())),
            }
        }
    }
}

pub fn run(inputs: &Inputs, mut config: Config, caller @ &Caller { listener, .. }: &Caller<'_>) -> Result<Outcome> {
    let Inputs { choice, basalt, clay } = inputs;
    config.set_if_given("rocks.method", choice.method)?;
    config.set_if_given("rocks.threshold", choice.threshold)?;
    let settings = config.load::<viewcast_planners::rocks::ProfileSettings>()?;
    let mut simulated = config.prospector_settings()?;
    simulated.basalt = basalt.as_deref().map(read_spectrum).transpose()?;
    simulated.clay = clay.as_deref().map(read_spectrum).transpose()?;
    let engine = setup::engine_without_gpu(&config, listener)?;
    let detector = choice
        .detector(config.get::<crate::rocks::settings::RocksOptions>().method)?
        .with_threshold(config.get::<crate::rocks::settings::RocksOptions>().threshold as f32)?;

    let started = Instant::now();
    let garden = Arc::new(Garden::new(settings.length, config.seed())?);
    let trial = Trial::new(&garden, &simulated, &detector, &settings)?;
    let endmembers = trial.rover.endmembers()?;
    let names = [&EXPORTS[..], &["profile.json", "report.html", catalogue::FILE]].concat();
    let folder = caller.folder([basalt, clay, &choice.model].into_iter().flatten(), &names)?;
    let model = choice.model.as_ref().map(|file| file.display().to_string());
    let mut recorder = Recorder::create(folder.as_ref(), &config.text()?, model.as_deref(), &endmembers, listener)?;
    if let Some(folder) = &folder {
        folder.write_settings(&config)?;
        folder.finish()?;
    }
    let (log, fault) = trial.drive(&mut recorder, settings.budget, listener)?;
    let contents = recorder.finish(fault.is_none())?;

    let mut periodic = settings.clone();
    periodic.strategy = Strategy::Periodic;
    let baseline = (settings.strategy != periodic.strategy).then(|| {
        let trial = Trial::new(&garden, &simulated, &detector, &periodic)?;
        let (log, fault) =
            trial.drive(&mut Recorder::create(None, "", None, &endmembers, listener)?, settings.budget, listener)?;
        anyhow::Ok(Tally::of(&log, fault.is_none()))
    });
    let run = Run::on(&engine, None, started.elapsed());
    folder.as_ref().map_or(Ok(()), |folder| contents.export(folder, None))?;
    let results = Results::new(run, model, &settings, &garden, &log, contents, baseline.transpose()?);
    folder.as_ref().map_or(Ok(()), |folder| folder.write_json("profile.json", &results))?;
    let summary = results.summary();
    let mut outcome =
        Outcome::new(&results, summary)?.with_report(move || report::page(&results, &log, &endmembers, &config));
    outcome.failure = fault.map(|fault| in_config_words(fault, rocks_keyed).context("the rover stopped"));
    outcome.finish(folder, None)
}
