//! Defines the arguments of `viewcast mount`, and reads its map and its paths.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use viewcast_core::Path;
use viewcast_formats::Track;

use crate::{
    common::{
        Listener, Source,
        error::BadInput,
        ground,
        site::{Site, SiteInputs},
    },
    config::{Config, Steer},
};

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    #[command(flatten)]
    pub site: SiteInputs,
    /// A route that the robot drives, in any form that `plan` takes. Repeat it for each route
    #[arg(long = "path", value_name = "FILE", required = true)]
    pub paths: Vec<Source<Path>>,
    /// The pans to try [default: every 30 degrees]
    #[arg(long, value_name = "DEGREES,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub pans: Option<Vec<f64>>,
    /// The tilts to try [default: 15,30,45,60,75]
    #[arg(long, value_name = "DEGREES,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub tilts: Option<Vec<f64>>,
    /// The heights to try [default: 0.7, 1 and 1.4 times the camera's]
    #[arg(long, value_name = "METRES,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub heights: Option<Vec<f64>>,
    /// The lenses to try, as the angle across the image [default: 60, 110 and the camera's]
    #[arg(long, value_name = "DEGREES,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub fields_of_view: Option<Vec<f64>>,
    /// The stereo baselines to try [default: 0.5, 1 and 1.5 times the camera's]
    #[arg(long, value_name = "METRES,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub baselines: Option<Vec<f64>>,
    /// Write the ranking, the best mount's settings and report.html here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

impl Inputs {
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.site.files().chain(self.paths.iter().filter_map(Source::file))
    }

    pub(super) fn override_config(&self, config: &mut Config) -> Result<()> {
        config.set_if_given("mount.pans_deg", self.pans.as_ref())?;
        config.set_if_given("mount.tilts_deg", self.tilts.as_ref())?;
        config.set_if_given("mount.heights_m", self.heights.as_ref())?;
        config.set_if_given("mount.fields_of_view_deg", self.fields_of_view.as_ref())?;
        config.set_if_given("mount.baselines_m", self.baselines.as_ref())?;
        let steers =
            "a mount is for one fixed camera on a robot that faces along its path; take plan.steer out of the settings";
        ensure!(config.steer() == Steer::Mast, BadInput(steers.into()));
        Ok(config.validate()?)
    }

    /// Reads the paths, and as much of the map as they need.
    pub(super) fn read(&self, config: &Config, listener: &dyn Listener) -> Result<(Site, Vec<Path>)> {
        let file = self.site.map.is_none().then(|| self.site.file.open()).transpose()?;
        let options = self.site.file.frames.track_options(None);
        let read_path = |path_file: &std::path::Path| {
            let track =
                Track::of_path(path_file, &options)?.on_map(file.as_ref().and_then(|file| file.georeference()))?;
            listener.hear_of(&track);
            track.into_path()
        };
        let mut paths = Vec::new();
        for source in &self.paths {
            paths.push(ground::smoothed(source.read_owned(read_path)?, listener));
        }

        let positions = paths.iter().flat_map(Path::waypoints).map(|point| [point.x, point.y]);
        let site =
            self.site.read(|map| map.read_around(file.map_or_else(|| map.open(), Ok)?, positions, config, listener))?;
        Ok((site, paths))
    }
}
