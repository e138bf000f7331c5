//! Reads the terrain inputs of `viewcast scout`, which plans a rover's route and a helicopter's images: an orbital
//! image or a ready-made belief (each cell's mean and variance of odometry error), the hazards, and the images of an
//! earlier flight.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use viewcast_core::{GreyImage, Grid, Heights, InvalidInput, Map, Raster, argument, settings::Settings};
use viewcast_formats::{Array, Georeference, PlacedMap, read_pictures};
use viewcast_planners::{
    drive::DriveSettings,
    scout::{Localisability, Mission, Picture, ScoutSettings, impassable_ground},
};
use viewcast_sim::landing_site;

use super::inputs::GroundInputs;
use crate::{
    common::{Listener, Source, error::BadInput, ground, hazards, source::file_of},
    config::{Config, with_config_key},
};

const MAX_FLOWN_IMAGES: usize = 1000;

/// The terrain inputs as they were read, before the odometry error is estimated.
pub struct Ground {
    pub name: String,
    pub grid: Grid,
    pub source: PriorSource,
    pub georeference: Option<Georeference>,
    /// The user's mask of hazards, with the name of its file.
    pub hazards: Option<(String, GreyImage)>,
    /// Where the elevation model is too steep, or has a step or a hole.
    pub steep: Option<GreyImage>,
    pub flown: Option<EarlierFlight>,
}

/// The prior is either computed from an image, or given.
pub enum PriorSource {
    Image(Map),
    Belief(Localisability),
}

pub struct EarlierFlight {
    pub images: Vec<Picture>,
    /// The odometry error that the images show, and the name of its file.
    pub measured: Raster,
    pub file: String,
}

impl GroundInputs {
    pub(super) fn read(
        &self,
        config: &Config,
        settings: &ScoutSettings,
        mission: &Mission,
        listener: &dyn Listener,
    ) -> Result<Ground> {
        let mut name = format!("simulated site {}", config.seed());
        let mut georeference = None;
        let mut warp = None;
        let mut heights = None;
        let mut resolution = self.resolution.unwrap_or(f64::NAN);
        let source = if let Some(source) = &self.map {
            name = source.title();
            let mut map = match source {
                Source::File(file) => {
                    let placed = ground::as_image(self.read_map(file, mission, listener)?, file)?;
                    georeference = placed.georeference;
                    warp = Some(placed.warp);
                    placed.map
                }
                Source::Given(_, map) => Map::clone(map),
            };
            // Heights from a file have been read with the map.
            if let Some(Source::Given(_, heights)) = &self.dem {
                map = map.with_heights(Heights::clone(heights))?;
            }
            heights = map.shared_heights();
            PriorSource::Image(map)
        } else if let (Some(mean), Some(variance)) = (&self.mean, &self.variance) {
            name = mean.title();
            let read = |cells| read_cells(cells, self.origin.unwrap_or_default(), resolution);
            let belief = Localisability::new(read(mean)?, read(variance)?);
            PriorSource::Belief(belief.with_context(|| format!("{mean} and {variance}"))?)
        } else {
            PriorSource::Image(landing_site(config.seed())?)
        };
        let grid = match &source {
            PriorSource::Image(map) => {
                resolution = map.resolution();
                Grid::new([map.image().width(), map.image().height()], map.origin(), map.extent())?
            }
            PriorSource::Belief(belief) => *belief.grid(),
        };

        let steep = heights
            .map(|heights| impassable_ground(&heights, &grid, config.view_settings().wheels, &config.route_settings()));
        let steep = steep.transpose().map_err(|error| with_config_key(DriveSettings::with_config_key(error)))?;

        let mut hazards = None;
        if let Some(source) = &self.hazards {
            let placement = warp.as_ref().map(|warp| (warp, georeference.as_ref()));
            hazards = Some((source.to_string(), hazards::read(source, &grid, placement, listener)?));
        }

        if self.map.is_some() && steep.is_none() && hazards.is_none() {
            listener.note(&format!(
                "the route knows of no cliff or boulder; give {} or {} before a rover drives it",
                argument("dem"),
                argument("hazards")
            ));
        }

        let mut flown = None;
        if let (Some(positions), Some(measured)) = (&self.flown, &self.measured) {
            flown = Some(EarlierFlight {
                images: read_flown_images(positions, settings)?,
                measured: read_cells(measured, grid.origin(), resolution)?,
                file: measured.to_string(),
            });
        }
        Ok(Ground { name, grid, source, georeference, hazards, steep, flown })
    }

    /// If a map is too large, only the part around the mission is read. The margin is the distance from start to goal.
    fn read_map(&self, file: &Path, mission: &Mission, listener: &dyn Listener) -> Result<PlacedMap> {
        let mut options = ground::map_options(self.resolution, self.origin, self.body);
        options.dem = file_of(&self.dem).cloned();
        let file = ground::open(file, &options)?;
        if file.size()[0].saturating_mul(file.size()[1]) <= Localisability::MOST_CELLS {
            return ground::read_whole(file, listener);
        }

        let Mission { start, goal, take_off, landing, .. } = mission;
        let pixel = file.footprint()?.pixel[0];
        let pads = [take_off, landing].into_iter().flatten().map(|&[x, y, _]| [x, y]);
        let margin = (goal[0] - start[0]).hypot(goal[1] - start[1]).clamp(256.0 * pixel, 2048.0 * pixel);
        ground::read_around(file, pads.chain([*start, *goal]), margin, listener)
    }
}

fn read_flown_images(source: &Source<Vec<[f64; 3]>>, settings: &ScoutSettings) -> Result<Vec<Picture>> {
    let images = match source {
        Source::File(file) => read_pictures(file, |position, width| image_at(settings, position, width))?,
        Source::Given(_, positions) => {
            positions.iter().map(|&position| image_at(settings, position, None)).collect::<Result<_, _>>()?
        }
    };
    ensure!(images.len() <= MAX_FLOWN_IMAGES, BadInput(format!("{source}: the limit is {MAX_FLOWN_IMAGES} pictures")));
    Ok(images)
}

/// Returns the helicopter's image from `position`. A footprint `width` from the file must match the camera's, or the
/// wrong ground would be updated.
fn image_at(settings: &ScoutSettings, position: [f64; 3], width: Option<f64>) -> Result<Picture, InvalidInput> {
    let image = settings.camera.picture(position)?;
    match width.filter(|width| (width / image.width() - 1.0).abs() > 0.02) {
        Some(width) => {
            let problem =
                format!("is {width}, but scout.field_of_view_deg gives {:.2} from that height", image.width());
            Err(InvalidInput::new("width_m", problem))
        }
        None => Ok(image),
    }
}

/// Reads an array as a raster. Images are not accepted, because they would be read in 8 bits and lose their values.
fn read_cells(source: &Source<Array<f64>>, origin: [f64; 2], resolution: f64) -> Result<Raster> {
    source.raster(origin, |size| size.map(|cells| cells as f64 * resolution))
}
