//! Opens an elevation model (GeoTIFF, PDS3 or NumPy), and reads any rectangular window of it as heights in metres.

use std::path::Path;

use image::metadata::Orientation;
use viewcast_core::{Heights, argument};

use super::{RawGrid, Scaling, mark_holes};
use crate::{
    error::{FormatError, ReadError},
    geo::{Crs, GeoMetadata},
    input::Input,
    map::{read_geo_metadata, world_file},
    npy, pds3,
    raster::{self, Masking, Tiff, Window, catch_panics},
};

const ADVICE: &str = "an elevation model is one band of heights, as GeoTIFF, PDS3 or a NumPy array";

/// An open elevation model, whose heights have not been read yet.
pub(super) struct Model {
    /// Columns and rows.
    pub size: [usize; 2],
    /// The georeference from the file's tags and its sidecar files.
    pub metadata: Result<GeoMetadata, FormatError>,
    scaling: Scaling,
    source: Source,
}

enum Source {
    Tiff(Box<Tiff>),
    Raw(RawGrid, Masking),
}

impl Model {
    /// Reads only the header and the sidecar files.
    pub fn open(file: &Path) -> Result<Self, FormatError> {
        let mut model = Self::from_header(file).map_err(|error| error.in_file(file))?;
        if let Some(scaling) = world_file::read_auxiliary(file, |root| model.scaling.clone().overridden_by(root))? {
            model.scaling = scaling;
        }

        let sample_bytes = match &model.source {
            Source::Tiff(tiff) => tiff.sample_bytes(),
            Source::Raw(grid, _) => grid.scalar.bytes,
        };
        if sample_bytes == 1 && !model.scaling.is_stated() {
            let problem = format!(
                "has 8-bit samples with no scale or unit, so it is an image, which {} takes; if they are \
                 heights in metres, save them as floats",
                argument("map")
            );
            return Err(ReadError::new(problem).in_file(file));
        }
        Ok(model)
    }

    fn from_header(file: &Path) -> Result<Self, ReadError> {
        let input = Input::open(file)?;
        let from_grid = |grid: RawGrid, format: &str, tags, scaling| {
            let size = grid.size;
            let source = Source::Raw(grid, Masking::beside(file, size)?);
            Ok(Self { size, metadata: read_geo_metadata(file, format, tags), scaling, source })
        };

        match raster::format(input.head()) {
            Some("TIFF") => Self::from_tiff(catch_panics(|| Tiff::open(input))?, file),
            Some("NPY") => from_grid(npy::open_grid(input)?, "NPY", Ok(GeoMetadata::default()), Scaling::default()),
            Some("PDS3") => {
                let pds3::Band { grid, metadata, scaling } = pds3::Band::open(input, file)?;
                from_grid(grid, "PDS3", metadata, scaling)
            }
            Some(format) => Err(ReadError::new(format!("is a {format} image, whose levels are not heights; {ADVICE}"))),
            None if input.head().is_empty() => Err(ReadError::new("is empty")),
            None => {
                Err(ReadError::new(format!("is of a kind that is not read; {ADVICE}, which `gdal_translate` writes")))
            }
        }
    }

    fn from_tiff(mut tiff: Tiff, file: &Path) -> Result<Self, ReadError> {
        tiff.apply_sidecars(file)?;
        let metadata = read_geo_metadata(file, "TIFF", tiff.metadata.clone());
        let is_placed = metadata.as_ref().is_ok_and(|metadata| metadata.affine.is_some());
        if tiff.is_colour() {
            return Err(ReadError::new(format!("is a colour image, which {} takes; {ADVICE}", argument("map"))));
        }
        if tiff.orientation != Orientation::NoTransforms && !is_placed {
            return Err(ReadError::new("has an orientation tag and no georeference; save it with row 0 at the north"));
        }
        Ok(Self { size: tiff.size(), metadata, scaling: tiff.scaling.clone()?, source: Source::Tiff(Box::new(tiff)) })
    }

    /// Returns heights in metres, row by row, with NaN for holes. `crs` is the model's horizontal coordinate system.
    pub fn read(&mut self, window: &Window, crs: Option<&Crs>, notes: &mut Vec<String>) -> Result<Vec<f64>, ReadError> {
        Heights::check_size(window.clone().map(|range| range.len()))?;
        let mut values = match &mut self.source {
            Source::Raw(grid, masking) => {
                let mut values = grid.read(window)?;
                masking.hide(&mut values, window)?;
                values
            }
            Source::Tiff(tiff) => {
                if tiff.unused_bands() > 0 {
                    notes.push(
                        "only the elevation model's first band is used; `gdal_translate -b` picks another".into(),
                    );
                }
                catch_panics(|| tiff.read_numbers(window))?
            }
        };

        mark_holes(&mut values);
        self.scaling.apply(&mut values, crs, notes);
        Ok(values)
    }
}
