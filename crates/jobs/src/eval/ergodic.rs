//! `viewcast eval ergodic`: computes the ergodic metric of the user's trajectories, and its gradient. The metric
//! measures how far a trajectory is from spending its time in proportion to a given density.

use std::{path::PathBuf, time::Instant};

use anyhow::{Result, bail};
use serde::Serialize;
use viewcast_core::{InvalidInput, Points, limits};
use viewcast_engine::{Backend, EngineError, ergodic::ErgodicScorer};
use viewcast_formats::{ArrayReader, encode_array};

use super::summary::first_rows;
use crate::{
    common::{Caller, Job, Outcome, density::DensityInputs, error::BadInput, run::Run, setup},
    config::Config,
};

const FILES: [&str; 4] = ["ergodic.json", "gradient.npy", "coefficients.npy", "target.npy"];
/// The file is read in batches that are small enough for a thread's cache, or large enough to keep a GPU busy.
const CPU_BATCH_VALUES: usize = 1 << 16;
const GPU_BATCH_VALUES: usize = 1 << 23;

#[derive(clap::Args)]
#[group(skip)]
pub struct Inputs {
    #[command(flatten)]
    pub density: DensityInputs,
    /// A NumPy array of (trajectories, points, axes), with x first
    #[arg(long, value_name = "NPY")]
    pub trajectories: PathBuf,
    /// Write gradient.npy too: the metric's derivative by each coordinate
    #[arg(long, requires = "out")]
    pub gradient: bool,
    /// Write each trajectory's coefficients.npy too, and the density's target.npy
    #[arg(long, requires = "out")]
    pub coefficients: bool,
    /// Write ergodic.json here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Serialize)]
struct Results<'a> {
    #[serde(flatten)]
    run: Run,
    modes: &'a [usize],
    finished_on_cpu: usize,
    metric: &'a [f64],
}

#[derive(Default)]
struct Scores {
    metrics: Vec<f64>,
    gradients: Vec<f64>,
    coefficients: Vec<f64>,
}

impl Job for Inputs {
    fn run(&self, config: Config, caller: &Caller<'_>) -> Result<Outcome> {
        let listener = caller.listener;
        let density = self.density.read()?;
        let axes = density.bounds().len();

        let file = self.trajectories.display();
        let mut reader = ArrayReader::open(&self.trajectories)?;
        let shape = reader.shape().to_vec();
        let bad_shape = |problem: &str| BadInput(format!("{file} has the shape {shape:?}, {problem}"));
        let (count, length) = match shape[..] {
            [0] | [.., 0, _] | [0, _, _] => bail!(bad_shape("so it is empty; give a trajectory of at least one point")),
            [count, length, last] if last == axes => (count, length),
            [length] if axes == 1 => (1, length),
            [length, last] if last == axes => (1, length),
            _ => bail!(bad_shape(&format!("but must be (trajectories, points, {axes})"))),
        };

        let engine = setup::engine(&config, listener)?;
        let started = Instant::now();
        let mut scorer = self.density.scorer(&engine, density, listener)?;
        if count.max(length) > limits::LIST_LENGTH {
            bail!(bad_shape(&format!("and the limit is {} trajectories, or points in one", limits::LIST_LENGTH)));
        }
        if self.coefficients && count * scorer.target().len() > limits::ARRAY_VALUES {
            bail!(bad_shape(&format!("which would make more than {} coefficients; split it", limits::ARRAY_VALUES)));
        }
        let inputs = self.density.density.file().into_iter().chain([&self.trajectories]);
        let folder = caller.folder_if_asked(self.out.as_deref(), inputs, &FILES)?;

        let batch_values = match scorer.backend() {
            Backend::Gpu => GPU_BATCH_VALUES,
            _ => CPU_BATCH_VALUES * engine.threads().pow(2).min(128),
        };
        let batch_size = (batch_values / (length * axes)).max(engine.threads());
        let mut scores = Scores::default();
        let mut task = listener.task("scoring");
        for first in (0..count).step_by(batch_size) {
            task.reach(first, count)?;
            let bad_trajectory =
                |index: usize, error: InvalidInput| BadInput(format!("{file}, trajectory {}: {error}", first + index));
            let points = Points::new(axes, reader.take(batch_size * length * axes)?).map_err(|error| {
                let point = error.index().unwrap_or(0);
                let name = format!("each coordinate of point {}", point % length);
                bad_trajectory(point / length, InvalidInput::new(name, error.problem()))
            })?;
            match self.score(&mut scorer, &points, length, &mut scores) {
                Err(EngineError::Input(error)) => bail!(bad_trajectory(error.index().unwrap_or(0), error)),
                result => result?,
            }
        }
        drop(task);

        let run = Run::after(&engine, scorer.gpu_fault(), started.elapsed(), listener);
        let modes = scorer.modes();
        let metrics = &scores.metrics;
        let results = Results { run, modes, finished_on_cpu: scorer.finished_on_cpu(), metric: metrics };
        if let Some(folder) = &folder {
            folder.write_json("ergodic.json", &results)?;
            if self.gradient {
                folder.write("gradient.npy", encode_array(&shape, &scores.gradients))?;
            }
            if self.coefficients {
                folder.write("coefficients.npy", encode_array(&[&[count], modes].concat(), &scores.coefficients))?;
                folder.write("target.npy", encode_array(modes, &scorer.target()))?;
            }
        }

        let rows = first_rows("trajectory,metric", metrics.iter().map(|metric| format!("{metric:.6e}")));
        let best = (0..count).min_by(|&a, &b| metrics[a].total_cmp(&metrics[b])).unwrap_or(0);
        let timing = results.run.time_and_device();
        let summary = format!("{rows}\nThe most ergodic is number {best}. With {modes:?} modes, {timing}");
        Outcome::new(&results, summary.trim_start())?.finish(folder, None)
    }
}

impl Inputs {
    /// Scores one batch of trajectories of `length` points each, and appends what the flags ask for to `scores`.
    fn score(
        &self,
        scorer: &mut ErgodicScorer,
        points: &Points,
        length: usize,
        scores: &mut Scores,
    ) -> Result<(), EngineError> {
        if self.gradient {
            let batch = scorer.gradients(points, length, &mut ())?;
            scores.metrics.extend(batch.metrics);
            scores.gradients.extend(batch.gradients);
        } else {
            scores.metrics.extend(scorer.metrics(points, length, &mut ())?);
        }
        if self.coefficients {
            scores.coefficients.extend(scorer.coefficients(points, length, &mut ())?);
        }
        Ok(())
    }
}
