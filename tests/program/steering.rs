//! `plan --steer`, for robots with no mast. The map has texture north of y = 7 m only.

use serde_json::Value;
use viewcast::{Transform, View};

use crate::{
    Case,
    desk::{Desk, MAP, column},
    terrain::{ground, hills, number, write_camera},
};

pub const BOTH_CASES: &[Case] = cases![cameras_hand_over_at_one_stop_and_their_steps_can_be_scored];
pub const CASES: &[Case] = cases![
    a_holonomic_base_faces_the_texture_and_its_poses_can_be_followed,
    a_flight_keeps_its_heights_and_a_base_on_the_ground_does_not,
    a_kalibr_chain_gives_its_pairs_and_their_pointings,
    a_timed_path_blurs_by_its_own_speed,
    steering_that_cannot_be_done_is_refused,
];

const CAMERAS: &str = "[[base.cameras]]\nname = 'left <b>'\npan_deg = 90\n[[base.cameras]]\nname = 'right'\npan_deg = -90\n\
                       size_px = [200, 160]\nposition_m = [0.1, -0.2, 1.2]\n";

fn a_holonomic_base_faces_the_texture_and_its_poses_can_be_followed(desk: &Desk) {
    let ground = ground(desk, hills);
    desk.write("path.csv", "x_m,y_m\n3,5\n4,5\n4.4,4.6\n");
    let plan = desk.json(&format!("plan {ground} --path path.csv --steer yaw --out plan"));
    assert!(column(&plan["steps"], "heading_deg").iter().all(|heading| (40.0..140.0).contains(heading)), "{plan}");
    assert!(column(&plan["steps"], "pan_deg").iter().all(|&pan| pan == 0.0));
    assert!(number(&plan["gain"]) > 0.3 && plan["steer"] == "yaw", "{plan}");

    // Both files of poses are paths again, through the same corner.
    let paths =
        ["plan/planned.tum", "plan/planned.mcap"].map(|file| viewcast::formats::read_path(&desk.file(file)).unwrap());
    assert!(paths.iter().all(|path| (path.length() - 1.0 - 0.32f64.sqrt()).abs() < 1e-4), "{paths:?}");
    let heading = paths[0].waypoints()[0].heading.unwrap().to_degrees();
    assert!((heading - number(&plan["steps"][0]["heading_deg"])).abs() < 0.01, "{heading}");
}

fn a_flight_keeps_its_heights_and_a_base_on_the_ground_does_not(desk: &Desk) {
    let ground = ground(desk, |_, _| 100.0);
    let plan = |heights: [f64; 2], tilt: u32| {
        desk.write("path.csv", &format!("x_m,y_m,z_m\n3,9,{}\n5,9,{}\n", heights[0], heights[1]));
        write_camera(desk, &format!("[mast]\nstart_tilt_deg = {tilt}"));
        desk.run(&format!("plan {ground} --path path.csv --steer yaw --nodes 80 --out plan --json"))
    };
    for (tilt, ends) in [(90, [101.5, 102.0]), (0, [100.5, 100.6])] {
        let flight = plan(ends, tilt).json();
        let heights = column(&flight["steps"], "z_m");
        assert!(heights.is_sorted() && [heights[0], heights[heights.len() - 1]] == ends, "{heights:?}");
        assert!(column(&flight["steps"], "tilt_deg").iter().all(|&it| it == f64::from(tilt)));
        let scored = desk.json(&format!(
            "score {MAP} --dem dem.npy --config plan/settings.toml --views plan/steps.csv --metric drift"
        ));
        assert!((number(&scored["expected_drift_m"]) / number(&flight["expected_drift_m"]) - 1.0).abs() < 0.1);
    }

    let on_wheels = plan([100.05, 100.08], 40);
    assert!(on_wheels.json()["steps"][0].get("z_m").is_none() && on_wheels.stderr.contains("rests on the ground"));
    assert!(plan([3.0, 4.0], 40).stderr.contains("below the ground"));
    plan([103.0, 99.0], 90).assert_fails(2, &["meets the ground"]);
}

fn cameras_hand_over_at_one_stop_and_their_steps_can_be_scored(desk: &Desk) {
    // Out and back, so that the texture is on the left and then on the right.
    desk.write("path.csv", "x_m,y_m,heading_deg\n3,6,0\n4,6,0\n4,6,90\n4,6,180\n3,6,180\n");
    write_camera(desk, CAMERAS);
    let plan = desk.json(&format!("plan {MAP} --config rover.toml --path path.csv --steer cameras --out plan"));
    let steps = plan["steps"].as_array().unwrap();
    let changes: Vec<_> = steps.array_windows().filter(|[a, b]| a["fixed_camera"] != b["fixed_camera"]).collect();
    let stop = |step: &Value| ["t_s", "x_m", "y_m", "heading_deg"].map(|name| number(&step[name]));
    assert!(matches!(changes[..], [[a, b]] if stop(a) == stop(b) && a["fixed_camera"] == 0), "{changes:?}");
    assert!(number(&plan["expected_drift_m"]) < 0.8 * number(&plan["best_fixed_mast"]["expected_drift_m"]), "{plan}");
    assert!(!desk.read("plan/report.html").contains("<b>"));

    let again = format!("{MAP} --config plan/settings.toml --views plan/steps.csv");
    let scored = desk.json(&format!("score {again} --metric drift"));
    assert!((number(&scored["expected_drift_m"]) / number(&plan["expected_drift_m"]) - 1.0).abs() < 0.05);
    desk.json(&format!("render {again} --depth --out views"));
    let last = viewcast_formats::read_array(&desk.file(&format!("views/depth_{:05}.npy", steps.len() - 1))).unwrap();
    assert_eq!(last.shape, [160, 200]);
}

/// A chain of a pair ahead, with its right camera first, a pair to the left, and one camera behind.
fn chain(rig_from_body: Transform) -> String {
    let mounted = |translation: [f64; 3], pan: f64| Transform {
        translation,
        ..View::new(0.0, 0.0, 0.0, pan.to_radians(), 40f64.to_radians()).level_from_camera()
    };
    let cameras = [
        mounted([0.0, -0.2, 0.0], 0.0),
        mounted([0.0; 3], 0.0),
        mounted([-0.1, 0.3, -0.2], 90.0),
        mounted([0.0, 0.3, -0.2], 90.0),
        mounted([-0.8, 0.0, 0.0], 180.0),
    ];
    let describe = |(number, body_from_camera): (usize, Transform)| {
        let Transform { rotation, translation } = (rig_from_body * body_from_camera).inverse();
        let rows = [0, 1, 2].map(|row| [rotation[row][0], rotation[row][1], rotation[row][2], translation[row]]);
        let matrix = [rows[0], rows[1], rows[2], [0.0, 0.0, 0.0, 1.0]];
        format!("cam{number}:\n  resolution: [240, 180]\n  intrinsics: [150, 150, 120, 90]\n  T_cam_imu: {matrix:?}\n")
    };
    cameras.into_iter().enumerate().map(describe).collect()
}

fn a_kalibr_chain_gives_its_pairs_and_their_pointings(desk: &Desk) {
    let words = format!("plan {MAP} --path path.csv --cameras chain.yaml --out plan");
    let assert_is_placed = |words: &str| {
        let outcome = desk.run(&format!("{words} --json"));
        let note =
            r#""cam1" at pan 0 and tilt 40, a pair 0.200 m wide; "cam2" at pan 90 and tilt 40, a pair 0.100 m wide"#;
        assert!(
            outcome.stderr.contains(note) && outcome.stderr.contains(r#""cam4" is left out"#),
            "{}",
            outcome.stderr
        );
        assert_eq!(outcome.json()["cameras"], serde_json::json!(["cam1", "cam2"]));
    };
    desk.write("chain.yaml", &chain(Transform::IDENTITY));
    assert_is_placed(&words);

    // An IMU that lies on its side does not show the way up.
    let on_its_side =
        Transform { rotation: [[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]], translation: [0.1; 3] };
    desk.write("chain.yaml", &chain(on_its_side));
    desk.run(&words).assert_fails(2, &["which way is up", "mast.start_tilt_deg"]);
    desk.write("rover.toml", "mast.start_tilt_deg = 40");
    assert_is_placed(&format!("{words} --config rover.toml"));
}

fn a_timed_path_blurs_by_its_own_speed(desk: &Desk) {
    write_camera(desk, "exposure_s = 0.02\n[mast]\npan_deg = [0, 0]\ntilt_deg = [30, 30]");
    let drift = |seconds: f64| {
        desk.write("path.csv", &format!("t_s,x_m,y_m\n0,3,9\n{seconds},4.5,9\n"));
        number(&desk.json(&format!("plan {MAP} --config rover.toml --path path.csv"))["expected_drift_m"])
    };
    assert!(drift(0.3) > 1.1 * drift(30.0));
}

fn steering_that_cannot_be_done_is_refused(desk: &Desk) {
    let plan = format!("plan {MAP} --path path.csv");
    desk.run(&format!("{plan} --steer cameras")).assert_fails(2, &["base.cameras", "--cameras"]);
    desk.run(&format!("{plan} --steer yaw --cameras chain.yaml")).assert_fails(2, &["--steer cameras"]);
    for (settings, words, cause) in [
        ("[[base.cameras]]\nname = 'a'\n[[base.cameras]]\nname = 'a'", &*plan, "two cameras named"),
        ("[[base.cameras]]\nname = 'a'\ntilt_deg = 120", &plan, "tilt of the camera \"a\""),
        ("plan.steer = 'cameras'\nbase.cameras = [{name = 'a'}, {name = 'b', baseline_m = 0}]", &plan, "all be stereo"),
        ("plan.steer = 'yaw'\ndevices.mast = 'ptu'", "drive", "devices.mast"),
        ("mast.tilt_deg = [-10, 45]", "drive", "mast.tilt_deg"),
    ] {
        desk.write("rover.toml", settings);
        desk.run(&format!("{words} --config rover.toml")).assert_fails(2, &[cause]);
    }
}
