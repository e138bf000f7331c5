//! Routes round obstacles.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast::{
    Path, PlanError, Pose,
    mast::{MastSettings, Schedule},
    route::{Obstacle, find},
};

use crate::fixtures::apart;

/// By walking the path in small steps.
fn clearance(path: &Path, obstacles: &[Obstacle]) -> f64 {
    let schedule = Schedule::new(path, &MastSettings::default()).unwrap();
    let poses = (0..=2000).map(|i| schedule.pose_at(schedule.duration() * f64::from(i) / 2000.0));
    poses.flat_map(|pose| obstacles.iter().map(move |it| apart(pose, it.centre) - it.radius)).fold(f64::MAX, f64::min)
}

#[test]
fn a_route_among_random_rocks_keeps_clear_and_is_short() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    for seed in 0..20 {
        let rock = |_| {
            Obstacle::new(
                [random.random_range(2.0..13.0), random.random_range(-4.0..4.0)],
                random.random_range(0.0..0.5),
            )
        };
        let rocks: Vec<_> = (0..12).map(rock).collect();
        let path = find([0.0; 2], [15.0, 0.0], &rocks, 0.5, seed).unwrap();
        assert!(clearance(&path, &rocks) > 0.48 && path.length() < 18.5, "{path:?}");
    }
}

#[test]
fn the_way_round_one_disc_is_nearly_the_shortest() {
    let path = find([0.0; 2], [10.0, 0.0], &[Obstacle::new([5.0, 0.0], 1.5)], 0.5, 0).unwrap();
    let shortest = 2.0 * 21f64.sqrt() + 4.0 * 0.4f64.asin();
    assert!((shortest..1.02 * shortest).contains(&path.length()), "{path:?}");
    assert_eq!(find([0.0; 2], [10.0, 0.0], &[], 0.5, 0).unwrap().waypoints().len(), 2);
}

#[test]
fn a_goal_that_is_shut_in_is_infeasible_and_a_tight_start_is_not() {
    let wall: Vec<_> = (0..30)
        .map(|i| f64::from(i) * 0.21)
        .map(|a| Obstacle::new([9.0 + 2.0 * a.cos(), 2.0 * a.sin()], 0.1))
        .collect();
    for goal in [[9.0, 0.0], [7.0, 0.0]] {
        assert!(matches!(find([0.0; 2], goal, &wall, 0.5, 0), Err(PlanError::Infeasible { limit: "clearance", .. })));
    }
    assert!(clearance(&find([6.7, 0.0], [13.0, 0.0], &wall, 0.5, 0).unwrap(), &wall) > 0.19);
    let nowhere = Obstacle::new([f64::NAN, 0.0], 1.0);
    assert!(matches!(find([0.0; 2], [1.0; 2], &[nowhere], 0.5, 0), Err(PlanError::Input(_))));
}

#[test]
fn a_schedule_gives_the_pose_at_any_time() {
    let path = Path::through(&[[0.0, 0.0], [0.42, 0.0], [0.42, 0.84]]).unwrap();
    let schedule = Schedule::new(&path, &MastSettings::default()).unwrap();
    for (time, place, degrees) in [
        (-1.0, [0.0, 0.0], 0.0),
        (5.0, [0.21, 0.0], 0.0),
        (13.0, [0.42, 0.0], 30.0),
        (29.0, [0.42, 0.42], 90.0),
        (99.0, [0.42, 0.84], 90.0),
    ] {
        let pose @ Pose { heading, .. } = schedule.pose_at(time);
        assert!(apart(pose, place) < 1e-9 && (heading.to_degrees() - degrees).abs() < 1e-9, "{pose:?} at {time}");
    }
}
