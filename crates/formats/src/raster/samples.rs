//! Decoded pixels.

use image::metadata::Orientation;

use super::grey;
use crate::error::Fault;

/// An image as its file stores it, row by row with the channels of a pixel together.
pub(crate) struct Raster {
    pub width: usize,
    pub height: usize,
    pub channels: Channels,
    pub samples: Samples,
    /// A pixel is unknown if all of its colour channels have this value.
    pub no_data: Option<u16>,
    /// It is also unknown where this is 0.
    pub mask: Option<Vec<u8>>,
    pub orientation: Orientation,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Channels {
    Grey = 1,
    GreyAlpha = 2,
    Rgb = 3,
    Rgba = 4,
}

pub(crate) enum Samples {
    Eight(Vec<u8>),
    Sixteen(Vec<u16>),
    /// Of any other type. NaN is no data.
    Real(Vec<f32>),
}

/// Of the known values in an image's first band.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Statistics {
    /// How many there are.
    pub valid: usize,
    /// The least, the greatest and their mean, if there are any.
    pub spread: Option<[f64; 3]>,
    /// That of the middle pixel, unless it is unknown.
    pub middle: Option<f64>,
}

/// Fails, where `vec!` would abort, if a header asks for more memory than there is.
pub(crate) fn zeroed<T: bytemuck::Zeroable>(count: usize) -> Result<Vec<T>, Fault> {
    bytemuck::try_zeroed_vec(count)
        .map_err(|()| Fault::new("the image does not fit in memory; crop it, or save it as 8-bit grey"))
}

/// The ends of a float's range mark no data, whether or not a tag says so.
pub(super) fn real(value: f64) -> f32 {
    if value.abs() <= 1e30 { value as f32 } else { f32::NAN }
}

impl Samples {
    pub(super) fn zeroed(count: usize, sixteen_bits: bool) -> Result<Self, Fault> {
        if sixteen_bits { zeroed(count).map(Self::Sixteen) } else { zeroed(count).map(Self::Eight) }
    }

    pub(super) fn bytes_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Eight(samples) => samples,
            Self::Sixteen(samples) => bytemuck::cast_slice_mut(samples),
            Self::Real(samples) => bytemuck::cast_slice_mut(samples),
        }
    }

    pub fn get(&self, index: usize) -> f32 {
        match self {
            Self::Eight(samples) => samples[index].into(),
            Self::Sixteen(samples) => samples[index].into(),
            Self::Real(samples) => samples[index],
        }
    }
}

impl Raster {
    pub fn new([width, height]: [usize; 2], channels: Channels, samples: Samples) -> Self {
        Self { width, height, channels, samples, no_data: None, mask: None, orientation: Orientation::NoTransforms }
    }

    /// Each pixel's brightness in the file's own units, or NaN. It is not turned upright.
    pub fn values(&self) -> impl Iterator<Item = f32> {
        let mask = grey::mask(self);
        let step = self.channels as usize;
        (0..self.width * self.height).map(move |at| match step {
            _ if mask.as_ref().is_some_and(|mask| mask[at] == 0) => f32::NAN,
            ..3 => self.samples.get(at * step),
            _ => {
                let colour = [0, 1, 2].map(|channel| self.samples.get(at * step + channel));
                colour
                    .into_iter()
                    .zip([0.299, 0.587, 0.114])
                    .map(|(it, share)| if it.is_nan() { 0.0 } else { it * share })
                    .sum()
            }
        })
    }

    pub fn statistics(&self) -> Statistics {
        let mask = grey::mask(self);
        let value = |at: usize| {
            let value = self.samples.get(at * self.channels as usize);
            let is_known = mask.as_ref().is_none_or(|mask| mask[at] != 0) && Some(value) != self.no_data.map(f32::from);
            (is_known && !value.is_nan()).then_some(f64::from(value))
        };
        let add =
            |(count, [low, high, sum]): (usize, [f64; 3]), it: f64| (count + 1, [low.min(it), high.max(it), sum + it]);
        let (valid, [low, high, sum]) =
            (0..self.width * self.height).filter_map(value).fold((0, [f64::MAX, f64::MIN, 0.0]), add);
        let spread = (valid > 0).then(|| [low, high, sum / valid as f64]);
        Statistics { valid, spread, middle: value(self.height / 2 * self.width + self.width / 2) }
    }
}
