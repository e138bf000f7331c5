//! [`GaussianProcess`] is the public interface for predicting values and scoring candidate paths. It validates its
//! inputs, runs each batch on the CPU, the GPU or both, and computes on the CPU what is beyond the GPU.

use std::sync::Arc;

use viewcast_core::{InvalidInput, Points, Progress, limits};

use super::{Kernel, checked::CheckedPosterior, cpu::Posterior, gpu::Stages, kernel::check_values, training::Training};
use crate::{
    Backend, Engine, EngineError,
    error::{Result, report},
    schedule::{Call, Scheduler},
    self_test::Suite,
};

/// Multiply-adds between two reports of progress.
const BATCH_WORK: usize = 1 << 33;
/// Points between two reports, however little work they are.
const BATCH_POINTS: usize = 1 << 18;
/// Rough seconds on one core for a multiply-add.
const PRODUCT_COST: f64 = 5e-11;
/// How far a GPU's result may be from the CPU's: in a log-determinant, or as a fraction of the noise's variance or
/// standard deviation. This is five times the error that is expected of f32.
pub(super) const TOLERANCE: f64 = 0.1;

/// The posterior of the function at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The posterior mean.
    pub mean: f64,
    /// The posterior variance, without the noise of an observation.
    pub variance: f64,
}

/// A Gaussian process that has been observed at some points. Every result is exact up to rounding.
///
/// The CPU works in f64. The GPU works in f32, and leaves to the CPU whatever needs more.
pub struct GaussianProcess {
    engine: Engine,
    training: Training,
    pub(super) checked: Arc<CheckedPosterior>,
    scheduler: Scheduler<GpuState>,
    finished_on_cpu: usize,
}

/// What a process keeps on the GPU.
pub(super) struct GpuState {
    pub stages: Stages,
    /// The sites and targets that `stages` has loaded, if any.
    pub sites: Option<Arc<[Vec<f64>; 2]>>,
}

/// Paths or points, each with one result.
pub(super) struct Batch<'a, I, T> {
    pub name: &'static str,
    pub inputs: &'a [I],
    pub inputs_per_item: usize,
    /// The points of an item.
    pub length: usize,
    /// Whether the GPU's result agrees with the CPU's.
    pub agree: &'a dyn Fn(&T, &T) -> bool,
}

impl GaussianProcess {
    /// Factors the covariance of `train`, which may be empty and may repeat points.
    pub fn new(engine: &Engine, kernel: &Kernel, train: &Points) -> Result<Self> {
        kernel.validate(train)?;
        let training = Training::new(train);
        check_memory(engine, training.repeats.len())?;
        let checked = Arc::new(CheckedPosterior::new(engine.simd.token, kernel, &training)?);
        let scheduler = Scheduler::new(engine, factor_bytes(training.repeats.len()));
        Ok(Self { engine: engine.clone(), training, checked, scheduler, finished_on_cpu: 0 })
    }

    /// For each path of `length` points, returns the log-determinant of the covariance of observations along it, given
    /// the training points.
    ///
    /// `None` marks a path whose covariance is numerically singular, which happens only when the noise is almost 0.
    pub fn log_determinants(
        &mut self,
        paths: &Points,
        length: usize,
        progress: &mut dyn Progress,
    ) -> Result<Vec<Option<f64>>> {
        self.checked.posterior.kernel.check_inputs("the paths", paths)?;
        check_length(paths.len(), length)?;
        self.check_path_memory(length)?;

        let path_values = length * paths.dimensions();
        let batch = Batch {
            name: "log-determinants",
            inputs: paths.coordinates(),
            inputs_per_item: path_values,
            length,
            agree: &|a: &Option<f64>, b: &Option<f64>| a.zip(*b).is_none_or(|(a, b)| (a - b).abs() <= TOLERANCE),
        };
        let on_gpu = move |gpu: &mut GpuState, posterior: &Posterior, paths: &[f64]| {
            gpu.sites = None;
            let found = gpu.stages.log_determinants(posterior, &Vec::from_iter(paths.chunks(path_values)), length)?;
            Ok(found.into_iter().map(|result| result.map(Some)).collect())
        };
        let on_cpu = |checked: &CheckedPosterior, paths: &[f64]| {
            Ok(checked.log_determinants(&Vec::from_iter(paths.chunks(path_values))))
        };
        self.run(batch, progress, on_cpu, || on_gpu)
    }

    /// Checks that memory allows each thread one path's covariance, with itself and with the training points.
    fn check_path_memory(&self, length: usize) -> Result<(), InvalidInput> {
        let bytes = self.engine.threads() * length * (length + self.training.repeats.len()) * size_of::<f64>();
        self.engine.memory.check_fits(bytes, || format!("paths of {length} points"))
    }

    /// The posterior at each of `points`, given a value for each training point.
    pub fn predict(&mut self, values: &[f64], points: &Points, progress: &mut dyn Progress) -> Result<Vec<Prediction>> {
        self.checked.posterior.kernel.check_inputs("the points to predict", points)?;
        check_values(values, self.training.merged_into.len())?;
        let values = self.training.means(&self.checked.posterior.kernel.subtract_mean(values));
        let noise = self.checked.posterior.kernel.noise;
        let dimensions = points.dimensions();

        let batch = Batch {
            name: "predictions",
            inputs: points.coordinates(),
            inputs_per_item: dimensions,
            length: 1,
            agree: &|a: &Prediction, b: &Prediction| {
                (a.mean - b.mean).abs() <= TOLERANCE * noise.sqrt()
                    && (a.variance - b.variance).abs() <= TOLERANCE * noise
            },
        };
        let on_gpu = || {
            let values = values.clone();
            move |gpu: &mut GpuState, posterior: &Posterior, points: &[f64]| {
                gpu.sites = None;
                gpu.stages.predict(posterior, &values, &Vec::from_iter(points.chunks(dimensions)))
            }
        };
        let mut results = self.run(batch, progress, |checked, points| Ok(checked.predict(&values, points)?), on_gpu)?;
        results.iter_mut().for_each(|prediction| prediction.mean += self.checked.posterior.kernel.mean);
        Ok(results)
    }

    /// The backend that did most of the last batch.
    pub fn backend(&self) -> Backend {
        self.scheduler.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.engine.gpu_fault()
    }

    /// How many paths and predictions the GPU has left to the CPU, because they need f64 or are too large for it.
    pub fn finished_on_cpu(&self) -> usize {
        self.finished_on_cpu
    }

    /// Returns each item's result. `on_gpu` makes a function that gives `None` for the items that it leaves to the CPU.
    pub(super) fn run<I, T, G>(
        &mut self,
        Batch { name, inputs, inputs_per_item, length, agree }: Batch<'_, I, T>,
        progress: &mut dyn Progress,
        on_cpu: impl Fn(&CheckedPosterior, &[I]) -> Result<Vec<T>> + Sync,
        on_gpu: impl Fn() -> G,
    ) -> Result<Vec<T>>
    where
        I: Copy + Send + Sync + 'static,
        T: Clone + Send + 'static,
        G: Fn(&mut GpuState, &Posterior, &[I]) -> Result<Vec<Option<T>>> + Send + Sync + 'static,
    {
        let Self { engine, checked, scheduler, finished_on_cpu, .. } = self;
        let products = length * (checked.posterior.factor.size + length).pow(2);
        let item_cost = products as f64 * PRODUCT_COST;
        let batch_size = (BATCH_WORK / products).min(BATCH_POINTS / length).max(engine.threads());
        let on_cpu = |inputs: &[I]| engine.pool.install(|| on_cpu(checked, inputs));

        let call = Call {
            name,
            suite: Suite::GaussianProcess,
            inputs,
            inputs_per_item,
            outputs_per_item: 1,
            item_cost,
            batch_size,
            on_cpu: &mut |inputs, _| Ok(on_cpu(inputs)?.into_iter().map(Some).collect()),
            on_gpu: &|| {
                let checked = Arc::clone(checked);
                let score = on_gpu();
                Arc::new(move |state: &mut Option<GpuState>, on, inputs: &[I]| {
                    let stages = || Stages::new(on.device.clone(), on.engine.budget, &checked.posterior);
                    let state = state.get_or_insert_with(|| GpuState { stages: stages(), sites: None });
                    score(state, &checked.posterior, inputs)
                })
            },
            agree: &|_, found: &[Option<T>], expected| {
                found.iter().zip(expected).all(|(a, b)| a.as_ref().zip(b.as_ref()).is_none_or(|(a, b)| agree(a, b)))
            },
        };
        let mut reported = 0;
        let mut results = scheduler.run(call, &mut |done: usize, total: usize| {
            reported = done;
            progress.update(done, total)
        })?;

        let count = results.len();
        let left: Vec<usize> = (0..count).filter(|&item| results[item].is_none()).collect();
        for items in left.chunks(batch_size) {
            report(progress, reported, count)?;
            let inputs = items.iter().flat_map(|item| &inputs[item * inputs_per_item..][..inputs_per_item]);
            for (&item, result) in items.iter().zip(on_cpu(&inputs.copied().collect::<Vec<_>>())?) {
                results[item] = Some(result);
            }
            *finished_on_cpu += items.len();
            scheduler.redone_on_cpu(items.len() as f64 * item_cost);
        }

        if count > 0 {
            report(progress, count, count)?;
        }
        Ok(results.into_iter().flatten().collect())
    }
}

pub(super) fn check_length(points: usize, length: usize) -> Result<(), InvalidInput> {
    InvalidInput::check("the number of points in a path", length as f64, 1.0..=limits::PATH_POINTS as f64)?;
    if points.is_multiple_of(length) {
        return Ok(());
    }
    Err(InvalidInput::new("the paths", format!("have {points} points in all, which is not a multiple of {length}")))
}

impl std::fmt::Debug for GaussianProcess {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("GaussianProcess").field("kernel", &self.checked.posterior.kernel).finish_non_exhaustive()
    }
}

/// Checks that there is memory for the factor, and for its perturbed copy or its inverse.
pub(super) fn check_memory(engine: &Engine, points: usize) -> Result<(), InvalidInput> {
    engine.memory.check_fits(factor_bytes(points), || format!("{points} training points"))
}

fn factor_bytes(points: usize) -> usize {
    12 * points * points
}
