//! [`ErgodicScorer`] scores how well trajectories cover a target density, for ergodic search. It validates its inputs,
//! keeps track of the points already visited, and runs each batch on the CPU, the GPU or both.

use std::sync::Arc;

use rayon::prelude::*;
use viewcast_core::{InvalidInput, Points, Progress, limits};

use super::{Density, Job, Output, basis::Basis, cpu, gpu};
use crate::{
    Backend, Engine, EngineError,
    error::{Result, report},
    schedule::{Call, GpuTask, Scheduler},
    self_test::Suite,
};

/// Multiply-adds for each thread between two reports of progress.
const WORK_PER_REPORT: usize = 1 << 32;
/// Batches with fewer multiply-adds run on the caller's thread, since waking a worker would take as long as the work.
const MIN_PARALLEL_WORK: usize = 1 << 22;
/// Rough seconds on one core for a multiply-add.
const PRODUCT_COST: f64 = 5e-11;
/// A GPU's outputs for a trajectory may differ from the CPU's by this fraction of the largest, and by this much besides.
const TOLERANCE: [f64; 2] = [0.01, 1e-4];

/// Scores how far trajectories are from spending their time in proportion to a [`Density`].
///
/// The metric is the sum over modes k of (1 + |k|²)^(-(v + 1) / 2) (c_k - phi_k)² in v dimensions. The modes are
/// cosines that are orthonormal on the density's box, c is their mean over a trajectory's points and any that are
/// [remembered](Self::remember), and phi is their mean over the centres of the density's cells.
pub struct ErgodicScorer {
    engine: Engine,
    scheduler: Scheduler<gpu::Stages>,
    basis: Basis,
    density: Density,
    /// The density's means of the unnormalised cosines, in the padded layout.
    target: Vec<f64>,
    /// The sums of the same cosines over the remembered points.
    past_sums: Vec<f64>,
    past_points: usize,
    workspace: cpu::Workspace,
}

/// The metrics of a batch, and their derivatives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gradients {
    /// The metric of each trajectory.
    pub metrics: Vec<f64>,
    /// The derivative with respect to each coordinate of the batch, in the batch's order.
    pub gradients: Vec<f64>,
}

impl ErgodicScorer {
    /// `modes` is the number of modes on every axis, or a number for each axis. Modes are numbered from 0, which is the
    /// constant.
    pub fn new(engine: &Engine, density: Density, modes: &[usize]) -> Result<Self> {
        let basis = Basis::new(density.bounds(), modes)?;
        Ok(Self {
            scheduler: Scheduler::new(engine, 0),
            target: cpu::target(engine.simd.token, &basis, &density),
            past_sums: basis.pad(|_| 0.0),
            past_points: 0,
            engine: engine.clone(),
            basis,
            density,
            workspace: cpu::Workspace::default(),
        })
    }

    /// Weights each mode by its wave number times `length`, in place of its number k: pi k length / L on an axis of
    /// length L. Gaps in the coverage then count about equally down to that size. Without this, the largest gaps
    /// dominate.
    pub fn with_length_scale(mut self, length: f64) -> Result<Self> {
        InvalidInput::check("length_scale", length, 0.0..=limits::COORDINATE)?;
        let mut units = [0.0; 3];
        for (unit, [low, high]) in units.iter_mut().rev().zip(self.basis.bounds.iter().rev()) {
            *unit = std::f64::consts::PI * length / (high - low);
        }
        self.basis.set_weights(units);
        Ok(self)
    }

    /// The target density.
    pub fn density(&self) -> &Density {
        &self.density
    }

    /// Replaces the density with one that has the same bounds. The remembered points are kept.
    pub fn set_density(&mut self, density: Density) -> Result<()> {
        if density.bounds() != self.basis.bounds {
            let problem = format!("must have the bounds {:?}, not {:?}", self.basis.bounds, density.bounds());
            return Err(InvalidInput::new("the density", problem).into());
        }
        self.target = cpu::target(self.engine.simd.token, &self.basis, &density);
        self.density = density;
        Ok(())
    }

    /// The number of modes on each axis.
    pub fn modes(&self) -> &[usize] {
        &self.basis.modes[3 - self.basis.dimensions()..]
    }

    /// Treats points that have been visited as the start of every later trajectory. They do not make scoring slower.
    pub fn remember(&mut self, points: &Points) -> Result<()> {
        if !points.is_empty() {
            let sums = self.run(points, points.len(), Output::Sums, &mut ())?;
            self.past_sums.iter_mut().zip(sums).for_each(|(past, sum)| *past += sum);
            self.past_points += points.len();
        }
        Ok(())
    }

    /// Remembers `points` only while `work` runs.
    pub fn supposing<T>(&mut self, points: &Points, work: impl FnOnce(&mut Self) -> T) -> Result<T> {
        let past_sums = self.past_sums.clone();
        let past_points = self.past_points;

        self.remember(points)?;
        let outcome = work(self);

        self.past_sums = past_sums;
        self.past_points = past_points;
        Ok(outcome)
    }

    /// Discards the remembered points.
    pub fn forget(&mut self) {
        self.past_sums.fill(0.0);
        self.past_points = 0;
    }

    /// The density's coefficients, with the last axis's mode varying fastest.
    pub fn target(&self) -> Vec<f64> {
        self.basis.coefficients(&self.target).collect()
    }

    /// Returns the metric of each trajectory. `points` holds the trajectories in sequence, each of `length` points.
    pub fn metrics(&mut self, points: &Points, length: usize, progress: &mut dyn Progress) -> Result<Vec<f64>> {
        let volume = self.basis.volume();
        Ok(self.run(points, length, Output::Metric, progress)?.into_iter().map(|metric| metric / volume).collect())
    }

    /// Returns the metric of each trajectory, and its derivative with respect to each coordinate.
    pub fn gradients(&mut self, points: &Points, length: usize, progress: &mut dyn Progress) -> Result<Gradients> {
        let results = self.run(points, length, Output::Gradient, progress)?;
        let volume = self.basis.volume();
        let scales: Vec<f64> = self.basis.bounds.iter().map(|[low, high]| ((high - low) * volume).recip()).collect();
        let trajectories = || results.chunks(1 + length * scales.len());
        let derivatives = trajectories().flat_map(|results| results[1..].iter().zip(scales.iter().cycle()));
        Ok(Gradients {
            metrics: trajectories().map(|results| results[0] / volume).collect(),
            gradients: derivatives.map(|(derivative, scale)| derivative * scale).collect(),
        })
    }

    /// The coefficients of each trajectory in turn, in the order of [`target`](Self::target).
    pub fn coefficients(&mut self, points: &Points, length: usize, progress: &mut dyn Progress) -> Result<Vec<f64>> {
        let mut results = self.run(points, length, Output::Sums, progress)?;
        let count = self.past_points + length;
        results
            .iter_mut()
            .zip(self.past_sums.iter().cycle())
            .for_each(|(sum, past)| *sum = (*sum + past) / count as f64);
        Ok(results.chunks(self.target.len()).flat_map(|means| self.basis.coefficients(means)).collect())
    }

    /// The backend that did most of the last batch.
    pub fn backend(&self) -> Backend {
        self.scheduler.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.engine.gpu_fault()
    }

    /// The number of trajectories that were too large for the GPU, and were scored on the CPU.
    pub fn finished_on_cpu(&self) -> usize {
        self.scheduler.declined()
    }

    fn run(&mut self, points: &Points, length: usize, output: Output, progress: &mut dyn Progress) -> Result<Vec<f64>> {
        self.check(points, length)?;

        let point_weight = ((self.past_points + length) as f64).recip();
        let targets: Vec<f64> =
            self.target.iter().zip(&self.past_sums).map(|(mean, past)| mean - point_weight * past).collect();
        let job = Job { basis: &self.basis, targets: &targets, point_weight, length, output };

        let count = points.len() / length;
        if count.saturating_mul(job.outputs()) > limits::ARRAY_VALUES {
            let problem = format!("would give more than {} values; split it", limits::ARRAY_VALUES);
            return Err(InvalidInput::new("the batch", problem).into());
        }

        if count > 0 {
            report(progress, 0, count)?;
        }
        let call = Call {
            name: match output {
                Output::Metric => "metrics",
                Output::Gradient => "gradients",
                Output::Sums => "coefficients",
            },
            suite: Suite::Ergodic,
            inputs: points.coordinates(),
            inputs_per_item: job.inputs(),
            outputs_per_item: job.outputs(),
            item_cost: job.products() as f64 * PRODUCT_COST,
            batch_size: self.engine.threads() * WORK_PER_REPORT.div_ceil(job.products()),
            on_cpu: &mut |batch, _| {
                let mut results = vec![0.0; batch.len() / job.inputs() * job.outputs()];
                let is_inside = on_cpu(&self.engine, &mut self.workspace, &job, batch, &mut results);
                if is_inside { Ok(results) } else { Err(job.basis.outside_error(points.coordinates(), length).into()) }
            },
            on_gpu: &|| gpu_task(&job),
            agree: &|_, found, expected| {
                found.chunks(job.outputs()).zip(expected.chunks(job.outputs())).all(|(a, b)| are_close(a, b))
            },
        };
        let results = self.scheduler.run(call, progress)?;
        report(progress, count, count)?;
        Ok(results)
    }

    fn check(&self, points: &Points, length: usize) -> Result<(), InvalidInput> {
        let axes = self.basis.dimensions();
        if points.dimensions() != axes {
            let problem = format!("has {} coordinates, and the density has {axes} axes", points.dimensions());
            return Err(InvalidInput::new("a point", problem));
        }
        if length == 0 {
            return Err(InvalidInput::new("a trajectory", "is empty; it needs at least one point"));
        }

        if !points.len().is_multiple_of(length) {
            let problem = format!("must be a multiple of {length}, not {}", points.len());
            return Err(InvalidInput::new("the number of points", problem));
        }
        InvalidInput::check("a trajectory's length", length as f64, 1.0..=limits::LIST_LENGTH as f64)
    }
}

/// Declines trajectories that are too large for the GPU, or that leave the domain, for which the CPU has the error.
fn gpu_task(&Job { basis, targets, point_weight, length, output }: &Job<'_>) -> GpuTask<gpu::Stages, f64, f64> {
    let basis = basis.clone();
    let targets = targets.to_vec();
    Arc::new(move |stages, on, batch| {
        let job = Job { basis: &basis, targets: &targets, point_weight, length, output };
        let stages = stages.get_or_insert_with(|| gpu::Stages::new(on.device.clone(), on.engine.budget));
        let mut results = vec![0.0; batch.len() / job.inputs() * job.outputs()];
        let is_scored = stages.trajectories_per_submission(&job) > 0
            && stages.score(on.engine.threads(), &job, batch, &mut results)?;
        Ok(if is_scored { results } else { Vec::new() })
    })
}

fn are_close(found: &[f64], expected: &[f64]) -> bool {
    let largest = expected.iter().fold(0.0, |max, value| value.abs().max(max));
    found
        .iter()
        .zip(expected)
        .all(|(found, expected)| (found - expected).abs() <= TOLERANCE[0] * largest + TOLERANCE[1])
}

/// Scores a batch on the CPU, and returns whether every point lay inside the domain.
fn on_cpu(
    engine: &Engine,
    local_workspace: &mut cpu::Workspace,
    job: &Job<'_>,
    batch: &[f64],
    results: &mut [f64],
) -> bool {
    let inputs = job.inputs();
    let outputs = job.outputs();
    let score = |workspace: &mut cpu::Workspace, (points, results): (&[f64], &mut [f64])| {
        workspace.score(engine.simd.token, job, points, results)
    };
    if engine.threads() == 1 || batch.len() / inputs * job.products() < MIN_PARALLEL_WORK {
        return batch.chunks(inputs).zip(results.chunks_mut(outputs)).all(|pair| score(local_workspace, pair));
    }
    let pairs = batch.par_chunks(inputs).zip(results.par_chunks_mut(outputs));
    engine.pool.install(|| pairs.map_init(cpu::Workspace::default, score).all(|is_inside| is_inside))
}

impl std::fmt::Debug for ErgodicScorer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "ErgodicScorer({:?} modes of {:?})", self.modes(), self.density)
    }
}
