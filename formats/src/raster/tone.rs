//! Which values are black and white, in files that do not say.

use super::{Raster, Samples, grey};

/// Values that are sorted to find the darkest and the brightest.
const MOST_SORTED: usize = 1 << 20;
/// The share of them, at each end, that may be hot or dead pixels.
const OUTLIERS: f64 = 0.001;
/// What white is in the usual pictures.
const WHITES: [f32; 6] = [1.0, 255.0, 1023.0, 4095.0, 16383.0, 65535.0];
/// Values that would span fewer grey levels than this on such a scale are not on it.
const LEAST_LEVELS: f32 = 32.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tone {
    pub black: f32,
    pub white: f32,
    /// Whether the values are on no scale of brightness, as heights are not.
    pub is_stretched: bool,
}

impl Tone {
    pub const SIXTEEN_BITS: Self = Self::up_to(65535.0);

    const fn up_to(white: f32) -> Self {
        Self { black: 0.0, white, is_stretched: false }
    }

    /// From parts of one image. `None` if no pixel of them tells.
    pub(super) fn of(parts: &[Raster]) -> Option<Self> {
        match parts.first()?.samples {
            Samples::Eight(_) => Some(Self::up_to(255.0)),
            Samples::Sixteen(_) => of_sixteen_bits(parts),
            Samples::Real(_) => of_reals(parts),
        }
    }

    /// What the user should know of a map.
    pub fn remark(&self) -> Option<String> {
        let Self { black, white, is_stretched } = self;
        is_stretched.then(|| {
            format!("the map's values from {black} to {white} are taken as black to white; heights are not what a camera sees")
        })
    }

    pub(super) fn level(&self, value: f32) -> u8 {
        (f64::from(value - self.black) * 255.0 / f64::from(self.white - self.black) + 0.5) as u8
    }

    /// The level of each 16-bit value.
    pub(super) fn levels(&self) -> Vec<u8> {
        (0..=u16::MAX).map(|value| self.level(value.into())).collect()
    }
}

/// Such data often has fewer bits, and seldom says so.
fn of_sixteen_bits(parts: &[Raster]) -> Option<Tone> {
    let mut counts_by_bits = [0_usize; 17];
    let mut widened_from_eight_bits = true;
    for part in parts {
        let (Samples::Sixteen(samples), mask) = (&part.samples, grey::mask(part)) else { continue };
        for (index, pixel) in samples.chunks_exact(part.channels as usize).enumerate() {
            let brightest = grey::split(pixel).0.iter().copied().max().unwrap_or(0);
            // The two extremes say nothing about the depth: they fill borders that no tag declares.
            if brightest != 0 && brightest != u16::MAX && mask.as_ref().is_none_or(|mask| mask[index] != 0) {
                counts_by_bits[brightest.ilog2() as usize + 1] += 1;
                widened_from_eight_bits &= brightest % 257 == 0;
            }
        }
    }
    let total: usize = counts_by_bits.iter().sum();
    let hot_pixels = if total < 8 { 0 } else { total.div_ceil(1000) };
    let fits = |bits: &usize| counts_by_bits[bits + 1..].iter().sum::<usize>() <= hot_pixels;
    let bits = if widened_from_eight_bits { 16 } else { [8, 10, 12, 14].into_iter().find(fits).unwrap_or(16) };
    (total > 0).then(|| Tone::up_to(((1 << bits) - 1) as f32))
}

fn of_reals(parts: &[Raster]) -> Option<Tone> {
    let known = || parts.iter().flat_map(Raster::values).filter(|value| !value.is_nan());
    // An odd step does not fall into the columns of an image.
    let mut values: Vec<f32> = known().step_by((known().count() / MOST_SORTED) | 1).collect();
    let last = values.len().checked_sub(1)?;
    let cut = (last as f64 * OUTLIERS) as usize;
    let mut ends = |ranks: [usize; 2]| ranks.map(|rank| *values.select_nth_unstable_by(rank, f32::total_cmp).1);
    let [low, high] = Some(ends([cut, last - cut])).filter(|[low, high]| low < high).unwrap_or_else(|| ends([0, last]));
    let usual = WHITES.into_iter().find(|&white| high <= white && low >= -0.02 * white);
    Some(match usual {
        Some(white) if low == high || (high - low) * 255.0 >= LEAST_LEVELS * white => Tone::up_to(white),
        _ if low == high => Tone { black: low - low.abs(), white: high + high.abs(), is_stretched: true },
        _ => Tone { black: low, white: high, is_stretched: true },
    })
}
