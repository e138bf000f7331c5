//! The mast's planner, whose steps Python may score.

use std::{
    error::Error,
    path::PathBuf,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use pyo3::{exceptions::PyRuntimeError, prelude::*};
use viewcast::{InvalidInput, View, mast::Cost};
use viewcast_jobs::{
    common::ground::MapArguments,
    plan::{Inputs, Problem, RunOptions, Scoring, SearchInputs},
};

use crate::{
    arrays::{FileOr, In, MapIn, MapOut, PathIn, invalid, map_to_numpy, to_numpy, views_to_numpy},
    call::Call,
    files::FramesIn,
    heights::HeightsIn,
    jobs::{Common, Outcome},
    settings::Settings,
};

/// A plan whose inputs have been read, so that Python can give their map to a cost before it runs.
#[pyclass(frozen, module = "viewcast._native")]
pub struct MastJob {
    job: Mutex<Option<Problem>>,
    common: Common,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct PlanIn {
    map: FileOr<MapIn>,
    resolution: Option<f64>,
    origin: Option<[f64; 2]>,
    /// Only beside a map's file, as is the next.
    dem: Option<PathBuf>,
    heights: Option<HeightsIn>,
    margin: Option<f64>,
    frames: FramesIn,
    path: FileOr<PathIn>,
    path_topic: Option<String>,
    time_limit: Option<f64>,
    resume: bool,
    tree: bool,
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
    fn new(py: Python<'_>, given: PlanIn, common: Common) -> PyResult<Self> {
        let PlanIn {
            map,
            resolution,
            origin,
            dem,
            heights,
            margin,
            frames,
            path,
            path_topic,
            time_limit,
            resume,
            tree,
        } = given;
        let frames = frames.frames()?;
        InvalidInput::check("margin", margin.unwrap_or(1.0), 0.01..=1e9).map_err(invalid)?;
        InvalidInput::check("time_limit", time_limit.unwrap_or(1.0), 1e-9..=1e9).map_err(invalid)?;
        let time_limit = time_limit.map(Duration::from_secs_f64);
        let job = common.call(py, |config, caller, call| {
            let options = RunOptions { out: caller.out.map(Into::into), time_limit, resume, tree };
            let path = path.source("the path", PathIn::path)?;
            match map {
                FileOr::Given(map) => Problem::on_map(
                    map.map()?,
                    &path,
                    &frames.track_options(path_topic.as_deref()),
                    config,
                    &options,
                    call,
                ),
                FileOr::File(file) => {
                    let map = MapArguments { map: file, dem, resolution, origin, margin, frames };
                    let inputs = Inputs { map, path, path_topic, search: SearchInputs::default(), options };
                    let problem = Problem::read(&inputs, config, call)?;
                    match heights {
                        Some(heights) => problem.with_heights(heights.heights()?),
                        None => Ok(problem),
                    }
                }
            }
        })?;
        Ok(Self { job: Mutex::new(Some(job)), common })
    }

    fn map<'py>(&self, py: Python<'py>) -> PyResult<MapOut<'py>> {
        map_to_numpy(py, &self.job.lock().unwrap_or_else(PoisonError::into_inner).as_ref().ok_or_else(has_run)?.map)
    }

    /// These have the metric of the checkpoint that it resumes, which the caller's may lack.
    fn settings(&self) -> PyResult<Settings> {
        let job = self.job.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(Settings(job.as_ref().ok_or_else(has_run)?.config.clone()))
    }

    fn run(&self, py: Python<'_>, batches: Option<Batches>) -> PyResult<Outcome> {
        let job = self.job.lock().unwrap_or_else(PoisonError::into_inner).take().ok_or_else(has_run)?;
        let outcome = self.common.call(py, |_, caller, call| {
            let mut cost = batches.as_ref().map(|batches| InPython { batches, call, goal: None });
            let scoring = match &mut cost {
                None => Scoring::Local,
                Some(cost) if cost.batches.failure.is_some() => Scoring::Custom(cost),
                Some(cost) => Scoring::Remote(cost),
            };
            job.solve(scoring, caller)
        });
        outcome.map(Outcome::from)
    }
}

fn has_run() -> PyErr {
    PyRuntimeError::new_err("the job has run")
}

struct InPython<'a> {
    batches: &'a Batches,
    call: &'a Call<'a>,
    goal: Option<View>,
}

impl Cost for InPython<'_> {
    fn costs(
        &mut self,
        views: &[View],
        steps: &[[usize; 2]],
    ) -> Result<Vec<Option<f64>>, Box<dyn Error + Send + Sync>> {
        let costs = self.call.attached(|py| {
            let pairs = to_numpy(py, &[steps.len(), 2], steps.concat())?;
            let goal = self.goal.map(|goal| views_to_numpy(py, &[goal])).transpose()?;
            self.batches.score.bind(py).call1((views_to_numpy(py, views)?, pairs, goal))?.extract::<In<f64>>()
        });
        let In(costs) = costs.ok_or("Python raised an exception")?;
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
