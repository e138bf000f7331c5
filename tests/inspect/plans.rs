//! The planner by itself, with the cloud known.

use viewcast::{PlanError, SensorModel, hal::Scan, inspect::*};

use crate::fixtures::*;

fn planner(points: &[Point], goal: Point, settings: &InspectSettings) -> Planner {
    let mut mission = Mission::new(goal);
    mission.known = cloud(points);
    Planner::new(&engine(), &SensorModel::front_and_back(), &mission, settings).unwrap()
}

fn ball(radius: f64) -> Vec<Point> {
    let point = |at: u32| {
        let z = 1.0 - f64::from(2 * at + 1) / 8000.0;
        let (sin, cos) = (2.399_963 * f64::from(at)).sin_cos();
        [cos * (1.0 - z * z).sqrt(), sin * (1.0 - z * z).sqrt(), z].map(|part| part * radius)
    };
    (0..8000).map(point).collect()
}

#[test]
fn the_way_round_a_ball_is_within_two_percent_of_its_tangents_and_arc() {
    let points = ball(2.5);
    let reach = 7.0f64;
    let round = 3.1;
    let shortest = 2.0 * (reach * reach - round * round).sqrt() + 2.0 * round * (round / reach).asin();
    for seed in 0..4 {
        let mut settings = in_mode(Mode::Nav);
        settings.seed = seed;
        let path = planner(&points, [reach, 0.0, 0.0], &settings).plan(at([-reach, 0.0, 0.0])).unwrap().waypoints;
        assert!(
            clearance(&path, &points) >= 0.6 && (1.0..1.02).contains(&(length(&path) / shortest)),
            "{}",
            length(&path)
        );
    }
}

#[test]
fn of_the_ways_past_a_wall_the_shortest_is_taken() {
    // Its nearest edge is 1.5 m to the left, and the others are 3 m away or more.
    let points = wall([0.0, -6.0, -3.0], [0.0, 1.5, 3.0]);
    for seed in 0..6 {
        let mut settings = in_mode(Mode::Nav);
        settings.seed = seed;
        let path = planner(&points, [6.0, 0.0, 0.0], &settings).plan(at([-6.0, 0.0, 0.0])).unwrap().waypoints;
        assert!(clearance(&path, &points) >= 0.6 && length(&path) < 1.02 * 2.0 * 6f64.hypot(2.1), "{}", length(&path));
    }
}

#[test]
fn a_goal_straight_overhead_is_reached_within_the_slope() {
    let path = planner(&[], [0.0, 0.0, 6.0], &in_mode(Mode::Nav)).plan(at([0.0; 3])).unwrap().waypoints;
    assert!(
        path.windows(2)
            .all(|segment| segment[1][2] - segment[0][2] <= distance(segment[0], segment[1]) / 2f64.sqrt() + 1e-6)
    );
    assert!(length(&path) < 1.25 * 6.0 * 2f64.sqrt(), "{}", length(&path));
}

#[test]
fn a_wall_across_the_old_path_restarts_the_search() {
    let points = wall([4.0, -4.0, -4.0], [4.0, 4.0, 4.0]);
    let mut sensor = SensorModel::new(0.0, 9.0);
    sensor.standoff = None;
    let mut planner = Planner::new(&engine(), &[sensor], &Mission::new([9.0, 0.0, 0.0]), &in_mode(Mode::Nav)).unwrap();
    let first = planner.plan(at([0.0; 3])).unwrap();
    planner.observe(0, &Scan::new(at([0.0; 3]), cloud(&points))).unwrap();
    let [second, third] = [(); 2].map(|()| planner.plan(at([0.0; 3])).unwrap());
    assert_eq!([&first, &second, &third].map(|plan| plan.was_restarted), [false, true, false]);
    assert!(!planner.is_safe(&first) && planner.is_safe(&second) && clearance(&second.waypoints, &points) >= 0.6);
}

#[test]
fn from_inside_the_margin_the_first_segment_leads_out_and_no_nearer() {
    let points = wall([-3.0, 0.3, -3.0], [6.0, 0.3, 3.0]);
    let Plan { waypoints, escape, .. } =
        planner(&points, [9.0, 2.0, 0.0], &in_mode(Mode::Dual)).plan(at([0.0; 3])).unwrap();
    assert!(escape.is_some() && clearance(&waypoints[..2], &points) > 0.29 && length(&waypoints[..2]) < 2.0);
    assert!(clearance(&waypoints[1..], &points) >= 0.6);
}

#[test]
fn a_goal_that_cannot_be_reached_names_the_limit() {
    for (goal, reason) in [([2.8, 0.0, 0.0], "at the goal"), ([0.0; 3], "no way")] {
        let error = planner(&ball(2.5), goal, &in_mode(Mode::Nav)).plan(at([-7.0, 0.0, 0.0])).unwrap_err();
        assert!(
            matches!(error, PlanError::Infeasible { limit: "clearance", .. }) && error.to_string().contains(reason),
            "{error}"
        );
    }
}

#[test]
fn small_clusters_give_their_centroids_and_large_ones_are_split() {
    let points =
        cloud(&[wall([1.0; 3], [2.0, 2.0, 1.0]), vec![[9.0; 3]], wall([0.05, 5.05, 0.0], [5.95, 5.45, 0.0])].concat());
    let found = objectives(&points, &dbscan(&points, 0.3, 4).unwrap(), 1.5).unwrap();
    let expected = [[1.5, 1.5, 1.0], [0.75, 5.25, 0.0], [2.25, 5.25, 0.0], [3.75, 5.25, 0.0], [5.25, 5.25, 0.0]];
    assert_eq!(found.iter().map(|it| it.cluster).collect::<Vec<_>>(), [0, 1, 1, 1, 1]);
    assert!(found.iter().zip(expected).all(|(found, expected)| distance(found.position, expected) < 1e-9));
}

#[test]
fn objectives_are_capped_by_nearness() {
    let mut mission = Mission::new([20.0, 0.0, 0.0]);
    let mut settings = in_mode(Mode::Dual);
    mission.objectives = Some(cloud(&[16.0, 4.0, 12.0, 8.0].map(|x| [x, 1.0, -2.0])));
    settings.max_objectives = 2;
    let plan = Planner::new(&engine(), &SensorModel::front_and_back(), &mission, &settings).unwrap().plan(at([0.0; 3]));
    assert_eq!(plan.unwrap().objectives, [[4.0, 1.0, -2.0], [8.0, 1.0, -2.0]]);
}

#[test]
fn a_tunnel_and_a_shaft_with_little_room_to_spare_are_left() {
    let shaft: Vec<_> = cup(1.0).into_iter().map(|[x, y, z]| [y, z, -x]).collect();
    for (points, start, goal) in
        [(cup(0.7), [6.0, 0.0, 0.0], [11.0, 0.0, 0.0]), (shaft, [0.0, 0.0, -4.0], [4.0, 0.0, -4.0])]
    {
        for seed in 0..3 {
            let mut settings = in_mode(Mode::Nav);
            settings.seed = seed;
            assert!(clearance(&planner(&points, goal, &settings).plan(at(start)).unwrap().waypoints, &points) > 0.599);
        }
    }
}
