//! What every command owes its user: exit statuses, quiet streams, and files left alone.

use std::process::{Command, Stdio};

use crate::{
    Case,
    desk::{Desk, MAP, Outcome, VIEW_COLUMNS},
};

pub const CASES: &[Case] = cases![
    a_bad_setting_is_named,
    a_missing_file_is_named,
    the_printed_defaults_change_nothing,
    nothing_is_written_without_out,
    an_input_is_never_replaced,
    a_closed_pipe_is_no_failure,
    auto_is_quiet_with_no_display_and_takes_no_software_adapter,
    gpu_with_no_adapter_says_what_to_install,
    a_forced_simd_level_is_used_and_a_wrong_one_is_refused,
    doctor_passes,
    completions_offer_a_flags_values,
];

fn plan(flags: &str) -> String {
    format!("plan {MAP} --path path.csv --metric jv {flags}")
}

fn a_bad_setting_is_named(desk: &Desk) {
    for (text, word) in [
        ("[mast]\npan = [0, 1]\n", "pan_deg"),
        ("[base]\nspeed_m_s = -1\n", "base.speed_m_s"),
        ("[camera]\nsize_px = [100000, 480]\n", "8192"),
        ("version = 2\n", "version"),
    ] {
        desk.write("bad.toml", text);
        desk.run(&plan("--config bad.toml")).assert_fails(2, &["bad.toml", word]);
    }
    desk.run(&plan("--nodes 99999999999")).assert_fails(2, &["--nodes"]);
}

fn a_missing_file_is_named(desk: &Desk) {
    desk.run(&plan("--camera absent.yaml")).assert_fails(2, &["absent.yaml"]);
    desk.run("plan --map map.png --path path.csv").assert_fails(2, &["--resolution"]);
}

fn the_printed_defaults_change_nothing(desk: &Desk) {
    desk.write("defaults.toml", &Outcome::of(desk.command("config")).stdout);
    assert_eq!(desk.json(&plan("--config defaults.toml"))["steps"], desk.json(&plan(""))["steps"]);
}

fn nothing_is_written_without_out(desk: &Desk) {
    assert_eq!(desk.run(&plan("")).status, 0);
    assert_eq!(desk.list("."), ["map.png", "path.csv"]);
}

fn an_input_is_never_replaced(desk: &Desk) {
    let path = desk.read("path.csv");
    desk.write("steps.csv", &path);
    desk.run(&format!("plan {MAP} --path steps.csv --out .")).assert_fails(2, &["steps.csv", "is an input"]);
    assert_eq!(desk.read("steps.csv"), path);
}

fn a_closed_pipe_is_no_failure(desk: &Desk) {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = desk.command(&plan("--backend cpu")).stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert!(output.status.success() && !String::from_utf8_lossy(&output.stderr).contains("error"), "{output:?}");
}

fn auto_is_quiet_with_no_display_and_takes_no_software_adapter(desk: &Desk) {
    desk.write("views.csv", &format!("{VIEW_COLUMNS}5,6,0,90,40\n"));
    let mut command = desk.command(&format!("score {MAP} --views views.csv --json"));
    command.env_remove("XDG_RUNTIME_DIR").env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY");
    let outcome = Outcome::of(command);
    assert!(!outcome.json()["device"].as_str().unwrap().contains("software"));
    assert!(!outcome.stderr.contains("XDG_RUNTIME_DIR"), "{}", outcome.stderr);
}

fn gpu_with_no_adapter_says_what_to_install(desk: &Desk) {
    let mut command = desk.command(&plan("--backend gpu"));
    command.env("WGPU_BACKEND", if cfg!(windows) { "metal" } else { "dx12" });
    Outcome::of(command).assert_fails(1, &["mesa-vulkan-drivers"]);
}

fn a_forced_simd_level_is_used_and_a_wrong_one_is_refused(desk: &Desk) {
    let forced = |level: &str| {
        let mut command = desk.command(&plan("--backend cpu --json"));
        command.env("VIEWCAST_SIMD", level);
        Outcome::of(command)
    };
    let portable = forced("portable").json();
    assert!(portable["device"].as_str().unwrap().contains("portable"));
    assert_eq!(portable["steps"], desk.json(&plan(""))["steps"]);
    forced("mmx").assert_fails(2, &["VIEWCAST_SIMD", "portable"]);
}

fn doctor_passes(desk: &Desk) {
    assert_eq!(Outcome::of(desk.command("doctor --json")).json()["ok"], true);
}

fn completions_offer_a_flags_values(desk: &Desk) {
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        assert!(Outcome::of(desk.command(&format!("completions {shell}"))).stdout.contains("copter-policy"), "{shell}");
    }
    desk.write("script", &Outcome::of(desk.command("completions bash")).stdout);
    let typing = "source \"$0\"; COMP_WORDS=(viewcast survey --strategy co); COMP_CWORD=3; \
                  _viewcast viewcast co --strategy; echo \"${COMPREPLY[@]}\"";
    let offered = Command::new("bash").args(["-c", typing]).arg(desk.file("script")).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&offered.stdout).trim(), "coverage");
}
