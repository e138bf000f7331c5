//! Finds the unknown pixels of a map or an elevation model from GDAL's sidecar files: a `.msk` mask, or the no-data
//! value in an `.aux.xml`.
//!
//! As in GDAL, only the first of these counts: a mask within the image's file, the `.msk`, the no-data value of the
//! `.aux.xml`, and the no-data value in the image's tags.

use std::path::Path;

use super::{Raster, Samples, Tiff, Window, catch_panics};
use crate::{
    error::{FormatError, ReadError, excerpt},
    input::Input,
    map::world_file,
};

#[derive(Default)]
pub(crate) struct Masking {
    pub mask: Option<Box<Tiff>>,
    pub no_data: Option<f64>,
}

impl Masking {
    /// Reads the sidecar files of an image that is stored with these columns and rows.
    pub fn beside(image: &Path, size: [usize; 2]) -> Result<Self, ReadError> {
        let in_sidecar = |error: FormatError| ReadError::new(format!("goes with {error}"));
        let mut files = ["msk", "MSK"].into_iter().map(|extension| image.with_added_extension(extension));
        if let Some(file) = files.find(|file| file.is_file())
            && let Some(mask) = open_mask(&file, image, size).map_err(|error| in_sidecar(error.in_file(&file)))?
        {
            return Ok(Self { mask: Some(mask.into()), no_data: None });
        }

        let no_data = world_file::read_auxiliary(image, |root| {
            let Some(band) = world_file::first_band(root) else { return Ok(None) };
            band.find_text(&["NoDataValue"])?.map(parse_no_data).transpose()
        });
        Ok(Self { mask: None, no_data: no_data.map_err(in_sidecar)?.flatten() })
    }

    /// Marks the unknown pixels of an image that has been decoded whole.
    pub(super) fn apply(self, raster: &mut Raster) -> Result<(), ReadError> {
        if let Some(mut mask) = self.mask {
            let known = catch_panics(|| mask.read_as_mask(&[0..raster.width, 0..raster.height]))?;
            let raster_mask = raster.mask.get_or_insert_with(|| vec![255; known.len()]);
            for (mask_value, _) in raster_mask.iter_mut().zip(known).filter(|(_, is_known)| !is_known) {
                *mask_value = 0;
            }
            raster.no_data = None;
        } else if let Some(no_data) = self.no_data {
            match &mut raster.samples {
                Samples::Real(all) => {
                    all.iter_mut().filter(|value| **value == no_data as f32).for_each(|value| *value = f32::NAN)
                }
                // A PNG's transparent level takes precedence.
                _ => {
                    raster.no_data =
                        raster.no_data.or(Some(no_data as u16).filter(|&level| f64::from(level) == no_data))
                }
            }
        }
        Ok(())
    }

    /// Sets the unknown values of a window to NaN.
    pub fn hide(&mut self, values: &mut [f64], window: &Window) -> Result<(), ReadError> {
        if let Some(mask) = &mut self.mask {
            let known = catch_panics(|| mask.read_as_mask(window))?;
            for (value, _) in values.iter_mut().zip(known).filter(|(_, is_known)| !is_known) {
                *value = f64::NAN;
            }
        } else if let Some(no_data) = self.no_data {
            // Compare as f32, since the sidecar's decimal value was not rounded as the samples were.
            for value in values.iter_mut().filter(|value| **value as f32 == no_data as f32) {
                *value = f64::NAN;
            }
        }
        Ok(())
    }
}

/// Returns `None` for a file that lacks the flags by which GDAL recognises a mask.
fn open_mask(file: &Path, image: &Path, size: [usize; 2]) -> Result<Option<Tiff>, ReadError> {
    let mut mask = catch_panics(|| Tiff::open(Input::open(file)?))?;
    if !mask.has_mask_flags {
        return Ok(None);
    }
    if mask.size() != size {
        let problem = format!("has {:?} pixels, and the image {size:?}; make it again or delete it", mask.size());
        return Err(ReadError::new(problem));
    }

    // A mask compresses far better than any image, so the image's size counts towards its decompression limit.
    mask.length += image.metadata()?.len();
    Ok(Some(mask))
}

pub(super) fn parse_no_data(text: &str) -> Result<f64, ReadError> {
    // Windows prints NaN and infinity as `1.#QNAN` and `1.#INF`.
    if text.contains('#') {
        return Ok(f64::NAN);
    }
    let value = text.trim().replace(',', ".").parse();
    value.map_err(|_| ReadError::new(format!("its no-data value, {}, is not a number", excerpt(text))))
}
