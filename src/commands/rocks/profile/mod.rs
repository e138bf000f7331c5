mod log;
mod results;
mod truth;

use std::{path::PathBuf, sync::Arc, time::Instant};

use anyhow::{Context, Result};
use clap::ValueEnum;
use viewcast::{
    PlanError, Progress,
    formats::read_spectrum,
    rocks::{Detector, Endmembers, Profile, ProfileSettings, Strategy, TraverseError},
    sim::{Garden, Prospector, ProspectorSettings},
};

pub use self::{
    log::Log,
    results::{Results, Tally},
};
use super::{
    catalogue::{self, EXPORTS, Recorder},
    model::Choice,
};
use crate::{
    arguments::Common,
    config::{Config, rocks_keyed},
    failure::Infeasible,
    output::Folder,
    report,
    setup::{self, Run},
    terminal::{self, Bar},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// The distance to the goal [default: 50]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    length: Option<f64>,
    /// The time in which to reach it [default: 2400]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    budget: Option<f64>,
    /// Where the spectrometer looks [default: targeted]
    #[arg(long, value_enum)]
    strategy: Option<StrategyFlag>,
    #[command(flatten)]
    choice: Choice,
    /// A spectrum for the garden's basalt: USGS, ASD or CSV
    #[arg(long, value_name = "FILE")]
    basalt: Option<PathBuf>,
    /// The same for its clay
    #[arg(long, value_name = "FILE")]
    clay: Option<PathBuf>,
    /// Write the catalogue, its tables, the results, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, ValueEnum)]
enum StrategyFlag {
    /// At rocks that the rover finds; the baseline is run beside it
    Targeted,
    /// The baseline alone: straight ahead and down, at equal intervals
    Periodic,
}

impl Arguments {
    fn config(&self) -> Result<Config> {
        let mut config = setup::config_without_camera(&self.common)?;
        let table = &mut config.rocks;
        (table.length_m, table.budget_s) =
            (self.length.unwrap_or(table.length_m), self.budget.unwrap_or(table.budget_s));
        table.method = self.choice.method.unwrap_or(table.method);
        table.threshold = self.choice.threshold.unwrap_or(table.threshold);
        table.strategy = self.strategy.map_or(table.strategy, |flag| match flag {
            StrategyFlag::Targeted => Strategy::Targeted,
            StrategyFlag::Periodic => Strategy::Periodic,
        });
        Ok(config)
    }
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
        Ok(Self { profile: profile.map_err(in_config_words)?, rover })
    }

    /// Fails only if the catalogue cannot be written. What stops the rover is given beside the log.
    fn drive(mut self, recorder: &mut Recorder, budget: f64) -> Result<(Log, Option<TraverseError>)> {
        let (mut log, mut bar) = (Log::new(budget), Bar::new("profiling"));
        loop {
            match self.profile.step() {
                Ok(Some(step)) => {
                    recorder.record(&step, self.profile.rocks())?;
                    _ = bar.update(step.time as usize, budget as usize);
                    log.note(step, &self.rover);
                }
                ended => return Ok((log, ended.err())),
            }
        }
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (config, Arguments { choice, basalt, clay, out, common, .. }) = (arguments.config()?, arguments);
    let (settings, mut simulated) = (config.profile_settings()?, config.prospector_settings()?);
    simulated.basalt = basalt.as_deref().map(read_spectrum).transpose()?;
    simulated.clay = clay.as_deref().map(read_spectrum).transpose()?;
    let (engine, detector) = (
        setup::image_engine(common, &config)?,
        choice.detector(config.rocks.method)?.with_threshold(config.rocks.threshold as f32)?,
    );

    let (started, garden) = (Instant::now(), Arc::new(Garden::new(settings.length, config.seed)?));
    let trial = Trial::new(&garden, &simulated, &detector, &settings)?;
    let endmembers = trial.rover.endmembers()?;
    let at_the_end = [&EXPORTS[..], &["profile.json", "report.html"]].concat();
    let names = [&at_the_end[..], &[catalogue::FILE]].concat();
    let folder =
        Folder::if_asked(out.as_deref(), [basalt, clay, &choice.model, &common.config].into_iter().flatten(), &names)?;
    let model = choice.model.as_ref().map(|file| file.display().to_string());
    let mut recorder = Recorder::create(folder.as_ref(), &toml::to_string(&config)?, model.as_deref(), &endmembers)?;
    if let Some(folder) = &folder {
        // After a kill, an earlier profile's results would pass for those of the new catalogue.
        at_the_end.iter().for_each(|name| folder.remove(name));
        folder.write_settings(&config)?;
        folder.finish()?;
    }
    let (log, fault) = trial.drive(&mut recorder, settings.budget)?;
    let contents = recorder.finish(fault.is_none())?;

    let mut periodic = settings.clone();
    periodic.strategy = Strategy::Periodic;
    let baseline = (settings.strategy != periodic.strategy).then(|| {
        let trial = Trial::new(&garden, &simulated, &detector, &periodic)?;
        let (log, fault) = trial.drive(&mut Recorder::create(None, "", None, &endmembers)?, settings.budget)?;
        anyhow::Ok(Tally::of(&log, fault.is_none()))
    });
    let run = Run::on(&engine, None, started.elapsed());
    let results = Results::new(run, model, &settings, &garden, &log, &contents, baseline.transpose()?);
    if let Some(folder) = &folder {
        contents.export(folder, None)?;
        folder.write_json("profile.json", &results)?;
        folder.finish_with_report(report::rocks::profile(&results, &log, &endmembers, &config)?)?;
    }
    if common.json {
        terminal::print_json(&results)?;
    } else {
        let ending =
            folder.map_or("Add --out DIR to keep the catalogue and write a report.".into(), |it| it.report_line());
        terminal::print(results.summary() + &ending)?;
    }
    fault.map_or(Ok(()), |fault| Err(in_config_words(fault)).context("the rover stopped"))
}

fn in_config_words(error: TraverseError) -> anyhow::Error {
    match error {
        TraverseError::Plan(PlanError::Input(fault)) => rocks_keyed(fault).into(),
        TraverseError::Plan(PlanError::Infeasible { reason, .. }) => {
            Infeasible(format!("rocks.budget_s (--budget) {reason}")).into()
        }
        error => error.into(),
    }
}
