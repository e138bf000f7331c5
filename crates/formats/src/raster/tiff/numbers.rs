//! Reads the first band of a TIFF as full-precision measurements instead of grey levels, together with their scale and
//! unit. Elevation models are read this way.

use tiff::{decoder::IfdDecoder, tags::Tag};

use super::{Tiff, colours::Model, geotags, rows::Run};
use crate::{
    decompression,
    elevation::Scaling,
    error::ReadError,
    raster::{Window, zeroed},
};

const GDAL_METADATA: u16 = 42112;

pub(super) fn gdal_metadata(tags: &mut IfdDecoder<'_>) -> String {
    tags.get_tag_ascii_string(Tag::from_u16_exhaustive(GDAL_METADATA)).unwrap_or_default()
}

pub(super) fn scaling(tags: &mut IfdDecoder<'_>) -> Result<Scaling, ReadError> {
    let metadata = gdal_metadata(tags);
    Ok(Scaling { system_unit: geotags::keys(tags)?.vertical_unit()?, ..Scaling::from_gdal_metadata(&metadata)? })
}

impl Tiff {
    pub fn is_colour(&self) -> bool {
        self.colours.bands.len() > 2 || matches!(self.colours.model, Model::Palette(_))
    }

    pub fn sample_bytes(&self) -> usize {
        self.layout.sample_bytes()
    }

    /// Returns a window's values row by row, with NaN for no data. The image must not be [in colour](Self::is_colour).
    pub fn read_numbers(&mut self, window: &Window) -> Result<Vec<f64>, ReadError> {
        let Self { decoder, length, layout, colours, .. } = self;
        let [width, height] = window.clone().map(|range| range.len());
        let size = layout.sample_bytes();
        decompression::check_ratio(*length, (width * height * size) as u64)?;
        layout.check_decompressed_size(window, &colours.bands, *length)?;

        let mut values: Vec<f64> = zeroed(width * height)?;
        let alpha = colours.bands.get(1).copied();
        // The first band's plane is scanned before alpha's.
        layout.scan(decoder.inner(), window, &colours.bands, |Run { position: [x, y], pixels, plane, bytes }| {
            let run = &mut values[y * width + x..][..pixels];
            let Some(bytes) = bytes else { return run.fill(f64::NAN) };
            for (value, pixel) in run.iter_mut().zip(bytes.chunks_exact(layout.interleaved() * size)) {
                let sample = |band: usize| match plane {
                    None => Some(layout.value(&pixel[band * size..][..size])),
                    Some(plane) => (plane == band).then(|| layout.value(pixel)),
                };
                *value = sample(0).unwrap_or(*value);
                if Some(*value) == colours.no_data || alpha.and_then(sample) == Some(0.0) {
                    *value = f64::NAN;
                }
            }
        })?;

        self.scan_masks(window, |index| values[index] = f64::NAN)?;
        Ok(values)
    }
}
