//! A folder with a user's files in it, where the program is run.

use std::{path::PathBuf, process::Command, time::Duration};

use image::GrayImage;
use serde_json::Value;
use tempfile::TempDir;

/// Cells along a side of `map.png`, which is 12 m wide at `--resolution 0.02`.
const SIDE: u32 = 600;
pub const MAP: &str = "--map map.png --resolution 0.02";
pub const VIEW_COLUMNS: &str = "x_m,y_m,heading_deg,pan_deg,tilt_deg\n";

pub struct Desk {
    folder: TempDir,
    pub backend: &'static str,
}

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Desk {
    /// `map.png` has texture north of y = 7 m and none to the south, and `path.csv` runs east along y = 6 m.
    pub fn new(backend: &'static str) -> Self {
        let desk = Self { folder: tempfile::tempdir().unwrap(), backend };
        let shade = |col: u32, row: u32| {
            let block = (row / 3 * SIDE + col / 3).wrapping_mul(2_654_435_761);
            if row < 250 { ((block ^ block >> 15).wrapping_mul(2_246_822_519) >> 24) as u8 } else { 128 }
        };
        GrayImage::from_fn(SIDE, SIDE, |col, row| [shade(col, row)].into()).save(desk.file("map.png")).unwrap();
        desk.write("path.csv", "x_m,y_m\n3,6\n4.5,6\n");
        desk
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.file(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.file(name)).unwrap()
    }

    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.file(folder)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The program with these words, and no backend chosen.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_viewcast"));
        command.current_dir(self.folder.path()).args(words.split_whitespace());
        command
    }

    pub fn run(&self, words: &str) -> Outcome {
        Outcome::of(self.command(&format!("{words} --backend {}", self.backend)))
    }

    /// The one object that a successful run prints.
    pub fn json(&self, words: &str) -> Value {
        let answer = self.run(&format!("{words} --json")).json();
        assert_eq!(answer["backend"], self.backend);
        assert!(answer["timing"]["compute_s"].as_f64().unwrap() > 0.0);
        answer
    }

    pub fn any_plan(&self, words: &str) -> Value {
        self.run(&format!("{words} --json")).any_plan()
    }
}

impl Outcome {
    pub fn of(command: Command) -> Self {
        let output = assert_cmd::Command::from_std(command).timeout(Duration::from_secs(600)).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code().expect("no signal ends the program"), stdout, stderr }
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 0, "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// Of a plan that may be too poor to use, as a quick one by J_V can be. The status must say whether it is.
    #[track_caller]
    pub fn any_plan(&self) -> Value {
        let plan: Value = serde_json::from_str(&self.stdout).expect(&self.stderr);
        let always_fails = plan["failed_steps"] == plan["steps"].as_array().unwrap().len() - 1;
        assert_eq!(self.status, if always_fails { 3 } else { 0 }, "{}", self.stderr);
        plan
    }

    #[track_caller]
    pub fn assert_fails(&self, status: i32, words: &[&str]) {
        assert_eq!((self.status, self.stdout.as_str()), (status, ""), "{}", self.stderr);
        for word in words {
            assert!(self.stderr.contains(word), "{word:?} is not in {:?}", self.stderr);
        }
    }
}

/// One field of each row.
pub fn column(rows: &Value, name: &str) -> Vec<f64> {
    rows.as_array().unwrap().iter().map(|row| row[name].as_f64().unwrap()).collect()
}
