//! Computes a Gaussian process's log marginal likelihood (its *evidence*), and the derivatives with respect to the
//! logarithms of the hyperparameters. Hyperparameter fitting maximises this value.

use std::f64::consts::TAU;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};
use nalgebra::DMatrix;
use rayon::prelude::*;
use viewcast_core::Points;

use super::{
    Kernel,
    cpu::{
        Posterior, algebra,
        panels::{LANES, Panels, Row},
        prior::{self, Group},
    },
    kernel::check_values,
    precision::{self, F64_TOLERANCE},
};
use crate::{Engine, error::Result};

/// Returns ln p(values), the log marginal likelihood of one value at each point of `train`. It runs in f64 on the CPU.
pub fn log_evidence(engine: &Engine, kernel: &Kernel, train: &Points, values: &[f64]) -> Result<f64> {
    Ok(checked_evidence(engine, kernel, train, values)?.log)
}

/// The derivatives of [`log_evidence`] in the logarithms of the constant, of the noise, and then of each term's
/// variance and length scales.
pub fn evidence_gradient(engine: &Engine, kernel: &Kernel, train: &Points, values: &[f64]) -> Result<Vec<f64>> {
    let evidence = checked_evidence(engine, kernel, train, values)?;
    Ok(engine.pool.install(|| evidence.derivatives()).gradient)
}

/// Computes the evidence, and fails if rounding error could dominate it.
fn checked_evidence(engine: &Engine, kernel: &Kernel, train: &Points, values: &[f64]) -> Result<Evidence> {
    kernel.validate(train)?;
    check_values(values, train.len())?;
    super::process::check_memory(engine, train.len())?;

    let values = kernel.subtract_mean(values);
    let evaluate = |kernel: &Kernel| Evidence::new(engine.simd.token, kernel, train, &values);
    let is_stable = |found: &Evidence| {
        let is_close =
            |perturbed: Evidence| (perturbed.log - found.log).abs() <= F64_TOLERANCE * found.log.abs().max(1.0);
        precision::perturbed(kernel).is_none_or(|perturbed| evaluate(&perturbed).is_some_and(is_close))
    };
    Ok(evaluate(kernel).filter(is_stable).ok_or_else(|| precision::too_little_noise(kernel))?)
}

/// A factored covariance, with the log marginal likelihood of its values.
pub(super) struct Evidence {
    pub posterior: Posterior,
    whitened: Vec<f64>,
    pub log: f64,
}

/// The derivatives of the log evidence with respect to the logarithms of the hyperparameters.
pub(super) struct Derivatives {
    pub gradient: Vec<f64>,
    /// The mean of the observed and the expected information, less terms that cancel on average. It stands in for
    /// the Hessian at almost no cost, and is never indefinite.
    pub information: DMatrix<f64>,
}

impl Evidence {
    pub fn new(level: Level, kernel: &Kernel, train: &Points, values: &[f64]) -> Option<Self> {
        let posterior = Posterior::new(level, kernel, train.coordinates(), |_| 1.0)?;
        let whitened = posterior.whiten_values(values);
        let misfit: f64 = whitened.iter().map(|value| value * value).sum();
        let log = -0.5 * (misfit + posterior.log_determinant + values.len() as f64 * TAU.ln()) + 0.0;
        Some(Self { posterior, whitened, log })
    }

    /// With D for a derivative of K, and α = K⁻¹ y, the gradient is ½ (α' D α - tr K⁻¹ D).
    pub fn derivatives(&self) -> Derivatives {
        let Posterior { level, kernel, factor, .. } = &self.posterior;
        let size = factor.size;
        let count = 2 + kernel.terms.len() * (1 + kernel.inputs());
        let inverse = algebra::inverse(*level, factor);

        let moments = |panel| algebra::moments(*level, inverse.panel(panel), &self.whitened)[0];
        let weights: Vec<f64> = (0..inverse.count).flat_map(moments).take(size).collect();
        let sums: Vec<_> =
            (0..inverse.count).into_par_iter().map(|panel| self.sums(&inverse, &weights, panel)).collect();

        let gather = |index: usize, part: usize| sums.iter().flat_map(move |sums| sums[index][part].0).take(size);
        let d_alpha: Vec<Vec<f64>> = (0..count).map(|index| gather(index, 0).collect()).collect();
        let derivative = |index: usize| {
            let fit: f64 = d_alpha[index].iter().zip(&weights).map(|(value, weight)| value * weight).sum();
            0.5 * (fit + gather(index, 1).sum::<f64>())
        };

        let mut whitened = Panels::default();
        whitened.gather(size, d_alpha.iter().map(Vec::as_slice));
        algebra::whiten(*level, factor, &mut whitened);
        let whitened =
            DMatrix::from_iterator(size, count, (0..count).flat_map(|index| whitened.column(index).take(size)));
        Derivatives { gradient: (0..count).map(derivative).collect(), information: 0.5 * whitened.tr_mul(&whitened) }
    }

    /// For each hyperparameter, and the eight columns of this panel: D α, and the diagonal of -K⁻¹ D.
    fn sums(&self, inverse: &Panels, weights: &[f64], panel: usize) -> Vec<[Row; 2]> {
        let Posterior { level, kernel, train, .. } = &self.posterior;
        let first = panel * LANES;
        let mut minus_inverse = vec![Row::default(); inverse.height];
        algebra::subtract_products(*level, inverse, &inverse.panel(panel)[first..], &mut minus_inverse);
        let sum = |derivative: &[Row]| column_dots(*level, derivative, weights, &minus_inverse);

        let mut derivative = vec![Row([kernel.constant; LANES]); weights.len()];
        let mut sums = vec![sum(&derivative)];
        derivative.fill(Row::default());
        derivative[first..].iter_mut().zip(0..LANES).for_each(|(row, lane)| row.0[lane] = kernel.noise);
        sums.push(sum(&derivative));

        let mut group = Group::new(kernel.inputs());
        let mut values = derivative.clone();
        let group = group.select(train, panel);
        for term in &kernel.terms {
            values.fill(Row::default());
            prior::add_term(*level, term, train, group, &mut values);
            sums.push(sum(&values));
            for (input, scale) in term.lengthscales.iter().enumerate() {
                let others = train[input..].iter().step_by(group.len());
                let reciprocal = 1.0 / scale;
                dispatch!(*level, simd => for ((row, value), &other) in derivative.iter_mut().zip(&values).zip(others) {
                    let difference = (group[input].load(simd) - other) * reciprocal;
                    row.store(value.load(simd) * difference * difference);
                });
                sums.push(sum(&derivative));
            }
        }
        sums
    }
}

/// For each column of `rows`, its dot product with `weights` and with the same column of `others`.
fn column_dots(level: Level, rows: &[Row], weights: &[f64], others: &[Row]) -> [Row; 2] {
    dispatch!(level, simd => {
        let mut weighted = f64x8::splat(simd, 0.0);
        let mut paired = f64x8::splat(simd, 0.0);
        for ((row, &weight), other) in rows.iter().zip(weights).zip(others) {
            let row = row.load(simd);
            weighted = row.mul_add(weight, weighted);
            paired = row.mul_add(other.load(simd), paired);
        }
        [Row(weighted.to_array()), Row(paired.to_array())]
    })
}
