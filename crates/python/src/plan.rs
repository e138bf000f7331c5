//! Runs the mast's planner, whose steps Python may score.

use std::{
    error::Error,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use pyo3::{exceptions::PyRuntimeError, prelude::*};
use viewcast::{InvalidInput, View, mast::Cost};
use viewcast_jobs::{
    common::site::SiteInputs,
    plan::{Inputs, Problem, RunOptions, Scoring, SearchInputs},
};

use crate::{
    arguments::{Arguments, JobContext},
    arrays::{ArrayIn, FileOr, MapOut, PathIn, map_to_numpy, to_numpy, views_to_numpy},
    call::{Call, exception},
    outcome::Outcome,
    settings::Settings,
};

/// A plan whose inputs have been read, so that Python can give their map to a cost before it runs.
#[pyclass(frozen, module = "viewcast._native")]
pub struct MastJob {
    /// `None` once the job has run.
    problem: Mutex<Option<Problem>>,
    context: JobContext,
}

/// Scores batches of steps: from views, pairs of their indices and the view at the goal, to costs with NaN for a step
/// that fails.
#[derive(FromPyObject)]
pub struct Batches {
    score: Py<PyAny>,
    size: usize,
    /// What a failed step costs, if the cost is the user's own and not the settings' metric.
    failure: Option<f64>,
}

#[pymethods]
impl MastJob {
    #[new]
    fn new(py: Python<'_>, arguments: Arguments<'_>, context: JobContext) -> PyResult<Self> {
        let SiteInputs { file, map, heights } = arguments.site()?;
        let path: FileOr<PathIn> = arguments.get("path")?;
        let path_topic: Option<String> = arguments.get("path_topic")?;
        let search = SearchInputs { steering: arguments.steering()?, ..Default::default() };

        let time_limit: Option<f64> = arguments.get("time_limit")?;
        InvalidInput::check("time_limit", time_limit.unwrap_or(1.0), 1e-9..=1e9).map_err(exception)?;
        let options = RunOptions {
            out: context.out.clone(),
            time_limit: time_limit.map(Duration::from_secs_f64),
            resume: arguments.get("resume")?,
            tree: arguments.get("tree")?,
        };

        let problem = context.call(py, |mut config, _, call| {
            search.override_config(&mut config, call)?;
            let path = path.source("the path", PathIn::path)?;
            match map {
                Some(map) => {
                    let track_options = file.frames.track_options(path_topic.as_deref());
                    Problem::on_map(map, &path, &track_options, config, &options, call)
                }
                None => Problem::read(&Inputs { map: file, path, path_topic, search, options }, heights, config, call),
            }
        })?;
        Ok(Self { problem: Mutex::new(Some(problem)), context })
    }

    fn map<'py>(&self, py: Python<'py>) -> PyResult<MapOut<'py>> {
        map_to_numpy(py, &self.lock().as_ref().ok_or_else(already_run)?.map)
    }

    /// These have the metric of the checkpoint that it resumes, which the caller's may lack.
    fn settings(&self) -> PyResult<Settings> {
        Ok(Settings(self.lock().as_ref().ok_or_else(already_run)?.config.clone()))
    }

    fn run(&self, py: Python<'_>, batches: Option<Batches>) -> PyResult<Outcome> {
        let problem = self.lock().take().ok_or_else(already_run)?;
        self.context.call(py, |_, caller, call| {
            let mut cost = batches.as_ref().map(|batches| PythonCost { batches, call, goal: None });
            let scoring = match &mut cost {
                None => Scoring::Local,
                Some(cost) if cost.batches.failure.is_some() => Scoring::Custom(cost),
                Some(cost) => Scoring::Remote(cost),
            };
            Ok(problem.solve(scoring, caller)?.into())
        })
    }
}

impl MastJob {
    fn lock(&self) -> MutexGuard<'_, Option<Problem>> {
        self.problem.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn already_run() -> PyErr {
    PyRuntimeError::new_err("the job has run")
}

struct PythonCost<'a> {
    batches: &'a Batches,
    call: &'a Call<'a>,
    goal: Option<View>,
}

impl Cost for PythonCost<'_> {
    fn costs(
        &mut self,
        views: &[View],
        steps: &[[usize; 2]],
    ) -> Result<Vec<Option<f64>>, Box<dyn Error + Send + Sync>> {
        let costs = self.call.attached(|py| {
            let pairs = to_numpy(py, &[steps.len(), 2], steps.concat())?;
            let goal = self.goal.map(|goal| views_to_numpy(py, &[goal])).transpose()?;
            self.batches.score.bind(py).call1((views_to_numpy(py, views)?, pairs, goal))?.extract::<ArrayIn>()
        });
        let ArrayIn(costs) = costs.ok_or("Python raised an exception")?;
        Ok(costs.values.into_iter().map(|cost| (!cost.is_nan()).then_some(cost)).collect())
    }

    fn set_goal(&mut self, goal: &View) {
        self.goal = Some(*goal);
    }

    fn failure(&self) -> f64 {
        self.batches.failure.unwrap_or_default()
    }

    fn batch(&self) -> usize {
        self.batches.size
    }
}
