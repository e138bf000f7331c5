//! `scout`: the rover's route and the copter's pictures.

mod files;
mod ground;
mod results;
mod warnings;

use std::{path::PathBuf, time::Instant};

use anyhow::Result;
use rayon::prelude::*;
use viewcast::{
    PlanError, Progress,
    scout::{Mission, Scout, ScoutPlan, ScoutSettings, forecast},
};

pub use self::{ground::Beliefs, results::Results};
use crate::{
    arguments::{Common, point},
    config::{Config, CopterCameraFlag, CopterPolicy, scout_keyed},
    failure::Infeasible,
    output::Folder,
    report, setup,
    terminal::{self, Bar},
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    ground: ground::Arguments,
    /// Where the rover starts [on the simulated site: 20,20]
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    start: Option<[f64; 2]>,
    /// Where it should end [on the simulated site: 140,140]
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    goal: Option<[f64; 2]>,
    /// Where the copter starts, by default at its least height [default: beside the rover's start]
    #[arg(long, value_name = "X,Y[,Z]", value_parser = position, allow_hyphen_values = true)]
    take_off: Option<Position>,
    /// Where it lands, likewise [default: beside the rover's goal]
    #[arg(long, value_name = "X,Y[,Z]", value_parser = position, allow_hyphen_values = true)]
    landing: Option<Position>,
    /// The most pictures; with 0 the copter does not fly [default: 3, or 0 after --flown]
    #[arg(long, value_name = "N")]
    images: Option<usize>,
    /// Where they are taken [default: planned]
    #[arg(long, value_enum)]
    copter_policy: Option<CopterPolicy>,
    /// What takes them [default: high]
    #[arg(long, value_enum)]
    copter_camera: Option<CopterCameraFlag>,
    /// The quantile of the final covariance's trace that is the cost [default: 0.95]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    quantile: Option<f64>,
    /// Also draw this many random flights, and give their mean gain
    #[arg(long, value_name = "N")]
    random_draws: Option<usize>,
    /// Write both plans as CSV and GeoJSON, the belief, scout.json, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

type Position = ([f64; 2], Option<f64>);

fn position(text: &str) -> Result<Position, &'static str> {
    let raised =
        || text.rsplit_once(',').and_then(|(place, z)| Some((point(place).ok()?, Some(z.trim().parse().ok()?))));
    let level = point(text).ok().map(|place| (place, None));
    level.or_else(raised).ok_or("give two or three numbers with commas between them, such as 30,70,2")
}

impl Arguments {
    fn config(&self) -> Result<Config> {
        let mut config = setup::config_without_camera(&self.common)?;
        let table = &mut config.scout;
        table.images = self.images.unwrap_or(if self.ground.flown.is_some() { 0 } else { table.images });
        table.copter_policy = self.copter_policy.unwrap_or(table.copter_policy);
        table.copter_camera = self.copter_camera.unwrap_or(table.copter_camera);
        table.quantile = self.quantile.unwrap_or(table.quantile);
        table.random_draws = self.random_draws.unwrap_or(table.random_draws);
        Ok(config)
    }

    fn mission(&self, settings: &ScoutSettings) -> Mission {
        // With a map of the user's, the parser has required both.
        let mut mission = self.ground.built_in_mission().unwrap_or(Mission::new([f64::NAN; 2], [f64::NAN; 2]));
        let raised = |([x, y], z): Position| [x, y, z.unwrap_or(settings.height[0])];
        (mission.start, mission.goal) = (self.start.unwrap_or(mission.start), self.goal.unwrap_or(mission.goal));
        mission.take_off = self.take_off.map(raised).or(mission.take_off.filter(|_| self.start.is_none()));
        mission.landing = self.landing.map(raised).or(mission.landing.filter(|_| self.goal.is_none()));
        mission
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let config = arguments.config()?;
    let settings = config.virtual_camera_settings().and(config.scout_settings())?;
    let mission = arguments.mission(&settings);
    let ground = arguments.ground.read(config.seed, &settings, &mission)?;
    mission.validate(&ground.grid).map_err(scout_keyed)?;
    let inputs = arguments.ground.files().chain(&arguments.common.config);
    let folder = Folder::if_asked(arguments.out.as_deref(), inputs, &files::NAMES)?;
    let engine = setup::engine(&config)?;
    setup::size_global_pool(&engine)?;

    let (beliefs, mut run) = ground.believe(&engine, &config)?;
    let started = Instant::now();
    let (plan, draws) = plan(&beliefs, &mission, &settings, &config).map_err(in_users_words)?;
    run.timing.compute_s += started.elapsed().as_secs_f64();
    warnings::of_flight(&plan.flight, &beliefs.prior);
    let unchanged =
        forecast(beliefs.latest(), &plan.first_route, &plan.flight.pictures, &settings).map_err(scout_keyed)?;
    let results = Results::new(run, &beliefs, &plan, unchanged.quantile, &draws, config.scout.copter_policy);

    if let Some(folder) = &folder {
        files::write(folder, &results, &beliefs)?;
        folder.write_settings(&config)?;
        folder.finish_with_report(report::scout::page(&results, &beliefs, &plan, &config)?)?;
    }
    if arguments.common.json {
        return terminal::print_json(&results);
    }
    let last_line =
        folder.map_or("Add --out DIR to write both plans and a report.".into(), |folder| folder.report_line());
    terminal::print(format_args!("{results}\n{last_line}"))
}

/// The plan, and the random ones that are drawn beside it.
fn plan(
    beliefs: &Beliefs,
    mission: &Mission,
    settings: &ScoutSettings,
    config: &Config,
) -> Result<(ScoutPlan, Vec<ScoutPlan>), PlanError> {
    let (scout, policy) = (Scout::new(beliefs.latest(), mission, settings)?, config.scout.copter_policy);
    let mut plan = match policy {
        CopterPolicy::Sampled => scout.plan_by_sampling(config.seed, &mut Bar::new("planning"))?,
        _ => scout.plan(&mut Bar::new("planning"))?,
    };
    let draw =
        |index: usize| scout.plan_at_random(&plan.flight.pictures, config.seed.wrapping_add((index as u64) << 32));
    let (total, mut draws, mut bar) = (config.scout.random_draws, Vec::new(), Bar::new("drawing random flights"));
    while draws.len() < total && bar.update(draws.len(), total).is_continue() {
        let next = draws.len()..total.min(draws.len() + 4 * rayon::current_num_threads());
        draws.extend(next.into_par_iter().map(draw).collect::<Result<Vec<_>, _>>()?);
    }
    if policy == CopterPolicy::Random {
        plan = draw(0)?;
    }
    if beliefs.updated.is_some() {
        // What the flight changed is shown against the belief from before it.
        let mut grounded = settings.clone();
        grounded.images = 0;
        plan.first_route = Scout::new(&beliefs.prior, mission, &grounded)?.plan(&mut ())?.route;
        for each in draws.iter_mut().chain([&mut plan]) {
            each.before = forecast(&beliefs.prior, &each.route, &[], settings)?;
        }
    }
    Ok((plan, draws))
}

fn in_users_words(error: PlanError) -> anyhow::Error {
    match error {
        PlanError::Input(fault) => scout_keyed(fault).into(),
        PlanError::Infeasible { limit, reason, .. } => {
            let name = limit.replace('_', "-");
            Infeasible(format!("the {name} (--{name}) {reason}")).into()
        }
        error => error.into(),
    }
}
