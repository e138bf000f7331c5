use super::*;

/// The defaults with the optional keys switched on.
fn every_key() -> toml::Table {
    let uncommented = DEFAULTS.lines().map(|line| match line.strip_prefix("# ") {
        Some(setting) if setting.parse::<toml::Table>().is_ok() => setting,
        _ => line,
    });
    uncommented.collect::<Vec<_>>().join("\n").parse().unwrap()
}

#[test]
fn the_printed_defaults_are_the_programs_and_the_librarys() {
    let config = Config::parse(DEFAULTS).unwrap();
    assert_eq!(config, Config::default());
    assert_eq!(config.camera().unwrap(), Camera::default());
    assert_eq!((config.view_settings(), config.mast_settings()), Default::default());
    assert_eq!((config.survey_settings().unwrap(), config.surveyor_settings().unwrap()), Default::default());
    assert_eq!((config.profile_settings().unwrap(), config.prospector_settings().unwrap()), Default::default());
    assert_eq!((config.explore_settings().unwrap(), config.hills_settings().unwrap()), Default::default());
    // A mast with no limits of its own keeps to the planner's.
    let mut pan_tilt = viewcast::drivers::PanTiltSettings::default();
    pan_tilt.axes[0].range = Some(config.mast_settings().pan);
    pan_tilt.axes[1].range = Some(config.mast_settings().tilt);
    assert_eq!(config.pan_tilt_settings().unwrap(), pan_tilt);
    assert_eq!(config.gstreamer_settings().unwrap(), viewcast::drivers::GStreamerSettings::new(Vec::new()));
    assert_eq!(config.cover_settings().unwrap(), Default::default());
    assert_eq!((config.scout_settings().unwrap(), config.virtual_camera_settings().unwrap()), Default::default());
    assert_eq!((config.inspect_settings().unwrap(), config.swimmer_settings().unwrap()), Default::default());
}

#[test]
fn the_printed_defaults_show_every_key() {
    let config = Config::parse(&every_key().to_string()).unwrap();
    assert_eq!(toml::Table::try_from(&config).unwrap(), every_key());
    assert!(!serde_json::to_string(&config).unwrap().contains("null"));
}

#[test]
fn a_number_out_of_range_is_refused_by_its_key() {
    const UNBOUNDED_OR_NESTED: [&str; 8] =
        ["threads", "favoured_m", "max_blind_steps", "body_m", "obstacles_m", "delays_s", "sensors", "pushes"];
    let refusal = |text: &str| -> anyhow::Result<()> {
        let config = Config::parse(text)?;
        Ok(config
            .drive_settings()
            .and(config.belief_settings())
            .and(config.sim_settings())
            .and(config.obstacles())
            .and(config.mast_connection())
            .and(config.pan_tilt_settings())
            .and(config.gstreamer_settings())
            .and(config.ros.validate())
            .and(config.survey_settings())
            .and(config.surveyor_settings())
            .and(config.prospector_settings())
            .and(config.explore_settings())
            .and(config.explore_prior())
            .and(config.hill_rover_settings())
            .and(config.cover_settings())
            .and(config.scout_settings())
            .and(config.virtual_camera_settings())
            .and(config.inspect_settings())
            .and(config.swimmer_settings())
            .map(drop)?)
    };
    for text in [
        "base.body_m = [[1, 0], [0, 1], [0, 1]]",
        "survey_simulator.delays_s = [[0, -1]]",
        "explore.favoured_m = [[0, nan, 1, 1]]",
        "inspect_simulator.pushes = [[0, nan, 1, 1]]",
        "inspect.sensors = [{name = 'sonar', field_of_view_deg = [400, 20], rays = [9, 9], range_m = 9}]",
        "drive.obstacles_m = [[0, nan, 1]]",
    ] {
        assert!(refusal(text).unwrap_err().to_string().starts_with(text.split(' ').next().unwrap()));
    }
    let is_number = |value: &toml::Value| value.is_float() || value.is_integer();
    let is_numeric =
        |value: &toml::Value| value.as_array().map_or(Some(value), |all| all.first()).is_some_and(is_number);
    let mut tried = 0;
    for (table, keys) in every_key().iter().filter_map(|(name, value)| Some((name, value.as_table()?))) {
        for (key, value) in
            keys.iter().filter(|(key, value)| is_numeric(value) && !UNBOUNDED_OR_NESTED.contains(&key.as_str()))
        {
            let first = value.as_array().map_or(value, |values| &values[0]);
            for bad in if first.is_float() { &["nan", "inf", "-1e300"][..] } else { &["4000000000"] } {
                let bad =
                    value.as_array().map_or(bad.to_string(), |all| format!("[{}]", vec![*bad; all.len()].join(",")));
                let message = refusal(&format!("{table}.{key} = {bad}")).unwrap_err().to_string();
                assert!(message.starts_with(&format!("{table}.{key}")), "{key}: {message}");
                tried += 1;
            }
        }
    }
    assert!(tried > 50);
}

#[test]
fn mistakes_are_never_passed_over() {
    let message = |text| Config::parse(text).unwrap_err().to_string();
    assert!(
        message("[plan]\nmax_step = 1").contains("line 2") && message("[plan]\nmax_step = 1").contains("max_step_m")
    );
    assert!(message("mast.pan_deg = [-10, 10, 20]").contains("expected 2 values"));
    assert!(message("mast.pan_deg = [10, -10]").contains("least value first"));
    assert!(message("version = 2\nnew_key = 1").contains("version is 2"));
}

#[test]
fn the_example_rovers_are_valid_and_their_calibrations_are_found() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/rovers")).unwrap();
    let examples =
        files.map(|file| file.unwrap().path()).filter(|file| file.extension().is_some_and(|it| it == "toml"));
    let checked = examples.map(|file| {
        let config = Config::read(&file).unwrap();
        config
            .drive_settings()
            .and(config.mast_connection())
            .and(config.pan_tilt_settings())
            .and(config.ros.validate())
            .unwrap();
        let files = &config.camera_driver.calibrations;
        let calibrations: Vec<_> =
            files.iter().map(|file| viewcast::formats::read_calibration(file).unwrap()).collect();
        assert!(files.is_empty() || viewcast::drivers::Rectifier::new(&calibrations).is_ok(), "{file:?}");
    });
    assert!(checked.count() >= 4);
}

#[test]
fn pixels_stay_square_unless_both_angles_are_given() {
    let focal = |text: &str| Config::parse(text).unwrap().camera().unwrap().focal();
    let across = 640.0 / 41_f64.to_radians().tan();
    assert_eq!(focal("camera.size_px = [1280, 720]"), [across; 2]);
    assert_eq!(focal(&DEFAULTS.replacen("[640, 480]", "[1280, 720]", 1)), [across; 2]);

    let given = focal("camera.size_px = [1280, 720]\ncamera.field_of_view_deg = [82, 90]");
    assert!((given[0] - across).abs() < 1e-9 && (given[1] - 360.0).abs() < 1e-9, "{given:?}");
}
