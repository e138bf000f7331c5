//! The ergodic part of the self-test that `viewcast doctor` runs. It computes metrics and gradients for a small fixed
//! problem on two engines, and checks that they agree.

use viewcast_core::Points;

use super::{Density, ErgodicScorer};
use crate::{Engine, KernelCheck, error::Result};

const KERNELS: [&str; 2] = ["ergodic_sums, ergodic_metric", "ergodic_gradient"];

pub(crate) fn compare(tested: &Engine, reference: &Engine) -> Result<Vec<KernelCheck>> {
    let check = |(kernels, (tested, expected)): (_, (Vec<f64>, Vec<f64>))| {
        let largest = expected.iter().fold(0.0, |max, value| value.abs().max(max));
        let passed = tested.iter().zip(expected).all(|(tested, expected)| (tested - expected).abs() <= 1e-3 * largest);
        KernelCheck { kernels, passed }
    };
    Ok(KERNELS.into_iter().zip(results(tested)?.into_iter().zip(results(reference)?)).map(check).collect())
}

fn results(engine: &Engine) -> Result<[Vec<f64>; 2]> {
    let pseudo_random = |count: u32| (0..count).map(|i| f64::from(i * i).sin().abs()).collect::<Vec<_>>();
    let mut scorer =
        ErgodicScorer::new(engine, Density::new(&[[0.0, 1.0]; 3], &[3; 3], pseudo_random(27))?, &[3, 6, 35])?;
    let batch = scorer.gradients(&Points::new(3, pseudo_random(3 * 3 * 70))?, 70, &mut ())?;
    Ok([batch.metrics, batch.gradients])
}
