//! `viewcast rocks profile`: a simulated rover drives a straight line (the transect) through a field of rocks (the
//! "garden"), takes a spectrum of each rock that it detects, and records them in an SQLite catalogue. A baseline that
//! takes spectra at equal intervals is run for comparison.

pub(crate) mod catalogue;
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

use self::{
    catalogue::{EXPORTS, Recorder},
    log::Log,
    results::{Results, Tally},
};
use super::{
    models::DetectorInputs,
    settings::{RocksOptions, with_rocks_key},
};
use crate::{
    common::{Caller, Job, Listener, Outcome, error::to_user_error, run::Run, setup, stepping::step_to_end},
    config::Config,
};

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    /// The distance to the goal [default: 50]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    pub length: Option<f64>,
    /// The time in which to reach it [default: 2400]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    pub budget: Option<f64>,
    /// Where the spectrometer looks: at the rocks that the rover finds, or straight ahead at equal intervals, which is the baseline [default: targeted]
    #[arg(long, value_parser = ["targeted", "periodic"])]
    pub strategy: Option<String>,
    #[command(flatten)]
    pub detector: DetectorInputs,
    /// A spectrum for the garden's basalt: USGS, ASD or CSV
    #[arg(long, value_name = "FILE")]
    pub basalt: Option<PathBuf>,
    /// A spectrum for the garden's clay, in the same formats
    #[arg(long, value_name = "FILE")]
    pub clay: Option<PathBuf>,
    /// Write the catalogue, its tables, the results, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

impl Job for Inputs {
    fn run(&self, mut config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        config.set_if_given("rocks.length_m", self.length)?;
        config.set_if_given("rocks.budget_s", self.budget)?;
        config.set_if_given("rocks.strategy", self.strategy.as_ref())?;
        config.set_if_given("rocks.method", self.detector.method)?;
        config.set_if_given("rocks.threshold", self.detector.threshold)?;
        let settings: ProfileSettings = config.load()?;
        let RocksOptions { threshold, .. } = config.get();

        let mut simulated = config.prospector_settings()?;
        simulated.basalt = self.basalt.as_deref().map(read_spectrum).transpose()?;
        simulated.clay = self.clay.as_deref().map(read_spectrum).transpose()?;
        let engine = setup::engine_without_gpu(&config, listener)?;
        let detector = self.detector.load(&config)?.with_threshold(threshold as f32)?;

        let started = Instant::now();
        let garden = Arc::new(Garden::new(settings.length, config.seed())?);
        let trial = Trial::new(&garden, &simulated, &detector, &settings)?;
        let endmembers = trial.rover.endmembers()?;

        // The catalogue and the settings are written before the drive, so that they survive a crash.
        let files = [&self.basalt, &self.clay, &self.detector.model].into_iter().flatten();
        let names = [&EXPORTS[..], &["profile.json", "report.html", catalogue::FILE]].concat();
        let folder = caller.folder_if_asked(self.out.as_deref(), files, &names)?;
        let model = self.detector.model.as_ref().map(|file| file.display().to_string());
        let mut recorder = Recorder::create(folder.as_ref(), &config.text()?, model.as_deref(), &endmembers, listener)?;
        if let Some(folder) = &folder {
            folder.write_settings(&config)?;
            folder.finish()?;
        }
        let (log, failure) = trial.drive(Some(&mut recorder), listener)?;
        let contents = recorder.finish(failure.is_none())?;

        // An error in the baseline is held back until the catalogue has been exported.
        let baseline = (settings.strategy != Strategy::Periodic).then(|| {
            let mut periodic = settings.clone();
            periodic.strategy = Strategy::Periodic;
            let (log, failure) = Trial::new(&garden, &simulated, &detector, &periodic)?.drive(None, listener)?;
            anyhow::Ok(Tally::of(&log, failure.is_none()))
        });
        let run = Run::on(&engine, None, started.elapsed());
        if let Some(folder) = &folder {
            contents.export(folder, None)?;
        }

        let results = Results::new(run, model, &settings, &garden, &log, contents, baseline.transpose()?);
        if let Some(folder) = &folder {
            folder.write_json("profile.json", &results)?;
        }
        Outcome::new(&results, results.summary())?
            .with_tables(results.tables())
            .with_report(move || report::page(&results, &log, &endmembers, &config))
            .with_failure(failure.map(|error| to_user_error(error, with_rocks_key).context("the rover stopped")))
            .finish(folder, None)
    }
}

/// One simulated run: the rover at its start, and the behaviour that controls it.
struct Trial {
    rover: Prospector,
    profile: Profile,
    budget: f64,
}

impl Trial {
    fn new(
        garden: &Arc<Garden>,
        simulated: &ProspectorSettings,
        detector: &Detector,
        settings: &ProfileSettings,
    ) -> Result<Self> {
        let rover = Prospector::new(garden.clone(), simulated).map_err(with_rocks_key)?;
        let [basalt, clay] = rover.endmembers()?;
        let endmembers = Endmembers::new(basalt, clay).map_err(with_rocks_key)?;
        let profile = Profile::new(rover.rover().devices(), rover.clone(), detector.clone(), endmembers, settings)
            .map_err(|error| to_user_error(error, with_rocks_key))?;
        Ok(Self { rover, profile, budget: settings.budget })
    }

    /// Drives the transect. Returns the log, and the error that stopped the rover if there was one.
    fn drive(
        mut self,
        mut recorder: Option<&mut Recorder>,
        listener: &dyn Listener,
    ) -> Result<(Log, Option<LoopError>)> {
        let mut log = Log::new(self.budget);
        let failure = step_to_end(&mut self.profile, Profile::step, listener.task("profiling"), |profile, step| {
            if let Some(recorder) = &mut recorder {
                recorder.record(&step, profile.rocks())?;
            }
            log.record(step, &self.rover);
            Ok([log.elapsed_s, self.budget])
        })?;
        Ok((log, failure))
    }
}
