//! Models the shape of the ground under the simulator's scenes of stones, either flat or hilly, and intersects rays
//! with it.

use std::f32::consts::TAU;

use crate::{field::Field, random::Random};
use nalgebra::Vector3;
use rand::RngExt;

/// The cell width of the hills' height grid, in metres. The grid repeats after `SIDE` cells.
const CELL_SIZE: f32 = 0.5;
const SIDE: usize = 256;
/// The hills are a sum of this many sine waves.
const WAVE_COUNT: usize = 8;
const MAX_WAVE_SLOPE: f32 = 0.04;

pub(crate) enum Land {
    /// Level ground. The fields are the east and north gradients of bumps that tilt the rover but are not rendered.
    Flat([Field<f32>; 2]),
    /// Hills, as heights in metres.
    Hilly(Field<f32>),
}

impl Land {
    pub fn flat(random: &mut Random) -> Self {
        Self::Flat([(); 2].map(|()| Field::fractal(random, 256, &[1.0, 0.6, 0.2])))
    }

    /// Generates hills from sine waves 20 to 60 m long, which make slopes of about 5 degrees.
    pub fn hilly(random: &mut Random) -> Self {
        let waves = [(); WAVE_COUNT].map(|()| {
            let count = random.random_range(2.0f32..6.0);
            let (sin, cos) = random.random_range(0.0..TAU).sin_cos();
            // Whole waves across the field leave no seam where it repeats.
            ([cos, sin].map(|part| (count * part).round() * TAU / SIDE as f32), random.random_range(0.0..TAU))
        });

        let height = |index: usize| {
            let x = (index % SIDE) as f32;
            let y = (index / SIDE) as f32;
            waves
                .iter()
                .map(|([a, b], phase)| MAX_WAVE_SLOPE * CELL_SIZE / a.hypot(*b) * (a * x + b * y + phase).sin())
                .sum()
        };
        Self::Hilly(Field { side: SIDE, values: (0..SIDE * SIDE).map(height).collect() })
    }

    #[inline]
    pub fn height(&self, [x, y]: [f32; 2]) -> f32 {
        match self {
            Self::Flat(_) => 0.0,
            Self::Hilly(heights) => heights.interpolate(x / CELL_SIZE, y / CELL_SIZE),
        }
    }

    /// The gradient towards the east and the north. On flat land it changes over a few metres, with a standard
    /// deviation of `tilt_sigma`.
    pub fn gradient(&self, [x, y]: [f32; 2], tilt_sigma: f32) -> [f32; 2] {
        match self {
            Self::Flat(bumps) => [0, 1].map(|axis| bumps[axis].interpolate(2.0 * x, 2.0 * y) * tilt_sigma),
            Self::Hilly(_) => [[CELL_SIZE, 0.0], [0.0, CELL_SIZE]]
                .map(|[a, b]| (self.height([x + a, y + b]) - self.height([x - a, y - b])) / (2.0 * CELL_SIZE)),
        }
    }

    /// The multiple of `direction` at which a ray from above first meets the land, if that is less than `max_depth`.
    #[inline(always)]
    pub fn intersect(&self, origin: Vector3<f32>, direction: Vector3<f32>, max_depth: f32) -> Option<f32> {
        let depth = match self {
            Self::Flat(_) => -origin.z / direction.z,
            Self::Hilly(_) => self.march(origin, direction, max_depth)?,
        };
        (0.0..max_depth).contains(&depth).then_some(depth)
    }

    /// Marches a ray over the hills. No slope is steeper than all the waves together, so a step can end underground
    /// only if it has the minimum length.
    fn march(&self, origin: Vector3<f32>, direction: Vector3<f32>, max_depth: f32) -> Option<f32> {
        let gap = |depth: f32| {
            let point = origin + direction * depth;
            point.z - self.height([point.x, point.y])
        };
        let approach_rate = WAVE_COUNT as f32 * MAX_WAVE_SLOPE * direction.x.hypot(direction.y) - direction.z;
        let mut depth = 0.0;
        let mut last_gap = gap(0.0);
        while depth < max_depth && approach_rate > 0.0 {
            let step = (last_gap / approach_rate).max(CELL_SIZE);
            let next_gap = gap(depth + step);
            if next_gap <= 0.0 {
                return Some(depth + step * last_gap / (last_gap - next_gap));
            }
            depth += step;
            last_gap = next_gap;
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
            let direction = [cos, sin, random.random_range(-0.6..0.1)];
            let is_under =
                |&depth: &f32| from[2] + depth * direction[2] < land.height([x + depth * cos, y + depth * sin]);
            match (
                land.intersect(from.into(), direction.into(), 22.0),
                (0..4400).map(|step| step as f32 * 0.005).find(is_under),
            ) {
                (Some(found), Some(expected)) => met += usize::from((found - expected).abs() < 0.05),
                (found, expected) => assert_eq!(found, expected),
            }
        }
        assert!(met > 200, "{met}");
    }
}
