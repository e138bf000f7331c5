//! Decides which bands of a TIFF hold grey, colour and alpha, and converts palette, inverted and low-bit-depth samples
//! to plain grey or RGB.

use tiff::{decoder::IfdDecoder, tags::Tag};

use super::layout::{Compression, Layout, number, unsupported};
use crate::{
    error::ReadError,
    raster::{Channels, Raster, Samples, damaged, grey, masking::parse_no_data},
    scalar::NumberKind,
};

/// The values of the ExtraSamples tag that mean alpha.
const ALPHA: [u16; 2] = [1, 2];

/// The colour model: how a sample maps to a colour.
#[derive(PartialEq)]
pub(super) enum Model {
    Plain,
    WhiteIsZero,
    Palette(Vec<[u8; 3]>),
}

pub(super) struct Colours {
    pub model: Model,
    /// The index of the band that holds each output channel.
    pub bands: Vec<usize>,
    /// The no-data value, rounded as a sample would be.
    pub no_data: Option<f64>,
    /// The number of bands that are neither colour nor alpha.
    pub unused: usize,
}

impl Colours {
    pub fn read(tags: &mut IfdDecoder<'_>, layout: &Layout) -> Result<Self, ReadError> {
        let extra = tags.find_tag_unsigned_vec::<u16>(Tag::ExtraSamples)?.unwrap_or_default();
        let alpha = extra
            .iter()
            .position(|kind| ALPHA.contains(kind))
            .and_then(|at| (layout.bands + at).checked_sub(extra.len()));
        let others = layout.bands - usize::from(alpha.is_some());
        let is_small_unsigned = layout.kind == NumberKind::Unsigned && layout.bits <= 16;
        let photometric = number(tags, Tag::PhotometricInterpretation)?.unwrap_or(1);
        let (model, count) = match photometric {
            0 if is_small_unsigned => (Model::WhiteIsZero, 1),
            // GDAL does not mark 16-bit colour as RGB unless it is asked to.
            0 | 1 => (Model::Plain, if others == 3 { 3 } else { 1 }),
            2 => (Model::Plain, 3),
            3 if is_small_unsigned => (Model::Palette(palette(tags, layout.bits)?), 1),
            // In YCbCr the first band is brightness, and JPEG undoes the subsampling of the others.
            6 if layout.compression == Compression::Jpeg || has_full_chroma(tags)? => (Model::Plain, 1),
            5 => return Err(ReadError::new("is in CMYK; save it as RGB")),
            other => return Err(unsupported(&format!("the colour model {other}"))),
        };

        if count > others || alpha.is_some_and(|alpha| alpha < count) {
            return Err(damaged("TIFF", "it has too few bands for its colours"));
        }
        let no_data = tags.find_tag(Tag::GdalNodata)?.map(|value| value.into_string()).transpose()?;
        let no_data = no_data.filter(|text| !text.trim().is_empty()).map(|text| parse_no_data(&text)).transpose()?;
        let no_data = no_data.map(|value| as_sample(value, layout));
        let unused = if photometric == 6 { 0 } else { others - count };
        Ok(Self { unused, model, bands: (0..count).chain(alpha).collect(), no_data })
    }

    /// Turns samples as they are stored into grey or RGB.
    pub fn interpret(&self, raster: &mut Raster, bits: usize) {
        let step = raster.channels as usize;
        let pixels = raster.width * raster.height;
        let white = u16::MAX >> 16usize.saturating_sub(bits);
        raster.no_data = self
            .no_data
            .filter(|&value| f64::from(value as u16) == value && value <= white.into())
            .map(|value| value as u16);
        match (&self.model, &mut raster.samples) {
            (Model::Palette(colours), _) => {
                raster.mask = grey::mask(raster);
                let colour = |pixel: usize| colours[raster.samples.get(pixel * step) as usize];
                raster.samples = Samples::Eight((0..pixels).flat_map(colour).collect());
                raster.channels = Channels::Rgb;
                raster.no_data = None;
                return;
            }
            (Model::WhiteIsZero, Samples::Eight(all)) => {
                all.iter_mut().step_by(step).for_each(|sample| *sample = white as u8 - *sample)
            }
            (Model::WhiteIsZero, Samples::Sixteen(all)) => {
                all.iter_mut().step_by(step).for_each(|sample| *sample = white - *sample)
            }
            _ => (),
        }
        if self.model == Model::WhiteIsZero {
            raster.no_data = raster.no_data.map(|value| white - value);
        }
        if let (Samples::Eight(samples), ..8) = (&mut raster.samples, bits) {
            let widen = |value: u16| value * 255 / white;
            for sample in samples.iter_mut() {
                *sample = widen((*sample).into()) as u8;
            }
            raster.no_data = raster.no_data.map(widen);
        }
    }
}

fn has_full_chroma(tags: &mut IfdDecoder<'_>) -> Result<bool, ReadError> {
    Ok(tags.find_tag_unsigned_vec::<u16>(Tag::ChromaSubsampling)? == Some(vec![1, 1]))
}

fn palette(tags: &mut IfdDecoder<'_>, bits: usize) -> Result<Vec<[u8; 3]>, ReadError> {
    let table = tags.get_tag_u16_vec(Tag::ColorMap)?;
    let count = 1 << bits;
    if table.len() != 3 * count {
        return Err(damaged("TIFF", "its palette has the wrong length"));
    }
    // Some writers store 8-bit palette entries, although the standard requires 16 bits.
    let shift = if table.iter().all(|&level| level < 256) { 0 } else { 8 };
    Ok((0..count).map(|index| [0, 1, 2].map(|band| (table[band * count + index] >> shift) as u8)).collect())
}

/// Rounds a value to the precision of the file's samples.
pub(super) fn as_sample(value: f64, layout: &Layout) -> f64 {
    match (layout.kind, layout.bits) {
        (NumberKind::Float, 16) => half::f16::from_f64(value).into(),
        (NumberKind::Float, 32) => (value as f32).into(),
        _ => value,
    }
}
