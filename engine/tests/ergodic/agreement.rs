//! Compares the ergodic metric, its coefficients and its gradient with the reference.

use viewcast_core::{Grid, Points, Raster};
use viewcast_engine::{
    Engine,
    ergodic::{Density, ErgodicScorer},
};

use crate::{
    Case,
    harness::{cpu, random},
    reference::*,
};

pub const CASES: &[Case] = cases![
    coefficients_and_metrics_are_the_definitions,
    gradients_are_the_definitions_finite_differences,
    remembered_points_count_as_the_start_of_each_trajectory,
    a_trajectory_gets_the_same_answer_in_any_batch,
    a_raster_has_its_first_row_at_the_north,
    a_length_scale_weighs_modes_by_their_wave_numbers,
];

/// Modes and lengths on both sides of every tile and block.
const SHAPES: [(&[usize], usize); 11] = [
    (&[1], 3),
    (&[17], 1),
    (&[256], 65),
    (&[2, 3], 1100),
    (&[1, 9], 5),
    (&[33, 35], 33),
    (&[256, 2], 4),
    (&[12, 16], 64),
    (&[3, 5, 18], 67),
    (&[20, 1, 4], 6),
    (&[2, 34, 1], 31),
];

fn coefficients_and_metrics_are_the_definitions(engine: &Engine) {
    let random = &mut random(1);
    for (modes, length) in SHAPES {
        let problem = Problem::random(random, modes);
        let mut scorer = problem.scorer(engine);
        let points = problem.scatter(random, 3 * length);
        let each = || points.coordinates().chunks(length * modes.len());
        assert_near(&scorer.target(), problem.target(), 1e-10);
        let expected: Vec<f64> = each().flat_map(|points| problem.coefficients(points)).collect();
        let tolerance = if modes.contains(&256) { 3e-4 } else { 2e-5 };
        assert_near(&scorer.coefficients(&points, length, &mut ()).unwrap(), &expected, tolerance);
        for (found, expected) in scorer.metrics(&points, length, &mut ()).unwrap().into_iter().zip(each()) {
            let expected = problem.metric(expected);
            assert!((found - expected).abs() <= 2e-5 * expected + 1e-13, "{modes:?}: {found} is not {expected}");
        }
        assert_eq!(scorer.finished_on_cpu(), 0);
    }
}

fn gradients_are_the_definitions_finite_differences(engine: &Engine) {
    let random = &mut random(2);
    for (modes, length) in SHAPES.into_iter().skip(1) {
        let problem = Problem::random(random, modes);
        let mut scorer = problem.scorer(engine);
        let points = problem.scatter(random, 2 * length);
        let found = scorer.gradients(&points, length, &mut ()).unwrap();
        let inputs = length * modes.len();
        assert_eq!(found.metrics, scorer.metrics(&points, length, &mut ()).unwrap());
        // The first and last points of both trajectories, per unit of each axis's extent.
        let ends = (0..2 * inputs).filter(|at| [0, length - 1].contains(&(at % inputs / modes.len())));
        let slopes = |at: usize| {
            let [low, high] = problem.density.bounds()[at % modes.len()];
            let [before, after] = [-1e-6, 1e-6].map(|fraction| {
                let mut moved = points.coordinates()[at / inputs * inputs..][..inputs].to_vec();
                moved[at % inputs] += fraction * (high - low);
                problem.metric(&moved)
            });
            (found.gradients[at] * (high - low), (after - before) / 2e-6)
        };
        let (found, expected): (Vec<f64>, Vec<f64>) = ends.map(slopes).unzip();
        assert_near(&found, &expected, 2e-4);
    }
}

fn remembered_points_count_as_the_start_of_each_trajectory(engine: &Engine) {
    let random = &mut random(3);
    let modes = [7, 5];
    let problem = Problem::random(random, &modes);
    let whole = problem.scatter(random, 30);
    let mut scorer = problem.scorer(engine);
    let part = |from: usize, to: usize| Points::new(2, whole.coordinates()[2 * from..2 * to].into()).unwrap();
    let together = scorer.gradients(&whole, 30, &mut ()).unwrap();
    scorer.set_density(Density::new(problem.density.bounds(), &[1, 1], vec![1.0]).unwrap()).unwrap();
    [part(0, 0), part(0, 1), part(1, 22)].iter().for_each(|past| scorer.remember(past).unwrap());
    scorer.set_density(problem.density.clone()).unwrap();

    let rest = scorer.gradients(&part(22, 30), 8, &mut ()).unwrap();
    assert_near(&rest.metrics, &[problem.metric(whole.coordinates())], 2e-5);
    assert_near(&rest.gradients, &together.gradients[44..], 2e-5);
    let expected = problem.coefficients(whole.coordinates());
    assert_near(&scorer.coefficients(&part(22, 30), 8, &mut ()).unwrap(), &expected, 2e-5);
    assert_ne!(scorer.supposing(&whole, |scorer| scorer.gradients(&part(22, 30), 8, &mut ()).unwrap()).unwrap(), rest);
    assert_eq!(scorer.gradients(&part(22, 30), 8, &mut ()).unwrap(), rest);
    scorer.forget();
    assert_eq!(scorer.gradients(&whole, 30, &mut ()).unwrap(), together);
}

fn a_trajectory_gets_the_same_answer_in_any_batch(engine: &Engine) {
    let random = &mut random(4);
    let length = 70;
    let problem = Problem::random(random, &[20, 20]);
    let points = problem.scatter(random, 100 * length);
    let mut scorer = problem.scorer(engine);
    let all = scorer.gradients(&points, length, &mut ()).unwrap();
    for index in [99, 0, 41] {
        let own = 2 * length * index..2 * length * (index + 1);
        let alone = Points::new(2, points.coordinates()[own.clone()].into()).unwrap();
        let alone = scorer.gradients(&alone, length, &mut ()).unwrap();
        assert_eq!((alone.metrics[0], &*alone.gradients), (all.metrics[index], &all.gradients[own]));
    }
    let [one, three] = [1, 3].map(|threads| problem.scorer(&cpu(threads)).gradients(&points, length, &mut ()));
    assert_eq!(one.unwrap(), three.unwrap());
}

fn a_raster_has_its_first_row_at_the_north(engine: &Engine) {
    let grid = Grid::new([3, 2], [5e6, -40.0], [30.0, 8.0]).unwrap();
    let raster = Raster::new(grid, vec![0.0, 0.0, 7.0, 0.0, 0.0, 0.0]).unwrap();
    let density = Density::from_raster(&raster).unwrap();
    assert!((0..6).all(|cell| density.map_weight(cell) == f64::from(cell == 2)));

    let mut scorer = ErgodicScorer::new(engine, density, &[9]).unwrap();
    let centres = Points::new(2, (0..6).flat_map(|cell| grid.centre(cell)).collect()).unwrap();
    let metrics = scorer.metrics(&centres, 1, &mut ()).unwrap();
    assert!((0..6).all(|cell| if cell == 2 { metrics[cell] < 1e-12 } else { metrics[cell] > 1e-3 }), "{metrics:?}");
}

fn a_length_scale_weighs_modes_by_their_wave_numbers(engine: &Engine) {
    let problem = Problem::new(&[[0.0, 30.0], [5.0, 12.0]], &[2, 1], vec![1.0, 2.0], &[5, 4]);
    let points = problem.scatter(&mut random(5), 9);
    let term = |(mode, (own, target)): (usize, (f64, &f64))| {
        let wave = std::f64::consts::PI * ((mode / 4) as f64 / 30.0).hypot((mode % 4) as f64 / 7.0);
        (own - target).powi(2) / (1.0 + (2.5 * wave).powi(2)).powf(1.5)
    };
    let expected =
        problem.coefficients(points.coordinates()).into_iter().zip(problem.target()).enumerate().map(term).sum();
    let mut scorer = problem.scorer(engine).with_length_scale(2.5).unwrap();
    assert_near(&scorer.metrics(&points, 9, &mut ()).unwrap(), &[expected], 2e-5);
}
