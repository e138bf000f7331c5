//! `info` on each real file, against what other readers get from it, which `SOURCES.tsv` lists.

use serde_json::{Value, json};

use crate::{Case, desk::Desk, real_frames::folder};

pub const CASES: &[Case] = cases![
    cameras,
    rasters_and_rover_images,
    paths,
    clouds,
    spectra,
    a_hazard_camera_maps_the_ground_ahead,
    each_map_and_camera_can_be_used,
    an_elevation_model_is_described_and_is_no_map
];

/// A file, and the facts about it.
struct Source(String, String);

fn sources(kind: &str) -> Vec<Source> {
    let folder = folder().unwrap();
    let mut found = Vec::new();
    for row in std::fs::read_to_string(folder.join("SOURCES.tsv")).unwrap().lines().filter(|row| row.starts_with(kind))
    {
        let cells: Vec<_> = row.split('\t').collect();
        found.push(Source(folder.join(cells[0]).display().to_string(), cells[6].into()));
    }
    assert_eq!(found.len(), std::fs::read_dir(folder.join(kind)).unwrap().count());
    found
}

impl Source {
    /// The numbers after the first of `marks` that is there: those in brackets, or else the next `count`.
    fn after(&self, marks: &[&str], count: usize) -> Option<Vec<f64>> {
        let rest = marks.iter().find_map(|mark| self.1.split_once(mark))?.1;
        let (rest, count) = if rest.starts_with('[') { (rest.split_once(']')?.0, usize::MAX) } else { (rest, count) };
        let words = rest.split(|it: char| !it.is_ascii_digit() && !".-+e".contains(it));
        Some(words.filter_map(|word| word.parse().ok()).take(count).collect())
    }

    fn from(&self, mark: &str) -> Self {
        Self(self.0.clone(), self.1[self.1.find(mark).unwrap()..].into())
    }

    #[track_caller]
    fn check(&self, found: &Value, expected: Option<Vec<f64>>) {
        let found = found.as_array().unwrap();
        let expected = expected.unwrap();
        assert!(!expected.is_empty() && found.len() >= expected.len(), "{}: {found:?} for {expected:?}", self.0);
        for (index, expected) in expected.into_iter().enumerate() {
            let found = found[index].as_f64().unwrap();
            assert!((found - expected).abs() <= 1e-6 * expected.abs() + 1e-9, "{}: {found} is not {expected}", self.0);
        }
    }

    fn check_cahv(&self, info: &Value) {
        self.check(&pick(info, "fx fy cx cy"), self.after(&["|AxH|="], 4));
        self.check(&info["position_m"], self.after(&["'1': ", " C="], 3));
    }
}

fn pick(info: &Value, keys: &str) -> Value {
    keys.split(' ').map(|key| info[key].clone()).collect()
}

fn cameras(desk: &Desk) {
    for source in sources("cameras") {
        let info = desk.json(&format!("info {}", source.0));
        assert_eq!(info["kind"], "camera");
        if source.1.contains("CAHV") {
            source.check(&pick(&info, "width height"), source.after(&["Dimensions="], 2));
            source.check_cahv(&info);
            continue;
        }
        let names: Vec<_> = info["cameras"].as_array().unwrap().iter().map(|name| name.as_str().unwrap()).collect();
        assert_eq!(names.len(), source.1.matches("intrinsics=").count().max(1));
        for (index, name) in names.iter().enumerate() {
            let own = source.from(if names.len() > 1 { name } else { "" });
            let info = desk.json(&format!("info {} --camera-name {index}", own.0));
            own.check(&pick(&info, "width height"), own.after(&["res=", "image_width=", "PyYAML: "], 2));
            own.check(&pick(&info, "fx fy cx cy"), own.after(&["intrinsics=", "fx="], 4));
            // A file may pad the coefficients with zeros, up to those of a richer model.
            let mut distortion = own.after(&[" D=", ")="], 0).unwrap();
            let count = info["distortion"].as_array().unwrap().len().min(distortion.len());
            assert!(distortion.split_off(count).iter().all(|&term| term == 0.0), "{}", own.0);
            own.check(&info["distortion"], Some(distortion));
            assert_eq!(info["lens"] == "equidistant", own.1.contains("equidistant"));
            if let Some(p) = own.after(&[" P="], 12) {
                own.check(&pick(&info["rectified"], "fx cx fy cy"), Some(vec![p[0], p[2], p[5], p[6]]));
            } else if let Some(t) = own.after(&["T_cam_imu.t="], 3) {
                let file = viewcast::formats::CameraFile::read(own.0.as_ref()).unwrap();
                own.check(&json!(file.mounting(Some(name)).unwrap().unwrap().inverse().translation), Some(t));
            } else if let Some(t) = own.after(&[".t="], 3) {
                own.check(&info["position_m"], Some(t));
            }
        }
    }
}

fn rasters_and_rover_images(desk: &Desk) {
    for source in sources("rasters").into_iter().chain(sources("rover-images")) {
        let info = desk.json(&format!("info {}", source.0));
        match source.0.rsplit('.').next().unwrap() {
            "wld" => {
                let [x, a, b, y, c, d] = serde_json::from_value::<[f64; 6]>(info["geotransform"].clone()).unwrap();
                source.check(&json!([a, c, b, d, x + a / 2.0, y + d / 2.0]), source.after(&["F="], 6));
                assert!(info["advice"].as_str().unwrap().contains("--body"));
            }
            "yaml" => {
                source.check(&pick(&info, "resolution_m"), source.after(&["'resolution': "], 1));
                let pose = json!([info["origin_m"][0], info["origin_m"][1], info["rotation_deg"]]);
                source.check(&pose, source.after(&["'origin': "], 3));
                let map = viewcast::formats::read_map(source.0.as_ref(), &Default::default()).unwrap();
                assert_eq!(map.mask().unwrap().pixels().iter().filter(|&&known| known == 0).count(), 138_722);
            }
            "pgm" => {
                source.check(&pick(&info, "width height"), source.after(&["P5 "], 2));
                let counts = source.after(&["counts "], 6).unwrap();
                let sum: f64 = counts.chunks(2).map(|pair| pair[0] * pair[1]).sum();
                source.check(&pick(&info["values"], "mean"), Some(vec![sum / (384.0 * 384.0)]));
            }
            _ => {
                source.check(&pick(&info, "width height"), source.after(&["GTiff: ", "PNG: ", "PDS: "], 2));
                source.check(&pick(&info["values"], "valid min max mean"), source.after(&["band 1 valid "], 4));
                match source
                    .from("raw pixel")
                    .after(&["]="], 1)
                    .filter(|it| it.first().is_some_and(|it| it.abs() < 1e30))
                {
                    None => assert!(info["values"]["middle"].is_null()),
                    middle => source.check(&pick(&info["values"], "middle"), middle),
                }
                match source.after(&["geotransform="], 6) {
                    None => assert!(info["geotransform"].is_null()),
                    numbers => source.check(&info["geotransform"], numbers),
                }
                if source.1.contains("CAHV") {
                    source.check_cahv(&info);
                }
            }
        }
    }
}

fn paths(desk: &Desk) {
    for source in sources("paths") {
        let info = desk.json(&format!("info {} --up z", source.0));
        source.check(&pick(&info, "poses length_m"), source.after(&["evo: "], 2));
        source.check(&info["first_m"], source.after(&["first xyz "], 3));
        source.check(&info["last_m"], source.after(&["last xyz "], 3));
        // Both are of a camera in the hand. Motion capture's world is level, and the first camera's is any way up.
        let judged = desk.json(&format!("info {}", source.0));
        assert_eq!(judged["ground_length_m"] == info["ground_length_m"], !source.0.contains("ORB"));
        assert_eq!(judged["ground_length_m"].is_null(), source.0.contains("ORB"));
        source.check(&pick(&info, "start_s"), source.after(&["t0="], 1));
        assert!((info["duration_s"].as_f64().unwrap() - source.after(&["duration "], 1).unwrap()[0]).abs() < 1e-4);
        source.check(&pick(&judged, "poses length_m"), source.after(&["evo: "], 2));
    }
}

fn clouds(desk: &Desk) {
    for source in sources("clouds") {
        let info = desk.json(&format!("info {}", source.0));
        source.check(&pick(&info, "points"), source.after(&["points (", ""], 1));
        if source.1.contains("centroid") {
            source.check(&info["centroid_m"], source.after(&["centroid "], 3));
            source.check(&info["bounds_m"][0], source.after(&["min "], 3));
            source.check(&info["bounds_m"][1], source.after(&["max "], 3));
        }
    }
}

fn spectra(desk: &Desk) {
    for source in sources("spectra") {
        let counts =
            source.after(&["header lines; "], 2).or_else(|| Some(vec![source.after(&["df_DOUBLE"], 1)?[0], 0.0]));
        source.check(&pick(&desk.json(&format!("info {}", source.0)), "bands"), counts.map(|it| vec![it[0] - it[1]]));
        let spectrum = viewcast::formats::read_spectrum(source.0.as_ref()).unwrap();
        let expected = source.after(&["spectrum/reference=", "um)="], 3).unwrap();
        for (nanometres, expected) in [550.0, 1000.0, 2200.0].into_iter().zip(expected) {
            assert!((spectrum.at(nanometres).unwrap() - expected).abs() < 1e-6, "{} at {nanometres} nm", source.0);
        }
    }
}

fn each_map_and_camera_can_be_used(desk: &Desk) {
    let view = |x: f64, y: f64| desk.write("views.csv", &format!("x,y,heading,pan,tilt\n{x},{y},90,0,45\n"));
    view(6.0, 7.0);
    for Source(file, _) in sources("cameras").into_iter().chain(sources("rover-images")) {
        let scores =
            desk.json(&format!("score --map map.png --resolution 0.02 --views views.csv --metric jv --camera {file}"));
        assert!(scores["views"][0]["features"].as_u64().unwrap() > 100, "{file}");
    }
    for Source(file, _) in sources("rasters").into_iter().filter(|it| !it.0.ends_with(".wld") && !it.0.contains("DEM"))
    {
        let lacks = |name: &str, flags| if file.contains(name) { flags } else { "" };
        let flags =
            [lacks(".pgm", "--resolution 1"), lacks("f32nan", "--resolution 1"), lacks("AS15", "--body moon")].concat();
        let bounds: [[f64; 2]; 2] =
            serde_json::from_value(desk.json(&format!("info {file} {flags}"))["bounds_m"].clone()).unwrap();
        view((bounds[0][0] + bounds[1][0]) / 2.0, (bounds[0][1] + bounds[1][1]) / 2.0);
        desk.json(&format!("score --map {file} {flags} --views views.csv"));
    }
}

fn an_elevation_model_is_described_and_is_no_map(desk: &Desk) {
    let Source(mars, _) = sources("rasters").into_iter().find(|it| it.0.contains("DEM")).unwrap();
    let [beach, ortho] = ["dsm", "ortho"]
        .map(|name| folder().unwrap().join(format!("relief/beach-marengo/{name}.tif")).display().to_string());
    for (file, lowest) in [(&mars, -4472.67), (&beach, -0.22)] {
        let info = desk.json(&format!("info {file}"));
        assert!((info["heights"]["min_m"].as_f64().unwrap() - lowest).abs() < 0.01, "{info}");
    }

    desk.write("views.csv", "x_m,y_m,heading_deg,pan_deg,tilt_deg\n150,200,90,0,45\n");
    let score = |files: String| desk.run(&format!("score {files} --origin 0,0 --views views.csv --metric jv"));
    score(format!("--map {mars}")).assert_fails(2, &["missionDEM.tif", "--dem"]);
    score(format!("--map {beach}")).assert_fails(2, &["dsm.tif", "--dem"]);
    score(format!("--map {ortho} --dem {ortho}")).assert_fails(2, &["ortho.tif", "colour image"]);
    assert!(score(format!("--map {ortho} --dem {beach}")).stderr.contains("has heights for about 5"));
}

/// Over 120 degrees and out to 3 m, that is about 8 square metres.
fn a_hazard_camera_maps_the_ground_ahead(desk: &Desk) {
    let Source(file, _) = sources("rover-images").into_iter().find(|it| it.1.contains("CAHVORE")).unwrap();
    desk.json(&format!("mosaic {file} --range 3 --resolution 0.1 --out out"));
    let map = viewcast::formats::read_map(&desk.file("out/mosaic.png"), &Default::default()).unwrap();
    let known = map.mask().unwrap().pixels().iter().filter(|&&known| known != 0).count();
    assert!((600..1400).contains(&known), "{known}");
}
