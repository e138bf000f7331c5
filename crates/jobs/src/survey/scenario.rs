//! The ground of a survey, and what the rover is told of it.

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use viewcast_core::{Cube, InvalidInput, Raster};
use viewcast_formats::{
    Array, Georeference, Overlay, cube_from_array, read_cube, read_overlay, read_spectrum, read_wavelengths,
};
use viewcast_planners::survey::{Bands, Corridor};
use viewcast_sim::LavaField;

use super::{
    inputs::Inputs,
    settings::{SurveyOptions, survey_keyed},
};
use crate::{common::{Source, error::BadInput}, config::Config};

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

impl Scenario {
    pub fn new(inputs: &Inputs, config: &Config, bands: &Bands) -> Result<Scenario> {
        let (name, cube, (orbital, georeference), platforms) = match inputs.cube.as_ref().zip(inputs.resolution) {
            Some((source, resolution)) => {
                let cube = inputs.read_cube(source, resolution)?;
                let orbital = inputs.read_orbital(&cube)?;
                (source.title(), cube, orbital, None)
            }
            None => {
                let site = LavaField::new(config.seed())?;
                let [basalt, clay] =
                    [&inputs.basalt, &inputs.clay].map(|file| file.as_deref().map(read_spectrum).transpose());
                let cube = site.cube(basalt?.as_ref(), clay?.as_ref()).map_err(survey_keyed)?;
                let orbital =
                    site.orbital_image(config.get::<SurveyOptions>().orbital_resolution).map_err(survey_keyed)?;
                (
                    format!("the lava field of seed {}", config.seed()),
                    cube,
                    (Some(orbital), None),
                    Some(site.platforms().clone()),
                )
            }
        };
        bands.means(&cube.spectrum_at(cube.grid().origin())).map_err(survey_keyed).with_context(|| name.clone())?;
        let [west, south] = cube.grid().origin();
        let [width, height] = cube.grid().extent();
        let start = inputs.start.unwrap_or([west, south + height / 2.0]);
        let goal = inputs.goal.unwrap_or([west + width, south + height / 2.0]);
        let corridor = Corridor::new(start, goal, inputs.half_width.unwrap_or(height / 2.0));
        let corridor = corridor.and_then(|corridor| corridor.within(cube.grid())).map_err(survey_keyed)?;
        Ok(Scenario { name, georeference, cube: Arc::new(cube), orbital, corridor, platforms })
    }
}

impl Inputs {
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
