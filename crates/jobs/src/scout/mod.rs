//! Plans the rover's route and the copter's pictures.

pub mod command;
mod files;
mod ground;
mod report;
mod results;
pub mod settings;
mod warnings;

use std::time::Instant;

use anyhow::Result;
use rayon::prelude::*;
use viewcast_planners::{
    PlanError,
    scout::{Mission, Plan, Planner, ScoutSettings, forecast},
};

pub use self::{
    ground::{Beliefs, GroundInputs},
    results::Results,
};
use crate::{
    common::{Caller, Listener, Outcome, arguments::point, error::no_feasible_plan, setup},
    config::Config,
    scout::settings::CopterPolicy,
    scout::settings::scout_keyed,
};

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    #[command(flatten)]
    pub ground: GroundInputs,
    /// Where the rover starts [on the simulated site: 20,20]
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    pub start: Option<[f64; 2]>,
    /// Where it should end [on the simulated site: 140,140]
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    pub goal: Option<[f64; 2]>,
    /// Where the copter starts, by default at its least height [default: beside the rover's start]
    #[arg(long, value_name = "X,Y[,Z]", value_parser = position, allow_hyphen_values = true)]
    pub take_off: Option<Position>,
    /// Where it lands, likewise [default: beside the rover's goal]
    #[arg(long, value_name = "X,Y[,Z]", value_parser = position, allow_hyphen_values = true)]
    pub landing: Option<Position>,
}

/// A place, and a height if one is given.
type Position = ([f64; 2], Option<f64>);

fn position(text: &str) -> Result<Position, &'static str> {
    let raised =
        || text.rsplit_once(',').and_then(|(place, z)| Some((point(place).ok()?, Some(z.trim().parse().ok()?))));
    let level = point(text).ok().map(|place| (place, None));
    level.or_else(raised).ok_or("give two or three numbers with commas between them, such as 30,70,2")
}

impl Inputs {
    fn mission(&self, settings: &ScoutSettings) -> Mission {
        // With a map of the user's, the parser has required both.
        let mut mission = self.ground.built_in_mission().unwrap_or(Mission::new([f64::NAN; 2], [f64::NAN; 2]));
        let raised = |([x, y], z): Position| [x, y, z.unwrap_or(settings.heights[0])];
        mission.start = self.start.unwrap_or(mission.start);
        mission.goal = self.goal.unwrap_or(mission.goal);
        mission.take_off = self.take_off.map(raised).or(mission.take_off.filter(|_| self.start.is_none()));
        mission.landing = self.landing.map(raised).or(mission.landing.filter(|_| self.goal.is_none()));
        mission
    }
}

pub fn run(inputs: &Inputs, config: Config, caller @ &Caller { listener, .. }: &Caller<'_>) -> Result<Outcome> {
    let settings = config.virtual_camera_settings().and(config.scout_settings())?;
    let mission = inputs.mission(&settings);
    let ground = inputs.ground.read(&config, &settings, &mission, listener)?;
    mission.validate(&ground.grid).map_err(scout_keyed)?;
    let folder = caller.folder(inputs.ground.files(), &files::NAMES)?;
    let engine = setup::engine(&config, listener)?;
    setup::size_global_pool(&engine)?;

    let (beliefs, mut run) = ground.believe(&engine, &config, listener)?;
    let started = Instant::now();
    let (plan, draws) =
        plan(&beliefs, &mission, &settings, &config, listener).map_err(|error| in_users_words(error, &beliefs))?;
    run.timing.compute_s += started.elapsed().as_secs_f64();
    warnings::of_flight(&plan.flight, &beliefs.prior, listener);
    let unchanged =
        forecast(beliefs.latest(), &plan.first_route, &plan.flight.pictures, &settings).map_err(scout_keyed)?;
    let results = Results::new(
        run,
        &beliefs,
        &plan,
        unchanged.quantile,
        &draws,
        config.get::<crate::scout::settings::ScoutOptions>().policy,
    );
    folder.as_ref().map_or(Ok(()), |folder| files::write(folder, &results, &beliefs))?;

    let summary = results.to_string();
    let settings = config.clone();
    let latest = beliefs.latest();
    let rasters = vec![("mean", latest.mean().clone()), ("variance", latest.variance().clone())];
    let mut outcome =
        Outcome::new(&results, summary)?.with_report(move || report::page(&results, &beliefs, &plan, &config));
    outcome.rasters = rasters;
    outcome.finish(folder, Some(&settings))
}

/// The plan, and the random ones that are drawn beside it.
fn plan(
    beliefs: &Beliefs,
    mission: &Mission,
    settings: &ScoutSettings,
    config: &Config,
    listener: &dyn Listener,
) -> Result<(Plan, Vec<Plan>), PlanError> {
    let scout = Planner::new(beliefs.latest(), mission, settings)?;
    let policy = config.get::<crate::scout::settings::ScoutOptions>().policy;
    let mut plan = match policy {
        CopterPolicy::Sampled => scout.plan_by_sampling(config.seed(), &mut *listener.task("planning"))?,
        _ => scout.plan(&mut *listener.task("planning"))?,
    };
    let draw =
        |index: usize| scout.plan_at_random(&plan.flight.pictures, config.seed().wrapping_add((index as u64) << 32));
    let total = config.get::<crate::scout::settings::ScoutOptions>().random_draws;
    let mut draws = Vec::new();
    let mut task = listener.task("drawing random flights");
    while draws.len() < total {
        task.reach(draws.len(), total)?;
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
        plan.first_route = Planner::new(&beliefs.prior, mission, &grounded)?.plan(&mut ())?.route;
        for each in draws.iter_mut().chain([&mut plan]) {
            each.before = forecast(&beliefs.prior, &each.route, &[], settings)?;
        }
    }
    Ok((plan, draws))
}

fn in_users_words(error: PlanError, beliefs: &Beliefs) -> anyhow::Error {
    match error {
        PlanError::Input(fault) => scout_keyed(fault).into(),
        PlanError::Infeasible { limit, reason, .. } => {
            let name = limit.replace('_', "-");
            let has_slopes =
                reason.contains("hazards") && beliefs.image.as_ref().is_some_and(|map| map.heights().is_some());
            let slopes = if has_slopes { "; ground that is steeper than base.max_slope_deg is a hazard" } else { "" };
            no_feasible_plan(format!("the {name} (--{name}) {reason}{slopes}")).into()
        }
        error => error.into(),
    }
}
