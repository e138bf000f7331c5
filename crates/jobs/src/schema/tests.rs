use anyhow::Result;
use toml::{Table, Value};
use viewcast_core::Camera;
use viewcast_drivers::{GStreamerSettings, PanTiltSettings, Rectifier, RosSettings};
use viewcast_planners::{
    inspect::InspectSettings, mount::MountSettings, rocks::ProfileSettings, route::RouteSettings,
    survey::SurveySettings,
};
use viewcast_sim::{HillsSettings, SurveyorSettings};

use super::{KEYS, defaults};
use crate::{config::Config, devices::settings::DriverOptions, survey::settings::SurveyOptions};

fn parse(text: &str) -> Result<Config> {
    defaults().with_text(text)
}

fn printed() -> String {
    defaults().commented_defaults().unwrap()
}

/// The printed defaults with the optional keys switched on.
fn every_key() -> Table {
    let text = printed();
    let uncommented = text.lines().map(|line| match line.strip_prefix("# ") {
        Some(setting) if setting.parse::<Table>().is_ok() => setting,
        _ => line,
    });
    uncommented.collect::<Vec<_>>().join("\n").parse().unwrap()
}

/// Parses a config, and makes every job's settings of it.
fn check_all(text: &str) -> Result<()> {
    let config = parse(text)?;
    config.drive_settings()?;
    config.belief_settings()?;
    config.sim_settings()?;
    config.obstacles()?;
    config.mast_connection()?;
    config.pan_tilt_settings()?;
    config.load::<GStreamerSettings>()?;
    config.load::<RosSettings>()?;
    config.load::<SurveyorSettings>()?;
    config.load::<SurveySettings>()?;
    config.load::<SurveyOptions>()?;
    config.prospector_settings()?;
    config.explore_settings()?;
    config.explore_prior()?;
    config.hill_rover_settings()?;
    config.cover_settings()?;
    config.scout_settings()?;
    config.virtual_camera_settings()?;
    config.load::<RouteSettings>()?;
    config.load::<MountSettings>()?;
    config.load::<InspectSettings>()?;
    config.swimmer_settings()?;
    Ok(())
}

#[test]
fn the_printed_defaults_are_the_programs_and_the_librarys() {
    let config = parse(&printed()).unwrap();
    assert_eq!(config.json(), defaults().json());
    assert_eq!(config.camera().unwrap(), Camera::default());
    assert_eq!((config.view_settings(), config.mast_settings()), Default::default());
    assert_eq!((config.get::<SurveySettings>(), config.get::<SurveyorSettings>()), Default::default());
    assert_eq!((config.get::<ProfileSettings>(), config.prospector_settings().unwrap()), Default::default());
    assert_eq!((config.explore_settings().unwrap(), config.get::<HillsSettings>()), Default::default());
    assert_eq!((config.drive_settings().unwrap(), config.sim_settings().unwrap()), Default::default());
    // A mast with no limits of its own keeps to the planner's.
    let mut pan_tilt = PanTiltSettings::default();
    pan_tilt.axes[0].range = Some(config.mast_settings().pan);
    pan_tilt.axes[1].range = Some(config.mast_settings().tilt);
    assert_eq!(config.pan_tilt_settings().unwrap(), pan_tilt);
    assert_eq!(config.get::<GStreamerSettings>(), GStreamerSettings::new(Vec::new()));
    assert_eq!(config.cover_settings().unwrap(), Default::default());
    assert_eq!((config.scout_settings().unwrap(), config.virtual_camera_settings().unwrap()), Default::default());
    assert_eq!((config.get::<InspectSettings>(), config.swimmer_settings().unwrap()), Default::default());
}

#[test]
fn the_printed_defaults_show_every_key_once_with_its_help() {
    let config = parse(&every_key().to_string()).unwrap();
    assert_eq!(config.text().unwrap().parse::<Table>().unwrap(), every_key());
    assert!(!config.json().to_string().contains("null"));
    for key in KEYS.iter() {
        assert!(!key.help.is_empty(), "{} has no help", key.name);
        assert_eq!(KEYS.iter().filter(|other| other.name == key.name).count(), 1, "{}", key.name);
    }
}

#[test]
fn a_number_out_of_range_is_refused_by_its_key() {
    const UNBOUNDED_OR_NESTED: [&str; 9] =
        ["threads", "gpu", "favoured_m", "max_blind_steps", "body_m", "obstacles_m", "delays_s", "sensors", "pushes"];
    for text in [
        "base.body_m = [[1, 0], [0, 1], [0, 1]]",
        "survey_simulator.delays_s = [[0, -1]]",
        "explore.favoured_m = [[0, nan, 1, 1]]",
        "inspect_simulator.pushes = [[0, nan, 1, 1]]",
        "inspect.sensors = [{name = 'sonar', field_of_view_deg = [400, 20], rays = [9, 9], range_m = 9}]",
        "inspect.sensors = [{name = 'sonar', field_of_view_deg = [40, 20, 5], rays = [9, 9], range_m = 9}]",
        "drive.obstacles_m = [[0, nan, 1]]",
    ] {
        assert!(check_all(text).unwrap_err().to_string().starts_with(text.split(' ').next().unwrap()), "{text}");
    }

    let mut tried = 0;
    for (table, keys) in every_key().iter().filter_map(|(name, value)| Some((name, value.as_table()?))) {
        for (key, value) in keys.iter().filter(|(key, _)| !UNBOUNDED_OR_NESTED.contains(&key.as_str())) {
            let bad_numbers = match value.get(0).unwrap_or(value) {
                Value::Float(_) => &["nan", "inf", "-1e300"][..],
                Value::Integer(_) => &["4000000000"],
                _ => &[],
            };
            for bad in bad_numbers {
                let bad =
                    value.as_array().map_or(bad.to_string(), |all| format!("[{}]", vec![*bad; all.len()].join(",")));
                let text = format!("{table}.{key} = {bad}");
                let message = check_all(&text).expect_err(&text).to_string();
                assert!(message.starts_with(&format!("{table}.{key}")), "{key}: {message}");
                tried += 1;
            }
        }
    }
    assert!(tried > 50);
}

#[test]
fn mistakes_are_never_passed_over() {
    let message = |text| parse(text).err().unwrap().to_string();
    assert!(message("[plan]\nmax_step = 1").contains("line 2"));
    assert!(message("[plan]\nmax_step = 1").contains("max_step_m"));
    assert!(message("[planner]\nnodes = 1").contains("mast, plan, route"));
    let sensors = "[[inspect.sensors]]\nname = 'a'\nfield_of_view_deg = [9, 9]\nrays = [9, 9]\nrange_m = 3\n\
        [[inspect.sensors]]\nrange_m = 'far'";
    assert!(message(sensors).contains("table number 2") && message(sensors).contains("range_m"));
    assert!(message("plan = 1").contains("must be a table"));
    assert!(message("plan.nodes = 2.5").contains("whole number"));
    assert!(message("mast.pan_deg = [-10, 10, 20]").contains("expected 2 values"));
    assert!(message("mast.pan_deg = [10, -10]").contains("least value first"));
    assert!(message("version = 2\nnew_key = 1").contains("version is 2"));
}

#[test]
fn a_whole_number_is_the_same_angle_as_its_float() {
    let [whole, float] = ["mast.start_tilt_deg = 40", "mast.start_tilt_deg = 40.0"].map(|text| parse(text).unwrap());
    assert_eq!(whole.start_pointing().tilt, 40f64.to_radians());
    assert_eq!(whole.text().unwrap(), float.text().unwrap());
}

#[test]
fn the_example_rovers_are_valid_and_their_calibrations_are_found() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../assets/rovers")).unwrap();
    let mut examples: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    examples.retain(|file| file.extension().is_some_and(|extension| extension == "toml"));
    assert!(examples.len() >= 4);
    for file in examples {
        let config = defaults().with_file(&file).unwrap();
        check_all(&config.text().unwrap()).unwrap();
        let files = config.get::<DriverOptions>().calibrations;
        let calibrations: Vec<_> = files.iter().map(|file| viewcast_formats::read_calibration(file).unwrap()).collect();
        assert!(files.is_empty() || Rectifier::new(&calibrations).is_ok(), "{file:?}");
    }
}

#[test]
fn pixels_stay_square_unless_both_angles_are_given() {
    let focal = |text: &str| parse(text).unwrap().camera().unwrap().focal();
    let across = 640.0 / 41_f64.to_radians().tan();
    assert_eq!(focal("camera.size_px = [1280, 720]"), [across; 2]);
    assert_eq!(focal(&printed().replacen("[640, 480]", "[1280, 720]", 1)), [across; 2]);

    let given = focal("camera.size_px = [1280, 720]\ncamera.field_of_view_deg = [82, 90]");
    assert!((given[0] - across).abs() < 1e-9 && (given[1] - 360.0).abs() < 1e-9, "{given:?}");
}
