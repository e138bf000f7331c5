//! Scores many paths through one set of candidate measurement locations (*sites*) under a Gaussian process. The
//! planners use it to compare paths by their information, and by how much they reduce the variance at a set of *target*
//! points.

use std::sync::OnceLock;

use viewcast_core::{InvalidInput, Points};

use super::{GaussianProcess, cpu::sites::SiteTable, precision, process::check_length};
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
        process.try_gpu(|gpu, posterior| gpu.load_sites(posterior, sites.coordinates(), targets.coordinates()))?;
        Ok(Self { process, sites, targets, table: OnceLock::new() })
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
        let on_gpu = self.process.try_gpu(|gpu, _| gpu.score_sites(paths, length))?;
        let totals =
            self.process.finish_on_cpu(&paths.chunks(length).collect::<Vec<_>>(), on_gpu, |checked, rest| {
                let table = table.get_or_init(|| SiteTable::new(&checked.posterior, sites, targets));
                let scores: Option<_> =
                    table.score(&checked.posterior, sites, &rest.concat(), length).into_iter().collect();
                Ok(scores.ok_or_else(|| precision::too_little_noise(&checked.posterior.kernel))?)
            })?;
        Ok(totals.into_iter().map(|[entropy, total]| [entropy, total / self.targets.len().max(1) as f64]).collect())
    }
}

impl std::fmt::Debug for Sites<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sites").field("process", &self.process).finish_non_exhaustive()
    }
}
