//! The ground's shape, and where rays meet it.

use std::f32::consts::TAU;

use rand::RngExt;

use super::vector::{Vector, along};
use crate::{field::Field, random::Random};

/// Metres along a cell of the hills' heights, which repeat after `SIDE` of them.
const CELL: f32 = 0.5;
const SIDE: usize = 256;
/// The hills are a sum of this many waves, each with this greatest slope.
const WAVES: usize = 8;
const STEEPNESS: f32 = 0.04;

pub(crate) enum Land {
    /// Level, with bumps that only tip the body, towards the east and the north.
    Flat([Field<f32>; 2]),
    /// Heights in metres.
    Hilly(Field<f32>),
}

impl Land {
    pub fn flat(random: &mut Random) -> Self {
        Self::Flat([(); 2].map(|()| Field::fractal(random, 256, &[1.0, 0.6, 0.2])))
    }

    /// Waves of 20 to 60 m, which make slopes of about 5 degrees.
    pub fn hilly(random: &mut Random) -> Self {
        let waves = [(); WAVES].map(|()| {
            let count = random.random_range(2.0f32..6.0);
            let (sin, cos) = random.random_range(0.0..TAU).sin_cos();
            // Whole waves across the field leave no seam where it repeats.
            ([cos, sin].map(|part| (count * part).round() * TAU / SIDE as f32), random.random_range(0.0..TAU))
        });
        let height = |at: usize| {
            let x = (at % SIDE) as f32;
            let y = (at / SIDE) as f32;
            waves.iter().map(|([a, b], phase)| STEEPNESS * CELL / a.hypot(*b) * (a * x + b * y + phase).sin()).sum()
        };
        Self::Hilly(Field { side: SIDE, values: (0..SIDE * SIDE).map(height).collect() })
    }

    #[inline]
    pub fn height(&self, [x, y]: [f32; 2]) -> f32 {
        match self {
            Self::Flat(_) => 0.0,
            Self::Hilly(heights) => heights.between(x / CELL, y / CELL),
        }
    }

    /// Towards the east and the north. `tipping` is its deviation on flat land, where it changes over a few metres.
    pub fn slope(&self, [x, y]: [f32; 2], tipping: f32) -> [f32; 2] {
        match self {
            Self::Flat(bumps) => [0, 1].map(|axis| bumps[axis].between(2.0 * x, 2.0 * y) * tipping),
            Self::Hilly(_) => [[CELL, 0.0], [0.0, CELL]]
                .map(|[a, b]| (self.height([x + a, y + b]) - self.height([x - a, y - b])) / (2.0 * CELL)),
        }
    }

    /// The multiple of `way` at which a ray from above first meets it, if that is less than `furthest`.
    #[inline(always)]
    pub fn meet(&self, from: Vector, way: Vector, furthest: f32) -> Option<f32> {
        match self {
            Self::Flat(_) => Some(-from[2] / way[2]),
            Self::Hilly(_) => self.march(from, way, furthest),
        }
        .filter(|depth| (0.0..furthest).contains(depth))
    }

    /// No slope is steeper than all the waves together, so each stride stays above ground but for its least length.
    fn march(&self, from: Vector, way: Vector, furthest: f32) -> Option<f32> {
        let gap = |depth: f32| {
            let [x, y, z] = along(from, way, depth);
            z - self.height([x, y])
        };
        let closing = WAVES as f32 * STEEPNESS * way[0].hypot(way[1]) - way[2];
        let mut depth = 0.0;
        let mut above = gap(0.0);
        while depth < furthest && closing > 0.0 {
            let stride = (above / closing).max(CELL);
            let next = gap(depth + stride);
            if next <= 0.0 {
                return Some(depth + stride * above / (above - next));
            }
            depth = depth + stride;
            above = next;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn a_ray_meets_the_hills_where_tiny_steps_first_go_under_them() {
        let random = &mut Random::seed_from_u64(1);
        let mut met = 0;
        let land = Land::hilly(random);
        for _ in 0..300 {
            let [x, y] = [(); 2].map(|()| random.random_range(-20.0..140.0));
            let (sin, cos) = random.random_range(0.0..TAU).sin_cos();
            let from = [x, y, land.height([x, y]) + 1.4];
            let way = [cos, sin, random.random_range(-0.6..0.1)];
            let is_under = |&depth: &f32| from[2] + depth * way[2] < land.height([x + depth * cos, y + depth * sin]);
            match (land.meet(from, way, 22.0), (0..4400).map(|step| step as f32 * 0.005).find(is_under)) {
                (Some(found), Some(expected)) => met += usize::from((found - expected).abs() < 0.05),
                (found, expected) => assert_eq!(found, expected),
            }
        }
        assert!(met > 200, "{met}");
    }
}
