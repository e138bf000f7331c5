//! Defines the results of `viewcast mount`, and formats them as JSON, CSV and text.

use std::fmt::Write;

use anyhow::Result;
use serde::Serialize;
use viewcast_planners::mount::Mount;

use crate::{
    common::{
        columns::{Table, rows},
        drift::MapSupport,
        output::{Folder, degrees},
        run::Run,
        table,
    },
    config::Config,
};

pub const FILES: [&str; 4] = ["mount.json", "mounts.csv", "mount.toml", "report.html"];
pub const MAX_LISTED: usize = 10;
/// Two forecasts that differ by less than this fraction may differ only by their noise.
pub const MIN_GAIN: f64 = 0.05;

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    pub map: MapSupport,
    /// The camera as the settings have it, at the mast's starting angles.
    pub current: MountRow,
    pub mast: MastGain,
    /// Every mount that was tried, best first.
    pub mounts: Vec<MountRow>,
}

/// The best mount and a planned mast with the same camera, each at the stops that suit it best.
#[derive(Serialize)]
pub struct MastGain {
    pub fixed_drift_m: f64,
    /// The best mount's steps on all the routes, and those of them on which odometry fails.
    pub fixed_steps: usize,
    pub fixed_failed_steps: usize,
    pub expected_drift_m: f64,
    /// The fraction of the drift that the mast saves.
    pub gain: f64,
}

rows! {
    #[derive(Serialize)]
    pub struct MountRow {
        pub pan_deg: f64,
        pub tilt_deg: f64,
        pub height_m: f64,
        pub field_of_view_deg: f64,
        pub baseline_m: f64,
        pub expected_drift_m: f64,
    }
}

impl MastGain {
    pub fn new([fixed, planned]: [f64; 2], fixed_steps: usize, fixed_failed_steps: usize) -> Self {
        Self {
            fixed_drift_m: fixed,
            fixed_steps,
            fixed_failed_steps,
            expected_drift_m: planned,
            gain: saving(planned, fixed),
        }
    }
}

fn saving(drift: f64, baseline: f64) -> f64 {
    if baseline > 0.0 { 1.0 - drift / baseline } else { 0.0 }
}

impl MountRow {
    fn new(mount: &Mount) -> Self {
        // A multiple of a height has digits that are only rounding.
        let metres = |length: f64| (length * 1e9).round() / 1e9;
        Self {
            pan_deg: degrees(mount.pointing.pan),
            tilt_deg: degrees(mount.pointing.tilt),
            height_m: metres(mount.height),
            field_of_view_deg: degrees(mount.field_of_view),
            baseline_m: metres(mount.baseline),
            expected_drift_m: mount.expected_drift,
        }
    }

    pub fn rig(&self) -> [f64; 3] {
        [self.height_m, self.field_of_view_deg, self.baseline_m]
    }

    pub fn rig_name(&self) -> String {
        format!(
            "{:.2} m high, with a lens of {:.0} degrees and a baseline of {:.2} m",
            self.height_m, self.field_of_view_deg, self.baseline_m
        )
    }
}

impl Results {
    pub fn new(run: Run, map: MapSupport, mounts: &[Mount], current: &Mount, mast: MastGain) -> Self {
        Self { run, map, current: MountRow::new(current), mast, mounts: mounts.iter().map(MountRow::new).collect() }
    }

    pub fn tables(&self) -> Vec<Table> {
        vec![Table::new("/mounts", &self.mounts)]
    }

    pub fn write(&self, folder: &Folder, best_settings: &Config) -> Result<()> {
        folder.write_json(FILES[0], self)?;
        let columns = ["pan_deg", "tilt_deg", "height_m", "field_of_view_deg", "baseline_m", "expected_drift_m"];
        folder.write(FILES[1], table::csv(&self.mounts, &columns, None)?)?;
        folder.write(FILES[2], best_settings.text()?)
    }

    pub fn summary(&self) -> Result<String> {
        let mut text = format!("{} mounts tried {}\n\n", self.mounts.len(), self.run.time_and_device());
        writeln!(text, "  pan_deg tilt_deg height_m  fov_deg baseline_m drift_mm")?;
        for mount in self.mounts.iter().take(MAX_LISTED) {
            let MountRow { pan_deg, tilt_deg, height_m, field_of_view_deg, baseline_m, .. } = mount;
            let drift = 1e3 * mount.expected_drift_m;
            writeln!(
                text,
                "{pan_deg:>9.1} {tilt_deg:>8.1} {height_m:>8.2} {field_of_view_deg:>8.1} {baseline_m:>10.2} {drift:>8.1}"
            )?;
        }
        Ok(text + "\n" + &self.verdict())
    }

    /// States what the best mount gains over the present one, and what a mast would add.
    pub fn verdict(&self) -> String {
        let present = format!("the camera as it is set ({:.1} mm)", 1e3 * self.current.expected_drift_m);
        let mount = match saving(self.mounts[0].expected_drift_m, self.current.expected_drift_m) {
            gain if gain > MIN_GAIN => format!("The best mount drifts {:.0}% less than {present}.", 100.0 * gain),
            _ => format!("No mount that was tried beats {present}."),
        };
        match self.mast.gain {
            gain if gain > MIN_GAIN => {
                format!("{mount} A planned mast would save {:.0}% of the best mount's drift.", 100.0 * gain)
            }
            _ => format!("{mount} A planned mast would add nothing to the best mount."),
        }
    }
}
