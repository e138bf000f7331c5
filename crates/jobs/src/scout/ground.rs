//! The inputs that give the ground, and the belief that comes of them.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail};
use viewcast_core::{GreyImage, Grid, Heights, InvalidInput, Map, Raster};
use viewcast_engine::Engine;
use viewcast_formats::{Array, Georeference, MapFile, PlacedMap, Warp, read_pictures};
use viewcast_planners::scout::{Localisability, Mission, Picture, ScoutSettings, VirtualCamera, steep_ground};
use viewcast_sim::landing_site;

use super::warnings;
use crate::{
    common::{
        Listener,
        arguments::{is_named_as_array, point},
        error::BadInput,
        ground::{self, body},
        run::Run,
        source::{Source, file_of},
    },
    config::{Config, keyed},
};

/// Pictures in the flight of `--flown`.
const MAX_FLOWN: usize = 1000;

#[derive(clap::Args, Default)]
#[group(skip)]
#[command(group(clap::ArgGroup::new("ground").args(["map", "mean"]).requires_all(["start", "goal"])))]
pub struct GroundInputs {
    /// An orbital image, in any form of map [default: a simulated site, which --seed varies]
    #[arg(long, value_name = "FILE")]
    pub map: Option<Source<Map>>,
    /// The ground's heights: GeoTIFF, PDS3 or a NumPy array. The rover keeps off holes, and slopes over base.max_slope_deg
    #[arg(long, value_name = "FILE", requires = "map")]
    pub dem: Option<Source<Heights>>,
    /// In place of an image: each cell's expected odometry error in square metres a metre, as a NumPy array
    #[arg(long, value_name = "NPY", requires_all = ["variance", "resolution"])]
    pub mean: Option<Source<Array<f64>>>,
    /// The variance of that error, likewise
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
    /// After a flight: where its pictures were taken, as a CSV with x_m,y_m,z_m
    #[arg(long, value_name = "CSV", requires = "measured")]
    pub flown: Option<Source<Vec<[f64; 3]>>>,
    /// The error that they show, as a NumPy array of the map's size with NaN elsewhere
    #[arg(long, value_name = "NPY", requires = "flown")]
    pub measured: Option<Source<Array<f64>>>,
}

/// What has been read, before any work is done on it.
pub struct Ground {
    pub name: String,
    pub grid: Grid,
    basis: Basis,
    georeference: Option<Georeference>,
    hazards: Option<(String, GreyImage)>,
    /// Where the elevation model is too steep, or has a hole.
    steep: Option<GreyImage>,
    /// The pictures of an earlier flight, and what they measured, with its file's name.
    flown: Option<(Vec<Picture>, Raster, String)>,
}

enum Basis {
    Image(Map),
    Belief(Localisability),
}

pub struct Beliefs {
    pub name: String,
    pub image: Option<Map>,
    pub georeference: Option<Georeference>,
    pub prior: Localisability,
    /// The pictures of an earlier flight, and the belief that they left.
    pub updated: Option<(Vec<Picture>, Localisability)>,
}

impl GroundInputs {
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        let arrays = [&self.mean, &self.variance, &self.hazards, &self.measured].map(file_of);
        [file_of(&self.map), file_of(&self.dem), file_of(&self.flown)].into_iter().chain(arrays).flatten()
    }

    /// The paper's mission, if the ground is the built-in one.
    pub(super) fn built_in_mission(&self) -> Option<Mission> {
        let mut mission = Mission::new([20.0, 20.0], [140.0, 140.0]);
        mission.take_off = Some([30.0, 70.0, 2.0]);
        mission.landing = Some([120.0, 140.0, 2.0]);
        (self.map.is_none() && self.mean.is_none()).then_some(mission)
    }

    /// A map that is too large to scout is read as far from the mission's places as its start is from its goal.
    fn read_map(&self, file: &Path, mission: &Mission, listener: &dyn Listener) -> Result<PlacedMap> {
        let mut options = ground::map_options(self.resolution, self.origin, self.body);
        options.dem = file_of(&self.dem).cloned();
        let file = ground::open(file, &options)?;
        if file.size()[0].saturating_mul(file.size()[1]) <= Localisability::MAX_CELLS {
            return ground::read_whole(file, listener);
        }
        let Mission { start, goal, take_off, landing, .. } = mission;
        let pixel = file.footprint()?.pixel[0];
        let pads = [take_off, landing].into_iter().flatten().map(|&[x, y, _]| [x, y]);
        let margin = (goal[0] - start[0]).hypot(goal[1] - start[1]).clamp(256.0 * pixel, 2048.0 * pixel);
        ground::read_around(file, pads.chain([*start, *goal]), margin, listener)
    }

    pub(super) fn read(
        &self,
        config: &Config,
        settings: &ScoutSettings,
        mission: &Mission,
        listener: &dyn Listener,
    ) -> Result<Ground> {
        let seed = config.seed();
        let (map, georeference, warp) = match &self.map {
            Some(Source::File(file)) => {
                let PlacedMap { map, georeference, warp, .. } =
                    ground::as_image(self.read_map(file, mission, listener)?, file)?;
                (Some(map), georeference, Some(warp))
            }
            Some(Source::Given(_, map)) => (Some(Map::clone(map)), None, None),
            None => (None, None, None),
        };
        // A map's file has brought the heights of a file with it.
        let map = match (map, &self.dem) {
            (Some(map), Some(Source::Given(_, heights))) => Some(map.with_heights(Heights::clone(heights))?),
            (map, _) => map,
        };
        let heights = map.as_ref().and_then(Map::shared_heights);
        let basis = match (map, self.mean.as_ref().zip(self.variance.as_ref())) {
            (Some(map), _) => Basis::Image(map),
            (_, Some((mean, variance))) => {
                let [means, variances] = [mean, variance].map(|cells| {
                    read_cells(cells, self.origin.unwrap_or_default(), self.resolution.unwrap_or(f64::NAN))
                });
                let belief = Localisability::new(means?, variances?);
                Basis::Belief(belief.with_context(|| format!("{mean} and {variance}"))?)
            }
            _ => Basis::Image(landing_site(seed)?),
        };
        let (grid, resolution) = match &basis {
            Basis::Image(map) => {
                (Grid::new([map.image().width(), map.image().height()], map.origin(), map.extent())?, map.resolution())
            }
            Basis::Belief(belief) => (*belief.grid(), self.resolution.unwrap_or(f64::NAN)),
        };
        let hazards = |source: &Source<Array<f64>>| {
            let marks = read_hazards(source, &grid, warp.as_ref().map(|warp| (warp, georeference.as_ref())), listener)?;
            anyhow::Ok((source.to_string(), marks))
        };
        let flown = |(pictures, measured): (&Source<Vec<[f64; 3]>>, &Source<Array<f64>>)| {
            let taken = match pictures {
                Source::File(file) => read_pictures(file, |position, width| picture(settings, position, width))?,
                Source::Given(_, all) => all.iter().map(|&at| picture(settings, at, None)).collect::<Result<_, _>>()?,
            };
            if taken.len() > MAX_FLOWN {
                bail!(BadInput(format!("{pictures}: the limit is {MAX_FLOWN} pictures")));
            }
            Ok((taken, read_cells(measured, grid.origin(), resolution)?, measured.to_string()))
        };
        let max_slope = config.get::<viewcast_planners::drive::DriveSettings>().max_slope;
        let steep = |heights: Arc<Heights>| steep_ground(&heights, &grid, config.view_settings().wheels, max_slope);
        let steep = heights.map(steep).transpose().map_err(|error| {
            keyed(<viewcast_planners::drive::DriveSettings as viewcast_core::settings::Settings>::keyed(error))
        })?;
        let name = self.map.as_ref().map(Source::title).or(self.mean.as_ref().map(Source::title));
        Ok(Ground {
            name: name.unwrap_or(format!("simulated site {seed}")),
            grid,
            basis,
            hazards: self.hazards.as_ref().map(hazards).transpose()?,
            steep,
            georeference,
            flown: self.flown.as_ref().zip(self.measured.as_ref()).map(flown).transpose()?,
        })
    }
}

impl Ground {
    /// The run is that of the map alone.
    pub fn believe(self, engine: &Engine, config: &Config, listener: &dyn Listener) -> Result<(Beliefs, Run)> {
        let Self { name, basis, georeference, hazards, steep, flown, .. } = self;
        let started = Instant::now();
        let (mut prior, image, mut run) = match basis {
            Basis::Image(map) => {
                let mut camera = VirtualCamera::new(engine, &map, &config.virtual_camera_settings()?)
                    .with_context(|| name.clone())?;
                let prior = camera.localisability(&mut *listener.task("judging the ground"))?;
                warnings::of_image(&prior, config.virtual_camera_settings()?.blind_error, listener);
                let run = Run::after(engine, camera.gpu_fault(), Duration::ZERO, listener);
                (prior, Some(map), run)
            }
            Basis::Belief(prior) => {
                warnings::of_belief(&prior, listener);
                (prior, None, Run::on(engine, None, Duration::ZERO))
            }
        };
        if let Some((file, mask)) = hazards {
            warnings::of_mask(&file, &mask, listener);
            prior = prior.with_hazards(mask).context(file)?;
        }
        if let Some(mask) = steep {
            prior = prior.with_hazards(mask)?;
        }
        let update = |(pictures, measured, file): (Vec<Picture>, Raster, String)| {
            let updated = prior.observed(&pictures, &measured, &config.scout_settings()?).context(file.clone())?;
            if !updated.variance().values().iter().zip(prior.variance().values()).any(|(now, then)| now < then) {
                bail!(BadInput(format!(
                    "{file}: no cell that is in doubt is both measured and in a picture of --flown"
                )));
            }
            Ok((pictures, updated))
        };
        let updated = flown.map(update).transpose()?;
        run.timing.compute_s = started.elapsed().as_secs_f64();
        Ok((Beliefs { name, image, georeference, prior, updated }, run))
    }
}

impl Beliefs {
    /// What is planned on.
    pub fn latest(&self) -> &Localisability {
        self.updated.as_ref().map_or(&self.prior, |updated| &updated.1)
    }

    pub fn flown(&self) -> &[Picture] {
        self.updated.as_ref().map_or(&[], |updated| &updated.0)
    }
}

/// The footprint that the file gives must be the camera's, or the wrong ground would be updated.
fn picture(settings: &ScoutSettings, position: [f64; 3], width: Option<f64>) -> Result<Picture, InvalidInput> {
    let picture = settings.camera.picture(position)?;
    match width.filter(|width| (width / picture.width() - 1.0).abs() > 0.02) {
        Some(width) => {
            let problem =
                format!("is {width}, but scout.field_of_view_deg gives {:.2} from that height", picture.width());
            Err(InvalidInput::new("width_m", problem))
        }
        None => Ok(picture),
    }
}

/// An image would be read in 8 bits, and its values would be lost.
fn read_cells(source: &Source<Array<f64>>, origin: [f64; 2], resolution: f64) -> Result<Raster> {
    source.raster(origin, |size| size.map(|cells| cells as f64 * resolution))
}

fn read_hazards(
    source: &Source<Array<f64>>,
    grid: &Grid,
    map: Option<(&Warp, Option<&Georeference>)>,
    listener: &dyn Listener,
) -> Result<GreyImage> {
    if let Some(file) = source.file().filter(|file| !is_named_as_array(file)) {
        let (marks, missed) = MapFile::open(file, &Default::default())?.into_marks(grid, map)?;
        if missed > 0.01 {
            listener.note(&format!("{} says nothing of {:.0}% of the map's rectangle", file.display(), 100.0 * missed));
        }
        return Ok(marks);
    }
    let cells = read_cells(source, [0.0; 2], 1.0)?;
    let [columns, rows] = cells.grid().size();
    Ok(GreyImage::new(columns, rows, cells.values().iter().map(|&value| u8::from(value != 0.0)).collect())?)
}
