//! Defines the command-line arguments of `viewcast survey`, in which a simulated rover takes spectra along a corridor
//! to map its surface materials. "The paper" is Thompson et al. (2011).

use std::{path::PathBuf, sync::Arc};

use anyhow::Result;
use viewcast_formats::Array;

use crate::{
    common::{Source, arguments::point, source::file_of},
    config::Config,
};

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    /// Spectra of your own ground, in place of the built-in site: a NumPy array of (rows, columns, channels)
    #[arg(long, value_name = "NPY", requires = "resolution")]
    pub cube: Option<Source<Array<f32>>>,
    /// The cube's axis that holds its channels: 0, 1 or 2 [default: 2, unless that is in doubt]
    #[arg(long, value_name = "N", requires = "cube")]
    pub channel_axis: Option<usize>,
    /// The width of one of its cells
    #[arg(long, value_name = "METRES", requires = "cube", allow_negative_numbers = true)]
    pub resolution: Option<f64>,
    /// The position of its lower-left corner in metres [default: 0,0]
    #[arg(long, value_name = "X,Y", requires = "cube", value_parser = point, allow_hyphen_values = true)]
    pub origin: Option<[f64; 2]>,
    /// Its channels' wavelengths, as one row or column. Without them, the five bands are equal runs of channels
    #[arg(long, value_name = "FILE", requires = "cube")]
    pub wavelengths: Option<Source<Arc<[f64]>>>,
    /// An image or a 2-D array of the same ground, at any pixel size
    #[arg(long, value_name = "FILE", requires = "cube")]
    pub orbital: Option<Source<Array<f64>>>,
    /// The pixel size of the built-in site's orbital image [default: 1]
    #[arg(long, value_name = "METRES", conflicts_with = "cube", allow_negative_numbers = true)]
    pub orbital_resolution: Option<f64>,
    /// A spectrum for the built-in site's basalt: USGS, ASD or CSV
    #[arg(long, value_name = "FILE", conflicts_with = "cube")]
    pub basalt: Option<PathBuf>,
    /// A spectrum for the built-in site's clay, in the same formats
    #[arg(long, value_name = "FILE", conflicts_with = "cube")]
    pub clay: Option<PathBuf>,
    /// Where the rover starts [default: the middle of the west edge]
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    pub start: Option<[f64; 2]>,
    /// Where it must end [default: the middle of the east edge]
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    pub goal: Option<[f64; 2]>,
    /// How far it may stray to either side [default: half of the ground's height]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    pub half_width: Option<f64>,
    /// Compare each plan with the straight drive, the greedy search and exhaustive search
    #[arg(long)]
    pub compare: bool,
    /// The time in which to reach the goal [default: 1440]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    pub budget: Option<f64>,
    /// How the path is chosen: by what it teaches the model, as a zig-zag, or straight [default: adaptive]
    #[arg(long, value_parser = ["adaptive", "coverage", "transect"])]
    pub strategy: Option<String>,
    /// What an adaptive path maximises: the fall in the map's variance, or the paper's entropy [default: variance]
    #[arg(long, value_parser = ["variance", "entropy"])]
    pub reward: Option<String>,
    /// Whether the paper's greedy search is refined by moving its waypoints [default: refined]
    #[arg(long, value_parser = ["refined", "greedy"])]
    pub search: Option<String>,
    /// The covariance of the map: terms of three ranges, or the paper's one [default: layered]
    #[arg(long, value_parser = ["layered", "paper"])]
    pub kernel: Option<String>,
    /// Write the results, the maps, the settings and report.html here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

impl Inputs {
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        let arrays = [file_of(&self.cube), file_of(&self.wavelengths), file_of(&self.orbital)];
        arrays.into_iter().flatten().chain(&self.basalt).chain(&self.clay)
    }

    pub(super) fn override_config(&self, config: &mut Config) -> Result<()> {
        config.set_if_given("survey.budget_s", self.budget)?;
        config.set_if_given("survey.strategy", self.strategy.as_ref())?;
        config.set_if_given("survey.reward", self.reward.as_ref())?;
        config.set_if_given("survey.search", self.search.as_ref())?;
        config.set_if_given("survey.kernel", self.kernel.as_ref())?;
        config.set_if_given("survey_simulator.orbital_resolution_m", self.orbital_resolution)?;

        // By default the simulator adds errors on the built-in site, and none to a user's spectral cube.
        for (key, on_site) in [("position_error", 0.05), ("light_drift", 0.1), ("noise", 0.005)] {
            config.set_default(&format!("survey_simulator.{key}"), if self.cube.is_none() { on_site } else { 0.0 })?;
        }
        Ok(())
    }
}
