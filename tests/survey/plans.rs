//! The paths that the survey's planner chooses.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast::{
    Grid, Points, Pose, Raster,
    gp::{GaussianProcess, Kernel},
    survey::{Corridor, KernelChoice, Pace, Planner, Reward, SearchChoice, Strategy, SurveySettings},
};

use crate::fixtures::*;

fn free_turns() -> Pace {
    Pace::new(1.0, f64::INFINITY)
}

#[test]
fn every_plan_keeps_to_its_budget_and_its_corridor() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let grid = Grid::new([50, 40], [5e5, 4e6], [200.0, 120.0]).unwrap();
    let image = Raster::from_fn(grid, |[x, y]| (x / 11.0).sin() + (y / 5.0).cos());
    for case in 0..24 {
        let mut anywhere = || [5e5 + random.random_range(0.0..200.0), 4e6 + random.random_range(0.0..120.0)];
        let start = anywhere();
        let goal = anywhere();
        let corridor = Corridor::new(start, goal, [0.0, 0.5, 30.0, 500.0][case % 4]).unwrap().within(&grid).unwrap();
        let mut settings = settings([Strategy::Adaptive, Strategy::Coverage, Strategy::Adaptive][case % 3]);
        settings.search = [SearchChoice::Greedy, SearchChoice::Refined][case / 12];
        settings.depth = 1 + case as u32 % 2;
        let pace = Pace::new(0.5, 0.3);
        let budget = 2.0 * corridor.length() * 10f64.powf(random.random_range(0.01..1.0));
        let plan = Planner::new(&engine(), &corridor, Some(&image), &settings)
            .unwrap()
            .plan(corridor.start(), budget, pace)
            .unwrap();

        let path = &plan.waypoints;
        let end = *plan.waypoints.last().unwrap();
        assert!(!plan.is_late && distance(path[0], start) < 1e-6, "{case}: {plan:?}");
        assert!(
            length(path) / 0.5 <= plan.duration + 1e-6 && plan.duration + distance(end, goal) / 0.5 <= budget + 1e-6,
            "{case}"
        );
        let along = |[x, y]: [f64; 2]| (x - start[0]) * (goal[0] - start[0]) + (y - start[1]) * (goal[1] - start[1]);
        assert!(path.windows(2).all(|leg| along(leg[1]) >= along(leg[0]) - 1e-4), "{case}");
        for &[x, y] in path {
            let aside =
                ((x - start[0]) * (goal[1] - start[1]) - (y - start[1]) * (goal[0] - start[0])) / corridor.length();
            let is_on_map = (x - 5e5 - 100.0).abs() < 100.0 + 1e-6 && (y - 4e6 - 60.0).abs() < 60.0 + 1e-6;
            assert!(aside.abs() <= corridor.half_width() + 1e-6 && is_on_map, "{case}: {x}, {y}");
        }
    }
}

#[test]
fn the_zig_zag_uses_its_budget_and_its_width_and_starts_on_either_side() {
    for (budget, seed) in [(150.0, 0), (190.0, 1), (333.0, 2), (2000.0, 3)] {
        let mut settings = settings(Strategy::Coverage);
        settings.seed = seed;
        let path = planner(None, &settings).plan(corridor().start(), budget, free_turns()).unwrap().waypoints;
        let offsets: Vec<f64> = path[1..path.len() - 1].iter().map(|[_, y]| y - 20.0).collect();
        assert!((0.998 * budget..=budget).contains(&length(&path)) && (offsets[0] > 0.0) == (seed % 2 == 0));
        assert!(
            offsets.windows(2).all(|pair| (pair[0] + pair[1]).abs() < 1e-9) && offsets[0].abs() > 14.0,
            "{offsets:?}"
        );
    }
}

#[test]
fn a_corridor_is_no_wider_than_its_ground() {
    let width =
        |start, goal, half_width| Corridor::new(start, goal, half_width).unwrap().within(&grid()).unwrap().half_width();
    assert_eq!([1e5, 20.0, 7.0].map(|asked| width([0.0, 10.0], [120.0, 10.0], asked)), [30.0, 20.0, 7.0]);
    // From the far end, the corner that is furthest aside lies beyond the goal.
    assert!((width([0.0; 2], [30.0, 30.0], 1e5) - 30.0 * 2f64.sqrt()).abs() < 1e-9);
}

#[test]
fn a_late_rover_is_sent_straight_to_the_goal() {
    for strategy in [Strategy::Adaptive, Strategy::Coverage, Strategy::Transect] {
        let plan = planner(None, &settings(strategy))
            .plan(Pose { x: 40.0, y: 35.0, heading: 1.0 }, 81.0, free_turns())
            .unwrap();
        assert!(plan.is_late && plan.waypoints == [[40.0, 35.0], [120.0, 20.0]], "{plan:?}");
    }
}

#[test]
fn a_long_corridor_keeps_an_even_share_of_the_budget_for_its_far_part() {
    let corridor = Corridor::new([0.0; 2], [2000.0, 0.0], 20.0).unwrap();
    let mut planner = Planner::new(&engine(), &corridor, None, &SurveySettings::default()).unwrap();
    let plan = planner.plan(corridor.start(), 3000.0, free_turns()).unwrap();
    let [along, _] = *plan.waypoints.last().unwrap();
    assert!(along < 300.0 && (1.4..=1.5 + 1e-9).contains(&(plan.duration / along)), "{plan:?}");
}

/// Before any spectrum, the paper's kernel is known, so every path can be scored here without the planner.
#[test]
fn the_searches_compare_as_brute_force_says() {
    let entropy = |path: &[[f64; 2]]| {
        let point = |index: usize| {
            let mut left = (index as f64 + 0.5) / 40.0 * length(path);
            let leg = path.windows(2).find(|leg| left <= length(leg) || (left -= length(leg), false).1).unwrap();
            [0, 1].map(|axis| leg[0][axis] + (leg[1][axis] - leg[0][axis]) * left / length(leg))
        };
        let kernel = Kernel::new(1.0, 1.0, &[36.0, 12.0], 0.05);
        let none = Points::new(2, vec![]).unwrap();
        let points = Points::new(2, (0..40).flat_map(point).collect()).unwrap();
        let logdet =
            GaussianProcess::new(&engine(), &kernel, &none).unwrap().log_determinants(&points, 40, &mut ()).unwrap();
        0.5 * logdet[0].unwrap() + 20.0 * (std::f64::consts::TAU * std::f64::consts::E).ln()
    };
    for (budget, search) in [
        (130.0, SearchChoice::Greedy),
        (160.0, SearchChoice::Greedy),
        (160.0, SearchChoice::Refined),
        (220.0, SearchChoice::Greedy),
    ] {
        let mut settings = settings(Strategy::Adaptive);
        settings.kernel = KernelChoice::Paper;
        settings.reward = Reward::Entropy;
        settings.search = search;
        settings.compare = true;
        let plan = planner(None, &settings).plan(corridor().start(), budget, free_turns()).unwrap();
        // The sixth choice is to pass a waypoint by.
        let offset = |choice: u32, leg: u32| [30.0 * f64::from(leg), 10.0 * f64::from(choice / 6u32.pow(leg - 1) % 6)];
        let path = |choice| {
            let waypoints = [[0.0, 20.0], offset(choice, 1), offset(choice, 2), offset(choice, 3), [120.0, 20.0]];
            waypoints.into_iter().filter(|[_, y]| *y <= 40.0).collect::<Vec<_>>()
        };
        let best = (0..216).map(path).filter(|it| length(it) <= budget).map(|it| entropy(&it)).fold(f64::MIN, f64::max);

        // The planner's points lie on a lattice, up to 0.6 m away.
        let found = plan.comparison.unwrap();
        let straight = entropy(&[[0.0, 20.0], [120.0, 20.0]]);
        for (planners, own) in
            [(found.exhaustive, best), (found.straight, straight), (found.chosen, entropy(&plan.waypoints))]
        {
            assert!((planners - own).abs() < 0.4, "{budget}: {found:?} against {own}");
        }
        assert!(
            found.greedy <= found.exhaustive
                && found.greedy - found.straight >= 0.5 * (found.exhaustive - found.straight),
            "{found:?}"
        );
        assert!(
            if search == SearchChoice::Refined {
                found.chosen > found.exhaustive
            } else {
                found.chosen == found.greedy
            },
            "{found:?}"
        );
    }
}

#[test]
fn the_plan_goes_to_ground_that_looks_like_no_other() {
    for side in [4.0, 36.0] {
        let image = Raster::from_fn(grid(), |place| f64::from(distance(place, [75.0, side]) < 9.0));
        let plan =
            planner(Some(&image), &SurveySettings::default()).plan(corridor().start(), 128.0, free_turns()).unwrap();
        assert!(plan.waypoints.iter().any(|&place| distance(place, [75.0, side]) < 9.0), "{plan:?}");
    }
}
