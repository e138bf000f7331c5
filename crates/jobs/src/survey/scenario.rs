//! Sets up the world of `viewcast survey`: the true spectrum of every ground cell (the "cube"), an optional orbital
//! image, and the corridor that the rover must stay in. The ground is the user's own, or a generated lava field.

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use viewcast_core::{Cube, InvalidInput, Raster, argument};
use viewcast_formats::{
    Array, Georeference, Overlay, cube_from_array, read_cube_on, read_overlay, read_spectrum, read_wavelengths,
};
use viewcast_planners::survey::{Bands, Corridor};
use viewcast_sim::LavaField;

use super::{
    inputs::Inputs,
    settings::{SurveyOptions, with_survey_key},
};
use crate::{
    common::{Source, error::BadInput},
    config::Config,
};

pub struct Scenario {
    pub name: String,
    pub cube: Arc<Cube>,
    pub orbital: Option<Raster>,
    pub corridor: Corridor,
    /// The orbital image's georeference, if it has one.
    pub georeference: Option<Georeference>,
    /// Where the built-in site has basalt platforms. A user's cube has none.
    pub platforms: Option<Raster>,
}

impl Scenario {
    pub fn new(inputs: &Inputs, config: &Config, bands: &Bands) -> Result<Scenario> {
        let name;
        let cube;
        let mut orbital = None;
        let mut georeference = None;
        let mut platforms = None;
        if let Some((source, resolution)) = inputs.cube.as_ref().zip(inputs.resolution) {
            name = source.title();
            cube = inputs.read_cube(source, resolution)?;
            if let Some(source) = &inputs.orbital {
                let overlay = inputs.read_orbital(source, &cube)?;
                orbital = Some(overlay.raster);
                georeference = overlay.georeference;
            }
        } else {
            let site = LavaField::new(config.seed())?;
            let basalt = inputs.basalt.as_deref().map(read_spectrum).transpose()?;
            let clay = inputs.clay.as_deref().map(read_spectrum).transpose()?;
            name = format!("the lava field of seed {}", config.seed());
            cube = site.cube(basalt.as_ref(), clay.as_ref()).map_err(with_survey_key)?;
            let SurveyOptions { orbital_resolution, .. } = config.get();
            orbital = Some(site.orbital_image(orbital_resolution).map_err(with_survey_key)?);
            platforms = Some(site.platforms().clone());
        }
        // This fails early if the cube's channels do not cover the bands.
        bands.means(&cube.spectrum_at(cube.grid().origin())).map_err(with_survey_key).with_context(|| name.clone())?;

        let [west, south] = cube.grid().origin();
        let [width, height] = cube.grid().extent();
        let start = inputs.start.unwrap_or([west, south + height / 2.0]);
        let goal = inputs.goal.unwrap_or([west + width, south + height / 2.0]);
        let corridor = Corridor::new(start, goal, inputs.half_width.unwrap_or(height / 2.0));
        let corridor = corridor.and_then(|corridor| corridor.within(cube.grid())).map_err(with_survey_key)?;
        Ok(Scenario { name, georeference, cube: Arc::new(cube), orbital, corridor, platforms })
    }
}

impl Inputs {
    fn read_cube(&self, source: &Source<Array<f32>>, resolution: f64) -> Result<Cube> {
        InvalidInput::check(&argument("resolution"), resolution, 1e-6..=1e4)?;
        let nanometres = self.wavelengths.as_ref().map(|source| source.read_owned(read_wavelengths)).transpose()?;
        let origin = self.origin.unwrap_or_default();
        Ok(match source {
            Source::File(file) => read_cube_on(file, self.channel_axis, resolution, origin, nanometres)?,
            Source::Given(_, array) => {
                cube_from_array(Array::clone(array), self.channel_axis, resolution, origin, nanometres)?
            }
        })
    }

    fn read_orbital(&self, source: &Source<Array<f64>>, cube: &Cube) -> Result<Overlay> {
        let origin = cube.grid().origin();
        let extent = cube.grid().extent();
        let overlay = match source {
            Source::File(file) => read_overlay(file, [origin, extent], self.origin.is_some())?,
            given => Overlay { raster: given.overlay(origin, extent)?, georeference: None },
        };

        let [columns, rows] = overlay.raster.grid().size();
        let [width, height] = overlay.raster.grid().resolution();
        // The pixels must be square, apart from what rounding to whole pixels explains.
        if (width / height).ln().abs() > 0.01 + 1.0 / columns.min(rows) as f64 {
            let [cube_columns, cube_rows] = cube.grid().size();
            bail!(BadInput(format!(
                "{source} has {columns} x {rows} pixels and the cube {cube_columns} x {cube_rows}, so they are not of the \
                 same ground; crop it to the cube's, or give a GeoTIFF and the cube's {} in it",
                argument("origin")
            )));
        }
        Ok(overlay)
    }
}
