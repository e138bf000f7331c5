//! Runs the ergodic kernels on a small problem.

use viewcast_core::Points;

use super::{Density, ErgodicScorer};
use crate::{Engine, KernelCheck, error::Result};

const KERNELS: [&str; 2] = ["ergodic_sums, ergodic_metric", "ergodic_gradient"];

pub(crate) fn compare(ours: &Engine, reference: &Engine) -> Result<Vec<KernelCheck>> {
    let check = |(kernels, (ours, expected)): (_, (Vec<f64>, Vec<f64>))| {
        let largest = expected.iter().fold(0.0, |most, value| value.abs().max(most));
        let passed = ours.iter().zip(expected).all(|(ours, expected)| (ours - expected).abs() <= 1e-3 * largest);
        KernelCheck { kernels, passed }
    };
    Ok(KERNELS.into_iter().zip(answers(ours)?.into_iter().zip(answers(reference)?)).map(check).collect())
}

fn answers(engine: &Engine) -> Result<[Vec<f64>; 2]> {
    let scatter = |count: u32| (0..count).map(|i| f64::from(i * i).sin().abs()).collect::<Vec<_>>();
    let mut scorer = ErgodicScorer::new(engine, Density::new(&[[0.0, 1.0]; 3], &[3; 3], scatter(27))?, &[3, 6, 35])?;
    let found = scorer.gradients(&Points::new(3, scatter(3 * 3 * 70))?, 70, &mut ())?;
    Ok([found.metrics, found.gradients])
}
