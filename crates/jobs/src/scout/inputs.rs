//! Defines the command-line arguments of `viewcast scout`, which plans a rover's route together with where a helicopter
//! (the "copter") should image the ground ahead. "The paper" is Sasaki et al. (2020).

use std::path::PathBuf;

use anyhow::Result;
use viewcast_core::{Heights, Map};
use viewcast_formats::Array;
use viewcast_planners::scout::{Mission, ScoutSettings};

use crate::{
    common::{
        Source,
        arguments::{point, three},
        ground::body,
        source::file_of,
    },
    config::Config,
};

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    #[command(flatten)]
    pub ground: GroundInputs,
    /// Where the rover starts [on the simulated site: 20,20]
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    pub start: Option<[f64; 2]>,
    /// Where it should end [on the simulated site: 140,140]
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    pub goal: Option<[f64; 2]>,
    /// Where the copter starts, by default at its minimum height [default: beside the rover's start]
    #[arg(long, value_name = "X,Y[,Z]", value_parser = position, allow_hyphen_values = true)]
    pub take_off: Option<Position>,
    /// Where the copter lands, by default at its minimum height [default: beside the rover's goal]
    #[arg(long, value_name = "X,Y[,Z]", value_parser = position, allow_hyphen_values = true)]
    pub landing: Option<Position>,
    /// The maximum number of images; with 0 the copter does not fly [default: 3, or 0 after --flown]
    #[arg(long, value_name = "N")]
    pub images: Option<usize>,
    /// Where the images are taken: where they lower the rover's cost most, by the paper's sampled tours, or over random
    /// points of the route [default: planned]
    #[arg(long, value_parser = ["planned", "sampled", "random"])]
    pub copter_policy: Option<String>,
    /// The resolution of the copter's camera [default: high]
    #[arg(long, value_parser = ["high", "low"])]
    pub copter_camera: Option<String>,
    /// The cost is this quantile of the trace of the rover's final pose covariance [default: 0.95]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    pub quantile: Option<f64>,
    /// Also sample this many random flights, and report their mean gain
    #[arg(long, value_name = "N")]
    pub random_draws: Option<usize>,
    /// Write both plans as CSV and GeoJSON, the belief, scout.json, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(clap::Args, Default)]
#[group(skip)]
#[command(group(clap::ArgGroup::new("ground").args(["map", "mean"]).requires_all(["start", "goal"])))]
pub struct GroundInputs {
    /// An orbital image or a finer one, in any form of map [default: a simulated site, which --seed varies]
    #[arg(long, value_name = "FILE")]
    pub map: Option<Source<Map>>,
    /// The ground's heights: GeoTIFF, PDS3 or a NumPy array. The rover keeps off holes, steps, and slopes over base.max_slope_deg
    #[arg(long, value_name = "FILE", requires = "map")]
    pub dem: Option<Source<Heights>>,
    /// In place of an image: each cell's expected odometry error in m² per metre driven, as a NumPy array
    #[arg(long, value_name = "NPY", requires_all = ["variance", "resolution"])]
    pub mean: Option<Source<Array<f64>>>,
    /// The variance of that error in each cell, as a NumPy array
    #[arg(long, value_name = "NPY", requires = "mean", conflicts_with = "map")]
    pub variance: Option<Source<Array<f64>>>,
    /// The width of a cell on the ground [default: what the image's files say]
    #[arg(long, value_name = "METRES", requires = "ground", allow_negative_numbers = true)]
    pub resolution: Option<f64>,
    /// The position of the lower-left corner in metres [default: what the image's files say, or 0,0]
    #[arg(long, value_name = "X,Y", requires = "ground", value_parser = point, allow_hyphen_values = true)]
    pub origin: Option<[f64; 2]>,
    /// For a map in degrees that does not name its body: earth, moon, mars, mercury, venus, or a radius in metres
    #[arg(long, value_name = "NAME", requires = "map", value_parser = body)]
    pub body: Option<[f64; 2]>,
    /// A georeferenced image, or an image or a NumPy array of the map's size. The rover keeps off what is not black, or not 0
    #[arg(long, value_name = "FILE")]
    pub hazards: Option<Source<Array<f64>>>,
    /// After a flight: where its images were taken, as a CSV with x_m,y_m,z_m
    #[arg(long, value_name = "CSV", requires = "measured")]
    pub flown: Option<Source<Vec<[f64; 3]>>>,
    /// The odometry error measured from those images, as a NumPy array of the map's size with NaN elsewhere
    #[arg(long, value_name = "NPY", requires = "flown")]
    pub measured: Option<Source<Array<f64>>>,
}

/// A point on the ground, and a height if one is given.
type Position = ([f64; 2], Option<f64>);

fn position(text: &str) -> Result<Position, &'static str> {
    if let Ok(point) = point(text) {
        return Ok((point, None));
    }
    let [x, y, z] = three(text).or(Err("give two or three numbers with commas between them, such as 30,70,2"))?;
    Ok(([x, y], Some(z)))
}

impl Inputs {
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        let GroundInputs { map, dem, flown, mean, variance, hazards, measured, .. } = &self.ground;
        let arrays = [mean, variance, hazards, measured].map(file_of);
        [file_of(map), file_of(dem), file_of(flown)].into_iter().chain(arrays).flatten()
    }

    pub(super) fn override_config(&self, config: &mut Config) -> Result<()> {
        // After a flight, only the route is planned unless more images are asked for.
        config.set_if_given("scout.images", self.images.or(self.ground.flown.as_ref().map(|_| 0)))?;
        config.set_if_given("scout.copter_policy", self.copter_policy.as_ref())?;
        config.set_if_given("scout.copter_camera", self.copter_camera.as_ref())?;
        config.set_if_given("scout.quantile", self.quantile)?;
        config.set_if_given("scout.random_draws", self.random_draws)?;
        Ok(())
    }

    /// On the built-in site, whatever is not given comes from the paper's mission.
    pub(super) fn mission(&self, settings: &ScoutSettings) -> Mission {
        // With a user's map, the parser has required both the start and the goal.
        let is_built_in = self.ground.map.is_none() && self.ground.mean.is_none();
        let [start, goal] = if is_built_in { [[20.0, 20.0], [140.0, 140.0]] } else { [[f64::NAN; 2]; 2] };
        let mut mission = Mission::new(self.start.unwrap_or(start), self.goal.unwrap_or(goal));
        if is_built_in && self.start.is_none() {
            mission.take_off = Some([30.0, 70.0, 2.0]);
        }
        if is_built_in && self.goal.is_none() {
            mission.landing = Some([120.0, 140.0, 2.0]);
        }

        let with_height = |([x, y], z): Position| [x, y, z.unwrap_or(settings.heights[0])];
        mission.take_off = self.take_off.map(with_height).or(mission.take_off);
        mission.landing = self.landing.map(with_height).or(mission.landing);
        mission
    }
}
