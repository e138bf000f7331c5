//! Robots with no mast, and masts of wide reach, with costs whose best plan is known.

use std::f64::consts::{FRAC_PI_2, PI};

use viewcast_core::{FixedCamera, Path, View, Waypoint, wrap_angle};
use viewcast_planners::mast::{self, MastSettings, Plan, Steering};

fn steered(steering: Steering) -> MastSettings {
    let mut settings = MastSettings::default();
    settings.steering = steering;
    settings
}

fn east(metres: f64) -> Path {
    Path::through(&[[0.0, 0.0], [metres, 0.0]]).unwrap()
}

fn plan(path: &Path, settings: &MastSettings, mut cost: impl FnMut(&View, &View) -> Option<f64>) -> Plan {
    mast::plan_with_cost(&mut cost, path, 1.4, settings, &mut ()).unwrap()
}

/// The metres of a step, times more the further it looks from a direction.
fn wanting(yaw: impl Fn(f64) -> f64) -> impl FnMut(&View, &View) -> Option<f64> {
    move |from, to| {
        let misses = [from, to].map(|view| wrap_angle(view.yaw() - yaw(view.x)).abs());
        Some((to.x - from.x).hypot(to.y - from.y) * (0.1 + misses[0] + misses[1]))
    }
}

#[test]
fn a_body_that_may_start_facing_any_way_looks_back_from_the_start() {
    let found = plan(&east(4.0), &steered(Steering::Yaw), wanting(|_| 3.0));
    for step in &found.steps {
        assert!(wrap_angle(step.view.heading - 3.0).abs() < 0.12, "{step:?}");
        assert_eq!([step.view.pan, step.view.tilt], [0.0, 30f64.to_radians()]);
    }
}

#[test]
fn a_heading_turns_through_the_back_without_unwinding() {
    let wanted = |x: f64| 2.5 + 0.2 * x;
    let found = plan(&east(6.0), &steered(Steering::Yaw), wanting(wanted));
    assert!(found.steps.iter().all(|step| wrap_angle(step.view.heading - wanted(step.view.x)).abs() < 0.25));
}

#[test]
fn a_heading_starts_as_the_path_says_and_keeps_its_turn_rate() {
    let facing = |x: f64| {
        let mut point = Waypoint::new(x, 0.0);
        point.heading = Some(0.5);
        point
    };
    let path = Path::new(vec![facing(0.0), facing(6.0)]).unwrap();
    let mut settings = steered(Steering::Yaw);
    settings.speed = 0.5;
    let found = plan(&path, &settings, wanting(|_| -1.0));

    assert_eq!(found.steps[0].view.heading, 0.5);
    assert!(found.steps[found.steps.len() - 1].view.heading < -0.8);
    let poses = mast::body_poses(&path, &found, &settings).unwrap();
    assert_eq!(poses.waypoints().len(), found.steps.len());
    for [from, to] in poses.waypoints().array_windows() {
        let turn = wrap_angle(to.heading.unwrap() - from.heading.unwrap()).abs();
        assert!(turn <= settings.turn_rate * (to.time.unwrap() - from.time.unwrap()) + 1e-9);
    }
}

#[test]
fn a_flight_has_views_on_its_climb_and_poses_at_its_corners() {
    let at = |[x, y, z]: [f64; 3]| {
        let mut point = Waypoint::new(x, y);
        point.z = Some(z);
        point
    };
    let corners = [[0.0, 0.0, 1.0], [0.0, 0.0, 3.1], [1.3, 0.0, 3.1], [1.3, 1.7, 2.0]];
    let path = Path::new(corners.map(at).into()).unwrap();
    let settings = steered(Steering::Yaw);
    let found = plan(&path, &settings, |_, _| Some(1.0));

    let position = |view: &View| at([view.x, view.y, view.z.unwrap()]);
    assert!(found.steps.array_windows().all(|[a, b]| position(&a.view).distance_to(&position(&b.view)) <= 0.7501));
    assert!((found.steps[found.steps.len() - 1].distance - path.length()).abs() < 1e-9);
    let poses = mast::body_poses(&path, &found, &settings).unwrap();
    assert!((poses.length() - path.length()).abs() < 1e-9, "no corner is cut");
}

#[test]
fn a_plan_among_cameras_is_the_best_that_brute_force_finds() {
    let cameras = [0.0, FRAC_PI_2, -FRAC_PI_2].map(|pan| FixedCamera::new("", pan, 0.6));
    let settings = steered(Steering::Cameras(cameras.into()));
    // Each camera is best over a stretch of its own, which ends at a stop that every camera has.
    let rate = |camera: usize, x: f64| if camera == [1, 2, 0][(x / 1.5) as usize] { 1.0 } else { 5.0 };
    let step_cost = |camera: usize, from: f64, to: f64| {
        0.01 + (0..60).map(|part| rate(camera, from + (to - from) * (f64::from(part) + 0.5) / 60.0)).sum::<f64>()
            * (to - from)
            / 60.0
    };
    let cost = |from: &View, to: &View| {
        assert_eq!(from.camera, to.camera, "a hand-over is not scored");
        Some(step_cost(to.camera?, from.x, to.x))
    };
    let found = plan(&east(4.5), &settings, cost);

    let taken: Vec<_> =
        found.steps.iter().map(|step| ((step.view.x * 100.0).round() as u32, step.view.camera.unwrap())).collect();
    assert_eq!(taken, [(0, 1), (75, 1), (150, 1), (150, 2), (225, 2), (300, 2), (300, 0), (375, 0), (450, 0)]);
    assert!((found.steps.iter().map(|step| step.cost.unwrap()).sum::<f64>() - found.cost).abs() < 1e-9);

    let alone = mast::hold_camera(&mut { cost }, &east(4.5), 2, &settings, &mut ()).unwrap();
    assert!(alone.steps.iter().all(|step| step.view.camera == Some(2)) && (alone.cost - 16.56).abs() < 1e-9);
}

#[test]
fn a_mast_goes_all_the_way_round_only_as_its_cable_allows() {
    let wanted = |x: f64| 0.25 * x;
    let mut settings = MastSettings::default();
    settings.pan = [-1.5 * PI, 1.25 * PI];
    let pans = |settings: &MastSettings| -> Vec<f64> {
        plan(&east(20.0), settings, wanting(wanted)).steps.iter().map(|step| step.view.pan).collect()
    };

    // A quick mast unwinds its cable between two views, and goes on from the other side.
    let quick = pans(&settings);
    assert!(quick.iter().all(|pan| (-1.5 * PI..=1.25 * PI).contains(pan)));
    assert!((quick[quick.len() - 1] - (wanted(20.0) - 2.0 * PI)).abs() < 0.2, "{quick:?}");

    // A slow one waits at its limit. Few samples are within its reach of each other, so it gets more.
    settings.slew_rate = 5f64.to_radians();
    settings.nodes = Some(8000);
    let slow = pans(&settings);
    assert!((1.2 * PI..=1.25 * PI).contains(&slow[slow.len() - 1]), "{slow:?}");
}

#[test]
fn a_mast_tilts_up_past_level_by_degrees() {
    let mut settings = MastSettings::default();
    settings.tilt = [-40f64, 60.0].map(f64::to_radians);
    let found = plan(&east(6.0), &settings, |from, to| Some((to.x - from.x) * (0.1 + (to.tilt + 0.5).abs())));

    assert!((found.steps[found.steps.len() - 1].view.tilt + 0.5).abs() < 0.1, "{:?}", found.steps);
    assert!(found.steps.array_windows().all(|[a, b]| (b.view.tilt - a.view.tilt).abs() < 0.5));
}
