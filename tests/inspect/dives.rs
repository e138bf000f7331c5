//! The inspection loop, run in the simulator.

use std::f64::consts::TAU;

use viewcast::{LoopError, PlanError, SensorModel, hal::DeviceError, inspect::*, sim::DiveSite};

use crate::fixtures::*;

fn at_site(site: &DiveSite, mode: Mode) -> Dive {
    let mut dive = Dive::new(site.cloud.points().into(), site.start, site.goal, mode);
    dive.mission.heights[0] = 0.6;
    dive.robot.current = [0.06, -0.08, 0.0];
    dive
}

#[test]
fn among_the_boxes_objectives_double_what_the_front_sensor_sees() {
    let site = DiveSite::boxes(0);
    let [nav, mono, dual] = [Mode::Nav, Mode::Mono, Mode::Dual].map(|mode| at_site(&site, mode).succeed());
    assert!(dual.fraction_seen(1) >= 2.0 * nav.fraction_seen(1) && mono.fraction_seen(1) > nav.fraction_seen(1));
    assert!(length(&nav.track) < 26.0 && length(&dual.track) < 3.1 * 25.0);
    assert!(dual.track.iter().all(|position| position[2] > 0.4), "it keeps off the seabed");
}

#[test]
fn most_of_the_wreck_is_seen() {
    assert!(at_site(&DiveSite::shipwreck(0), Mode::Dual).succeed().fraction_seen(2) > 0.65);
}

#[test]
fn it_gets_out_of_a_trap_whichever_way_the_current_runs() {
    for (mode, current) in [(Mode::Nav, [0.1, 0.0, 0.0]), (Mode::Nav, [0.0, 0.1, 0.0]), (Mode::Mono, [-0.1, 0.0, 0.0])]
    {
        let mut dive = Dive::new(cup(2.0), [2.0, 0.0, 0.0], [12.0, 0.0, 0.0], mode);
        dive.robot.current = current;
        let Outcome { track, .. } = dive.succeed();
        let deep = track.iter().position(|position| position[0] > 2.8).unwrap();
        assert!(
            track[deep..].iter().any(|position| position[0] < 0.0),
            "it goes in before it knows, and then back out"
        );
    }
}

#[test]
fn a_current_that_lifts_it_towards_an_unseen_roof_is_resisted() {
    let mut dive = Dive::new(cup(2.0), [2.0, 0.0, 0.0], [12.0, 0.0, 0.0], Mode::Mono);
    dive.robot.current = [-0.07, 0.0, 0.07];
    dive.succeed();
}

#[test]
fn a_beam_above_the_front_sensors_view_is_looked_for() {
    let mut dive = Dive::new(wall([6.0, -0.3, 0.3], [6.1, 0.3, 0.3]), [0.0; 3], [10.0, 0.0, 0.0], Mode::Nav);
    dive.succeed();
    dive.settings.look_out = false;
    assert!(dive.run().swimmer.clearance() < 0.31);
}

#[test]
fn pushed_inside_the_margin_it_steers_out() {
    let mut dive = Dive::new(wall([0.0, 0.8, -2.0], [12.0, 0.8, 2.0]), [0.0; 3], [12.0, 0.0, 0.0], Mode::Nav);
    dive.robot.pushes = vec![[12.0, 0.0, 0.55, 0.0]];
    dive.robot.current = [0.0, 0.05, 0.0];
    let outcome = dive.run();
    let after = |seconds: f64| {
        outcome.steps.iter().filter(move |step| step.time > seconds).map(|step| 0.8 - step.pose.position[1])
    };
    let pushed = after(12.0).next().unwrap();
    assert!(outcome.ending.is_ok() && outcome.plans().any(|plan| plan.escape.is_some()) && pushed < 0.35);
    assert!(after(16.0).count() > 20);
    assert!(after(12.0).all(|metres| metres > pushed - 0.05) && after(16.0).all(|metres| metres > 0.55));
}

#[test]
fn it_moves_only_the_way_that_it_faces_and_no_faster_than_it_may() {
    let mut dive = at_site(&DiveSite::boxes(1), Mode::Dual);
    dive.robot.current = [0.0; 3];
    let [first, second] = [(); 2].map(|()| dive.succeed());
    assert_eq!(first.track, second.track);
    assert!(first.steps.len() > 100);
    for pair in first.steps.windows(2) {
        let from = pair[0].pose.position;
        let to = pair[1].pose.position;
        let ahead: f64 = (0..3).map(|axis| (to[axis] - from[axis]) * pair[1].pose.forward()[axis]).sum();
        assert!(distance(from, to) <= 0.1 + 1e-9 && ahead >= 0.9 * distance(from, to));
    }
}

#[test]
fn a_sonar_leads_the_cameras_to_what_they_would_have_missed() {
    let mut dive = Dive::new(wall([7.0, 5.0, -1.5], [10.0, 7.0, -1.5]), [0.0; 3], [16.0, 0.0, 0.0], Mode::Dual);
    assert_eq!(dive.succeed().fraction_seen(2), 0.0);
    let mut sonar = SensorModel::new(0.0, 15.0);
    sonar.field_of_view = [360f64, 40.0].map(f64::to_radians);
    sonar.rays = [256, 32];
    sonar.standoff = None;
    dive.robot.sensors.push(sonar);
    assert!(dive.succeed().fraction_seen(2) > 0.9);
    dive.settings.mode = Mode::Mono;
    assert_eq!(dive.succeed().fraction_seen(2), 0.0);
}

#[test]
fn given_objectives_are_visited_and_one_that_is_shut_in_is_given_up() {
    let shut = [cup(2.5), wall([0.0, -2.5, -2.5], [0.0, 2.5, 2.5])].concat();
    let mut dive = Dive::new(shut, [-3.0, 0.0, 0.0], [-3.0, 0.0, 0.0], Mode::Dual);
    dive.mission.objectives = Some(cloud(&[[4.0, 0.0, 2.5], [10.0, 5.0, -2.0], [4.0, 0.0, 2.0]]));
    assert_eq!(dive.succeed().inspector.planner().objectives_seen(), [true, true, false]);
}

#[test]
fn noisy_ranges_and_lost_scans_are_tolerated() {
    let mut dive = Dive::new(wall([5.0, -2.0, -2.0], [5.0, 2.0, 2.0]), [0.0; 3], [10.0, 0.0, 0.0], Mode::Dual);
    dive.robot.range_noise = 0.03;
    dive.robot.drop_chance = 0.05;
    dive.succeed();
    dive.mission.goal = [4.35, 0.0, 0.0];
    dive.succeed();
    dive.robot.drop_chance = 1.0;
    let mut outcome = dive.run();
    assert!(matches!(
        outcome.ending,
        Err(LoopError::Device { device: "range sensor", error: DeviceError::Dropped, .. })
    ));
    assert!(outcome.steps.is_empty() && matches!(outcome.inspector.step(), Err(LoopError::Stopped)));
}

#[test]
fn a_current_that_is_too_strong_ends_at_the_budget() {
    let mut dive = Dive::new(vec![[0.0, 50.0, 0.0]], [0.0; 3], [10.0, 0.0, 0.0], Mode::Nav);
    dive.robot.current = [-0.5, 0.0, 0.0];
    dive.settings.budget = Some(30.0);
    assert!(matches!(dive.run().ending, Err(LoopError::Plan(PlanError::Infeasible { limit: "budget", .. }))));
}

#[test]
fn in_open_water_it_holds_its_line_whichever_way_the_current_runs() {
    // A rising current carries it towards what its sensors see least, so it has to make room for looks.
    for (current, mode, max_aside, max_length) in [
        ([0.0, 0.1, 0.0], Mode::Nav, 0.3, 31.2),
        ([-0.07, -0.07, 0.0], Mode::Dual, 0.3, 31.2),
        ([0.07, 0.0, 0.07], Mode::Nav, 1.0, 33.0),
    ] {
        let mut dive = Dive::new(vec![[0.0, 50.0, 0.0]], [0.0; 3], [30.0, 0.0, 0.0], mode);
        dive.robot.current = current;
        let Outcome { track, .. } = dive.succeed();
        let aside = track.iter().fold(0.0, |max, position| position[1].abs().max(max));
        assert!(aside < max_aside && length(&track) < max_length, "{aside} {}", length(&track));
    }
}

#[test]
fn a_given_objective_is_reached_by_the_long_way_round() {
    let mut dive = Dive::new(wall([2.0, -8.0, -4.0], [2.0, 8.0, 4.0]), [0.0; 3], [0.0; 3], Mode::Dual);
    dive.mission.objectives = Some(cloud(&[[4.0, 0.0, -1.0]]));
    dive.mission.heights = [-1.0, 1.0];
    dive.mission.known = cloud(&dive.points);
    dive.settings.look_out = false;
    assert_eq!(dive.succeed().inspector.planner().objectives_seen(), [true]);
}

#[test]
fn a_lone_objective_far_off_is_worth_a_detour() {
    for mode in [Mode::Mono, Mode::Dual] {
        let mut dive = Dive::new(vec![[0.0, 50.0, 0.0]], [0.0; 3], [0.0; 3], mode);
        dive.mission.objectives = Some(cloud(&[[-9.0, 8.0, -1.0]]));
        let outcome = dive.succeed();
        assert!(outcome.inspector.planner().objectives_seen() == [true] && length(&outcome.track) < 24.0);
    }
}

#[test]
fn with_a_narrow_sensor_it_still_finds_a_beam_or_does_not_set_out() {
    let beam = wall([4.0, -2.0, 0.3], [4.0, 2.0, 0.3]);
    let with_view = |angles: [f64; 2]| {
        let mut dive = Dive::new(beam.clone(), [0.0; 3], [6.0, 0.0, 0.0], Mode::Nav);
        dive.robot.current = [-0.08, 0.06, 0.0];
        dive.robot.sensors = vec![SensorModel::new(0.0, 3.0)];
        dive.robot.sensors[0].field_of_view = angles.map(f64::to_radians);
        dive
    };
    for angles in [[60.0, 45.0], [130.0, 20.0]] {
        assert!(with_view(angles).succeed().steps.iter().all(|step| !step.is_blind));
    }

    let Outcome { ending, track, .. } = with_view([4.0, 4.0]).run();
    assert!(matches!(ending, Err(LoopError::Plan(PlanError::Infeasible { limit: "sensors", .. }))), "{ending:?}");
    assert!(track.iter().all(|&position| distance(position, [0.0; 3]) < 0.6), "it holds its place");
}

#[test]
fn it_keeps_its_margin_in_a_pipe_across_which_a_strong_current_runs() {
    let ring = |x: f64| (0..48).map(move |at| (f64::from(at) * TAU / 48.0).sin_cos()).map(move |(y, z)| [x, y, z]);
    let pipe: Vec<_> =
        (0..60).flat_map(|at| ring(f64::from(at) / 10.0)).map(|[x, y, z]| [x, 0.75 * y, 0.75 * z]).collect();
    for current in [[-0.04, -0.25, 0.0], [-0.22, -0.11, 0.0], [0.1, 0.23, 0.0]] {
        let mut dive = Dive::new(pipe.clone(), [3.0, 0.0, 0.0], [8.0, 0.0, 0.0], Mode::Mono);
        dive.robot.current = current;
        dive.succeed();
    }
}

#[test]
fn it_turns_round_in_a_tunnel_across_which_a_current_runs() {
    for current in [[-0.08, -0.06, 0.0], [0.04, -0.09, 0.0]] {
        let mut dive = Dive::new(cup(0.7), [6.0, 0.0, 0.0], [11.0, 0.0, 0.0], Mode::Nav);
        dive.robot.current = current;
        dive.succeed();
    }
}
