//! Defines the arguments of `viewcast route`, and reads its map and its hazards.

use std::path::PathBuf;

use anyhow::Result;
use viewcast_core::Grid;
use viewcast_formats::Array;
use viewcast_planners::{
    mast::Metric,
    route::{Mission, RouteSettings},
};

use crate::{
    common::{
        Listener, Source,
        arguments::point,
        error::BadInput,
        ground::{self, MapArguments},
        hazards,
        site::{Site, SiteInputs},
        source::file_of,
        steering::SteeringInputs,
    },
    config::Config,
};

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    #[command(flatten)]
    pub site: SiteInputs,
    /// Where the rover starts, in the map's metres
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    pub start: [f64; 2],
    /// Where it should end
    #[arg(long, value_name = "X,Y", value_parser = point, allow_hyphen_values = true)]
    pub goal: [f64; 2],
    /// The longest route, as a multiple of the straight line [default: 1.3 times the shortest route]
    #[arg(long, value_name = "RATIO", allow_negative_numbers = true)]
    pub max_detour: Option<f64>,
    /// The most that the body may lean [default: 25]
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    pub max_slope: Option<f64>,
    /// A mask that is not 0 where the rover must not go: an image, a GeoTIFF, or a NumPy array that covers the map
    #[arg(long, value_name = "FILE")]
    pub hazards: Option<Source<Array<f64>>>,
    #[command(flatten)]
    pub steering: SteeringInputs,
    /// Write the route, its views and poses, its settings and report.html here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

impl Inputs {
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.site.files().chain(file_of(&self.hazards)).chain(&self.steering.cameras)
    }

    pub(super) fn override_config(&self, config: &mut Config, listener: &dyn Listener) -> Result<()> {
        self.steering.override_config(config, listener)?;
        config.set_if_given("route.max_detour", self.max_detour)?;
        config.set_if_given("base.max_slope_deg", self.max_slope)?;
        let other_metric = "a route is chosen by drift; take plan.metric out of the settings";
        anyhow::ensure!(config.metric() == Metric::Drift, BadInput(other_metric.into()));
        Ok(config.validate()?)
    }

    /// Reads as much of the map as a route can reach, and gives the mission its hazards.
    pub(super) fn read_site(
        &self,
        mission: &mut Mission,
        settings: &RouteSettings,
        config: &Config,
        listener: &dyn Listener,
    ) -> Result<Site> {
        let reach = 0.5 * mission.max_length(settings);
        let middle = [0, 1].map(|axis| 0.5 * (self.start[axis] + self.goal[axis]));
        let points = [self.start, self.goal, middle.map(|at| at - reach), middle.map(|at| at + reach)];
        let read = |file: &MapArguments| match &self.hazards {
            Some(mask) if hazards::is_array(mask) => {
                ground::as_image(ground::read_whole(file.open()?, listener)?, &file.map)
            }
            _ => file.read_around(file.open()?, points.into_iter(), config, listener),
        };
        let site = self.site.read(read)?;

        let Site { map, georeference, warp, .. } = &site;
        let grid = Grid::new([map.image().width(), map.image().height()], map.origin(), map.extent())?;
        let placement = warp.as_ref().map(|warp| (warp, georeference.as_ref()));
        mission.hazards =
            self.hazards.as_ref().map(|mask| hazards::read(mask, &grid, placement, listener)).transpose()?;
        Ok(site)
    }
}
