//! Runs the tree search of `viewcast plan` over mast pointings, with a checkpoint for resuming and an optional time
//! limit.

use std::cell::Cell;

use anyhow::{Result, bail, ensure};
use viewcast_core::argument;
use viewcast_engine::ViewScorer;
use viewcast_formats::Checkpoint;
use viewcast_planners::{
    PlanError,
    mast::{Cost, Metric, Plan, Search},
};

use super::{
    cached_cost::CachedCost,
    checkpoint, digests,
    monitor::{Monitor, StopReason},
    problem::Problem,
};
use crate::common::{
    Listener,
    error::{BadInput, JobError},
    output::Folder,
};

/// Who computes the cost of each candidate step.
pub enum Scoring<'a> {
    /// This process, with the config's metric.
    Local,
    /// Other processes, such as a cluster's workers, with the config's metric.
    Remote(&'a mut dyn Cost),
    /// The user's own cost function. No checkpoint is kept, since it could not tell one such function from another.
    Custom(&'a mut dyn Cost),
}

pub struct Solution {
    pub plan: Plan,
    /// `None` for a custom cost.
    pub metric: Option<Metric>,
    pub stopped: Option<StopReason>,
    pub resumed_edges: usize,
}

pub fn run(
    problem: &Problem,
    scorer: &mut ViewScorer,
    scoring: &mut Scoring<'_>,
    folder: Option<&Folder>,
    listener: &dyn Listener,
) -> Result<Solution> {
    let Problem { config, path, .. } = problem;
    let is_custom = matches!(scoring, Scoring::Custom(_));
    let metric = (!is_custom).then(|| config.metric());
    let mut search = match metric {
        Some(metric) => Search::for_metric(scorer, path, metric, &config.mast_settings())?,
        None => Search::over(scorer, path, &config.mast_settings())?,
    };

    let resume = argument("resume");
    if is_custom && problem.options.resume {
        bail!(BadInput(format!("{resume} does not go with a cost of your own, whose scores are not kept")));
    }
    let folder = folder.filter(|_| !is_custom);
    let (checkpoint, backup) = folder.map(|folder| checkpoint::open(folder, problem, listener)).transpose()?.unzip();
    let stored_steps = checkpoint.as_ref().map_or(0, Checkpoint::unused);

    let mut local = config.metric().cost(scorer);
    let (failure_cost, inner): (_, &mut dyn Cost) = match scoring {
        Scoring::Local => (local.failure(), &mut local),
        Scoring::Remote(cost) => (local.failure(), *cost),
        Scoring::Custom(cost) => (cost.failure(), *cost),
    };
    let is_replaying = &Cell::new(false);
    let lens_bits = digests::lens_bits(config)?;
    let mut cost = CachedCost { inner, failure_cost, lens_bits, checkpoint, is_replaying, replayed_steps: 0, listener };

    let task = listener.interruptible_task("planning");
    let mut monitor = Monitor { task, deadline: problem.deadline, is_replaying, stopped: None };
    let result = search.run(&mut cost, &mut monitor);
    let stopped = monitor.stopped;
    drop(monitor);

    if let (Err(PlanError::Infeasible { .. }), Some(folder)) = (&result, folder) {
        checkpoint::roll_back(folder, backup.flatten());
    }
    if stopped.is_none() {
        result?;
        // The checkpoint stays, so that resuming again gives this plan. If it cannot be marked as finished, the only
        // harm is that it passes for an unfinished one.
        _ = cost.checkpoint.as_mut().map(Checkpoint::finish);
    }
    let unused = stored_steps.saturating_sub(cost.replayed_steps);
    if unused > 0 {
        listener.note(&format!("{unused} stored scores came from another release's or backend's search"));
    }

    let plan = search.best();
    if let Some(reason) = stopped {
        let reason = match reason {
            StopReason::TimeLimit => "the time limit stopped the search",
            StopReason::Interrupt => "the search was interrupted",
        };
        let advice = match folder {
            Some(_) => format!("; {resume} goes on from here"),
            None if is_custom => String::new(),
            None => format!("; with {}, a run can be resumed", argument("out")),
        };
        let no_plan = format!("there is no plan yet: {reason} before it reached the end of the path{advice}");
        ensure!(plan.is_some(), JobError::Infeasible(no_plan));
        listener.note(&format!("{reason}, so this is the best plan so far{advice}"));
    }
    let plan = plan.expect("a search that runs to its end without an error has a plan");
    Ok(Solution { plan, metric, stopped, resumed_edges: cost.replayed_steps })
}
