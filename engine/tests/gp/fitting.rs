//! The evidence, its gradient, and its maximum. They run on the CPU whatever the backend.

use nalgebra::DVector;
use viewcast_core::Points;
use viewcast_engine::{
    Engine,
    gp::{FitSettings, GaussianProcess, Kernel, evidence_gradient, fit, log_evidence},
};

use crate::{
    Case,
    fixtures::*,
    harness::{cpu, random},
    reference,
};

pub const CASES: &[Case] = cases![
    the_gradient_matches_finite_differences_of_the_reference,
    a_fit_ends_at_a_maximum_near_the_truth,
    priors_ties_and_the_minimum_noise_hold,
    degenerate_values_give_a_finite_fit,
    a_large_mean_changes_nothing_else,
    threads_change_no_bit,
];

/// Values of unit variance, made to have this kernel's covariance.
fn drawn(kernel: &Kernel, count: usize) -> (Points, Vec<f64>) {
    let random = &mut random(7);
    let train = scatter(random, count, kernel.terms[0].lengthscales.len());
    let white = DVector::from_vec(numbers(random, count)) * 0.75f64.sqrt();
    let values = reference::noisy(kernel, &reference::rows(&train)).cholesky().unwrap().l() * white;
    (train, values.as_slice().into())
}

fn the_gradient_matches_finite_differences_of_the_reference(engine: &Engine) {
    let kernel_of = |h: [f64; 8]| Kernel::new(h[0], h[2], &h[3..5], h[1]).with_term(h[5], &h[6..]);
    let first = [0.3, 0.05, 1.2, 0.7, 1.9, 0.4, 0.3, f64::INFINITY];
    for count in [1, 8, 45] {
        let (train, values) = drawn(&Kernel::new(1.0, 1.0, &[1.0, 0.5], 0.1), count);
        let found = evidence_gradient(engine, &kernel_of(first), &train, &values).unwrap();
        let moved = |index: usize, step: f64| {
            let scaled = std::array::from_fn(|at| first[at] * if at == index { step.exp() } else { 1.0 });
            reference::log_evidence(&kernel_of(scaled), &train, &values)
        };
        let slopes: Vec<f64> = (0..8).map(|index| (moved(index, 1e-5) - moved(index, -1e-5)) / 2e-5).collect();
        assert_near(&[log_evidence(engine, &kernel_of(first), &train, &values).ok()], &[moved(0, 0.0)], 1e-9);
        assert_near(&found.iter().copied().map(Some).collect::<Vec<_>>(), &slopes, 1e-6);
    }
}

fn a_fit_ends_at_a_maximum_near_the_truth(engine: &Engine) {
    let truth = Kernel::new(0.0, 2.0, &[0.4, 1.5], 0.03);
    let (train, values) = drawn(&truth, 160);
    let found =
        fit(engine, &Kernel::new(0.0, 100.0, &[30.0, 0.1], 0.0), &train, &values, &FitSettings::default(), &mut ())
            .unwrap();
    let at_top = evidence_gradient(engine, &found.kernel, &train, &values).unwrap();
    assert!(at_top.iter().all(|slope| slope.abs() < 1e-3), "{at_top:?}");
    assert!(found.log_evidence >= reference::log_evidence(&truth, &train, &values) && found.kernel.constant == 0.0);
    let scales = &found.kernel.terms[0].lengthscales;
    assert!(
        [scales[0] / 0.4, scales[1] / 1.5, found.kernel.noise / 0.03].iter().all(|ratio| ratio.ln().abs() < 0.35),
        "{found:?}"
    );
}

fn priors_ties_and_the_minimum_noise_hold(engine: &Engine) {
    let (train, values) = drawn(&Kernel::new(0.5, 2.0, &[0.4, 1.5, 1.0], 0.001), 80);
    let first = Kernel::new(1.0, 1.0, &[1.0, 3.0, f64::INFINITY], 0.3);
    let mut settings = FitSettings::default();
    settings.tied_inputs = 2;
    settings.least_noise = 2.0;
    settings.variance_spread = 0.5;
    settings.lengthscale_spread = 0.3;
    let kernel = fit(engine, &first, &train, &values, &settings, &mut ()).unwrap().kernel;
    let term = &kernel.terms[0];
    let slopes = evidence_gradient(engine, &kernel, &train, &values).unwrap();
    assert_eq!((kernel.noise, term.lengthscales[2]), (2.0, f64::INFINITY));
    // At the maximum, the gradients of the evidence and of the prior cancel.
    let found = [term.lengthscales[1] / term.lengthscales[0], slopes[2], slopes[3] + slopes[4]].map(Some);
    assert_near(&found, &[3.0, term.variance.ln() / 0.25, term.lengthscales[0].ln() / 0.09], 1e-3);
}

fn degenerate_values_give_a_finite_fit(engine: &Engine) {
    let spread = scatter(&mut random(1), 12, 3);
    let noiseless: Vec<f64> = spread.iter().map(|point| point[0]).collect();
    for (train, values) in [
        (scatter(&mut random(1), 0, 3), vec![]),
        (scatter(&mut random(1), 1, 3), vec![3.0]),
        (spread.clone(), vec![0.0; 12]),
        (spread.clone(), vec![1e12; 12]),
        (mapped(&spread, |_| 1e6), noiseless.clone()),
        (joined(&[&spread, &spread]), noiseless.repeat(2)),
    ] {
        let found = fit(engine, &kernel(0.0), &train, &values, &FitSettings::default(), &mut ()).unwrap();
        assert_eq!(log_evidence(engine, &found.kernel, &train, &values).unwrap(), found.log_evidence);
        assert!(found.log_evidence.is_finite());
    }
    let error = log_evidence(engine, &kernel(0.0), &joined(&[&spread, &spread]), &[0.0; 24]).unwrap_err();
    assert!(error.to_string().starts_with("noise of 0"), "{error}");
}

fn threads_change_no_bit(engine: &Engine) {
    let (train, values) = drawn(&kernel(0.1), 50);
    let level =
        viewcast_engine::internals::SimdLevel::available().into_iter().find(|it| it.name == engine.simd()).unwrap();
    let [one, five] = [1, 5].map(|threads| {
        let engine = cpu(threads).with_simd(level);
        (
            fit(&engine, &kernel(0.5), &train, &values, &FitSettings::default(), &mut ()),
            scores(&engine, &kernel(0.1), &train, &train, 5),
        )
    });
    assert_eq!(one, five);
}

fn a_large_mean_changes_nothing_else(engine: &Engine) {
    let (train, values) = drawn(&Kernel::new(0.0, 1.0, &[1.0, 2.0], 1e-3), 80);
    let positions = scatter(&mut random(3), 5, 2);
    let [near, others @ ..] = [0.0, 290.0, 101_325.0, -1e9].map(|offset: f64| {
        let values: Vec<f64> = values.iter().map(|value| value + offset).collect();
        let first = Kernel::new(offset * offset + 1.0, 1.0, &[1.0, 1.0], 0.1);
        let found = fit(engine, &first, &train, &values, &FitSettings::default(), &mut ()).unwrap();
        assert!((log_evidence(engine, &found.kernel, &train, &values).unwrap() - found.log_evidence).abs() < 1e-3);
        let predicted =
            GaussianProcess::new(engine, &found.kernel, &train).unwrap().predict(&values, &positions, &mut ());
        (found.kernel, predicted.unwrap().iter().map(|it| it.mean - offset).collect::<Vec<_>>())
    });
    assert_eq!(near.0.mean, 0.0);
    for (kernel, means) in others {
        assert!((kernel.noise / near.0.noise - 1.0).abs() < 0.05, "{kernel:?} {near:?}");
        assert!(means.iter().zip(&near.1).all(|(a, b)| (a - b).abs() < 0.05), "{means:?} {near:?}");
    }
}
