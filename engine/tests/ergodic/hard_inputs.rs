//! Invalid and extreme inputs to the ergodic scorer.

use std::ops::ControlFlow;

use viewcast_core::Points;
use viewcast_engine::{
    Engine, EngineError,
    ergodic::{Density, ErgodicScorer},
};

use crate::{Case, harness::random, reference::*};

pub const CASES: &[Case] = cases![
    a_bad_density_is_named,
    a_density_is_kept_without_a_copy_of_its_weights,
    bad_modes_and_trajectories_are_named,
    odd_domains_and_long_trajectories_are_as_exact,
    an_empty_batch_is_no_error_and_a_batch_can_be_cancelled,
];

const SQUARE: [[f64; 2]; 2] = [[0.0, 10.0]; 2];

fn a_bad_density_is_named(_: &Engine) {
    let refusal = |bounds: &[[f64; 2]], cells: &[usize], weights: &[f64]| {
        Density::new(bounds, cells, weights.into()).unwrap_err().to_string()
    };
    assert!(refusal(&SQUARE, &[1, 2], &[1.0, -0.5]).contains("negative at [0, 1]"));
    assert!(refusal(&SQUARE, &[1, 2], &[f64::NAN, 1.0]).contains("NaN"));
    assert!(refusal(&SQUARE, &[1, 2], &[f64::INFINITY, 1.0]).contains("infinite"));
    assert!(refusal(&SQUARE, &[1, 2], &[0.0, 0.0]).contains("sums to zero"));
    assert!(refusal(&SQUARE, &[0, 2], &[]).contains("0 weights"));
    assert!(refusal(&SQUARE, &[usize::MAX, 3], &[1.0]).contains("one in each cell"));
    assert!(refusal(&[[0.0, 1.0], [2.0, 2.0]], &[1, 1], &[1.0]).contains("extent in y"));
    assert!(refusal(&[[0.0, 1.0]; 4], &[1; 4], &[1.0]).contains("dimensions"));
    for scale in [f64::MAX, 5e-324] {
        assert_eq!(Density::new(&SQUARE, &[1, 2], vec![scale; 2]).unwrap().weights(), [0.5; 2]);
    }
}

fn a_density_is_kept_without_a_copy_of_its_weights(engine: &Engine) {
    let density = Density::new(&SQUARE, &[2, 2], vec![1.0; 4]).unwrap();
    let scorer = ErgodicScorer::new(engine, density.clone(), &[2]).unwrap();
    assert!(std::ptr::eq(scorer.density().weights(), density.weights()));
}

fn bad_modes_and_trajectories_are_named(engine: &Engine) {
    let cube = Density::new(&[[0.0, 1.0]; 3], &[1; 3], vec![1.0]).unwrap();
    for modes in [&[0][..], &[257, 1, 1], &[usize::MAX], &[41], &[4, 4], &[]] {
        assert!(ErgodicScorer::new(engine, cube.clone(), modes).unwrap_err().to_string().starts_with("modes"));
    }
    let mut scorer = Problem::new(&SQUARE, &[1, 1], vec![1.0], &[4, 4]).scorer(engine);
    assert!(scorer.set_density(cube).unwrap_err().to_string().contains("bounds"));
    let mut refusal = |dimensions: usize, values: &[f64], length: usize| match scorer.metrics(
        &Points::new(dimensions, values.into()).unwrap(),
        length,
        &mut (),
    ) {
        Err(EngineError::Input(error)) => (error.to_string(), error.index()),
        other => panic!("{other:?}"),
    };
    assert!(refusal(2, &[], 0).0.contains("is empty"));
    assert!(refusal(3, &[1.0; 3], 1).0.contains("3 coordinates"));
    assert!(refusal(2, &[1.0; 6], 2).0.contains("multiple of 2"));
    for outside in [10.001, -0.001, 1e18] {
        let (message, trajectory) = refusal(2, &[1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 4.0, outside], 2);
        assert!(message.starts_with("point 1 ") && message.contains("outside") && trajectory == Some(1), "{message}");
    }
    // The bad point is tried in every lane of whole vectors, and in the remainder.
    for at in 0..54 {
        let values: Vec<f64> = (0..54).map(|index| if index == at { 10.001 } else { 1.0 }).collect();
        let message = refusal(2, &values, 27).0;
        assert!(message.starts_with(&format!("point {} ", at / 2)), "{message}");
    }
}

fn odd_domains_and_long_trajectories_are_as_exact(engine: &Engine) {
    let random = &mut random(5);
    for (bounds, modes, length) in [
        (vec![[0.0, 1000.0], [0.0, 1.0]], vec![10, 10], 50),
        (vec![[4e6, 4e6 + 0.5], [-1e9, 0.0]], vec![6, 6], 50),
        (vec![[0.0, 1e-6]; 3], vec![3; 3], 9),
        (vec![[0.0, 1.0]; 3], vec![256, 256, 1], 2),
        (vec![[0.0, 1.0]; 3], vec![256, 128, 2], 2),
        (vec![[0.0, 3.0]; 2], vec![3, 3], 16_384),
        (vec![[0.0, 3.0]], vec![5], 100_000),
    ] {
        let problem = Problem::new(&bounds, &vec![1; bounds.len()], vec![2.0], &modes);
        let points = problem.scatter(random, length);
        let mut scorer = problem.scorer(engine);
        let found = scorer.gradients(&points, length, &mut ()).unwrap();
        assert_near(&found.metrics, &[problem.metric(points.coordinates())], 5e-5);
        let is_too_large = length > 16_384 || modes == [256, 256, 1];
        assert_eq!(scorer.finished_on_cpu(), usize::from(engine.adapter().is_some() && is_too_large));
        let on_cpu = problem.scorer(&crate::harness::cpu(1)).gradients(&points, length, &mut ()).unwrap();
        assert_near(&found.gradients, &on_cpu.gradients, 1e-3);
    }
}

fn an_empty_batch_is_no_error_and_a_batch_can_be_cancelled(engine: &Engine) {
    let problem = Problem::random(&mut random(6), &[4, 4]);
    let mut scorer = problem.scorer(engine);
    let [none, some] = [0, 6].map(|count| problem.scatter(&mut random(7), count));
    assert!(scorer.gradients(&none, 3, &mut ()).unwrap().metrics.is_empty());
    assert_eq!(scorer.metrics(&some, 3, &mut |_, _| ControlFlow::Break(())), Err(EngineError::Cancelled));
}
