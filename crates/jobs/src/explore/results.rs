//! Defines the results of `viewcast explore`, a simulated search for rocks, and formats them as JSON, CSV and text.
//! There is one `Search` for each camera policy (the rule for pointing the camera: ergodic, fixed or random).

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use viewcast_planners::explore::CameraPolicy;

use crate::common::{
    columns::{Table, rows},
    output::Folder,
    rows::Seconds,
    run::Run,
    table,
    text::out_of,
};

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    #[serde(flatten)]
    pub search: Search,
    pub baselines: Vec<Search>,
}

/// The results of the search with one camera policy.
#[derive(Default, Serialize)]
pub struct Search {
    pub camera_policy: CameraPolicy,
    /// The error that ended the search early.
    pub stopped: Option<String>,
    pub elapsed_s: f64,
    pub path_length_m: f64,
    pub images: usize,
    pub labels_right: usize,
    pub rocks_found: usize,
    pub rocks_shown: usize,
    pub false_detections: usize,
    pub seen_fraction: f64,
    pub body_plan_s: Option<Seconds>,
    pub camera_plan_s: Option<Seconds>,
    pub classify_s: Option<Seconds>,
    pub rocks: Vec<RockRow>,
    pub detections: Vec<DetectionRow>,
    pub path: Vec<StopRow>,
}

rows! {
    #[derive(Serialize)]
    pub struct RockRow {
        pub x_m: f64,
        pub y_m: f64,
        pub r#type: &'static str,
        pub found: bool,
        pub found_s: Option<f64>,
    }

    #[derive(Serialize)]
    pub struct DetectionRow {
        pub t_s: f64,
        pub x_m: f64,
        pub y_m: f64,
        pub label: String,
        pub repeat: bool,
        pub error_m: Option<f64>,
    }

    #[derive(Serialize)]
    pub struct StopRow {
        pub t_s: f64,
        pub x_m: f64,
        pub y_m: f64,
        pub heading_deg: f64,
    }
}

impl Search {
    pub const COLUMNS: [&str; 7] =
        ["Camera", "Rocks found", "Shown", "False detections", "Ground seen", "Path", "Images"];

    pub fn name(&self) -> &'static str {
        match self.camera_policy {
            CameraPolicy::Fixed => "Fixed",
            CameraPolicy::Random => "Random",
            _ => "Ergodic",
        }
    }

    /// `pointer` is where this search is in the JSON.
    fn tables(&self, pointer: &str) -> Vec<Table> {
        vec![
            Table::new(&format!("{pointer}/rocks"), &self.rocks),
            Table::new(&format!("{pointer}/detections"), &self.detections),
            Table::new(&format!("{pointer}/path"), &self.path),
        ]
    }

    /// This search as a row under `COLUMNS`.
    pub fn cells(&self) -> [String; 7] {
        [
            self.name().to_owned() + if self.stopped.is_some() { ", failed" } else { "" },
            out_of(self.rocks_found, self.rocks.len()),
            self.rocks_shown.to_string(),
            out_of(self.false_detections, self.detections.len()),
            format!("{:.0}%", 100.0 * self.seen_fraction),
            format!("{:.0} m", self.path_length_m),
            self.images.to_string(),
        ]
    }
}

impl Results {
    /// The main search, and then the baselines.
    pub fn each(&self) -> impl Iterator<Item = &Search> {
        [&self.search].into_iter().chain(&self.baselines)
    }

    pub fn tables(&self) -> Vec<Table> {
        let mut tables = self.search.tables("");
        for (index, baseline) in self.baselines.iter().enumerate() {
            tables.extend(baseline.tables(&format!("/baselines/{index}")));
        }
        tables
    }

    pub fn summary(&self) -> Result<String> {
        let Run { device, timing, .. } = &self.run;
        let minutes = self.search.elapsed_s / 60.0;
        let mut text = format!("Simulated {minutes:.0} minutes of search, in {:.1} s on {device}\n", timing.compute_s);
        for [camera, found, shown, wrong, seen, path, images] in
            [Search::COLUMNS.map(String::from)].into_iter().chain(self.each().map(Search::cells))
        {
            writeln!(text, "{camera:<15} {found:>17} {shown:>6} {wrong:>18} {seen:>12} {path:>8} {images:>7}")?;
        }
        Ok(text)
    }

    pub fn write(&self, folder: &Folder) -> Result<()> {
        let Search { path, detections, .. } = &self.search;
        folder.write_json("explore.json", self)?;
        folder.write("path.csv", table::csv(path, &["t_s", "x_m", "y_m", "heading_deg"], None)?)?;
        folder.write(
            "detections.csv",
            table::csv(detections, &["t_s", "x_m", "y_m", "label", "repeat", "error_m"], None)?,
        )
    }
}
