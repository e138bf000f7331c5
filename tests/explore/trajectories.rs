//! The ergodic trajectory optimiser.

use std::{f64::consts::PI, ops::ControlFlow};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast::{PlanError, Points, ergodic::*, explore::*};

use crate::engine;

fn scorer(extent: &[f64], cells: &[usize], weights: Vec<f64>, modes: usize) -> ErgodicScorer {
    let bounds: Vec<_> = extent.iter().map(|&length| [0.0, length]).collect();
    ErgodicScorer::new(&engine(1), Density::new(&bounds, cells, weights).unwrap(), &[modes]).unwrap()
}

fn uniform(extent: [f64; 2], modes: usize) -> ErgodicScorer {
    scorer(&extent, &[20, 20], vec![1.0; 400], modes)
}

fn settings(motion: Motion, steps: usize) -> OptimiserSettings {
    let mut settings = OptimiserSettings::default();
    settings.motion = motion;
    settings.steps = steps;
    settings.starts = 64;
    settings.refined = 4;
    settings
}

fn unicycle(longest: f64) -> Motion {
    Motion::Unicycle { step: [0.0, longest], turn: PI / 2.0 }
}

fn plan_from(scorer: &mut ErgodicScorer, start: &[f64], settings: &OptimiserSettings) -> Plan {
    plan(scorer, &Start::at(start), settings, &mut ()).unwrap()
}

#[test]
fn every_plan_keeps_its_bounds() {
    let mut random = Random::seed_from_u64(1);
    for case in 0..150 {
        let axes = if case % 2 == 0 { 2 } else { random.random_range(1..=3) };
        let extent: Vec<f64> = (0..axes).map(|_| 10f64.powf(random.random_range(0.0..2.5))).collect();
        let weights = (0..3usize.pow(axes as u32)).map(|_| random.random::<f64>().powi(4)).collect();
        let longest = random.random_range(0.2..30.0);
        let turn = random.random_range(0.1..PI);
        let least = longest * random.random_range(-1.0..1.0f64).max(0.0);
        let motion = match case % 2 {
            0 => Motion::Unicycle { step: [least, longest], turn },
            _ => Motion::Integrator { step: [longest, 0.5 * longest, 2.0 * longest] },
        };
        let point: Vec<f64> = extent.iter().map(|it| it * random.random_range(-0.3..1.3f64).clamp(0.0, 1.0)).collect();
        let mut start = Start::at(&point);
        let mut settings = settings(motion, random.random_range(1..12));
        start.heading = Some(random.random_range(-9.0..9.0));
        settings.iterations = 20;
        let mut scorer = scorer(&extent, &vec![3; axes], weights, 4);
        let found = plan(&mut scorer, &start, &settings, &mut ()).unwrap();
        assert_eq!([found.metric], scorer.metrics(&found.points, settings.steps, &mut ()).unwrap()[..]);

        let mut from = &point[..];
        let mut heading = start.heading.unwrap();
        let mut allowed = 0.0;
        for to in found.points.iter() {
            assert!(to.iter().zip(&extent).all(|(at, length)| (0.0..=*length).contains(at)), "{case}: {to:?}");
            if let Motion::Integrator { step } = motion {
                assert!((0..axes).all(|axis| (to[axis] - from[axis]).abs() <= step[axis] + 1e-9), "{case}");
            } else {
                let east = to[0] - from[0];
                let north = to[1] - from[1];
                let is_on_edge = (0..2).any(|axis| to[axis].min(extent[axis] - to[axis]) < 1e-6);
                assert!(
                    east.hypot(north) <= longest + 1e-9 && (east.hypot(north) >= least - 1e-9 || is_on_edge),
                    "{case}"
                );
                // Steps of no length turn on the spot.
                allowed += turn;
                if east.hypot(north) > 1e-6 {
                    assert!((north.atan2(east) - heading).cos() >= allowed.min(PI).cos() - 1e-6, "{case}");
                    heading = north.atan2(east);
                    allowed = 0.0;
                }
            }
            from = to;
        }
    }
}

#[test]
fn a_short_plan_is_as_good_as_brute_force() {
    let mut scorer = scorer(&[10.0], &[8], vec![3.0, 0.0, 0.0, 1.0, 0.0, 0.0, 2.0, 0.5], 8);
    let mut settings = settings(Motion::Integrator { step: [3.5; 3] }, 3);
    settings.effort = [0.0; 2];
    let all = (0..41 * 41 * 41).flat_map(|index| {
        [1, 41, 41 * 41].into_iter().scan(8.0, move |at: &mut f64, digit| {
            *at = (*at + 3.5 * f64::from(index / digit % 41 - 20) / 20.0).clamp(0.0, 10.0);
            Some(*at)
        })
    });
    let metrics = scorer.metrics(&Points::new(1, all.collect()).unwrap(), 3, &mut ()).unwrap();
    assert!(plan_from(&mut scorer, &[8.0], &settings).metric <= metrics.into_iter().fold(f64::MAX, f64::min));
}

#[test]
fn time_is_spent_in_proportion_to_the_density() {
    let mut scorer = scorer(&[100.0, 60.0], &[20, 12], [[1.0; 120], [3.0; 120]].concat(), 10);
    let mut settings = settings(unicycle(8.0), 100);
    let found = plan_from(&mut scorer, &[5.0, 5.0], &settings);
    assert!((70..=80).contains(&found.points.iter().filter(|point| point[0] > 50.0).count()));
    settings.iterations = 0;
    assert!(found.metric < 0.2 * plan_from(&mut scorer, &[5.0, 5.0], &settings).metric, "refining beats sampling");
}

#[test]
fn a_density_of_one_cell_is_reached_and_kept() {
    let weights = (0..2500).map(|cell| f64::from(cell == 40 * 50 + 10)).collect();
    let found =
        plan_from(&mut scorer(&[100.0; 2], &[50, 50], weights, 12), &[50.0, 50.0], &settings(unicycle(6.0), 48));
    let near = found.points.iter().filter(|point| (point[0] - 81.0).hypot(point[1] - 21.0) < 3.0);
    assert!(near.count() >= 38, "{:?}", found.points);
}

#[test]
fn a_start_at_the_centre_or_on_the_edge_and_a_thin_domain_are_all_covered() {
    for (extent, start, longest) in [
        ([100.0; 2], [50.0; 2], 8.0),
        ([100.0; 2], [0.0; 2], 8.0),
        ([100.0; 2], [100.0, 50.0], 8.0),
        ([1000.0, 1.0], [0.0, 1.0], 40.0),
    ] {
        let mut scorer = uniform(extent, 6);
        let mut start = Start::at(&start);
        start.heading = Some(0.0);
        let found = plan(&mut scorer, &start, &settings(unicycle(longest), 48), &mut ()).unwrap();
        for quarter in [[false, false], [false, true], [true, false], [true, true]] {
            let inside = found.points.iter().filter(|point| [0, 1].map(|i| point[i] > extent[i] / 2.0) == quarter);
            assert!((6..=18).contains(&inside.count()), "{start:?}: {:?}", found.points);
        }
    }
}

#[test]
fn a_plan_leaves_ground_that_is_remembered_and_is_no_worse_than_its_guess() {
    let mut scorer = uniform([100.0; 2], 8);
    let mut settings = settings(unicycle(8.0), 30);
    let west = (0..100).flat_map(|at| [2.5 + 5.0 * f64::from(at / 10), 5.0 + 10.0 * f64::from(at % 10)]);
    scorer.remember(&Points::new(2, west.collect()).unwrap()).unwrap();
    let first = plan_from(&mut scorer, &[50.0; 2], &settings);
    let mut start = Start::at(&[50.0; 2]);
    assert!(first.points.iter().all(|point| point[0] > 50.0));

    start.guess = Some(first.points);
    settings.starts = 1;
    settings.iterations = 0;
    assert!(plan(&mut scorer, &start, &settings, &mut ()).unwrap().cost < 1.0001 * first.cost);
    assert!(plan_from(&mut scorer, &[50.0; 2], &settings).cost > 1.05 * first.cost);
}

#[test]
fn a_bad_start_or_motion_is_named_and_a_plan_can_be_cancelled() {
    let mut square = uniform([10.0; 2], 4);
    let settings = OptimiserSettings::default();
    for point in [&[10.1, 1.0][..], &[f64::NAN, 1.0], &[1.0], &[]] {
        assert!(plan(&mut square, &Start::at(point), &settings, &mut ()).unwrap_err().to_string().starts_with("start"));
    }
    let on_a_line = plan(&mut scorer(&[1.0], &[1], vec![1.0], 3), &Start::at(&[0.5]), &settings, &mut ());
    assert!(on_a_line.unwrap_err().to_string().contains("integrator"));
    let cancelled = plan(&mut square, &Start::at(&[1.0; 2]), &settings, &mut |_, _| ControlFlow::Break(()));
    assert!(matches!(cancelled, Err(PlanError::Cancelled)));
}

#[test]
fn a_longer_plan_covers_better() {
    let mut scorer =
        scorer(&[100.0, 60.0], &[20, 12], (0..240).map(|cell| f64::from(cell % 7 + cell / 60)).collect(), 10);
    for motion in [unicycle(6.0), Motion::Integrator { step: [6.0; 3] }] {
        let metrics = [100, 210, 600].map(|steps| {
            let mut settings = settings(motion, steps);
            settings.refined = 2;
            settings.effort = [0.0; 2];
            let found = plan_from(&mut scorer, &[5.0, 5.0], &settings);
            assert_eq!(found.points.len(), steps);
            found.metric
        });
        assert!(metrics[1] < 0.5 * metrics[0] && metrics[2] < 0.5 * metrics[1], "{metrics:?}");
    }
}
