//! Defines `Raster`, which every image decoder returns: the samples at the file's own bit depth, before they are
//! converted to 8-bit grey or colour. It also computes the statistics that `viewcast info` prints.

use image::metadata::Orientation;

use super::grey;
use crate::error::ReadError;

/// An image as its file stores it, row by row with the channels of a pixel together.
pub(crate) struct Raster {
    pub width: usize,
    pub height: usize,
    pub channels: Channels,
    pub samples: Samples,
    /// A pixel is unknown if all of its colour channels have this value.
    pub no_data: Option<u16>,
    /// A pixel is also unknown where this mask is 0.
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
    /// Samples of any other type, with NaN for no data.
    Real(Vec<f32>),
}

/// Statistics of the known values in an image's first band.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Statistics {
    /// The number of known values.
    pub valid: usize,
    /// The minimum, maximum and mean of the known values, if there are any.
    pub spread: Option<[f64; 3]>,
    /// The value of the middle pixel, unless it is unknown.
    pub middle: Option<f64>,
}

/// Allocates zeros. If a header asks for more memory than there is, this fails where `vec!` would abort.
pub(crate) fn zeroed<T: bytemuck::Zeroable>(count: usize) -> Result<Vec<T>, ReadError> {
    bytemuck::try_zeroed_vec(count)
        .map_err(|()| ReadError::new("the image does not fit in memory; crop it, or save it as 8-bit grey"))
}

/// Narrows a sample to `f32`. Values near the ends of a float's range mark no data, whether or not a tag says so.
pub(super) fn real(value: f64) -> f32 {
    if value.abs() <= 1e30 { value as f32 } else { f32::NAN }
}

impl Samples {
    pub(super) fn zeroed(count: usize, sixteen_bits: bool) -> Result<Self, ReadError> {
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

    /// Returns each pixel's brightness in the file's own units, or NaN. The orientation tag is not applied.
    pub fn values(&self) -> impl Iterator<Item = f32> {
        let mask = grey::mask(self);
        let step = self.channels as usize;
        (0..self.width * self.height).map(move |index| match step {
            _ if mask.as_ref().is_some_and(|mask| mask[index] == 0) => f32::NAN,
            ..3 => self.samples.get(index * step),
            _ => {
                let colour = [0, 1, 2].map(|channel| self.samples.get(index * step + channel));
                colour
                    .into_iter()
                    .zip([0.299, 0.587, 0.114])
                    .map(|(value, fraction)| if value.is_nan() { 0.0 } else { value * fraction })
                    .sum()
            }
        })
    }

    pub fn statistics(&self) -> Statistics {
        let mask = grey::mask(self);
        let value = |index: usize| {
            let value = self.samples.get(index * self.channels as usize);
            let is_known =
                mask.as_ref().is_none_or(|mask| mask[index] != 0) && Some(value) != self.no_data.map(f32::from);
            (is_known && !value.is_nan()).then_some(f64::from(value))
        };

        let mut valid = 0;
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        let mut sum = 0.0;
        for value in (0..self.width * self.height).filter_map(value) {
            valid += 1;
            low = low.min(value);
            high = high.max(value);
            sum += value;
        }

        let spread = (valid > 0).then(|| [low, high, sum / valid as f64]);
        Statistics { valid, spread, middle: value(self.height / 2 * self.width + self.width / 2) }
    }
}
