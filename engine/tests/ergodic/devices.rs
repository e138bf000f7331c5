//! What only a GPU has: small limits, and drivers that fail.

use viewcast_engine::{Backend, Engine, EngineError, internals::Budget};

use crate::{
    Case,
    harness::{another_device, random},
    reference::*,
};

pub const CASES: &[Case] = cases![a_tiny_budget_changes_no_result, a_lost_device_is_an_error_unless_the_cpu_may_finish];

fn a_tiny_budget_changes_no_result(engine: &Engine) {
    let (random, usual) = (&mut random(8), Budget::default());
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
    let (random, engine) = (&mut random(9), another_device(engine));
    let problem = Problem::random(random, &[5, 5]);
    let points = problem.scatter(random, 12);
    let [mut strict, mut lenient] = [&engine, &engine.with_fallback()].map(|engine| problem.scorer(engine));
    engine.lose_device();
    assert!(matches!(strict.metrics(&points, 12, &mut ()), Err(EngineError::Gpu(_))));
    assert_near(&lenient.metrics(&points, 12, &mut ()).unwrap(), &[problem.metric(points.coordinates())], 2e-5);
    assert!(lenient.backend() == Backend::Cpu && lenient.gpu_fault().is_some());
}
