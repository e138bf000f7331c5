//! Unknown pixels that the files beside an image declare: GDAL's `.msk`, and the no-data value of its `.aux.xml`.
//!
//! As in GDAL, only the first of these counts: a mask within the image's file, the `.msk`, the no-data value of the
//! `.aux.xml`, and that of the image's tags.

use std::path::Path;

use super::{Raster, Samples, Tiff, Window, guarded};
use crate::{
    error::{Fault, FormatError, excerpt},
    input::Input,
    map::world_file,
};

#[derive(Default)]
pub(crate) struct Masking {
    pub mask: Option<Box<Tiff>>,
    pub no_data: Option<f64>,
}

impl Masking {
    /// For an image with these columns and rows, as they are stored.
    pub fn beside(image: &Path, size: [usize; 2]) -> Result<Self, Fault> {
        let of_sidecar = |error: FormatError| Fault::new(format!("goes with {error}"));
        let mut files = ["msk", "MSK"].into_iter().map(|extension| image.with_added_extension(extension));
        if let Some(file) = files.find(|file| file.is_file())
            && let Some(mask) = open_mask(&file, image, size).map_err(|fault| of_sidecar(fault.in_file(&file)))?
        {
            return Ok(Self { mask: Some(mask.into()), no_data: None });
        }

        let no_data = world_file::read_auxiliary(image, |root| {
            let Some(band) = world_file::first_band(root) else { return Ok(None) };
            band.find(&["NoDataValue"])?.and_then(|field| field.text()).map(parse_no_data).transpose()
        });
        Ok(Self { mask: None, no_data: no_data.map_err(of_sidecar)?.flatten() })
    }

    /// For an image that has been decoded whole.
    pub(super) fn apply(self, raster: &mut Raster) -> Result<(), Fault> {
        if let Some(mut mask) = self.mask {
            let known = guarded(|| mask.read_as_mask(&[0..raster.width, 0..raster.height]))?;
            let own = raster.mask.get_or_insert_with(|| vec![255; known.len()]);
            own.iter_mut().zip(known).filter(|(_, is_known)| !is_known).for_each(|(own, _)| *own = 0);
            raster.no_data = None;
        } else if let Some(no_data) = self.no_data {
            match &mut raster.samples {
                Samples::Real(all) => all.iter_mut().filter(|it| **it == no_data as f32).for_each(|it| *it = f32::NAN),
                // A PNG's transparent level goes before it.
                _ => raster.no_data = raster.no_data.or(Some(no_data as u16).filter(|&it| f64::from(it) == no_data)),
            }
        }
        Ok(())
    }

    /// Sets the unknown ones among a window's numbers to NaN.
    pub fn hide(&mut self, values: &mut [f64], window: &Window) -> Result<(), Fault> {
        if let Some(mask) = &mut self.mask {
            let known = guarded(|| mask.read_as_mask(window))?;
            values.iter_mut().zip(known).filter(|(_, is_known)| !is_known).for_each(|(value, _)| *value = f64::NAN);
        } else if let Some(no_data) = self.no_data {
            // A sidecar's digits are not rounded as the samples were.
            values.iter_mut().filter(|value| **value as f32 == no_data as f32).for_each(|value| *value = f64::NAN);
        }
        Ok(())
    }
}

/// `None` for a file that lacks the flags by which GDAL knows a mask.
fn open_mask(file: &Path, image: &Path, size: [usize; 2]) -> Result<Option<Tiff>, Fault> {
    let mut mask = guarded(|| Tiff::open(Input::open(file)?))?;
    if !mask.has_mask_flags {
        return Ok(None);
    }
    if mask.size() != size {
        let problem = format!("has {:?} pixels, and the image {size:?}; make it again or delete it", mask.size());
        return Err(Fault::new(problem));
    }

    // A mask packs far better than any image, so its image's bytes vouch for it too.
    mask.length += image.metadata()?.len();
    Ok(Some(mask))
}

pub(super) fn parse_no_data(text: &str) -> Result<f64, Fault> {
    // Windows prints NaN and infinity as `1.#QNAN` and `1.#INF`.
    if text.contains('#') {
        return Ok(f64::NAN);
    }
    let value = text.trim().replace(',', ".").parse();
    value.map_err(|_| Fault::new(format!("its no-data value, {}, is not a number", excerpt(text))))
}
