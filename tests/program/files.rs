//! Users' calibrations, maps and paths in the commands that take them.

use crate::{
    Case,
    desk::{Desk, MAP, Outcome, VIEW_COLUMNS, column},
};

pub const CASES: &[Case] = cases![
    a_chains_camera_is_chosen_and_its_lens_is_kept_in_the_settings,
    a_plan_on_a_georeferenced_map_is_the_local_one_moved,
    a_drive_never_replaces_the_image_of_a_ros_map,
    info_tells_each_kind_of_text,
    two_cameras_of_a_chain_are_a_rovers_pair,
    a_search_of_a_large_map_is_resumed_on_what_it_had_read,
];

const CHAIN: &str = "\
cam0: {intrinsics: [300, 300, 160, 120], resolution: [320, 240], distortion_model: fov, distortion_coeffs: [0.9]}
cam1: {intrinsics: [200, 200, 160, 120], resolution: [320, 240], distortion_model: radtan, distortion_coeffs: [0.4, 0, 0, 0]}
";

fn a_chains_camera_is_chosen_and_its_lens_is_kept_in_the_settings(desk: &Desk) {
    desk.write("chain.yaml", CHAIN);
    desk.write("plain.yaml", &CHAIN.replace("0.4", "0"));
    desk.write("views.csv", &format!("{VIEW_COLUMNS}6,8,90,0,70\n"));
    let score = |flags: &str| desk.run(&format!("score {MAP} --views views.csv --json {flags}"));
    let features = |flags: &str| column(&score(flags).json()["views"], "features")[0];
    let masked = features("--camera chain.yaml --camera-name cam1 --out out");
    assert!(0.0 < masked && masked < 0.9 * features("--camera plain.yaml --camera-name 1"));
    assert_eq!(features("--config out/settings.toml"), masked);
    let first = score("--camera chain.yaml");
    assert!(first.status == 0 && first.stderr.contains("--camera-name") && first.stderr.contains("not masked"));
    score("--camera chain.yaml --camera-name left").assert_fails(2, &["cam0", "cam1"]);
}

fn a_plan_on_a_georeferenced_map_is_the_local_one_moved(desk: &Desk) {
    let local = desk.json(&format!("plan {MAP} --path path.csv --metric jf"));
    desk.write("map.pgw", "0.02 0 0 -0.02 500000.01 4100011.99");
    desk.write("far.tum", "0 500003 4100006 0 0 0 0 1\n35.714285714285715 500004.5 4100006 0 0 0 0 1\n");
    let far = desk.json("plan --map map.png --path far.tum --metric jf --out out");
    for (key, shift) in [("x_m", 500_000.0), ("pan_deg", 0.0)] {
        let pairs = column(&far["steps"], key).into_iter().zip(column(&local["steps"], key));
        pairs.for_each(|(far, local)| assert!((far - shift - local).abs() < 1e-6, "{key}"));
    }
    let score = |views: &str| desk.json(&format!("score --map map.png --views out/{views}"))["views"].clone();
    assert_eq!(score("plan.geojson"), score("steps.csv"));
    assert_eq!(desk.json("info out/plan.geojson")["length_m"], 1.5);
    assert!(desk.run("plan --map map.png --path path.csv --metric jv").stderr.contains("--origin 0,0"));
}

fn a_drive_never_replaces_the_image_of_a_ros_map(desk: &Desk) {
    desk.write("site.yaml", "image: map.png\nresolution: 0.02\norigin: [0, 0, 0]\n");
    desk.run("drive --map site.yaml --out .").assert_fails(2, &["map.png", "is an input"]);
}

fn info_tells_each_kind_of_text(desk: &Desk) {
    for (text, kind, key, value) in [
        (CHAIN, "camera", "fx", 300.0),
        ("resolution: 0.5\norigin: [0, 0, 0]\nimage: map.png", "map", "resolution_m", 0.5),
        ("X;Y\n0;0\n3;4", "path", "length_m", 5.0),
        ("t_s,x_m,y_m,z_m\n0,0,0,0\n1,3,4,12", "path", "length_m", 13.0),
        ("x_m,y_m,z_m\n0,0,0\n3,4,12", "cloud", "points", 2.0),
        ("x_m,y_m,z_m,elapsed\n0,0,0,0\n3,4,12,1", "cloud", "points", 2.0),
        ("x,y\n400,0.1\n500,0.2", "path", "bands", 2.0),
        ("x,y,heading,pan,tilt\n0,0,0,0,30", "views", "poses", 1.0),
        ("Resolution: 3 nm\nnm,value\n400,0.1\n500,\n600,0.2", "spectrum", "bands", 2.0),
    ] {
        desk.write("file", text);
        let info = desk.json("info file");
        assert_eq!((info["kind"].as_str(), info[key].as_f64()), (Some(kind), Some(value)), "{text}");
    }
    desk.write("file", "");
    desk.run("info file").assert_fails(2, &["empty"]);
}

fn a_search_of_a_large_map_is_resumed_on_what_it_had_read(desk: &Desk) {
    let small = image::open(desk.file("map.png")).unwrap().into_luma8();
    image::GrayImage::from_fn(6000, 6000, |x, y| small[(x % 600, y % 600)]).save(desk.file("large.tif")).unwrap();
    let plan =
        |flags: &str| desk.run(&format!("plan --map large.tif --resolution 0.02 --metric jv --out out --json {flags}"));
    desk.write("other.csv", "x_m,y_m\n90,6\n91,6\n");
    for margin in ["--margin 1000", ""] {
        let first = plan(&format!("--path path.csv {margin}")).json();
        let again = plan("--path path.csv --resume").json();
        assert!(again["steps"] == first["steps"] && again["resumed_edges"] == first["edges"]);
        plan("--path other.csv --resume").assert_fails(2, &["the path is not"]);
    }
    plan("--path path.csv --resume --margin 5").assert_fails(2, &["the map is not"]);
}

fn two_cameras_of_a_chain_are_a_rovers_pair(desk: &Desk) {
    let own = "intrinsics: [400, 400, 300, 300], resolution: [600, 600]";
    let placing = "T_cn_cnm1: [[1, 0, 0, -0.25], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]";
    desk.write("chain.yaml", &format!("cam0: {{{own}}}\ncam1: {{{own}, {placing}}}"));
    std::fs::create_dir(desk.file("frames")).unwrap();
    for frame in 0..9 {
        std::fs::copy(desk.file("map.png"), desk.file(&format!("frames/{frame}.png"))).unwrap();
    }
    let doctor = |names: &str| {
        let driver = format!("{{folders = ['frames', 'frames'], calibrations = ['chain.yaml'], names = {names}}}");
        desk.write("rover.toml", &format!("devices.camera = 'folder'\ncamera_driver = {driver}"));
        let Outcome { stdout, stderr, .. } = Outcome::of(desk.command("doctor --config rover.toml"));
        stdout + &stderr
    };
    assert!(doctor("['cam0', 'cam1']").contains("a pair 0.250 m apart"));
    assert!(doctor("['cam1', 'cam0']").contains("to the right of the first"));
}
