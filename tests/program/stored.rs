//! What an earlier release stored still opens, and what a later one may store is refused by its version.
//!
//! The tests of models, catalogues and recordings are with their commands'.

use serde_json::Value;

use crate::{
    Case,
    desk::{Desk, MAP},
};

pub const CASES: &[Case] = cases![
    a_stored_plan_is_resumed_with_its_settings_and_keeps_its_fields,
    a_search_from_when_je_was_the_default_keeps_all_its_scores,
    a_stored_belief_starts_a_drive,
    a_stored_belief_keeps_its_heights,
    a_stored_cloud_opens,
    a_newer_version_of_each_is_named,
];

fn stored(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/stored/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn place(desk: &Desk, name: &str, bytes: Vec<u8>) {
    std::fs::create_dir_all(desk.file("out")).unwrap();
    std::fs::write(desk.file(name), bytes).unwrap();
}

fn assert_has_fields_of(new: &Value, old: &Value) {
    match old {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, old)| assert_has_fields_of(new.get(key).expect(key), old))
        }
        Value::Array(items) => assert_has_fields_of(&new[0], &items[0]),
        _ => assert_eq!(std::mem::discriminant(new), std::mem::discriminant(old)),
    }
}

fn resume() -> String {
    format!("plan {MAP} --path path.csv --config settings.toml --out out --resume")
}

const DRIVE: &str = "drive --map map.png --resolution 0.02 --start 3,8 --goal 3.5,8 --metric jv --config coarse.toml";
const COARSE: &str = "map = {resolution_m = 0.04, range_m = 3}";

fn a_stored_plan_is_resumed_with_its_settings_and_keeps_its_fields(desk: &Desk) {
    place(desk, "settings.toml", stored("settings-1.toml"));
    place(desk, "out/plan.checkpoint", stored("plan-1.checkpoint"));
    place(desk, "plan.json", stored("plan-1.json"));
    let resumed = desk.json(&resume());
    let old: Value = serde_json::from_slice(&stored("plan-1.json")).unwrap();
    assert_eq!(resumed["resumed_edges"], old["edges"]);
    assert_has_fields_of(&resumed, &old);
    assert_eq!(desk.json("info plan.json")["kind"], "results");
}

fn a_search_from_when_je_was_the_default_keeps_all_its_scores(desk: &Desk) {
    const STORED_EDGES: u64 = 1272;
    desk.write("small.toml", "[camera]\nsize_px = [200, 150]\n");
    let resume = |flags: &str| {
        place(desk, "out/plan.checkpoint", stored("plan-je-1.checkpoint"));
        format!("plan {MAP} --path path.csv --config small.toml --out out --resume {flags}")
    };
    for flags in ["", "--metric je"] {
        let resumed = desk.json(&resume(flags));
        assert!(resumed["metric"] == "je" && resumed["resumed_edges"] == STORED_EDGES, "{resumed}");
    }
    desk.run(&resume("--metric drift")).assert_fails(2, &["another job", "settings"]);
}

fn a_stored_belief_starts_a_drive(desk: &Desk) {
    let mut settings = viewcast::belief::BeliefSettings::default();
    settings.resolution = 0.04;
    settings.range = 3.0;
    let belief = viewcast::belief::Belief::load(&stored("map-1.belief")[..], &settings).unwrap();
    let [low, high] = belief.bounds().unwrap();
    let ground = image::open(desk.file("map.png")).unwrap().into_luma8();
    let map = belief.map(low, high).unwrap();
    let errors = map.mask().unwrap().pixels().iter().enumerate().filter(|&(_, &known)| known != 0).map(|(at, _)| {
        let x = (at % map.image().width()) as f64 + 0.5;
        let y = (at / map.image().width()) as f64 + 0.5;
        let x = map.origin()[0] + x * 0.04;
        let y = map.origin()[1] + map.extent()[1] - y * 0.04;
        f64::from(map.image().pixels()[at].abs_diff(ground[((x / 0.02) as u32, ((12.0 - y) / 0.02) as u32)][0]))
    });
    // Unrelated ground would be 70 out.
    assert!(errors.clone().count() > 2000 && errors.clone().sum::<f64>() < 45.0 * errors.count() as f64);
    place(desk, "map.belief", stored("map-1.belief"));
    desk.write("coarse.toml", COARSE);
    assert_eq!(desk.json(&format!("{DRIVE} --belief map.belief"))["reached"], true);
}

fn a_stored_belief_keeps_its_heights(_: &Desk) {
    let mut settings = viewcast::belief::BeliefSettings::default();
    settings.resolution = 0.04;
    settings.range = 3.0;
    let belief = viewcast::belief::Belief::load(&stored("map-2.belief")[..], &settings).unwrap();
    // It was made on a ramp that rises by 0.1 m for each metre east of x = 0.
    for x in [4.32, 4.96, 5.6] {
        let [height, variance] = belief.height_at([x, 8.16]).unwrap();
        assert!(
            (height - 0.1 * x).abs() < 0.02 && variance < 0.01 && belief.at([x, 8.16]).is_some(),
            "{height} at {x}"
        );
    }
}

fn a_stored_cloud_opens(desk: &Desk) {
    place(desk, "seen.ply", stored("seen-1.ply"));
    assert_eq!(desk.json("info seen.ply")["points"], 3);
}

fn a_newer_version_of_each_is_named(desk: &Desk) {
    desk.write("coarse.toml", COARSE);
    for (name, mark, target, words) in [
        ("plan-1.checkpoint", "viewcast checkpoint\n", "out/plan.checkpoint", resume()),
        ("settings-1.toml", "version = ", "settings.toml", resume()),
        ("plan-1.json", "\"version\": ", "plan.json", "info plan.json".into()),
        ("map-2.belief", "viewcast belief\n", "map.belief", format!("{DRIVE} --belief map.belief")),
        ("cascades-1.model", "viewcast rocks\n\0", "rocks.model", "rocks detect map.png --model rocks.model".into()),
    ] {
        place(desk, "settings.toml", stored("settings-1.toml"));
        let mut bytes = stored(name);
        let version = bytes.windows(mark.len()).position(|it| it == mark.as_bytes()).unwrap() + mark.len();
        bytes[version] += 1;
        place(desk, target, bytes.clone());
        let newer = bytes[version] % 16;
        desk.run(&words).assert_fails(2, &[&format!("version is {newer}"), "this Viewcast reads version"]);
        assert_eq!(std::fs::read(desk.file(target)).unwrap(), bytes);
    }
}
