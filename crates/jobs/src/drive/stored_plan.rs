//! Reads the plan that `viewcast drive --plan` carries out: the results of `plan` or `route`, or a list of views.

use std::path::Path;

use anyhow::{Result, ensure};
use serde::Deserialize;
use viewcast_core::View;
use viewcast_formats::{MapFile, RESULTS_VERSION, Track, TrackOptions, read_text};

use crate::{
    common::{Listener, error::BadInput},
    config::Steer,
};

/// The fields of `plan.json` and `route.json` that a drive needs.
#[derive(Deserialize)]
struct PlanResults {
    version: u32,
    steer: Option<Steer>,
    steps: Vec<PlanStep>,
}

#[derive(Deserialize)]
struct PlanStep {
    x_m: f64,
    y_m: f64,
    z_m: Option<f64>,
    heading_deg: f64,
    pan_deg: f64,
    tilt_deg: f64,
    fixed_camera: Option<usize>,
}

/// What the plan moves, if the file says.
pub fn steering(file: &Path) -> Result<Option<Steer>> {
    Ok(read_results(file)?.and_then(|results| results.steer))
}

pub fn views(file: &Path, map: Option<&MapFile>, options: &TrackOptions, listener: &dyn Listener) -> Result<Vec<View>> {
    if let Some(results) = read_results(file)? {
        return Ok(results.steps.iter().map(PlanStep::view).collect());
    }
    let track = Track::of_views(file, options)?;
    let track = match map {
        Some(map) => track.on_map(map.georeference())?,
        None => track.alone(options)?,
    };
    listener.hear_of(&track);
    Ok(track.into_views()?)
}

/// Returns `None` for a file that is not JSON.
fn read_results(file: &Path) -> Result<Option<PlanResults>> {
    if !file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
        return Ok(None);
    }
    let refusal = |cause: String| BadInput(format!("{}: {cause}", file.display()));
    let results: PlanResults = serde_json::from_str(&read_text(file)?)
        .map_err(|error| refusal(format!("it is not the results of `plan` or `route`: {error}")))?;
    let version = results.version;
    ensure!(
        version == RESULTS_VERSION,
        refusal(format!("its version is {version}, and this Viewcast reads version {RESULTS_VERSION}"))
    );
    Ok(Some(results))
}

impl PlanStep {
    fn view(&self) -> View {
        let [heading, pan, tilt] = [self.heading_deg, self.pan_deg, self.tilt_deg].map(f64::to_radians);
        let mut view = View::new(self.x_m, self.y_m, heading, pan, tilt);
        view.z = self.z_m;
        view.camera = self.fixed_camera;
        view
    }
}
