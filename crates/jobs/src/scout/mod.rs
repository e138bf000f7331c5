//! `viewcast scout`: plans a rover's route together with where a helicopter (the "copter") should image the ground, so
//! that the rover's final pose is as certain as possible. The method is from Sasaki et al. (2020).

mod beliefs;
mod files;
mod ground;
mod inputs;
mod report;
mod results;
pub mod settings;
mod warnings;

use std::time::Instant;

use anyhow::Result;
use rayon::prelude::*;
use viewcast_core::{Path, argument};
use viewcast_planners::{
    PlanError,
    scout::{Mission, Plan, Planner, ScoutSettings, forecast},
};

pub use self::inputs::{GroundInputs, Inputs};
use self::{
    beliefs::Beliefs,
    results::Results,
    settings::{CopterPolicy, ScoutOptions, with_scout_key},
};
use crate::{
    common::{Caller, Job, Listener, Outcome, error::no_feasible_plan, setup},
    config::Config,
};

impl Job for Inputs {
    fn run(&self, mut config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        self.override_config(&mut config)?;
        config.virtual_camera_settings()?;
        let settings = config.scout_settings()?;
        let options: ScoutOptions = config.get();

        let mission = self.mission(&settings);
        let ground = self.ground.read(&config, &settings, &mission, listener)?;
        mission.validate(&ground.grid).map_err(with_scout_key)?;
        let folder = caller.folder_if_asked(self.out.as_deref(), self.files(), &files::NAMES)?;
        let engine = setup::engine(&config, listener)?;
        setup::size_global_pool(&engine)?;

        let (beliefs, mut run) = Beliefs::estimate(ground, &engine, &config, &mission, &settings, listener)?;
        let started = Instant::now();
        let (plan, draws) = plan(&beliefs, &mission, &settings, &options, config.seed(), listener)
            .map_err(|error| name_flags(error, &beliefs))?;
        run.timing.compute_s += started.elapsed().as_secs_f64();
        warnings::check_flight(&plan.flight, &beliefs.prior, listener);

        let belief = beliefs.latest();
        let first_route =
            forecast(belief, &plan.first_route, &plan.flight.pictures, &settings).map_err(with_scout_key)?;
        // The straight line has no forecast if it crosses unknown ground.
        let straight = forecast(belief, &Path::through(&[mission.start, mission.goal])?, &[], &settings).ok();
        let results = Results::new(run, &beliefs, &plan, (first_route, straight), &draws, options.policy);
        if let Some(folder) = &folder {
            files::write(folder, &results, &beliefs)?;
        }

        let mut outcome = Outcome::new(&results, &results)?.with_tables(results.tables());
        outcome.rasters = vec![("mean", belief.mean().clone()), ("variance", belief.variance().clone())];
        let report_config = config.clone();
        outcome
            .with_report(move || report::page(&results, &beliefs, &plan, &report_config))
            .finish(folder, Some(&config))
    }
}

/// Returns the plan, and the plans with random flights that it is compared with.
fn plan(
    beliefs: &Beliefs,
    mission: &Mission,
    settings: &ScoutSettings,
    &ScoutOptions { policy, random_draws, .. }: &ScoutOptions,
    seed: u64,
    listener: &dyn Listener,
) -> Result<(Plan, Vec<Plan>), PlanError> {
    let planner = Planner::new(beliefs.latest(), mission, settings)?;
    let mut plan = match policy {
        CopterPolicy::Sampled => planner.plan_by_sampling(seed, &mut *listener.task("planning"))?,
        _ => planner.plan(&mut *listener.task("planning"))?,
    };

    let draw = |index: usize| planner.plan_at_random(&plan.flight.pictures, seed.wrapping_add((index as u64) << 32));
    let mut draws = Vec::new();
    let mut task = listener.task("drawing random flights");
    while draws.len() < random_draws {
        task.reach(draws.len(), random_draws)?;
        let batch = draws.len()..random_draws.min(draws.len() + 4 * rayon::current_num_threads());
        draws.extend(batch.into_par_iter().map(draw).collect::<Result<Vec<_>, _>>()?);
    }
    if policy == CopterPolicy::Random {
        plan = draw(0)?;
    }

    if beliefs.updated.is_some() {
        // To show what the earlier flight changed, compute the "before" figures on the belief from before that flight.
        let mut no_flight = settings.clone();
        no_flight.images = 0;
        plan.first_route = Planner::new(&beliefs.prior, mission, &no_flight)?.plan(&mut ())?.route;
        for plan in draws.iter_mut().chain([&mut plan]) {
            plan.before = forecast(&beliefs.prior, &plan.route, &[], settings)?;
        }
    }
    Ok((plan, draws))
}

/// Names the flag or the key that a planner's error is about.
fn name_flags(error: PlanError, beliefs: &Beliefs) -> anyhow::Error {
    match error {
        PlanError::Input(error) => with_scout_key(error).into(),
        PlanError::Infeasible { limit, reason, .. } => {
            let name = limit.replace('_', "-");
            let may_be_too_steep =
                reason.contains("hazards") && beliefs.image.as_ref().is_some_and(|map| map.heights().is_some());
            let hint = if may_be_too_steep {
                "; ground that is steeper than base.max_slope_deg is a hazard, and so is a step over route.max_step_height_m"
            } else {
                ""
            };
            no_feasible_plan(format!("the {name} ({}) {reason}{hint}", argument(&name))).into()
        }
        error => error.into(),
    }
}
