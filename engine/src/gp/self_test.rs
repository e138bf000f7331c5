//! The Gaussian-process part of the self-test that `viewcast doctor` runs. It solves a small fixed problem on two
//! engines, and checks that the results agree.

use viewcast_core::Points;

use super::{GaussianProcess, Kernel, Sites};
use crate::{Engine, KernelCheck, error::Result};

const LENGTH: usize = 10;
const KERNELS: [&str; 3] = ["gp_prior, gp_whiten, gp_moments", "gp_covariance, gp_factor", "gp_cross, gp_explain"];

pub(crate) fn compare(tested: &Engine, reference: &Engine) -> Result<Vec<KernelCheck>> {
    let check = |(kernels, (tested, expected)): (_, (Vec<f64>, Vec<f64>))| {
        let passed = tested.iter().zip(expected).all(|(tested, expected)| (tested - expected).abs() <= 1e-3);
        KernelCheck { kernels, passed }
    };
    Ok(KERNELS.into_iter().zip(results(tested)?.into_iter().zip(results(reference)?)).map(check).collect())
}

/// A result that the GPU left to the CPU becomes NaN and fails the check, since the GPU should handle these problems.
fn results(engine: &Engine) -> Result<[Vec<f64>; 3]> {
    let pseudo_random =
        |count: u32, step: f64| (0..count).map(|i| 2.0 * (f64::from(i * i) * step).sin()).collect::<Vec<_>>();
    let train = Points::new(2, pseudo_random(2 * 27, 1.3))?;
    let points = Points::new(2, pseudo_random(2 * 30, 0.7))?;
    let kernel = Kernel::new(0.1, 1.0, &[0.8, 1.2], 0.1).with_term(0.3, &[0.4, f64::INFINITY]);
    let mut process = GaussianProcess::new(engine, &kernel, &train)?;

    let nan_if_fell_back = |process: &GaussianProcess, values: Vec<f64>| match process.finished_on_cpu() {
        0 => values,
        _ => vec![f64::NAN],
    };

    let moments = process.predict(&pseudo_random(27, 0.4), &points, &mut ())?;
    let moments = nan_if_fell_back(&process, moments.iter().flat_map(|it| [it.mean, it.variance]).collect());

    let entropies = process.log_determinants(&points, LENGTH, &mut ())?;
    let entropies = nan_if_fell_back(&process, entropies.iter().map(|it| it.unwrap_or(f64::NAN)).collect());

    let scores = Sites::new(&mut process, &points, &train)?.score(&(0..30).rev().collect::<Vec<_>>(), LENGTH)?;
    Ok([moments, entropies, nan_if_fell_back(&process, scores.concat())])
}
