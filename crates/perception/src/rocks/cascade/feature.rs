//! Haar-like features: how much brighter one rectangle of a window is than another.

use rand::{RngExt, rngs::Xoshiro256PlusPlus as Random};

use super::integral::{Light, SIDE};

/// Each rectangle is its left, top, right and bottom in units. Two that are the same stand for the window's contrast,
/// which every other feature divides out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Feature(pub [[u8; 4]; 2]);

/// A feature laid out for one width of integral image.
pub(super) struct Probe {
    pub corners: [[usize; 4]; 2],
    pub per_unit: [f32; 2],
    pub is_contrast: bool,
}

impl Feature {
    pub const CONTRAST: Self = Self([[0, 0, SIDE as u8, SIDE as u8]; 2]);

    /// A rectangle and a part of it, which makes edges, bars and spots.
    pub fn random(random: &mut Random) -> Self {
        let mut span = || {
            let length = random.random_range(2..=SIDE as u8);
            let start = random.random_range(0..=SIDE as u8 - length);
            let end = start + length;
            let half = length / 2;
            let third = length / 3;
            (
                [start, end],
                [[start, end], [start, start + half], [end - half, end], [start + third, end - third]]
                    [random.random_range(0..4)],
            )
        };
        let ([left, right], across) = span();
        let ([top, bottom], down) = span();
        Self([[across[0], down[0], across[1], down[1]], [left, top, right, bottom]])
    }

    pub fn is_valid(&self) -> bool {
        self.0.iter().all(|&[left, top, right, bottom]| left < right && top < bottom && right.max(bottom) <= SIDE as u8)
    }

    /// For the other side of lighting.
    pub fn mirrored(self) -> Self {
        Self(self.0.map(|[left, top, right, bottom]| [SIDE as u8 - right, top, SIDE as u8 - left, bottom]))
    }

    pub fn probe(self, columns: usize) -> Probe {
        let sides = self.0.map(|sides| sides.map(usize::from));
        Probe {
            corners: sides.map(|[left, top, right, bottom]| {
                [top * columns + left, top * columns + right, bottom * columns + left, bottom * columns + right]
            }),
            per_unit: sides.map(|[left, top, right, bottom]| (((right - left) * (bottom - top)) as f32).recip()),
            is_contrast: sides[0] == sides[1],
        }
    }
}

impl Probe {
    /// `sums` start at the window's first corner.
    #[inline]
    pub fn read(&self, sums: &[u32], light: Light) -> f32 {
        let sum =
            |[a, b, c, d]: [usize; 4]| sums[d].wrapping_sub(sums[c]).wrapping_sub(sums[b]).wrapping_add(sums[a]) as f32;
        match self.is_contrast {
            true => light.contrast,
            false => (sum(self.corners[0]) * self.per_unit[0] - sum(self.corners[1]) * self.per_unit[1]) * light.scale,
        }
    }
}
