//! `drive`, `mast` and `doctor` on emulated masts and on folders of images.

use std::{
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use serde_json::Value;
use viewcast_emulators::{Device, Emulator, Ptu, Servos};

use crate::{
    Case,
    desk::{Desk, MAP, Outcome, VIEW_COLUMNS},
};

pub const CASES: &[Case] = cases![
    a_drive_runs_on_either_mast_and_keeps_within_its_limits,
    a_mast_is_read_moved_and_refused_beyond_its_limits,
    a_limit_hit_is_remembered_for_every_user_until_a_reset,
    servos_with_no_limits_given_keep_to_the_plans_ranges,
    ctrl_c_sigterm_and_a_hang_up_halt_a_move_and_a_drive,
    a_drive_outlasts_a_pulled_cable_and_stops_within_fifteen_seconds_if_it_stays_out,
    the_check_finds_a_reversed_axis_with_the_camera,
    doctor_tests_each_device_and_names_the_one_that_fails,
    settings_that_do_not_fit_the_devices_are_named,
];

const DRIVE: &str =
    "drive --map map.png --resolution 0.02 --start 3,6 --goal 4.2,6 --nodes 50 --metric jv --config rover.toml";
const CALIBRATION: &str =
    "image_width: 320\nimage_height: 240\ncamera_matrix: {data: [184, 0, 159.5, 0, 184, 119.5, 0, 0, 1]}";
const FOLDER: &str =
    "devices.camera = 'folder'\ncamera_driver = {folders = ['frames'], calibrations = ['camera.yaml']}";

fn plug_in<D: Device>(desk: &Desk, device: D, kind: &str, settings: &str) -> Emulator<D> {
    let emulator = Emulator::on_terminal(device, &desk.file(kind)).unwrap();
    let mast =
        format!("devices.mast = '{kind}'\nmast_driver.port = '{}'\nmast_driver.settling_s = 0.02", emulator.port());
    desk.write("rover.toml", &format!("camera.size_px = [320, 240]\nmap.resolution_m = 0.02\n{mast}\n{settings}"));
    emulator
}

/// For a command that has no `--backend`.
fn run(desk: &Desk, words: &str) -> Outcome {
    Outcome::of(desk.command(&format!("{words} --config rover.toml")))
}

pub fn spawn(desk: &Desk, words: &str) -> Child {
    desk.command(words).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(300), "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn finish(child: Child) -> (Option<i32>, String) {
    let output = child.wait_with_output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

fn a_drive_runs_on_either_mast_and_keeps_within_its_limits(desk: &Desk) {
    let check = |answer: &Value| {
        assert!(answer["reached"] == true && answer["failed_steps"] == 0 && answer["drift_m"].as_f64().unwrap() < 0.02);
        assert!(answer["masts"]["fixed"].is_null(), "a real mast is not made to visit the fixed pointings");
        answer["steps"].as_array().unwrap().last().unwrap()["pan_deg"].as_f64().unwrap()
    };
    let mut narrow = Ptu::default();
    narrow.limits[0] = [-200, 600];
    let ptu = plug_in(desk, narrow, "ptu", "mast.slew_rate_deg_s = 300");
    let pan = check(&desk.json(&format!("{DRIVE} --record --out out")));
    let motor = ptu.with(|ptu, _| ptu.motors[0].clone());
    assert!(pan > 5.0 && (motor.position * 185.1428 / 3600.0 - pan).abs() < 1e-6, "{pan}");
    assert!(
        motor.commanded_goals.contains(&-200) && motor.commanded_goals.iter().all(|steps| (-200..=600).contains(steps))
    );
    assert!(desk.read("out/report.html").contains("mast ptu, camera simulator"));
    drop(ptu);
    assert_eq!(check(&desk.json("drive --replay out/run.mcap")), pan);

    let servos = plug_in(desk, Servos::default(), "dynamixel", "mast.slew_rate_deg_s = 300\nmast_driver.pan_sign = -1");
    let pan = check(&desk.json(DRIVE));
    assert!(
        pan > 5.0 && servos.with(|it, _| (it.servos[0].motor.position - 2048.0) * 360.0 / 4096.0 + pan).abs() < 1e-6
    );
}

fn a_mast_is_read_moved_and_refused_beyond_its_limits(desk: &Desk) {
    let ptu = plug_in(desk, Ptu::default(), "ptu", "mast.slew_rate_deg_s = 300");
    let moved = run(desk, "mast move --tilt 20 --json").json();
    assert!(moved["pan_deg"] == 0.0 && (moved["tilt_deg"].as_f64().unwrap() - 20.0).abs() < 0.03);
    assert_eq!(ptu.with(|ptu, _| ptu.motors[1].position), -389.0, "a PTU's tilt counts upwards");
    for beyond in ["--pan -170", "--tilt 50", "--pan nan"] {
        run(desk, &format!("mast move {beyond}")).assert_fails(2, &["beyond the mast's limits", "158.91"]);
    }
    assert!(run(desk, "mast read").stdout.contains("tilt 20.01 of [-31.1, 46.6]"));
    assert_eq!(run(desk, "mast reset --json").json()["tilt_deg"], 0.0);
    desk.write("rover.toml", &(desk.read("rover.toml") + "\nmast_driver.tilt_limits_deg = [10, 40]"));
    run(desk, "mast move --pan 5").assert_fails(2, &["the tilt is at", "give --tilt too"]);
    Outcome::of(desk.command("mast read")).assert_fails(2, &["devices.mast"]);
}

fn a_limit_hit_is_remembered_for_every_user_until_a_reset(desk: &Desk) {
    let ptu = plug_in(desk, Ptu::default(), "ptu", "mast.slew_rate_deg_s = 10");
    let mut service = desk.command("mast move --pan 90 --config rover.toml");
    let child = service.env("STATE_DIRECTORY", desk.file("state")).stderr(Stdio::piped()).spawn().unwrap();
    wait_until(|| ptu.with(|ptu, _| ptu.motors[0].is_moving()));
    ptu.with(|ptu, _| ptu.unprompted = "!P".into());
    assert_eq!(finish(child).0, Some(1));

    let as_user = |words: &str| {
        let mut command = desk.command(&format!("{words} --config rover.toml"));
        command.env("STATE_DIRECTORY", desk.file("another"));
        Outcome::of(command)
    };
    ptu.with(|ptu, _| ptu.motors[0].commanded_goals.clear());
    as_user("mast move --pan 1").assert_fails(1, &["pan axis hit a limit", "viewcast mast reset"]);
    assert!(ptu.with(|ptu, _| ptu.motors[0].commanded_goals.is_empty()));
    as_user("mast reset --json").json();
    as_user("mast move --pan 1 --json").json();
}

fn servos_with_no_limits_given_keep_to_the_plans_ranges(desk: &Desk) {
    let servos = plug_in(desk, Servos::default(), "dynamixel", "mast = {slew_rate_deg_s = 400, pan_deg = [-20, 60]}");
    for beyond in ["--pan -21 --tilt 30", "--pan 0 --tilt 170"] {
        run(desk, &format!("mast move {beyond}")).assert_fails(2, &["[-20.00, 60.00]", "mast_driver.pan_limits_deg"]);
    }
    assert!(servos.with(|it, _| it.servos.iter().all(|servo| servo.motor.commanded_goals.is_empty())));

    desk.write("rover.toml", &(desk.read("rover.toml") + "\nmast_driver.pan_limits_deg = [-45, 45]"));
    assert_eq!(run(desk, "mast move --pan -45 --tilt 45 --json").json()["pan_deg"], -45.0);
}

fn ctrl_c_sigterm_and_a_hang_up_halt_a_move_and_a_drive(desk: &Desk) {
    let ptu = plug_in(desk, Ptu::default(), "ptu", "mast.slew_rate_deg_s = 2");
    let drive = format!("{DRIVE} --backend cpu --out out");
    for (signal, words) in [("-INT", "mast move --tilt 30 --config rover.toml"), ("-TERM", &drive), ("-HUP", &drive)] {
        wait_until(|| ptu.with(|ptu, _| !ptu.motors[1].is_moving()));
        // A runner under `nohup` would hand its deafness on.
        let mut heeding = Command::new("env");
        heeding
            .args(["--default-signal", env!("CARGO_BIN_EXE_viewcast")])
            .args(words.split(' '))
            .current_dir(desk.file(""));
        let child = heeding.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        wait_until(|| ptu.with(|ptu, _| ptu.motors[1].is_moving()));
        assert!(Command::new("kill").args([signal, &child.id().to_string()]).status().unwrap().success());
        let (status, said) = finish(child);
        assert!(status == Some(1) && said.contains("interrupted"), "{said}");
        assert!(
            ptu.with(|ptu, _| (ptu.motors[1].goal - ptu.motors[1].position).abs() < 1.0 && ptu.motors[1].goal > -500.0)
        );
    }
    assert!(desk.read("out/drive.json").contains("it was interrupted"));
}

fn a_drive_outlasts_a_pulled_cable_and_stops_within_fifteen_seconds_if_it_stays_out(desk: &Desk) {
    let servos = plug_in(desk, Servos::default(), "dynamixel", "mast.slew_rate_deg_s = 120");
    for comes_back in [true, false] {
        let child = spawn(desk, &format!("{DRIVE} --backend cpu --out out"));
        wait_until(|| servos.with(|it, _| it.servos[0].motor.is_moving()));
        servos.with(|_, wire| wire.is_unplugged = true);
        let pulled = Instant::now();
        std::thread::sleep(Duration::from_secs(3));
        servos.with(|_, wire| wire.is_unplugged = !comes_back);
        let (status, said) = finish(child);
        let results = serde_json::from_str::<Value>(&desk.read("out/drive.json")).unwrap();
        assert!(status == Some(i32::from(!comes_back)) && results["retries"].as_u64() > Some(0), "{said}");
        // The rest is room for a busy machine.
        let is_named_in_time = said.contains("cannot open") && pulled.elapsed() < Duration::from_secs(15 + 10);
        assert!(comes_back || is_named_in_time, "{said}");
    }
}

fn the_check_finds_a_reversed_axis_with_the_camera(desk: &Desk) {
    let servos = plug_in(desk, Servos::default(), "dynamixel", &format!("mast.slew_rate_deg_s = 400\n{FOLDER}"));
    desk.write("camera.yaml", CALIBRATION);
    let check = |pan: f64, tilt: f64| {
        desk.write("views.csv", &format!("{VIEW_COLUMNS}6,7,90,0,30\n6,7,90,{pan},30\n6,7,90,0,{}", 30.0 + tilt));
        desk.json(&format!("render {MAP} --views views.csv --camera camera.yaml --out frames"));
        (0..3).for_each(|index| std::fs::remove_file(desk.file(&format!("frames/mask_0000{index}.png"))).unwrap());
        run(desk, "mast check --json")
    };
    let right = check(6.6, 6.6).json();
    assert!(right["conforms"] == true && (right["by_camera"][1]["scale"].as_f64().unwrap() - 1.0).abs() < 0.02);
    let commanded_goals = servos.with(|it, _| it.servos[0].motor.commanded_goals.clone());
    assert!(
        commanded_goals.contains(&1024) && commanded_goals.iter().all(|ticks| (1024..=3072).contains(ticks)),
        "within the plans' range"
    );
    for (outcome, words) in [(check(-6.6, 6.6), "reverse mast_driver.pan_sign"), (check(6.6, 3.3), "tilt's gears")] {
        assert!(outcome.status == 1 && outcome.stderr.contains(words), "{}", outcome.stderr);
    }
}

fn doctor_tests_each_device_and_names_the_one_that_fails(desk: &Desk) {
    let servos = plug_in(desk, Servos::default(), "dynamixel", FOLDER);
    desk.write("camera.yaml", CALIBRATION);
    std::fs::create_dir(desk.file("frames")).unwrap();
    image::GrayImage::new(320, 240).save(desk.file("frames/0.png")).unwrap();
    let well = desk.json("doctor --config rover.toml");
    assert!(
        well["ok"] == true && well["devices"][1]["finding"].as_str().unwrap().contains("320 x 240 pixels over 82.0")
    );
    assert!(servos.with(|it, _| it.servos.iter().all(|servo| servo.motor.commanded_goals.is_empty())), "nothing moves");
    servos.with(|it, _| it.servos[0].shut_down(4));
    let ill = desk.run("doctor --config rover.toml");
    assert!(
        ill.status == 1 && ill.stdout.contains("reports overheating") && ill.stdout.contains("The camera: one camera")
    );
}

fn settings_that_do_not_fit_the_devices_are_named(desk: &Desk) {
    desk.write("camera.yaml", CALIBRATION);
    for (settings, flags, words) in [
        ("devices.mast = 'servo'", "", "dynamixel"),
        ("devices.mast = 'ptu'\nmast_driver.port = 'udp://x'", "", "mast_driver.port"),
        ("devices.mast = 'dynamixel'\nmast_driver = {port = 'none', ids = [3, 3]}", "", "mast_driver.ids"),
        ("devices.mast = 'ptu'\nmast_driver.port = 'none'", "--mast fixed", "in the simulator"),
        ("devices.camera = 'folder'", "", "camera_driver.calibrations"),
        ("devices.camera = 'gstreamer'", "--camera camera.yaml", "camera_driver.pipelines"),
        (FOLDER, "", "camera_driver.folders"),
        (FOLDER, "--yard 3", "simulated camera"),
        // The domain keeps the node off the network, should the flag ever be let through.
        ("devices.base = 'ros'\nros.domain = 999", "--goal 1,1", "drives itself"),
        ("", "--record", "--out"),
        ("", "--deadline 0", "above 0"),
        ("", "--memory-limit 3kg", "256M"),
    ] {
        desk.write("rover.toml", settings);
        desk.run(&format!("drive --config rover.toml {flags}")).assert_fails(2, &[words]);
    }
}
