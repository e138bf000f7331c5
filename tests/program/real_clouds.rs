//! `inspect` and `cluster` on a model of a wreck and on an underwater SLAM map.

use viewcast::formats::read_cloud;

use crate::{Case, desk::Desk, inspections::track, real_frames::folder};

pub const CASES: &[Case] = cases![the_clearance_holds_on_both_clouds, clusters_are_as_many_as_scikit_learns];

fn fetch(desk: &Desk, name: &str) {
    std::fs::copy(folder().unwrap().join("clouds").join(name), desk.file(name)).unwrap();
}

fn the_clearance_holds_on_both_clouds(desk: &Desk) {
    for (name, ends) in
        [("sunken_ship.ply", "-13,-6,2 --goal 14,1,3"), ("svin_gopro_map.ply", "-9,-1,-1 --goal 7,-7,-1")]
    {
        fetch(desk, name);
        let results = desk.json(&format!("inspect --cloud {name} --start {ends} --current 0.1"));
        let cloud = read_cloud(&desk.file(name));
        let square = |a: &[f64; 3], b: &[f64; 3]| (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>();
        let points = cloud.as_ref().unwrap().points();
        let track = track(&results);
        let least =
            track.iter().flat_map(|place| points.iter().map(|point| square(place, point))).fold(9.0, f64::min).sqrt();
        assert!(least > 0.4 && (least - results["clearance_m"].as_f64().unwrap()).abs() < 0.01, "{least}");
        assert!(results["reached"] == true && results["seen_fraction"].as_f64() > Some(0.5));
    }
}

fn clusters_are_as_many_as_scikit_learns(desk: &Desk) {
    for (name, radius, clusters, noise) in [
        ("svin_gopro_map.ply", 0.15, 30, 1566),
        ("orbslam3_MapPoints.ply", 0.2, 66, 1187),
        ("milk_color.pcd", 0.003, 71, 1827),
    ] {
        fetch(desk, name);
        let found = desk.json(&format!("cluster {name} --radius {radius} --min-points 8"));
        assert_eq!([&found["clusters"], &found["noise"]], [clusters, noise], "{name}");
    }
}
