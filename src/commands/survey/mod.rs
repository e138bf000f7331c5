mod log;
mod results;
mod scenario;
mod truth;

use std::{path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use clap::ValueEnum;
use viewcast::{
    PlanError, Progress,
    sim::Surveyor,
    survey::{self, Planner, Traverse, TraverseError},
};

use self::log::Log;
pub use self::{
    log::{PlaceRow, PlanRow},
    results::{Maps, Results},
    scenario::Scenario,
};
use crate::{
    arguments::Common,
    config::{Config, survey_keyed},
    output::Folder,
    report,
    setup::{self, Run},
    terminal::{self, Bar},
};

const FILES: [&str; 7] =
    ["survey.json", "path.csv", "samples.csv", "map.npy", "variance.npy", "classes.npy", "report.html"];

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: scenario::Arguments,
    /// The time in which to reach the goal [default: 1440]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    budget: Option<f64>,
    /// How the path is chosen [default: adaptive]
    #[arg(long, value_enum)]
    strategy: Option<Strategy>,
    /// What an adaptive path maximises [default: variance]
    #[arg(long, value_enum)]
    reward: Option<Reward>,
    /// How an adaptive path is found [default: refined]
    #[arg(long, value_enum)]
    search: Option<Search>,
    /// The covariance of the map [default: layered]
    #[arg(long, value_enum)]
    kernel: Option<Kernel>,
    /// Compare each plan with the straight drive, the greedy search and exhaustive search
    #[arg(long)]
    compare: bool,
    /// Write the results, the maps, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

/// A flag's values, and the library's of the same names.
macro_rules! choices {
    ($(enum $flag:ident for $setting:ident { $($(#[$help:meta])* $value:ident,)* })*) => {$(
        #[derive(Clone, Copy, ValueEnum)]
        enum $flag { $($(#[$help])* $value,)* }

        impl From<$flag> for survey::$setting {
            fn from(flag: $flag) -> Self {
                match flag { $($flag::$value => Self::$value,)* }
            }
        }
    )*};
}

choices! {
    enum Strategy for Strategy {
        /// By what it would teach the model
        Adaptive,
        /// A zig-zag that uses the whole budget
        Coverage,
        /// Straight to the goal
        Transect,
    }
    enum Reward for Reward {
        /// The fall in the map's mean variance
        Variance,
        /// The paper's: the entropy of the path's spectra
        Entropy,
    }
    enum Search for Search {
        /// The greedy search, and then free moves of the waypoints
        Refined,
        /// The paper's recursive greedy search alone
        Greedy,
    }
    enum Kernel for KernelChoice {
        /// Three ranges, with the orbital image's surroundings and texture
        Layered,
        /// The paper's one term over position and brightness
        Paper,
    }
}

impl Arguments {
    fn config(&self) -> Result<Config> {
        let mut config = setup::config_without_camera(&self.common)?;
        let table = &mut config.survey;
        table.budget_s = self.budget.unwrap_or(table.budget_s);
        table.strategy = self.strategy.map_or(table.strategy, Into::into);
        table.reward = self.reward.map_or(table.reward, Into::into);
        table.search = self.search.map_or(table.search, Into::into);
        table.kernel = self.kernel.map_or(table.kernel, Into::into);
        self.scenario.settle(&mut config);
        Ok(config)
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (config, common) = (arguments.config()?, &arguments.common);
    let (mut settings, simulated) = (config.survey_settings()?, config.surveyor_settings()?);
    (settings.compare, settings.position_error) = (arguments.compare, simulated.position_error);
    let (scenario, engine) = (arguments.scenario.set_up(&config, &settings.bands)?, setup::engine(&config)?);
    let inputs = arguments.scenario.files().chain(&common.config);
    let folder = Folder::if_asked(arguments.out.as_deref(), inputs, &FILES)?;

    let (started, budget) = (Instant::now(), config.survey.budget_s);
    let rover = Surveyor::new(scenario.cube.clone(), scenario.corridor.start(), &simulated).map_err(survey_keyed)?;
    let planner = Planner::new(&engine, &scenario.corridor, scenario.orbital.as_ref(), &settings)?;
    let mut traverse = Traverse::new(planner, rover.clone(), rover.clone(), budget).map_err(in_config_words)?;
    let (mut log, mut bar) = (Log::new(&rover), Bar::new("surveying"));
    let fault = loop {
        match traverse.step() {
            Ok(Some(step)) => log.note(step, &rover),
            ended => break ended.err(),
        }
        _ = bar.update(log.elapsed_s as usize, budget as usize);
    };
    drop(bar);
    let mut planner = traverse.into_planner();
    let map = planner.map(scenario.cube.grid(), &mut Bar::new("mapping"))?;
    let run = Run::after(&engine, planner.backend(), planner.gpu_fault(), started.elapsed());

    let maps = Maps::new(map, &scenario, &settings.bands)?;
    let results = Results::new(run, &config, log, planner.samples(), &maps, fault.is_none());
    results.warnings().iter().for_each(|warning| terminal::say(format_args!("warning: {warning}")));
    if let Some(folder) = &folder {
        folder.write_json("survey.json", &results)?;
        folder.write("path.csv", results.path_csv()?)?;
        folder.write("samples.csv", results.samples_csv()?)?;
        for (name, map) in
            [("map", &maps.inferred.mean), ("variance", &maps.inferred.variance), ("classes", &maps.classes)]
        {
            folder.write_raster(name, map, scenario.georeference.as_ref())?;
        }
        folder.write_settings(&config)?;
        folder.finish_with_report(report::survey::page(&scenario, &results, &maps, &config)?)?;
    }
    if common.json {
        terminal::print_json(&results)?;
    } else {
        let ending =
            folder.map_or("Add --out DIR to write the maps and a report.".into(), |folder| folder.report_line());
        terminal::print(results.summary(&scenario.name)? + &ending)?;
    }
    fault.map_or(Ok(()), |fault| Err(in_config_words(fault)).context("the rover stopped"))
}

fn in_config_words(error: TraverseError) -> anyhow::Error {
    match error {
        TraverseError::Plan(PlanError::Input(fault)) => survey_keyed(fault).into(),
        TraverseError::Plan(error) => error.into(),
        error => error.into(),
    }
}
