//! Runs the search, with its checkpoint and its time limit.

use std::cell::Cell;

use anyhow::{Result, bail, ensure};
use viewcast_engine::ViewScorer;
use viewcast_planners::{
    PlanError,
    mast::{Cost, Metric, Plan, Search},
};

use super::{
    Job, Manner,
    logged::Logged,
    resume,
    watch::{Stopped, Watch},
};
use crate::common::{
    Listener,
    error::{BadInput, JobError},
    output::Folder,
};

/// The task that the listener may stop, and still get the best plan so far.
pub const SEARCHING: &str = "planning";

/// Who scores the steps.
pub enum Scoring<'a> {
    /// This process, by the config's metric.
    Here,
    /// Others, such as a cluster's workers, by the same metric.
    Elsewhere(&'a mut dyn Cost),
    /// The user, by a cost that no checkpoint could tell from another.
    Own(&'a mut dyn Cost),
}

pub struct Found {
    pub plan: Plan,
    /// None for the user's own cost.
    pub metric: Option<Metric>,
    pub stopped: Option<Stopped>,
    pub resumed_edges: usize,
}

pub fn find(
    job: &Job,
    scorer: &mut ViewScorer,
    scoring: &mut Scoring<'_>,
    folder: Option<&Folder>,
    manner: &Manner,
    listener: &dyn Listener,
) -> Result<Found> {
    let metric = (!matches!(scoring, Scoring::Own(_))).then(|| job.config.metric());
    let settings = job.config.mast_settings();
    let mut search = match metric {
        Some(metric) => Search::for_metric(scorer, &job.path, metric, &settings)?,
        None => Search::over(scorer, &job.path, &settings)?,
    };
    let mut here = job.config.metric().cost(scorer);
    let (failure, cost): (_, &mut dyn Cost) = match scoring {
        Scoring::Here => (here.failure(), &mut here),
        Scoring::Elsewhere(cost) => (here.failure(), *cost),
        Scoring::Own(cost) => (cost.failure(), *cost),
    };
    let refusal = "--resume does not go with a cost of your own, whose scores are not kept";
    ensure!(metric.is_some() || !manner.resume, BadInput(refusal.into()));
    let folder = folder.filter(|_| metric.is_some());
    let is_replaying = Cell::new(false);
    let (checkpoint, earlier) =
        folder.map(|folder| resume::open(folder, job, manner.resume, listener)).transpose()?.unzip();
    let stored = checkpoint.as_ref().map_or(0, |checkpoint| checkpoint.unused());
    let lens = resume::lens_words(&job.config)?;
    let mut cost = Logged { cost, failure, lens, checkpoint, is_replaying: &is_replaying, replayed: 0, listener };
    let mut watch =
        Watch { task: listener.task(SEARCHING), deadline: manner.deadline, is_replaying: &is_replaying, stopped: None };
    let outcome = search.run(&mut cost, &mut watch);
    let stopped = watch.end();
    if let Err(PlanError::Infeasible { .. }) = outcome {
        folder.inspect(|folder| resume::abandon(folder, earlier.flatten()));
    }
    if stopped.is_none() {
        outcome?;
        cost.finish();
    }
    if cost.replayed < stored {
        listener
            .note(&format!("{} stored scores were of another release's or backend's search", stored - cost.replayed));
    }
    let advice = match (folder, metric) {
        (Some(_), _) => "; --resume goes on from here",
        (None, Some(_)) => "; with --out, a run can be resumed",
        (None, None) => "",
    };
    let Some(plan) = search.best() else {
        bail!(JobError::Infeasible(format!("there is no plan yet: {} before any way reached the end{advice}", stopped.unwrap_or(Stopped::Interrupt))));
    };
    if let Some(why) = stopped {
        listener.note(&format!("{why}, so this is the best plan so far{advice}"));
    }
    Ok(Found { plan, metric, stopped, resumed_edges: cost.replayed })
}
