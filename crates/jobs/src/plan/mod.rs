//! Plans the mast along a path, and checks the plan against fixed masts.

pub mod command;
mod comparison;
mod diagnosis;
mod forecast;
mod inputs;
mod logged;
mod report;
mod results;
mod resume;
mod search;
mod watch;
pub mod yard;

use std::{path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use viewcast_core::{Map, Path};
use viewcast_formats::Georeference;
use viewcast_planners::PlanError;

pub use self::{
    comparison::Comparison,
    forecast::{Forecast, StepForecast},
    search::{SEARCHING, Scoring},
};
use self::{diagnosis::Cause, report::MastReport, results::Results};
use crate::{
    common::{Caller, Listener, Outcome, drift::MapSupport, error::no_feasible_plan, output::Folder, run::Run, setup},
    config::Config,
};

pub struct Job {
    pub map: Map,
    pub config: Config,
    map_name: String,
    /// Whether the map is only a part of its file.
    is_partial: bool,
    georeference: Option<Georeference>,
    /// With no jitter and no stairs.
    path: Path,
    /// As it was given, which is what a checkpoint knows it by.
    given_path: Path,
    /// The map and its elevation model.
    map_files: Vec<PathBuf>,
    path_file: Option<PathBuf>,
}

/// How to run a job. None of it changes a finished plan.
#[derive(Default)]
pub struct Manner {
    pub deadline: Option<Instant>,
    pub resume: bool,
    pub tree: bool,
}

impl Job {
    pub fn run(self, scoring: Scoring<'_>, manner: &Manner, caller: &Caller<'_>) -> Result<Outcome> {
        let mut names = vec!["plan.json", "steps.csv", "report.html"];
        names.extend(self.georeference.as_ref().map(|_| "plan.geojson"));
        names.extend(manner.tree.then_some("tree.csv"));
        let folder = caller.folder(self.map_files.iter().chain(&self.path_file), &names)?;
        let path_file = self.path_file.clone();
        folder.as_ref().map_or(Ok(()), resume::check_not_input)?;
        match (self.carry_out(scoring, folder, manner, caller.listener), path_file) {
            // The settings have been checked, so the path is at fault.
            (Err(error), Some(file)) if matches!(error.downcast_ref(), Some(PlanError::Input(_))) => {
                Err(error).context(file.display().to_string())
            }
            (result, _) => result,
        }
    }

    fn carry_out(
        self,
        mut scoring: Scoring<'_>,
        folder: Option<Folder>,
        manner: &Manner,
        listener: &dyn Listener,
    ) -> Result<Outcome> {
        let engine = setup::engine(&self.config, listener)?;
        let started = Instant::now();
        let mut scorer = setup::scorer(&engine, &self.map, &self.config)?;
        let mut found = search::find(&self, &mut scorer, &mut scoring, folder.as_ref(), manner, listener)?;
        let elapsed = started.elapsed();

        let comparison = Comparison::make(&self, &mut scorer, scoring, &mut found, listener)?;
        let support = MapSupport::of(&scorer);
        let run = Run::after(&engine, scorer.gpu_fault(), elapsed, listener);
        let cause = Cause::of(&comparison.planned, &mut scorer, &self.config)?;
        let results = Results::new(run, &found, &comparison, support, cause);
        // A cost of the user's own has its own idea of failing.
        let fatal_cause = cause.filter(|_| comparison.planned.always_fails() && found.metric.is_some());
        let risk = comparison.planned.warning(cause).filter(|_| fatal_cause.is_none());
        for warning in [support.warning(), risk].iter().flatten() {
            listener.warn(warning);
        }

        let summary = results.summary(&comparison)?;
        let mut settings = self.config.clone();
        settings.set_if_given("plan.metric", found.metric)?;
        let report = MastReport {
            chosen_by: results.chosen_by(),
            run: results.run.clone(),
            is_finished: found.stopped.is_none(),
            plan: found.plan,
            comparison,
            support,
            map_name: self.map_name,
            map: self.map,
            path: self.path,
            config: self.config,
        };
        let page = folder.as_ref().map(|folder| {
            write(folder, &results, &report, self.georeference.as_ref(), manner)?;
            report::mast(&report, &mut scorer)
        });
        // A scorer holds far more than its map, so one is made again if the report is wanted later.
        let mut outcome = Outcome::new(&results, summary)?.with_report(move || {
            let mut scorer = setup::scorer(&setup::cpu_engine(&report.config)?, &report.map, &report.config)?;
            report::mast(&report, &mut scorer)
        });
        if let Some(page) = page.transpose()? {
            outcome = outcome.with_report(move || Ok(page.clone()));
        }
        outcome.failure = fatal_cause
            .map(|cause| no_feasible_plan(format!("odometry fails on every step: {}", cause.advice())).into());
        outcome.finish(folder, Some(&settings))
    }
}

fn write(
    folder: &Folder,
    results: &Results,
    MastReport { plan, path, .. }: &MastReport,
    place: Option<&Georeference>,
    manner: &Manner,
) -> Result<()> {
    folder.write_json("plan.json", results)?;
    folder.write("steps.csv", results.csv()?)?;
    if let Some(place) = place {
        folder.write("plan.geojson", results.geojson(path, place))?;
    }
    if manner.tree {
        folder.write("tree.csv", results::tree_csv(plan)?)?;
    }
    resume::forget_earlier(folder, results.chosen_by_own_cost());
    Ok(())
}
