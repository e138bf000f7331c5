//! Tests of the convex model against the true costs, and of the paths that the optimiser gives.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::{SensorModel, Transform};
use viewcast_engine::{BackendChoice, Engine, EngineSettings};

use super::{super::obstacles::ObstacleMap, *};

fn scorer() -> VisibilityScorer {
    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    settings.threads = 1;
    VisibilityScorer::new(&Engine::new(&settings).unwrap(), &SensorModel::front_and_back(), [1; 3]).unwrap()
}

/// A crooked path that breaches every limit, with objectives beside it.
fn with_problem(seed: u64, work: impl FnOnce(&[Pose3], &mut dyn FnMut(&[Pose3]) -> convex::Model, &mut Random)) {
    let random = &mut Random::seed_from_u64(seed);
    let settings = InspectSettings::default();
    let mut near =
        |x: usize| Vec3::new(0.5 * x as f64, 0.0, 0.0) + Vec3::from_fn(|_, _| random.random_range(-0.4..0.4));
    let states: Vec<_> = (0..9).map(|at| Pose3::facing(near(at).into(), near(2).into())).collect();
    let (contacts, objectives): (Vec<_>, Vec<_>) =
        (0..8).map(|at| (vec![near(at), near(at)], <[f64; 3]>::from(near(at)))).unzip();
    let obstacles = ObstacleMap::new([-0.2, 0.2], &settings);
    let objectives = Cloud::new(objectives).unwrap();
    let mut scorer = scorer();
    let costs = Costs {
        space: obstacles.space(),
        settings: &settings,
        facing: Vec3::y(),
        contacts: &contacts,
        objectives: objectives.points(),
        max_attraction: 1.2,
    };
    work(&states, &mut |states| costs.model(states, &scorer.sights(states, &objectives, &mut ()).unwrap()), random);
}

fn is_free(variable: usize, count: usize) -> bool {
    variable % VARIABLES >= 3 || (VARIABLES..count - VARIABLES).contains(&variable)
}

#[test]
fn the_convex_model_has_the_gradient_of_the_true_cost() {
    for seed in 0..5 {
        with_problem(seed, |states, model_of, _| {
            let model = model_of(states);
            let count = states.len() * VARIABLES;
            for variable in (0..count).filter(|&variable| is_free(variable, count)) {
                let [ahead, behind] = [1e-6, -1e-6].map(|size| {
                    let step: Vec<_> = (0..count).map(|at| if at == variable { size } else { 0.0 }).collect();
                    let there: Vec<_> =
                        states.iter().zip(step.as_chunks().0).map(|(state, step)| moved(state, step)).collect();
                    [model.value(&step), model_of(&there).initial_value()]
                });
                let [modelled, actual] = [0, 1].map(|at| (ahead[at] - behind[at]) / 2e-6);
                assert!((modelled - actual).abs() < 1e-4 * (1.0 + actual.abs()), "{variable}: {modelled} for {actual}");
            }
        });
    }
}

#[test]
fn reweighting_converges_to_the_minimum_of_the_damped_model() {
    with_problem(7, |states, model_of, random| {
        let model = model_of(states);
        let mut step = vec![0.0; states.len() * VARIABLES];
        for _ in 0..3000 {
            let next = model.least_squares(&step, |_| 50.0).unwrap();
            step.iter_mut().zip(next).for_each(|(own, next)| *own += 0.2 * (next - *own));
        }
        let value = |step: &[f64]| model.value(step) + 50.0 * step.iter().map(|part| part * part).sum::<f64>();
        for _ in 0..200 {
            let other: Vec<_> = step.iter().map(|part| part + random.random_range(-1e-5..1e-5)).collect();
            assert!(value(&other) >= value(&step));
        }
    });
}

#[test]
fn a_step_stays_in_the_trust_region_and_holds_the_ends() {
    with_problem(8, |states, model_of, _| {
        let model = model_of(states);
        let step = model.step(0.05, 1.0, &mut 0.1).unwrap();
        assert!(model.value(&step) < model.initial_value());
        for (variable, part) in step.iter().enumerate() {
            assert!(part.abs() <= if is_free(variable, step.len()) { 0.05 + 1e-12 } else { 0.0 }, "{variable}: {part}");
        }
    });
}

#[test]
fn the_costs_are_the_papers() {
    let mut settings = InspectSettings::default();
    let mut scorer = scorer();
    let positions = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 3.0, 0.0]];
    let states = positions.map(|position| Pose3 { position, yaw: 0.3, pitch: -0.2, roll: 0.0 });
    let obstacles = ObstacleMap::new([-9.0, 9.0], &settings);
    let objectives = Cloud::new(vec![[2.0, 1.0, -3.0]]).unwrap();
    let sights = scorer.sights(&states, &objectives, &mut ()).unwrap();
    let mut value = |weights: [f64; 2]| {
        [settings.visibility_weight, settings.alignment_weight] = weights;
        let space = obstacles.space();
        let contacts = &[vec![], vec![]];
        let objectives = objectives.points();
        Costs { space, settings: &settings, facing: Vec3::x(), contacts, objectives, max_attraction: 9.0 }
            .model(&states, &sights)
            .initial_value()
    };
    let ahead = |at: usize| Vec3::from(Transform::from(states[at]).apply([2.0 - 0.06, 0.0, 0.0]));
    let alignment: f64 = (0..2).map(|at| (ahead(at) - Vec3::from(positions[at + 1])).norm()).sum();
    assert!((value([0.0, 1.0]) - value([0.0, 0.0]) - alignment).abs() < 1e-3);
    assert!((value([1.0, 0.0]) - value([0.0, 0.0]) - 0.6 * (sights[0].distance + sights[1].distance)).abs() < 1e-3);
}

#[test]
fn visibility_bends_a_straight_path_until_a_sensor_has_the_objective() {
    let settings = InspectSettings::default();
    let mut scorer = scorer();
    let obstacles = ObstacleMap::new([-9.0, 9.0], &settings);
    let objectives = Cloud::new(vec![[6.0, 1.0, -2.0]]).unwrap();
    let visibility = Some(VisibilityTerm { scorer: &mut scorer, objectives: &objectives, max_attraction: 1.5 });
    let mut optimiser = Optimiser { space: obstacles.space(), settings: &settings, facing: Vec3::x(), visibility };
    let path = optimiser.improve(&[Vec3::zeros(), Vec3::x() * 12.0]).unwrap();
    let faced: Vec<_> =
        path.windows(2).map(|segment| Pose3::facing(segment[0].into(), (segment[1] - segment[0]).into())).collect();
    let nearest =
        scorer.sights(&faced, &objectives, &mut ()).unwrap().iter().fold(9.0, |least, it| it.distance.min(least));
    assert!(nearest < 0.2 && path_length(&path) < 12.5, "{nearest}");
}

#[test]
fn a_segment_is_pushed_off_a_point_that_lies_far_from_both_its_ends() {
    let settings = InspectSettings { spacing: 3.3, ..InspectSettings::default() };
    let mut obstacles = ObstacleMap::new([-9.0, 9.0], &settings);
    obstacles.add(Vec3::new(5.0, 0.05, 0.0));
    let mut optimiser =
        Optimiser { space: obstacles.space(), settings: &settings, facing: Vec3::x(), visibility: None };
    let path = optimiser.improve(&[Vec3::zeros(), Vec3::x() * 10.0]).unwrap();
    assert!(path.len() == 4 && obstacles.is_path_safe(&path, None) && path_length(&path) < 10.2);
}
