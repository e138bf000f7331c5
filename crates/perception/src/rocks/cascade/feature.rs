//! Defines the Haar-like features of the Viola-Jones rock detector: how much brighter one rectangle of a search window
//! is than another. Rectangles are measured in units, of which a window has 12 along each side.

use rand::{RngExt, rngs::Xoshiro256PlusPlus as Random};

use super::integral::{WINDOW_UNITS, WindowStatistics};

/// Two rectangles, each as left, top, right and bottom in units. If they are equal, the feature is instead the window's
/// contrast, by which every other feature is normalised.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Feature(pub [[u8; 4]; 2]);

/// A feature as offsets into an integral image of one width.
pub(super) struct FeatureOffsets {
    pub corners: [[usize; 4]; 2],
    pub inverse_areas: [f32; 2],
    pub is_contrast: bool,
}

impl Feature {
    pub const CONTRAST: Self = Self([[0, 0, WINDOW_UNITS as u8, WINDOW_UNITS as u8]; 2]);

    /// Samples a random rectangle and a part of it, which together respond to an edge, a bar or a spot.
    pub fn random(random: &mut Random) -> Self {
        let mut whole_and_part = || {
            let length = random.random_range(2..=WINDOW_UNITS as u8);
            let start = random.random_range(0..=WINDOW_UNITS as u8 - length);
            let end = start + length;
            let half = length / 2;
            let third = length / 3;
            let parts = [[start, end], [start, start + half], [end - half, end], [start + third, end - third]];
            ([start, end], parts[random.random_range(0..4)])
        };
        let ([left, right], across) = whole_and_part();
        let ([top, bottom], down) = whole_and_part();
        Self([[across[0], down[0], across[1], down[1]], [left, top, right, bottom]])
    }

    pub fn is_valid(&self) -> bool {
        self.0
            .iter()
            .all(|&[left, top, right, bottom]| left < right && top < bottom && right.max(bottom) <= WINDOW_UNITS as u8)
    }

    /// The same feature for light from the other side.
    pub fn mirrored(self) -> Self {
        Self(
            self.0
                .map(|[left, top, right, bottom]| [WINDOW_UNITS as u8 - right, top, WINDOW_UNITS as u8 - left, bottom]),
        )
    }

    pub fn offsets(self, columns: usize) -> FeatureOffsets {
        let sides = self.0.map(|sides| sides.map(usize::from));
        FeatureOffsets {
            corners: sides.map(|[left, top, right, bottom]| {
                [top * columns + left, top * columns + right, bottom * columns + left, bottom * columns + right]
            }),
            inverse_areas: sides.map(|[left, top, right, bottom]| (((right - left) * (bottom - top)) as f32).recip()),
            is_contrast: sides[0] == sides[1],
        }
    }
}

impl FeatureOffsets {
    /// The feature's value in one window. `sums` is the integral image from the window's top-left corner on.
    #[inline]
    pub fn read(&self, sums: &[u32], statistics: WindowStatistics) -> f32 {
        if self.is_contrast {
            return statistics.contrast;
        }
        let mean = |rectangle: usize| {
            let [top_left, top_right, bottom_left, bottom_right] = self.corners[rectangle].map(|offset| sums[offset]);
            let sum = bottom_right.wrapping_sub(bottom_left).wrapping_sub(top_right).wrapping_add(top_left);
            sum as f32 * self.inverse_areas[rectangle]
        };
        (mean(0) - mean(1)) * statistics.scale
    }
}
