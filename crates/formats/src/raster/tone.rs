//! Chooses which sample values map to black and to white (the tone range) when a 16-bit or floating-point image is
//! converted to 8-bit grey. Maps get a contrast stretch, and 16-bit camera images are scaled by the sensor's bit depth.

use std::sync::atomic::{AtomicU16, Ordering};

use super::{Raster, Samples, grey};
use crate::npy::unless_fill;

/// At most this many values are sampled to find the darkest and the brightest.
const MAX_SAMPLED_VALUES: usize = 1 << 20;
/// This fraction of the values at each end may be hot or dead pixels.
const OUTLIER_FRACTION: f64 = 0.001;
/// The size of one grey level when an 8-bit image is saved as fractions, as wider numbers or as 16 bits.
const EIGHT_BIT_STEPS: [f32; 4] = [1.0 / 255.0, 1.0, 256.0, 257.0];
/// A stretch may raise contrast by this factor beyond what exposure alone would, so that featureless ground stays
/// featureless.
const MAX_CONTRAST_GAIN: f32 = 2.0;

/// The sample values that map to black and to white.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ToneRange {
    pub black: f32,
    pub white: f32,
    /// Whether black and white were chosen to fit the values.
    pub is_stretched: bool,
}

/// Tracks how many bits of its 16-bit samples a camera really uses, judging by the images seen so far.
///
/// Drivers publish 10 and 12 bits without shifting them up, and do not say so. Keep one of these for each camera, so
/// that a dark frame is not taken for a frame of lower bit depth.
#[derive(Debug, Default)]
pub struct SensorDepth {
    white: AtomicU16,
}

impl SensorDepth {
    /// Returns the range for the camera's next image, which on its own would have the range `own`.
    pub(crate) fn tone(&self, own: Option<ToneRange>) -> ToneRange {
        let own = own.map_or(0, |tone| tone.white as u16);
        match self.white.fetch_max(own, Ordering::Relaxed).max(own) {
            0 => ToneRange::SIXTEEN_BITS,
            white => ToneRange::up_to(white.into()),
        }
    }
}

impl ToneRange {
    pub const SIXTEEN_BITS: Self = Self::up_to(65535.0);

    const fn up_to(white: f32) -> Self {
        Self { black: 0.0, white, is_stretched: false }
    }

    /// Chooses the range from parts of a camera's image. Returns `None` if they have no usable pixel.
    pub fn for_photo(parts: &[Raster]) -> Option<Self> {
        match parts.first()?.samples {
            Samples::Sixteen(_) => Self::for_sensor(parts.iter().flat_map(known_samples).map(|sample| sample as u16)),
            _ => Self::for_map(parts),
        }
    }

    /// Chooses the range from parts of a map. Its numbers may be reflectance, radiance or counts, in any unit.
    pub fn for_map(parts: &[Raster]) -> Option<Self> {
        if matches!(parts.first()?.samples, Samples::Eight(_)) {
            return Some(Self::up_to(255.0));
        }

        // These values fill borders, even where no tag declares them as no data.
        let is_ground = |&value: &f32| value != 0.0 && value != 65535.0 && !unless_fill(value.into()).is_nan();
        let total: usize = parts.iter().map(|part| part.width * part.height * part.channels as usize).sum();
        // This step is odd and no multiple of 3, so it does not stay on a few columns or on one colour channel.
        let step = 6 * (total / MAX_SAMPLED_VALUES).div_ceil(6) + 1;
        let samples = parts.iter().flat_map(known_samples).filter(is_ground);
        let mut values: Vec<f32> = samples.step_by(if total > MAX_SAMPLED_VALUES { step } else { 1 }).collect();

        let last = values.len().checked_sub(1)?;
        let cut = (last as f64 * OUTLIER_FRACTION) as usize;
        if let Some(step) = eight_bit_step(&values, cut) {
            return Some(Self::up_to(255.0 * step));
        }

        let mut ends = |ranks: [usize; 2]| ranks.map(|rank| *values.select_nth_unstable_by(rank, f32::total_cmp).1);
        let [low, high] = ends([cut, last - cut]);
        let [low, high] = if low < high { [low, high] } else { ends([0, last]) };
        // A roof, a glint or a panel must not leave the ground all black.
        let [dim, bright] = ends([last / 10, last - last / 10]);
        let ceiling = bright + bright.abs().max(bright - dim);
        let high = if low < ceiling && dim < bright { high.min(ceiling) } else { high };
        let min_span = if low < high { high } else { high.abs() } / MAX_CONTRAST_GAIN;
        let margin = (min_span - (high - low)).max(0.0) / 2.0;
        Some(Self { black: low - margin, white: high + margin, is_stretched: true })
    }

    /// Chooses the smallest usual bit depth that holds all but a few hot pixels.
    pub fn for_sensor(samples: impl Iterator<Item = u16>) -> Option<Self> {
        let mut counts_by_bits = [0_usize; 17];
        let mut is_widened_from_eight_bits = true;
        // The two extremes say nothing about the depth: they fill borders that no tag declares.
        for sample in samples.filter(|&sample| sample != 0 && sample != u16::MAX) {
            counts_by_bits[sample.ilog2() as usize + 1] += 1;
            is_widened_from_eight_bits &= sample % 257 == 0;
        }

        let total: usize = counts_by_bits.iter().sum();
        let hot_pixels = if total < 8 { 0 } else { total.div_ceil(1000) };
        let fits = |bits: &usize| counts_by_bits[bits + 1..].iter().sum::<usize>() <= hot_pixels;
        let bits = [8, 10, 12, 14].into_iter().find(fits).filter(|_| !is_widened_from_eight_bits).unwrap_or(16);
        (total > 0).then(|| Self::up_to(((1 << bits) - 1) as f32))
    }

    /// Returns a note for the user if a map's values were stretched.
    pub fn note(&self) -> Option<String> {
        let Self { black, white, is_stretched } = self;
        is_stretched.then(|| format!("the map's values from {black} to {white} are taken as black to white"))
    }

    pub fn level(&self, value: f32) -> u8 {
        (f64::from(value - self.black) * 255.0 / f64::from(self.white - self.black) + 0.5) as u8
    }

    /// Returns a look-up table of the grey level of each 16-bit value.
    pub(super) fn levels(&self) -> Vec<u8> {
        (0..=u16::MAX).map(|value| self.level(value.into())).collect()
    }
}

/// Returns the colour samples of the known pixels.
fn known_samples(raster: &Raster) -> impl Iterator<Item = f32> {
    let mask = grey::mask(raster);
    let step = raster.channels as usize;
    let colours = if step < 3 { 1 } else { 3 };
    let known =
        (0..raster.width * raster.height).filter(move |&index| mask.as_ref().is_none_or(|mask| mask[index] != 0));
    known.flat_map(move |index| (0..colours).map(move |channel| raster.samples.get(index * step + channel)))
}

/// Returns the size of a grey level, if all but `outliers` of the values are those of an 8-bit image.
fn eight_bit_step(values: &[f32], outliers: usize) -> Option<f32> {
    // The tolerance is the rounding of a 16-bit float.
    let is_level = |level: f32| level < 255.5 && (level - level.round()).abs() <= 1e-3 * level;
    let fits = |step: &f32| values.iter().filter(|&value| !is_level(value / step)).nth(outliers).is_none();
    EIGHT_BIT_STEPS.into_iter().find(fits)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::Channels;

    #[test]
    fn a_bright_patch_leaves_the_ground_its_contrast() {
        let contrast = |patch: usize| {
            let samples =
                (0..10_000).map(|index| if index < patch { 60_000 } else { 1000 + (index * 7 % 1500) as u16 });
            let raster = Raster::new([100; 2], Channels::Grey, Samples::Sixteen(samples.collect()));
            let tone = ToneRange::for_map(&[raster]).unwrap();
            tone.level(2400.0) - tone.level(1100.0)
        };
        assert!(contrast(0) > 200 && [5, 20, 200, 800].map(contrast).iter().all(|&levels| levels > 80));
    }
}
