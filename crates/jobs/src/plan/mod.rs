//! `viewcast plan`: plans where to point the camera mast along a given path so that visual odometry drifts least, and
//! compares the plan with fixed masts.
//!
//! It runs in two steps, so that Python can give the map to a cost function in between: [`Problem::read`] reads the
//! inputs, and [`Problem::solve`] searches.

mod cached_cost;
mod checkpoint;
mod comparison;
mod diagnosis;
mod digests;
mod flight;
mod forecast;
mod inputs;
mod load;
mod monitor;
mod poses;
mod problem;
mod report;
mod results;
mod search;

use std::time::Instant;

use anyhow::{Context, Result};
use viewcast_engine::{Engine, ViewScorer};
use viewcast_planners::PlanError;

pub use self::{
    comparison::Comparison,
    forecast::{Forecast, StepForecast},
    inputs::{Inputs, RunOptions, SearchInputs},
    poses::FILES as POSE_FILES,
    problem::{Problem, RouteChoice},
    search::Scoring,
};
use self::{diagnosis::Cause, report::MastReport, results::Results};
use crate::{
    common::{
        Caller, Job, Listener, Outcome, drift::MapSupport, error::no_feasible_plan, output::Folder, run::Run, setup,
    },
    config::{Config, Steer},
};

impl Job for Inputs {
    const CAMERA_REFUSAL: Option<&str> = None;

    fn run(&self, mut config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        self.search.override_config(&mut config, caller.listener)?;
        Problem::read(self, None, config, caller.listener)?.solve(Scoring::Local, caller)
    }
}

impl Problem {
    pub fn solve(self, scoring: Scoring<'_>, caller: &Caller<'_>) -> Result<Outcome> {
        let mut names = vec!["plan.json", "steps.csv", "report.html"];
        names.extend(self.georeference.is_some().then_some("plan.geojson"));
        names.extend(poses::FILES.into_iter().filter(|_| self.config.steer() == Steer::Yaw));
        names.extend(self.options.tree.then_some("tree.csv"));
        let inputs = self.input_files.iter().chain(&self.path_file);
        let folder = caller.folder_if_asked(self.options.out.as_deref(), inputs, &names)?;
        if let Some(folder) = &folder {
            checkpoint::check_not_input(folder)?;
        }

        let path_file = self.path_file.clone();
        match (self.execute(scoring, folder, caller.listener), path_file) {
            // The settings have been checked, so the path is what the planner rejects.
            (Err(error), Some(file)) if matches!(error.downcast_ref(), Some(PlanError::Input(_))) => {
                Err(error).context(file.display().to_string())
            }
            (result, _) => result,
        }
    }

    fn execute(self, scoring: Scoring<'_>, folder: Option<Folder>, listener: &dyn Listener) -> Result<Outcome> {
        let engine = setup::engine(&self.config, listener)?;
        let started = Instant::now();
        let scorer = setup::scorer(&engine, &self.map, &self.config)?;
        self.execute_on(&engine, scorer, started, scoring, folder, listener)
    }

    /// Plans with a scorer of the problem's map, for a job that began to compute at `started`.
    pub(crate) fn execute_on(
        self,
        engine: &Engine,
        mut scorer: ViewScorer,
        started: Instant,
        mut scoring: Scoring<'_>,
        folder: Option<Folder>,
        listener: &dyn Listener,
    ) -> Result<Outcome> {
        // A checkpoint would hold only the last part of a route's search.
        let checkpoint_folder = folder.as_ref().filter(|_| self.route.is_none());
        let mut solution = search::run(&self, &mut scorer, &mut scoring, checkpoint_folder, listener)?;
        let elapsed = started.elapsed();

        let comparison = Comparison::new(&self, &mut scorer, scoring, &mut solution, listener)?;
        let support = MapSupport::of(&scorer);
        let run = Run::after(engine, scorer.gpu_fault(), elapsed, listener);
        let cause = Cause::most_common(&comparison.planned, &mut scorer, &self.config)?;
        let results = Results::new(run, &self, &solution, &comparison, support, cause);

        // With a custom cost, it is for the user to say what counts as failure.
        let fatal_cause = cause.filter(|_| comparison.planned.always_fails() && solution.metric.is_some());
        let risk = diagnosis::risk_warning(&comparison.planned, cause).filter(|_| fatal_cause.is_none());
        for warning in [support.warning(), risk].iter().flatten() {
            listener.warn(warning);
        }
        let failure = fatal_cause
            .map(|cause| no_feasible_plan(format!("odometry fails on every step: {}", cause.advice())).into());

        if let Some(folder) = &folder {
            results.write(folder, &self, &solution.plan)?;
            if self.route.is_some() || self.config.steer() == Steer::Yaw {
                poses::write(folder, &self, &solution.plan, &scorer)?;
            }
        }
        if let Some(folder) = checkpoint_folder {
            checkpoint::remove_superseded(folder, solution.metric.is_none());
        }
        let mut settings = self.config.clone();
        settings.set_if_given("plan.metric", solution.metric)?;
        let summary =
            self.route.iter().map(|route| route.summary.clone()).collect::<String>() + &results.summary(&comparison)?;
        let outcome = Outcome::new(&results, summary)?.with_tables(results.tables()).with_failure(failure);

        let report = MastReport {
            chosen_by: results.chosen_by(),
            run: results.run,
            is_finished: solution.stopped.is_none(),
            plan: solution.plan,
            comparison,
            support,
            route_section: self.route.map(|route| route.html),
            map_name: self.map_name,
            map: self.map,
            path: self.path,
            config: self.config,
        };
        if folder.is_some() {
            let page = report::mast(&report, &mut scorer)?;
            return outcome.with_report(move || Ok(page.clone())).finish(folder, Some(&settings));
        }
        // A scorer takes far more memory than its map, so a new one is made if the report is wanted later.
        Ok(outcome.with_report(move || {
            let mut scorer = setup::scorer(&setup::cpu_engine(&report.config)?, &report.map, &report.config)?;
            report::mast(&report, &mut scorer)
        }))
    }
}
