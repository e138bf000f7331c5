//! An elevation model's file, of which any window can be read as metres.

use std::path::Path;

use image::metadata::Orientation;
use viewcast_core::Heights;

use super::{RawGrid, Scaling, mark_holes};
use crate::{
    error::{Fault, FormatError},
    geo::{Claim, Crs},
    input::Input,
    map::{stated_place, world_file},
    npy, pds3,
    raster::{self, Masking, Tiff, Window, guarded},
};

const ADVICE: &str = "an elevation model is one band of heights, as GeoTIFF, PDS3 or a NumPy array";

pub(super) struct Model {
    /// Columns and rows.
    pub size: [usize; 2],
    /// What its tags and the files beside it say of its place.
    pub claim: Result<Claim, FormatError>,
    scaling: Scaling,
    source: Source,
}

enum Source {
    Tiff(Box<Tiff>),
    Raw(RawGrid, Masking),
}

impl Model {
    /// Reads no heights.
    pub fn open(file: &Path) -> Result<Self, FormatError> {
        let mut model = Self::from_header(file).map_err(|fault| fault.in_file(file))?;
        if let Some(scaling) = world_file::read_auxiliary(file, |root| model.scaling.clone().overridden_by(root))? {
            model.scaling = scaling;
        }

        let sample_bytes = match &model.source {
            Source::Tiff(tiff) => tiff.sample_bytes(),
            Source::Raw(grid, _) => grid.scalar.bytes,
        };
        if sample_bytes == 1 && !model.scaling.is_stated() {
            let problem = "has 8-bit samples with no scale or unit, so it is a picture, which --map takes; if they are \
                           heights in metres, save them as floats";
            return Err(Fault::new(problem).in_file(file));
        }
        Ok(model)
    }

    fn from_header(file: &Path) -> Result<Self, Fault> {
        let input = Input::open(file)?;
        let of_grid = |grid: RawGrid, format: &str, tags, scaling| {
            let size = grid.size;
            let source = Source::Raw(grid, Masking::beside(file, size)?);
            Ok(Self { size, claim: stated_place(file, format, tags), scaling, source })
        };
        match raster::format(input.head()) {
            Some("TIFF") => Self::of_tiff(guarded(|| Tiff::open(input))?, file),
            Some("NPY") => of_grid(npy::open_grid(input)?, "NPY", Ok(Claim::default()), Scaling::default()),
            Some("PDS3") => {
                let pds3::Band { grid, claim, scaling } = pds3::Band::open(input, file)?;
                of_grid(grid, "PDS3", claim, scaling)
            }
            Some(format) => Err(Fault::new(format!("is a {format} image, whose levels are not heights; {ADVICE}"))),
            None if input.head().is_empty() => Err(Fault::new("is empty")),
            None => Err(Fault::new(format!("is of a kind that is not read; {ADVICE}, which `gdal_translate` writes"))),
        }
    }

    fn of_tiff(mut tiff: Tiff, file: &Path) -> Result<Self, Fault> {
        tiff.apply_sidecars(file)?;
        let claim = stated_place(file, "TIFF", tiff.claim.clone());
        let is_placed = claim.as_ref().is_ok_and(|claim| claim.affine.is_some());
        if tiff.is_colour() {
            return Err(Fault::new(format!("is a colour image, which --map takes; {ADVICE}")));
        } else if tiff.orientation != Orientation::NoTransforms && !is_placed {
            return Err(Fault::new("has an orientation tag and no georeference; save it with row 0 at the north"));
        }
        Ok(Self { size: tiff.size(), claim, scaling: tiff.scaling.clone()?, source: Source::Tiff(Box::new(tiff)) })
    }

    /// Metres, row by row, with NaN for holes. `crs` is the system that it lies in.
    pub fn read(&mut self, window: &Window, crs: Option<&Crs>, notes: &mut Vec<String>) -> Result<Vec<f64>, Fault> {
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
                guarded(|| tiff.read_numbers(window))?
            }
        };

        mark_holes(&mut values);
        self.scaling.apply(&mut values, crs, notes);
        Ok(values)
    }
}
