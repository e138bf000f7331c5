//! `plan`, `score` and `render` on ground with heights, and the drift that they forecast.

use serde_json::Value;
use viewcast_formats::{encode_array, read_array};

use crate::{
    Case,
    desk::{Desk, MAP, Outcome, VIEW_COLUMNS, column},
};

pub const BOTH_CASES: &[Case] = cases![
    depth_on_a_slope_is_the_planes,
    a_whole_pose_shows_what_the_leaning_rover_sees,
    the_body_is_masked_only_if_asked,
    heights_far_below_the_datum_change_nothing,
];
pub const CASES: &[Case] = cases![
    a_plan_on_hills_turns_to_the_texture_and_reports_the_terrain,
    scoring_a_plans_steps_gives_its_drift,
    each_pair_has_a_covariance_unless_it_sees_nothing,
    a_plan_that_gains_nothing_says_so,
    a_coarse_map_is_told_the_cells_that_would_do,
    a_path_over_a_hole_or_a_cliff_is_refused,
    a_camera_under_the_surface_is_refused,
    one_post_of_heights_is_level_ground,
    heights_that_are_all_unknown_are_refused,
    a_checkpoint_resumes_only_on_its_own_heights,
    the_tree_on_terrain_holds_the_plan,
    the_elevation_model_is_never_replaced,
    a_drive_climbs_hills_and_replays,
    a_scouted_route_goes_round_what_is_steep_or_unknown,
];

/// Posts along a side of the elevation model, which covers the map's 12 m.
const POSTS: usize = 120;
const SIZE: [usize; 2] = [240, 180];
const FOCAL: f64 = 150.0;
const POSE_COLUMNS: &str = "x_m,y_m,z_m,heading_deg,pan_deg,tilt_deg,roll_deg\n";

pub fn hills(x: f64, y: f64) -> f64 {
    0.25 * (0.9 * x).sin() + 0.2 * (0.7 * y).cos()
}

pub fn write_camera(desk: &Desk, more_settings: &str) {
    let field_of_view = SIZE.map(|pixels| 2.0 * (pixels as f64 / 2.0 / FOCAL).atan().to_degrees());
    desk.write(
        "rover.toml",
        &format!("[camera]\nsize_px = {SIZE:?}\nfield_of_view_deg = {field_of_view:?}\n{more_settings}"),
    );
}

/// Writes `dem.npy` and a small camera, and returns the flags that name them and the map.
pub fn ground(desk: &Desk, height: impl Fn(f64, f64) -> f64) -> String {
    let metres = |post: usize| (post as f64 + 0.5) * 12.0 / POSTS as f64;
    let heights: Vec<f64> =
        (0..POSTS * POSTS).map(|at| height(metres(at % POSTS), 12.0 - metres(at / POSTS))).collect();
    std::fs::write(desk.file("dem.npy"), encode_array(&[POSTS, POSTS], &heights)).unwrap();
    write_camera(desk, "");
    format!("{MAP} --dem dem.npy --config rover.toml")
}

fn plan(ground: &str, flags: &str) -> String {
    format!("plan {ground} --path path.csv --nodes 60 {flags}")
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn grey(desk: &Desk, name: &str) -> Vec<u8> {
    image::open(desk.file(name)).unwrap().into_luma8().into_raw()
}

fn mean_difference(first: &[u8], second: &[u8]) -> f64 {
    first.iter().zip(second).map(|(a, b)| f64::from(a.abs_diff(*b))).sum::<f64>() / first.len() as f64
}

fn trace(matrix: &Value) -> f64 {
    (0..3).map(|axis| number(&matrix[axis][axis])).sum()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() < share, "{found} is not {expected}");
}

fn depth_on_a_slope_is_the_planes(desk: &Desk) {
    let ground = ground(desk, |x, y| 0.2 * x - 0.1 * y);
    desk.write("views.csv", &format!("{POSE_COLUMNS}4,6,1.7,0,0,50,0\n4,6,1.7,0,0,-60,0\n"));
    desk.json(&format!("render {ground} --views views.csv --depth --out out"));
    let [down, up] = [0, 1].map(|view| read_array(&desk.file(&format!("out/depth_0000{view}.npy"))).unwrap());
    assert_eq!(down.shape, [SIZE[1], SIZE[0]]);
    assert!(up.values.iter().all(|depth| depth.is_nan()));

    // The camera faces east, 1.5 m above the plane.
    let (sin, cos) = 50f64.to_radians().sin_cos();
    for (pixel, &found) in down.values.iter().enumerate() {
        let right = ((pixel % SIZE[0]) as f64 + 0.5 - SIZE[0] as f64 / 2.0) / FOCAL;
        let below = ((pixel / SIZE[0]) as f64 + 0.5 - SIZE[1] as f64 / 2.0) / FOCAL;
        let east = cos - below * sin;
        let north = -right;
        let rise = -sin - below * cos;
        assert_close(found, 1.5 / (0.2 * east - 0.1 * north - rise), 2e-3);
    }
}

fn a_whole_pose_shows_what_the_leaning_rover_sees(desk: &Desk) {
    let lean = 10f64.to_radians();
    let ground = ground(desk, |x, _| (x - 5.0) * lean.tan());
    // Facing up the slope, the mast leans back and the camera's tilt of 40 degrees is 30 from the level.
    let centre = format!("{},9,{}", 5.0 - 1.4 * lean.sin(), 1.4 * lean.cos());
    let views = [
        ("rover", format!("{VIEW_COLUMNS}5,9,0,0,40\n")),
        ("angles", format!("{POSE_COLUMNS}{centre},0,0,30,0\n{centre},0,0,30,5\n")),
        ("quaternion", format!("x_m,y_m,z_m,qx,qy,qz,qw\n{centre},-0.6123724,0.6123724,-0.3535534,0.3535534\n")),
    ];
    for (name, rows) in views {
        desk.write("views.csv", &rows);
        desk.json(&format!("render {ground} --views views.csv --out {name}"));
    }

    let difference = |name: &str| mean_difference(&grey(desk, "rover/view_00000.png"), &grey(desk, name));
    assert!(difference("angles/view_00000.png") < 0.5 && difference("quaternion/view_00000.png") < 0.5);
    assert!(difference("angles/view_00001.png") > 10.0, "the roll is not dropped");
}

fn the_body_is_masked_only_if_asked(desk: &Desk) {
    let ground = ground(desk, hills);
    desk.write("views.csv", &format!("{VIEW_COLUMNS}6,9.5,0,180,65\n6,9.5,0,0,35\n"));
    let known = |flag: &str| {
        desk.json(&format!("render {ground} --views views.csv --out out {flag}"));
        [0, 1].map(|view| grey(desk, &format!("out/mask_0000{view}.png")).iter().filter(|&&it| it != 0).count())
    };
    let corners =
        |flag: &str| column(&desk.json(&format!("score {ground} --views views.csv {flag}"))["views"], "features");

    let [bare, masked] = ["", "--mask-body"].map(known);
    assert!(masked[0] < bare[0] * 9 / 10 && masked[0] > 0 && masked[1] == bare[1], "{bare:?} and {masked:?}");
    let [bare, masked] = ["", "--mask-body"].map(corners);
    assert!(masked[0] < bare[0] && masked[1] == bare[1], "{bare:?} and {masked:?}");
}

fn heights_far_below_the_datum_change_nothing(desk: &Desk) {
    desk.write("views.csv", &format!("{VIEW_COLUMNS}5,6.5,0,90,40\n5.3,6.5,0,90,40\n5.6,6.5,0,90,40\n"));
    let [near, deep] = [0.0, -4500.0].map(|datum| {
        let ground = ground(desk, |x, y| datum + hills(x, y));
        desk.json(&format!("render {ground} --views views.csv --out at{datum}"));
        desk.json(&format!("score {ground} --views views.csv --metric drift"))
    });
    assert_eq!(near["failed_steps"], 0);
    assert_close(number(&deep["expected_drift_m"]), number(&near["expected_drift_m"]), 0.02);
    assert!(mean_difference(&grey(desk, "at0/view_00000.png"), &grey(desk, "at-4500/view_00000.png")) < 0.05);
}

fn a_plan_on_hills_turns_to_the_texture_and_reports_the_terrain(desk: &Desk) {
    let ground = ground(desk, hills);
    desk.write("path.csv", "x_m,y_m\n3,6.5\n5,6.5\n");
    let answer = desk.json(&format!("plan {ground} --path path.csv --out hills"));
    let [planned, fixed, best] =
        [&answer, &answer["fixed_mast"], &answer["best_fixed_mast"]].map(|it| number(&it["expected_drift_m"]));
    assert!(answer["metric"] == "drift" && planned < fixed && best <= fixed, "{answer}");
    assert!(column(&answer["steps"], "pan_deg").last() > Some(&0.0));
    assert_close(number(&answer["gain"]), 1.0 - planned / fixed, 1e-9);
    assert_close(trace(&answer["drift_covariance_m2"]).sqrt(), planned, 1e-9);

    let page = desk.read("hills/report.html");
    for drift in [planned, fixed, best] {
        assert!(page.contains(&format!(">{:.1} mm", 1e3 * drift)), "{drift}");
    }
    assert!(page.contains("<ellipse") && !page.contains("flat ground") && !page.contains(",NaN"));
    desk.json(&plan(&format!("{MAP} --config rover.toml"), "--out flat"));
    for words in ["contours every", "Height along the path", "views of the terrain"] {
        assert!(page.contains(words) && !desk.read("flat/report.html").contains(words), "{words}");
    }
}

fn scoring_a_plans_steps_gives_its_drift(desk: &Desk) {
    let ground = ground(desk, hills);
    let planned = desk.json(&plan(&ground, "--out out"));
    let scored = desk.json(&format!("score {ground} --views out/steps.csv --metric drift"));
    assert_close(number(&scored["expected_drift_m"]), number(&planned["expected_drift_m"]), 1e-6);

    let on_flat_ground = desk.json(&format!("score {MAP} --config rover.toml --views out/steps.csv --metric drift"));
    assert_ne!(on_flat_ground["expected_drift_m"], scored["expected_drift_m"]);
}

fn each_pair_has_a_covariance_unless_it_sees_nothing(desk: &Desk) {
    let ground = ground(desk, hills);
    desk.write("views.csv", &format!("{VIEW_COLUMNS}5,6.5,0,90,40\n5.3,6.5,0,90,40\n5,6.5,0,0,-60\n"));
    desk.write("pairs.csv", "from,to\n0,1\n0,2\n");
    let answer = desk.json(&format!("score {ground} --views views.csv --pairs pairs.csv --metric drift"));
    let [good, sky] = &answer["pairs"].as_array().unwrap()[..] else { panic!("{answer}") };
    assert!(sky["ok"] == false && sky["covariance"].is_null() && sky["failure_chance"] == 1.0, "{sky}");

    let covariance: [[f64; 6]; 6] = serde_json::from_value(good["covariance"].clone()).unwrap();
    assert_close(trace(&good["covariance"]).sqrt(), number(&good["error_m"]), 1e-9);
    for (row, other) in (0..6).flat_map(|row| (0..row).map(move |other| (row, other))) {
        let deviations = (covariance[row][row] * covariance[other][other]).sqrt();
        assert!(covariance[row][other].abs() < deviations, "a correlation is under 1");
        assert!((covariance[row][other] - covariance[other][row]).abs() < 1e-6 * deviations);
    }
}

fn a_plan_that_gains_nothing_says_so(desk: &Desk) {
    let ground = ground(desk, hills);
    // A free mast over bare ground, and one at the texture that has no room to move.
    let cramped = "[mast]\npan_deg = [90, 90]\ntilt_deg = [40, 40]\nstart_pan_deg = 90\nstart_tilt_deg = 40\n";
    for (mast, path) in [("", "x_m,y_m\n6,1.5\n6,0.5\n"), (cramped, "x_m,y_m\n3,6.5\n4.5,6.5\n")] {
        write_camera(desk, mast);
        desk.write("path.csv", path);
        let summary = desk.run(&plan(&ground, "--out out")).stdout;
        let answer: Value = serde_json::from_str(&desk.read("out/plan.json")).unwrap();
        assert!(number(&answer["expected_drift_m"]) <= number(&answer["fixed_mast"]["expected_drift_m"]), "{answer}");
        assert_eq!(answer["planning_helps"], false, "{summary}");
        assert!(summary.contains("gains nothing") && desk.read("out/report.html").contains("gains nothing"));
    }
}

fn a_coarse_map_is_told_the_cells_that_would_do(desk: &Desk) {
    ground(desk, hills);
    desk.write("path.csv", "x_m,y_m\n3,6\n3.6,6\n");
    let at = |cell: f64| {
        let ground = format!("--map map.png --resolution {cell} --dem dem.npy --config rover.toml");
        desk.run(&format!("plan {ground} --path path.csv --nodes 10 --out out --json"))
    };
    let is_warned =
        |outcome: &Outcome| [&outcome.stderr, &desk.read("out/report.html")].map(|it| it.contains("too coarse"));

    let coarse = at(5.0);
    let support = &coarse.any_plan()["map"];
    let max_cell = number(&support["max_cell_m"]);
    assert!(support["supports_forecast"] == false && support["cell_m"] == 5.0 && max_cell < 5.0, "{support}");
    assert!(is_warned(&coarse) == [true; 2] && coarse.stderr.contains(&format!("{max_cell:.3} m")));

    let enough = at(0.99 * max_cell);
    assert!(enough.any_plan()["map"]["supports_forecast"] == true && enough.any_plan()["map"]["detail_added"] == true);
    assert!(is_warned(&enough) == [false; 2] && desk.read("out/report.html").contains("finer texture was made up"));
}

fn a_path_over_a_hole_or_a_cliff_is_refused(desk: &Desk) {
    let trench = ground(desk, |x, y| if (3.7..3.9).contains(&x) { f64::NAN } else { hills(x, y) });
    desk.run(&plan(&trench, "")).assert_fails(2, &["path.csv", "hole", "m along it"]);
    let cliff = ground(desk, |x, _| if x < 3.8 { 0.0 } else { -3.0 });
    desk.run(&plan(&cliff, "")).assert_fails(2, &["path.csv", "cliff", "m along it"]);
    let post = ground(desk, |x, y| if (x - 3.8).hypot(y - 6.0) < 0.12 { 1.0 } else { 0.0 });
    desk.run(&plan(&post, "")).assert_fails(2, &["path.csv", "obstacle", "m along it"]);

    let beside = ground(desk, |x, y| if y < 5.0 { f64::NAN } else { hills(x, y) + if y > 9.0 { 3.0 } else { 0.0 } });
    assert!(number(&desk.json(&plan(&beside, "--out out"))["expected_drift_m"]) > 0.0);
}

fn a_camera_under_the_surface_is_refused(desk: &Desk) {
    let ground = ground(desk, |_, _| 2.0);
    desk.write("views.csv", &format!("{POSE_COLUMNS}5,6,3.4,90,0,40,0\n5,6,1.4,90,0,40,0\n"));
    for command in ["score", "render"] {
        let outcome = desk.run(&format!("{command} {ground} --views views.csv --out out"));
        outcome.assert_fails(2, &["view 1", "under the ground", "2.000 m"]);
        assert_eq!(desk.list("out"), [""; 0]);
    }
}

fn one_post_of_heights_is_level_ground(desk: &Desk) {
    let ground = ground(desk, hills);
    std::fs::write(desk.file("dem.npy"), encode_array(&[1, 1], &[12.5])).unwrap();
    desk.write("views.csv", &format!("{VIEW_COLUMNS}5,6.5,0,90,45\n"));
    let corners =
        |ground: &str| number(&desk.json(&format!("score {ground} --views views.csv"))["views"][0]["features"]);
    assert_close(corners(&ground), corners(&format!("{MAP} --config rover.toml")), 0.02);

    desk.any_plan(&plan(&ground, "--out out"));
    assert!(desk.read("out/report.html").contains("which is at 12.50 m"));
}

fn heights_that_are_all_unknown_are_refused(desk: &Desk) {
    let ground = ground(desk, |_, _| f64::NAN);
    desk.run(&plan(&ground, "")).assert_fails(2, &["dem.npy", "only holes"]);
}

fn a_checkpoint_resumes_only_on_its_own_heights(desk: &Desk) {
    let flags = ground(desk, hills);
    let unbroken = desk.json(&plan(&flags, ""));
    let stopped = desk.json(&plan(&flags, "--time-limit 1e-9 --out out"));
    assert_eq!(stopped["stopped"], "time_limit");

    ground(desk, |x, y| hills(x, y) + if x > 8.0 { 0.01 } else { 0.0 });
    for other in [&flags, &format!("{MAP} --config rover.toml")] {
        desk.run(&plan(other, "--resume --out out")).assert_fails(2, &["another job", "map"]);
    }

    ground(desk, hills);
    write_camera(desk, "[base]\nwheels_m = [0.5, 0.3]\n");
    desk.run(&plan(&flags, "--resume --out out")).assert_fails(2, &["another job", "settings"]);

    ground(desk, hills);
    let resumed = desk.json(&plan(&flags, "--resume --out out"));
    assert_eq!(resumed["resumed_edges"], stopped["edges"]);
    assert_eq!(resumed["steps"], unbroken["steps"]);
}

fn the_tree_on_terrain_holds_the_plan(desk: &Desk) {
    let ground = ground(desk, hills);
    let answer = desk.json(&plan(&ground, "--tree --out out"));
    let csv = desk.read("out/tree.csv");
    let rows = csv.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let costs: Vec<f64> = rows.filter(|row| row[10] == "true").map(|row| row[8].parse().unwrap()).collect();
    assert_eq!(costs.len(), answer["steps"].as_array().unwrap().len());
    assert_close(costs.iter().sum(), number(&answer["cost"]), 1e-9);

    let scored = desk.json(&format!("score {ground} --views out/tree.csv --metric jv"));
    assert_eq!(scored["views"].as_array().unwrap().len(), answer["nodes"]);
}

fn the_elevation_model_is_never_replaced(desk: &Desk) {
    ground(desk, hills);
    let heights = std::fs::read(desk.file("dem.npy")).unwrap();
    desk.write("views.csv", &format!("{VIEW_COLUMNS}5,6,0,90,40\n"));
    for (name, command) in [
        ("depth_00000.npy", "render --views views.csv --depth"),
        ("scores.csv", "score --views views.csv"),
        ("plan.json", "plan --path path.csv"),
    ] {
        std::fs::write(desk.file(name), &heights).unwrap();
        desk.run(&format!("{command} {MAP} --dem {name} --out .")).assert_fails(2, &[name, "is an input"]);
        assert_eq!(std::fs::read(desk.file(name)).unwrap(), heights);
    }
}

fn a_drive_climbs_hills_and_replays(desk: &Desk) {
    let height = |x: f64, y: f64| hills(x, y) - 4500.0;
    let ground = ground(desk, height);
    let answer = desk.json(&format!("drive {ground} --start 3,6 --goal 6,6 --metric jv --nodes 50 --out run --record"));
    assert!(answer["reached"] == true && answer["failed_steps"] == 0, "{answer}");

    // The ground falls by 0.3 m on the way, and odometry measures that from the images alone.
    let end = answer["steps"].as_array().unwrap().last().unwrap();
    for (whose, tolerance) in [("true", 0.03), ("estimated", 0.06)] {
        let [x, y, z] = ["x_m", "y_m", "z_m"].map(|key| end[whose][key].as_f64().unwrap());
        assert!((z - height(x, y)).abs() < tolerance, "{end}");
    }
    assert!(answer["drift_m"].as_f64().unwrap() < 0.04, "{end}");
    assert_eq!(desk.json("drive --replay run/run.mcap")["drift_m"], answer["drift_m"]);

    let holed = self::ground(desk, |x, _| if x < 3.0 { f64::NAN } else { 0.0 });
    let outcome = desk.run(&format!("drive {holed} --start 3,6 --goal 6,6"));
    assert!(outcome.status == 2 && outcome.stderr.contains("over a hole"), "{}", outcome.stderr);
}

fn a_scouted_route_goes_round_what_is_steep_or_unknown(desk: &Desk) {
    // The map spans 60 m here, and the model's own 12 m are stretched over that.
    let nearest_to_middle = |source: &str, height: &dyn Fn(f64) -> f64, more_settings: &str| {
        ground(desk, |x, y| height(5.0 * (x - 6.0).hypot(y - 6.0)));
        write_camera(desk, more_settings);
        let mission = "--start 15,30 --goal 45,30 --images 0 --landing 50,55 --config rover.toml";
        let answer = desk.json(&format!("scout {source} {mission} --out out"));
        let place = |it: &Value| ["x_m", "y_m"].map(|key| it[key].as_f64().unwrap() - 30.0);
        let route: Vec<_> = answer["rover_path"].as_array().unwrap().iter().map(place).collect();
        let along = |&[from, to]: &[[f64; 2]; 2]| {
            (0..100).map(move |step| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(step) / 100.0))
        };
        route.array_windows().flat_map(along).map(|[x, y]| x.hypot(y)).fold(f64::MAX, f64::min)
    };
    let cone = |radius: f64| 30f64.to_radians().tan() * (12.0 - radius).max(0.0);
    let hole = |radius: f64| if radius < 12.0 { f64::NAN } else { 0.0 };

    let map = "--map map.png --resolution 0.1 --dem dem.npy";
    assert!(nearest_to_middle(map, &hole, "") > 12.0 && nearest_to_middle(map, &cone, "") > 11.5);
    std::fs::rename(desk.file("out"), desk.file("first")).unwrap();
    let belief = "--mean first/mean.npy --variance first/variance.npy --resolution 0.1 --hazards first/hazards.npy";
    assert!(nearest_to_middle(belief, &cone, "") > 11.5);

    nearest_to_middle(map, &cone, "[base]\nmax_slope_deg = 35");
    assert!(read_array(&desk.file("out/hazards.npy")).unwrap().values.iter().all(|&mark| mark == 0.0));
}
