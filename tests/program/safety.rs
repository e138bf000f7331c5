//! Users' text stays text, and a failure leaves the earlier results.

use std::process::{Command, Stdio};

use crate::{
    Case,
    desk::{Desk, MAP, Outcome},
};

pub const CASES: &[Case] = cases![
    a_files_name_stays_text_in_each_report,
    a_write_that_fails_leaves_every_earlier_file,
    a_kill_at_any_moment_leaves_whole_files,
    closed_pipes_are_no_panic_in_any_command,
];

const HOSTILE: &str = "<script>alert(1)<!--&\"'";

fn a_files_name_stays_text_in_each_report(desk: &Desk) {
    let image = format!("{HOSTILE}.png");
    let cloud = format!("{HOSTILE}.csv");
    std::fs::copy(desk.file("map.png"), desk.file(&image)).unwrap();
    desk.write(&cloud, "x_m,y_m,z_m\n2,2,0\n2,2.2,0\n2.2,2,0\n");
    for words in [
        format!("plan --map {image} --resolution 0.02 --path path.csv --metric jv"),
        format!("drive --map {image} --resolution 0.02 --start 3,8 --goal 3.5,8 --metric jv"),
        format!("scout --map {image} --resolution 0.25 --start 20,100 --goal 60,120 --images 1 --random-draws 0"),
        format!("inspect --cloud {cloud} --start 0,0,0 --goal 2,0,0"),
        format!("rocks detect {image} --method cascades"),
        format!("mosaic {image} map.png --resolution 0.02"),
    ] {
        desk.json(&format!("{words} --out out"));
        let page = desk.read("out/report.html");
        assert!(page.contains("&#60;script&#62;") && !page.contains("<script") && !page.contains("<!--&"), "{words}");
    }
}

fn plan(seed: u32) -> String {
    format!("plan {MAP} --path path.csv --metric jv --backend cpu --out out --seed {seed}")
}

fn results(desk: &Desk) -> [String; 4] {
    ["plan.json", "steps.csv", "settings.toml", "report.html"].map(|name| desk.read(&format!("out/{name}")))
}

/// A limit on a file's size fails the report, which is written last, as a full disk would.
fn a_write_that_fails_leaves_every_earlier_file(desk: &Desk) {
    assert_eq!(Outcome::of(desk.command(&plan(1))).status, 0);
    let before = results(desk);
    let names = desk.list("out");
    let mut limited = Command::new("sh");
    limited.current_dir(desk.file(".")).args(["-c", "trap '' XFSZ; ulimit -f 40; exec \"$@\"", "sh"]);
    limited.arg(env!("CARGO_BIN_EXE_viewcast")).args(plan(2).split(' '));
    Outcome::of(limited).assert_fails(1, &["report.html", "cannot be written"]);
    assert!(results(desk) == before && desk.list("out") == names);
}

fn a_kill_at_any_moment_leaves_whole_files(desk: &Desk) {
    let started = std::time::Instant::now();
    assert_eq!(Outcome::of(desk.command(&plan(0))).status, 0);
    let whole = started.elapsed();
    for eighths in 1..=8 {
        let mut child = desk.command(&plan(eighths)).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(whole * eighths / 8);
        child.kill().and_then(|()| child.wait()).unwrap();
        let [json, steps, _, page] = results(desk);
        assert!(serde_json::from_str::<serde_json::Value>(&json).is_ok() && steps.ends_with('\n'));
        assert!(page.trim_end().ends_with("</html>"));
    }
}

fn closed_pipes_are_no_panic_in_any_command(desk: &Desk) {
    for (words, status) in
        [("--help", 0), ("config", 0), ("info map.png", 0), ("info path.csv --json", 0), ("info absent", 2)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ended = desk.command(words).stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
        assert_eq!(ended.code(), Some(status), "{words}");
    }
}
