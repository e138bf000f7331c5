//! Compares the visibility scorer with the reference, and checks its errors.

use std::ops::ControlFlow;

use viewcast_core::{Cloud, Pose3, SensorModel};
use viewcast_engine::{Engine, EngineError, visibility::VisibilityScorer};

use crate::{
    Case,
    harness::{cpu, random},
    reference::Problem,
};

pub const CASES: &[Case] = cases![
    any_number_of_sensors_states_and_objectives_agrees_with_the_reference,
    a_sampled_field_of_view_agrees_with_the_reference,
    more_pairs_than_a_shader_may_loop_over_agree_with_the_reference,
    a_georeferenced_scene_keeps_its_precision,
    a_tie_goes_to_the_earlier_sensor_and_objective,
    the_papers_rig_looks_ahead_and_straight_down,
    neither_the_batch_nor_the_threads_change_a_result,
    bad_input_is_refused_by_name,
];

fn any_number_of_sensors_states_and_objectives_agrees_with_the_reference(engine: &Engine) {
    for (seed, sizes) in (0..).zip([[1, 1, 1], [2, 0, 5], [2, 15, 1], [3, 17, 64], [7, 65, 33], [2, 1000, 300]]) {
        let problem = Problem::random(&mut random(seed), sizes, 0.0);
        problem.assert_answered_by(&problem.sights(engine));
    }
}

fn a_sampled_field_of_view_agrees_with_the_reference(engine: &Engine) {
    let mut problem = Problem { samples: [5, 4, 3], ..Problem::random(&mut random(6), [3, 40, 200], 0.0) };
    problem.sensors[1].standoff = None;
    let sights = problem.sights(engine);
    problem.assert_answered_by(&sights);
    assert!(sights.iter().any(|sight| sight.sensor == 2) && sights.iter().all(|sight| sight.sensor != 1));
}

fn more_pairs_than_a_shader_may_loop_over_agree_with_the_reference(engine: &Engine) {
    for (samples, objectives) in [([1; 3], 70_000), ([40, 40, 25], 1)] {
        let problem = Problem { samples, ..Problem::random(&mut random(7), [2, 9, objectives], 0.0) };
        problem.assert_answered_by(&problem.sights(engine));
    }
}

fn a_georeferenced_scene_keeps_its_precision(engine: &Engine) {
    let problem = Problem::random(&mut random(8), [2, 100, 3000], 6e6);
    problem.assert_answered_by(&problem.sights(engine));
}

fn a_tie_goes_to_the_earlier_sensor_and_objective(engine: &Engine) {
    let mut problem = Problem::random(&mut random(12), [2, 70, 13], 0.0);
    let expected = problem.sights(engine);
    problem.sensors.extend_from_within(..);
    let doubled = problem.objectives.points().iter().flat_map(|&objective| [objective; 2]).collect::<Vec<_>>();
    problem.objectives = Cloud::new(doubled.repeat(3)).unwrap();
    for (found, expected) in problem.sights(engine).iter().zip(expected) {
        assert_eq!((found.sensor, found.objective), (expected.sensor, 2 * expected.objective));
    }
}

fn the_papers_rig_looks_ahead_and_straight_down(engine: &Engine) {
    let mut scorer = VisibilityScorer::new(engine, &SensorModel::front_and_back(), [1; 3]).unwrap();
    let objectives = Cloud::new(vec![[0.0, 1.149, -0.964], [10.0, 0.0, -1.5]]).unwrap();
    let states = [[0.0; 3], [10.0, 0.0, 0.0]].map(|position| Pose3::facing(position, [0.0, 1.0, 0.0]));
    for (number, sight) in scorer.sights(&states, &objectives, &mut ()).unwrap().into_iter().enumerate() {
        assert!(sight.distance < 1e-3 && sight.sensor == number && sight.objective == number, "{sight:?}");
    }
}

fn neither_the_batch_nor_the_threads_change_a_result(engine: &Engine) {
    let mut problem = Problem::random(&mut random(9), [2, 3000, 400], 0.0);
    let whole = problem.sights(engine);
    assert_eq!(problem.sights(&cpu(1)), problem.sights(&cpu(3)));
    problem.states = problem.states.iter().rev().take(77).copied().collect();
    assert!(problem.sights(engine).iter().eq(whole.iter().rev().take(77)));
}

fn bad_input_is_refused_by_name(engine: &Engine) {
    let mut sensors = SensorModel::front_and_back();
    let objectives = Cloud::new(vec![[0.0; 3]]).unwrap();
    let mut scorer = VisibilityScorer::new(engine, &sensors, [1; 3]).unwrap();
    let lost = [Pose3::default(), Pose3 { roll: f64::NAN, ..Pose3::default() }];
    assert!(matches!(scorer.sights(&lost, &objectives, &mut ()), Err(EngineError::Input(it)) if it.index() == Some(1)));
    assert!(scorer.sights(&lost[..1], &Cloud::default(), &mut ()).unwrap_err().to_string().starts_with("objectives"));
    assert_eq!(scorer.sights(&lost[..1], &objectives, &mut |_, _| ControlFlow::Break(())), Err(EngineError::Cancelled));
    let refusal = |sensors: &[_], samples| VisibilityScorer::new(engine, sensors, samples).unwrap_err().to_string();
    assert!(refusal(&[], [1; 3]).starts_with("sensors") && refusal(&sensors, [1, 0, 1]).starts_with("samples"));
    sensors[0].standoff = Some(3.5);
    assert!(refusal(&sensors, [1; 3]).starts_with("standoff"));
}
