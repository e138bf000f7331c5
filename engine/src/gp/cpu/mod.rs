//! The CPU backend of the Gaussian process, in f64 with SIMD. It predicts means and variances at points, and computes
//! the log-determinant of each candidate path's covariance. One thread processes a whole path, or a few dozen points.
//!
//! To *whiten* a vector is to multiply it by L⁻¹, where L is the Cholesky factor of the training covariance.

pub(super) mod algebra;
pub(super) mod panels;
pub(super) mod prior;
pub(super) mod sites;

use fearless_simd::Level;
use rayon::prelude::*;

use self::{
    panels::{LANES, Panels, Triangle},
    prior::Group,
};
use super::{Kernel, Prediction};

/// Points that a thread whitens at a time.
const CHUNK: usize = 4 * LANES;

/// A kernel, conditioned on its training points.
#[derive(Debug)]
pub(super) struct Posterior {
    pub level: Level,
    pub kernel: Kernel,
    pub train: Vec<f64>,
    /// L, the Cholesky factor of the training points' covariance.
    pub factor: Triangle,
    pub log_determinant: f64,
}

/// A thread's buffers.
#[derive(Default)]
pub(super) struct Workspace {
    whitened: Panels,
    covariance: Triangle,
}

impl Posterior {
    /// The noise of a point that was observed several times is divided by its `repeats`. `None` if the matrix is
    /// singular.
    pub fn new(level: Level, kernel: &Kernel, train: &[f64], repeats: impl Fn(usize) -> f64) -> Option<Self> {
        let mut factor = Triangle::default();
        fill_prior(level, kernel, train, &mut factor);
        factor.add_noise_and_pad(|index| kernel.noise / repeats(index));
        let log_determinant = algebra::factor(level, &mut factor, min_pivot(kernel))?;
        Some(Self { level, kernel: kernel.clone(), train: train.into(), factor, log_determinant })
    }

    /// L⁻¹ times a value for each training point.
    pub fn whiten_values(&self, values: &[f64]) -> Vec<f64> {
        let mut column = Panels::default();
        column.gather(self.factor.size, [values].into_iter());
        algebra::whiten(self.level, &self.factor, &mut column);
        column.column(0).collect()
    }

    /// L⁻¹ times the covariances of the training points with `points`.
    pub fn whiten(&self, points: &[f64], whitened: &mut Panels) {
        let mut group = Group::new(self.kernel.inputs());
        whitened.reshape(self.factor.size, points.len() / self.kernel.inputs());
        for panel in 0..whitened.count {
            let group = group.select(points, panel);
            prior::covariances(self.level, &self.kernel, &self.train, group, whitened.panel_mut(panel));
        }
        algebra::whiten(self.level, &self.factor, whitened);
    }

    pub fn log_determinants(&self, paths: &[&[f64]]) -> Vec<Option<f64>> {
        let score = |workspace: &mut Workspace, path: &&[f64]| {
            self.whiten(path, &mut workspace.whitened);
            self.factor_path(path, workspace)
        };
        paths.par_iter().map_init(Workspace::default, score).collect()
    }

    /// Factors the covariance of observations at `points`, which the workspace holds whitened.
    fn factor_path(&self, points: &[f64], Workspace { whitened, covariance }: &mut Workspace) -> Option<f64> {
        fill_prior(self.level, &self.kernel, points, covariance);
        for panel in 0..whitened.count {
            algebra::subtract_products(self.level, whitened, whitened.panel(panel), covariance.panel_mut(panel));
        }
        covariance.add_noise_and_pad(|_| self.kernel.noise);
        algebra::factor(self.level, covariance, min_pivot(&self.kernel))
    }

    /// Predicts at `points` from the whitened training `values`.
    pub fn predict(&self, values: &[f64], points: &[f64]) -> Vec<Prediction> {
        let inputs = self.kernel.inputs();
        let prior = self.kernel.prior_variance();
        let mut predictions = vec![Prediction { mean: 0.0, variance: 0.0 }; points.len() / inputs];
        let chunks = predictions.par_chunks_mut(CHUNK).zip(points.par_chunks(CHUNK * inputs));
        chunks.for_each_init(Panels::default, |whitened, (predictions, points)| {
            self.whiten(points, whitened);
            for (panel, predictions) in predictions.chunks_mut(LANES).enumerate() {
                let [means, explained] = algebra::moments(self.level, whitened.panel(panel), values);
                for (lane, prediction) in predictions.iter_mut().enumerate() {
                    *prediction = Prediction { mean: means[lane], variance: (prior - explained[lane]).max(0.0) };
                }
            }
        });
        predictions
    }
}

fn fill_prior(level: Level, kernel: &Kernel, points: &[f64], matrix: &mut Triangle) {
    let mut group = Group::new(kernel.inputs());
    matrix.reshape(points.len() / kernel.inputs());
    for panel in 0..matrix.count() {
        prior::covariances(level, kernel, points, group.select(points, panel), matrix.panel_mut(panel));
    }
}

/// A pivot below this is only rounding error.
fn min_pivot(kernel: &Kernel) -> f64 {
    f64::EPSILON * kernel.prior_variance()
}
