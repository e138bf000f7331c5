//! Tests of what only a GPU has: small limits, and drivers that fail.

use viewcast_core::Points;
use viewcast_engine::{
    Backend, Engine, EngineError,
    ergodic::{Density, ErgodicScorer},
    internals::{Budget, Fault},
};

use crate::{
    Case,
    harness::{another_device, random},
    reference::*,
};

pub const CASES: &[Case] = cases![
    a_tiny_budget_changes_no_result,
    a_lost_device_is_an_error_unless_the_cpu_may_finish,
    a_batch_with_no_room_does_not_spoil_the_next,
    a_point_outside_is_found_in_any_submission_and_spoils_no_later_batch,
];

fn a_tiny_budget_changes_no_result(engine: &Engine) {
    let random = &mut random(8);
    let usual = Budget::default();
    let problem = Problem::random(random, &[3, 5, 7]);
    let points = problem.scatter(random, 23 * 10);
    let answers = |budget: Budget| {
        let mut scorer = problem.scorer(&engine.with_budget(budget));
        let found =
            (scorer.gradients(&points, 10, &mut ()).unwrap(), scorer.coefficients(&points, 10, &mut ()).unwrap());
        (found, scorer.finished_on_cpu())
    };
    let expected = answers(usual);
    for budget in
        [Budget { buffer_bytes: 8000, ..usual }, Budget { workgroups: 4, ..usual }, Budget { products: 1, ..usual }]
    {
        assert_eq!(answers(budget), expected, "{budget:?}");
    }
    let (too_small, on_cpu) = answers(Budget { buffer_bytes: 100, ..usual });
    assert_near(&too_small.0.gradients, &expected.0.0.gradients, 1e-4);
    assert_eq!(on_cpu, 2 * 23);
}

fn a_lost_device_is_an_error_unless_the_cpu_may_finish(engine: &Engine) {
    let random = &mut random(9);
    let engine = another_device(engine);
    let problem = Problem::random(random, &[5, 5]);
    let points = problem.scatter(random, 12);
    let [mut strict, mut lenient] = [&engine, &engine.with_fallback()].map(|engine| problem.scorer(engine));
    engine.lose_device();
    assert!(matches!(strict.metrics(&points, 12, &mut ()), Err(EngineError::Gpu(_))));
    assert_near(&lenient.metrics(&points, 12, &mut ()).unwrap(), &[problem.metric(points.coordinates())], 2e-5);
    assert!(lenient.backend() == Backend::Cpu && lenient.gpu_fault().is_some());
}

fn a_batch_with_no_room_does_not_spoil_the_next(engine: &Engine) {
    let engine = another_device(engine);
    let density = Density::new(&[[0.0, 1.0]; 2], &[2, 2], vec![1.0, 2.0, 3.0, 4.0]).unwrap();
    let [mut tried, mut fresh] = [(); 2].map(|()| ErgodicScorer::new(&engine, density.clone(), &[256]).unwrap());
    let [many, few] = [11, 2].map(|count| Points::new(2, vec![0.3; 2 * count]).unwrap());
    engine.inject(Some(Fault::OutOfMemory));
    assert!(matches!(tried.metrics(&many, 1, &mut ()), Err(EngineError::Gpu(_))));
    engine.inject(None);
    assert_eq!(tried.metrics(&few, 1, &mut ()).unwrap(), fresh.metrics(&few, 1, &mut ()).unwrap());
    assert_eq!((tried.backend(), tried.finished_on_cpu()), (Backend::Gpu, 0));
}

/// Each submission has enough points for several threads to map them.
fn a_point_outside_is_found_in_any_submission_and_spoils_no_later_batch(engine: &Engine) {
    const LENGTH: usize = 16_000;
    let random = &mut random(10);
    let problem = Problem::random(random, &[1, 2, 3]);
    let mut scorer = problem.scorer(&engine.with_budget(Budget { buffer_bytes: 600_000, ..Budget::default() }));
    let points = problem.scatter(random, 6 * LENGTH);

    let mut strayed = points.coordinates().to_vec();
    *strayed.last_mut().unwrap() = 1e18;
    let refusal = scorer.metrics(&Points::new(3, strayed).unwrap(), LENGTH, &mut ());
    assert!(matches!(refusal, Err(EngineError::Input(error)) if error.index() == Some(5)));

    let last = &points.coordinates()[3 * 3 * LENGTH..];
    let expected: Vec<f64> = last.chunks(3 * LENGTH).map(|points| problem.metric(points)).collect();
    assert_near(&scorer.metrics(&Points::new(3, last.into()).unwrap(), LENGTH, &mut ()).unwrap(), &expected, 5e-5);
    assert_eq!(scorer.finished_on_cpu(), 0);
}
