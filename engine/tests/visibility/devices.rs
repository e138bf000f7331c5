//! Tests of what only a GPU has: small limits, and drivers that fail.

use viewcast_engine::{Backend, Engine, EngineError, internals::Budget, visibility::VisibilityScorer};

use crate::{
    Case,
    harness::{another_device, random},
    reference::Problem,
};

pub const CASES: &[Case] = cases![small_limits_cut_the_batch_and_change_nothing, the_cpu_finishes_for_a_lost_device];

fn small_limits_cut_the_batch_and_change_nothing(engine: &Engine) {
    let problem = Problem::random(&mut random(10), [3, 150, 45], 0.0);
    let usual = Budget::default();
    let cuts =
        [Budget { buffer_bytes: 500, ..usual }, Budget { workgroups: 1, ..usual }, Budget { products: 1, ..usual }];
    for budget in cuts {
        assert_eq!(problem.sights(&engine.with_budget(budget)), problem.sights(engine), "{budget:?}");
    }
}

fn the_cpu_finishes_for_a_lost_device(engine: &Engine) {
    let problem = Problem::random(&mut random(11), [2, 20, 20], 0.0);
    let engine = another_device(engine);
    let [mut strict, mut lenient] = [&engine, &engine.with_fallback()]
        .map(|engine| VisibilityScorer::new(engine, &problem.sensors, [1; 3]).unwrap());
    engine.lose_device();
    assert!(matches!(strict.sights(&problem.states, &problem.objectives, &mut ()), Err(EngineError::Gpu(_))));
    problem.assert_answered_by(&lenient.sights(&problem.states, &problem.objectives, &mut ()).unwrap());
    assert!(lenient.backend() == Backend::Cpu && lenient.gpu_fault().is_some());
}
