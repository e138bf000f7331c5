use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use viewcast_planners::explore::CameraPolicy;

use super::Log;
use crate::{
    common::{
        output::{Folder, csv_text},
        rows::Seconds,
        run::Run,
    },
    rocks::report::share,
};

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    #[serde(flatten)]
    pub search: Search,
    pub baselines: Vec<Search>,
}

/// What one policy did.
#[derive(Default, Serialize)]
pub struct Search {
    pub camera_policy: CameraPolicy,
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

#[derive(Serialize)]
pub struct RockRow {
    pub x_m: f64,
    pub y_m: f64,
    #[serde(rename = "type")]
    pub kind: &'static str,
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

    pub fn cells(&self) -> [String; 7] {
        [
            self.name().to_owned() + if self.stopped.is_some() { ", failed" } else { "" },
            share(self.rocks_found, self.rocks.len()),
            self.rocks_shown.to_string(),
            share(self.false_detections, self.detections.len()),
            format!("{:.0}%", 100.0 * self.seen_fraction),
            format!("{:.0} m", self.path_length_m),
            self.images.to_string(),
        ]
    }
}

impl Results {
    pub fn each(&self) -> impl Iterator<Item = &Search> {
        [&self.search].into_iter().chain(&self.baselines)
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

    pub fn write(&self, folder: &Folder, log: &Log) -> Result<()> {
        let [mut path, mut detections] =
            ["t_s,x_m,y_m,heading_deg\n", "t_s,x_m,y_m,label,repeat,error_m\n"].map(String::from);
        for StopRow { t_s, x_m, y_m, heading_deg } in &self.search.path {
            writeln!(path, "{t_s},{x_m},{y_m},{heading_deg}")?;
        }
        for DetectionRow { t_s, x_m, y_m, label, repeat, error_m } in &self.search.detections {
            let error_m = error_m.map_or(String::new(), |metres| metres.to_string());
            writeln!(detections, "{t_s},{x_m},{y_m},{},{repeat},{error_m}", csv_text(label))?;
        }
        folder.write_json("explore.json", self)?;
        folder.write("path.csv", path)?;
        folder.write("detections.csv", detections)?;
        log.maps.last().map_or(Ok(()), |(_, map)| folder.write_raster("information", map, None))
    }
}
