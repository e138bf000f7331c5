//! The ground of a survey, and what the rover is told of it.

use std::{path::PathBuf, sync::Arc};

use anyhow::{Context, Result, bail};
use viewcast::{
    Cube, InvalidInput, Raster,
    formats::{read_cube, read_spectrum, read_wavelengths},
    sim::LavaField,
    survey::{Bands, Corridor},
};

use viewcast_formats::{Array, Georeference, Overlay, cube_from_array, read_overlay};

use crate::{
    arguments::point,
    config::{Config, survey_keyed},
    failure::BadInput,
    jobs::{Source, source::file_of},
};

#[derive(clap::Args, Default)]
#[group(skip)]
pub struct Inputs {
    /// Spectra of your own ground, in place of the built-in site: a NumPy array of (rows, columns, channels)
    #[arg(long, value_name = "NPY", requires = "resolution")]
    pub cube: Option<Source<Array<f32>>>,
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
    /// The same for its clay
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
}

pub struct Scenario {
    pub name: String,
    pub cube: Arc<Cube>,
    pub orbital: Option<Raster>,
    pub corridor: Corridor,
    /// The orbital image's, if it has one and is of the same ground.
    pub georeference: Option<Georeference>,
    /// Of the built-in site.
    pub platforms: Option<Raster>,
}

impl Inputs {
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        let arrays = [file_of(&self.cube), file_of(&self.wavelengths), file_of(&self.orbital)];
        arrays.into_iter().flatten().chain(&self.basalt).chain(&self.clay)
    }

    /// Fills in the settings whose defaults depend on the ground. A user's cube is read as it is.
    pub(super) fn settle(&self, config: &mut Config) {
        let table = &mut config.survey_simulator;
        let on_site = f64::from(self.cube.is_none());
        table.orbital_resolution_m = self.orbital_resolution.unwrap_or(table.orbital_resolution_m);
        table.position_error.get_or_insert(0.05 * on_site);
        table.light_drift.get_or_insert(0.1 * on_site);
        table.noise.get_or_insert(0.005 * on_site);
    }

    pub(super) fn set_up(&self, config: &Config, bands: &Bands) -> Result<Scenario> {
        let (name, cube, (orbital, georeference), platforms) = match self.cube.as_ref().zip(self.resolution) {
            Some((source, resolution)) => {
                let cube = self.read_cube(source, resolution)?;
                let orbital = self.read_orbital(&cube)?;
                (source.title(), cube, orbital, None)
            }
            None => {
                let site = LavaField::new(config.seed)?;
                let [basalt, clay] =
                    [&self.basalt, &self.clay].map(|file| file.as_deref().map(read_spectrum).transpose());
                let cube = site.cube(basalt?.as_ref(), clay?.as_ref()).map_err(survey_keyed)?;
                let orbital = site.orbital_image(config.survey_simulator.orbital_resolution_m).map_err(survey_keyed)?;
                (
                    format!("the lava field of seed {}", config.seed),
                    cube,
                    (Some(orbital), None),
                    Some(site.platforms().clone()),
                )
            }
        };
        bands.means(&cube.spectrum_at(cube.grid().origin())).map_err(survey_keyed).with_context(|| name.clone())?;
        let [west, south] = cube.grid().origin();
        let [width, height] = cube.grid().extent();
        let start = self.start.unwrap_or([west, south + height / 2.0]);
        let goal = self.goal.unwrap_or([west + width, south + height / 2.0]);
        let corridor = Corridor::new(start, goal, self.half_width.unwrap_or(height / 2.0));
        let corridor = corridor.and_then(|corridor| corridor.within(cube.grid())).map_err(survey_keyed)?;
        Ok(Scenario { name, georeference, cube: Arc::new(cube), orbital, corridor, platforms })
    }

    fn read_cube(&self, source: &Source<Array<f32>>, resolution: f64) -> Result<Cube> {
        InvalidInput::check("--resolution", resolution, 1e-6..=1e4)?;
        let nanometres = self.wavelengths.as_ref().map(|it| it.read_owned(read_wavelengths)).transpose()?;
        let origin = self.origin.unwrap_or_default();
        Ok(match source {
            Source::File(file) => read_cube(file, resolution, origin, nanometres)?,
            Source::Given(_, array) => cube_from_array(Array::clone(array), resolution, origin, nanometres)?,
        })
    }

    fn read_orbital(&self, cube: &Cube) -> Result<(Option<Raster>, Option<Georeference>)> {
        let Some(source) = &self.orbital else { return Ok((None, None)) };
        let origin = cube.grid().origin();
        let extent = cube.grid().extent();
        let Overlay { raster: image, georeference } = match source {
            Source::File(file) => read_overlay(file, [origin, extent], self.origin.is_some())?,
            given => Overlay { raster: given.overlay(origin, extent)?, georeference: None },
        };

        let [columns, rows] = image.grid().size();
        let [width, height] = image.grid().resolution();
        // Rounding to whole pixels explains this much.
        if (width / height).ln().abs() > 0.01 + 1.0 / columns.min(rows) as f64 {
            let [cube_columns, cube_rows] = cube.grid().size();
            bail!(BadInput(format!(
                "{source} has {columns} x {rows} pixels and the cube {cube_columns} x {cube_rows}, so they are not of the \
                 same ground; crop it to the cube's, or give a GeoTIFF and the cube's --origin in it"
            )));
        }
        Ok((Some(image), georeference))
    }
}
