//! [`GaussianProcess`] is the public interface for predicting values and scoring candidate paths. It validates its
//! inputs, sends batches to the GPU if there is one, and computes the remaining items on the CPU.

use viewcast_core::{InvalidInput, Points, Progress, limits};

use super::{Kernel, checked::CheckedPosterior, cpu::Posterior, gpu::Stages, kernel::check_values, training::Training};
use crate::{
    Backend, Engine, EngineError,
    error::{Result, report},
};

/// Multiply-adds between two reports of progress.
const BATCH_WORK: usize = 1 << 33;
/// Points between two reports, however little work they are.
const BATCH_POINTS: usize = 1 << 18;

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
    pub(super) checked: CheckedPosterior,
    gpu: Option<Stages>,
    finished_on_cpu: usize,
}

impl GaussianProcess {
    /// Factors the covariance of `train`, which may be empty and may repeat points.
    pub fn new(engine: &Engine, kernel: &Kernel, train: &Points) -> Result<Self> {
        kernel.validate(train)?;
        let training = Training::new(train);
        check_memory(engine, training.repeats.len())?;
        let checked = CheckedPosterior::new(engine.simd.token, kernel, &training)?;
        Ok(Self { engine: engine.clone(), training, checked, gpu: None, finished_on_cpu: 0 })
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
        let mut results = Vec::with_capacity(paths.len() / length);
        for batch in paths.coordinates().chunks(self.items_per_batch(length) * path_values) {
            let batch: Vec<&[f64]> = batch.chunks(path_values).collect();
            let on_gpu = self.try_gpu(|gpu, posterior| gpu.log_determinants(posterior, &batch, length))?;
            let on_gpu = on_gpu.map(|found| found.iter().map(|result| result.map(Some)).collect());
            results.extend(self.finish_on_cpu(&batch, on_gpu, |checked, rest| Ok(checked.log_determinants(rest)))?);
            report(progress, results.len(), paths.len() / length)?;
        }
        Ok(results)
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
        let mut results: Vec<Prediction> = Vec::with_capacity(points.len());
        for batch in points.coordinates().chunks(self.items_per_batch(1) * points.dimensions()) {
            let batch: Vec<&[f64]> = batch.chunks(points.dimensions()).collect();
            let on_gpu = self.try_gpu(|gpu, posterior| gpu.predict(posterior, &values, &batch))?;
            results.extend(
                self.finish_on_cpu(&batch, on_gpu, |checked, rest| Ok(checked.predict(&values, &rest.concat())?))?,
            );
            report(progress, results.len(), points.len())?;
        }
        results.iter_mut().for_each(|prediction| prediction.mean += self.checked.posterior.kernel.mean);
        Ok(results)
    }

    /// The backend in use.
    pub fn backend(&self) -> Backend {
        self.engine.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.engine.gpu_fault.as_ref()
    }

    /// How many paths and predictions the GPU has left to the CPU, because they need f64 or are too large for it.
    pub fn finished_on_cpu(&self) -> usize {
        self.finished_on_cpu
    }

    fn items_per_batch(&self, length: usize) -> usize {
        let work = length * (self.checked.posterior.factor.size + length).pow(2);
        (BATCH_WORK / work).min(BATCH_POINTS / length).max(self.engine.threads())
    }

    /// Runs `work` on the GPU. Returns `None` if there is no GPU, or if it has just failed and the CPU may take over.
    pub(super) fn try_gpu<T>(&mut self, work: impl FnOnce(&mut Stages, &Posterior) -> Result<T>) -> Result<Option<T>> {
        let posterior = &self.checked.posterior;
        let make = |device, budget| Stages::new(device, budget, posterior);
        self.engine.try_gpu(&mut self.gpu, make, |gpu| work(gpu, posterior))
    }

    /// Computes on the CPU the items for which the GPU has no result.
    pub(super) fn finish_on_cpu<I: Copy + Sync, T: Send>(
        &mut self,
        items: &[I],
        on_gpu: Option<Vec<Option<T>>>,
        on_cpu: impl FnOnce(&CheckedPosterior, &[I]) -> Result<Vec<T>> + Send,
    ) -> Result<Vec<T>> {
        let on_cpu = |items: &[I]| match items {
            [] => Ok(Vec::new()),
            _ => self.engine.pool.install(|| on_cpu(&self.checked, items)),
        };
        let Some(found) = on_gpu else { return on_cpu(items) };

        let rest: Vec<I> =
            items.iter().zip(&found).filter(|(_, result)| result.is_none()).map(|(&item, _)| item).collect();
        self.finished_on_cpu += rest.len();
        let mut finished = on_cpu(&rest)?.into_iter();
        Ok(found.into_iter().filter_map(|result| result.or_else(|| finished.next())).collect())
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
    engine.memory.check_fits(12 * points * points, || format!("{points} training points"))
}
