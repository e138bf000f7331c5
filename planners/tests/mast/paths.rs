//! How the body follows paths of each kind, and the errors for infeasible ones.

use std::f64::consts::{FRAC_PI_2, PI};

use viewcast_core::{Path, Waypoint};
use viewcast_planners::{
    PlanError,
    mast::{MastSettings, Plan},
};

use crate::reference::{assert_feasible, plan, settings};

fn planned(path: &Path) -> Plan {
    let plan = plan(path, &MastSettings::default()).unwrap();
    assert_feasible(&plan, path, &MastSettings::default());
    plan
}

fn path(rows: &[(f64, f64, Option<f64>, Option<f64>)]) -> Path {
    let waypoint = |&(x, y, time, heading)| {
        let mut point = Waypoint::new(x, y);
        point.time = time;
        point.heading = heading;
        point
    };
    Path::new(rows.iter().map(waypoint).collect()).unwrap()
}

fn assert_near(value: f64, expected: f64) {
    assert!((value - expected).abs() < 1e-6, "{value} is not {expected}");
}

#[test]
fn a_straight_path_gets_250_nodes_for_each_3_m_at_the_rigs_speed() {
    let plan = planned(&Path::through(&[[1.0, 1.0], [1.0, 7.0]]).unwrap());
    assert!((501..=1000).contains(&plan.tree.len()), "as many at random, and up to as many on the grid");
    for node in &plan.tree {
        assert_near(node.step.view.y, 1.0 + 0.042 * node.step.time);
        assert_near(node.step.view.heading, FRAC_PI_2);
    }
}

#[test]
fn a_full_circle_is_followed_with_the_heading_along_it() {
    let points: Vec<_> = (0..=200).map(|i| f64::from(i) * PI / 100.0).map(|a| [2.0 * a.cos(), 2.0 * a.sin()]).collect();
    for step in planned(&Path::through(&points).unwrap()).steps {
        assert!((step.view.x.hypot(step.view.y) - 2.0).abs() < 1e-3);
        assert!((step.view.heading - step.view.y.atan2(step.view.x)).sin() > 0.998);
        assert!(step.view.heading.abs() <= PI + 1e-9);
    }
}

#[test]
fn doubling_back_drives_both_legs_and_turns_at_the_far_end() {
    let plan = planned(&Path::through(&[[0.0, 0.0], [2.0, 0.0], [0.0, 0.0]]).unwrap());
    assert_near(plan.steps.last().unwrap().time, 4.0 / 0.042 + 18.0);
    for node in &plan.tree {
        assert_near(node.step.view.x, 2.0 - (node.step.distance - 2.0).abs());
        assert!(node.step.view.x == 2.0 || node.step.view.heading.sin().abs() < 1e-9);
    }
}

#[test]
fn the_minimum_step_does_not_apply_to_a_turn_on_the_spot() {
    let plan =
        planned(&path(&[(1.0, 1.0, None, Some(170f64.to_radians())), (1.0, 1.0, None, Some(-40f64.to_radians()))]));
    assert_near(plan.steps.last().unwrap().time, 15.0);
    assert_near(plan.steps.last().unwrap().view.heading, -40f64.to_radians());
    assert!(plan.steps.len() > 2);
}

#[test]
fn repeated_points_change_nothing() {
    let once = planned(&Path::through(&[[0.0, 0.0], [1.0, 1.0], [2.0, 1.0]]).unwrap());
    let points = [[0.0, 0.0], [0.0, 0.0], [1.0, 1.0], [1.0, 1.0], [1.0, 1.0], [2.0, 1.0], [2.0, 1.0]];
    assert_eq!(planned(&Path::through(&points).unwrap()), once);
}

#[test]
fn given_times_fix_where_the_body_is_through_corners_and_waits() {
    let rows = [
        (0.0, 0.0, 100.0),
        (1.0, 0.0, 120.0),
        (1.0, 1.0, 140.0),
        (1.0, 1.0, 170.0),
        (0.0, 1.0, 180.0),
        (0.0, 1.0, 190.0),
    ];
    let plan = planned(&path(&rows.map(|(x, y, time)| (x, y, Some(time), None))));
    assert_eq!([plan.steps[0].time, plan.steps.last().unwrap().time], [100.0, 190.0]);
    for node in &plan.tree {
        let leg = rows.windows(2).find(|leg| node.step.time <= leg[1].2).unwrap();
        let fraction = (node.step.time - leg[0].2) / (leg[1].2 - leg[0].2);
        assert_near(node.step.view.x, leg[0].0 + fraction * (leg[1].0 - leg[0].0));
        assert_near(node.step.view.y, leg[0].1 + fraction * (leg[1].1 - leg[0].1));
    }
}

#[test]
fn given_headings_let_the_body_drive_backwards() {
    let plan = planned(&path(&[(0.0, 0.0, None, Some(0.0)), (-2.0, 0.0, None, Some(0.0))]));
    assert!(plan.steps.iter().all(|step| step.view.heading == 0.0));
}

#[test]
fn a_whole_turn_between_two_headings_is_refused_as_no_motion() {
    let error = plan(&path(&[(0.0, 0.0, None, Some(0.0)), (0.0, 0.0, None, Some(2.0 * PI))]), &MastSettings::default());
    assert!(error.unwrap_err().to_string().contains("shorter way"));
}

#[test]
fn steps_of_one_exact_length_are_found() {
    let path = Path::through(&[[0.0, 0.0], [1.8, 2.4]]).unwrap();
    let settings = settings(|it| {
        it.min_step = 0.3;
        it.max_step = 0.3;
    });
    assert_eq!(plan(&path, &settings).unwrap().steps.len(), 11);
}

#[test]
fn an_infeasible_plan_names_the_limit_that_binds() {
    let binding = |length: f64, change: fn(&mut MastSettings)| match plan(
        &Path::through(&[[0.0, 0.0], [length, 0.0]]).unwrap(),
        &settings(change),
    ) {
        Err(PlanError::Infeasible { limit, .. }) => limit,
        other => panic!("{other:?}"),
    };
    assert_eq!(binding(0.1, |_| ()), "min_step");
    assert_eq!(binding(1.0, |it| it.min_step = 0.6), "min_step");
    assert_eq!(binding(3.0, |it| it.nodes = Some(4)), "nodes");
    assert_eq!(binding(9e8, |_| ()), "nodes");
    assert_eq!(binding(9.0, |it| it.max_target_shift = 0.05), "max_target_shift");
    assert_eq!(binding(3.0, |it| it.search_window = Some(1.0)), "search_window");
    let stuck_out_of_range = |it: &mut MastSettings| {
        it.slew_rate = 0.0;
        it.pan = [0.1, 0.2];
    };
    assert_eq!(binding(3.0, stuck_out_of_range), "slew_rate");
}

#[test]
fn a_start_far_outside_the_masts_range_is_named_as_the_cause() {
    let settings = settings(|it| it.pan = [1.1, 1.5]);
    let error = plan(&Path::through(&[[0.0, 0.0], [3.0, 0.0]]).unwrap(), &settings);
    assert!(matches!(error, Err(PlanError::Infeasible { limit: "start_pan", .. })), "{error:?}");
}

#[test]
fn a_logged_path_is_not_read_as_thousands_of_turns() {
    let bearing = 0.6f64.atan2(0.8);
    let rounded = |i: u32| [0.8, 0.6].map(|way| (way * 0.42 * f64::from(i)).round() / 100.0);
    let jittered = |i: u32| {
        [(0.8, 7.0), (0.6, 11.0)].map(|(way, k)| way * 0.0042 * f64::from(i) + 0.002 * (k * f64::from(i * i)).sin())
    };
    for (position, is_timed) in [(&rounded as &dyn Fn(u32) -> [f64; 2], false), (&jittered, false), (&jittered, true)] {
        let rows: Vec<_> =
            (0..=714).map(|i| (position(i)[0], position(i)[1], is_timed.then_some(0.1 * f64::from(i)), None)).collect();
        let plan = plan(&path(&rows), &MastSettings::default()).unwrap();
        let last = plan.steps.last().unwrap();
        assert!(
            plan.tree.len() < 2 * 320 && (last.distance - 3.0).abs() < 0.03 && (last.time - 71.4).abs() < 1.0,
            "{last:?}"
        );
        assert!(plan.tree.iter().all(|node| (node.step.view.heading - bearing).abs() < 0.06));
    }
}

#[test]
fn a_millimetre_backwards_is_no_turn() {
    let plan =
        plan(&Path::through(&[[0.0, 0.0], [1.0, 0.0], [0.999, 0.0], [2.0, 0.0]]).unwrap(), &MastSettings::default());
    assert_near(plan.unwrap().steps.last().unwrap().time, 2.0 / 0.042);
}

#[test]
fn a_search_window_is_met_by_short_steps_and_by_views_during_a_wait() {
    let straight = Path::through(&[[0.0, 0.0], [3.0, 0.0]]).unwrap();
    let rows = [(0.0, 0.0), (0.0, 50.0), (1.0, 70.0), (1.0, 170.0), (2.0, 190.0), (2.0, 240.0)];
    for (path, window) in [(straight, 3.8), (path(&rows.map(|(x, time)| (x, 0.0, Some(time), None))), 20.0)] {
        let settings = settings(|it| it.search_window = Some(window));
        assert_feasible(&plan(&path, &settings).unwrap(), &path, &settings);
    }
}
