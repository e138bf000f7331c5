//! Scores many paths through one set of candidate measurement locations (*sites*) under a Gaussian process. The
//! planners use it to compare paths by their information, and by how much they reduce the variance at a set of *target*
//! points.

use std::sync::{Arc, OnceLock};

use viewcast_core::{InvalidInput, Points};

use super::{
    GaussianProcess,
    checked::CheckedPosterior,
    cpu::{Posterior, sites::SiteTable},
    precision,
    process::{Batch, GpuState, TOLERANCE, check_length},
};
use crate::error::Result;

/// The maximum number of values in the tables of whitened sites and of their covariances with the targets.
const MAX_TABLE_VALUES: usize = 1 << 28;

/// Scores many paths through the same sites, computing each site's covariances only once. It serves the planners, and
/// is not a stable interface.
pub struct Sites<'a> {
    process: &'a mut GaussianProcess,
    sites: &'a Points,
    targets: &'a Points,
    /// This is built when the CPU first needs it.
    table: OnceLock<SiteTable>,
    /// A copy of the sites and the targets, which is made when the GPU first needs it.
    copy: OnceLock<Arc<[Vec<f64>; 2]>>,
}

impl<'a> Sites<'a> {
    /// `targets` are the points whose variance matters, and may be none.
    pub fn new(process: &'a mut GaussianProcess, sites: &'a Points, targets: &'a Points) -> Result<Self> {
        let kernel = &process.checked.posterior.kernel;
        kernel.check_inputs("the sites", sites)?;
        kernel.check_inputs("the targets", targets)?;
        let max_sites = MAX_TABLE_VALUES / (process.checked.posterior.factor.size + targets.len() + 1);
        InvalidInput::check("the number of sites", sites.len() as f64, 1.0..=max_sites as f64)?;
        if process.checked.perturbed.is_some() {
            return Err(precision::too_little_noise(kernel).into());
        }
        Ok(Self { process, sites, targets, table: OnceLock::new(), copy: OnceLock::new() })
    }

    /// For each path of `length` site indices, returns the log-determinant of its observations' covariance, and the
    /// reduction in the targets' mean variance.
    pub fn score(&mut self, paths: &[u32], length: usize) -> Result<Vec<[f64; 2]>> {
        check_length(paths.len(), length)?;
        let last = paths.iter().copied().max().unwrap_or(0);
        InvalidInput::check("a site's number", last.into(), 0.0..=self.sites.len() as f64 - 1.0)?;

        let table = &self.table;
        let sites = self.sites.coordinates();
        let targets = self.targets.coordinates();
        let noise = self.process.checked.posterior.kernel.noise;
        let max_total_error = TOLERANCE * noise * self.targets.len() as f64;

        let batch = Batch {
            name: "scores of paths",
            inputs: paths,
            inputs_per_item: length,
            length,
            agree: &|a: &[f64; 2], b: &[f64; 2]| {
                (a[0] - b[0]).abs() <= TOLERANCE && (a[1] - b[1]).abs() <= TOLERANCE * b[1].abs() + max_total_error
            },
        };
        let on_cpu = |CheckedPosterior { posterior, .. }: &CheckedPosterior, paths: &[u32]| {
            let table = table.get_or_init(|| SiteTable::new(posterior, sites, targets));
            let scores: Option<_> = table.score(posterior, sites, paths, length).into_iter().collect();
            Ok(scores.ok_or_else(|| precision::too_little_noise(&posterior.kernel))?)
        };
        let on_gpu = || {
            let copy = self.copy.get_or_init(|| Arc::new([sites.to_vec(), targets.to_vec()])).clone();
            move |gpu: &mut GpuState, posterior: &Posterior, paths: &[u32]| {
                if !gpu.sites.as_ref().is_some_and(|loaded| Arc::ptr_eq(loaded, &copy)) {
                    gpu.stages.load_sites(posterior, &copy[0], &copy[1])?;
                    gpu.sites = Some(copy.clone());
                }
                gpu.stages.score_sites(paths, length)
            }
        };
        let totals = self.process.run(batch, &mut (), on_cpu, on_gpu)?;
        Ok(totals.into_iter().map(|[entropy, total]| [entropy, total / self.targets.len().max(1) as f64]).collect())
    }
}

impl std::fmt::Debug for Sites<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sites").field("process", &self.process).finish_non_exhaustive()
    }
}
